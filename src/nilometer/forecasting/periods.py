"""The seasonal periods of a series, and where each of its time steps falls in them."""

import math
from numbers import Real
from typing import Any

import numpy as np

from nilometer.core.types import Array
from nilometer.data.observations import Observations

# A period is used once the data span this many of its cycles.
LEAST_CYCLES = 1.5
# A season counts as closed only after at least this many zeros.
_LEAST_CLOSED = 4
# A season counts as closed only if the probability of its zeros is below this.
_BY_CHANCE = 1e-3
# The periods that are looked for in data with no dates.
_USUAL = (4, 5, 7, 12, 24, 48, 52, 168)


def check_periods(period: Any) -> tuple[float, ...]:
    """The periods above one, in rising order."""
    given = tuple(period) if isinstance(period, tuple | list | np.ndarray) else (period,)
    for value in given:
        if not isinstance(value, Real) or isinstance(value, bool):
            raise TypeError(f"period must be a number of time steps, or several, not {period!r}")
        if not (value == 1 or 2 <= float(value) < math.inf):
            raise ValueError(f"a period must be 1, for none, or at least 2, but is {value}")
    return tuple(sorted({float(value) for value in given if value > 1}))


def long_enough(periods: tuple[float, ...], seen: Array) -> tuple[float, ...]:
    """The periods of which the observed times span enough cycles, and outnumber the seasons."""
    span = seen[-1] - seen[0] + 1
    return tuple(p for p in periods if span >= LEAST_CYCLES * p and len(seen) > max(p, 4))


def clock(data: Observations) -> Array:
    """The number of each time step on the calendar that its seasons follow.

    It counts the holidays that trading days leave out, and keeps to the local time of day.
    """
    steps = np.arange(len(data.values))
    if not hasattr(data.index, "tz"):
        return steps
    from nilometer.data.calendars import FixedStep, Sessions, wall_clock

    local, calendar = wall_clock(data.index), data.axis.calendar
    if isinstance(calendar, Sessions):
        places = calendar.places(data.index, whole_days=True) // 1
        return (places - places[0]).astype(int)
    if isinstance(calendar, FixedStep) and local is not data.index:
        return np.maximum(np.rint(np.asarray((local - local[0]) / calendar.step)), 0).astype(int)
    return steps


def is_closed(y: Array, clock: Array, periods: tuple[float, ...], at: Array) -> Array:
    """Whether each time `at` on the clock falls in a season that is always zero, as Sunday may be.

    Its zeros must also be unlikely, given how often the other seasons are zero.
    """
    closed, seen = np.zeros(len(at), bool), ~np.isnan(y)
    is_zero = y[seen] == 0
    for period in (int(p) for p in periods if p % 1 == 0 and is_zero.any()):
        counts = np.bincount(seasons := clock[seen] % period, minlength=period)
        is_idle = (np.bincount(seasons, is_zero, period) == counts) & (counts >= _LEAST_CLOSED)
        others = is_zero[~is_idle[seasons]]
        chance = ((others.sum() + 1) / (others.size + 2)) ** counts
        closed |= (is_idle & (period * chance < _BY_CHANCE))[at % period]
    return closed


def detected_periods(y: Array) -> tuple[float, ...]:
    """Those usual periods whose pattern in the changes of `y` lowers Schwarz's criterion."""
    times = np.flatnonzero(~np.isnan(changes := np.diff(y)))
    changes, n = changes[times], len(times)

    def criterion(period: int) -> float:
        means = np.bincount(times % period, changes) / np.bincount(times % period).clip(1)
        squares = ((changes - means[times % period]) ** 2).sum()
        return n * math.log(squares + 1e-12 * (changes @ changes)) + period * math.log(n)

    if not changes.any():
        return ()
    best = min((1, *(period for period in _USUAL if n >= 3 * period)), key=criterion)
    return {1: (), 168: (24.0, 168.0)}.get(best, (float(best),))
