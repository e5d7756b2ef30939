"""A local maximum of a Gaussian likelihood by the method of scoring (Harvey, 1989, §3.4.6).

The differences that give the gradient also give the derivatives of the prediction errors v and
their variances F, and so the information matrix. Newton steps with it take a few iterations where
BFGS takes a few dozen. The whole iteration is compiled.

A variance moves on its natural scale, on which the likelihood is nearly quadratic, down to zero.
If a common factor of the variances multiplies each F and moves no v, it is concentrated out: every
trial point takes its best factor, and the derivatives by the largest variance follow from the rest.
"""

import math
from collections.abc import Sequence

import numpy as np

from nilometer.core.types import Array
from nilometer.estimation.newton import (
    AT,
    BOUNDED,
    GRADIENT,
    HELD,
    LENGTH,
    MOVED_IN,
    OLD_AT,
    ROWS,
    STEP,
    curvature_of,
    information_of,
    newton_step,
)
from nilometer.estimation.objective import Objective, Point
from nilometer.numerics.batches import Batch, evaluate
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine
from nilometer.numerics.lanes import WIDTH, load, store

_DIFFERENCE = 1e-6
# After this many iterations, scoring counts as slow and corrections to the information accumulate.
_SLOW = 6
# The search ends when a step would increase the log-likelihood by less than this.
_CONVERGED = 1e-7
# The looser tolerance for a nested model, whose maximum serves only as a start.
_NEAR = 3e-3
# Marquardt's first damping of the coordinates that are not variances, which have a scale of one.
_DAMPING = 3.0
# Codes for the end of a search. A search that reaches a known maximum returns its index instead.
_FINISHED, _STALLED = -1, -2
# The fields of `state`: the number of evaluations; the number of F that a common factor of the
# variances multiplies, or zero if that factor does more; the log-likelihood reached; the variance
# whose derivatives follow from the rest, or −1; and whether the moves have been evaluated.
_EVALUATIONS, _COUNT, _LOGLIK, _IMPLIED, _HAS_MOVES = range(5)
# The rows of the batch: the point reached, a trial point, and from there on the moves, each of
# which is a small step in one coordinate.
_REACHED, _TRIAL, _MOVES = range(3)
# In a row of errors, v and F alternate.
_IS_VARIANCE = np.arange(WIDTH) % 2.0


@routine
def _lay_moves(batch: Batch, row: int, table: Array, state: Array) -> int:
    """Put the moves from the point in this row into the batch, and give the row after them."""
    short_loops()
    points, end, largest = batch.points, _MOVES, -1
    x = points[row]
    for i in range(x.size if state[_COUNT] else 0):
        if table[BOUNDED, i] and (largest < 0 or abs(x[i]) > abs(x[largest])):
            largest = i
    state[_IMPLIED] = largest
    for i in range(x.size):
        at = math.sinh(x[i]) ** 2 if table[BOUNDED, i] else x[i]
        table[LENGTH, i] = _DIFFERENCE * (at + 1 if table[BOUNDED, i] else 1.0)
        table[MOVED_IN, i] = -1.0 if table[HELD, i] or i == largest else end
        if table[MOVED_IN, i] >= 0:
            for j in range(x.size):
                points[end, j] = x[j]
            at += table[LENGTH, i]
            points[end, i] = math.asinh(math.sqrt(at)) if table[BOUNDED, i] else at
            end += 1
    return end


@routine
def _tried(batch: Batch, table: Array, length: float, state: Array, is_likely: bool) -> float:
    """The log-likelihood at `length` along the step, with the variances' scale concentrated out.

    That point goes into the trial's row. The batch's points are in coordinates, in which a variance
    is sinh², while the table has the variances themselves. If the point `is_likely` to be accepted,
    its moves take the lanes that would stay idle.
    """
    short_loops()
    x, values, count, end = batch.points[_TRIAL], batch.values, state[_COUNT], _MOVES
    largest = -1.0
    for i in range(x.size):
        at = table[AT, i] + length * table[STEP, i]
        x[i] = math.asinh(math.sqrt(max(at, 0.0))) if table[BOUNDED, i] else at
        largest = max(largest, x[i]) if table[BOUNDED, i] else largest
    # With every variance at zero the data are mostly impossible, which takes long to find out.
    if is_likely and batch.lanes > 1 and largest != 0.0:
        end = _lay_moves(batch, _TRIAL, table, state)
    evaluate(batch, _TRIAL, end)
    state[_EVALUATIONS] += end - _TRIAL
    factor = values[_TRIAL, 1] / count
    if not (count and values[_TRIAL, 0] > -np.inf and 1e-9 < factor < 1e9):
        factor = 1.0
    state[_HAS_MOVES] = end > _MOVES and 0.1 < factor < 10
    for row in range(_TRIAL, end if factor != 1.0 else 0):
        values[row, 0] += 0.5 * (values[row, 1] * (1 - 1 / factor) - count * math.log(factor))
        factors = load(_IS_VARIANCE, 0) * factor + (1.0 - load(_IS_VARIANCE, 0))
        for t in range(0, batch.errors.shape[1], WIDTH):
            store(batch.errors, (row, t), load(batch.errors, (row, t)) * factors)
    for i in range(x.size if factor != 1.0 else 0):
        if table[BOUNDED, i]:
            x[i] = math.asinh(math.sqrt(factor) * math.sinh(x[i]))
            table[LENGTH, i] *= factor if end > _MOVES else 1.0
    return values[_TRIAL, 0]


