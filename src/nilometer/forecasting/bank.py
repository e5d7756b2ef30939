"""A bank of Kalman filters: one series under many models, eight at a time in the vector lanes.

All the models have the same loadings and a diagonal transition::

    y_t = Z_t α_t + ε_t,    α_{t+1} = diag(T₀, T₁, 1, …, 1) α_t + η_t

The disturbances are independent, but for those of states 0 and 2. So a step costs one pass over the
lower triangle of P. Variances are in units of a common scale, which the caller estimates.

A filter may be robust, in the manner of Masreliez and Martin (1977): it then raises the variance of
an observation whose error is more than a few times the size of the recent ones, or more
while those are few. A second such error in a row is taken as it is, since the level has then
probably moved.
"""

from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.compile import inline, routine
from nilometer.numerics.elementary import log
from nilometer.numerics.lanes import WIDTH, aligned, larger, load, splat, store

# The discount factor per step for the weight of past errors.
_MEMORY = 0.97
# The rows of the kernel's workspace hold a, and K and M = P z of the step before, and the new M.
A, K, M, N = range(4)


class Bank(NamedTuple):
    """The models, along the last axis of each array. Their number is a multiple of eight."""

    T: Array  # (2, models)
    Q: Array  # (states, models): the variances of the disturbances
    Q02: Array  # the covariance of disturbances 0 and 2
    H: Array
    P1: Array  # (states, models): the variances of the first state, whose mean is zero
    limit: Array  # the squared standardised error beyond which an observation loses weight


class Run(NamedTuple):
    """One-step predictions, (times, models), and the state that follows the last time."""

    mean: Array
    F: Array
    raised: Array  # F as the update used it
    a: Array  # (states, models)
    P: Array  # (entries of the lower triangle by rows, models)


def first_value(y: Array) -> int:
    """The first row that is not missing, or zero if there is none."""
    return int(np.isnan(y).argmin())


def run(bank: Bank, y: Array, Z: Array, after: Run | None = None) -> Run:
    """Filter `y`, from the start or on from the end of another run."""
    return _run(bank, y, Z, after, np.empty(0, int))[0]


def predict(bank: Bank, y: Array, Z: Array, origins: Array, horizons: Array, p: Array) -> Array:
    """The forecasts from rising origins, (horizons, origins), averaged over the models with the
    weights `p`. Those for times beyond `Z` mean nothing.
    """
    states = _run(bank, y, Z, None, origins)[1]
    means = np.tile(states @ p, (len(horizons), 1, 1))
    fading = bank.T[:, None] ** (horizons[:, None] - 1) * p
    means[:, :, :2] = np.einsum("oig,ihg->hoi", states[:, :2], fading)
    return (means * Z[np.minimum(origins + horizons[:, None], len(Z) - 1)]).sum(axis=2)


