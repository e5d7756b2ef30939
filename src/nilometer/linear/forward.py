"""The Kalman filter: Durbin and Koopman (2012), §6.4 and §5.7.

Given δ, the state has mean a + A δ and variance P. The columns of X hold A and then −a, which
obey one recursion. Once δ is well determined it is folded into a and P, and X is one column.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.linear import increments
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
from nilometer.linear.outcome import CANCELLED, FINE, NOT_STATIONARY, OVERFLOW, Failure
from nilometer.linear.regression import Triangle, absorb, rounding, solve, substitute
from nilometer.linear.scalar import add_log
from nilometer.linear.system import System, at, first_state, is_constant, state_noise
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import aligned, load, padded, store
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

# A variance this many times the noise is carried in δ, where it costs no digits.
_VAGUE = 1e4


class Tape(NamedTuple):
    """What the filter writes down. An array of length zero is not wanted."""

    errors: np.ndarray  # (n, 3, p): v, F or F∞, and 1 where the observation was diffuse
    mean: np.ndarray  # (n, m): filtered
    unknown: np.ndarray  # (n, m, q): loadings on what is still diffuse
    P: np.ndarray  # (n, m, m padded): filtered; given δ if K is wanted
    K: np.ndarray  # (n, p, m): gains given δ. Asking for them keeps δ apart to the end.
    F: np.ndarray  # (n, p): given δ; zero where an observation tells nothing of the state


NOTHING = np.empty((0, 0, 0))
BLANK = Tape(NOTHING, np.empty((0, 0)), NOTHING, NOTHING, NOTHING, np.empty((0, 0)))


class Pass(NamedTuple):
    logs: float  # Σ log F
    squares: float  # Σ v² / F
    observed: int
    diffuse_steps: int
    # The rest is there only if the gains were wanted.
    start: np.ndarray  # (m, q + 1): the columns [A G, −(a + A δ̂)] at the first time
    P1: np.ndarray  # given δ
    unknown: np.ndarray  # (m, k): the first state's loadings on what the data leave diffuse


class _Scales(NamedTuple):
    """The extremes of the system over time."""

    state: np.ndarray  # the largest loading on each state
    series: np.ndarray  # the largest loading of each series
    noise: np.ndarray  # the least noise variance of each series
    correlated: bool  # whether H has an entry off its diagonal


@kernel
def _measure(Z: np.ndarray, H: np.ndarray) -> _Scales:
    _, p, m = Z.shape
    state, series, noise, correlated = np.zeros(m), np.zeros(p), np.zeros(p), False
    for t in range(Z.shape[0]):
        for i in range(p):
            for j in range(m):
                state[j], series[i] = (
                    max(state[j], abs(Z[t, i, j])),
                    max(series[i], abs(Z[t, i, j])),
                )
    for t in range(H.shape[0]):
        for i in range(p):
            noise[i] = min(noise[i], H[t, i, i]) if t else H[t, i, i]
            for j in range(i):
                correlated |= H[t, i, j] != 0.0
    for i in range(p):
        series[i] = series[i] or 1.0
    # A state with no loading acts through the others, as a slope does, and is weighed like them.
    least = np.inf
    for j in range(m):
        least = min(least, state[j] or np.inf)
    for j in range(m):
        state[j] = state[j] or least
    return _Scales(state, series, noise, correlated)


@kernel
def _begin(system: System, scales: _Scales) -> tuple[np.ndarray, np.ndarray, Triangle, bool]:
    """The columns, the variance given δ, and the prior of δ."""
    a, P1, exists = first_state(system)
    m = a.size
    W = np.empty((m, m))
    state_noise(system.R[0], system.Q[0], W)
    noise, spread, h, q = 0.0, 0.0, np.inf, 0
    for j in range(m):
        noise, spread = max(noise, W[j, j]), max(spread, P1[j, j])
        q += system.start[j] == DIFFUSE
    for i in range(scales.noise.size):
        h = min(h, scales.noise[i] / scales.series[i] ** 2)
    D = np.zeros(m)
    if spread > _VAGUE * (noise + h):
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
def _note_sizes(Z: Sparse, i: int, X: np.ndarray, unit: float, size: np.ndarray) -> None:
    for j in range(size.size):
        terms = 0.0
        for k in range(Z.starts[i], Z.starts[i + 1]):
            terms += abs(Z.values[k] * X[Z.columns[k], j])
        size[j] = max(size[j], terms / unit)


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


class _Work(NamedTuple):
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
def _prepare(system: System, P1: np.ndarray) -> _Work:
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
    return _Work(P, W, half, turned, before, K, rows, peak, np.zeros(p), Z, T, empty_rotated(p, m))


@routine
def _advance(
    system: System,
    y: np.ndarray,
    begin: int,
    end: int,
    scales: _Scales,
    work: _Work,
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
            combine(Z, i, X, row)
            if q == 0:
                v, f, diffuse = row[0] + value, F[i], False
                for j in range(m):
                    # Whole lanes, since a wide load would wait for a narrow store.
                    store(X, (j, 0), load(X, (j, 0)) - K[i, j] * v)
            else:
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


@routine
def _coast(
    system: System, y: np.ndarray, t: int, work: _Work, X: np.ndarray, sums: np.ndarray
) -> int:
    """Go on from time t by increments of P, if they have rank one. Gives the time reached."""
    P, rows, m = work.P, work.rows, X.shape[0]
    if y[t - 1, 0] != y[t - 1, 0] or has_settled(P, work.before, m):
        return t
    M = increments.find_increment(P, work.before, m, rows[0])
    if M == 0.0:
        return t
    for j in range(m):
        rows[1, j] = -X[j, 0]
    end = min(y.shape[0], 4 * t, t + increments.LONGEST)
    t = increments.coast(
        work.Z, work.T, system.c, system.d, y, t, end, P, work.K[0], work.F[0], M, rows, sums
    )
    for j in range(m):
        X[j, 0] = -rows[1, j]
    return t


@routine
def _may_fold(columns: np.ndarray, system: System, t: int, scales: _Scales, F: np.ndarray) -> bool:
    """Whether δ is known well enough beside the sharpest observation that may yet come."""
    least = np.inf
    for i in range(F.size):
        least = min(least, max(F[i] - at(system.H, t)[i, i], 0.0) + scales.noise[i])
    return _reach(columns, scales.state) <= _VAGUE * least


@kernel
def _run(matrices: tuple, y: np.ndarray, records: tuple) -> tuple:
    system, tape = System(*matrices), Tape(*records)
    (n, p), m = y.shape, system.a1.size
    scales = _measure(system.Z, system.H)
    first, P1, triangle, exists = _begin(system, scales)
    q, work = triangle.s.size, _prepare(system, P1)
    X, spare, free = aligned(m, q + 1), aligned(m + 1, q + 1), first
    copy_padded(first, X, m, X.shape[1])
    sums = np.zeros(4)
    for k in range(q):
        sums[3] += triangle.s[k] == np.inf
    filtering, smoothing = tape.mean.shape[0] > 0, tape.K.shape[0] > 0
    may_coast = p == 1 and is_constant(system) and tape.P.shape[0] == tape.errors.shape[0] == 0
    # `due` is the next time to try folding δ in or, once that is done, coasting.
    t, due, diffuse_steps = 0, max((q + p - 1) // p, 1), 0
    status = FINE if exists else NOT_STATIONARY
    while t < n and status == FINE:
        trial = may_coast and q == 0 and t >= due
        if trial:
            copy_padded(work.P, work.before, m, work.P.shape[1])
        if trial or (filtering and q > 0):
            end = t + 1
        else:
            end = min(due, n) if may_coast or (q > 0 and not smoothing) else n
        status = _advance(system, y, t, end, scales, work, X, spare, triangle, tape, sums)
        if filtering and q > 0:
            if t > 0 and sums[3] > 0:
                free = product(at(system.T, t - 1), free)
            _write_filtered(X, free, triangle, t, tape)
            diffuse_steps += sums[3] > 0
        t = end
        if trial and status == FINE:
            t = _coast(system, y, t, work, X, sums)
            due = t if t > end else t + 1 + t // 2
        elif due <= t < n and q > 0:
            due = t + 1 + t // 2
            if sums[3] == 0:
                columns = substitute(X, solve(triangle)[0])
                if _may_fold(columns, system, t - 1, scales, work.F):
                    _add_spread(columns, work.P)
                    X, spare, q, due = aligned(m, 1), aligned(m + 1, 1), 0, t
                    for j in range(m):
                        X[j, 0] = columns[j, -1]
                    triangle = Triangle(aligned(0, 1), np.empty(0), np.zeros(1))
    for j in range(m if tape.P.shape[0] and status == FINE else 0):
        if not work.P[j, j] < np.inf:
            status = OVERFLOW
    rest = None
    if status == FINE and (smoothing or sums[3] > 0):
        solution, null, logs = solve(triangle)
        sums[0] += logs
        rest = substitute(first, solution), P1, _loadings(first, null)
    return status, sums[0], sums[1], int(sums[2]), diffuse_steps, rest


def forward(system: System, y: np.ndarray, tape: Tape = BLANK) -> Pass:
    """Raises `Failure` unless the pass ends well. For the gains, H must be diagonal."""
    # numba takes and gives plain tuples much sooner than named ones.
    status, *totals, rest = _run(system[:], y, tape[:])
    if status != FINE:
        raise Failure(status)
    return Pass._make((*totals, *(rest or (None, None, None))))
