"""Runs the programs of a form over the data, for eight points at once."""

import math
from typing import Any

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.linear.likelihoods.unrolled import kalman, schur
from nilometer.methods.linear.likelihoods.unrolled.recording import (
    DOUBT,
    LEFT,
    PRODUCT,
    SQUARES,
    VANISHED,
    Structure,
)
from nilometer.methods.linear.status import CANCELLATION
from nilometer.methods.linear.system import System
from nilometer.numerics.batches import integer_matrix, integers, matrix, table_of, vector
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.elementary import LOG_2PI
from nilometer.numerics.lane_matrices import spread
from nilometer.numerics.lanes import WIDTH, aligned, larger, largest, load, select, splat, store
from nilometer.numerics.programs import LANES, NUMBERS, TIMED, run
from nilometer.numerics.tape import replay

# The rows of the table of arrays. _CONSTANT is the part of the log-likelihood that is the same at
# every point.
_OUT, _STATE, _LOGS, _LANES, _NUMBERS, _SLOTS = range(6)
_PROGRAMS, _STEPS, _TAPE, _USED, _CONSTANT = range(6, 11)
# These are fewer doublings than `matrices.stationary_moments` allows, so that a point that passes
# here passes there, whatever the rounding.
_DOUBLINGS = 42
# The share of a variance below which it has cancelled. It is the last of the _NUMBERS.
_CANCELLED = np.array([CANCELLATION])


