"""Explanatory variables and interventions, whose coefficients are diffuse states."""

from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from nilometer import inputs
from nilometer.components.base import Component, Effect, Matrices
from nilometer.observations import Observations
from nilometer.parameters import VARIANCE
from nilometer.parts import parameter


@dataclass(frozen=True, eq=False)
class Regression(Component):
    """x_t' β_t, where `X` has a row per time and a column per regressor.

    The coefficients are constant by default. Otherwise each is a random walk: `variance` is one
    value for all or one for each, and None estimates it. X may be missing only where y is.
    """

    X: Any = field(repr=False)
    variance: Any = parameter(VARIANCE, ())
    input_field = "X"
    has_coefficients = True

    def __post_init__(self) -> None:
        self._set("X", inputs.keep(self.X, "X"))
        if isinstance(self.X, float):
            raise ValueError("X must have a row for each time; for a constant, use Level(0)")
        if np.size(self.variance) == 0 or (np.ndim(self.variance) == 0 and self.variance == 0):
            self._set("variance", ())
        else:
            self._spread("variance", len(self.states()))
        super().__post_init__()

    def states(self) -> list[str]:
        if hasattr(self.X, "columns"):
            return [str(name) for name in self.X.columns]
        if getattr(self.X, "name", None) is not None:
            return [str(self.X.name)]
        return [f"x{k + 1}" for k in range(self.X[0:1].size)]

    def disturbances(self) -> list[str]:
        return self.states() if self.variance else []

    def loadings(self, data: Observations) -> np.ndarray:
        seen = ~np.isnan(data.values[:, 0])
        X = inputs.align(self.X, data, f"X of {self.label}", needed=seen if seen.any() else True)
        return np.where(np.isinf(X), np.nan, X)

    def build(self, block: Matrices) -> None:
        super().build(block)
        np.fill_diagonal(block.T, 1.0)

    def fill(self, block: Matrices, *values: float) -> None:
        for i, value in enumerate(values):
            block.Q[i, i] = value

    def effects(self, data: Observations) -> dict[str, Effect]:
        squares = np.nanmean(self.loadings(data) ** 2, axis=0)[: len(self.variance)]
        return {f"variance{k}": Effect(1 / (float(s) or 1), 1) for k, s in enumerate(squares, 1)}


@dataclass(frozen=True)
class Intervention(Component):
    """An effect of unknown size at the time `at`: a label of y's index, or a position in an array.

    A "pulse" acts at that time only, a "step" from then on, and a "slope" by 1, 2, 3, … times its
    size from then on.
    """

    at: Any
    kind: str = "step"
    has_coefficients = True

    def __post_init__(self) -> None:
        if self.kind not in ("pulse", "step", "slope"):
            raise ValueError(f"kind must be 'pulse', 'step' or 'slope', not {self.kind!r}")
        if isinstance(self.at, Real):
            self._set("at", int(self.at) if float(self.at).is_integer() else float(self.at))  # type: ignore[call-overload]
        else:
            self._set("at", str(self.at).removesuffix(" 00:00:00"))

    @property
    def label(self) -> str:
        return self.name or f"{self.kind}_{self.at}"

    def states(self) -> list[str]:
        return [""]

    def disturbances(self) -> list[str]:
        return []

    def position(self, data: Observations) -> int:
        """Where `at` falls. A period that spans several observations means the first of them."""
        index, n = data.index, len(data.values)
        if index is None:
            if isinstance(self.at, int) and 0 <= self.at < n:
                return self.at
            raise ValueError(f"y has no index, so at must be from 0 to {n - 1}, not {self.at!r}")
        try:
            label = float(self.at) if index.dtype.kind in "iuf" else str(self.at)
            return int(np.atleast_1d(np.arange(n)[index.get_loc(label)])[0])
        except (KeyError, IndexError, TypeError, ValueError):
            raise ValueError(
                f"the intervention at {self.at!r} is not in the index of y, which runs from "
                f"{index[0]} to {index[-1]}"
            ) from None

    def loadings(self, data: Observations) -> np.ndarray:
        since = np.arange(len(data.values))[:, None] - self.position(data)
        shapes = {"pulse": since == 0, "step": since >= 0, "slope": np.maximum(since + 1, 0)}
        return shapes[self.kind].astype(float)

    def build(self, block: Matrices) -> None:
        block.T[0, 0] = 1.0

    def fill(self, block: Matrices, *values: float) -> None:
        """An intervention has no parameters."""
