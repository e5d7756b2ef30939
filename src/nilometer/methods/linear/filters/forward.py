"""A pass of the univariate Kalman filter, as a sequence of calls of `advance`.

Between the calls it checks two things: whether δ is well enough determined to collapse the
augmented filter into the usual one (Durbin and Koopman, 2012, §5.7.3), and whether Chandrasekhar
steps apply.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.methods.linear.filters import chandrasekhar
from nilometer.methods.linear.filters.advance import Stored, Work, advance, prepare
from nilometer.methods.linear.filters.covariance import has_converged
from nilometer.methods.linear.filters.diffuse import DiffuseFactor, is_doubtful, solve, substitute
from nilometer.methods.linear.filters.identification import redundancy
from nilometer.methods.linear.filters.initialisation import (
    LARGE_VARIANCE,
    REDUNDANT,
    Extremes,
    extremes,
    initialise,
)
from nilometer.methods.linear.status import (
    LOG_F,
    NOT_STATIONARY,
    OBSERVED,
    OVERFLOW,
    SQUARES,
    STILL_DIFFUSE,
    SUCCESS,
    Failure,
)
from nilometer.methods.linear.system import System, at, is_constant
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import apart, inline, kernel, routine
from nilometer.numerics.lanes import aligned
from nilometer.numerics.matrices import copy_block, copy_padded, product

NOTHING = np.empty((0, 0, 0))
STORE_NOTHING = Stored(NOTHING, np.empty((0, 0)), NOTHING, NOTHING, NOTHING, np.empty((0, 0)))


class Pass(NamedTuple):
    logs: float  # Σ log F
    squares: float  # Σ v² / F
    observed: int
    diffuse_steps: int
    # The remaining fields are filled only if the gains were requested.
    start: Array  # (m, q + 1): the columns [A G, −(a + A δ̂)] at the first time
    P1: Array  # given δ
    unknown: Array  # (m, k): the first state's loadings on what the data leave diffuse


@routine
def _add_diffuse_variance(columns: Array, P: Array) -> None:
    """P += (A G)(A G)'."""
    for i in range(columns.shape[0]):
        for j in range(i + 1):
            total = 0.0
            for k in range(columns.shape[1] - 1):
                total += columns[i, k] * columns[j, k]
            P[i, j] += total
            P[j, i] = P[i, j]


@routine
def _largest_added_variance(columns: Array, largest: Array) -> float:
    """The most that δ could add to the variance of a prediction, if nothing cancelled."""
    reach = 0.0
    for i in range(columns.shape[0]):
        variance = 0.0
        for k in range(columns.shape[1] - 1):
            variance += columns[i, k] ** 2
        reach += largest[i] * math.sqrt(variance)
    return reach * reach


@apart
@kernel
def _write_filtered(X: Array, free: Array, factor: DiffuseFactor, t: int, stored: Stored) -> None:
    solution, null, _ = solve(factor)
    columns = substitute(X, solution)
    _add_diffuse_variance(columns, stored.P[t])
    for j in range(X.shape[0]):
        stored.mean[t, j] = -columns[j, -1]
    if null.shape[1]:
        loadings = diffuse_loadings(free, null)
        copy_block(loadings, stored.unknown[t], X.shape[0], null.shape[1])


@kernel
def diffuse_loadings(A: Array, null: Array) -> Array:
    """A[:, :q] null, with zero where only rounding is left."""
    short_loops()
    out = np.zeros((A.shape[0], null.shape[1]))
    for i in range(A.shape[0]):
        for j in range(null.shape[1]):
            total, terms = 0.0, 0.0
            for k in range(null.shape[0]):
                total += A[i, k] * null[k, j]
                terms += abs(A[i, k] * null[k, j])
            out[i, j] = total if abs(total) > 1e-10 * terms else 0.0
    return out