@routine
def _filter(table: Array) -> None:
    short_loops()
    state, out, lanes = matrix(table, _STATE), matrix(table, _OUT), matrix(table, _LANES)
    numbers, slots = vector(table, _NUMBERS), integer_matrix(table, _SLOTS)
    programs, rows, t = integer_matrix(table, _PROGRAMS), len(out) // len(slots), 0
    if programs[0, 0]:
        run(programs[0, 0], (state, out, lanes, numbers, slots[0]), 1)
        for _ in range(_DOUBLINGS // 3):
            run(programs[1, 0], (state, out, lanes, numbers, slots[0]), 3)
            left = load(state, (LEFT, 0))
            if largest(select(1e300 - left, left, 0.0)) < VANISHED:
                break
    for k in range(2, len(programs)):
        run(programs[k, 0], (state, out[t * rows], lanes, numbers, slots[t]), programs[k, 1])
        t += programs[k, 1] * (k > 2)


@routine
def _sum_logs(out: Array, state: Array, logs: Array) -> None:
    """Σ log F in each lane, from products that are kept in range."""
    short_loops()
    store(logs, 0, 0.0)
    product = load(state, (PRODUCT, 0))
    for first in range(1, len(out) + 8, 8):
        if first > len(out) or not largest(larger(product - 1e90, 1e-90 - product)) < 0.0:
            store(state, (PRODUCT, 0), product)
            for lane in range(WIDTH):
                factor = state[PRODUCT, lane]
                logs[lane] += math.log(factor) if factor > 1e-290 else np.nan
            product = splat(1.0)
        factors = splat(1.0)
        for row in range(first, min(first + 8, len(out)), 2):
            F = load(out, (row, 0))
            factors *= select(F, F, 1.0)
        product *= factors


@routine
def evaluate(table: Array, points: Array, values: Array, errors: Array, leniency: float) -> None:
    """As `Compiled.function`, for at most eight points."""
    short_loops()
    vector(table, _NUMBERS)[-1] = CANCELLATION / leniency
    lanes, tape, used = matrix(table, _LANES), vector(table, _TAPE), integers(table, _USED)
    state, logs, holds = matrix(table, _STATE), vector(table, _LOGS), 0
    for lane in range(len(points)):
        for k in range(points.shape[1]):
            tape[k] = points[lane, k]
        if replay(integer_matrix(table, _STEPS), tape):
            for k in range(used.size):
                if holds:
                    lanes[used[k], lane] = tape[used[k]]
                else:  # The lanes that have no point of their own repeat the first.
                    store(lanes, (used[k], 0), tape[used[k]])
            holds |= 1 << lane
    if holds:
        _filter(table)
        _sum_logs(matrix(table, _OUT), state, logs)
        spread(matrix(table, _OUT), errors)
    for lane in range(len(points)):
        loglik = vector(table, _CONSTANT)[0] - 0.5 * (logs[lane] + state[SQUARES, lane])
        is_sure = holds >> lane & 1 and state[DOUBT, lane] == 0.0 and abs(loglik) < np.inf
        values[lane, 0], values[lane, 1] = loglik if is_sure else np.nan, state[SQUARES, lane]


@kernel
def _cells(entries: Array, sizes: Array, source: Array) -> tuple[Array, Array]:
    """`Structure.cells`, and a row for each cell that a program reads.

    `sizes` has the number of times and of cells of each array in `entries`, and `source` the place
    of each entry on the tape, or −1. A row has the cell's first position, its distance from one
    time to the next, and the number of times at which it is traced.
    """
    short_loops()
    first = cell = count = size = 0
    for k in range(len(sizes)):
        size += sizes[k, 1]
    cells, read = np.zeros(size, np.int64), np.zeros((size, 3), np.int64)
    for k in range(len(sizes)):
        times, width = sizes[k, 0], sizes[k, 1]
        for at in range(first, first + width):
            value, traced = entries[at], 0
            is_plain = value == 0.0 or abs(value) == 1.0
            for t in range(times):
                is_plain &= entries[at + t * width] == value
                traced += source[at + t * width] >= 0
            if traced or not is_plain:
                cells[cell] = (LANES if traced else NUMBERS) + TIMED * (times > 1)
                read[count, 0], read[count, 1], read[count, 2] = at, width * (times > 1), traced
                count += 1
            else:
                cells[cell] = int(value)
            cell += 1
        first += times * width
    return cells, read[:count]


@kernel
def _slots(entries: Array, source: Array, read: Array, times: int, taped: int) -> tuple[Array, ...]:
    """The slots of the cells that are `read`, the places on the tape that they name, and the lanes.

    The lanes have a row for each of the `taped` numbers. A cell may be traced at some times only,
    and its other values then follow.
    """
    short_loops()
    rows, used = taped, np.zeros(taped, np.int64)
    for j in range(len(read)):
        rows += times - read[j, 2] if read[j, 1] and read[j, 2] else 0
    slots, lanes, rows = np.zeros((times, len(read)), np.int64), aligned(rows, WIDTH), taped
    for j in range(len(read)):
        for t in range(times):
            at = slots[t, j] = read[j, 0] + t * read[j, 1]
            if source[at] >= 0:
                slots[t, j], used[source[at]] = source[at], 1
            elif read[j, 2]:
                store(lanes, (rows, 0), entries[at])
                slots[t, j], rows = rows, rows + 1
    count = 0
    for k in range(taped):
        if used[k]:
            used[count], count = k, count + 1
    return slots, used[:count], lanes


def table_for(
    system: System, y: Array, entries: Array, places: Array, tape: list[Array], constant: float
) -> tuple[Array, Any] | None:
    """The table for `evaluate` and the arrays that it lists, or None if this route does not serve.

    The matrices and y are views of `entries`. `places` pairs the position of each traced entry
    with its place on the tape, and `tape` has the steps and the numbers.
    """
    if (form := kalman.form(system, y) or schur.form(system, y)) is None:
        return None
    more, (steps, numbers) = form.more | {"cancelled": _CANCELLED}, tape
    given = [*system[:7], system.a1[None], system.P1[None], y, *more.values()]
    entries = np.concatenate([entries, *more.values()], axis=None)
    sizes = np.array([(len(array), array.size // len(array)) for array in given])
    source = np.full(entries.size, -1)
    source[places[:, 0]] = places[:, 1]
    cells, read = _cells(entries, sizes, source)
    slots, used, lanes = _slots(entries, source, read, len(y), numbers.size)
    names = *System._fields[:-1], "y", *more
    shapes = tuple(zip(names, [array.shape[1:] for array in given], strict=True))
    kinds, start = cells.astype(np.int8).tobytes(), tuple(system.start.tolist())
    structure = Structure(shapes, kinds, tuple(form.state.items()), start)
    if (programs := form.programs(structure)) is None:
        return None
    constant += form.constant - LOG_2PI / 2 * np.count_nonzero(y == y)
    size = sum(map(math.prod, form.state.values()))
    room = aligned(1 + size + 2 * y.size + WIDTH, WIDTH)  # `spread` reads zeros after `out`.
    listed = [room[1 + size : -WIDTH], room[1 : 1 + size], room[0], lanes]
    listed += [entries, slots, programs, steps, numbers, used, np.array([constant])]
    return table_of(listed), listed
