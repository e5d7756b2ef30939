"""The steps of the Kalman filter: Durbin and Koopman (2012), §6.4 and §5.7.

Given δ, the state has mean a + A δ and variance P. The columns of X hold A and then −a, which
obey one recursion.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.filters.covariance import (
    add_noise,
    combine,
    has_cancelled,
    has_converged,
    subtract_outer,
    transform,
    update,
)
from nilometer.methods.linear.filters.decorrelate import Rotated, empty_rotated, rotate
from nilometer.methods.linear.filters.diffuse import DiffuseFactor, absorb, rounding
from nilometer.methods.linear.filters.initialisation import Extremes
from nilometer.methods.linear.filters.scalar import add_log
from nilometer.methods.linear.status import (
    CANCELLED,
    LOG_F,
    OBSERVED,
    OVERFLOW,
    SQUARES,
    STILL_DIFFUSE,
    SUCCESS,
)
from nilometer.methods.linear.system import System, at, is_constant, state_noise
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import aligned, load, padded, store
from nilometer.numerics.matrices import (
    Sparse,
    compress,
    copy_block,
    copy_padded,
    empty_sparse,
    sparse_times,
    symmetrise,
)


class Stored(NamedTuple):
    """What the filter stores for each time. An array of length zero is not wanted."""

    errors: Array  # (n, 3, p): v, F or F∞, and 1 where the observation was diffuse
    mean: Array  # (n, m): filtered
    unknown: Array  # (n, m, q): loadings on what is still diffuse
    P: Array  # (n, m, m padded): filtered; given δ if K is wanted
    K: Array  # (n, p, m): gains given δ. Asking for them keeps δ apart to the end.
    F: Array  # (n, p): given δ; zero where an observation tells nothing of the state


@routine
def _note_sizes(Z: Sparse, i: int, X: Array, unit: float, size: Array) -> None:
    """Record the size of the terms in Z A, which bounds the rounding error of the diffuse part."""
    short_loops()
    for j in range(size.size):
        terms = 0.0
        for k in range(Z.starts[i], Z.starts[i + 1]):
            terms += abs(Z.values[k] * X[Z.columns[k], j])
        size[j] = max(size[j], terms / unit)


class Work(NamedTuple):
    """Working arrays, padded to whole lanes, and the sparse matrices of the present time step."""

    P: Array
    W: Array
    half: Array
    transposed_half: Array
    before: Array
    K: Array
    rows: Array
    largest_P: Array  # the largest predicted variance of each state so far
    F: Array
    Z: Sparse
    T: Sparse
    now: Rotated


@kernel
def prepare(system: System, P1: Array) -> Work:
    short_loops()
    _, p, m = system.Z.shape
    k = padded(m)
    room = aligned(5 * k + p + 5, m)
    P, W, half, transposed_half = (
        room[:k],
        room[k : 2 * k],
        room[2 * k : 3 * k],
        room[3 * k : 4 * k],
    )
    before, K, rows, largest_P = room[4 * k : 5 * k], room[5 * k : -5], room[-5:-1], room[-1]
    Z, T = empty_sparse(p, m), empty_sparse(m, m)
    copy_block(P1, P, m, m)
    compress(system.Z[0], False, Z)
    compress(system.T[0], False, T)
    state_noise(system.R[0], system.Q[0], W)
    return Work(
        P,
        W,
        half,
        transposed_half,
        before,
        K,
        rows,
        largest_P,
        np.zeros(p),
        Z,
        T,
        empty_rotated(p, m),
    )


@routine
def advance(
    system: System,
    y: Array,
    begin: int,
    end: int,
    scales: Extremes,
    work: Work,
    columns: Array,
    room: Array,
    factor: DiffuseFactor,
    stored: Stored,
    sums: Array,
) -> int:
    """Filter from time `begin` up to `end`, adding to `sums`, and return a status.

    Each step but the very first predicts and then updates. `columns` is X, and `factor` holds what
    is known of δ.
    """
    P, W, half, transposed_half, before, K, rows, largest_P, F, Z, T, now = work
    m, p, q = columns.shape[0], y.shape[1], factor.s.size
    X, spare, row, constant = columns, room[:m], room[m], is_constant(system)
    logs, factors, squares, observed = 0.0, 1.0, 0.0, 0
    steady, complete = False, False
    for t in range(begin, end):
        # The last step's gains serve again only if that step and this one miss nothing.
        was_complete, complete = complete, constant
        for i in range(p):
            complete &= y[t, i] == y[t, i]
        if t > 0:
            if system.T.shape[0] > 1:
                compress(system.T[t - 1], False, T)
            if system.R.shape[0] > 1 or system.Q.shape[0] > 1:
                state_noise(at(system.R, t - 1), at(system.Q, t - 1), W)
            sparse_times(T, X, spare, X.shape[1])
            X, spare = spare, X
            d = at(system.d, t - 1)
            for j in range(m):
                if d[j] != 0.0:
                    X[j, q] -= d[j]
            steady &= complete
            if not steady:
                transform(P, T, half, transposed_half)
                add_noise(P, m, W)
                if t % 16 == 0:
                    symmetrise(P, m)
                elif t % 8 == 1 and end - t > 1:
                    copy_padded(P, before, m, P.shape[1])
                elif t % 8 == 2 and complete and was_complete and has_converged(P, before, m):
                    steady, was_complete = True, False
        if not steady:
            for j in range(m):
                largest_P[j] = max(largest_P[j], P[j, j])
        c, H = at(system.c, t), at(system.H, t)
        if scales.correlated:
            if not rotate(system.Z, system.H, system.c, y, t, now):
                return CANCELLED
            if not (complete and was_complete):
                compress(now.Z, False, Z)
        elif system.Z.shape[0] > 1:
            compress(system.Z[t], False, Z)
        for i in range(p):
            if y[t, i] != y[t, i]:
                if sums[STILL_DIFFUSE] > 0 and not scales.correlated:
                    _note_sizes(Z, i, X, scales.series[i], factor.size)
                continue
            value, h = (now.y[i], now.H[i]) if scales.correlated else (y[t, i] - c[i], H[i, i])
            if not (steady and was_complete):
                F[i] = update(P, m, Z, i, h, K[i], rows)
                if has_cancelled(F[i], Z, i, largest_P):
                    return CANCELLED
            if sums[STILL_DIFFUSE] > 0 or F[i] == 0.0:
                _note_sizes(Z, i, X, scales.series[i], factor.size)
            if q == 0:
                v, f, diffuse = value, F[i], False
                for k in range(Z.starts[i], Z.starts[i + 1]):
                    v += Z.values[k] * X[Z.columns[k], 0]
                for j in range(m):
                    # Whole lanes, since a wide load would wait for a narrow store.
                    store(X, (j, 0), load(X, (j, 0)) - K[i, j] * v)
            else:
                combine(Z, i, X, row)
                row[q] += value
                subtract_outer(X, m, K[i], row)
                v, f, diffuse = absorb(factor, row, F[i], 1e-14 * (t + 20) * scales.series[i])
                sums[STILL_DIFFUSE] -= diffuse
            if f > 0.0:
                logs, factors = add_log(logs, factors, f)
                squares += v / f * v
                observed += 1
            elif f != f:
                return OVERFLOW
            elif abs(v) > 1e-10 * (
                abs(y[t, i]) + abs(c[i]) + scales.series[i] * rounding(factor, q)
            ):
                return t
            if stored.errors.shape[0]:
                stored.errors[t, 0, i], stored.errors[t, 1, i], stored.errors[t, 2, i] = (
                    v,
                    f,
                    diffuse,
                )
            if stored.K.shape[0]:
                stored.F[t, i] = F[i]
                for j in range(m):
                    stored.K[t, i, j] = K[i, j]
        if stored.P.shape[0]:
            copy_padded(P, stored.P[t], m, P.shape[1])
        if stored.mean.shape[0]:
            for j in range(m):
                stored.mean[t, j] = -X[j, q]
    copy_padded(X, columns, m, X.shape[1])
    sums[LOG_F] += logs + math.log(factors)
    sums[SQUARES] += squares
    sums[OBSERVED] += observed
    return SUCCESS if sums[LOG_F] < np.inf and sums[SQUARES] == sums[SQUARES] else OVERFLOW
