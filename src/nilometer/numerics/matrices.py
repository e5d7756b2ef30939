"""Small-matrix algebra for kernels. Nothing here calls BLAS, so no result depends on its threads.

A matrix called padded comes from `lanes.aligned`: its rows are whole lanes, with zeros to spare.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.compile import apart, inline, kernel, routine
from nilometer.numerics.lanes import WIDTH, aligned, load, padded, splat, store, transpose_tile

# A pivot this far below its diagonal entry is rounding error.
_SINGULAR = 1e-14


class Sparse(NamedTuple):
    """Compressed rows: row i has `values[starts[i]:starts[i + 1]]` in those `columns`."""

    starts: Array
    columns: Array
    values: Array


@kernel
def empty_sparse(rows: int, columns: int) -> Sparse:
    indices = np.empty(rows + 1 + rows * columns, np.uint32)
    return Sparse(indices[: rows + 1], indices[rows + 1 :], np.empty(rows * columns))


@routine
def compress(A: Array, transposed: bool, out: Sparse) -> None:
    """Store the non-zero entries of A, or of its transpose."""
    rows, columns = (A.shape[1], A.shape[0]) if transposed else A.shape
    count = 0
    for i in range(rows):
        out.starts[i] = count
        for j in range(columns):
            value = A[j, i] if transposed else A[i, j]
            if value != 0.0:
                out.columns[count] = j
                out.values[count] = value
                count += 1
    out.starts[rows] = count


@routine
def _wide_times(A: Sparse, X: Array, out: Array, width: int) -> None:
    """`sparse_times` for a multiple of 32 columns, which share the work of finding entries."""
    starts, columns, values = A
    for j in range(0, width, 4 * WIDTH):
        for i in range(starts.size - 1):
            first = second = third = fourth = splat(0.0)
            for k in range(starts[i], starts[i + 1]):
                row = columns[k]
                value = values[k]
                first += value * load(X, (row, j))
                second += value * load(X, (row, j + WIDTH))
                third += value * load(X, (row, j + 2 * WIDTH))
                fourth += value * load(X, (row, j + 3 * WIDTH))
            store(out, (i, j), first)
            store(out, (i, j + WIDTH), second)
            store(out, (i, j + 2 * WIDTH), third)
            store(out, (i, j + 3 * WIDTH), fourth)


@inline
def sparse_times(A: Sparse, X: Array, out: Array, width: int) -> None:
    """out = A X over the first `width` columns, for padded X and out."""
    starts, columns, values = A
    wide, paired = width // (4 * WIDTH) * (4 * WIDTH), width // (2 * WIDTH) * (2 * WIDTH)
    if wide:
        _wide_times(A, X, out, wide)
    if wide < paired:
        for i in range(starts.size - 1):
            left = right = splat(0.0)
            for k in range(starts[i], starts[i + 1]):
                left += values[k] * load(X, (columns[k], wide))
                right += values[k] * load(X, (columns[k], wide + WIDTH))
            store(out, (i, wide), left)
            store(out, (i, wide + WIDTH), right)
    if paired < width:
        for i in range(starts.size - 1):
            left = splat(0.0)
            for k in range(starts[i], starts[i + 1]):
                left += values[k] * load(X, (columns[k], paired))
            store(out, (i, paired), left)


@inline
def transpose(A: Array, out: Array) -> None:
    """out = A', where both sides of both are whole lanes."""
    for i in range(0, A.shape[0], WIDTH):
        for j in range(0, A.shape[1], WIDTH):
            transpose_tile(A, i, j, out)


@routine
def add_product(scale: float, A: Array, B: Array, out: Array, inner: int) -> None:
    """out += scale · A[:, :inner] B[:inner], for padded B and out, over the rows of A."""
    complete = A.shape[0] // WIDTH * WIDTH
    for i in range(0, complete, WIDTH):
        for j in range(0, out.shape[1], WIDTH):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
            for k in range(inner):
                b = load(B, (k, j))
                s0 += A[i, k] * b
                s1 += A[i + 1, k] * b
                s2 += A[i + 2, k] * b
                s3 += A[i + 3, k] * b
                s4 += A[i + 4, k] * b
                s5 += A[i + 5, k] * b
                s6 += A[i + 6, k] * b
                s7 += A[i + 7, k] * b
            for row, part in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
                store(out, (i + row, j), load(out, (i + row, j)) + scale * part)
    for i in range(complete, A.shape[0]):
        for j in range(0, out.shape[1], WIDTH):
            part = splat(0.0)
            for k in range(inner):
                part += A[i, k] * load(B, (k, j))
            store(out, (i, j), load(out, (i, j)) + scale * part)


