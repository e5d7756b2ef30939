"""Estimates on the boundary of their range: finding them, and giving them a one-sided error."""

import math

import numpy as np

from nilometer.estimation.multistart import NEGLIGIBLE
from nilometer.estimation.objective import Objective, Point

# At this value, a coordinate has reached the bound of its parameter's range.
_LIMIT = 25.0
# The most that simulation noise is taken to add to the log-likelihood next to a bound.
_NOISE_PEAK = 0.02


def move_to_bounds(objective: Objective, point: Point) -> tuple[Point, list[int]]:
    """Set to zero each variance that is no worse there, and find the coordinates that diverge.

    Return the point, and the positions of all coordinates that are at a bound.
    """
    at_bound = []
    for k in objective.space.variances:
        trial, nearer = objective.without_variance(point, k), math.sinh(point.x[k]) / 10
        if trial.loglik >= point.loglik - NEGLIGIBLE or _is_noise(
            objective, point, trial, k, math.asinh(nearer)
        ):
            point = trial
            at_bound.append(k)
    for k, u in enumerate(point.x):
        if k in objective.space.variances or abs(u) <= 4:
            continue
        trial = objective.with_coordinate(point, k, u + math.copysign(3, u))
        if trial.loglik >= point.loglik - NEGLIGIBLE and not _is_flat(objective, point, k):
            while trial.loglik > point.loglik + NEGLIGIBLE and abs(trial.x[k]) < _LIMIT:
                point = trial
                trial = objective.with_coordinate(point, k, point.x[k] + math.copysign(3, u))
            at_bound.append(k)
        elif u < 0 and _is_rough(objective):
            trial = objective.with_coordinate(point, k, -_LIMIT)
            if _is_noise(objective, point, trial, k, u - math.log(100)):
                point = trial
                at_bound.append(k)
    return point, sorted(at_bound)


def _is_noise(objective: Objective, point: Point, bound: Point, k: int, nearer: float) -> bool:
    """Whether simulation noise explains why `point` is higher than the `bound` of coordinate k.

    Under fixed random numbers, the noise grows as the root of a variance and the likelihood changes
    in proportion to the variance. So for half of all seeds there is a peak just above zero, whose
    curvature means nothing. At `nearer`, a hundredth of the way from the bound, such a peak keeps
    19% of its height, and a true one 2%.
    """
    height = point.loglik - bound.loglik
    if not (_is_rough(objective) and 0 < height < _NOISE_PEAK):
        return False
    return objective.with_coordinate(point, k, nearer).loglik - bound.loglik > height / 10


def _is_rough(objective: Objective) -> bool:
    """Whether the likelihood has more error than that of rounding."""
    return objective.noise > 1e-12


def _is_flat(objective: Objective, point: Point, k: int) -> bool:
    return abs(objective.with_coordinate(point, k, 0.0).loglik - point.loglik) < NEGLIGIBLE


def one_sided_error(objective: Objective, point: Point, k: int) -> list[float]:
    """Each parameter's change when coordinate k leaves its bound and the log-likelihood falls ½."""
    space = objective.space
    inside = (_from_zero if k in space.variances else _from_limit)(objective, point, k)
    if inside is None:
        return [math.inf if i == k else 0.0 for i in range(len(point.x))]
    here, there = space.values(point.x), space.values(inside.x)
    return [abs(there[i] - here[i]) for i in space.free]


def _from_zero(objective: Objective, point: Point, k: int) -> Point | None:
    """The point at which variance k lowers the log-likelihood by ½, by log-log secants."""
    size, power, last = 0.0, 1.0, None
    for _ in range(12):
        trial = objective.with_coordinate(point, k, math.asinh(math.exp(size / 2)))
        miss = math.log(2 * min(max(point.loglik - trial.loglik, 1e-6), 1e6))
        if last is not None:
            power = min(max((miss - last[1]) / (size - last[0]), 0.3), 2.0)
        if abs(miss) < 0.05:
            return trial
        last, size = (size, miss), size - max(-6.0, min(miss / power, 6.0))
    return trial if miss > -5 else None


def _from_limit(objective: Objective, point: Point, k: int) -> Point | None:
    """The point at which coordinate k lowers the log-likelihood by ½, by steps and bisection."""
    side = math.copysign(1, point.x[k])
    for u in np.arange(min(abs(point.x[k]) // 1, _LIMIT), -4, -1.0).tolist():
        if (trial := objective.with_coordinate(point, k, side * u)).loglik < point.loglik - 0.5:
            for step in (0.5, 0.25, 0.125, 0.0625):
                u += step if trial.loglik < point.loglik - 0.5 else -step
                trial = objective.with_coordinate(point, k, side * u)
            return trial
    return None