@routine
def _accept(batch: Batch, state: Array) -> None:
    """Make the trial point the one reached."""
    short_loops()
    points, errors = batch.points, batch.errors
    for i in range(points.shape[1]):
        points[_REACHED, i] = points[_TRIAL, i]
    state[_LOGLIK], batch.values[_REACHED, 1] = batch.values[_TRIAL, 0], batch.values[_TRIAL, 1]
    for t in range(0, errors.shape[1], WIDTH):
        store(errors, (_REACHED, t), load(errors, (_TRIAL, t)))


@routine
def _along(batch: Batch, table: Array, derivative: float, state: Array) -> int:
    """The line search.

    Give 0 if it finds no better point, 2 if nearly the whole step is accepted, and otherwise 1.
    """
    short_loops()
    k, loglik, steepest, to_zero = table.shape[1], state[_LOGLIK], 1e-3, False
    for i in range(k):
        at, step = table[AT, i], table[STEP, i]
        if table[BOUNDED, i]:
            to_zero |= step == -at and at != 0.0
        else:  # A long step can end where a coordinate is at its bound and the gradient is zero.
            steepest = max(steepest, abs(step) / (1 + abs(at) / 2))
    longest, ratio, found = 1 / steepest, 0.0, loglik
    length = min(longest, 1.0)
    for attempt in range(8):
        found = _tried(batch, table, length, state, attempt < 2)
        ratio = (found - loglik) / (length * derivative)
        if ratio > 0.05:
            break
        # The likelihood can rise for most of the way to a variance of zero, and then plunge.
        interpolated = max(0.5 / (1 - ratio), 0.2) if ratio > -np.inf else 0.3
        length *= 0.93 if to_zero and length == 1 else interpolated
    if not ratio > 0.05:
        return 0
    while True:
        _accept(batch, state)
        if not (ratio > 0.8 and 1 <= length < longest and not to_zero):
            break
        length, had_moves = min(3 * length, longest), state[_HAS_MOVES]
        found = _tried(batch, table, length, state, False)
        if not found > state[_LOGLIK]:
            state[_HAS_MOVES] = had_moves
            break
        ratio = (found - loglik) / (length * derivative)
    return 1 + (length > 0.7 and ratio > 0.15)


@routine
def _take_position(batch: Batch, table: Array) -> None:
    short_loops()
    x = batch.points[_REACHED]
    for i in range(x.size):
        table[AT, i] = math.sinh(x[i]) ** 2 if table[BOUNDED, i] else x[i]


@routine
def scaled_terms(loglik: float, doubled: float, squares: float) -> int:
    """The number of F that a common factor of the variances multiplies, or zero if it does more.

    `doubled` and `squares` are the log-likelihood and Σ v²/F at twice the variances of `loglik`.
    """
    count = (2 * (loglik - doubled) + squares) / math.log(2)
    if 1 <= count < 1e9 and abs(count - math.floor(count + 0.5)) < 1e-7 + 1e-11 * count:
        return math.floor(count + 0.5)
    return 0


@routine
def _begin(batch: Batch, table: Array, state: Array, variances: int) -> None:
    """Evaluate the start, and double its variances to test if a scale can be concentrated out."""
    short_loops()
    k = table.shape[1]
    _take_position(batch, table)
    for i in range(k):
        table[STEP, i] = table[BOUNDED, i] * table[AT, i]
    # With several variances and other parameters too, the longer steps can pass over a ridge.
    if variances in (1, k):
        loglik = _tried(batch, table, 1.0, state, False)
        state[_COUNT] = scaled_terms(state[_LOGLIK], loglik, batch.values[_TRIAL, 1])
    _tried(batch, table, 0.0, state, True)
    _accept(batch, state)
    _take_position(batch, table)
    for i in range(k):
        table[OLD_AT, i] = table[AT, i]


@routine
def _differences(batch: Batch, table: Array, state: Array) -> bool:
    """Fill in the gradient from the moves. False if one of them fails."""
    short_loops()
    values = batch.values
    if not state[_HAS_MOVES]:
        end = _lay_moves(batch, _REACHED, table, state)
        evaluate(batch, _MOVES, end)
        state[_EVALUATIONS] += end - _MOVES
    for i in range(table.shape[1]):
        row = int(table[MOVED_IN, i])
        if row >= 0:
            table[GRADIENT, i] = (values[row, 0] - state[_LOGLIK]) / table[LENGTH, i]
            if not (values[row, 0] > -np.inf and values[row, 1] >= 0.0):
                return False
    return True