@inline
def copy_block(source: Array, target: Array, rows: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            target[i, j] = source[i, j]


@inline
def copy_padded(source: Array, target: Array, rows: int, width: int) -> None:
    for i in range(rows):
        for j in range(0, width, WIDTH):
            store(target, (i, j), load(source, (i, j)))


@inline
def fill(value: float, target: Array) -> None:
    for j in range(target.size):
        target[j] = value


@inline
def clear_padded(A: Array) -> None:
    for i in range(A.shape[0]):
        for j in range(0, A.shape[1], WIDTH):
            store(A, (i, j), 0.0)


@routine
def symmetrise(P: Array, size: int) -> None:
    """Average P with its transpose, and lift to zero a variance that rounding made negative."""
    for i in range(size):
        P[i, i] = 0.0 if P[i, i] < 0.0 else P[i, i]
        for j in range(i):
            P[i, j] = P[j, i] = 0.5 * (P[i, j] + P[j, i])


@apart
@routine
def ldl(A: Array, size: int, L: Array, D: Array) -> None:
    """A = L diag(D) L' with L unit lower triangular, for a positive semi-definite A.

    L may be A itself. Where a pivot is zero, so is the column under it.
    """
    for j in range(size):
        pivot = A[j, j]
        for k in range(j):
            pivot -= L[j, k] * L[j, k] * D[k]
        D[j] = 0.0 if pivot <= _SINGULAR * size * A[j, j] else pivot
        L[j, j] = 1.0
        for i in range(j + 1, size):
            value = A[i, j]
            for k in range(j):
                value -= L[i, k] * L[j, k] * D[k]
            L[i, j] = value / D[j] if D[j] != 0.0 else 0.0
            L[j, i] = 0.0


@kernel
def square_root(A: Array) -> Array:
    """A lower triangular S with S S' = A, for a positive semi-definite A."""
    size = A.shape[0]
    S, D = np.empty((size, size)), np.empty(size)
    ldl(A, size, S, D)
    for i in range(size):
        for j in range(i + 1):
            S[i, j] *= math.sqrt(D[j])
    return S


@kernel
def product(A: Array, B: Array) -> Array:
    """A B, for use outside hot loops."""
    out = np.zeros((A.shape[0], B.shape[1]))
    for i in range(A.shape[0]):
        for k in range(A.shape[1]):
            if A[i, k] != 0.0:
                for j in range(B.shape[1]):
                    out[i, j] += A[i, k] * B[k, j]
    return out


@kernel
def stationary_moments(T: Array, d: Array, W: Array, a: Array, P: Array) -> bool:
    """Solve a = d + T a and P = T P T' + W by doubling. False if T is not stationary."""
    m = d.size
    rows = padded(m)
    power, transposed_half, V = aligned(rows, m), aligned(rows, m), aligned(rows, m)
    scratch, step = aligned(rows, m), np.empty(m)
    copy_block(T, power, m, m)
    copy_block(W, V, m, m)
    for i in range(m):
        a[i] = d[i]
    # After 46 doublings a root within 1e-12 of the unit circle has not died out.
    for _ in range(46):
        size = 0.0
        for i in range(m):
            step[i] = 0.0
            for j in range(m):
                step[i] += power[i, j] * a[j]
                size += abs(power[i, j])
        if size < 1e-30:
            copy_block(V, P, m, m)
            symmetrise(P, m)
            return True
        for i in range(m):
            a[i] += step[i]
        transpose(power, transposed_half)
        clear_padded(scratch)
        add_product(1.0, power, V, scratch, m)
        add_product(1.0, scratch, transposed_half, V, m)
        clear_padded(scratch)
        add_product(1.0, power, power, scratch, m)
        power, scratch = scratch, power
    return False
