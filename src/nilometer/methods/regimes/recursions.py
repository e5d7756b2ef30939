"""The recursions of a hidden Markov chain: Baum et al. (1970), Hamilton (1989), Kim (1994).

They take the log density of each observation under each state, zero for a missing one, so they
serve any model whose state takes finitely many values. Probabilities are rescaled as they go.
Each recursion can be run on one stretch of time after another.

Rows are worked on in whole lanes, in a copy with room at its end. What a lane reads past its row
meets a zero, and what it writes there is overwritten by the next row.
"""

import math

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.regimes import few
from nilometer.methods.regimes.chain import Tiles, times_tile
from nilometer.methods.regimes.few import FEW
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, kernel, routine
from nilometer.numerics.elementary import exp, log
from nilometer.numerics.lanes import WIDTH, aligned, larger, largest, load, splat, store, total
from nilometer.numerics.random import Key, substream, uniform

# This many numbers are worked on at a time, which keeps them in the fastest cache.
_BLOCK = 1024
# A step whose scaled likelihood is below this is done again in logs.
_FAINT = 1e-20
# The smoother divides by predicted probabilities, so scale them by 2¹⁰⁰ to avoid underflow.
_LIFT = 2.0**100
_FLOOR = 1e-300


@routine
def _copy(source: Array, target: Array, count: int, scale: float) -> None:
    for k in range(count):
        target[k] = scale * source[k]


@inline
def _lower(logs: Array, size: int, count: int, shifts: Array, out: Array) -> None:
    """Subtract from each row its largest entry, and store that entry in `shifts`."""
    last = (count - 1) * WIDTH
    for j in range(WIDTH):
        out[j] = 0.0 if last + j < size else -np.inf
    beyond = load(out, 0)
    for t in range(shifts.size):
        tops = larger(splat(-np.inf), load(logs, t * size + last) + beyond)
        for b in range(count - 1):
            tops = larger(tops, load(logs, t * size + b * WIDTH))
        shifts[t] = top = largest(tops)
        for b in range(count):
            store(out, t * size + b * WIDTH, load(logs, t * size + b * WIDTH) - top)


@routine
def _exponentiate(values: Array) -> None:
    """An infinite or undefined row becomes zeros, and is then dealt with in logs."""
    for k in range(values.size):
        values[k] = exp(values[k]) if values[k] > -700.0 else 0.0


@routine
def _weigh_in_logs(log_density: Array, predicted: Array, joint: Array) -> tuple[float, float]:
    """Fill `joint` with predicted × density, divided by its largest entry.

    Give the sum of `joint` and the log of that entry.
    """
    short_loops()
    shift, mass = -np.inf, 0.0
    for j in range(log_density.size):
        joint[j] = math.log(predicted[j]) + log_density[j] if predicted[j] > 0.0 else -np.inf
        shift = joint[j] if joint[j] > shift else shift
    for j in range(log_density.size):
        joint[j] = math.exp(joint[j] - shift) if shift > -np.inf else predicted[j]
        mass += joint[j]
    return mass, shift


@inline
def _filter_block(ahead: Tiles, log_density: Array, shifts: Array, room: Array) -> None:
    """The log densities in `rows` become filtered probabilities, and `prior` moves on."""
    prior, joint, rows, density, masses = room[0], room[1], room[2], room[3], room[4]
    size, count, scale = log_density.shape[1], ahead.starts.size - 1, 1.0
    _lower(rows, size, count, shifts, density)
    _exponentiate(density[: shifts.size * size])
    store(density, shifts.size * size, 0.0)
    for t in range(shifts.size):
        sums = splat(0.0)
        for b in range(count):
            part = load(prior, b * WIDTH) * load(density, t * size + b * WIDTH)
            store(joint, b * WIDTH, part)
            sums = sums + part if b else part
        mass = total(sums)
        masses[t] = scale * mass
        # `prior` is rescaled only now and then, so that the next step need not wait for a division.
        if not _FAINT < mass < 1 / _FAINT:
            if not masses[t] > _FAINT:
                mass, shifts[t] = _weigh_in_logs(log_density[t], prior, joint)
                mass = mass if mass != 0.0 else 1.0
                masses[t] = scale * mass
            for b in range(count):
                store(joint, b * WIDTH, load(joint, b * WIDTH) / mass)
            mass = 1.0
        scale = 1.0 / mass
        for b in range(count):
            store(prior, b * WIDTH, times_tile(joint, ahead, b))
            store(rows, t * size + b * WIDTH, scale * load(joint, b * WIDTH))
    for b in range(count):
        store(prior, b * WIDTH, scale * load(prior, b * WIDTH))


