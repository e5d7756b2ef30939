"""The steps of the Kalman filter: Durbin and Koopman (2012), §6.4 and §5.7.

Given δ, the state has mean a + A δ and variance P. The columns of X hold A and then −a, which
obey one recursion.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.linear.covariance import (
    add_noise,
    combine,
    has_cancelled,
    has_settled,
    subtract_outer,
    transform,
    update,
)
from nilometer.linear.decorrelate import Rotated, empty_rotated, rotate
from nilometer.linear.opening import Scales
from nilometer.linear.outcome import CANCELLED, FINE, OVERFLOW
from nilometer.linear.regression import Triangle, absorb, rounding
from nilometer.linear.scalar import add_log
from nilometer.linear.system import System, at, is_constant, state_noise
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


class Tape(NamedTuple):
    """What the filter writes down. An array of length zero is not wanted."""

    errors: np.ndarray  # (n, 3, p): v, F or F∞, and 1 where the observation was diffuse
    mean: np.ndarray  # (n, m): filtered
    unknown: np.ndarray  # (n, m, q): loadings on what is still diffuse
    P: np.ndarray  # (n, m, m padded): filtered; given δ if K is wanted
    K: np.ndarray  # (n, p, m): gains given δ. Asking for them keeps δ apart to the end.
    F: np.ndarray  # (n, p): given δ; zero where an observation tells nothing of the state


@routine
def _note_sizes(Z: Sparse, i: int, X: np.ndarray, unit: float, size: np.ndarray) -> None:
    for j in range(size.size):
        terms = 0.0
        for k in range(Z.starts[i], Z.starts[i + 1]):
            terms += abs(Z.values[k] * X[Z.columns[k], j])
        size[j] = max(size[j], terms / unit)


class Work(NamedTuple):
    """Padded room for the recursions, and the matrices of the present time step."""

    P: np.ndarray
    W: np.ndarray
    half: np.ndarray
    turned: np.ndarray
    before: np.ndarray
    K: np.ndarray
    rows: np.ndarray
    peak: np.ndarray  # the largest predicted variance of each state so far
    F: np.ndarray
    Z: Sparse
    T: Sparse
    now: Rotated


@kernel
def prepare(system: System, P1: np.ndarray) -> Work:
    _, p, m = system.Z.shape
    k = padded(m)
    room = aligned(5 * k + p + 5, m)
    P, W, half, turned = room[:k], room[k : 2 * k], room[2 * k : 3 * k], room[3 * k : 4 * k]
    before, K, rows, peak = room[4 * k : 5 * k], room[5 * k : -5], room[-5:-1], room[-1]
    Z, T = empty_sparse(p, m), empty_sparse(m, m)
    copy_block(P1, P, m, m)
    compress(system.Z[0], False, Z)
    compress(system.T[0], False, T)
    state_noise(system.R[0], system.Q[0], W)
    return Work(P, W, half, turned, before, K, rows, peak, np.zeros(p), Z, T, empty_rotated(p, m))


@routine
def advance(
    system: System,
    y: np.ndarray,
    begin: int,
    end: int,
    scales: Scales,
    work: Work,
    columns: np.ndarray,
    room: np.ndarray,
    triangle: Triangle,
    tape: Tape,
    sums: np.ndarray,
) -> int:
    """Filter from time `begin` up to `end`, predicting first unless at the start.

    `sums` holds Σ log F, Σ v²/F, the observations counted, and the directions left diffuse.
    """
    P, W, half, turned, before, K, rows, peak, F, Z, T, now = work
    m, p, q = columns.shape[0], y.shape[1], triangle.s.size
    X, spare, row, constant = columns, room[:m], room[m], is_constant(system)
    logs, factors, squares, observed = 0.0, 1.0, 0.0, 0
    settled, whole = False, False
    for t in range(begin, end):
        # The last step's gains serve again only if that step and this one miss nothing.
        was_whole, whole = whole, constant
        for i in range(p):
            whole &= y[t, i] == y[t, i]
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
            settled &= whole
            if not settled:
                transform(P, T, half, turned)
                add_noise(P, m, W)
                if t % 16 == 0:
                    symmetrise(P, m)
                elif t % 8 == 1 and end - t > 1:
                    copy_padded(P, before, m, P.shape[1])
                elif t % 8 == 2 and whole and was_whole and has_settled(P, before, m):
                    settled, was_whole = True, False
        if not settled:
            for j in range(m):
                peak[j] = max(peak[j], P[j, j])
        c, H = at(system.c, t), at(system.H, t)
        if scales.correlated:
            if not rotate(system.Z, system.H, system.c, y, t, now):
                return CANCELLED
            if not (whole and was_whole):
                compress(now.Z, False, Z)
        elif system.Z.shape[0] > 1:
            compress(system.Z[t], False, Z)
        for i in range(p):
            if y[t, i] != y[t, i]:
                if sums[3] > 0 and not scales.correlated:
                    _note_sizes(Z, i, X, scales.series[i], triangle.size)
                continue
            value, h = (now.y[i], now.H[i]) if scales.correlated else (y[t, i] - c[i], H[i, i])
            if not (settled and was_whole):
                F[i] = update(P, m, Z, i, h, K[i], rows)
                if has_cancelled(F[i], Z, i, peak):
                    return CANCELLED
            if sums[3] > 0 or F[i] == 0.0:
                _note_sizes(Z, i, X, scales.series[i], triangle.size)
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
                v, f, diffuse = absorb(triangle, row, F[i], 1e-14 * (t + 20) * scales.series[i])
                sums[3] -= diffuse
            if f > 0.0:
                logs, factors = add_log(logs, factors, f)
                squares += v / f * v
                observed += 1
            elif f != f:
                return OVERFLOW
            elif abs(v) > 1e-10 * (
                abs(y[t, i]) + abs(c[i]) + scales.series[i] * rounding(triangle, q)
            ):
                return t
            if tape.errors.shape[0]:
                tape.errors[t, 0, i], tape.errors[t, 1, i], tape.errors[t, 2, i] = v, f, diffuse
            if tape.K.shape[0]:
                tape.F[t, i] = F[i]
                for j in range(m):
                    tape.K[t, i, j] = K[i, j]
        if tape.P.shape[0]:
            copy_padded(P, tape.P[t], m, P.shape[1])
        if tape.mean.shape[0]:
            for j in range(m):
                tape.mean[t, j] = -X[j, q]
    copy_padded(X, columns, m, X.shape[1])
    sums[0] += logs + math.log(factors)
    sums[1] += squares
    sums[2] += observed
    return FINE if sums[0] < np.inf and sums[1] == sums[1] else OVERFLOW
