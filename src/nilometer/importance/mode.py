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
# For a signal that is a logarithm or the like: the longest step to take; and the signs of a mode at
# infinity, which are long steps that promise no gain, or that still lead on from very far out.
_REACH, _NO_GAIN, _FAR = 5.0, 1e-7, 200.0


class Approximation(NamedTuple):
    surrogate: Surrogate
    converged: bool
    unit: float  # a change in the signal that matters


def has_converged(change: float, before: float, tolerance: float) -> bool:
    """Whether steps that shrink at this rate add up to less than `tolerance`, or are rounding."""
    if change >= before:
        return change < max(tolerance, 1e-5)
    return change < math.sqrt(tolerance) and change * change < tolerance * (before - change)


def _tangent(
    problem: Problem, density: Density, signal: np.ndarray, reach: float = math.inf
) -> Surrogate:
    """Parabolas that touch the log densities, with their peaks no further off than `reach`."""
    slope, second = np.empty(signal.size), np.empty(signal.size)
    differentiate(density, signal, slope, second)
    curvature = -second if reach == math.inf else np.maximum(-second, abs(slope) / reach)
    return Surrogate(problem, density, signal, slope, curvature)


def find_mode(problem: Problem, tolerance: float = TIGHT) -> Approximation:
    """Where a log density is convex its curvature counts as zero, so each step still climbs."""
    density, has_units = density_for(problem), problem.family.is_location
    seen, reach = density.y == density.y, math.inf if has_units else _REACH
    rough = np.where(seen, problem.family.rough_signal(density.y, density.x), 0.0)
    surrogate = _tangent(problem, density, rough, reach)
    precision = surrogate.curvature.sum() / max(np.count_nonzero(seen), 1)
    unit = 1 / math.sqrt(precision if has_units and precision else max(precision, 1))
    signal, pull, height = surrogate.signal, surrogate.pull, surrogate.heights
    may_run_off, before = not has_units and (problem.system.start == DIFFUSE).any(), 0.0
    for _ in range(_MOST_STEPS):
        surrogate = _tangent(problem, density, signal)
        step, turn = (surrogate.signal - signal) * seen, surrogate.pull - pull
        t = int(abs(step).argmax())
        longest = abs(float(step[t]))
        if has_converged(longest / unit, before, tolerance):
            return Approximation(surrogate, True, unit)
        if may_run_off and longest > 0.5:
            promise = (step * (surrogate.curvature * step + turn)).sum()
            if promise < _NO_GAIN or (abs(signal[t] - rough[t]) > _FAR and longest > _FAR):
                raise _runs_off(problem, t, step[t])
        before, length = longest / unit, min(1.0, reach / longest)
        while True:
            trial = signal + length * step
            new_height = heights(density, trial)
            # The prior's slope is −pull all along the step, so its change needs no further pass.
            gain = (new_height - height - length * step * (pull + length / 2 * turn)).sum()
            if gain >= 0 or length * before < 1e-3:
                break
            length /= 2
        signal, pull, height = trial, pull + length * turn, new_height
    return Approximation(surrogate, False, unit)


def _is_bounded(problem: Problem) -> bool:
    """Whether a mode that lies far out is there all the same, as it is under a huge variance.

    Only the diffuse states can run off, so the same model without disturbances settles it.
    """
    system = problem.system
    if not system.Q.any():
        return False
    try:
        return find_mode(problem._replace(system=system._replace(Q=0 * system.Q)), 1e-4).converged
    except NoMode:
        return False


def _runs_off(problem: Problem, t: int, step: float) -> NoMode:
    if _is_bounded(problem):
        return NoMode(
            f"the signal's mode at {problem.data.place(t)} is too far out to find, since a "
            "variance of the state is huge beside what the data say; give it a smaller value"
        )
    return NoMode(
        f"the signal runs off to {'minus ' * int(step < 0)}infinity at {problem.data.place(t)}: "
        "the data set no bound on a diffuse state, as when all counts are zero or all outcomes "
        "alike. Give the model a proper start with P1=, or drop the component concerned",
        lasting=True,
    )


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
