"""A chain whose transition probabilities depend on covariates (Diebold, Lee and Weinbach, 1994).

`moves[t]` is the transition matrix from time t − 1 to t. The log odds of each move against staying
are linear in the covariates at t. The states are the histories of `switching.py`.
"""

import math

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine

# Log odds are clipped to this, so that no allowed transition gets probability zero by rounding.
_FARTHEST = 40.0


def moves_of(log_odds: Array, allowed: Array, covariates: Array) -> Array:
    """(n, K, K) from (K, K, c) coefficients and (n, c) covariates, whose first is a constant."""
    logs = (covariates @ log_odds.reshape(allowed.size, -1).T).clip(-_FARTHEST, _FARTHEST)
    odds = np.exp(logs).reshape(-1, *allowed.shape) * allowed
    return odds / (odds @ np.ones(len(allowed)))[..., None]


@routine
def forward(moves: Array, successors: Array, prior: Array, table: Array, terms: Array) -> None:
    """Turn the log densities in `table` into filtered probabilities. `prior` is overwritten."""
    short_loops()
    (n, size), count = table.shape, moves.shape[1]
    for t in range(n):
        shift, mass = -np.inf, 0.0
        for j in range(size):
            if prior[j] > 0 and table[t, j] > shift:
                shift = table[t, j]
        for j in range(size):
            weight = math.exp(min(table[t, j] - shift, 0.0)) if shift > -np.inf else 1.0
            table[t, j], prior[j] = prior[j] * weight, 0.0
            mass += table[t, j]
        terms[t] = shift + math.log(mass)
        for j in range(size):
            table[t, j] /= mass
            for s in range(count):
                move = moves[min(t + 1, n - 1), j * count // size, s]
                prior[successors[j, s]] += table[t, j] * move


@routine
def backward(moves: Array, successors: Array, predicted: Array, table: Array, pairs: Array) -> None:
    """Turn filtered probabilities into smoothed ones, and add those of each move to `pairs`."""
    short_loops()
    (n, size), count = table.shape, moves.shape[1]
    for t in range(n - 1, 0, -1):
        for j in range(size):
            before, total = j * count // size, 0.0
            for s in range(count):
                k = successors[j, s]
                share = table[t - 1, j] * moves[t, before, s] / max(predicted[t, k], 1e-300)
                pairs[t, before, s] += share * table[t, k]
                total += share * table[t, k]
            table[t - 1, j] = total


def _predecessors(size: int, count: int) -> tuple[Array, Array, Array]:
    """For each state: those that can precede it, their regimes, and its own regime."""
    group, states = size // count, np.arange(size)[:, None]
    before = states % group * count + np.arange(count)
    return before, before // group, states // group


def sample_backward(moves: Array, filtered: Array, draws: int, rng: np.random.Generator) -> Array:
    """(draws, n) paths of the state given all the data."""
    n, size = filtered.shape
    before, old, new = _predecessors(size, moves.shape[1])
    paths = np.empty((draws, n), np.int64)
    paths[:, -1] = rng.choice(size, draws, p=filtered[-1])
    for t in range(n - 1, 0, -1):
        sums = (filtered[t - 1, before] * moves[t, old, new]).cumsum(axis=1)[paths[:, t]]
        chosen = (sums < (1 - rng.random((draws, 1))) * sums[:, -1:]).sum(axis=1)
        paths[:, t - 1] = before[paths[:, t], chosen]
    return paths


@np.errstate(divide="ignore")
def viterbi(moves: Array, log_density: Array, prior: Array) -> Array:
    """The likeliest path of states."""
    n, size = log_density.shape
    before, old, new = _predecessors(size, moves.shape[1])
    score, origins = np.log(prior) + log_density[0], np.zeros((n, size), np.int64)
    for t in range(1, n):
        trials = score[before] + np.log(moves[t, old, new])
        origins[t] = before[np.arange(size), trials.argmax(axis=1)]
        score = trials.max(axis=1) + log_density[t]
    path = np.full(n, score.argmax())
    for t in range(n - 1, 0, -1):
        path[t - 1] = origins[t, path[t]]
    return path
