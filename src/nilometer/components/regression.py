"""Explanatory variables and interventions, whose coefficients are diffuse states."""

from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from nilometer.components.base import Component, Effect, Matrices
from nilometer.core.parameters import VARIANCE
from nilometer.core.parts import parameter
from nilometer.core.types import Data, Values
from nilometer.data import categories, inputs
from nilometer.data.frames import columns_of
from nilometer.data.observations import Observations


@dataclass(frozen=True, eq=False)
class Regression(Component):
    """The effect x_t' β_t of explanatory variables, whose coefficients are diffuse states.

    Parameters
    ----------
    X : DataFrame, Series or array
        A row for each time and a column for each regressor. It may be missing only where y is. With
        dates, it may run on into the forecast horizon. A categorical column becomes dummies.
    variance : float, sequence or None
        By default the coefficients are constant. Otherwise each is a random walk with this
        variance, one for all or one for each. None estimates it.
    drop_first : bool, optional
        Whether the first category has no dummy, so that the others are measured from it. By
        default it has none if another component carries the level.
    name : str, optional
        The name of the component in results and in the names of its parameters.

    Examples
    --------
    >>> import nilometer as nm
    >>> belts = nm.datasets.load("seatbelts")
    >>> fit = nm.Model(nm.Level(), nm.Regression(belts["petrol_price"])).fit(belts["drivers"])
    >>> list(fit.coefficients.index)
    ['regression.petrol_price']
    """

    X: Data = field(repr=False)
    variance: Values = parameter(VARIANCE, ())
    drop_first: bool | None = field(default=None, kw_only=True, repr=False)
    input_field = "X"
    has_coefficients = True

    def __post_init__(self) -> None:
        self._set("X", inputs.keep(self.X, "X", dummies=True))
        if isinstance(self.X, float):
            raise ValueError("X must have a row for each time; for a constant, use Level(0)")
        if np.size(given := np.array(self.variance)) == 0 or (given.ndim == 0 and given == 0):
            self._set("variance", ())
        else:
            self._as_tuple("variance", len(self.states()))
        super().__post_init__()

    def beside_level(self) -> "Regression":
        first = categories.baselines(columns_of(self.X))
        if self.drop_first is not None or not first:
            return self
        variance: Any = self.variance
        return replace(
            self, drop_first=True, variance=variance[: first[0]] + variance[first[0] + 1 :]
        )

    def states(self) -> list[str]:
        return categories.effect_names(self.X, bool(self.drop_first))

    def disturbances(self) -> list[str]:
        return self.states() if self.variance else []

    def loadings(self, data: Observations) -> np.ndarray:
        seen = ~np.isnan(data.values).all(axis=1)
        needed = seen if seen.any() else True
        X = inputs.design(self.X, data, f"X of {self.label}", needed, bool(self.drop_first))
        return np.where(np.isinf(X), np.nan, X)

    def build(self, block: Matrices) -> None:
        super().build(block)
        np.fill_diagonal(block.T, 1.0)

    def fill(self, block: Matrices, *values: float) -> None:
        for i, value in enumerate(values):
            block.Q[i, i] = value

    def effects(self, data: Observations) -> dict[str, Effect]:
        if not self.variance:
            return {}
        squares = np.nanmean(self.loadings(data) ** 2, axis=0)[: len(self.declare())]
        return {f"variance{k}": Effect(1 / (float(s) or 1), 1) for k, s in enumerate(squares, 1)}


@dataclass(frozen=True)
class Intervention(Component):
    """An effect of unknown size that begins at a known time.

    Parameters
    ----------
    at : label or int
        A time within the data, or a position in an array. The step that holds it is the first.
    kind : str
        A "pulse" acts at that time only, a "step" from then on, and a "slope" by 1, 2, 3, … times
        its size from then on. A "temporary" change starts at its size and fades.
    decay : float
        The share of a temporary change that each step leaves, between 0 and 1.
    step : int, optional
        The number of the time step of `at`. An online state sets it before it forgets that date.
    name : str, optional
        The name of the component in results and in the names of its parameters.

    Examples
    --------
    >>> import nilometer as nm
    >>> flow = nm.datasets.load("nile")["flow"]
    >>> fit = nm.Model(nm.Level(), nm.Intervention("1899")).fit(flow)
    >>> round(fit.coefficients["estimate"].item())
    -248
    """

    at: Any
    kind: str = "step"
    decay: float = field(default=0.7, kw_only=True, repr=False)
    step: int | None = field(default=None, kw_only=True, repr=False)
    has_coefficients = True

    def __post_init__(self) -> None:
        if self.kind not in ("pulse", "step", "slope", "temporary"):
            raise ValueError(
                f"kind must be 'pulse', 'step', 'slope' or 'temporary', not {self.kind!r}"
            )
        if not 0 < self.decay < 1:
            raise ValueError(f"decay must lie between 0 and 1, but is {self.decay!r}")
        super().__post_init__()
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
        """Where `at` falls. A period that spans several observations means the first of them.

        In a window of ongoing data that may lie before the first row, or after the last.
        """
        index, n = data.index, len(data.values)
        if self.step is not None and data.ongoing:
            return self.step - data.offset
        if index is None:
            if isinstance(self.at, int) and self.at >= 0 and (self.at < n or data.ongoing):
                return self.at - data.offset
            raise ValueError(f"y has no index, so at must be from 0 to {n - 1}, not {self.at!r}")
        if data.continuous:
            return int((self._since(data) < 0).sum())
        if data.axis.calendar is None and self.at in index:  # labels that are no times
            return int(np.atleast_1d(np.arange(n)[index.get_loc(self.at)])[0])
        from nilometer.data.targets import is_before, steps_around

        first, stop = steps_around(self.at, data)
        if (
            first < 0
            or (first == n and not data.ongoing)
            or (stop == 0 and is_before(self.at, data))
        ):
            raise ValueError(
                f"the intervention at {self.at!r} is not in the index of y, which runs from "
                f"{index[0]} to {index[-1]}"
            )
        return first

    def anchored(self, data: Observations) -> "Intervention":
        """A copy that knows its time step, if the data have reached it."""
        if self.step is not None or (position := self.position(data)) >= len(data.values):
            return self
        return replace(self, step=data.offset + position)

    def _since(self, data: Observations) -> np.ndarray:
        """The time from `at` to each row."""
        if data.continuous:
            return data.axis.since(self.at)  # type: ignore[attr-defined]
        return np.arange(len(data.values)) - self.position(data)

    def loadings(self, data: Observations) -> np.ndarray:
        since = self._since(data)[:, None]
        if self.kind == "temporary":
            fading = self.decay ** since.clip(0)
            return np.where((since >= 0) & (fading > 1e-12), fading, 0.0)
        slope = np.maximum(since + (not data.continuous), 0)
        shapes = {"pulse": since == 0, "step": since >= 0, "slope": slope}
        return shapes[self.kind].astype(float)

    def build(self, block: Matrices) -> None:
        block.T[0, 0] = 1.0

    def fill(self, block: Matrices, *values: float) -> None:
        """An intervention has no parameters."""
