"""A tape of a stochastic differential equation, which is recorded once and serves any gaps.

It leads from the parameters to the drift and the diffusion, and ends with a step that discretises
those. That step's frame (`traced_arrays.py`) comes last among the numbers, so it can be extended to
the gaps of each series.
"""

from typing import NamedTuple

import numpy as np

from nilometer.core.start_kinds import STATIONARY
from nilometer.core.types import Array
from nilometer.methods.continuous import SHORTEST_FIRST, in_frame, one_unit
from nilometer.methods.linear.likelihoods.taped import Laid
from nilometer.methods.linear.system import System
from nilometer.numerics.tape import Tape, Traced
from nilometer.numerics.traced_arrays import LONGEST, called

# The positions of T, Q and d among the matrices.
_DISCRETISED = 2, 4, 6


class Equation(NamedTuple):
    """`numbers` end where the gaps will stand.

    For each matrix, `places` has those of its entries and `moves` says which of them are traced.
    The places of T, Q and d are counted from the start of their results for one gap.
    """

    numbers: Array
    steps: Array
    places: list[Array]
    moves: list[Array]
    start: Array

    @classmethod
    def of(cls, tape: Tape, rates: System) -> "Equation":
        """In `rates`, the drift, the diffusion and the intercept stand for T, Q and d."""
        places = [np.vectorize(tape.place, [np.int64])(array) for array in rates[:-1]]
        moves = [np.vectorize(lambda x: type(x) is Traced, [bool])(array) for array in rates[:-1]]
        A, G, b = (rates[k] for k in _DISCRETISED)
        # With ones for all rates that may not be zero, nothing cancels, so only true zeros remain.
        values = np.array(tape.numbers)
        reach = one_unit(*((moves[k] | (values[places[k]] != 0))[0] + 0.0 for k in _DISCRETISED))
        is_fixed = not moves[_DISCRETISED[0]].any()
        for k, pattern in zip(_DISCRETISED, reach, strict=True):
            places[k], moves[k] = np.arange(pattern.size).reshape(rates[k].shape), pattern[None] > 0
        moves[_DISCRETISED[0]] &= not is_fixed
        called(in_frame, [np.array([b.size, 0]), A, G, b], [])
        steps = np.array(tape.steps, np.int64).reshape(-1, 4)
        return cls(np.array(tape.numbers[:-1]), steps, places, moves, rates.start)

    def over(self, gaps: Array) -> Laid | None:
        """The system for these gaps, or None if a tape cannot serve them."""
        distinct = np.unique(gaps)
        size = distinct.size * sum(self.places[k].size for k in _DISCRETISED)
        if size > LONGEST or (not gaps[0] > SHORTEST_FIRST and STATIONARY in self.start):
            return None
        numbers = np.concatenate([self.numbers, distinct, np.zeros(size + 1)])
        steps, frame = self.steps.copy(), numbers[self.steps.item(-2) :]
        steps[-1, 3], frame[1] = numbers.size - 1, distinct.size
        in_frame(frame)
        rows, first = distinct.searchsorted(gaps), self.numbers.size + distinct.size
        places, moves = self.places.copy(), self.moves.copy()
        for k in _DISCRETISED:
            width = places[k].size
            places[k] = np.add.outer(first + width * rows, places[k][0])
            moves[k], first = moves[k].repeat(rows.size, 0), first + width * distinct.size
        sources, traced = np.concatenate(places, None), np.concatenate(moves, None).nonzero()[0]
        entries, shapes = numbers[sources], [array.shape for array in places]
        return Laid.of_entries(
            numbers, steps, entries, (traced, sources[traced]), shapes, self.start
        )
