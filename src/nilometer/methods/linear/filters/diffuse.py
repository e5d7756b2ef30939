"""Least squares for the diffuse part δ of the first state, one observation at a time.

Gentleman's (1973) rotations, written in variances instead of weights. Row k of the triangle U
states δ_k + Σ U[k, j] δ_j = U[k, q] with error variance s[k]. That is infinite while the row is
empty, and zero once an observation without noise has made it exact.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, kernel, routine
from nilometer.numerics.lanes import WIDTH, load, store
from nilometer.numerics.matrices import product

# An entry of a null vector this far below the largest, in the units of the data, is rounding.
_NEGLIGIBLE = 1e-9
# A row whose variance is this many times that of an observation may hold nothing but rounding.
_DOUBTFUL = 1e8
# A mask for the entries after some column. To store a zero there would stall the next wide load.
_LATER = np.repeat([0.0, 1.0], WIDTH)


class DiffuseFactor(NamedTuple):
    """The triangular factor of the least squares problem for δ."""

    U: Array  # padded, and zero on and below the diagonal
    s: Array
    size: Array  # the largest terms summed so far in each column, which set its rounding
    redundant: Array  # whether a column is known to be a combination of those before it


@routine
def absorb(factor: DiffuseFactor, row: Array, f: float, noise: float) -> tuple[float, float, bool]:
    """Take in the observation row[q] = row[:q]·δ + error of variance f. `row` is used up.

    Gives the prediction error and its variance, or, if the observation fixed a diffuse
    direction, zero, F∞ and True. Entries within relative `noise` of zero count as zero.
    """
    U, s = factor.U, factor.s
    q = s.size
    for k in range(q):
        x = row[k]
        if x == 0.0 or factor.redundant[k]:
            continue
        if (s[k] == np.inf or f == 0.0) and abs(x) <= noise * rounding(factor, k):
            continue
        if s[k] == np.inf:
            for j in range(k + 1, q + 1):
                U[k, j] = row[j] / x
            s[k] = f / (x * x)
            return 0.0, x * x, True
        grown = f + x * x * s[k]
        keep, take = (f / grown, x * s[k] / grown) if grown > 0.0 else (1.0, 0.0)
        for j in range((k + 1) // WIDTH * WIDTH, row.size, WIDTH):
            old, new = load(U, (k, j)), load(row, j) * load(_LATER, min(j - k - 1, 0) + WIDTH)
            store(U, (k, j), keep * old + take * new)
            store(row, j, new - x * old)
        s[k] *= keep
        f = grown
    return row[q], f, False


@inline
def rounding(factor: DiffuseFactor, k: int) -> float:
    """The size of the terms whose difference is entry k of a row, after the rows above it."""
    bound = factor.size[k]
    for j in range(k):
        bound += factor.size[j] * abs(factor.U[j, k])
    return bound


@routine
def is_doubtful(factor: DiffuseFactor, F: Array, units: Array) -> bool:
    """Whether some direction of δ is so ill determined that it may not be identified at all."""
    short_loops()
    largest = 0.0
    for i in range(F.size):
        largest = max(largest, F[i] / units[i] ** 2)
    found = False
    for k in range(factor.s.size):
        found |= _DOUBTFUL * largest < factor.s[k] * factor.size[k] ** 2 < np.inf
    return found


@kernel
def solve(factor: DiffuseFactor) -> tuple[Array, Array, float]:
    """The posterior of δ: `[G, −mean]`, where G G' is the covariance; then an orthonormal basis
    of the directions still diffuse, and the term that those add to Σ log F."""
    U, s = factor.U, factor.s
    q = s.size
    solution, empty = np.zeros((q, q + 1)), 0
    for k in range(q - 1, -1, -1):
        empty += s[k] == np.inf
        solution[k, k], solution[k, q] = 1.0, -U[k, q]
        for i in range(k + 1, q):
            if U[k, i] != 0.0:
                for j in range(i, q + 1):
                    solution[k, j] -= U[k, i] * solution[i, j]
    null = np.zeros((q, empty))
    logs = _fill_null(factor, solution, null) if empty else 0.0
    for k in range(q):
        sd = 0.0 if s[k] == np.inf else math.sqrt(s[k])
        for i in range(k + 1):
            solution[i, k] *= sd
    for k in range(q + 1 if empty else 0):
        _remove(null, empty, solution, k)
    return solution, null, logs


@routine
def _fill_null(factor: DiffuseFactor, inverse: Array, null: Array) -> float:
    """Set the basis of `solve` from the inverse of the triangle, and return the term of Σ log F."""
    _, s, size, _ = factor
    q, found, logs = s.size, 0, 0.0
    for k in range(q):
        if s[k] == np.inf:
            largest = 0.0
            for i in range(q):
                largest = max(largest, abs(inverse[i, k]) * size[i])
            for i in range(q):
                if i == k or abs(inverse[i, k]) * size[i] > _NEGLIGIBLE * largest:
                    null[i, found] = inverse[i, k]
            for _ in range(2):
                _remove(null, found, null, found)
            length = 0.0
            for i in range(q):
                length += null[i, found] ** 2
            for i in range(q):
                null[i, found] /= math.sqrt(length)
            logs += math.log(length)
            found += 1
    return logs


@routine
def _remove(basis: Array, count: int, X: Array, column: int) -> None:
    """Take out of one column of X its projection on the first `count` columns of `basis`."""
    short_loops()
    for k in range(count):
        along = 0.0
        for i in range(X.shape[0]):
            along += basis[i, k] * X[i, column]
        for i in range(X.shape[0]):
            X[i, column] -= along * basis[i, k]


@kernel
def substitute(X: Array, solution: Array) -> Array:
    """From columns [A, −a] given δ, the columns [A G, −(a + A δ̂)] given the data."""
    q = solution.shape[0]
    A = np.empty((X.shape[0], q))
    for i in range(X.shape[0]):
        for k in range(q):
            A[i, k] = X[i, k]
    out = product(A, solution)
    for i in range(X.shape[0]):
        out[i, q] += X[i, q]
    return out
