"""Sums of quadratic forms u' W u, in which u has some unknowns and some known values.

Terms of one *kind* share the matrix W. Terms of one *clique* share the unknowns. So with many
series, a term costs one vector addition, and only a clique is scattered into the precision matrix.
"""

from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.factors.envelope import Envelope
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import WIDTH, load, padded, store


class Terms(NamedTuple):
    """The terms of clique c are those from `starts[c]` to `starts[c + 1]`."""

    cliques: Array  # (cliques, a): the positions of the unknowns
    starts: Array
    kinds: Array  # (terms,)
    known: Array  # (terms, b)
    squares: Array  # (kinds, b, b): the sums of products of the known values
    cells: Array  # (terms, b): where the known values stand in the flattened data

    @classmethod
    def of(
        cls, cliques: Array, clique: Array, kinds: Array, count: int, x: Array, cells: Array
    ) -> "Terms":
        """From each term's `clique`, kind and cells of the data x, with `count` kinds in all."""
        order = np.argsort(clique, kind="stable")
        kinds, cells = kinds[order], cells[order]
        known = x.take(cells)
        starts = np.searchsorted(clique[order], np.arange(len(cliques) + 1))
        squares = np.zeros((count, known.shape[1], known.shape[1]))
        for i, j in np.ndindex(squares.shape[1:]):
            squares[:, i, j] = np.bincount(kinds, known[:, i] * known[:, j], count)
        return cls(np.ascontiguousarray(cliques), starts, kinds, known, squares, cells)

    def add_to(self, envelope: Envelope, W: Array, precision: Array, linear: Array) -> float:
        """Add the terms to z' precision z − 2 linear' z + constant, and return that constant."""
        return _add(self[:5], envelope.offset, np.ascontiguousarray(W), precision, linear)

    def moments(self, envelope: Envelope, mean: Array, cov: Array) -> Array:
        """The sum of E[u u'] over the terms of each kind, given the moments of the unknowns."""
        size = self.cliques.shape[1] + self.known.shape[1]
        S = np.empty((len(self.squares), size, size))
        _sum_moments(self[:5], envelope.offset, cov, mean, S)
        return S


@kernel
def _room(a: int, squares: Array) -> tuple[Array, Array, Array]:
    """Zeroed work arrays, padded to whole lanes.

    For each kind there is a block of unknowns by unknowns, and one of known values by unknowns.
    The third array has a row for each of those blocks, for one clique.
    """
    (count, b, _), square = squares.shape, padded(a * a)
    return np.zeros((count, square)), np.zeros((count, b, padded(a))), np.zeros((2, square))


@kernel
def _add(terms: tuple, offset: Array, W: Array, precision: Array, linear: Array) -> float:
    short_loops()
    cliques, starts, kinds, known, squares = terms
    a, constant = cliques.shape[1], 0.0
    inner, cross, room = _room(a, squares)
    for kind in range(len(W)):
        for i in range(W.shape[1]):
            for j in range(a if i < a else W.shape[1]):
                if i < a:
                    inner[kind, i * a + j] = W[kind, i, j]
                elif j < a:
                    cross[kind, i - a, j] = W[kind, i, j]
                else:
                    constant += W[kind, i, j] * squares[kind, i - a, j - a]
    _scatter(cliques, starts, kinds, known, offset, inner, cross, room, precision, linear)
    return constant


@kernel
def _sum_moments(terms: tuple, offset: Array, cov: Array, mean: Array, S: Array) -> None:
    short_loops()
    cliques, starts, kinds, known, squares = terms
    a = cliques.shape[1]
    inner, cross, room = _room(a, squares)
    _gather(cliques, starts, kinds, known, offset, inner, cross, room, cov, mean)
    for kind in range(len(S)):
        for i in range(S.shape[1]):
            for j in range(i + 1):
                if i < a:
                    value = inner[kind, i * a + j]
                else:
                    value = cross[kind, i - a, j] if j < a else squares[kind, i - a, j - a]
                S[kind, i, j] = S[kind, j, i] = value


@routine
def _scatter(
    cliques: Array,
    starts: Array,
    kinds: Array,
    known: Array,
    offset: Array,
    inner: Array,
    cross: Array,
    room: Array,
    precision: Array,
    linear: Array,
) -> None:
    short_loops()
    a = np.uint64(cliques.shape[1])
    for c in range(len(cliques)):
        for k in range(0, room.size, WIDTH):
            store(room, (0, k), 0.0)
        for term in range(np.uint64(starts[c]), np.uint64(starts[c + 1])):
            kind = np.uint64(kinds[term])
            for k in range(0, inner.shape[1], WIDTH):
                store(room, (0, k), load(room, (0, k)) + load(inner, (kind, k)))
            for j in range(known.shape[1]):
                for k in range(0, cross.shape[2], WIDTH):
                    part = known[term, j] * load(cross, (kind, j, k))
                    store(room, (1, k), load(room, (1, k)) + part)
        for k in range(a):
            i = np.uint64(cliques[c, k])
            linear[i] -= room[1, k]
            for g in range(a):
                column = np.uint64(cliques[c, g])
                if column <= i:
                    precision[np.uint64(offset[i]) + column] += room[0, k * a + g]


@routine
def _gather(
    cliques: Array,
    starts: Array,
    kinds: Array,
    known: Array,
    offset: Array,
    inner: Array,
    cross: Array,
    room: Array,
    cov: Array,
    mean: Array,
) -> None:
    short_loops()
    a = np.uint64(cliques.shape[1])
    for c in range(len(cliques)):
        for k in range(a):
            i = np.uint64(cliques[c, k])
            room[1, k] = mean[i]
            for g in range(k + np.uint64(1)):
                column = np.uint64(cliques[c, g])
                place = np.uint64(offset[max(i, column)]) + min(i, column)
                room[0, k * a + g] = room[0, g * a + k] = cov[place] + mean[i] * mean[column]
        for term in range(np.uint64(starts[c]), np.uint64(starts[c + 1])):
            kind = np.uint64(kinds[term])
            for k in range(0, inner.shape[1], WIDTH):
                store(inner, (kind, k), load(inner, (kind, k)) + load(room, (0, k)))
            for j in range(known.shape[1]):
                for k in range(0, cross.shape[2], WIDTH):
                    part = known[term, j] * load(room, (1, k))
                    store(cross, (kind, j, k), load(cross, (kind, j, k)) + part)
