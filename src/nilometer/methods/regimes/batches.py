"""A switching autoregression at many values of its parameters, wholly compiled.

One kernel gives the likelihoods to the method of scoring, and the other the E steps to EM. Both
need constant transition probabilities.
"""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from nilometer.core.types import Array
from nilometer.methods.regimes.chain import Tiles, tiles_of
from nilometer.methods.regimes.recursions import backward, forward
from nilometer.methods.regimes.switching import Slots, Switching, fill_log_density, stationary
from nilometer.numerics.batches import Compiled, integer_matrix, integers, matrix, table_of, vector
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import WIDTH, load, splat, store
from nilometer.numerics.tape import Tape, is_traced, replay

# The rows of the table of arrays. The five from _MEAN on are parts of _OWN, and _SLOTS has the
# place of each of its numbers among the values of all parameters.
_Y, _X, _REGIMES, _SUCCESSORS, _FORM, _INITIAL, _SLOTS, _OWN = range(8)
_MEAN, _VARIANCE, _AR, _SLOPES, _P = range(8, 13)
_MOVES, _PRIOR, _TABLE, _TERMS, _STEPS, _NUMBERS, _PLACES = range(13, 20)


@kernel
def _filter(table: Array, x: Array, keep: bool) -> tuple[float, Tiles, Array]:
    """The log-likelihood at the values x, the chain and the first regime's distribution.

    With `keep`, the filtered probabilities stay in the table.
    """
    short_loops()
    slots, own, P = integers(table, _SLOTS), vector(table, _OWN), matrix(table, _P)
    moves, prior, count = matrix(table, _MOVES), vector(table, _PRIOR), len(P)
    for k in range(slots.size):
        own[k] = x[slots[k]] if slots[k] >= 0 else 0.0
    initial, group = vector(table, _INITIAL), len(moves) // count
    for i in range(count):
        stay = 1.0
        for j in range(count):
            stay -= P[i, j]
        P[i, i] = max(stay, 0.0)
        for k in range(i * group, (i + 1) * group):
            for j in range(count):
                moves[k, j] = P[i, j]
    initial = initial if initial.size else stationary(P)
    for k in range(prior.size):
        prior[k] = 0.0 if k % group else initial[k // group]
    inputs, out = (matrix(table, _Y), matrix(table, _X)), matrix(table, _TABLE)
    mean, variance = vector(table, _MEAN), vector(table, _VARIANCE)
    values = mean, variance, matrix(table, _AR), matrix(table, _SLOPES)
    form = vector(table, _FORM)
    fill_log_density(inputs, 0, values, integer_matrix(table, _REGIMES), form[0] > 0, out)
    ahead = tiles_of(moves, integer_matrix(table, _SUCCESSORS), False)
    loglik = forward(ahead, out, prior, vector(table, _TERMS), out[: len(out) * keep])
    return loglik, ahead, initial


@kernel
def _evaluate(table: Array, points: Array, values: Array, errors: Array) -> None:
    """Fill in the log-likelihood at each point.

    Each step's term is stored as an error of variance one, so that the information is the outer
    product of the scores (Berndt, Hall, Hall and Hausman, 1974).
    """
    short_loops()
    numbers, places = vector(table, _NUMBERS), integers(table, _PLACES)
    x, terms = np.empty(places.size), vector(table, _TERMS)
    for row in range(len(points)):
        values[row, 0], values[row, 1] = np.nan, 0.0
        for k in range(points.shape[1]):
            numbers[k] = points[row, k]
        if replay(integer_matrix(table, _STEPS), numbers):
            for k in range(places.size):
                x[k] = numbers[places[k]]
            values[row, 0] = _filter(table, x, False)[0]
            for t in range(terms.size if len(errors) else 0):
                errors[row, 2 * t], errors[row, 2 * t + 1] = terms[t], 1.0


@routine
def _count_moves(P: Array, filtered: Array, smoothed: Array, moves: Array) -> None:
    """Add the expected number of each transition."""
    short_loops()
    (n, size), count = smoothed.shape, len(P)
    older = size // count**2
    for t in range(1, n):
        for j in range(count):
            predicted = 1e-300
            for i in range(0 if older else count):
                predicted += filtered[t - 1, i] * P[i, j]
            for i in range(count):
                share = 0.0 if older else P[i, j] * filtered[t - 1, i] / predicted * smoothed[t, j]
                for k in range((j * count + i) * older, (j * count + i + 1) * older):
                    share += smoothed[t, k]
                moves[i, j] += share


@kernel
def _expect(table: Array, rows: Array, squares: Array, found: tuple) -> None:
    short_loops()
    logliks, products, moves, first, transitions, initials = found
    smoothed, count = matrix(table, _TABLE), moves.shape[1]
    n, size = smoothed.shape
    filtered = np.empty((n if size == count else 0, count))
    for row in range(len(rows)):
        logliks[row], ahead, initial = _filter(table, rows[row], True)
        for t in range(len(filtered)):
            for i in range(count):
                filtered[t, i] = smoothed[t, i]
        back = tiles_of(matrix(table, _MOVES), integer_matrix(table, _SUCCESSORS), True)
        backward(ahead, back, smoothed)
        P = matrix(table, _P)
        _count_moves(P, filtered, smoothed, moves[row])
        for i in range(count):
            first[row, i], initials[row, i] = smoothed[0, i * (size // count)], initial[i]
            for j in range(count):
                transitions[row, i, j] = P[i, j]
        for k in range(size):
            for j in range(0, squares.shape[1], WIDTH):
                even, odd = splat(0.0), smoothed[n - 1, k] * (n % 2) * load(squares, (n - 1, j))
                for t in range(0, n - 1, 2):
                    even += smoothed[t, k] * load(squares, (t, j))
                    odd += smoothed[t + 1, k] * load(squares, (t + 1, j))
                store(products, (row, k, j), even + odd)


class Batches:
    """The problems of one model and one series. `initial` is None for a stationary start."""

    def __init__(self, example: Switching, slots: Slots, initial: Any) -> None:
        n, count, size = len(example.data.values), example.mean.size, example.size
        places = np.concatenate(slots[:5], axis=None, dtype=np.int64)
        form, first = np.array([example.intercept_form], float), np.array(initial or (), float)
        own = np.empty(places.size)
        parts = np.split(own, np.cumsum([field.size for field in slots[:4]]))
        self._arrays = [
            *map(np.ascontiguousarray, (*example.inputs(), *example.histories)),
            *(form, first, places, own),
            *(part.reshape(field.shape) for part, field in zip(parts, slots, strict=False)),
            *(np.empty(shape) for shape in ((size, count), size, (n, size), n)),
        ]
        self._table = table_of(self._arrays)

    def expectations(self, rows: Array, squares: Array) -> tuple[Array, ...]:
        """The fields of `em.Expectations`, with a column of products for each of `squares`."""
        size, count = self._arrays[_MOVES].shape
        shapes = (), (size, squares.shape[1]), (count, count), (count,), (count, count), (count,)
        found = tuple(np.zeros((len(rows), *shape)) for shape in shapes)
        _expect(self._table, np.ascontiguousarray(rows), squares, found)
        return found

    def traceable(self, loglik: Callable[[list[float]], float]) -> Callable[[list[float]], Any]:
        """Wrap `loglik` so that values on a tape give an object with a method `compiled`."""

        def either(values: list[float]) -> Any:
            if is_traced(values):
                return SimpleNamespace(compiled=partial(self._compiled, values))
            return loglik(values)

        return either

    def _compiled(self, values: list[Any], tape: Tape, evaluations: int) -> Compiled:
        """The likelihood as a function of the inputs of the tape that holds these values."""
        places = np.array([tape.place(value) for value in values], np.int64)
        more = np.array(tape.steps, np.int64).reshape(-1, 4), np.array(tape.numbers), places
        shape, arrays = (len(self._arrays[_Y]), 1), [*self._arrays, *more]
        return Compiled(_evaluate, table_of(arrays), arrays, shape, np.empty(0))
