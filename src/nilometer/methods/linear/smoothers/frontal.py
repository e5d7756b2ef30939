"""Cholesky's factorisation of a banded precision matrix by the frontal method (Irons, 1970).

The unknowns are the first state and each later value of a disturbed state. A window holds the
precision of those that are present at one time, each in a slot that it keeps until it is
eliminated. After the slots come two more columns: the right-hand side, and a probe of random signs
whose sum of squares estimates Σ Ω_jj (Ω⁻¹)_jj, the factor by which rounding errors grow.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.methods.linear.filters.covariance import dot
from nilometer.methods.linear.filters.scalar import add_log
from nilometer.methods.linear.system import System, at, first_state
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, kernel, routine
from nilometer.numerics.elementary import from_bits, to_bits
from nilometer.numerics.lanes import WIDTH, aligned, inner, load, reshaped, splat, store
from nilometer.numerics.matrices import Sparse, compress, empty_sparse


class Factor(NamedTuple):
    """The triangular factor.

    Row e is the equation that gives unknown e in terms of the later ones. It has zero in the
    unknown's own slot, and the precision of that statement in the probe's column.
    """

    rows: Array  # (unknowns, padded)
    gone: Array  # (unknowns,): the slot of each
    slots: Array  # (n, m): the slot of each state


class _Transition(NamedTuple):
    """T in compressed rows, the arguments of `solve` that describe it, and the disturbed states."""

    T: Sparse
    W: Array
    source: Array
    leaving: Array
    disturbed: Array


@inline
def _add_term(
    window: Array, u: Array, sizes: Array, used: Array, count: int, weight: float
) -> None:
    """Add weight · u u' to the window, where `used[:count]` are the slots of u, and clear u."""
    for j in range(0, u.size, WIDTH):
        part = weight * load(u, j)
        for k in range(count):
            i = used[k]
            store(window, (i, j), load(window, (i, j)) + u[i] * part)
        store(sizes, j, load(sizes, j) + load(u, j) * part)
    for j in range(0, u.size, WIDTH):
        store(u, j, 0.0)


@inline
def _eliminate(window: Array, s: int, row: Array, probe: float, unit: Array) -> float:
    """Take slot s out of the window, leave its row of the factor in `row`, and return the pivot.

    `probe` is added to that row in the column where `unit` is one.
    """
    slots, pivot, j = len(window), window[s, s], s // WIDTH * WIDTH
    for _ in range(0, row.size, WIDTH):
        # The lanes that hold column s come last, since the others need that column.
        j = j + WIDTH if j + WIDTH < row.size else 0
        part = (load(window, (s, j)) + probe * load(unit, j)) / pivot
        store(row, j, part)
        for i in range(slots):
            store(window, (i, j), load(window, (i, j)) - window[i, s] * part)
        store(window, (s, j), 0.0)
    row[s] = 0.0
    return pivot


@inline
def _rough_root(x: float) -> float:
    """The square root to within 4%, by halving the exponent."""
    return from_bits((to_bits(x) >> 1) + 0x1FF7A3BEA91D9B1B)


