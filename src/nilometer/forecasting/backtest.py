"""Forecasts from many origins within the sample, at horizons from one step to a whole cycle.

Where a cycle has many steps, one-step errors say little of what matters for a day ahead: they
reward a model that follows each passing disturbance. These errors judge it at the horizon itself.
Tables have a row for each horizon and a column for each origin.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array

_ORIGINS, _HORIZONS = 250, 8
# The discount factor per seasonal cycle for the weight of an error.
_MEMORY = 0.85


class Backtest(NamedTuple):
    origins: Array  # the last time that each forecast has seen
    horizons: Array
    targets: Array  # the time that each forecast is for
    weights: Array  # each row sums to one; a target that is missing or still to come has none

    @classmethod
    def of(cls, seen: Array, first: int, cycle: int, horizons: Array) -> "Backtest":
        """A backtest with origins from `first` on, whose stride is coprime to `cycle`."""
        last = int(np.flatnonzero(seen)[-1])
        stride = max((last - first) // _ORIGINS, 1)
        while math.gcd(stride, cycle) > 1:
            stride += 1
        origins = np.arange(last - 1, first - 1, -stride)[::-1].copy()
        targets = np.minimum(wanted := origins + horizons[:, None], last)
        weights = _MEMORY ** ((last - origins) / max(cycle, (last - first) / 20))
        weights = weights * ((wanted <= last) & seen[targets] & seen[origins])
        return cls(origins, horizons, targets, weights / weights.sum(1, keepdims=True).clip(1e-300))

    @property
    def effective(self) -> Array:
        """The effective number of errors at each horizon: 1 / Σ weight²."""
        return 1 / (self.weights**2).sum(axis=1).clip(1e-300) * self.weights.any(axis=1)

    def log_losses(self, errors: Array) -> Array:
        """The log mean absolute error, (horizons, models), pooled with the horizons nearby."""
        rows = np.arange(len(self.horizons))
        near = np.exp(-0.5 * (rows[:, None] - rows) ** 2)
        losses = np.log((self.weights[:, None] @ abs(errors))[:, 0] + 1e-12)
        return near @ losses / near.sum(axis=1, keepdims=True)


def horizons_to(longest: float) -> Array:
    return np.unique(np.geomspace(1, max(longest, 1), _HORIZONS).round().astype(int))


def interpolation(horizons: Array, steps: int) -> Array:
    """(steps, horizons): the matrix that interpolates values at the horizons to each step ahead."""
    ahead, known = np.log(np.arange(1, steps + 1)), np.log(horizons)
    return np.array([np.interp(ahead, known, row) for row in np.eye(len(known))]).T