@inline
def _filter_few(ahead: Tiles, log_density: Array, shifts: Array, room: Array, out: Array) -> None:
    """`_filter_block` for up to four states.

    The filtered probabilities go to `out`, if it has rows.
    """
    prior, joint, density, masses = room[0], room[1], room[3], room[4]
    size, scale = log_density.shape[1], 1.0
    for t in range(shifts.size):
        a, b, c, d = few.read(log_density[t], size, -np.inf)
        shifts[t] = top = max(max(a, b), max(c, d))
        few.write((a - top, b - top, c - top, d - top), density[np.uint64(FEW * t) :], FEW)
    _exponentiate(density[: FEW * shifts.size])
    matrix, p = few.columns_of(ahead, joint), few.read(prior, size, 0.0)
    for t in range(shifts.size):
        p_joint = few.paired(p, few.read(density[np.uint64(FEW * t) :], FEW, 0.0))
        mass = few.summed(p_joint)
        masses[t] = scale * mass
        if not _FAINT < mass < 1 / _FAINT:
            if not masses[t] > _FAINT:
                few.write(p, prior, size)
                mass, shifts[t] = _weigh_in_logs(log_density[t], prior, joint)
                mass, p_joint = mass if mass != 0.0 else 1.0, few.read(joint, size, 0.0)
                masses[t] = scale * mass
            mass, p_joint = 1.0, few.scaled(p_joint, 1.0 / mass)
        scale, p = 1.0 / mass, few.times(p_joint, matrix)
        if len(out):
            few.write(few.scaled(p_joint, scale), out[t], size)
    few.write(few.scaled(p, scale), prior, size)