@routine
def _foreseen(table: Array, A: Array, derivative: float, loglik: float, known: Array) -> int:
    """Predict the end of the search: the number of the `known` maximum that it is converging to,
    `_FINISHED` if it will end below one, and otherwise `_STALLED`.
    """
    short_loops()
    k, gap = table.shape[1], table[LENGTH]
    for number in range(len(known)):
        height = known[number, k]
        if derivative < 0.1 and loglik + 0.5 + 10 * derivative < height:
            return _FINISHED
        if derivative < 2 and loglik <= height:
            distance = 0.0
            for i in range(k):
                gap[i] = table[AT, i] + table[STEP, i] - known[number, i]
                for j in range(i + 1):
                    distance += (1 + (i != j)) * gap[i] * A[i, j] * gap[j]
            if distance < 0.15:
                # Low information makes any distance small, so compare the log-likelihoods too.
                return number if loglik + 2 * derivative + 0.05 > height else _FINISHED
    return _STALLED


@routine
def _search(parts: tuple, work: Array, slopes: Array, known: Array, state: Array) -> int:
    """Climb from the batch's first row, and leave the end there. `known` is from `KnownMaxima`."""
    short_loops()
    batch, k = Batch(*parts), work.shape[1]
    table, A = work[:ROWS], work[ROWS : ROWS + k]
    curvature, room = work[ROWS + k : ROWS + 2 * k], work[ROWS + 2 * k :]
    variances, damping, enough = 0, _DAMPING, 2 * _CONVERGED
    for i in range(k):
        variances += table[BOUNDED, i] > 0
        enough = 2 * _NEAR if table[HELD, i] else enough
    _begin(batch, table, state, variances)
    for iteration in range(30 + 8 * k):
        _take_position(batch, table)
        has_errors = state[_LOGLIK] > -np.inf and batch.values[_REACHED, 1] >= 0.0
        if not (has_errors and _differences(batch, table, state)):
            break
        implied = int(state[_IMPLIED])
        information_of(batch.errors, table, implied, slopes, A)
        curvature_of(A, table, iteration >= _SLOW, room, curvature)
        derivative = newton_step(curvature, table, damping, implied, room)
        if not enough < derivative < np.inf:
            return _FINISHED if abs(derivative) <= enough else _STALLED
        end = _foreseen(table, A, derivative, state[_LOGLIK], known)
        if end != _STALLED:
            return end
        if state[_COUNT] and variances == 1:
            table[STEP, implied] = 0.0
        moved = _along(batch, table, derivative, state)
        if not moved:
            break
        damping = max(damping / 4 if moved == 2 else 4 * damping, 1e-3)
    return _STALLED


def _climb(
    objective: Objective, batch: Batch, point: Point, maxima: Sequence[Point], held: Sequence[int]
) -> tuple[int, Array, Array]:
    """How the search ended, its `state` then, and its last estimate of minus the Hessian."""
    k = len(point.x)
    work, state = np.zeros((ROWS + 3 * k + 4, k)), np.array([0, 0, point.loglik, 0, 0], float)
    for row, chosen in ((BOUNDED, objective.variances), (HELD, held)):
        for i in chosen:
            work[row, i] = 1.0
    batch.points[_REACHED], slopes = point.x, objective.slopes
    objective.known.update(maxima)
    known, in_python = objective.known.table, objective.fill_row
    end = objective.leniently(_search, (*batch[:-1], id(in_python)), work, slopes, known, state)
    objective.evaluations += int(state[_EVALUATIONS])
    return end, state, work[ROWS + k : ROWS + 2 * k]


def scoring_maximum(
    objective: Objective, point: Point, maxima: Sequence[Point], held: Sequence[int] = ()
) -> tuple[Point, bool]:
    """The best point that scoring reaches, and whether the search is finished there.

    It ends early once it is clear that it will end no higher than one of the known `maxima`. The
    coordinates `held` are zero, and stay so.
    """
    if (batch := objective.batch(point.x)) is None:
        return point, False
    end, state, curvature = _climb(objective, batch, point, maxima, held)
    if end == _FINISHED and not held:
        objective.curvatures[state.item(_LOGLIK)] = curvature
    reached, known = batch.points[_REACHED], objective.known
    found = known.distinct[end] if end >= 0 else Point(state.item(_LOGLIK), reached.tolist())
    # Concentrating out the scale gives the likelihood by a formula, so a new best is checked.
    if state[_COUNT] and not found.loglik < known.highest:
        x = found.x  # A smaller model's maximum serves only as a start, and needs fewer digits.
        found = Point(objective.leniently(objective, x), x) if held else objective.at(x)
    return (found, end != _STALLED) if found.loglik > point.loglik - 1e-6 else (point, False)


def information_at(objective: Objective, maximum: Point) -> Array:
    """Roughly minus the Hessian at a maximum, for coordinates of which none is a variance's."""
    if maximum.loglik in objective.curvatures:
        return objective.curvatures[maximum.loglik]
    batch = objective.batch(maximum.x)
    return np.eye(len(maximum.x)) if batch is None else _climb(objective, batch, maximum, (), ())[2]
