"""The small results: a likelihood, a series with its uncertainty, a simulation, disturbances."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import Any

import numpy as np

from nilometer.limits import check_level


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def normal_interval(mean: Any, sd: Any, level: float) -> tuple[Any, Any]:
    reach = NormalDist().inv_cdf((1 + check_level(level)) / 2) * sd
    return mean - reach, mean + reach


@dataclass(frozen=True, init=False, repr=False, eq=False)
class LogLikelihood:
    """A log-likelihood `value`, its Monte Carlo error `se`, and the effective sample size `ess`.

    One run of a particle filter cannot tell its own error, so there `se` comes from independent
    runs, which are made when it is first asked for.
    """

    value: float
    _se: float | Callable[[], float] = 0.0
    ess: float | None = None

    def __init__(
        self, value: float, _se: float | Callable[[], float] = 0.0, ess: float | None = None
    ) -> None:
        fields = self.__dict__  # quicker than the way in which a frozen dataclass sets them
        fields["value"], fields["_se"], fields["ess"] = value, _se, ess

    @cached_property
    def se(self) -> float:
        return self._se() if callable(self._se) else self._se

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"LogLikelihood(value={self.value:.6f}, se={self.se:.3g})"


@dataclass(frozen=True, eq=False)
class Band:
    """A quantity over time: its mean, its variance, and the Monte Carlo error of the mean."""

    mean: Any
    variance: Any
    _se: Callable[[], Any] = field(repr=False)

    @property
    def sd(self) -> Any:
        return np.sqrt(self.variance)

    @property
    def se(self) -> Any:
        return self._se()

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """Lower and upper bounds: the mean, plus and minus normal quantiles of the sd."""
        return normal_interval(self.mean, self.sd, level)


@dataclass(frozen=True, eq=False)
class Simulation:
    """Draws from a model. Fields that a model or a call does not produce are None."""

    y: Any
    states: np.ndarray
    signal: np.ndarray | None = None
    components: dict[str, np.ndarray] | None = None
    observation_noise: np.ndarray | None = None
    state_noise: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Disturbances:
    """ε and η given all the data, with Durbin and Koopman's smoothing cumulants r and N.

    Row t of `state`, `r` and `N` belongs to the step from t to t + 1. The auxiliary residuals are
    the smoothed disturbances over their own standard deviations, and NaN where those are zero.
    """

    observation: Any
    observation_cov: np.ndarray
    state: Any
    state_cov: np.ndarray
    r: Any
    N: np.ndarray
    auxiliary_observation: Any
    auxiliary_state: Any
