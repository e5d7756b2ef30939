"""The exact discretisation of a linear stochastic differential equation.

    dα = (b + A α) dt + dB,    Var(dB) = G dt

Over a time Δ the state moves as α' = d + T α + η with Var(η) = W, where

    T = exp(AΔ),    d = ∫ exp(As) b ds,    W = ∫ exp(As) G exp(A's) ds,    0 ≤ s ≤ Δ.

Each is a power series in Δ, whose coefficients are computed once for all gaps. A long gap is halved
until the series converge quickly, and the step is then doubled back. Doubling only adds variances,
so W keeps its digits at any gap, which Van Loan's block exponential does not.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nilometer.core.limits import check_memory
from nilometer.core.start_kinds import KNOWN, STATIONARY
from nilometer.core.types import Array
from nilometer.methods.linear.system import System, first_state
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import WIDTH, load, padded, reshaped, store
from nilometer.numerics.traced_arrays import called, plain, tape_of

# The Taylor series is used for steps with ‖A‖Δ below this.
_SHORT = 0.25
# The number of terms that give full precision for a step within `_SHORT`.
_TERMS = 15
# On a tape, the filter solves a stationary start from the first gap, which must exceed this.
SHORTEST_FIRST = 1e-4


@routine
def _coefficients(A: Array, series: Array) -> int:
    """Fill the series' coefficients of [T, W, d] recursively. Gives the highest nonzero power."""
    m, last = len(A), 1
    for k in range(1, len(series)):
        for i in range(m):
            for j in range(2 * m + 1):
                total = 0.0
                for g in range(m):
                    total += A[i, g] * series[k - 1, g, j]
                    if m <= j < 2 * m:
                        total += series[k - 1, i, m + g] * A[j - m, g]
                series[k, i, j] += total / k
                last = k if total != 0.0 else last
        if last < k:
            break
    return last


@routine
def _double(step: Array, spare: Array) -> None:
    """Turn [T, W, d] into those of two such steps."""
    m = len(step)
    for i in range(m):
        for j in range(2 * m + 1):
            total = 0.0
            for g in range(m):
                total += step[i, g] * step[g, j]
            spare[i, j] = total
    for i in range(m):
        for j in range(i + 1):
            total = step[i, m + j]
            for g in range(m):
                total += spare[i, m + g] * step[j, g]
            step[i, m + j] = step[j, m + i] = total
    for i in range(m):
        step[i, 2 * m] += spare[i, 2 * m]
        for j in range(m):
            step[i, j] = spare[i, j]


@routine
def _end_of_block(A: Array, G: Array, first: int) -> int:
    """The end of the diagonal block of A and G that starts at `first`."""
    end = first + 1
    for i in range(first, len(A)):
        for j in range(end, len(A) if i < end else 0):
            if A[i, j] != 0.0 or A[j, i] != 0.0 or G[i, j] != 0.0:
                end = j + 1
    return end


@kernel
def _discretise(A: Array, G: Array, b: Array, gaps: Array, T: Array, W: Array, d: Array) -> None:
    """Fill the diagonal blocks of T and W, and d."""
    short_loops()
    first = 0
    while first < len(A):
        m = _end_of_block(A, G, first) - first
        terms, width, norm = max(_TERMS, 2 * m + 1), padded(2 * m + 1), 0.0
        room = np.zeros((terms + 3, m, width))
        series, own, step, spare = room[:terms], room[-3], room[-2], room[-1]
        for i in range(m):
            series[0, i, i], series[1, i, 2 * m], row = 1.0, b[first + i], 0.0
            for j in range(m):
                own[i, j], series[1, i, m + j] = A[first + i, first + j], G[first + i, first + j]
                row += abs(own[i, j])
            norm = max(norm, row)
        last = _coefficients(own, series)
        if last < terms - 1 or not norm < np.inf:  # A trend's Taylor series is finite.
            norm = 0.0
        for t in range(len(gaps)):
            if t == 0 or gaps[t] != gaps[t - 1]:
                h, doublings = gaps[t], 0
                while h * norm > _SHORT:
                    h, doublings = h / 2, doublings + 1
                for i in range(m):
                    for j in range(0, width, WIDTH):
                        total = load(series, (last, i, j))
                        for k in range(last - 1, -1, -1):
                            total = total * h + load(series, (k, i, j))
                        store(step, (i, j), total)
                for _ in range(doublings):
                    _double(step, spare)
            for i in range(m):
                d[t, first + i] = step[i, 2 * m]
                for j in range(m):
                    T[t, first + i, first + j] = step[i, j]
                    W[t, first + i, first + j] = step[i, m + j]
        first += m


