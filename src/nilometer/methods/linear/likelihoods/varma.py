"""The exact likelihood of a VARMA without noise, at many values of its parameters at once.

This is the Kalman filter in Harvey's form, with a value of the parameters in each vector lane.
The first k states are the observations. So after a complete row the variance of the state needs
only a shift, and once it has converged it needs nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.filters.filtering import whole_lanes
from nilometer.numerics.batches import Compiled, integer_matrix, matrix, stack, table_of, vector
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine
from nilometer.numerics.lane_matrices import (
    multiply,
    spread,
    squared_norm,
    stationary_moments,
    zeros,
)
from nilometer.numerics.lanes import WIDTH, aligned, larger, load, splat, store, total

# The rows of the table of arrays: the fields of `Varma`, and then matrices of lanes to work in.
_Y, _X, _SIZES, _T_AT, _R_AT, _Q_AT, _B_AT, _INVERSE_AT, _ORIGIN, _BASIS = range(10)
_T, _W, _P, _POWER, _HALF, _R, _RQ, _A, _MOVED, _LAST = range(10, 20)
_REFUSED, _Q, _B, _K, _VALUES, _SUMS, _POINTS, _ERRORS = range(20, 28)


class Varma(NamedTuple):
    """The data, and for each entry of the matrices its place among the values.

    The values at a point x are `origin + basis @ x`.
    """

    y: Array  # (n, k)
    X: Array  # (n, w): a constant and the regressors
    sizes: Array  # (k,): a typical variance of each series' shock
    T: Array  # (m, m)
    R: Array  # (m, k)
    Q: Array  # (k, k)
    B: Array  # (k, w)
    # A matrix that is stable if the moving average is invertible. It is empty if that is not asked.
    inverse: Array
    origin: Array
    basis: Array

    def compiled(self) -> Compiled:
        """The log-likelihood but for a constant, which is −inf where there is no such model."""
        (m, k), (n, w) = self.R.shape, self.X.shape
        shapes = [(m, m)] * 5 + [(m, k)] * 2 + [(m, 1)] * 4 + [(k, k), (k, w), (k, m + 2)]
        shapes += [(len(self.origin), 1), (2, 1), (self.basis.shape[1], 1)]
        room = [zeros(*shape) for shape in shapes]
        room += [aligned(whole_lanes(2 * n * k), WIDTH)]
        arrays = [*map(np.ascontiguousarray, self), *room]
        return Compiled(_evaluate, table_of(arrays), arrays, (n, k), np.empty(0), WIDTH)


@routine
def _gather(rows: Array, values: Array, out: Array) -> None:
    short_loops()
    for a in range(rows.shape[0]):
        for b in range(rows.shape[1]):
            store(out, (a, b, 0), load(values, (rows[a, b], 0, 0)))


@routine
def _update_variance(y: Array, complete: bool, P: Array, K: Array) -> None:
    """Take in one row of y. K gets each series' gain, followed by its F and 1 / F."""
    short_loops()
    m = P.shape[0]
    for i in range(y.size):
        if y[i] == y[i]:
            F, first = load(P, (i, i, 0)), i + 1 if complete else 0
            precision = 1.0 / F
            store(K, (i, m, 0), F)
            store(K, (i, m + 1, 0), precision)
            for a in range(m):
                store(K, (i, a, 0), load(P, (a, i, 0)) * (precision if a >= first else splat(0.0)))
            store(K, (i, i, 0), 1.0)
            for a in range(first, m):
                covariance = load(K, (i, a, 0)) * F
                for b in range(first, m):
                    store(P, (a, b, 0), load(P, (a, b, 0)) - covariance * load(K, (i, b, 0)))


@routine
def _start(table: Array, refused: Array) -> None:
    """Fill in the matrices and the stationary moments. Where there are none, refuse that lane."""
    short_loops()
    X, sizes = matrix(table, _X), vector(table, _SIZES)
    T, R, Q, B = stack(table, _T), stack(table, _R), stack(table, _Q), stack(table, _B)
    a, P, W, RQ = stack(table, _A), stack(table, _P), stack(table, _W), stack(table, _RQ)
    power, half, size = stack(table, _POWER), stack(table, _HALF), stack(table, _LAST)[0, 0]
    values, inverse, k = stack(table, _VALUES), integer_matrix(table, _INVERSE_AT), sizes.size
    for row, out in ((_T_AT, T), (_R_AT, R), (_Q_AT, Q), (_B_AT, B)):
        _gather(integer_matrix(table, row), values, out)
    multiply(R, Q, False, False, RQ)
    multiply(RQ, R, True, False, W)
    multiply(RQ, R, True, False, P)
    store(refused, (0, 0, 0), 0.0)
    if inverse.size:  # A root may lie on the unit circle, up to rounding.
        _gather(inverse, values, power)
        for _ in range(16):
            multiply(power, power, False, False, half)
            multiply(half, half, False, False, power)
            if squared_norm(power, sizes, size) < 1e-2:
                break
        for lane in range(WIDTH):
            refused[0, 0, lane] = not size[lane] < 1e24
    for r in range(len(T)):
        mean = splat(0.0)
        for w in range(X.shape[1] if r < k else 0):
            mean += load(B, (r, w, 0)) * X[0, w]
        store(a, (r, 0, 0), mean)
    _gather(integer_matrix(table, _T_AT), values, power)
    stationary_moments(power, a, P, sizes, half, size)
    store(refused, (0, 0, 0), load(refused, (0, 0, 0)) + load(size, 0))


