"""Four unbiased ways to resample: Douc, Cappé and Moulines (2005).

Each scheme finds, for every particle, how many offspring it and those before it have. Those counts
become ancestors by a scatter and a running maximum, with no branch that depends on the weights.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.data.observations import as_floats
from nilometer.methods.particle.running_maximum import SPAN, running_maximum
from nilometer.numerics.compact import long_loops
from nilometer.numerics.compile import inline, routine
from nilometer.numerics.elementary import log_of_normal
from nilometer.numerics.lanes import (
    WIDTH,
    aligned,
    last,
    load,
    running_total,
    splat,
    store,
    store_whole,
)
from nilometer.numerics.random import Key, key_from, uniform

SCHEMES = ("systematic", "stratified", "residual", "multinomial")
SYSTEMATIC, STRATIFIED, RESIDUAL, MULTINOMIAL = range(4)
# The marks are this many particles behind the sums, so that they need not wait for them.
_LAG = 32


class Workspace(NamedTuple):
    """Working arrays, padded to whole lanes with zero weights."""

    sums: Array
    points: Array
    ends: Array
    marks: Array  # all zero between calls
    ancestors: Array  # padded to whole vector lanes


def workspace_for(count: int) -> Workspace:
    sums, points = aligned(1, count)[0], aligned(1, count + 1)[0]
    # Rounding can take an end to count + 1.
    ends, marks, ancestors = aligned(3, ((count + 1) // SPAN + 1) * SPAN // 2).view(np.uint32)
    return Workspace(sums, points, ends[:count], marks, ancestors)


def scheme_code(scheme: str) -> int:
    if scheme not in SCHEMES:
        raise ValueError(f"resampling must be one of {', '.join(SCHEMES)}, not {scheme!r}")
    return SCHEMES.index(scheme)


@inline
def _cumulate(values: Array, out: Array) -> None:
    carried = splat(0.0)
    for j in range(0, out.size, WIDTH):
        part = running_total(load(values, j))
        store(out, j, carried + part)
        carried += last(part)


@inline
def _cell(place: float, last_cell: float) -> np.uint32:
    return np.uint32(np.int32(place if place < last_cell else last_cell))


@routine
def _multinomial(key: Key, count: int, room: Workspace) -> None:
    """Add to `ends` the counts of sorted uniforms, made from exponential spacings, below `sums`.

    Each count starts from a table of the uniforms in the cells below, so none waits for another.
    """
    sums, points, ends, marks, below = room
    if not count:
        return
    for k in range(points.size):
        points[k] = -log_of_normal(uniform(key, k), 0.0)
    _cumulate(points, points)
    whole, last_cell = sums[ends.size - 1], ends.size - 1.0
    scale, cells = whole / points[count], ends.size / whole
    for k in range(count):
        points[k] *= scale
        marks[_cell(points[k] * cells, last_cell) + np.uint32(1)] = k + 1
    points[count] = np.inf
    running_maximum(marks, below)
    for i in range(ends.size):
        j = np.uint64(below[_cell(sums[i] * cells, last_cell)])
        for _ in range(3):  # a cell seldom holds more, and a branch would be mispredicted
            j += np.uint64(points[j] < sums[i])
        while points[j] < sums[i]:
            j += np.uint64(1)
        ends[i] += j


def tapered_strata(count: int, ramp: int) -> Array:
    """The widths, with a mean of one, of strata that narrow over the `ramp` at either end."""
    middles = np.arange(count) + 0.5
    return np.minimum(np.minimum(middles, middles[::-1]), ramp) * count / (ramp * (count - ramp))


@inline
def _tapered_reach(share: float, count: int, ramp: int) -> float:
    """How many of the `tapered_strata` lie below this share of the weight, with the fraction."""
    # In units of which the k-th stratum from an end has 2k + 1, so that the first k have k².
    nearer = max(min(share, 1.0 - share), 0.0) * (2.0 * ramp * (count - ramp))
    k = min(np.floor(math.sqrt(nearer)), float(ramp))
    reach = k + (nearer - k * k) / min(2.0 * k + 1.0, 2.0 * ramp)
    return reach if share < 0.5 else count - reach


@routine
def _mark(ends: Array, marks: Array) -> None:
    long_loops()
    for i in range(ends.size - 1):
        marks[ends[i]] = i + 1


@routine
def choose_systematic(weights: Array, mass: float, shift: float, room: Workspace) -> None:
    """`choose` for the usual scheme, given the sum of the weights and a uniform number.

    With that sum known, one loop can write the marks while it adds up the later weights.
    """
    _, _, ends, marks, ancestors = room
    count, scale, carried = ends.size, ends.size / mass, splat(0.0)
    for j in range(0, weights.size, WIDTH):
        part = running_total(load(weights, j))
        store_whole(ends, j, (carried + part) * scale + shift)
        carried += last(part)
        if j >= _LAG:
            for k in range(WIDTH):
                marks[ends[np.uint64(j - _LAG + k)]] = j - _LAG + k + 1
    for i in range(max(weights.size - _LAG, 0), count - 1):
        marks[ends[i]] = i + 1
    # Rounding must not leave the last place to a particle of no weight.
    if ends[count - 1] < count:
        i = count - 1
        while weights[i] == 0.0:
            i -= 1
        marks[count - 1] = i
    running_maximum(marks, ancestors)


@routine
def choose(scheme: int, weights: Array, key: Key, room: Workspace, ramp: int) -> None:
    """Set `room.ancestors`, in rising order, for weights of any scale.

    With a `ramp`, the first two schemes draw from `tapered_strata`, whose widths are then the
    offspring's weights.
    """
    sums, _, ends, marks, ancestors = room
    count = ends.size
    _cumulate(weights, sums)
    # Rounding must not leave the last place to a particle of no weight.
    scale, top = count / sums[count - 1] * (1 + 1e-15), float(count)
    if ramp:
        for i in range(count):
            sums[i] = _tapered_reach(sums[i] * (scale / top), count, ramp)
        scale = 1.0
    if scheme == SYSTEMATIC:
        shift = uniform(key, 0)
        for i in range(count):
            ends[i] = np.int32(min(sums[i] * scale + shift, top))
    elif scheme == STRATIFIED:
        for i in range(count):
            reach = min(sums[i] * scale, top)
            whole = np.int32(reach)
            ends[i] = whole + (uniform(key, whole) < reach - whole)
    else:
        sure, rest = 0, 0.0
        for i in range(count):
            whole = np.int32(weights[i] * scale) if scheme == RESIDUAL else np.int32(0)
            sure, rest = sure + int(whole), rest + (weights[i] * scale - whole)
            ends[i], sums[i] = min(sure, count), rest
        _multinomial(key, max(count - sure, 0), room)
    _mark(ends, marks)
    running_maximum(marks, ancestors)


def resample(weights: Any, scheme: str = "systematic", seed: int = 0) -> Array:
    """Draw as many positions as there are weights, each as likely as its weight.

    Parameters
    ----------
    weights : array
        Weights of any scale, none of them negative.
    scheme : str
        "systematic", "stratified", "residual" or "multinomial".
    seed : int
        The seed of a random method. The same seed gives the same result.

    Returns
    -------
    ndarray
        The positions, in rising order.

    Examples
    --------
    >>> import nilometer as nm
    >>> nm.resample([0.0, 3.0, 0.0, 1.0])
    array([1, 1, 1, 3])
    """
    w = as_floats(weights, "weights")
    if w.ndim != 1 or not w.size:
        raise ValueError(f"weights must be a vector that is not empty, but have shape {w.shape}")
    if (bad := ~(np.isfinite(w) & (w >= 0))).any():
        where = bad.argmax()
        raise ValueError(f"weights must be finite and not negative, but [{where}] is {w[where]}")
    if not w.any():
        raise ValueError("weights must not all be zero")
    room, padded = workspace_for(w.size), aligned(1, w.size)[0]
    padded[: w.size] = w / w.max()
    choose(scheme_code(scheme), padded, key_from(seed), room, 0)
    return room.ancestors[: w.size].astype(np.int64)
