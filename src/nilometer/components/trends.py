"""Levels and trends: Durbin and Koopman (2012), §3.2.1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nilometer.components.base import Component, Effect, Matrices
from nilometer.limits import check_count, check_states
from nilometer.observations import Observations
from nilometer.parameters import UNIT, VARIANCE, Interval
from nilometer.parts import parameter
from nilometer.start_kinds import DIFFUSE, STATIONARY


class _Integrated(Component):
    """A chain of states, each the change in the one before, with a disturbance on the last."""

    order: Any

    def states(self) -> list[str]:
        return ["", "slope", *(f"difference{k}" for k in range(2, self.order))][: self.order]

    def disturbances(self) -> list[str]:
        return self.states()[-1:]

    def build(self, block: Matrices) -> None:
        block.T[:] = np.eye(self.order) + np.eye(self.order, k=1)
        block.R[-1, 0] = 1.0

    def fill(self, block: Matrices, *values: float) -> None:
        block.Q[0, 0] = values[0]

    def effects(self, data: Observations) -> dict[str, Effect]:
        return {"variance": Effect(order=self.order)}

    def has_level(self) -> bool:
        return True


@dataclass(frozen=True)
class Level(_Integrated):
    """A random walk: μ_{t+1} = μ_t + η_t. With `variance=0` it is an unknown constant."""

    variance: float | None = parameter(VARIANCE)
    order = 1


@dataclass(frozen=True)
class SmoothTrend(_Integrated):
    """The integrated random walk: a trend whose slope is a random walk with this variance."""

    variance: float | None = parameter(VARIANCE)
    order = 2
    default_name = "trend"


@dataclass(frozen=True)
class RandomWalk(_Integrated):
    """A trend whose differences of this order are white noise."""

    order: int = 1
    variance: float | None = parameter(VARIANCE)
    default_name = "trend"

    def __post_init__(self) -> None:
        check_states(check_count("order", self.order))
        super().__post_init__()


@dataclass(frozen=True)
class Trend(Component):
    """The local linear trend: μ_{t+1} = μ_t + β_t + η_t and β_{t+1} = β_t + ζ_t.

    `slope_variance=0` gives a random walk with drift, `level_variance=0` the smooth trend, and
    both a straight line.
    """

    level_variance: float | None = parameter(VARIANCE)
    slope_variance: float | None = parameter(VARIANCE)

    def states(self) -> list[str]:
        return ["", "slope"]

    def build(self, block: Matrices) -> None:
        super().build(block)
        block.T[:] = [[1.0, 1.0], [0.0, 1.0]]

    def fill(self, block: Matrices, *values: float) -> None:
        block.Q[0, 0], block.Q[1, 1] = values

    def effects(self, data: Observations) -> dict[str, Effect]:
        return {"level_variance": Effect(order=1), "slope_variance": Effect(order=2)}

    def has_level(self) -> bool:
        return True


_UP_TO_ONE = Interval(0.0, 1.0 + 1e-15, closed=True)


@dataclass(frozen=True)
class GeneralizedRandomWalk(Component):
    """Young's trend: l_{t+1} = α l_t + β d_t + η_t and d_{t+1} = γ d_t + ζ_t.

    The defaults give the local linear trend. `gamma=None` estimates a damped trend, and
    `alpha=None, level_variance=0` the smoothed random walk. A state with a unit root, or driven
    by one, starts diffuse; any other starts in its stationary distribution.
    """

    alpha: float | None = parameter(_UP_TO_ONE, 1.0)
    beta: float | None = parameter(default=1.0)
    gamma: float | None = parameter(_UP_TO_ONE, 1.0)
    level_variance: float | None = parameter(VARIANCE)
    slope_variance: float | None = parameter(VARIANCE)
    default_name = "trend"

    def declare(self, prefix: str = "") -> list[Any]:
        # An estimate stays below 1, so that the kind of start is the same before and after a fit.
        free = super().declare(prefix)
        return [
            p._replace(domain=UNIT) if p.domain is _UP_TO_ONE and p.value is None else p
            for p in free
        ]

    def states(self) -> list[str]:
        return ["", "slope"]

    def start(self) -> Any:
        slope = self.gamma == 1
        return [
            DIFFUSE if unit else STATIONARY
            for unit in (self.alpha == 1 or (slope and self.beta != 0), slope)
        ]

    def fill(self, block: Matrices, *values: float) -> None:
        block.T[0, 0], block.T[0, 1], block.T[1, 1], block.Q[0, 0], block.Q[1, 1] = values

    def effects(self, data: Observations) -> dict[str, Effect]:
        level, slope = int(self.alpha == 1), int(self.gamma == 1)
        return {
            "level_variance": Effect(order=level),
            "slope_variance": Effect(order=level + slope),
        }

    def guesses(self, signal: np.ndarray) -> list[dict[str, float]]:
        return [{"alpha": root, "beta": 1.0, "gamma": root} for root in (0.8, 0.95, 0.4)]

    def has_level(self) -> bool:
        return self.alpha == 1 or (self.gamma == 1 and self.beta != 0)
