"""The smoothed means and variances, from the first time to the last."""

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.smoothers.information.layout import (
    E_ROWS,
    HEADS,
    LAGS,
    LARGEST,
    NEXT,
    NOW,
    PEAKS,
    STAYS,
    T_ROWS,
    W_ROW,
    Heads,
    observation,
    padded_loadings,
    sized,
)
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, kernel, routine
from nilometer.numerics.lanes import (
    PAIR,
    aligned,
    larger,
    load_pair,
    pushed,
    registers,
    select,
    splat_pair,
    store,
    total,
)


@inline
def _onward(room: Array, i: int, j: int, stays: Array, lags: Array) -> Array:
    """The lanes from j on of row i times S'."""
    here = load_pair(room, (i, j))
    return select(stays, here, select(lags, pushed(load_pair(room, (i, j - PAIR)), here), 0.0))


@routine
def means(
    H: Array,
    c: Array,
    y: Array,
    Z: Array,
    heads: Heads,
    plan: Array,
    steps: Array,
    room: Array,
    mean: Array,
) -> tuple[float, float]:
    """Fill the mean from the first one. Return the sum of the squared smoothed disturbances, each
    divided by its variance in the model, and the largest size of a precision times x²."""
    Z, plan, room = sized(Z, heads), sized(plan, heads), sized(room, heads)
    r, (n, m), width = len(heads), mean.shape, room.shape[1]
    A, B = registers(heads), registers(heads)
    W, now, squares = plan[W_ROW], NOW, 0.0
    for t in range(n):
        row, gap, weight = observation(H, c, y, Z, t)
        signal, e = splat_pair(0.0), (n - 1 - t) * (m + 1 + r)
        for k in range(r):
            store(A, (k, 0), signal)
            store(B, (k, 0), signal)
        for j in range(0, width, PAIR):
            x = load_pair(room, (now, j))
            if j < m:
                store(mean, (t, j), x)
            store(room, (LARGEST, j), larger(load_pair(room, (LARGEST, j)), x * x))
            signal += x * load_pair(Z, (row, j))
            for k in range(r):
                gain = load_pair(steps, (k, e + j))
                store(A, (k, 0), load_pair(A, (k, 0)) + gain * x)
                G = load_pair(plan, (T_ROWS + k, j)) - W[k] * gain
                store(B, (k, 0), load_pair(B, (k, 0)) + G * x)
        miss = total(signal) + gap
        squares += weight * miss * miss
        for k in range(r):
            pull = total(load_pair(A, (k, 0)))
            squares += W[k] * pull * pull
            store(B, (k, 0), splat_pair(total(load_pair(B, (k, 0)))))
        for j in range(0, width, PAIR):
            x = _onward(room, now, j, load_pair(plan, (STAYS, j)), load_pair(plan, (LAGS, j)))
            for k in range(r):
                x = select(load_pair(plan, (E_ROWS + k, j)), load_pair(B, (k, 0)), x)
            store(room, (NOW + NEXT - now, j), x)
        now = NOW + NEXT - now
    scale = 0.0
    for i in range(m):
        scale = max(scale, room[PEAKS, i] * room[LARGEST, i])
    return squares, scale


@kernel
def variances(
    n: int, heads: Heads, plan: Array, steps: Array, loadings: Array, cov: Array, signal: Array
) -> None:
    """Fill the variances of the signal, unless that is empty, and of the last `len(cov)` states.

    `cov` needs room for a pair of lanes after its end.
    """
    short_loops()
    m, r = loadings.shape[1], len(heads)
    width, first = -(-m // PAIR) * PAIR, n * (m + 1 + r)
    room, sources = aligned(2 * m + 4 * r, width), np.empty((2, m), np.uint64)
    for i in range(m):
        sources[0, i] = (r + i) * width
        sources[1, i] = (r + i - (plan[LAGS, i] > 0)) * width
        for j in range(m):
            room[3 * r + i, j] = steps[0, first + i * m + j]
    for k in range(r):
        sources[1, np.int64(plan[HEADS, k])] = k * width
    Z = padded_loadings(loadings[: len(signal)], width)
    _variances(n, heads, sources, plan, steps, Z, room, cov, signal)


@routine
def _variances(
    n: int,
    heads: Heads,
    sources: Array,
    plan: Array,
    steps: Array,
    Z: Array,
    room: Array,
    cov: Array,
    signal: Array,
) -> None:
    """V ← F V F' plus the heads' variance, where F = S + E G.

    `room` has G, the heads' rows of the next V, and then twice the rows of G V and V, old and new.
    """
    Z, plan, room = sized(Z, heads), sized(plan, heads), sized(room, heads)
    r, m, width = len(heads), sources.shape[1], room.shape[1]
    C, B, U = registers(heads), registers(heads), registers(heads)
    old, new = 2 * r, 3 * r + m
    for t in range(n):
        later, e = 1.0 if t else 0.0, (n - 1 - t) * (m + 1 + r)
        source, kept = sources[np.uint64(t > 0)], t + len(cov) - n
        for j in range(0, width, PAIR):
            for k in range(r):
                gain = plan[W_ROW, k] * load_pair(steps, (k, e + j))
                store(room, (k, j), load_pair(plan, (T_ROWS + k, j)) - gain)
        for j in range(width - PAIR, -1, -PAIR):
            stays = select(later, load_pair(plan, (STAYS, j)), 1.0)
            lags = load_pair(plan, (LAGS, j))
            for k in range(r):
                store(C, (k, 0), splat_pair(0.0))
                store(U, (k, 0), later * load_pair(plan, (E_ROWS + k, j)))
            for i in range(m):
                part = _onward(room, old, np.int64(source[i]) + j, stays, lags)
                for k in range(r):
                    part = select(load_pair(U, (k, 0)), room[np.uint64(r + k), i], part)
                store(room, (new + r + i, j), part)
                if kept >= 0:
                    store(cov, (kept, i, j), part)
                for k in range(r):
                    store(C, (k, 0), load_pair(C, (k, 0)) + room[k, i] * part)
            for k in range(r):
                store(room, (new + k, j), load_pair(C, (k, 0)))
        for k in range(r):
            for i in range(r):
                if i <= k:
                    part = splat_pair(0.0)
                    for j in range(0, width, PAIR):
                        part += load_pair(room, (new + k, j)) * load_pair(room, (i, j))
                    B[k, i] = B[i, k] = total(part) + steps[k, np.uint64(e + m + 1 + i)]
        for j in range(0, width, PAIR):
            stays, lags = load_pair(plan, (STAYS, j)), load_pair(plan, (LAGS, j))
            for k in range(r):
                part = _onward(room, new + k, j, stays, lags)
                for i in range(r):
                    part = select(load_pair(plan, (E_ROWS + i, j)), B[k, i], part)
                store(room, (r + k, j), part)
        if len(signal):
            signal[t] = _quadratic(Z[t * (len(Z) > 2)], room[new + r :], m)
        old, new = new, old


@inline
def _quadratic(z: Array, V: Array, m: int) -> float:
    """z V z' for a padded z, and not below zero."""
    found = splat_pair(0.0)
    for j in range(0, z.size, PAIR):
        part = splat_pair(0.0)
        for i in range(m):
            if z[i] != 0.0:
                part += z[i] * load_pair(V, (i, j))
        found += part * load_pair(z, j)
    return max(total(found), 0.0)
