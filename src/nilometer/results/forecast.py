"""Forecasts on the scale of the data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nilometer.observations import Observations
from nilometer.results.records import normal_interval, read_only
from nilometer.results.states import States


@dataclass(frozen=True, eq=False)
class Forecast:
    """The predictive mean, variance and central interval of each future observation.

    They have the form of the data, on its index continued. `se` is the Monte Carlo error of the
    mean. `states` is the forecast of the state.
    """

    mean: Any
    variance: Any
    lower: Any
    upper: Any
    se: Any = field(repr=False)
    level: float
    states: States | None = field(repr=False)
    _history: Observations = field(repr=False)

    @property
    def sd(self) -> Any:
        return np.sqrt(self.variance)

    def _frames(self) -> dict[Any, Any]:
        import pandas as pd

        names, n, steps = self._history.names(), len(self._history.values), len(self.mean)
        index = getattr(self.mean, "index", pd.RangeIndex(n, n + steps))
        parts = {key: np.asarray(getattr(self, key)) for key in ("mean", "sd", "lower", "upper")}
        return {
            name: pd.DataFrame({k: a.reshape(steps, -1)[:, i] for k, a in parts.items()}, index)
            for i, name in enumerate(names)
        }

    def to_frame(self) -> Any:
        """Columns mean, sd, lower and upper; with several series, under each one's name."""
        import pandas as pd

        frames = self._frames()
        return frames.popitem()[1] if len(frames) == 1 else pd.concat(frames, axis=1)

    def plot(self) -> Any:
        import pandas as pd

        from nilometer.plots import plot_forecast

        past = self._history
        return plot_forecast(pd.DataFrame(past.values, past.index, past.names()), self._frames())


def future_of(history: Observations, steps: int) -> Observations:
    """`steps` missing observations that follow the history."""
    return history.extended(steps).rows(slice(-steps, None))


def _labelled(history: Observations, *parts: np.ndarray) -> list[Any]:
    future = future_of(history, len(parts[0]))
    return [future.like(read_only(part)) for part in parts]


def normal_forecast(
    history: Observations, mean: np.ndarray, variance: np.ndarray, level: float, states: Any
) -> Forecast:
    """A forecast from (steps, p) moments of a Gaussian."""
    bounds = normal_interval(mean, np.sqrt(variance), level)
    parts = _labelled(history, mean, variance, *bounds, np.zeros_like(mean))
    return Forecast(*parts, level, states, history)  # type: ignore[call-arg]


def sampled_forecast(history: Observations, y: np.ndarray, level: float, states: Any) -> Forecast:
    """A forecast from (draws, steps, p) future observations. The bounds are sample quantiles."""
    with np.errstate(over="ignore", invalid="ignore"):
        mean, variance = y.mean(axis=0), y.var(axis=0, ddof=1)
    variance[np.isinf(y).any(axis=0) | np.isinf(mean)] = np.inf
    bounds = np.quantile(y, [(1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")
    parts = _labelled(history, mean, variance, *bounds, np.sqrt(variance / len(y)))
    return Forecast(*parts, level, states, history)  # type: ignore[call-arg]
