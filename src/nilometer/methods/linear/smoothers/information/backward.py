"""The information filter, from the last time to the first, and the first state given all data."""

import math

import numpy as np

from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.methods.linear.filters.scalar import add_log
from nilometer.methods.linear.smoothers.information.layout import (
    COPIED,
    HEADS,
    K_ROWS,
    MOST_HEADS,
    NEXT,
    NOW,
    ONE,
    PEAKS,
    PROBE,
    SIZES,
    STAYS,
    T_ROWS,
    W_ROW,
    Heads,
    observation,
    sized,
)
from nilometer.methods.linear.system import System, at, first_state
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, kernel, routine
from nilometer.numerics.elementary import from_bits, next_sign, to_bits
from nilometer.numerics.lanes import (
    PAIR,
    aligned,
    larger,
    load_pair,
    registers,
    select,
    slid,
    store,
)

_UNITS = np.eye(MOST_HEADS, PAIR)


@kernel
def sources_of(plan: Array, m: int, r: int) -> Array:
    """Where in the room each row of S' J begins, and then the heads."""
    found = np.empty(m + r, np.uint64)
    for i in range(m):
        found[i] = (i if plan[STAYS, i] else i + 1 if plan[COPIED, i] else m) * plan.shape[1]
    for k in range(r):
        found[m + k] = plan[HEADS, k]
    return found


@inline
def _back(room: Array, i: int, j: int, stays: Array, copied: Array) -> Array:
    """The lanes from j on of row i times S."""
    here = load_pair(room, (i, j))
    return select(stays, here, select(copied, slid(here, load_pair(room, (i, j + PAIR))), 0.0))


@inline
def _rough_root(x: float) -> float:
    """The square root to within 4%, by halving the exponent."""
    return from_bits((to_bits(x) >> 1) + 0x1FF7A3BEA91D9B1B)


@inline
def _decompose(M: Array) -> float:
    """Overwrite M with its LU factors, with reciprocals on the diagonal. Return its determinant.

    The elimination is Bareiss's, in which a division need not wait for the one before it. Its
    pivots are the leading minors.
    """
    r, minor, inverse = len(M), 1.0, 1.0
    for k in range(r):
        pivot = M[k, k]
        for i in range(r):
            for j in range(r):
                if i > k and j > k:
                    M[i, j] = (pivot * M[i, j] - M[i, k] * M[k, j]) * inverse
        for i in range(r):
            if i > k:
                M[k, i] *= inverse
                M[i, k] *= 1.0 / pivot
        M[k, k], minor, inverse = minor / pivot, pivot, 1.0 / pivot
    return minor


@inline
def _divide(M: Array, X: Array) -> None:
    """Overwrite the lanes X with M⁻¹ X, from the factors. An inverse would lose more digits."""
    r = len(M)
    for k in range(r):
        for i in range(r):
            if i > k:
                store(X, (i, 0), load_pair(X, (i, 0)) - M[i, k] * load_pair(X, (k, 0)))
    for k in range(r - 1, -1, -1):
        store(X, (k, 0), M[k, k] * load_pair(X, (k, 0)))
        for i in range(r):
            if i < k:
                store(X, (i, 0), load_pair(X, (i, 0)) - M[i, k] * load_pair(X, (k, 0)))


