"""The likelihood of a linear Gaussian problem whose matrices are on a tape, wholly compiled.

A long search filters its points eight at a time if it can (`unrolled/`). Otherwise, and
where that declines, each takes the scalar, differenced or univariate route. A point that needs more
than those, such as the square-root filter, is declined, and so goes through `routes.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.filters import scalar
from nilometer.methods.linear.filters.forward import compiled_pass
from nilometer.methods.linear.likelihoods import differenced
from nilometer.methods.linear.likelihoods.unrolled import abreast
from nilometer.methods.linear.status import NOT_STATIONARY, SUCCESS
from nilometer.methods.linear.system import System, filter_operations
from nilometer.numerics.batches import (
    Compiled,
    copy_errors,
    integer_matrix,
    integers,
    matrix,
    stack,
    table_of,
    vector,
)
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import apart, kernel, routine
from nilometer.numerics.elementary import LOG_2PI
from nilometer.numerics.lanes import WIDTH
from nilometer.numerics.tape import Tape, replay
from nilometer.numerics.traced_arrays import laid_out

# Above this many operations a pass outweighs Python.
_LONG = 3e7
# On a series longer than this, BFGS with the scalar filter is quicker than scoring, so the
# prediction errors are not offered.
_LONG_SCALAR = 2000
# `abreast.py` repays its setup once evaluations times values reach _WORTH_LANES. The setup takes
# longer with more than _FEW_STATES states.
_WORTH_LANES, _FEW_STATES = 20_000, 6
# Without lanes, a step takes this many times as long if T varies over time.
_TIMED = 3
# Rows of the table: y, the first array that searches share, and the first array of that route.
_Y, _SHARED, _ABREAST = 12, 13, 18
# The constants are a term of Σ log F, a term of the log-likelihood, and the leniency.
_CONSTANTS = 3


@kernel
def _by_filter(matrices: tuple, y: Array, errors: Array, values: Array) -> None:
    short_loops()
    for t in range(len(errors)):
        for k in range(3):
            for i in range(errors.shape[2]):
                errors[t, k, i] = 0.0
    none, nothing = np.empty((0, 0)), np.empty((0, 0, 0))
    found = compiled_pass(matrices, y, (errors, none, nothing, nothing, nothing, none), False)
    status, doubtful, logs, squares, observed = found[:5]
    if status == NOT_STATIONARY:
        values[0] = -np.inf
    elif status == SUCCESS and not doubtful:
        values[0], values[1] = -0.5 * (observed * LOG_2PI + logs + squares), squares


@apart
@kernel
def _by_scalars(matrices: tuple, y: Array, errors: Array, values: Array) -> None:
    is_done, logs, squares, observed = scalar.forward(matrices, y, np.empty((2, 0)), errors)
    if is_done and logs + squares < np.inf:
        values[0], values[1] = -0.5 * (observed * LOG_2PI + logs + squares), squares


@kernel
def _one_by_one(table: Array, points: Array, values: Array, errors: Array) -> None:
    short_loops()
    constants, numbers, entries = vector(table, 0), vector(table, 1), vector(table, 2)
    Z, H = stack(table, 3), stack(table, 4)
    T, R, Q = stack(table, 5), stack(table, 6), stack(table, 7)
    c, d, a1, P1 = matrix(table, 8), matrix(table, 9), vector(table, 10), matrix(table, 11)
    y, matrices = matrix(table, _Y), (Z, H, T, R, Q, c, d, a1, P1, integers(table, _SHARED))
    steps, places = integer_matrix(table, 14), integer_matrix(table, 15)
    known, delta = matrix(table, 16), vector(table, 17)
    own = np.empty((len(y) * (len(errors) > 0), 3, y.shape[1]))
    for row in range(len(points)):
        values[row, 0] = np.nan
        for k in range(points.shape[1]):
            numbers[k] = points[row, k]
        if not replay(steps, numbers):
            continue
        for k in range(len(places)):
            entries[places[k, 0]] = numbers[places[k, 1]]
        if Z.shape[1] * R.shape[1] * R.shape[2] == 1:
            _by_scalars(matrices, y, own, values[row])
        if delta.size and values[row, 0] != values[row, 0]:
            status, logs, squares, observed = differenced.compiled_pass(
                matrices, y, known, delta, own, constants[2]
            )
            if status == differenced.DONE:
                values[row, 0] = -0.5 * (observed * LOG_2PI + logs + constants[0] + squares)
                values[row, 1] = squares
        if values[row, 0] != values[row, 0]:
            _by_filter(matrices, y, own, values[row])
        values[row, 0] += constants[1]
        if len(errors):
            copy_errors(own, errors[row])


@routine
def _abreast(table: Array, points: Array, values: Array, errors: Array) -> None:
    short_loops()
    own, leniency = table[_ABREAST:], vector(table, 0)[2]
    for row in range(len(points)):
        if row % WIDTH == 0:
            end = row + WIDTH
            abreast.evaluate(own, points[row:end], values[row:end], errors[row:end], leniency)
        if values[row, 0] != values[row, 0]:
            end = row + 1
            _one_by_one(table, points[row:end], values[row:end], errors[row:end])


def is_long(y: Array, states: int) -> bool:
    """Whether a pass takes so long that a tape would gain nothing."""
    return filter_operations(y, states) > _LONG


class Laid(NamedTuple):
    """A tape and the matrices that it fills, in the form that the kernels read.

    Each search takes its own copy of `floats`, so one of these serves any number of them.
    """

    # The constants, the tape's numbers, the entries of the matrices, and y if it is traced.
    floats: Array
    first: int  # the position there of the first entry
    shapes: list[tuple[int, ...]]  # of the matrices
    shared: list[Array]  # what the kernels only read, as from row `_SHARED` of the table on
    table: Array  # in the rows before that one, addresses are counted from the start of `floats`
    has_data: bool

    @classmethod
    def of(cls, tape: Tape, system: System, y: Array | None = None) -> "Laid":
        """`y` is needed only if it may be traced."""
        given = [y] if y is not None and y.dtype.hasobject else []
        entries, *places = laid_out(tape, [*system[:-1], *given])
        shapes, start = [array.shape for array in system[:-1]], np.array(system.start, np.int64)
        steps = np.array(tape.steps, np.int64).reshape(-1, 4)
        return cls.of_entries(np.array(tape.numbers), steps, entries, places, shapes, start)

    @classmethod
    def of_entries(
        cls,
        numbers: Array,
        steps: Array,
        entries: Array,
        places: Sequence[Array],
        shapes: list[tuple[int, ...]],
        start: Array,
    ) -> "Laid":
        """`places` has the positions of the entries that are traced, and their places on the tape.

        Entries beyond those of the matrices, which have these `shapes`, are the data.
        """
        known, delta, logs = differenced.polynomial_of(system := _system(entries, shapes, start))
        if delta.size:
            of_T = places[0] - system.Z.size - system.H.size
            if not ((places[0] < system.Z.size) | ((of_T >= 0) & (of_T < system.T.size))).any():
                known = known[:0]  # Z and T are the same at every point.
        shared = [start, steps, np.array(places).T.copy(), known, delta]
        first = _CONSTANTS + numbers.size
        table: list[tuple[int, ...]] = [(0, _CONSTANTS, 0, 0), (8 * _CONSTANTS, numbers.size, 0, 0)]
        table.append((at := 8 * first, entries.size, 0, 0))
        for shape in shapes:
            table.append((at, *shape, 0, 0)[:4])
            at += 8 * math.prod(shape)
        rows = np.concatenate([[*table, (at, 0, 0, 0)], table_of(shared)])
        floats = np.concatenate([[logs, 0.0, 1.0], numbers, entries])
        return cls(floats, first, shapes, shared, rows, at < 8 * floats.size)

    def repays_lanes(self, y: Array, evaluations: int) -> bool:
        """Whether so many evaluations repay the setup of `abreast.py`."""
        least = _WORTH_LANES * max(self.shared[0].size / _FEW_STATES, 1)
        return evaluations * y.size * (_TIMED if self.shapes[2][0] > 1 else 1) >= least

    def compiled(
        self, y: Array, evaluations: int, constant: float = 0.0, has_errors: bool = True
    ) -> Compiled | None:
        """As `Taped.compiled`."""
        if is_long(y, self.shared[0].size):
            return None
        floats = self.floats.copy() if self.has_data else np.concatenate([self.floats, y], None)
        table, floats[1] = self.table.copy(), constant
        _place(table, floats, *y.shape)
        has_errors &= len(y) <= _LONG_SCALAR or max(map(math.prod, self.shapes)) > 1
        shape, kept = (len(y) * has_errors, y.shape[1]), [floats, self.shared]
        if has_errors and self.repays_lanes(y, evaluations):
            (start, steps, pairs), entries = self.shared[:3], floats[self.first :]
            system, y = _system(entries, self.shapes, start), entries[-y.size :].reshape(y.shape)
            tape = [steps, floats[_CONSTANTS : self.first]]
            if wide := abreast.table_for(system, y, entries, pairs, tape, constant):
                table = np.concatenate([table, wide[0]])
                return Compiled(_abreast, table, [kept, wide], shape, floats[2:3], WIDTH)
        return Compiled(_one_by_one, table, kept, shape, floats[2:3])


@routine
def _place(table: Array, floats: Array, times: int, series: int) -> None:
    """Turn the table of a `Laid` into that of one copy of its floats, which ends with the data."""
    short_loops()
    for row in range(_SHARED):
        table[row, 0] += np.int64(floats.ctypes.data)
    table[_Y, 1], table[_Y, 2] = times, series


def _system(entries: Array, shapes: Sequence[tuple[int, ...]], start: Array) -> System:
    """The matrices as views of their entries."""
    views, first = [], 0
    for shape in shapes:
        views.append(entries[first : (first := first + math.prod(shape))].reshape(shape))
    return System._make([*views, start])


@dataclass
class Taped:
    """A placeholder for the log-likelihood of a problem on a tape.

    A constant may be added to it.
    """

    system: System
    y: Array
    constant: float = 0.0
    # Whether to offer the prediction errors to the method of scoring.
    has_errors: bool = True

    def __add__(self, other: Any) -> "Taped":
        return replace(self, constant=self.constant + float(other))

    __radd__ = __add__

    def compiled(self, tape: Tape, evaluations: int) -> Compiled | None:
        """The likelihood as a function of the tape's inputs, unless a pass is too long.

        It will be asked for about so many times.
        """
        if is_long(self.y, self.system.a1.size):
            return None
        laid = Laid.of(tape, self.system, self.y)
        return laid.compiled(self.y, evaluations, self.constant, self.has_errors)
