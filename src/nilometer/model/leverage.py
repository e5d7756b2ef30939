"""Stochastic volatility with leverage."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nilometer.method import Method
from nilometer.model.functions import PartModel
from nilometer.observations import Observations
from nilometer.parameters import CORRELATION, POSITIVE, Starts
from nilometer.particle import leverage
from nilometer.particle.functions import Program
from nilometer.particle.roles import Sizes
from nilometer.parts import parameter
from nilometer.results.states import Layout, Loading


@dataclass(frozen=True)
class Leverage(PartModel):
    """y_t = μ + exp(β₀ + β₁ α_t) ε_t and α_{t+1} = φ α_t + η_t.

    ε_t and η_t are standard normals with correlation ρ, and α starts stationary. The signal is
    the log volatility β₀ + β₁ α_t.
    """

    mu: float | None = parameter()
    beta0: float | None = parameter()
    beta1: float | None = parameter(POSITIVE)
    phi: float | None = parameter(CORRELATION)
    rho: float | None = parameter(CORRELATION)

    @cached_property
    def _program(self) -> Program:
        return Program(vars(leverage), Sizes(1, 1, 1), tuple(self.params))

    def _layout(self, problem: Any) -> Layout:
        _, beta0, beta1, _, _ = problem.context.p
        signal = Loading(np.full((1, 1), beta0), np.full((1, 1, 1), beta1))
        return Layout(("alpha",), signal, {"log_volatility": signal})

    def _starts(self, data: Observations, method: Method) -> Starts:
        mean, sd = float(np.nanmean(data.values)), float(np.nanstd(data.values)) or 1.0
        # Each shape gives the log volatility an sd of about 0.4.
        shapes = [(0.08, 0.98), (0.18, 0.9), (0.35, 0.5)]
        common = {"mu": mean, "beta0": float(np.log(sd)) - 0.16}
        candidates = [
            common | {"beta1": beta1, "phi": phi, "rho": rho}
            for beta1, phi in shapes
            for rho in (-0.6, 0.0)
        ]
        return Starts(candidates, {"mu": sd})
