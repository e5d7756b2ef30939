"""Sequential quasi-Monte Carlo (Gerber and Chopin, 2015): ordered particles, and even shocks.

The particles are put in order along a Hilbert curve and resampled by an even grid, so that
neighbours in the order have ancestors that are close. The j-th then gets the j-th point of a
scrambled Sobol' sequence as its shocks. Each point is uniform by itself, so the likelihood stays
unbiased, whatever the order.

The error that is left comes mostly from the few particles in the tails, which must explain an
outlier. With one state the tails are the ends of the order. There the grid is made finer, and the
offspring are weighted by its spacing, as in stratified sampling with unequal strata.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.particle.resampling import tapered_strata
from nilometer.numerics.compile import inline, routine
from nilometer.numerics.elementary import from_bits, log_of_normal, polynomial, to_bits
from nilometer.numerics.lanes import aligned
from nilometer.numerics.random import Key, substream, uniform

# A point is a binary fraction of this many digits, which are those of a double between 1 and 2.
_DIGITS = 52
_ALL_DIGITS, _ONE = (1 << _DIGITS) - 1, 0x3FF << _DIGITS
# The largest number of states by which the particles are ordered.
_MOST_AXES = 10
# The centre and spread of a state are estimated from about this many particles.
_SAMPLE = 64
# The strata are narrowed over a share 1 / _RAMPS of them at either end.
_RAMPS = 4

# Acklam's rational approximations of the normal quantile, whose relative error is 1.2e-9.
_TAIL_POINTS = int(0.02425 * 2**_DIGITS)
_CENTRE_ABOVE = (
    *(-3.969683028665376e01, 2.209460984245205e02, -2.759285104469687e02),
    *(1.383577518672690e02, -3.066479806614716e01, 2.506628277459239e00),
)
_CENTRE_BELOW = (
    *(-5.447609879822406e01, 1.615858368580409e02, -1.556989798598866e02),
    *(6.680131188771972e01, -1.328068155288572e01, 1.0),
)
_TAIL_ABOVE = (
    *(-7.784894002430293e-03, -3.223964580411365e-01, -2.400758277161838e00),
    *(-2.549732539343734e00, 4.374664141464968e00, 2.938163982698783e00),
)
_TAIL_BELOW = (
    *(7.784695709041462e-03, 3.224671290700398e-01, 2.445134137142996e00),
    *(3.754408661907416e00, 1.0),
)


class Quasi(NamedTuple):
    """Working arrays. Those of a filter with independent draws are empty."""

    directions: Array  # (shocks, binary digits of the count): Sobol's direction numbers
    points: Array
    axes: Array  # (states, particles): the cell of each particle along each state
    cells: Array  # its cell along the curve
    counts: Array  # of the particles in each cell
    order: Array
    weights: Array  # in that order
    ramp: int  # the number of narrowed strata at either end, or zero
    strata: Array  # the logs of their widths


@lru_cache(maxsize=32)
def _directions(shocks: int, digits: int) -> Array:
    if shocks <= 1:  # van der Corput's sequence, which spares a slow import
        fractions = np.tile(0.5 ** np.arange(1, digits + 1), (shocks, 1))
    else:
        from scipy.stats import qmc

        # In Gray code order, point 2^k − 1 is the k-th direction number.
        points = qmc.Sobol(shocks, scramble=False).random_base2(digits)
        fractions = points[2 ** np.arange(1, digits + 1) - 1].T
    return np.ascontiguousarray(fractions * 2.0**_DIGITS).astype(np.int64)


def quasi_for(states: int, shocks: int, count: int, always_resamples: bool = False) -> Quasi:
    """Allocate the working arrays.

    The strata are unequal only for one state that is resampled at every step, since their uneven
    weights would trigger adaptive resampling.
    """
    ramp = count // _RAMPS if states == 1 and always_resamples else 0
    digits = max(count - 1, 0).bit_length()
    whole = np.empty((min(states, _MOST_AXES) + 2, count), np.uint32)
    return Quasi(
        _directions(shocks, digits),
        np.empty(count + 2 * digits, np.int64),
        whole[2:],
        whole[0],
        np.empty(2 ** (digits + (states > 1)), np.uint32),
        whole[1],
        aligned(1, count)[0],
        ramp,
        np.log(tapered_strata(count, ramp)) if ramp else np.empty(0),
    )


INDEPENDENT = quasi_for(0, 0, 0)


@inline
def _centred(point: int) -> float:
    """The middle of the point's cell, less a half."""
    return from_bits(point | _ONE) - 1.5 + 2.0**-53


