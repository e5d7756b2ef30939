"""Operations on whole arrays, each as one step of a tape (`tape.py`).

A matrix that varies over time has too many entries to record one by one. So its inputs are copied
into a *frame*, a stretch of the tape's numbers, and a kernel fills the rest of that frame.
"""

import math
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.callback import VECTOR, address_of
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.screening import is_surely_covariance
from nilometer.numerics.tape import Tape, Traced

# The longest frame. Beyond it Python's overhead is negligible, and a tape would only take memory.
LONGEST = 200_000


class TracedArray:
    """An array of traced numbers, by their places. For numpy it becomes an array of objects."""

    dtype = np.dtype(object)

    def __init__(self, tape: Tape, places: Array) -> None:
        self.tape, self.places = tape, places
        self.shape, self.size = places.shape, places.size

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: Any) -> Any:
        found = self.places[index]
        return TracedArray(self.tape, found) if found.ndim else Traced(self.tape, int(found))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        numbers = map(Traced, repeat(self.tape), self.places.ravel().tolist())
        return np.fromiter(numbers, object, self.size).reshape(self.shape)


def tape_of(*arrays: Any) -> Tape | None:
    """The tape of the first traced number in these arrays, if there is one."""
    for array in arrays:
        if type(array) is TracedArray:
            return array.tape
        for entry in array.flat if array.dtype.hasobject else ():
            if type(entry) is Traced and entry.tape.is_open:
                return entry.tape
    return None


def plain(array: Any) -> Any:
    """An array of floats, or of objects if some of its entries are traced."""
    return np.asarray(array, object if tape_of(array) else float)


def laid_out(tape: Tape, arrays: Sequence[Any]) -> tuple[Array, ...]:
    """The entries of the arrays in one vector, at their present values; the positions in it of
    those that are traced; and their places on the tape."""
    entries, first = np.empty(sum(array.size for array in arrays)), 0
    positions, places, long = list[int](), list[int](), []
    for array in arrays:
        if type(array) is TracedArray and array.tape is tape:
            long.append([np.arange(first, first + array.size), array.places.ravel()])
        elif array.dtype.hasobject:
            flat = np.ravel(array).tolist()
            for k in [k for k, entry in enumerate(flat) if type(entry) is Traced]:
                positions.append(first + k)
                places.append(tape.place(flat[k]))
                flat[k] = tape.numbers[places[-1]]
            entries[first : first + array.size] = flat
        else:
            entries[first : first + array.size] = array.ravel()
        first += array.size
    for at, sources in long:
        low = sources.min()
        entries[at] = np.array(tape.numbers[low : sources.max() + 1])[sources - low]
    return entries, *np.concatenate([np.array([positions, places], np.int64), *long], axis=1)


def called(function: Any, given: Sequence[Any], shapes: Sequence[tuple[int, ...]]) -> list[Any]:
    """Record `function(frame)`, and give its results, which have these shapes.

    The frame has the arrays that are `given`, then the results, and last a number that the function
    makes NaN to decline the point, and otherwise zero.
    """
    sizes = [math.prod(shape) for shape in shapes]
    if (tape := tape_of(*given)) is None or sum(sizes) + sum(a.size for a in given) > LONGEST:
        raise TypeError("these arrays cannot go on a tape")
    entries, positions, places = laid_out(tape, given)
    function(frame := np.concatenate([entries, np.zeros(sum(sizes) + 1)]))
    if frame[-1]:
        raise TypeError("the tape does not hold even for its own inputs")
    first = tape.record_call(address_of(function, (VECTOR,)), frame, places, positions)
    found, first = [], first + entries.size
    for shape, size in zip(shapes, sizes, strict=True):
        found.append(TracedArray(tape, np.arange(first, first := first + size).reshape(shape)))
    return found


@routine
def _add_product(frame: Array) -> None:
    short_loops()
    rows, n, k, p = int(frame[0]), int(frame[1]), int(frame[2]), int(frame[3])
    X = 4 + rows * p
    B = X + n * k
    for t in range(n):
        for i in range(p):
            total = frame[4 + t * p * (rows > 1) + i]
            for j in range(k):
                total += frame[X + t * k + j] * frame[B + j * p + i]
            frame[B + (k + t) * p + i] = total


def plus_product(base: Any, X: Array, B: Array) -> Any:
    """base + X B, where `base` has one row or as many as X."""
    if not (base.dtype.hasobject or B.dtype.hasobject):
        return base + X.dot(B)
    sizes = np.array([len(base), len(X), *B.shape])
    return called(_add_product, [sizes, base, X, B], [(len(X), B.shape[1])])[0]


@kernel
def _screen(frame: Array) -> None:
    short_loops()
    n, size = int(frame[0]), int(frame[1])
    stack, is_symmetric = np.empty((n, size, size)), True
    for t in range(n):
        A = frame[2 + t * size * size :]
        for i in range(size):
            stack[t, i, i] = A[i * size + i] * (1 + 1e-11)  # which admits a singular matrix
            for j in range(i):
                lower, upper = A[i * size + j], A[j * size + i]
                stack[t, i, j] = stack[t, j, i] = lower
                is_symmetric &= abs(lower - upper) <= 1e-13 * abs(lower)
    frame[-1] = 0.0 if is_symmetric and is_surely_covariance(stack) else np.nan


def require_covariance(stack: Array) -> None:
    """Make the tape decline any point at which one of these matrices may be no covariance."""
    if stack.size == 1:
        if stack.item() < 0:
            raise TypeError("the tape does not hold even for its own inputs")
    elif tape_of(stack):
        called(_screen, [np.array(stack.shape[:2]), stack], [])
