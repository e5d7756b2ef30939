"""The small results: a likelihood, a series with its uncertainty, a simulation, disturbances."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, cast

import numpy as np

from nilometer.core.lazy import Figure, Panels, cached_property, pd
from nilometer.core.limits import check_level
from nilometer.core.method import Method
from nilometer.core.types import Labelled


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.setflags(write=False)
    return view


def by_column(values: Labelled) -> dict[Any, "pd.Series"]:
    """Each series of labelled values or of an array, by its name. A lone one may have none."""
    if not isinstance(values, pd.Series | pd.DataFrame):
        array = np.asarray(values)
        values = pd.Series(array) if array.ndim == 1 else pd.DataFrame(array)
    if isinstance(values, pd.Series):
        return {"" if values.name is None else values.name: values}
    return dict(values.items())


def normal_interval(mean: Any, sd: Any, level: float) -> tuple[Any, Any]:
    half_width = NormalDist().inv_cdf((1 + check_level(level)) / 2) * sd
    return mean - half_width, mean + half_width


def _as_number(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """A method that applies the operation to the value of a log-likelihood and another number."""

    def method(self: "LogLikelihood", other: Any) -> Any:
        return operation(self.value, other.value if isinstance(other, LogLikelihood) else other)

    return method


@dataclass(frozen=True, init=False, repr=False, eq=False)
class LogLikelihood:
    """A log-likelihood `value`, its Monte Carlo error `se`, and the effective sample size `ess`.

    One run of a particle filter cannot tell its own error, so there `se` comes from independent
    runs, which are made when it is first asked for. `method` is the one that was chosen for a
    non-Gaussian model if none was named, and otherwise None.

    It adds, compares, rounds and formats as its value does.
    """

    value: float
    _se: float | Callable[[], float] = 0.0
    ess: float | None = None
    method: Method | None = None

    def __init__(
        self,
        value: float,
        _se: float | Callable[[], float] = 0.0,
        ess: float | None = None,
        method: Method | None = None,
    ) -> None:
        fields = self.__dict__  # quicker than the way in which a frozen dataclass sets them
        fields["value"], fields["_se"], fields["ess"] = value, _se, ess
        if method is not None:
            fields["method"] = method

    @cached_property
    def se(self) -> float:
        """The Monte Carlo error of the value, which is zero for an exact method."""
        return self._se() if callable(self._se) else self._se

    def __float__(self) -> float:
        return self.value

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __round__(self, digits: int | None = None) -> float:
        return round(self.value, digits)

    def __hash__(self) -> int:
        return hash(self.value)

    def __neg__(self) -> float:
        return -self.value

    def __abs__(self) -> float:
        return abs(self.value)

    __add__ = __radd__ = _as_number(operator.add)
    __mul__ = __rmul__ = _as_number(operator.mul)
    __sub__, __rsub__ = _as_number(operator.sub), _as_number(lambda a, b: b - a)
    __truediv__, __rtruediv__ = _as_number(operator.truediv), _as_number(lambda a, b: b / a)
    __eq__ = _as_number(operator.eq)
    __lt__, __le__ = _as_number(operator.lt), _as_number(operator.le)
    __gt__, __ge__ = _as_number(operator.gt), _as_number(operator.ge)

    def __repr__(self) -> str:
        chosen = "" if self.method is None else f", by {type(self.method).__name__}"
        return f"LogLikelihood(value={self.value:.6f}, se={self.se:.3g}{chosen})"


@dataclass(frozen=True, eq=False)
class Band:
    """A quantity over time: its mean, its variance, and the Monte Carlo error of the mean."""

    mean: Labelled
    variance: Labelled
    _se: Callable[[], Any] = field(repr=False)

    @property
    def sd(self) -> Labelled:
        """The standard deviation at each time."""
        return cast(Labelled, np.sqrt(self.variance))

    @property
    def se(self) -> Labelled:
        """The Monte Carlo error of the mean, which is zero for an exact method."""
        return self._se()

    def interval(self, level: float = 0.95) -> tuple[Labelled, Labelled]:
        """Lower and upper bounds: the mean, plus and minus normal quantiles of the sd."""
        return normal_interval(self.mean, self.sd, level)

    def plot(self, level: float = 0.95, *, ax: Panels = None) -> Figure:
        """Draw the mean and its interval, with a panel for each series."""
        from nilometer.plots import plot_bands

        mean, lower, upper = map(by_column, (self.mean, *self.interval(level)))
        bounds = zip(mean.items(), lower.values(), upper.values(), strict=True)
        frames = {
            name: pd.DataFrame({"mean": centre, "lower": low, "upper": high})
            for (name, centre), low, high in bounds
        }
        return plot_bands(frames, ax=ax)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Draws from a model. Fields that a model or a call does not produce are None."""

    y: Labelled
    states: np.ndarray
    signal: np.ndarray | None = None
    components: dict[str, np.ndarray] | None = None
    observation_noise: np.ndarray | None = None
    state_noise: np.ndarray | None = None

    def plot(self, *, ax: Panels = None) -> Figure:
        """Draw the simulated observations, with a panel for each series."""
        from nilometer.plots.standard import plot_lines

        return plot_lines({name: {"Draw": y} for name, y in by_column(self.y).items()}, ax=ax)


@dataclass(frozen=True, eq=False)
class Disturbances:
    """ε and η given all the data, with Durbin and Koopman's smoothing cumulants r and N.

    Row t of `state`, `r` and `N` belongs to the step from t to t + 1. The auxiliary residuals are
    the smoothed disturbances over their own standard deviations, and NaN where those are zero.
    """

    observation: Labelled
    observation_cov: np.ndarray
    state: Labelled
    state_cov: np.ndarray
    r: Labelled
    N: np.ndarray
    auxiliary_observation: Labelled
    auxiliary_state: Labelled

    def plot(self, *, ax: Panels = None) -> Figure:
        """Draw the auxiliary residuals. One far beyond ±2 points to an outlier or a break."""
        from nilometer.plots.standard import plot_lines

        kinds = {"Observation": self.auxiliary_observation, "State": self.auxiliary_state}
        panels = {
            f"{kind} disturbance {name}": {"Residual": residuals}
            for kind, values in kinds.items()
            for name, residuals in by_column(values).items()
            if residuals.notna().any()
        }
        return plot_lines(panels, limit=2.0, ax=ax)
