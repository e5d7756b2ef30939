"""A transition matrix stored for fast products, whether it is small, banded or sparse.

Its columns are cut into tiles of eight, and each tile keeps only the rows that are not zero in it.
A product then costs one vector multiply-add per kept row.
"""

from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import inline, kernel
from nilometer.numerics.lanes import WIDTH, aligned, load, splat

# Each tile is filled up to a multiple of this many rows, which are summed side by side.
_STRANDS = 4


class Tiles(NamedTuple):
    """Tile b holds `values[k]`, from row `rows[k]`, for k from `starts[b]` to `starts[b + 1]`."""

    starts: Array
    rows: Array
    values: Array


class Chain(NamedTuple):
    """The matrix of the probabilities of going from row to column, and its transpose."""

    ahead: Tiles
    back: Tiles


@kernel
def tiles_of(values: Array, columns: Array, transposed: bool) -> Tiles:
    """The square matrix with `values[i, k]` at (i, `columns[i, k]`), or its transpose."""
    short_loops()
    size, count = len(values), (len(values) + WIDTH - 1) // WIDTH
    slots = np.zeros((count, size), np.int32)
    for i in range(size):
        for k in range(values.shape[1]):
            j = columns[i, k]
            if 0 <= j < size and values[i, k] != 0.0:
                row, column = (j, i) if transposed else (i, j)
                slots[column // WIDTH, row] = 1
    starts, used = np.zeros(count + 1, np.uint32), 0
    for b in range(count):
        for row in range(size):
            if slots[b, row]:
                slots[b, row] = used
                used += 1
        used = (used + _STRANDS - 1) // _STRANDS * _STRANDS
        starts[b + 1] = used
    rows, packed = np.zeros(used, np.uint32), aligned(used, WIDTH)
    for i in range(size):
        for k in range(values.shape[1]):
            j = columns[i, k]
            if 0 <= j < size and values[i, k] != 0.0:
                row, column = (j, i) if transposed else (i, j)
                slot = slots[column // WIDTH, row]
                rows[slot] = row
                packed[slot, column % WIDTH] += values[i, k]
    return Tiles(starts, rows, packed)


def sparse_chain(values: Array, columns: Array) -> Chain:
    """State i goes to `columns[i, k]` with probability `values[i, k]`.

    Columns that lie outside the matrix are dropped. Rows need not sum to one.
    """
    values, columns = np.array(values, float, order="C"), np.array(columns, np.int64, order="C")
    return Chain(tiles_of(values, columns, False), tiles_of(values, columns, True))


def banded_chain(values: Array, first: Array) -> Chain:
    """State i goes to `first[i] + k` with probability `values[i, k]`."""
    return sparse_chain(values, np.add.outer(first, np.arange(values.shape[1])))


@inline
def times_tile(x: Array, tiles: Tiles, b: int) -> Array:
    """Eight entries of the row vector x times the matrix, as lanes."""
    starts, rows, values = tiles
    s0 = s1 = s2 = s3 = splat(0.0)
    for signed in range(np.int64(starts[b]), np.int64(starts[b + 1]), _STRANDS):
        # Unsigned indices avoid the check for negative indices.
        k0, k1, k2, k3 = (
            np.uint64(signed),
            np.uint64(signed + 1),
            np.uint64(signed + 2),
            np.uint64(signed + 3),
        )
        s0 += x[rows[k0]] * load(values, (k0, 0))
        s1 += x[rows[k1]] * load(values, (k1, 0))
        s2 += x[rows[k2]] * load(values, (k2, 0))
        s3 += x[rows[k3]] * load(values, (k3, 0))
    return (s0 + s1) + (s2 + s3)