@routine
def run(
    H: Array,
    c: Array,
    y: Array,
    Z: Array,
    heads: Heads,
    sources: Array,
    plan: Array,
    steps: Array,
    room: Array,
) -> tuple[float, int, float]:
    """Leave the first state's J in `room`. Return the data's part of Σ log F, the number of
    observations, and the growth of errors."""
    Z, plan, room = sized(Z, heads), sized(plan, heads), sized(room, heads)
    r, m, width = len(heads), sources.size - len(heads), room.shape[1]
    J, M, X, G = registers(heads), registers(heads), registers(heads), registers(heads)
    W, sizes, head = plan[W_ROW], room[m + SIZES], sources[m:]
    logs, product, growth, observed, bits = 0.0, 1.0, 0.0, 0, np.uint64(1)
    for t in range(y.size - 1, -1, -1):
        row, gap, weight = observation(H, c, y, Z, t)
        z, observed = Z[np.uint64(row)], observed + (y[t] == y[t])
        # After each row of J_h come the new term of that head's probe, and the whole probe.
        for k in range(r):
            for i in range(r):
                J[k, i] = room[head[max(k, i)], head[min(k, i)]]
                M[k, i] = J[k, i] * W[i] + (k == i)
            bits, sign = next_sign(bits)
            J[k, r] = sign * _rough_root(sizes[head[k]])
            J[k, r + 1] = room[head[k], np.uint64(m + 1)] + J[k, r]
        factor = _decompose(M) * (at(H, t)[0, 0] if y[t] == y[t] else 1.0)
        for j in range(0, width, PAIR):
            stays, copied = load_pair(plan, (STAYS, j)), load_pair(plan, (COPIED, j))
            size = _back(room, m + SIZES, j, stays, copied)
            size += weight * load_pair(z, j) * load_pair(z, j)
            for k in range(r):
                K = _back(room, np.int64(head[k]), j, stays, copied)
                T = load_pair(plan, (T_ROWS + k, j))
                store(room, (m + K_ROWS + k, j), K + J[k, r] * load_pair(plan, (PROBE, j)))
                size += abs(J[k, k]) * T * T
            store(sizes, j, size)
            store(room, (m + PEAKS, j), larger(load_pair(room, (m + PEAKS, j)), size))
        for j in range(0, width, PAIR):
            stays, copied = load_pair(plan, (STAYS, j)), load_pair(plan, (COPIED, j))
            seen = weight * (load_pair(z, j) + gap * load_pair(plan, (ONE, j)))
            for k in range(r):
                part = load_pair(room, (m + K_ROWS + k, j))
                for i in range(r):
                    part += J[k, i] * load_pair(plan, (T_ROWS + i, j))
                store(X, (k, 0), part)
            _divide(M, X)
            for k in range(r):
                store(G, (k, 0), load_pair(plan, (T_ROWS + k, j)) - W[k] * load_pair(X, (k, 0)))
                store(steps, (k, (y.size - 1 - t) * (m + 1 + r) + j), load_pair(X, (k, 0)))
            for i in range(m):
                part = _back(room, 0, np.int64(sources[i]) + j, stays, copied) + z[i] * seen
                for k in range(r - 1, -1, -1):  # in the order in which they are ready
                    part += plan[np.uint64(T_ROWS + k), i] * load_pair(X, (k, 0))
                    part += room[np.uint64(m + K_ROWS + k), i] * load_pair(G, (k, 0))
                store(room, (i, j), part)
        for k in range(r):
            store(X, (k, 0), load_pair(_UNITS, (k, 0)))
        _divide(M, X)
        for k in range(r):
            store(steps, (k, (y.size - t) * (m + 1 + r) - r), W[k] * load_pair(X, (k, 0)))
            for i in range(r):
                growth += W[k] * X[k, i] * J[k, r + 1] * J[i, r + 1]
        logs, product = add_log(logs, product, factor)
    return logs + math.log(product), observed, growth


@routine
def _sweep(A: Array, s: int, column: Array) -> float:
    """A step of Gauss and Jordan's inversion in place, on the first rows of A. Return the pivot."""
    short_loops()
    pivot = A[s, s]
    for i in range(column.size):
        column[i], A[i, s] = A[i, s], i == s
    for j in range(0, A.shape[1], PAIR):
        part = load_pair(A, (s, j)) / pivot
        for i in range(column.size):
            store(A, (i, j), load_pair(A, (i, j)) - column[i] * part)
        store(A, (s, j), part)
    return pivot


@kernel
def start(system: System, room: Array, first: Array) -> tuple[float, float, float]:
    """Join the prior to the filter's J. The first state's variance goes into `first`, and its mean
    into `room`. Return their part of Σ log F, of Σ v²/F and of the growth of errors."""
    short_loops()
    a1, P1, exists = first_state(system)
    m, logs, product, growth, squares = a1.size, 0.0, 1.0, 0.0, 0.0
    prior, sizes, x = aligned(m, room.shape[1]), room[m + SIZES], room[m + NOW]
    column = room[m + NEXT, :m]
    for i in range(m):
        for j in range(m if system.start[i] != DIFFUSE else 0):
            prior[i, j] = P1[i, j] if system.start[j] != DIFFUSE else 0.0
    for s in range(m):
        if system.start[s] != DIFFUSE:
            exists &= prior[s, s] > 1e-6 * P1[s, s]
            logs, product = add_log(logs, product, _sweep(prior, s, column))
    for i in range(m):
        for j in range(i + 1):
            room[i, j] = room[j, i] = room[i, j] + prior[i, j]
        for j in range(m if system.start[i] != DIFFUSE else 0):
            room[i, m] -= prior[i, j] * a1[j]
        sizes[i] += prior[i, i]
    for s in range(m):
        exists &= room[s, s] > 1e-10 * sizes[s]
        growth += room[s, m + 1] ** 2 / room[s, s]
        logs, product = add_log(logs, product, _sweep(room, s, column))
    x[m] = 1.0
    for i in range(m):
        x[i], growth = -room[i, m], growth + sizes[i] * room[i, i]
        room[m + PEAKS, i] = max(room[m + PEAKS, i], sizes[i])
        for j in range(i + 1):
            first[i * m + j] = first[j * m + i] = room[i, j]
            if prior[i, j] != 0.0:
                squares += (1 + (j < i)) * prior[i, j] * (x[i] - a1[i]) * (x[j] - a1[j])
    return logs + math.log(product), squares, growth if exists else np.inf
