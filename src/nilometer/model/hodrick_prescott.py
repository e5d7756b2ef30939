"""Hodrick and Prescott's (1997) trend, which is the smoother of a smooth trend plus noise."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from nilometer.components.trends import SmoothTrend
from nilometer.families.gaussian import Gaussian
from nilometer.model.structural import Model
from nilometer.observations import observe


@dataclass(frozen=True, eq=False)
class TrendCycle:
    """The data split in two. The trend bridges a gap, and the cycle is missing there."""

    trend: Any
    cycle: Any


def hodrick_prescott(y: Any, smoothing: float = 1600.0, *, one_sided: bool = False) -> TrendCycle:
    """The trend τ that minimises Σ (y − τ)² + smoothing · Σ (Δ²τ)², for each series in `y`.

    `smoothing` is the usual λ: 1600 for quarters, 129,600 for months and 6.25 for years.
    `one_sided` gives at each time the last value of the trend of the data so far.
    """
    if not (isinstance(smoothing, Real) and 0 < smoothing < math.inf):
        raise ValueError(f"smoothing must be a positive number, not {smoothing!r}")
    data = observe(y)
    model = Model(SmoothTrend(1.0), family=Gaussian(float(smoothing)))
    estimate = model.filter if one_sided else model.smooth
    trend = np.empty_like(data.values)
    for i, name in enumerate(data.names()):
        series = data.values[:, i]
        if (count := np.count_nonzero(series == series)) < 2:
            raise ValueError(f"a trend needs at least 2 observations, but {name} has {count}")
        signal = estimate(series).signal
        trend[:, i] = np.where(np.isfinite(signal.variance), signal.mean, np.nan)
    return TrendCycle(data.like(trend), data.like(data.values - trend))
