"""Stock and Watson's local level with two stochastic volatilities."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nilometer.method import Method
from nilometer.model.base import Params
from nilometer.model.functions import PartModel
from nilometer.observations import Observations
from nilometer.parameters import POSITIVE, VARIANCE, Starts
from nilometer.particle import stock_watson
from nilometer.particle.functions import Program
from nilometer.particle.methods import SIS, Bootstrap
from nilometer.particle.roles import Sizes
from nilometer.particle.stock_watson import MarginalFilter, MarginalProblem
from nilometer.parts import parameter
from nilometer.results.states import Layout, Loading

_NAMES = ("trend", "noise_log_variance", "trend_log_variance")


@dataclass(frozen=True)
class StockWatson(PartModel):
    """y_t = τ_t + exp(h_t / 2) ε_t and τ_{t+1} = τ_t + exp(g_t / 2) η_t, with τ diffuse at first.

    The log variances h and g are random walks, whose steps have the sds `noise_omega` and
    `trend_omega`. They begin around `noise_start` and `trend_start`, with sd `start_sd`.
    """

    noise_omega: float | None = parameter(POSITIVE)
    trend_omega: float | None = parameter(POSITIVE)
    noise_start: float | None = parameter()
    trend_start: float | None = parameter()
    start_sd: float | None = parameter(VARIANCE, 1.0)

    @cached_property
    def _program(self) -> Program:
        return Program(vars(stock_watson), Sizes(3, 3, 1), tuple(self.params))

    def _problem(self, data: Observations, values: list[float]) -> MarginalProblem:
        return MarginalProblem(*super()._problem(data, values))

    def _pose(
        self, verb: str, data: Observations, method: Method | None, params: Params
    ) -> tuple[Method, Any]:
        method, problem = super()._pose(verb, data, method, params)
        if isinstance(method, Bootstrap | SIS):
            method = MarginalFilter(**asdict(method))
        return method, problem

    def _check(self, data: Observations) -> None:
        super()._check(data)
        if np.isnan(data.values).all():
            raise ValueError("every value of y is missing, which leaves the trend unknown")

    def _layout(self, problem: Any) -> Layout:
        trend = Loading(np.zeros((1, 1)), np.eye(1, 3)[None])
        return Layout(_NAMES, trend, on_data_scale=True)

    def _starts(self, data: Observations, method: Method) -> Starts:
        changes = np.diff(data.values[data.values == data.values][:20])
        size = float(np.log((changes @ changes) / max(changes.size, 1) or 1.0))
        start = {"noise_omega": 0.2, "trend_omega": 0.2, "start_sd": 1.0}
        return Starts([start | {"noise_start": size - 1, "trend_start": size - 2}], {})

    def _diffuse_count(self) -> int:
        return 1