@kernel
def in_frame(frame: Array) -> None:
    """Discretise within a tape's frame, which holds m, n, A, G, b and the gaps, then T, W and d."""
    short_loops()
    m, n = int(frame[0]), int(frame[1])
    A, G = reshaped(frame[2:], (m, m)), reshaped(frame[2 + m * m :], (m, m))
    gaps = frame[2 + 2 * m * m + m :]
    results = gaps[n:]
    for k in range(2 * n * m * m):
        results[k] = 0.0
    T, W = reshaped(results, (n, m, m)), reshaped(results[n * m * m :], (n, m, m))
    d = reshaped(results[2 * n * m * m :], (n, m))
    _discretise(A, G, frame[2 + 2 * m * m :], gaps[:n], T, W, d)


def _over(A: Array, G: Array, b: Array, gaps: Array) -> Sequence[Any]:
    """T, W and d over each gap. A, G and b may be on a tape."""
    if not tape_of(A, G, b):
        found = [np.zeros((len(gaps), *array.shape)) for array in (A, G, b)]
        _discretise(*(np.array(a, float, order="C") for a in (A, G, b)), gaps, *found)
        return found
    distinct = np.unique(gaps)
    rows, m, n = distinct.searchsorted(gaps), len(A), len(distinct)
    given = np.array([m, n]), A, G, b, distinct
    return [array[rows] for array in called(in_frame, given, [(n, m, m), (n, m, m), (n, m)])]


def one_unit(A: Array, G: Array, b: Array) -> tuple[Array, ...]:
    """T, W and d over one unit of time."""
    return tuple(np.asarray(array[0]) for array in _over(A, G, b, np.ones(1)))


def held(A: Array, rates: Array, gaps: Array) -> Array:
    """The change in the state over each gap, from adding that row of `rates` to the drift."""
    m = len(A)
    check_memory("inputs in continuous time", times=len(gaps), entries=A.size, copies=8)
    joined = np.block([[A, np.eye(m)], [np.zeros((m, 2 * m))]])
    T = _over(joined, np.zeros(joined.shape), np.zeros(2 * m), gaps)[0]
    return (np.asarray(T[:, :m, m:]) @ np.asarray(rates)[:, :, None])[:, :, 0]


def discretised(system: System, A: Array, G: Array, b: Array, gaps: Array) -> System:
    """The system with the state equation over these gaps, of which the last is one unit.

    R becomes the identity. A stationary start is solved here, since the first gap may be zero.
    """
    check_memory("a model in continuous time", times=len(gaps), entries=A.size, copies=2)
    T, W, d = _over(A, G, b, gaps)
    d = d if tape_of(b) or b.any() else np.zeros((1, len(A)))
    system = system._replace(T=T, R=np.eye(len(A))[None], Q=W, d=d)
    if (stationary := system.start == STATIONARY).any():
        if tape_of(*system):  # The filter solves the start, which any gap but zero gives as well.
            if not gaps[0] > SHORTEST_FIRST:
                raise TypeError("a stationary start before so short a gap cannot go on a tape")
            return system
        system = System._make([*map(plain, system[:-1]), system.start])
        a1, P1, exists = first_state(system._replace(T=T[-1:], Q=W[-1:], d=d[-1:]))
        if exists:
            return system._replace(a1=a1, P1=P1, start=np.where(stationary, KNOWN, system.start))
    return system
