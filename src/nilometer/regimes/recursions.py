"""The recursions of a hidden Markov chain: Baum et al. (1970), Hamilton (1989), Kim (1994).

They take the log density of each observation under each state, zero for a missing one, so they
serve any model whose state takes finitely many values. Probabilities are rescaled at each step.
Each recursion can be run on one stretch of time after another.
"""

import math

import numpy as np

from nilometer.numerics.compile import inline, kernel, routine
from nilometer.numerics.elementary import exp, log
from nilometer.numerics.lanes import WIDTH, aligned, larger, largest, load, splat, store, total
from nilometer.numerics.random import Key, substream, uniform
from nilometer.regimes.chain import Tiles, times_tile

# Densities are exponentiated this many at a time, which keeps them in the fastest cache.
_BLOCK = 1024
# A step whose scaled likelihood is below this is done again in logs.
_FAINT = 1e-30
_FLOOR = 1e-300


@inline
def _highest(row: np.ndarray) -> float:
    top, whole = -np.inf, row.size // WIDTH * WIDTH
    if whole:
        tops = splat(top)
        for j in range(0, whole, WIDTH):
            tops = larger(tops, load(row, j))
        top = largest(tops)
    for j in range(whole, row.size):
        top = row[np.uint64(j)] if row[np.uint64(j)] > top else top
    return top


@routine
def _exponentiate(log_density: np.ndarray, shifts: np.ndarray, out: np.ndarray) -> None:
    """The densities, row after row, each over the largest of its row, whose log is the shift."""
    n, size = log_density.shape
    for t in range(n):
        row, target = log_density[t], out[t * size :]
        shifts[t] = top = _highest(row)
        for j in range(size):
            target[j] = row[j] - top
    for k in range(n * size):
        # An infinite or undefined row becomes zeros, and is then dealt with in logs.
        out[k] = exp(out[k]) if out[k] > -700.0 else 0.0


@routine
def _weigh_in_logs(
    log_density: np.ndarray, predicted: np.ndarray, joint: np.ndarray
) -> tuple[float, float]:
    """Fill `joint` with predicted × density over its largest; give its sum and that one's log."""
    shift, mass = -np.inf, 0.0
    for j in range(log_density.size):
        joint[j] = math.log(predicted[j]) + log_density[j] if predicted[j] > 0.0 else -np.inf
        shift = joint[j] if joint[j] > shift else shift
    for j in range(log_density.size):
        joint[j] = math.exp(joint[j] - shift) if shift > -np.inf else predicted[j]
        mass += joint[j]
    return mass, shift


@kernel
def forward(
    ahead: Tiles,
    log_density: np.ndarray,
    predicted: np.ndarray,
    terms: np.ndarray,
    filtered: np.ndarray,
) -> float:
    """Filter through (n, K) log densities, and return their log-likelihood.

    `predicted` (K) comes in as the distribution of the first state and leaves as that of the state
    after the last. `terms` (n) gets each step's log-likelihood: −inf for an impossible observation,
    which is then passed over. `filtered` is (n, K), or (0, K) if not wanted, and may be
    `log_density` itself.
    """
    n, size = log_density.shape
    count, block = ahead.starts.size - 1, max(_BLOCK // size, 1)
    vectors = aligned(2, size)
    prior, joint = vectors[0], vectors[1]
    # Lanes that reach past a row of `density` meet the zeros that pad `prior`.
    density, masses = np.zeros(block * size + WIDTH), np.empty(block)
    for j in range(size):
        prior[j] = predicted[j]
    loglik = 0.0
    for first in range(0, n, block):
        stretch, shifts = log_density[first : first + block], terms[first : first + block]
        _exponentiate(stretch, shifts, density)
        for t in range(len(stretch)):
            sums = splat(0.0)
            for j in range(0, size, WIDTH):
                part = load(prior, j) * load(density, t * size + j)
                store(joint, j, part)
                sums += part
            masses[t] = mass = total(sums)
            if not mass > _FAINT:
                mass, shifts[t] = _weigh_in_logs(stretch[t], prior, joint)
                masses[t] = mass = mass if mass != 0.0 else 1.0
            scale = 1.0 / mass
            for b in range(count):
                store(prior, b * WIDTH, scale * times_tile(joint, ahead, b))
            if len(filtered):
                row = filtered[first + t]
                for j in range(size):
                    row[j] = scale * joint[j]
        for t in range(len(stretch)):
            shifts[t] += log(masses[t])
        part_sum = 0.0
        for t in range(len(stretch)):
            part_sum += shifts[t]
        loglik += part_sum
    for j in range(size):
        predicted[j] = prior[j]
    return loglik


@kernel
def backward(ahead: Tiles, back: Tiles, probabilities: np.ndarray) -> None:
    """Turn (n, K) filtered probabilities into smoothed ones, in place.

    The last row counts as smoothed already, so stretches overlap by one row.
    """
    n, size = probabilities.shape
    count = ahead.starts.size - 1
    vectors = aligned(3, size)
    later, ratio, carried = vectors[0], vectors[1], vectors[2]
    for j in range(size):
        later[j] = probabilities[n - 1, j]
    for t in range(n - 2, -1, -1):
        row = probabilities[t]
        for b in range(count):
            store(ratio, b * WIDTH, larger(splat(_FLOOR), times_tile(row, ahead, b)))
        for j in range(size):
            ratio[j] = later[j] / ratio[j]
        sums = splat(0.0)
        for b in range(count):
            # Lanes that reach past the row meet zero columns, so they need only be readable.
            here = load(row, b * WIDTH) if (n - t) * size >= count * WIDTH else _tail(row, carried)
            part = here * times_tile(ratio, back, b)
            store(later, b * WIDTH, part)
            sums += part
        scale = 1.0 / total(sums)
        for j in range(size):
            row[j] = scale * later[j]
        if not 0.5 < scale < 2.0:
            for j in range(size):
                later[j] = row[j]


@inline
def _tail(row: np.ndarray, room: np.ndarray) -> np.ndarray:
    """A row of fewer than eight numbers as lanes, by way of the zeros in `room`."""
    for j in range(row.size):
        room[j] = row[j]
    return load(room, 0)


@kernel
def sample_backward(
    ahead: Tiles,
    filtered: np.ndarray,
    key: Key,
    first: int,
    following: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Fill `paths` (draws, n) with states given all the data, from (n, K) filtered probabilities.

    `first` is the time of row 0. `following` (draws) comes in as the states after the last row,
    −1 at the end of the data, and leaves as those of row 0. Both hold int64.
    """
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
def _first_reaching(sums: np.ndarray, length: int, target: float) -> int:
    """The first of `length` rising sums that is positive and at least `target`."""
    low = 0
    while length > 1:
        half = length // 2
        below = sums[low + half - 1]
        low += half if (below < target) | (below == 0.0) else 0
        length -= half
    return low


@kernel
def viterbi(ahead: Tiles, log_density: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """The likeliest path of states (Viterbi, 1967). Ties go to the lower state."""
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
