"""The mode of the signal by damped Newton steps: Durbin and Koopman (2012), §10.6."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from nilometer.families.density import Density, differentiate
from nilometer.importance.surrogate import NoMode, Surrogate, density_for, heights
from nilometer.linear.conditional import condition
from nilometer.linear.problem import Problem
from nilometer.start_kinds import DIFFUSE

TIGHT = 1e-9
_MOST_STEPS = 500


class Approximation(NamedTuple):
    surrogate: Surrogate
    converged: bool
    unit: float  # a change in the signal that matters


def has_converged(change: float, before: float, tolerance: float) -> bool:
    """Whether steps that shrink at this rate add up to less than `tolerance`, or are rounding."""
    if change >= before:
        return change < max(tolerance, 1e-5)
    return change < math.sqrt(tolerance) and change * change < tolerance * (before - change)


def _tangent(problem: Problem, density: Density, signal: np.ndarray) -> Surrogate:
    slope, second = np.empty(signal.size), np.empty(signal.size)
    differentiate(density, signal, slope, second)
    return Surrogate(problem, density, signal, slope, np.negative(second, out=second))


def find_mode(problem: Problem, tolerance: float = TIGHT) -> Approximation:
    """Where a log density is convex its curvature counts as zero, so each step still climbs."""
    density = density_for(problem)
    seen = density.y == density.y
    rough = np.where(seen, problem.family.rough_signal(density.y, density.x), 0.0)
    surrogate = _tangent(problem, density, rough)
    precision = surrogate.curvature.sum() / max(np.count_nonzero(seen), 1)
    unit = 1 / math.sqrt(
        precision if problem.family.is_location and precision else max(precision, 1)
    )
    signal, pull, height = surrogate.signal, surrogate.pull, surrogate.heights
    before, idle = 0.0, 0
    for _ in range(_MOST_STEPS):
        surrogate = _tangent(problem, density, signal)
        step = (surrogate.signal - signal) * seen
        change = abs(step).max() / unit
        if has_converged(change, before, tolerance):
            return Approximation(surrogate, True, unit)
        length = 1.0
        trial, new_pull, new_height = surrogate.signal, surrogate.pull, surrogate.heights
        # The prior's slope is −pull all along the step, so its change needs no further pass.
        gain = (new_height - height).sum() - 0.5 * (step * (pull + new_pull)).sum()
        while not gain >= 0 and length * change > 1e-3:
            length /= 2
            trial, new_pull = signal + length * step, pull + length * (surrogate.pull - pull)
            new_height = heights(density, trial)
            gain = (new_height - height).sum() - 0.5 * length * (step * (pull + new_pull)).sum()
        signal, pull, height = trial, new_pull, new_height
        t = int(abs(step).argmax())
        # Long steps go on where the density has flattened out.
        flat = surrogate.curvature[t] * unit**2 < 1e-4 and abs(step[t]) > 0.5 * unit
        idle = idle + 1 if flat and length == 1 and change > 0.9 * before else 0
        before = change
        if idle > 5 and (problem.system.start == DIFFUSE).any():
            raise NoMode(
                f"the signal runs off to {'minus ' * int(step[t] < 0)}infinity at "
                f"{problem.data.place(t)}: the data set no bound on a diffuse state, as when all "
                "counts are zero or all outcomes alike. Give the model a proper start with P1=, "
                "or drop the component concerned",
                lasting=True,
            )
    return Approximation(surrogate, False, unit)


def first_proper(problem: Problem) -> int:
    """How many observations it takes to bound all the diffuse states that the whole data bound."""

    def unbounded(count: int) -> float:
        part = problem.rows(slice(count))
        try:
            given = condition(*part[:2]) if part.is_gaussian else find_mode(part).surrogate.given
        except NoMode as error:
            if not error.lasting or count == n:
                raise
            return math.inf
        return 0 if given.unknown is None else given.unknown.shape[2]

    n = len(problem.data.values)
    if not (problem.system.start == DIFFUSE).any() or not unbounded(1):
        return 1
    least = unbounded(n)
    return 1 + bisect.bisect_left(range(1, n), True, key=lambda count: unbounded(count) <= least)