@routine
def _try_chandrasekhar(
    system: System, y: Array, t: int, work: Work, X: Array, sums: Array, errors: Array
) -> int:
    """Go on from time t by Chandrasekhar steps, if they apply. Return the time reached."""
    P, rows, m = work.P, work.rows, X.shape[0]
    if y[t - 1, 0] != y[t - 1, 0] or has_converged(P, work.before, m):
        return t
    M = chandrasekhar.find_increment(P, work.before, m, rows[0])
    if M == 0.0:
        return t
    for j in range(m):
        rows[1, j] = -X[j, 0]
    end = min(y.shape[0], 4 * t, t + chandrasekhar.LONGEST)
    t = chandrasekhar.chandrasekhar_steps(
        work.Z,
        work.T,
        system.c,
        system.d,
        y,
        t,
        end,
        P,
        work.K[0],
        work.F[0],
        M,
        rows,
        sums,
        errors,
    )
    for j in range(m):
        X[j, 0] = -rows[1, j]
    return t


@routine
def _may_collapse(columns: Array, system: System, t: int, scales: Extremes, F: Array) -> bool:
    """Whether the variance of δ is small enough beside that of the most precise observation."""
    least = np.inf
    for i in range(F.size):
        least = min(least, max(F[i] - at(system.H, t)[i, i], 0.0) + scales.noise[i])
    return _largest_added_variance(columns, scales.state) <= LARGE_VARIANCE * least


@kernel
def collapse(
    system: System,
    t: int,
    scales: Extremes,
    work: Work,
    X: Array,
    factor: DiffuseFactor,
    sums: Array,
) -> bool:
    """If δ is well enough determined, merge it into P and into the first column of X."""
    short_loops()
    if sums[STILL_DIFFUSE] > 0 or is_doubtful(factor, work.F, scales.series):
        return False
    columns = substitute(X, solve(factor)[0])
    if not _may_collapse(columns, system, t, scales, work.F):
        return False
    _add_diffuse_variance(columns, work.P)
    for j in range(X.shape[0]):
        X[j, 0] = columns[j, -1]
    return True


@kernel
def collapsed(X: Array) -> tuple[Array, Array, DiffuseFactor]:
    """After `collapse`: the columns, the spare room and the factor of a filter that has no δ."""
    m = X.shape[0]
    mean = aligned(m, 1)
    for j in range(m):
        mean[j, 0] = X[j, 0]
    empty = DiffuseFactor(aligned(0, 1), np.empty(0), np.zeros(1), np.empty(0))
    return mean, aligned(m + 1, 1), empty


@inline
def packed_size(m: int, q: int, p: int) -> int:
    return m * (m + q + 2) + (q + 3) * (q + 1) + 4 + p


@routine
def pack(
    X: Array,
    P: Array,
    largest_P: Array,
    factor: DiffuseFactor,
    sums: Array,
    errors: Array,
    out: Array,
) -> None:
    """Write the numbers of a `state.KalmanState`, whose residuals come from the last errors."""
    short_loops()
    m, q, n, p = X.shape[0], factor.s.size, len(errors), errors.shape[2]
    first = m * (q + 1)
    second = first + m * m
    third = second + (q + 3) * (q + 1)
    for j in range(m):
        for k in range(q + 1):
            out[j * (q + 1) + k] = X[j, k]
        for k in range(m):
            out[first + j * m + k] = (P[j, k] + P[k, j]) / 2
        out[third + j] = largest_P[j]
    for k in range(q + 1):
        for j in range(q):
            out[second + j * (q + 1) + k] = factor.U[j, k]
        out[third - 3 * (q + 1) + k] = factor.s[k] if k < q else 0.0
        out[third - 2 * (q + 1) + k] = factor.size[k]
        out[third - (q + 1) + k] = factor.redundant[k] if k < q else 0.0
    for k in range(4):
        out[third + m + k] = sums[k]
    for i in range(p):
        is_ordinary = n > 0 and errors[n - 1, 1, i] > 0.0 and errors[n - 1, 2, i] == 0.0
        v = errors[n - 1, 0, i] / math.sqrt(errors[n - 1, 1, i]) if is_ordinary else np.nan
        out[third + m + 4 + i] = v


