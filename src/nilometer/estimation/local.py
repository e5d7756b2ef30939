"""A local maximum of an `Objective` by BFGS, with its exact score or forward differences."""

import math
from collections.abc import Sequence

import numpy as np

from nilometer.core.types import Array
from nilometer.estimation.bfgs import BFGS, Dense
from nilometer.estimation.objective import Objective, Point

# A search has nearly converged if its gradient is below this.
_NEARLY_CONVERGED = 0.02
# A nearly converged search this far below a known maximum will not overtake it.
_DEFICIT = 0.5
# A search within this many standard errors of a known maximum is converging to it.
_SAME_MAXIMUM = 0.25


class Differenced:
    """The objective as a surface. `steps` are those of its forward differences."""

    def __init__(self, objective: Objective, steps: Array) -> None:
        self._objective, self._steps, self.noise = objective, steps, objective.noise

    def at(self, x: Array) -> Point:
        return self._objective.at(x.tolist())

    def gradient(self, point: Point) -> Array:
        return self._objective.forward_differences(point, self._steps.tolist()) / self._steps


def local_maximum(
    objective: Objective,
    point: Point,
    tolerance: float,
    maxima: Sequence[Point] = (),
    drop: bool = False,
    held: Sequence[int] = (),
) -> Point:
    """Maximise from `point` until no entry of the scaled gradient exceeds `tolerance`.

    The coordinates are scaled so that their curvatures are alike. The search stops early once it is
    clear that it will end no higher than one of the known `maxima`, and gives that maximum if it is
    converging to it. With `drop`, a variance that is converging to zero is set to zero at once.
    The coordinates `held` do not move.
    """
    step = 3 * math.sqrt(objective.noise)
    if objective.is_large:  # No Newton steps follow, so the gains of all coordinates must be small.
        tolerance = min(tolerance, 0.01 / math.sqrt(len(point.x)))
    gradient, widths = map(np.array, objective.gradient_and_widths(point))
    surface = Differenced(objective, step * widths)
    scales = np.where(np.isin(np.arange(widths.size), held), 0.0, widths) if held else widths
    inverse = Dense(np.diag(scales**2))
    ascent, tolerance = BFGS(surface, point, inverse, gradient), max(tolerance, 3 * step)
    for _ in range(100 + 30 * len(widths)):
        last, largest = ascent.point, abs(ascent.gradient * scales).max()
        if end := _foreseen_end(objective, last, largest, widths, maxima):
            return end
        if largest < tolerance or not ascent.step():
            break
        if drop and (
            dropped := _drop_to_zero(objective, last, ascent.point, ascent.gradient.tolist())
        ):
            k, ascent.point = dropped
            inverse.matrix = inverse.matrix.copy()
            inverse.matrix[k] = inverse.matrix[:, k] = 0.0
            ascent.gradient = surface.gradient(ascent.point)
    return ascent.point


def _drop_to_zero(
    objective: Objective, last: Point, point: Point, gradient: list[float]
) -> tuple[int, Point] | None:
    """A small, shrinking variance that is better at zero: its position, and that point."""
    for k in objective.space.variances:
        u = point.x[k]
        linear = -gradient[k] * math.tanh(u) / 2
        if abs(u) < abs(last.x[k]) - 0.15 and 0 < linear < 0.7:
            trial = objective.without_variance(point, k)
            if trial.loglik - point.loglik > 0.7 * linear:
                return k, trial
    return None


def _foreseen_end(
    objective: Objective, point: Point, largest: float, widths: np.ndarray, maxima: Sequence[Point]
) -> Point | None:
    """The known maximum that the search is nearing, `point` if it will end lower, or None."""
    for maximum in maxima:
        if maximum.loglik > point.loglik + _DEFICIT and largest < _NEARLY_CONVERGED:
            return point
        if point.loglik <= maximum.loglik < point.loglik + _DEFICIT:
            here, there = objective.space.canonical(point.x), objective.space.canonical(maximum.x)
            if all(
                abs(a - b) < _SAME_MAXIMUM * w for a, b, w in zip(here, there, widths, strict=True)
            ):
                return maximum
    return None