@routine
def normal_quantiles(points: Array, spare: Array, out: Array) -> None:
    """Normal quantiles of the points.

    Those in the tails are gathered first, since the formula for the tails is far slower.
    """
    far = np.int64(0)
    for j in range(out.size):
        q = _centred(points[j])
        out[j] = q * polynomial(q * q, _CENTRE_ABOVE) / polynomial(q * q, _CENTRE_BELOW)
    for j in range(out.size):
        spare[np.uint64(far)] = j
        far += int(np.uint64(points[j] - _TAIL_POINTS) > np.uint64(_ALL_DIGITS - 2 * _TAIL_POINTS))
    for k in range(far):
        q = _centred(points[spare[k]])
        root = math.sqrt(-2.0 * log_of_normal(0.5 - abs(q), 0.0))
        size = polynomial(root, _TAIL_ABOVE) / polynomial(root, _TAIL_BELOW)
        out[spare[k]] = math.copysign(size, q)


@inline
def _random_digits(key: Key, position: int) -> int:
    return to_bits(1.0 + uniform(key, position)) & _ALL_DIGITS


@routine
def fill_shocks(key: Key, quasi: Quasi, noise: Array) -> None:
    """Normals from Sobol' points, under Matoušek's (1998) linear scrambling and a shift."""
    count, digits = noise.shape[1], quasi.directions.shape[1]
    points, columns = quasi.points, quasi.points[count:]
    for i in range(noise.shape[0]):
        stream, row = substream(key, i), noise[i]
        for b in range(digits):
            columns[b] = (_random_digits(stream, b) | (1 << (_DIGITS - 1))) >> b
        points[0] = _random_digits(stream, digits)
        for k in range(digits):
            direction, scrambled, done = quasi.directions[i, k], 0, 1 << k
            for b in range(k + 1):
                scrambled ^= columns[b] * ((direction >> (_DIGITS - 1 - b)) & 1)
            later = points[done:]
            for j in range(min(done, count - done)):
                later[j] = points[j] ^ scrambled
        normal_quantiles(points, quasi.cells, row)


def quasi_normals(key: Key, rows: int, count: int) -> Array:
    noise = np.empty((rows, count))
    fill_shocks(key, quasi_for(0, rows, count), noise)
    return noise


@routine
def _place(x: Array, cells: int, out: Array) -> bool:
    """Assign each value to one of `cells` cells, robustly to outliers. False if all are equal."""
    stride, centre, spread = max(x.size // _SAMPLE, 1) | 1, 0.0, 0.0
    taken = (x.size + stride - 1) // stride
    for j in range(taken):
        centre += x[j * stride] - x[0]
    centre = x[0] + centre / taken
    for j in range(taken):
        spread += abs(x[j * stride] - centre)
    spread, half = 2 * spread / taken, 0.5 * cells
    for j in range(x.size):
        place = half + half * (x[j] - centre) / (spread + abs(x[j] - centre))
        out[j] = np.int32(min(place, cells - 1.0) if place > 0.0 else 0.0)
    return spread > 0.0


@routine
def hilbert_cells(axes: Array, bits: int, digits: int, out: Array) -> None:
    """The first `digits` binary digits of the distance along the Hilbert curve, for coordinates
    of `bits` digits, which are used up (Skilling, 2004)."""
    m, first = len(axes), axes[0]
    for level in range(bits - 1, 0, -1):
        bit, lower = np.uint32(1 << level), np.uint32((1 << level) - 1)
        for j in range(out.size):
            first[j] ^= lower if first[j] & bit else np.uint32(0)
        for i in range(1, m):
            row = axes[i]
            for j in range(out.size):
                swapped = np.uint32(0) if row[j] & bit else np.uint32((first[j] ^ row[j]) & lower)
                first[j] ^= lower if row[j] & bit else swapped
                row[j] ^= swapped
    for j in range(out.size):
        out[j] = 0
    for k in range(digits):  # the digits in turn are a Gray code, which is decoded on the way
        row, level = axes[k % m], bits - 1 - k // m
        for j in range(out.size):
            out[j] = (out[j] << 1) | ((out[j] ^ (row[j] >> level)) & 1)


@routine
def arrange(x: Array, quasi: Quasi) -> None:
    """Set `quasi.order` by a counting sort. A cell holds about one particle."""
    axes, cells, counts, order = quasi.axes, quasi.cells, quasi.counts, quasi.order
    if len(axes) == 1:
        _place(x[0], counts.size, cells)
    else:
        digits, used = quasi.directions.shape[1] + 1, 0
        for i in range(len(axes)):
            used += _place(x[i], counts.size, axes[used])
        used = max(used, 1)
        bits = (digits + used - 1) // used
        for i in range(used):
            row = axes[i]
            for j in range(row.size):
                row[j] >>= digits - bits
        hilbert_cells(axes[:used], bits, digits, cells)
    for k in range(counts.size):
        counts[k] = 0
    for j in range(cells.size):
        counts[cells[j]] += 1
    before = np.uint32(0)
    for k in range(counts.size):
        before, counts[k] = np.uint32(before + counts[k]), before
    for j in range(cells.size):
        place = counts[cells[j]]
        order[place], counts[cells[j]] = j, place + 1
