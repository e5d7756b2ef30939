"""Our shorter route through numba's compiler gives what Python gives."""

import itertools
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

from nilometer.numerics.pipeline import Compiler


def indexing(A, counts, i, k):
    counts[-1] = 7.9
    counts[k] += 1
    A[i, -2] = A[-1, i] + A[k, 0] + counts[i]
    A[0, 0] = A.size - A.shape[1] / counts.shape[0]
    return A[i][k] + A[:, 1][i] + A.T[k, i]


def ranges(n):
    total, last = 0, -1
    for i in range(n):
        for last in range(i - 2, n - 1):
            if last == 2:
                continue
            total += i * last
        for j in range(n, i, -2):
            total += j
            if total > 60:
                break
        for j in range(-i, n - 4, 3):
            total += j * j
    return total, last


def counted(x, ends, step):
    """Indices from ranges of each kind, some of which count from the end."""
    total, kept = 0.0, range(-2, 3)
    for i in range(2, -3, -1):
        for j in range(i, 3):
            total = 0.5 * total + x[i] * x[j]
    for i in range(ends[0], ends[1]):
        total += i * x[i]
    for i in range(-step, 2 * step, step):
        total += x[i]
    for i in kept if step > 0 else range(1, 4, 2):
        total -= x[i] ** 3
    return total


def listed(x):
    return np.array([x[i] for i in range(0, 5, 2)])


def references(n):
    kept, once = np.zeros(2), np.arange(3.0)
    for i in range(n):
        pair = (np.ones(i + 2), once)
        if i % 2:
            kept = pair[0][1:]
        elif i == 4:
            return kept
        kept[0] += pair[1][-1]
    return kept


class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray


def borrowing(arrays, n):
    pair = Pair(*arrays)
    first, second = pair
    kept = Pair(second, np.ones(2))
    for _ in range(n):
        second = pair.first + second
    return (first, kept.first, second) if n else (pair[1], kept.second, first[1:])


def views(A, i, start, stop):
    return A[i], A[start:stop], A[i, start:], A[i, -1, :stop], A[1:][0, start:stop]


def extremes(x, y, i):
    return max(x, y), min(x, y), max(i, x, y), min(i, 2), int(i * 1.7), max(*(i, -i)), x**2


def new_arrays(rows, columns):
    return np.zeros((rows, columns)), np.zeros(columns, np.uint32), np.empty((2, rows, columns))


def compiled(function):
    return numba.njit(pipeline_class=Compiler)(function)


def test_indices_of_each_kind():
    function = compiled(indexing)
    for i in (1, -1, -3):
        ours, theirs = ([np.arange(12.0).reshape(3, 4) ** 2, np.ones(3, np.uint32)] for _ in "ab")
        assert function(*ours, i, np.uint32(2)) == indexing(*theirs, i, 2)
        assert all(map(np.array_equal, ours, theirs))


def test_views_have_the_bounds_and_strides_of_numpy():
    function, A = compiled(views), np.arange(60.0).reshape(3, 4, 5)
    before = sys.getrefcount(A)
    for index in itertools.product((0, -1), *[(-9, -2, 0, 1, 3, 9)] * 2):
        for ours, theirs in zip(function(A, *index), views(A, *index), strict=True):
            assert np.array_equal(ours, theirs) and ours.size == theirs.size
            assert not ours.size or ours.__array_interface__ == theirs.__array_interface__
    del ours, theirs
    assert sys.getrefcount(A) == before


def test_extremes_treat_nan_as_python_does():
    function = compiled(extremes)
    for given in itertools.product(*[(-1.5, np.nan, np.inf)] * 2, (-3, 4)):
        np.testing.assert_array_equal(function(*given), extremes(*given))


def test_new_arrays_and_impossible_ones():
    function = compiled(new_arrays)
    for shape in ((3, 2), (0, 4)):
        ours, theirs = function(*shape), new_arrays(*shape)
        assert [(a.shape, a.dtype) for a in ours] == [(a.shape, a.dtype) for a in theirs]
        assert not ours[0].any() and not ours[1].any()
    for shape in ((-1, 2), (-1, -1), (2**40, 2**40)):
        with pytest.raises(MemoryError):
            function(*shape)


def test_ranges_that_are_empty_nested_or_left_early():
    function = compiled(ranges)
    assert [function(n) for n in range(-2, 8)] == [ranges(n) for n in range(-2, 8)]


def test_indices_from_ranges_of_each_kind():
    function, x = compiled(counted), np.arange(1.0, 6.0) ** 2
    for ends, step in itertools.product(([1, 4], [3, 1]), (-2, 1, 2)):
        ends = np.array(ends, np.uint32)
        assert function(x, ends, step) == counted(x, ends, step)
    with pytest.raises(ValueError, match="must not be zero"):
        function(x, ends, 0)
    assert compiled(listed)(x).tolist() == listed(x).tolist()


def test_each_array_is_freed_once():
    function = compiled(references)
    function(0)
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        assert [function(n).tolist() for n in range(7)] == [
            references(n).tolist() for n in range(7)
        ]
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    assert after.alloc - before.alloc == after.free - before.free > 0


def test_parts_of_arguments_are_neither_released_nor_kept():
    function, arrays = compiled(borrowing), (np.arange(2.0), np.full(2, 3.0))
    before = [sys.getrefcount(array) for array in arrays]
    for n in (0, 1, 2) * 3:
        assert all(map(np.array_equal, function(arrays, n), borrowing(arrays, n)))
    assert [sys.getrefcount(array) for array in arrays] == before


def test_bounds_are_checked_if_numba_is_told_to():
    function = numba.njit(pipeline_class=Compiler, boundscheck=True)(lambda x, i: x[i])
    with pytest.raises(IndexError):
        function(np.ones(2), 2)
