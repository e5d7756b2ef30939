"""The Kalman filter: Durbin and Koopman (2012), §6.4 and §5.7. H must be diagonal.

Given δ, the state has mean a + A δ and variance P. The columns of X hold A and then −a, which
obey one recursion. Once δ is well determined it is folded into a and P, and X is one column.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.linear.covariance import combine, has_settled, predict, subtract_outer, update
from nilometer.linear.regression import Triangle, absorb, rounding, solve, substitute
from nilometer.linear.scalar import add_log
from nilometer.linear.system import System, at, first_state, state_noise
from nilometer.numerics.compile import inline, kernel, routine
from nilometer.numerics.lanes import aligned, padded
from nilometer.numerics.matrices import (
    Sparse,
    compress,
    copy_block,
    copy_padded,
    empty_sparse,
    ldl,
    product,
    sparse_times,
    symmetrise,
)
from nilometer.start_kinds import DIFFUSE

# What `forward` reports, where it is not the time step of an impossible observation.
FINE, NOT_STATIONARY, OVERFLOW = -1, -2, -3
# A variance this many times the noise is carried in δ, where it costs no digits.
_VAGUE = 1e4


class Tape(NamedTuple):
    """What the filter writes down. An array of length zero is not wanted."""

    errors: np.ndarray  # (n, 3, p): v, F or F∞, and 1 where the observation was diffuse
    mean: np.ndarray  # (n, m): filtered
    unknown: np.ndarray  # (n, m, q): loadings on what is still diffuse
    P: np.ndarray  # (n, m, m): filtered; given δ if K is wanted
    K: np.ndarray  # (n, p, m): gains given δ. Asking for them keeps δ apart to the end.
    F: np.ndarray  # (n, p): given δ; zero where an observation tells nothing of the state


class Pass(NamedTuple):
    status: int
    logs: float  # Σ log F
    squares: float  # Σ v² / F
    observed: int
    diffuse_steps: int
    start: np.ndarray  # (m, q + 1): the columns [A G, −(a + A δ̂)] at the first time
    P1: np.ndarray  # given δ
    unknown: np.ndarray  # (m, k): the first state's loadings on what the data leave diffuse


@kernel
def _begin(system: System, largest: np.ndarray) -> tuple[np.ndarray, np.ndarray, Triangle, bool]:
    """The columns, the variance given δ, and the prior of δ."""
    a, P1, exists = first_state(system)
    m = a.size
    W = np.empty((m, m))
    state_noise(system.R[0], system.Q[0], W)
    noise, spread, reach, q = 0.0, 0.0, 0.0, 0
    for j in range(m):
        noise, spread, reach = max(noise, W[j, j]), max(spread, P1[j, j]), max(reach, largest[j])
        q += system.start[j] == DIFFUSE
    h = np.inf
    for i in range(system.H.shape[1]):
        h = min(h, system.H[0, i, i])
    D = np.zeros(m)
    if spread * reach**2 > _VAGUE * (noise * reach**2 + h):
        ldl(P1, m, W, D)
        for j in range(m):
            q += D[j] > 0.0
            for k in range(m):
                P1[j, k] = 0.0
    X, s, k = aligned(m, q + 1), np.empty(q), 0
    for j in range(m):
        X[j, q] = -a[j]
        if system.start[j] == DIFFUSE:
            X[j, k], s[k] = 1.0, np.inf
            k += 1
    for j in range(m):
        if D[j] > 0.0:
            for i in range(m):
                X[i, k] = W[i, j]
            s[k] = D[j]
            k += 1
    return X, P1, Triangle(aligned(q, q + 1), s, np.zeros(q + 1)), exists


@routine
def _note_sizes(Z: Sparse, i: int, X: np.ndarray, size: np.ndarray) -> None:
    for j in range(size.size):
        terms = 0.0
        for k in range(Z.starts[i], Z.starts[i + 1]):
            terms += abs(Z.values[k] * X[Z.columns[k], j])
        size[j] = max(size[j], terms)


@routine
def _add_spread(columns: np.ndarray, P: np.ndarray) -> None:
    """P += (A G)(A G)'."""
    for i in range(columns.shape[0]):
        for j in range(i + 1):
            total = 0.0
            for k in range(columns.shape[1] - 1):
                total += columns[i, k] * columns[j, k]
            P[i, j] += total
            P[j, i] = P[i, j]