@kernel
def solve(
    matrices: tuple,
    y: Array,
    loadings: Array,
    W: Array,
    source: Array,
    leaving: Array,
    arrays: tuple,
    mean: Array,
) -> tuple[float, float, int, float, float]:
    """Fill a `Factor` and the mean. Return Σ log F, Σ v²/F and their number of terms; then the
    growth of rounding errors, and the largest Ω_jj x_j² of the solution x.

    `source` has the state that each state copies, or −1 if it is disturbed, with variance W.
    `leaving` has those that no state copies. States that move with no disturbance stay in the
    window and in the mean as their first values, and `loadings` has Z for those values.
    """
    short_loops()
    system, factor = System(*matrices), Factor(*arrays)
    (n, m), r = mean.shape, leaving.size
    a1, P1, exists = first_state(system)
    size, room, T = m + r, aligned(m + r + 3, m + r + 2), empty_sparse(m, m)
    window, u, sizes = room[:size], room[size], room[size + 1]
    places, disturbed = np.empty(size + r, np.uint32), np.empty(r, np.uint32)
    compress(system.T[0], False, T)
    logs, k = 0.0, 0
    for i in range(m):
        factor.slots[0, i] = i
        if source[i] < 0:
            logs += (n - 1) * math.log(W[i])
            places[k], disturbed[k], k = m + k, i, k + 1
        if system.start[i] != DIFFUSE:
            for j in range(i):
                exists &= P1[i, j] == 0.0
            logs += math.log(P1[i, i])
            window[i, i] = sizes[i] = 1.0 / P1[i, i]
            window[i, size] = a1[i] / P1[i, i]
    step = _Transition(T, W, source, leaving, disturbed)
    # Ω_jj is kept in the memory of the mean, which is filled from the end as Ω_jj is used up.
    diagonal = reshaped(mean, (mean.size,))
    more, observed, growth = _factorise(system, y, loadings, step, factor, diagonal, room, places)
    if not (exists and growth < np.inf):
        return 0.0, 0.0, 0, np.inf, 0.0
    squares, largest = _substitute(system, y, loadings, step, factor, diagonal, u, mean)
    for i in range(m):
        if system.start[i] != DIFFUSE:
            squares += (mean[0, i] - a1[i]) ** 2 / P1[i, i]
    return logs + more, squares, observed, growth, largest


@routine
def _factorise(
    system: System,
    y: Array,
    loadings: Array,
    step: _Transition,
    factor: Factor,
    diagonal: Array,
    room: Array,
    places: Array,
) -> tuple[float, int, float]:
    """Return the data's part of Σ log F, the number of observations, and the growth of errors.

    `room` starts with the window of the first state, and `places` with the slots that are free.
    """
    short_loops()
    (rows, gone, slots), (T, W, source, leaving, disturbed) = factor, step
    (n, m), r, size = slots.shape, leaving.size, len(room) - 3
    window, u, sizes, unit = room[:size], room[size], room[size + 1], room[size + 2]
    free, used, unit[size + 1] = places[:r], places[r:], 1.0
    logs, product, growth, observed, bits, e = 0.0, 1.0, 0.0, 0, np.uint64(1), 0
    for t in range(n):
        now, z, h, count = slots[t], at(loadings, t), at(system.H, t)[0, 0], 0
        if y[t] == y[t]:
            for i in range(m):
                if z[i] != 0.0:
                    u[now[i]], used[count], count = z[i], now[i], count + 1
            u[size] = y[t] - at(system.c, t)[0]
            _add_term(window, u, sizes, used, count, 1.0 / h)
            logs, product = add_log(logs, product, h)
            observed += 1
        for i in range(m if t + 1 < n else 0):
            slots[t + 1, i] = now[np.uint64(max(source[i], 0))]
        for k in range(r if t + 1 < n else 0):
            i, count = disturbed[k], 1
            slots[t + 1, i] = used[0] = free[k]
            u[free[k]], u[size] = 1.0, system.d[0, i]
            for j in range(T.starts[i], T.starts[i + 1]):
                used[count] = slot = now[T.columns[j]]
                u[slot], count = -T.values[j], count + 1
            _add_term(window, u, sizes, used, count, 1.0 / W[i])
        for k in range(r if t + 1 < n else m):
            s = gone[e] = now[leaving[k]] if t + 1 < n else now[k]
            if k < r:
                free[k] = s
            bits = bits * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            sign = 1.0 - 2.0 * (bits >> np.uint64(63))
            pivot = _eliminate(window, s, rows[e], sign * _rough_root(sizes[s]), unit)
            if not pivot > 1e-10 * sizes[s]:
                return 0.0, 0, np.inf
            logs, product = add_log(logs, product, pivot)
            growth += pivot * rows[e, size + 1] ** 2
            rows[e, size + 1], diagonal[e], sizes[s], e = pivot, sizes[s], 0.0, e + 1
    return logs + math.log(product), observed, growth


@kernel
def carry(T: Array, transposed: bool, moving: Array, X: Array) -> None:
    """X[t] = T X[t − 1] or the same with T', for the states that are `moving`."""
    short_loops()
    sparse = empty_sparse(len(T), len(T))
    compress(T, transposed, sparse)
    for t in range(1, len(X)):
        before, now = X[t - 1], X[t]
        for i in moving:
            now[i] = dot(sparse, i, before)


