"""A compiled likelihood whose inputs are computed by a tape, as values are from coordinates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.batches import (
    Compiled,
    call_compiled,
    integer_matrix,
    integers,
    point_to,
    table_of,
    vector,
)
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel
from nilometer.numerics.tape import Tape, replay

# The rows of the table. From `_INNER` on it is that of the likelihood, which is at `_ADDRESS`.
_STEPS, _PLACES, _NUMBERS, _ADDRESS, _INNER = range(5)


@kernel
def _composed(table: Array, points: Array, values: Array, errors: Array) -> None:
    short_loops()
    places, numbers = integers(table, _PLACES), vector(table, _NUMBERS)
    results, holds = np.empty((len(points), places.size)), np.empty(len(points))
    for row in range(len(points)):
        for k in range(points.shape[1]):
            numbers[k] = points[row, k]
        holds[row] = replay(integer_matrix(table, _STEPS), numbers)
        for k in range(places.size):
            results[row, k] = numbers[places[k]]
    call_compiled(table[_ADDRESS, 0], (table[_INNER:], results, values, errors))
    for row in range(len(points)):
        if not holds[row]:
            values[row, 0] = np.nan


class Prefix(NamedTuple):
    """A tape and the places of its results. One of these serves any number of likelihoods."""

    numbers: Array
    inputs: int
    arrays: list[Array]
    table: Array

    @classmethod
    def of(cls, tape: Tape, results: Sequence[Any]) -> "Prefix":
        places = np.array([*map(tape.place, results)], np.int64)
        arrays = [np.array(tape.steps, np.int64).reshape(-1, 4), places, np.array(tape.numbers)]
        return cls(arrays[-1], len(tape.inputs), arrays, table_of([*arrays, places]))

    def before(self, inner: Compiled, last_inputs: Sequence[float]) -> Compiled:
        """`inner` as a function of the tape's inputs, of which the last are held."""
        numbers, table = self.numbers.copy(), np.concatenate([self.table, inner.table])
        numbers[self.inputs - len(last_inputs) : self.inputs] = last_inputs
        table[_ADDRESS, 0] = inner.address
        point_to(table, _NUMBERS, numbers)
        return Compiled(_composed, table, (self, numbers, inner), *inner[3:])