@routine
def _filter(table: Array, sums: Array) -> None:
    """`sums` gets Σ v²/F, and then Σ log(F / size), which is NaN if an F is not positive."""
    short_loops()
    y, X, sizes = matrix(table, _Y), matrix(table, _X), vector(table, _SIZES)
    T, W, P, a = stack(table, _T), stack(table, _W), stack(table, _P), stack(table, _A)
    half, moved, last = stack(table, _HALF), stack(table, _MOVED), stack(table, _LAST)
    B, K, errors = stack(table, _B), stack(table, _K), matrix(table, _ERRORS)
    (n, k), m, steady = y.shape, len(T), False
    squares, product, factor, worst = splat(0.0), splat(1.0), splat(1.0), splat(-1.0)
    store(sums, (1, 0, 0), 0.0)
    for t in range(n):
        complete = True
        for i in range(k):
            complete &= y[t, i] == y[t, i]
        if not (steady and complete):
            _update_variance(y[t], complete, P, K)
            factor, change = splat(1.0), splat(0.0)
            for i in range(k):
                if y[t, i] == y[t, i]:
                    factor *= load(K, (i, m, 0)) * (1.0 / sizes[i])
                    worst = larger(worst, 0.0 - load(K, (i, m, 0)))
            if not complete:
                multiply(T, P, False, False, half)
            for r in range(m):
                for c in range(m):
                    is_shifted = complete and max(r, c) + k < m
                    later = load(P, (r + k, c + k, 0)) if is_shifted else splat(0.0)
                    store(P, (r, c, 0), load(W, (r, c, 0)) + later)
            if not complete:
                multiply(half, T, True, True, P)
            for r in range(0, m, k):
                for i in range(k):
                    variance = load(P, (r + i, r + i, 0)) * (1.0 / sizes[i])
                    gap = variance - load(last, (r + i, 0, 0))
                    change += gap * gap
                    store(last, (r + i, 0, 0), variance)
            steady = complete and t > 0 and total(change) < 1e-28
        product *= factor
        if t + 1 == n or not total(product * product + 1.0 / (product * product)) < 1e100:
            store(sums, (0, 0, 0), product)
            for lane in range(WIDTH):
                sums[1, 0, lane] += math.log(sums[0, 0, lane])
            product = splat(1.0)
        for i in range(k):
            if y[t, i] == y[t, i]:
                v = y[t, i] - load(a, (i, 0, 0))
                squares += v * v * load(K, (i, m + 1, 0))
                for r in range(i if complete else 0, m):
                    store(a, (r, 0, 0), load(a, (r, 0, 0)) + load(K, (i, r, 0)) * v)
                store(errors, (2 * (t * k + i), 0), v)
                store(errors, (2 * (t * k + i) + 1, 0), load(K, (i, m, 0)))
        for r in range(m if t + 1 < n else 0):
            mean = load(a, (r + k, 0, 0)) if r + k < m else splat(0.0)
            for c in range(k):
                mean += load(T, (r, c, 0)) * load(a, (c, 0, 0))
            for w in range(X.shape[1] if r < k else 0):
                mean += load(B, (r, w, 0)) * X[t + 1, w]
            store(moved, (r, 0, 0), mean)
        a, moved = moved, a
    store(sums, (0, 0, 0), worst)
    for lane in range(WIDTH):
        if sums[0, 0, lane] >= 0.0:
            sums[1, 0, lane] = np.nan
    store(sums, (0, 0, 0), squares)


@routine
def _evaluate(table: Array, points: Array, values: Array, errors: Array) -> None:
    short_loops()
    origin, basis, entries = vector(table, _ORIGIN), matrix(table, _BASIS), stack(table, _VALUES)
    refused, found, sums = stack(table, _REFUSED), matrix(table, _ERRORS), stack(table, _SUMS)
    x = stack(table, _POINTS)
    for first in range(0, len(points), WIDTH):
        count = min(len(points) - first, WIDTH)
        for j in range(points.shape[1]):
            for lane in range(WIDTH):
                x[j, 0, lane] = points[first + min(lane, count - 1), j]
        for i in range(origin.size):
            value = splat(origin[i])
            for j in range(points.shape[1]):
                value += basis[i, j] * load(x, (j, 0, 0))
            store(entries, (i, 0, 0), value)
        _start(table, refused)
        if count > 1 or not refused[0, 0, 0]:
            _filter(table, sums)
        for lane in range(count):
            loglik, row = -0.5 * (sums[0, 0, lane] + sums[1, 0, lane]), first + lane
            values[row, 0] = -np.inf if refused[0, 0, lane] or not loglik < np.inf else loglik
            values[row, 1] = sums[0, 0, lane]
        spread(found, errors[first : first + count])