@routine
def _substitute(
    system: System,
    y: Array,
    loadings: Array,
    step: _Transition,
    factor: Factor,
    diagonal: Array,
    x: Array,
    mean: Array,
) -> tuple[float, float]:
    """Fill the mean. Return the sum of the squared smoothed disturbances, each divided by its
    variance in the model, and the largest Ω_jj x_j²."""
    short_loops()
    (rows, gone, slots), (n, m), r = factor, mean.shape, step.disturbed.size
    e, squares, largest = len(rows), 0.0, 0.0
    x[m + r] = -1.0
    for t in range(n - 1, -1, -1):
        while e > t * r:
            e -= 1
            value = x[gone[e]] = -inner(rows[e], x)
            largest = max(largest, diagonal[e] * value * value)
        now, z, miss = mean[t], at(loadings, t), y[t] - at(system.c, t)[0]
        for i in range(m):
            now[i] = value = x[slots[t, i]]
            miss -= z[i] * value
        if y[t] == y[t]:
            squares += miss / at(system.H, t)[0, 0] * miss
        for k in range(r if t + 1 < n else 0):
            i = step.disturbed[k]
            shock = mean[t + 1, i] - system.d[0, i] - dot(step.T, i, now)
            squares += shock / step.W[i] * shock
    return squares, largest


@kernel
def invert(arrays: tuple, loadings: Array, cov: Array, signal: Array) -> None:
    """The band of Ω⁻¹ (Takahashi, Fagan and Chin, 1973), as the variances of the states and of the
    signal. Either output may be empty."""
    factor = Factor(*arrays)
    n, m = factor.slots.shape
    size = m + (len(factor.rows) - m) // (n - 1)
    _invert(factor, loadings, aligned(size + 2, size + 2), cov, signal)


@routine
def _invert(factor: Factor, loadings: Array, room: Array, cov: Array, signal: Array) -> None:
    short_loops()
    rows, gone, slots = factor
    (n, m), e = slots.shape, len(rows)
    r = len(room) - 2 - m
    window, u, out = room[: m + r], room[m + r], room[m + r + 1]
    for t in range(n - 1, -1, -1):
        while e > t * r:
            e -= 1
            s = gone[e]
            _combine(-1.0, rows[e], window, window[s])
            variance = 1.0 / rows[e, m + r + 1] - inner(rows[e], window[s])
            for i in range(m + r):
                window[i, s] = window[s, i]
            window[s, s] = variance
        now = slots[t]
        if len(cov):
            _write_cov(window, slots, t, cov)
        if len(signal):
            for j in range(0, u.size, WIDTH):
                store(u, j, 0.0)
            for i in range(m):
                u[now[i]] = at(loadings, t)[i]
            _combine(1.0, u, window, out)
            signal[t] = max(inner(u, out), 0.0)


@inline
def _combine(sign: float, weights: Array, window: Array, out: Array) -> None:
    """out = sign · weights' window, with the even and odd rows summed apart."""
    for j in range(0, out.size, WIDTH):
        even, odd = weights[0] * load(window, (0, j)) * (len(window) % 2), splat(0.0)
        for i in range(len(window) % 2, len(window), 2):
            even += weights[np.uint64(i)] * load(window, (i, j))
            odd += weights[np.uint64(i + 1)] * load(window, (i + 1, j))
        store(out, j, sign * (even + odd))


@inline
def _write_cov(window: Array, slots: Array, t: int, cov: Array) -> None:
    """Most states are the next state at the next time, so most of cov[t] is cov[t + 1] shifted."""
    (n, m), now, out = slots.shape, slots[t], cov[t]
    last, shift = m * m - WIDTH, m * m + m + 1
    # The copy reads into cov[t + 2], for entries of the last state, which is always written anew.
    copies = last >= 0 and t + 2 < n
    for j in range(0, m * m if copies else 0, WIDTH):
        store(cov, (t, 0, min(j, last)), load(cov, (t, 0, min(j, last) + shift)))
    for i in range(m):
        if not (copies and i + 1 < m and slots[t + 1, i + 1] == now[i]):
            row = window[now[i]]
            for j in range(m):
                out[i, j] = out[j, i] = row[now[j]]