def _run(bank: Bank, y: Array, Z: Array, after: Run | None, origins: Array) -> tuple[Run, Array]:
    """The run, and the states that follow the origins, (origins, states, models)."""
    (n, m), count = Z.shape, len(bank.H)
    if after is None:
        a, P = np.zeros((m, count)), np.zeros((m * (m + 1) // 2, count))
        P[np.arange(m) * (np.arange(m) + 3) // 2] = bank.P1
    else:
        a, P = after.a.copy(), after.P.copy()
    mean, F, raised = np.empty((3, n, count))
    found, states = Run(mean, F, raised, a, P), np.empty((len(origins), m, count))
    # The prior is that of the first value, so the empty rows before it are not filtered.
    first = first_value(y) if after is None and n else 0
    early = int(np.searchsorted(origins, first))
    mean[:first], states[:early] = 0.0, 0.0
    F[:first] = raised[:first] = Z[:first] ** 2 @ bank.P1 + bank.H
    rest = Run(mean[first:], F[first:], raised[first:], a, P)
    work = aligned(1, len(P) * WIDTH)[0], aligned(4, m * WIDTH)
    _filter(bank, y[first:], Z[first:], rest, origins[early:] - first, states[early:], *work)
    return found, states


@inline
def _sweep(P: Array, work: Array, z: Array) -> None:
    """Subtract K M' from P, and multiply it by the loadings. Two rows go at once, since they share
    what they read and write of `work`.
    """
    odd = z.size % 2
    if odd:
        p = load(P, 0) - load(work, (K, 0)) * load(work, (M, 0))
        store(P, 0, p)
        store(work, (N, 0), p * z[0])
    for i in range(odd, z.size, 2):
        at, upper, lower = (
            i * WIDTH,
            P[i * (i + 1) // 2 * WIDTH :],
            P[(i + 1) * (i + 2) // 2 * WIDTH :],
        )
        gain, next_gain = load(work, (K, at)), load(work, (K, at + WIDTH))
        own, next_own, inner, next_inner = z[i], z[i + 1], splat(0.0), splat(0.0)
        for j in range(i):
            k = j * WIDTH
            column = load(work, (M, k))
            p, q = load(upper, k) - gain * column, load(lower, k) - next_gain * column
            store(upper, k, p)
            store(lower, k, q)
            inner += p * z[j]
            next_inner += q * z[j]
            store(work, (N, k), load(work, (N, k)) + p * own + q * next_own)
        p = load(upper, at) - gain * load(work, (M, at))
        q = load(lower, at) - next_gain * load(work, (M, at))
        r = load(lower, at + WIDTH) - next_gain * load(work, (M, at + WIDTH))
        store(upper, at, p)
        store(lower, at, q)
        store(lower, at + WIDTH, r)
        store(work, (N, at), inner + p * own + q * next_own)
        store(work, (N, at + WIDTH), next_inner + q * own + r * next_own)


@routine
def _filter(
    bank: Bank, y: Array, Z: Array, out: Run, origins: Array, states: Array, P: Array, work: Array
) -> None:
    n, m = Z.shape
    for g in range(0, bank.H.size, WIDTH):
        for k in range(out.P.shape[0]):
            store(P, k * WIDTH, load(out.P, (k, g)))
        for i in range(m):
            store(work, (A, i * WIDTH), load(out.a, (i, g)))
            store(work, (K, i * WIDTH), 0.0)
        squares, previous, weight, seen, origin = splat(1e-30), splat(0.0), 0.0, 0, 0
        for t in range(n + 1):
            _sweep(P, work, Z[min(t, n - 1)])
            if t == n:
                break
            mean, F = splat(0.0), load(bank.H, g)
            for i in range(m):
                mean += load(work, (A, i * WIDTH)) * Z[t, i]
                F += load(work, (N, i * WIDTH)) * Z[t, i]
            store(out.mean, (t, g), mean)
            store(out.F, (t, g), F)
            v, inverse = splat(0.0), splat(0.0)
            if y[t] == y[t]:
                v, seen = y[t] - mean, seen + 1
                square = v * v / F
                if seen > m + 4:  # The earlier errors say little about the scale.
                    x = load(bank.limit, g) / weight
                    # Widen the threshold to the t quantile with the same tail probability.
                    usual = squares * x * (1.0 + x * (0.5 + x / 6.0))
                    F = larger(F, v * v / larger(usual, previous))
                previous = square
                inverse = 1.0 / F
                squares = squares * _MEMORY + v * v * inverse
                weight = weight * _MEMORY + (seen > 1)
            store(out.raised, (t, g), F)
            for i in range(m):
                decay = load(bank.T, (i, g)) if i < 2 else splat(1.0)
                column, k = load(work, (N, i * WIDTH)) * decay, i * (i + 1) // 2
                store(
                    work, (A, i * WIDTH), load(work, (A, i * WIDTH)) * decay + column * inverse * v
                )
                store(work, (M, i * WIDTH), column)
                store(work, (K, i * WIDTH), column * inverse)
                for j in range(min(i + 1, 2)):
                    store(
                        P, (k + j) * WIDTH, load(P, (k + j) * WIDTH) * load(bank.T, (j, g)) * decay
                    )
                store(P, (k + i) * WIDTH, load(P, (k + i) * WIDTH) + load(bank.Q, (i, g)))
            store(P, 3 * WIDTH, load(P, 3 * WIDTH) + load(bank.Q02, g))
            if origin < origins.size and origins[origin] == t:
                for i in range(m):
                    store(states, (origin, i, g), load(work, (A, i * WIDTH)))
                origin += 1
        for k in range(out.P.shape[0]):
            store(out.P, (k, g), load(P, k * WIDTH))
        for i in range(m):
            store(out.a, (i, g), load(work, (A, i * WIDTH)))


def log_likelihoods(found: Run, y: Array, times: Array, weights: Array, heavy: bool) -> Array:
    """For each model, a weighted sum over `times`, up to a constant and with the scale concentrated
    out. The errors are normal or, if `heavy`, Student's t with three degrees of freedom.
    """
    sums, scale = np.zeros((2, found.F.shape[1]))
    _add_terms(found, y, times, weights / weights.sum(), heavy, scale, sums)
    return -0.5 * weights.sum() * (sums + np.log(scale))


@routine
def _add_terms(
    found: Run, y: Array, times: Array, weights: Array, heavy: bool, scale: Array, sums: Array
) -> None:
    """The scale is the mean square, and then under heavy tails two steps of EM from that."""
    for step in range(3 if heavy else 1):
        for k in range(times.size):
            t = times[k]
            for g in range(0, sums.size, WIDTH):
                v = y[t] - load(found.mean, (t, g))
                square = v * v / load(found.F, (t, g))
                if step:
                    square = 4.0 * square / (3.0 + square / load(scale, g))
                store(sums, g, load(sums, g) + weights[k] * square)
        for g in range(0, sums.size, WIDTH):
            store(scale, g, load(sums, g) + 1e-30)
            store(sums, g, 0.0)
    for k in range(times.size):
        mean, F, value, weight = found.mean[times[k]], found.F[times[k]], y[times[k]], weights[k]
        for g in range(sums.size):
            tail = 1.0 + heavy * (value - mean[g]) ** 2 / (3.0 * scale[g] * F[g])
            sums[g] += weight * log(F[g] * (tail * tail) ** 2)


def error_covariance(bank: Bank, past: Run, Z: Array, weights: Array) -> Array:
    """The covariance over time of the errors of the forecasts after `past`, summed over the models
    with these weights.
    """
    (steps, m), lags = Z.shape, np.arange(2 * len(Z))
    P, (rows, columns) = np.empty((len(weights), m, m)), np.tril_indices(m)
    P[:, rows, columns] = P[:, columns, rows] = past.P.T
    powers = bank.T[:, :, None] ** lags
    A = np.tile(Z, (len(weights), 1, 1))
    A[:, :, :2] *= powers[:, :, :steps].transpose(1, 2, 0)
    cov = np.tensordot(A @ P * weights[:, None, None], A, ((0, 2), (0, 2)))

    i, j = lags[:steps, None], lags[:steps]
    both = np.minimum(i, j)
    cov += (Z[:, 2:] * (bank.Q[2:] @ weights)) @ Z[:, 2:].T * both
    stationary = np.einsum("kg,kgl->l", weights * bank.Q[:2] / (1 - bank.T**2), powers)
    cov += stationary[abs(i - j)] - stationary[i + j]
    shared = (weights * bank.Q02 / (1 - bank.T[0])) @ powers[0]
    cov += shared[0] + shared[abs(i - j)] - shared[i] - shared[j]
    return cov + bank.H @ weights * np.eye(steps)
