"""A system and the state of its filter as numbers on a tape, from which programs are made."""

import math
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.numerics.programs import LANES, OUT, STATE, Recorded
from nilometer.numerics.tape import LARGER, Tape

# The first rows of the state: the product of the F∞, Σ v²/F, and a sum that is 0 unless in doubt.
PRODUCT, SQUARES, DOUBT = range(3)
# The row that has the sum of squares of T after its doublings.
LEFT = 3
# T is stationary if that sum of squares falls below this.
VANISHED = 1e-32

Shapes = tuple[tuple[str, tuple[int, ...]], ...]


class Structure(NamedTuple):
    """All that the programs of a system depend on."""

    given: Shapes  # of the arrays at one time
    # For each of their entries 0, 1 or −1 if it is always that, and else where a program reads it.
    cells: bytes
    state: Shapes
    start: tuple[int, ...]


class Form(NamedTuple):
    """A way to filter one system and its data."""

    more: dict[str, Array]  # what it reads beside the system and y, with time as the first axis
    state: Mapping[str, tuple[int, ...]]  # what it keeps, from the `first_parts` on
    constant: float  # a term of the log-likelihood
    # Programs, each with its number of steps: two that pose the stationary equations and double
    # them, or zeros; one that starts the filter; and those that take the rows in turn. None if the
    # form cannot serve that structure.
    programs: Callable[[Structure], Array | None]


def first_parts(stationary: int) -> dict[str, tuple[int, ...]]:
    """The shapes with which every state begins, if so many states have a stationary start."""
    square = stationary, stationary
    return {"sums": (3,), "left": (), "T": square, "d": (stationary,), "W": square}


def _parts(numbers: list[Any], shapes: Shapes) -> dict[str, Any]:
    ends = np.cumsum([math.prod(shape) for _, shape in shapes], dtype=int)
    pieces = zip(shapes, np.split(np.array(numbers, object), ends[:-1]), strict=False)
    return {name: piece.reshape(shape)[()] for (name, shape), piece in pieces}


def if_positive(x: Any) -> Any:
    """Zero unless x is positive or NaN."""
    return x + abs(x)


def is_zero(x: Any) -> bool:
    """Whether x is zero whatever the tape's inputs."""
    return isinstance(x, float) and not x


class Recording:
    """The `given` arrays, and the `state` as a program finds it."""

    def __init__(self, structure: Structure) -> None:
        size = sum(math.prod(shape) for _, shape in structure.state)
        cells = np.frombuffer(structure.cells, np.int8).tolist()
        read = (cell for cell in cells if cell >= LANES)
        self._inputs = [(STATE, row) for row in range(size)] + [(a, j) for j, a in enumerate(read)]
        # The inputs have arbitrary values, at which nothing cancels by chance.
        self._tape = Tape([2 + math.sin(k * k) for k in range(len(self._inputs))])
        self._before, rest = self._tape.inputs[:size], iter(self._tape.inputs[size:])
        entries = [next(rest) if cell >= LANES else float(cell) for cell in cells]
        self.state = SimpleNamespace(**_parts(self._before, structure.state))
        self.given = SimpleNamespace(**_parts(entries, structure.given))

    def without_cancelled(self, numbers: Array) -> Array:
        """The numbers, with a plain zero for each whose terms cancel at any values."""
        values = (self._tape.numbers[self._tape.place(x)] for x in numbers)
        return np.where([abs(value) < 1e-9 for value in values], 0.0, numbers)

    def larger(self, a: Any, b: Any) -> Any:
        """The larger of the two, or b if either is NaN."""
        return self._tape.record(LARGER, max, a, b)

    def writing(self, changes: dict[str, Any], out: Any = ()) -> Recorded:
        """The program that makes these changes to the state, and writes the numbers `out`."""
        parts = (np.array(part, object) for part in (vars(self.state) | changes).values())
        after = np.concatenate([*parts], axis=None)
        changed = [((STATE, k), x) for k, x in enumerate(after) if x is not self._before[k]]
        written = [((OUT, k), x) for k, x in enumerate(out)]
        return Recorded(self._tape, self._inputs, changed + written)