@routine
def _reach(columns: np.ndarray, largest: np.ndarray) -> float:
    """The most that δ could add to the variance of a prediction, if nothing cancelled."""
    reach = 0.0
    for i in range(columns.shape[0]):
        variance = 0.0
        for k in range(columns.shape[1] - 1):
            variance += columns[i, k] ** 2
        reach += largest[i] * math.sqrt(variance)
    return reach * reach


@kernel
def _write_filtered(
    X: np.ndarray, free: np.ndarray, triangle: Triangle, t: int, tape: Tape
) -> None:
    solution, null, _ = solve(triangle)
    columns = substitute(X, solution)
    _add_spread(columns, tape.P[t])
    for j in range(X.shape[0]):
        tape.mean[t, j] = -columns[j, -1]
    if null.shape[1]:
        loadings = _loadings(free, null)
        copy_block(loadings, tape.unknown[t], X.shape[0], null.shape[1])


@kernel
def _loadings(A: np.ndarray, null: np.ndarray) -> np.ndarray:
    """A[:, :q] null, with zero where only rounding is left."""
    out = np.zeros((A.shape[0], null.shape[1]))
    for i in range(A.shape[0]):
        for j in range(null.shape[1]):
            total, terms = 0.0, 0.0
            for k in range(null.shape[0]):
                total += A[i, k] * null[k, j]
                terms += abs(A[i, k] * null[k, j])
            out[i, j] = total if abs(total) > 1e-10 * terms else 0.0
    return out


@inline
def _largest_loadings(Z: np.ndarray, out: np.ndarray) -> None:
    for t in range(Z.shape[0]):
        for i in range(Z.shape[1]):
            for j in range(Z.shape[2]):
                out[j] = max(out[j], abs(Z[t, i, j]))


class _Work(NamedTuple):
    P: np.ndarray
    W: np.ndarray
    scratch: np.ndarray
    before: np.ndarray
    K: np.ndarray
    F: np.ndarray
    rows: np.ndarray
    Z: Sparse
    T: Sparse


@routine
def _advance(
    system: System,
    y: np.ndarray,
    begin: int,
    end: int,
    work: _Work,
    X: np.ndarray,
    spare: np.ndarray,
    triangle: Triangle,
    tape: Tape,
    sums: np.ndarray,
) -> int:
    """Filter from time `begin` up to `end`, predicting first unless at the start.

    `sums` holds Σ log F, Σ v²/F, the observations counted, and the directions left diffuse.
    """
    P, W, scratch, before, K, F, rows, Z, T = work
    m, p, q = X.shape[0], y.shape[1], triangle.s.size
    row = spare[m]
    noise_varies = max(system.R.shape[0], system.Q.shape[0]) > 1
    constant = max(system.Z.shape[0], system.H.shape[0], system.T.shape[0]) == 1
    logs, factors, squares, observed = 0.0, 1.0, 0.0, 0
    settled, whole = False, False
    for t in range(begin, end):
        # The last step's gains serve again only if that step and this one miss nothing.
        was_whole, whole = whole, constant and not noise_varies
        for i in range(p):
            whole &= y[t, i] == y[t, i]
        if t > 0:
            if system.T.shape[0] > 1:
                compress(system.T[t - 1], False, T)
            if noise_varies:
                state_noise(at(system.R, t - 1), at(system.Q, t - 1), W)
            sparse_times(T, X, spare, X.shape[1])
            copy_padded(spare, X, m, X.shape[1])
            d = at(system.d, t - 1)
            for j in range(m):
                if d[j] != 0.0:
                    X[j, q] -= d[j]
            settled &= whole
            if not settled:
                predict(P, m, T, W, scratch)
                if t % 16 == 0:
                    symmetrise(P, m)
                elif t % 8 == 1:
                    copy_padded(P, before, m, P.shape[1])
                elif t % 8 == 2 and whole and was_whole and has_settled(P, before, m):
                    settled, was_whole = True, False
        if system.Z.shape[0] > 1:
            compress(system.Z[t], False, Z)
        c, H = at(system.c, t), at(system.H, t)
        for i in range(p):
            if y[t, i] != y[t, i]:
                if sums[3] > 0:
                    _note_sizes(Z, i, X, triangle.size)
                continue
            if not (settled and was_whole):
                F[i] = update(P, m, Z, i, H[i, i], K[i], rows)
            if sums[3] > 0 or F[i] == 0.0:
                _note_sizes(Z, i, X, triangle.size)
            combine(Z, i, X, row)
            if q == 0:
                v, f, diffuse = row[0] + (y[t, i] - c[i]), F[i], False
                for j in range(m):
                    X[j, 0] -= K[i, j] * v
            else:
                row[q] += y[t, i] - c[i]
                subtract_outer(X, m, K[i], row)
                v, f, diffuse = absorb(triangle, row, F[i], 1e-14 * (t + 20))
                sums[3] -= diffuse
            if f > 0.0:
                logs, factors = add_log(logs, factors, f)
                squares += v / f * v
                observed += 1
            elif f != f:
                return OVERFLOW
            elif abs(v) > 1e-10 * (abs(y[t, i]) + abs(c[i]) + rounding(triangle, q)):
                return t
            if tape.errors.shape[0]:
                tape.errors[t, 0, i], tape.errors[t, 1, i], tape.errors[t, 2, i] = v, f, diffuse
            if tape.K.shape[0]:
                tape.F[t, i] = F[i]
                for j in range(m):
                    tape.K[t, i, j] = K[i, j]
        if tape.P.shape[0]:
            copy_block(P, tape.P[t], m, m)
        if tape.mean.shape[0]:
            for j in range(m):
                tape.mean[t, j] = -X[j, q]
    sums[0] += logs + math.log(factors)
    sums[1] += squares
    sums[2] += observed
    return FINE if sums[0] < np.inf else OVERFLOW