@kernel
def forward(
    ahead: Tiles, log_density: Array, predicted: Array, terms: Array, filtered: Array
) -> float:
    """Filter through (n, K) log densities, and return their log-likelihood.

    `predicted` (K) comes in as the distribution of the first state and leaves as that of the state
    after the last. `terms` (n) gets each step's log-likelihood: −inf for an impossible observation,
    which is then passed over. `filtered` is (n, K), or (0, K) if not wanted, and may be
    `log_density` itself.
    """
    n, size = log_density.shape
    block = max(_BLOCK // max(size, FEW), 1)
    room = aligned(5, max(size, _BLOCK) + WIDTH)
    prior, rows, masses = room[0], room[2], room[4]
    _copy(predicted, prior, size, 1.0)
    loglik = 0.0
    for first in range(0, n, block):
        shifts, rest = terms[first : min(first + block, n)], log_density[first:]
        if size <= FEW:
            _filter_few(ahead, rest, shifts, room, filtered[first:])
        else:
            _copy(rest.ravel(), rows, shifts.size * size, 1.0)
            _filter_block(ahead, rest, shifts, room)
            if len(filtered):
                _copy(rows, filtered[first:].ravel(), shifts.size * size, 1.0)
        for t in range(shifts.size):
            shifts[t] += log(masses[t])
        subtotal = 0.0
        for t in range(shifts.size):
            subtotal += shifts[t]
        loglik += subtotal
    _copy(prior, predicted, size, 1.0)
    return loglik


@inline
def _smooth_block(ahead: Tiles, back: Tiles, size: int, room: Array, smoothed: Array) -> None:
    """The filtered probabilities in `rows` become smoothed, given the last row of `smoothed`."""
    rows, ratio, length, count = room[0], room[1], len(smoothed) - 1, ahead.starts.size - 1
    for t in range(length - 1, -1, -1):
        row = rows[np.uint64(t * size) :]
        for b in range(count):
            inverse = 1.0 / larger(splat(_FLOOR), times_tile(row, ahead, b))
            store(ratio, b * WIDTH, inverse * load(smoothed, (t + 1, b * WIDTH)))
        for b in range(count):
            store(smoothed, (t, b * WIDTH), load(row, b * WIDTH) * times_tile(ratio, back, b))
    # The sums are one but for rounding, so rescaling can wait until here.
    for t in range(length):
        sums = load(smoothed, (t, 0))
        for b in range(1, count):
            sums += load(smoothed, (t, b * WIDTH))
        scale = 1.0 / total(sums)
        for b in range(count):
            store(rows, t * size + b * WIDTH, scale * load(smoothed, (t, b * WIDTH)))


@inline
def _smooth_few(ahead: Tiles, room: Array, probabilities: Array) -> None:
    n, size = probabilities.shape
    matrix = few.columns_of(ahead, room)
    turned = few.transposed(matrix)
    later = few.read(probabilities[n - 1], size, 0.0)
    for t in range(n - 2, -1, -1):
        row = probabilities[np.uint64(t)]
        here = few.scaled(few.read(row, size, 0.0), _LIFT)
        a, b, c, d = few.times(here, matrix)
        inverse = 1 / max(a, _FLOOR), 1 / max(b, _FLOOR), 1 / max(c, _FLOOR), 1 / max(d, _FLOOR)
        later = few.paired(here, few.times(few.paired(later, inverse), turned))
        # The sum differs from one only by rounding, so it is rescaled only now and then.
        if t % 8 == 0:
            later = few.scaled(later, 1.0 / few.summed(later))
        a, b, c, d = later
        few.write((min(a, 1.0), min(b, 1.0), min(c, 1.0), min(d, 1.0)), row, size)


@kernel
def backward(ahead: Tiles, back: Tiles, probabilities: Array) -> None:
    """Turn (n, K) filtered probabilities into smoothed ones, in place.

    The last row counts as smoothed already, so stretches overlap by one row.
    """
    n, size = probabilities.shape
    if size <= FEW:
        _smooth_few(ahead, np.empty(FEW * FEW), probabilities)
        return
    block = max(_BLOCK // size, 1)
    room, smoothed = aligned(2, block * size + WIDTH), aligned(block + 1, size)
    for end in range(n - 1, 0, -block):
        length = min(block, end)
        stretch = probabilities[end - length : end].ravel()
        _copy(stretch, room[0], stretch.size, _LIFT)
        _copy(probabilities[end], smoothed[length], size, 1.0)
        _smooth_block(ahead, back, size, room, smoothed[: length + 1])
        _copy(room[0], stretch, stretch.size, 1.0)


@kernel
def sample_backward(
    ahead: Tiles, filtered: Array, key: Key, first: int, following: Array, paths: Array
) -> None:
    """Fill `paths` (draws, n) with states given all the data, from (n, K) filtered probabilities.

    `first` is the time of row 0. `following` (draws) comes in as the states after the last row,
    −1 at the end of the data, and leaves as those of row 0. Both hold int64.
    """
    short_loops()
    n, size = filtered.shape
    starts, rows, values = ahead
    sums, place = np.empty(size + WIDTH), np.empty(following.size, np.int64)
    heads = np.full(size + 1, -1)
    for t in range(n - 1, -1, -1):
        row, stream = filtered[t], substream(key, first + t)
        # Draws that are followed by the same state are linked, and share one table of sums.
        for d in range(following.size):
            place[d], heads[following[d] + 1] = heads[following[d] + 1], d
        for j in range(-1, size):
            d, heads[j + 1] = heads[j + 1], -1
            if d < 0:
                continue
            start = np.int64(starts[j // WIDTH]) if j >= 0 else 0
            length = np.int64(starts[j // WIDTH + 1]) - start if j >= 0 else size
            mass = 0.0
            for k in range(length):
                mass += row[rows[start + k]] * values[start + k, j % WIDTH] if j >= 0 else row[k]
                sums[k] = mass
            while d >= 0:
                k = _first_reaching(sums, length, uniform(stream, d) * mass)
                paths[d, t] = following[d] = np.int64(rows[start + k]) if j >= 0 else k
                d = place[d]


@inline
def _first_reaching(sums: Array, length: int, target: float) -> int:
    """The first of `length` rising sums that is positive and at least `target`."""
    low = 0
    while length > 1:
        half = length // 2
        below = sums[low + half - 1]
        low += half if (below < target) | (below == 0.0) else 0
        length -= half
    return low


@kernel
def viterbi(ahead: Tiles, log_density: Array, initial: Array) -> Array:
    """The likeliest path of states (Viterbi, 1967). Ties go to the lower state."""
    short_loops()
    n, size = log_density.shape
    starts, rows, values = ahead
    logs, score, best = np.empty(values.shape), np.empty(size), np.empty(size)
    for k in range(len(values)):
        for j in range(WIDTH):
            logs[k, j] = math.log(values[k, j])
    for j in range(size):
        score[j] = math.log(initial[j]) + log_density[0, j]
    origin, path = np.zeros((n, size), np.int32), np.zeros(n, np.int64)
    for t in range(1, n):
        top = -np.inf
        for j in range(size):
            found, source = -np.inf, np.int64(0)
            for k in range(starts[j // WIDTH], starts[j // WIDTH + 1]):
                trial = score[rows[k]] + logs[k, j % WIDTH]
                found, source = (trial, np.int64(rows[k])) if trial > found else (found, source)
            best[j], origin[t, j] = found + log_density[t, j], source
            top = max(top, best[j])
        for j in range(size):
            score[j] = best[j] - top
    for j in range(size):
        path[n - 1] = j if score[j] > score[path[n - 1]] else path[n - 1]
    for t in range(n - 1, 0, -1):
        path[t - 1] = origin[t, path[t]]
    return path
