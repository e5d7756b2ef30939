"""Eight small matrices at once. An array of shape (rows, columns, 8) has one in each lane."""

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import WIDTH, aligned, load, splat, store, transpose_tile


@kernel
def zeros(rows: int, columns: int) -> Array:
    return aligned(rows * columns, WIDTH).reshape((rows, columns, WIDTH))


@routine
def spread(lanes: Array, rows: Array) -> None:
    """Copy the first lanes into `rows`.

    `lanes` has eight numbers in a row, and its memory goes on to a multiple of eight rows.
    """
    short_loops()
    for first in range(0, len(lanes) if len(rows) else 0, WIDTH):
        transpose_tile(lanes, first, 0, rows)


@routine
def multiply(A: Array, B: Array, transposed: bool, add: bool, out: Array) -> None:
    """out = A B, or A B′ if `transposed`. With `add`, the product is added to `out`."""
    short_loops()
    for a in range(out.shape[0]):
        for b in range(out.shape[1]):
            entry = load(out, (a, b, 0)) if add else splat(0.0)
            for c in range(A.shape[1]):
                at = (b, c, 0) if transposed else (c, b, 0)
                entry += load(A, (a, c, 0)) * load(B, at)
            store(out, (a, b, 0), entry)


@routine
def squared_norm(A: Array, sizes: Array, out: Array) -> float:
    """Put each lane's sum of squares of A into `out`, and give the total of those that are finite.

    The rows and columns of A belong to variables whose variances repeat those in `sizes`.
    """
    short_loops()
    size, k, found = splat(0.0), sizes.size, 0.0
    for r in range(len(A)):
        row = splat(0.0)
        for first in range(0, len(A), k):
            for i in range(k):
                entry = load(A, (r, first + i, 0))
                row += entry * entry * sizes[i]
        size += row * (1.0 / sizes[r % k])
    store(out, 0, size)
    for lane in range(WIDTH):
        found += out[lane] if out[lane] < np.inf else 0.0
    return found


@routine
def stationary_moments(
    T: Array, a: Array, P: Array, sizes: Array, room: Array, failed: Array
) -> None:
    """Replace d in `a` and W in `P` by the solutions of a = d + T a and P = T P T′ + W.

    The method is doubling, which uses up T and a matrix `room` of its size. `sizes` are as for
    `squared_norm`. `failed` gets one in each lane whose T is not stationary, and otherwise zero.
    """
    short_loops()
    # These are fewer doublings than `matrices.stationary_moments` allows, so that a point that
    # passes here passes there, whatever the rounding.
    for _ in range(42):
        for r in range(len(T)):
            mean = load(a, (r, 0, 0))
            for c in range(len(T)):
                mean += load(T, (r, c, 0)) * load(a, (c, 0, 0))
            store(room, (r, 0, 0), mean)
        for r in range(len(T)):
            store(a, (r, 0, 0), load(room, (r, 0, 0)))
        multiply(T, P, False, False, room)
        multiply(room, T, True, True, P)
        multiply(T, T, False, False, room)
        T, room = room, T
        if squared_norm(T, sizes, failed) < 1e-32:
            break
    # Near a repeated root, most of the rounding error is in the difference between P and P′.
    for r in range(len(T)):
        for c in range(r):
            entry = 0.5 * (load(P, (r, c, 0)) + load(P, (c, r, 0)))
            store(P, (r, c, 0), entry)
            store(P, (c, r, 0), entry)
    for lane in range(WIDTH):
        failed[lane] = not failed[lane] < 1e-32