@kernel
def forward(system: System, y: np.ndarray, tape: Tape) -> Pass:
    (n, p), m = y.shape, system.a1.size
    largest = np.zeros(m)
    _largest_loadings(system.Z, largest)
    first, P1, triangle, exists = _begin(system, largest)
    q, size = triangle.s.size, padded(m)
    if not exists:
        return Pass(NOT_STATIONARY, 0.0, 0.0, 0, 0, first, P1, P1)
    room = aligned(4 * size + p + 2, m)
    P, W, scratch = room[:size], room[size : 2 * size], room[2 * size : 3 * size]
    before, K, rows = room[3 * size : 4 * size], room[4 * size : -2], room[-2:]
    work = _Work(
        P, W, scratch, before, K, np.zeros(p), rows, empty_sparse(p, m), empty_sparse(m, m)
    )
    copy_block(P1, P, m, m)
    compress(system.Z[0], False, work.Z)
    compress(system.T[0], False, work.T)
    state_noise(system.R[0], system.Q[0], W)
    X, spare, free = aligned(m, q + 1), aligned(m + 1, q + 1), first
    copy_padded(first, X, m, X.shape[1])
    sums = np.zeros(4)
    for k in range(q):
        sums[3] += triangle.s[k] == np.inf
    filtering, smoothing = tape.mean.shape[0] > 0, tape.K.shape[0] > 0
    t, due, diffuse_steps, status = 0, (q + p - 1) // p, 0, FINE
    while t < n and status == FINE:
        end = n if q == 0 or smoothing else t + 1 if filtering else min(due, n)
        status = _advance(system, y, t, end, work, X, spare, triangle, tape, sums)
        if filtering and q > 0:
            if t > 0 and sums[3] > 0:
                free = product(at(system.T, t - 1), free)
            _write_filtered(X, free, triangle, t, tape)
            diffuse_steps += sums[3] > 0
        t = end
        if due <= t < n and q > 0:
            due = t + 1 + t // 2
            if sums[3] == 0:
                columns, least = substitute(X, solve(triangle)[0]), np.inf
                for i in range(p):
                    least = min(least, work.F[i])
                if _reach(columns, largest) <= _VAGUE * least:
                    _add_spread(columns, P)
                    X, spare, q = aligned(m, 1), aligned(m + 1, 1), 0
                    for j in range(m):
                        X[j, 0] = columns[j, -1]
                    triangle = Triangle(aligned(0, 1), np.empty(0), np.zeros(1))
    unknown = P1
    if smoothing or sums[3] > 0:
        solution, null, logs = solve(triangle)
        sums[0] += logs
        first, unknown = substitute(first, solution), _loadings(first, null)
    return Pass(status, sums[0], sums[1], int(sums[2]), diffuse_steps, first, P1, unknown)
