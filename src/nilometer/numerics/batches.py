"""A likelihood as a compiled search sees it: at a batch of points, whatever computes it.

The search is compiled once. It reaches a compiled likelihood by its address, and that finds its own
arrays in a table of addresses. Any point that is left without a value goes back to Python.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from nilometer.core.types import Array
from nilometer.numerics.callback import MATRIX, address_of, caller
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import intrinsic, routine
from nilometer.numerics.fields import item_pointer

_ARGUMENTS = (types.int64[:, ::1], MATRIX, MATRIX, MATRIX)
call_compiled = caller(*_ARGUMENTS)
NO_ERRORS = np.empty((0, 0))
# With more observations than this, Python gets a turn before each batch, to see any Ctrl-C.
_LONG = 5_000


def table_of(arrays: Sequence[Array]) -> Array:
    """A row for each array: its address and its shape. The arrays must outlive its use."""
    return np.array([(a.ctypes.data, *a.shape, 0, 0)[:4] for a in arrays], np.int64)


@routine
def point_to(table: Array, row: int, vector: Array) -> None:
    """Give a row of a table the address of another vector. Python takes longer to find it."""
    table[row, 0] = np.int64(vector.ctypes.data)


class Compiled(NamedTuple):
    """A kernel `function(table, points, values, errors)`, its table, and the arrays listed there.

    For each row of `points` it fills a row of `values` with the log-likelihood and Σ v²/F. The
    first is NaN if it declines the point. Unless `errors` is empty, it fills a row of those too,
    with v and F for each value of y in turn, and zeros for one that is missing or diffuse. The rows
    are padded to whole lanes. `shape` is that of y, or has no rows if there are no errors.
    """

    function: Any
    table: Array
    arrays: Sequence[Any]
    shape: tuple[int, ...]
    # If not empty, this holds a multiplier of the rounding error that a fast route tolerates.
    leniency: Array
    # The number of points that cost as much as one.
    lanes: int = 1

    @property
    def address(self) -> int:
        return address_of(self.function, _ARGUMENTS)


def standardised(errors: Array, shape: tuple[int, ...]) -> Array:
    """v / √F of the first series, from a row of errors. It is zero where that has none."""
    v, F = errors[: 2 * shape[0] * shape[1]].reshape(*shape, 2)[:, 0].T
    return v / np.sqrt(np.where(F > 0, F, np.inf))


class Batch(NamedTuple):
    """The arguments of `Compiled.function`, with Σ v²/F set to NaN where there are no errors."""

    table: Array
    points: Array
    values: Array
    errors: Array
    address: int  # of the compiled likelihood, or zero
    lanes: int
    in_python: int = 0  # the `id` of a function that fills the row of a number, unless that is −1


def _borrower(array_type: Any) -> Callable[..., Any]:
    @intrinsic
    def borrow(typing_context: Any, table: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            index = ([values[1], values[1].type(k)] for k in range(1 + array_type.ndim))
            address, *shape = (
                builder.load(item_pointer(context, builder, table, values[0], at)) for at in index
            )
            strides = [address.type(8)]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            array = context.make_array(array_type)(context, builder)
            data = builder.inttoptr(address, array.data.type)
            populate_array(array, data, shape, strides, address.type(8), None)
            return array._getvalue()

        return array_type(table, types.intp), generate

    return borrow


# Each gives the array in one row of a table. It must be in C order, and of this very type.
vector, matrix, stack = (_borrower(types.Array(types.float64, k, "C")) for k in (1, 2, 3))
integers, integer_matrix = (_borrower(types.Array(types.int64, k, "C")) for k in (1, 2))


@intrinsic
def _call_python(typing_context: Any, identity: Any, number: Any) -> Any:
    """Call the object of this `id` with an integer. What it raises reaches the kernel's caller."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        argument = python.long_from_longlong(values[1])
        result = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), [argument])
        python.decref(argument)
        python.decref(result)
        python.gil_release(lock)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(types.int64, types.intp), generate


@routine
def copy_errors(found: Array, row: Array) -> None:
    """Fill a row of errors from a filter's, which are (n, 3, p): v, F, and 1 where diffuse."""
    short_loops()
    for i in range(found.shape[2]):
        for t in range(len(found)):
            at, is_ordinary = np.uint64(2 * (t * found.shape[2] + i)), 1.0 - found[t, 2, i]
            row[at] = is_ordinary * found[t, 0, i]
            row[at + np.uint64(1)] = is_ordinary * found[t, 1, i]


@routine
def evaluate(batch: Batch, first: int, end: int) -> None:
    """Fill these rows of the values and errors."""
    table, points, values, errors, address, _, in_python = batch
    if address and errors.shape[1] > 2 * _LONG:
        _call_python(in_python, -1)
    if address:
        call_compiled(address, (table, points[first:end], values[first:end], errors[first:end]))
    for row in range(first, end):
        if not address or values[row, 0] != values[row, 0]:
            _call_python(in_python, row)
