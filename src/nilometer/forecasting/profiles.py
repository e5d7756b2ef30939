"""Exponential smoothing of whole seasonal profiles: one series under many models at once.

It builds on the double seasonal method of Taylor (2003). The departure of a value from the
level and the profiles,

    e_t = z_t − level − Σ profile[season of t],

moves each of them by a share of itself. Two more states follow e_t and then fade, one within a
cycle and one over several, so that a passing disturbance is not carried into the next day.

A profile has one gain for the mean of the departures at the seasons nearby, and another for the
rest. So it can follow the evening peak as dusk moves without following the weather, or take in a
busy morning without the noise of each five minutes. A step costs the same for any period.
"""

from typing import Any, NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.forecasting.harmonics import seasons_on_clock
from nilometer.forecasting.prior import between, sometimes
from nilometer.numerics.compile import inline, routine
from nilometer.numerics.lanes import WIDTH, aligned, larger, load, splat, store

DIMENSIONS = 14
# The states that fade.
_QUICK, _SLOW, _SLOPE = range(3)
# An error is cut to this many times the usual departure, unless the one before was as large.
_GROSS = 8.0


class Smoothers(NamedTuple):
    """The models, along the last axis of each array. Their number is a multiple of eight."""

    level: Array  # its gain
    gains: Array  # (3, models): those of the states that fade
    keeps: Array  # (3, models): the share of each of those that a step leaves
    seasonal: Array  # (periods, 2, models): the gains for the mean nearby, and for the rest
    shrinkage: Array  # the shrinkage of a profile, as a number of earlier cycles of zeros
    limit: Array  # the largest departure that counts in full, over the usual one

    @classmethod
    def at(cls, u: Array, periods: tuple[float, ...]) -> "Smoothers":
        """The models at the points `u` of the unit cube.

        Rates are per cycle, to suit any time step.
        """
        short, count = periods[0], len(periods)
        level = between(0.02 / periods[-1], min(0.6, 4 / short), u[0])
        lives = [between(1, short, u[1]), short * between(0.5, 5, u[2])]
        keeps = np.exp(-1 / np.array([*lives, short * between(1, 100, u[3])]))
        sloped, slope = sometimes(1 / 2, u[4])
        gains = [
            between(0.1, 1, np.sqrt(u[5])),
            np.minimum(between(0.2, 16, u[6]) / short, 0.7),
            sloped * between(0.01, 0.5, slope) * level * np.maximum(level, 1 - keeps[_SLOPE]),
        ]
        seasonal = np.array([between(0.01, 0.8, u[7:9]), between(0.04, 0.9, u[9:11])][:count])
        shrinkage = np.array([0 * u[11:13], between(0.1, 100, u[11:13])][:count])
        return cls(level, np.array(gains), keeps, seasonal, shrinkage, between(1.5, 12, u[13]))


class Posed(NamedTuple):
    z: Array
    rows: Array  # (periods, times): the row of each time's season among those of all profiles
    visits: Array  # (periods, times of z): how often that season has been seen, with this time
    profiles: Array  # (rows, 2): those of the first cycle, as the mean nearby and the rest
    first: Array  # for each row, its period and how often the first cycle saw it
    level: float
    start: int  # the length of the first cycle
    reach: int  # as `nearby` gives it


def pose(z: Array, clock: Array, periods: tuple[float, ...]) -> Posed:
    """`z` begins with an observed value, and `clock` may go on beyond it."""
    start, seen, reach = round(periods[-1]), ~np.isnan(z), nearby(periods)
    level = float(z[:start][seen[:start]].mean())
    rest, offset = np.nan_to_num(z[:start] - level), 0
    rows, visits, profiles, first = [], [], [], []
    for which, period in enumerate(periods):
        seasons, size = seasons_on_clock(clock, period), round(period)
        counts = np.bincount(early := seasons[:start], seen[:start], size)
        means = np.bincount(early, rest, size) / counts.clip(1)
        rest = rest - means[early] * seen[:start]
        near = np.mean([np.roll(means, shift) for shift in range(-reach, reach + 1)], axis=0)
        rows.append(seasons + offset)
        offset += size
        profiles.append(np.column_stack([near, means - near]))
        first.append(np.column_stack([np.full(size, which), counts]).astype(int))
        visits.append(_running_counts(seasons[: len(z)], seen))
    parts = np.array(rows), np.array(visits), np.vstack(profiles), np.vstack(first)
    return Posed(np.ascontiguousarray(z), *parts, level, start, reach)