@kernel
def compiled_pass(matrices: tuple, y: Array, records: tuple, resumable: bool) -> tuple:
    """It takes and returns plain tuples, which numba converts fastest.

    If the pass is `resumable`, its results end with the numbers and the q of the filter's state.
    """
    short_loops()
    system, stored = System(*matrices), Stored(*records)
    (n, p), m = y.shape, system.a1.size
    scales = extremes(system.Z, system.H)
    first, P1, factor, exists = initialise(system, scales)
    q = factor.s.size
    work = prepare(system, P1)
    X, spare, free = aligned(m, q + 1), aligned(m + 1, q + 1), first
    copy_padded(first, X, m, X.shape[1])
    sums = np.zeros(4)
    for k in range(q):
        sums[STILL_DIFFUSE] += factor.s[k] == np.inf
    filtering, smoothing = stored.mean.shape[0] > 0, stored.K.shape[0] > 0
    keeps_P = resumable or stored.P.shape[0] > 0
    may_use_increments = p == 1 and is_constant(system) and not keeps_P
    # `due` is the next time to try the collapse or, once that is done, Chandrasekhar steps.
    t, due, diffuse_steps = 0, max((q + p - 1) // p, 1), 0
    status = SUCCESS if exists else NOT_STATIONARY
    while t < n and status == SUCCESS:
        trial = may_use_increments and q == 0 and t >= due
        if trial:
            copy_padded(work.P, work.before, m, work.P.shape[1])
        if trial or (filtering and q > 0):
            end = t + 1
        else:
            end = min(due, n) if may_use_increments or (q > 0 and not smoothing) else n
        status = advance(system, y, t, end, scales, work, X, spare, factor, stored, sums)
        if filtering and q > 0:
            if t > 0 and sums[STILL_DIFFUSE] > 0:
                free = product(at(system.T, t - 1), free)
            _write_filtered(X, free, factor, t, stored)
            diffuse_steps += sums[STILL_DIFFUSE] > 0
        t = end
        if trial and status == SUCCESS:
            t = _try_chandrasekhar(system, y, t, work, X, sums, stored.errors)
            due = t if t > end else t + 1 + t // 2
        elif q > 0 and status == SUCCESS and (due <= t < n or (resumable and t == n)):
            due = t + 1 + t // 2
            if collapse(system, t - 1, scales, work, X, factor, sums):
                X, spare, factor = collapsed(X)
                q, due = 0, t
    for j in range(m if keeps_P and status == SUCCESS else 0):
        if not work.P[j, j] < np.inf:
            status = OVERFLOW
    rest, numbers = None, None
    if resumable:
        numbers = packed = np.empty(packed_size(m, q, p))
        pack(X, work.P, work.largest_P, factor, sums, stored.errors, packed)
    elif status == SUCCESS and (smoothing or sums[STILL_DIFFUSE] > 0):
        solution, null, logs = solve(factor)
        sums[LOG_F] += logs
        rest = substitute(first, solution), P1, diffuse_loadings(first, null)
    doubtful = is_doubtful(factor, work.F, scales.series)
    logs, squares, observed = sums[LOG_F], sums[SQUARES], int(sums[OBSERVED])
    return status, doubtful, logs, squares, observed, diffuse_steps, rest, numbers, q


@kernel
def _run(matrices: tuple, y: Array, records: tuple, resumable: bool) -> tuple:
    """Call `compiled_pass` from Python, with the same machine code that compiled callers use."""
    return compiled_pass(matrices, y, records, resumable)


def with_redundant_states(system: System, y: Array) -> System | None:
    """The system with its collinear diffuse states marked `REDUNDANT`, or None if it has none."""
    if not (columns := redundancy(system, y).columns).size:
        return None
    start = system.start.copy()
    start[np.flatnonzero(start == DIFFUSE)[columns]] = REDUNDANT
    return system._replace(start=start)


def checked_pass(system: System, y: Array, stored: Stored, resumable: bool) -> list[Any]:
    """The results of `compiled_pass` after the first two. Raises `Failure` unless it ends well."""
    y = np.ascontiguousarray(y)  # Another layout would have the whole filter compiled again.
    # numba passes plain tuples much faster than named ones.
    status, doubtful, *results = _run(system[:], y, stored[:], resumable)
    if doubtful and (marked := with_redundant_states(system, y)):
        stored.unknown[:] = 0.0
        status, _, *results = _run(marked[:], y, stored[:], resumable)
    if status != SUCCESS:
        raise Failure(status)
    return results


def forward(system: System, y: Array, stored: Stored = STORE_NOTHING) -> Pass:
    """Raises `Failure` unless the pass ends well. For the gains, H must be diagonal."""
    *totals, rest, _, _ = checked_pass(system, y, stored, False)
    return Pass._make((*totals, *(rest or (None, None, None))))