def _running_counts(seasons: Array, seen: Array) -> Array:
    order, counts = np.argsort(seasons, kind="stable"), np.empty(len(seen))
    sums = np.r_[0, seen[order].cumsum()]
    counts[order] = sums[1:] - sums[np.searchsorted(seasons[order], seasons[order])]
    return counts


def nearby(periods: tuple[float, ...]) -> int:
    """How many seasons on each side are neighbours: an hour and a half, if the cycle is a day."""
    return round(periods[0] / 16) or 3


def predict(models: Smoothers, posed: Posed, origins: Array, horizons: Array) -> Array:
    """The forecasts, (horizons, origins, models), from rising origins after the first cycle.
    Those for times beyond the clock are zero.
    """
    fading, keep = models.keeps[:, None] ** horizons[:, None], models.keeps[_SLOPE]
    fading[_SLOPE] = keep * (1 - fading[_SLOPE]) / (1 - keep)
    out = np.zeros((len(horizons), len(origins), len(keep)))
    room = aligned(len(posed.profiles), WIDTH), aligned(2 * posed.reach + 1, WIDTH)
    _smooth(models, posed, origins, horizons, fading, *room, out)
    return out


@inline
def _clipped(value: Any, most: Any) -> Any:
    return larger(0.0 - larger(0.0 - value, 0.0 - most), 0.0 - most)


@routine
def _smooth(
    models: Smoothers,
    data: Posed,
    origins: Array,
    horizons: Array,
    fading: Array,
    profiles: Array,
    recent: Array,
    out: Array,
) -> None:
    """A season is revised once the departures on both sides of it are in the ring `recent`."""
    z, rows, width = data.z, data.rows, recent.shape[0]
    for g in range(0, models.level.size, WIDTH):
        for row in range(profiles.shape[0]):
            p, count, value = data.first[row, 0], data.first[row, 1], splat(0.0)
            for part in range(2):
                doubt = load(models.shrinkage, (p, part, g)) + max(count, 1)
                value += data.profiles[row, part] * count / doubt
            store(profiles, (row, 0), value)
        for k in range(width):
            store(recent, (k, 0), 0.0)
        level, gain, seen, origin = splat(data.level), load(models.level, g), 0, 0
        quick = slow = slope = usual = previous = total = splat(0.0)
        for t in range(data.start, z.size):
            quick *= load(models.keeps, (_QUICK, g))
            slow *= load(models.keeps, (_SLOW, g))
            slope *= load(models.keeps, (_SLOPE, g))
            level += slope
            e = quick + slow
            if z[t] == z[t]:
                e, seen = z[t] - level, seen + 1
                for p in range(rows.shape[0]):
                    e -= load(profiles, (rows[p, t], 0))
                error = e - slow - quick
                e = slow + quick + _clipped(error, larger(_GROSS * usual, previous))
                previous = larger(error, 0.0 - error)
                slow += load(models.gains, (_SLOW, g)) * (e - slow)
                quick += load(models.gains, (_QUICK, g)) * (e - slow - quick)
                usual += (larger(e, 0.0 - e) - usual) * (1 / min(seen, data.start))
                e = _clipped(e, load(models.limit, g) * usual)
                level += gain * e
                slope += load(models.gains, (_SLOPE, g)) * e
                e -= gain * e
            total += e - load(recent, (t % width, 0))
            store(recent, (t % width, 0), e)
            middle = t - width // 2
            if middle >= data.start and z[middle] == z[middle]:
                left = total * (1 / width)
                rest = load(recent, (middle % width, 0)) - left
                for p in range(rows.shape[0]):
                    count, row = data.visits[p, middle], rows[p, middle]
                    broad = 1.0 / (count + load(models.shrinkage, (p, 0, g)))
                    broad = larger(broad, load(models.seasonal, (p, 0, g))) * left
                    fine = 1.0 / (count + load(models.shrinkage, (p, 1, g)))
                    fine = larger(fine, load(models.seasonal, (p, 1, g))) * rest
                    store(profiles, (row, 0), load(profiles, (row, 0)) + broad + fine)
                    left, rest = left - broad, rest - fine
            if origin < origins.size and origins[origin] == t:
                for i in range(horizons.size):
                    if t + horizons[i] < rows.shape[1]:
                        value = level + quick * load(fading, (_QUICK, i, g))
                        value += slow * load(fading, (_SLOW, i, g))
                        value += slope * load(fading, (_SLOPE, i, g))
                        for p in range(rows.shape[0]):
                            value += load(profiles, (rows[p, t + horizons[i]], 0))
                        store(out, (i, origin, g), value)
                origin += 1
