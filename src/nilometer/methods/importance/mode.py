"""The mode of the signal by damped Newton steps: Durbin and Koopman (2012), §10.6."""

import bisect
import math
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.families.base import Family
from nilometer.families.density import Densities, Density, differentiate
from nilometer.families.several import each_series
from nilometer.methods.importance.approximating import (
    ApproximatingModel,
    NoMode,
    density_for,
    log_densities_at,
    place,
)
from nilometer.methods.linear import routes
from nilometer.methods.linear.problem import Problem
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine

TIGHT = 1e-9
_MOST_STEPS = 500
# The longest Newton step for a signal on a log or logit scale.
_LONGEST_STEP = 5.0
# The mode is taken to be at infinity if a long step predicts a gain below this.
_NO_GAIN = 1e-7
# The mode is taken to be at infinity if a log or logit signal and its step both exceed this.
_FAR = 200.0
# A step that is shorter than this is taken without a line search.
_SHORT = 1e-3


class Approximation(NamedTuple):
    approximating: ApproximatingModel
    converged: bool
    unit: Any  # a change in the signal that matters: one number, or one for each observation


def has_converged(change: float, before: float, tolerance: float) -> bool:
    """Whether steps that shrink at this rate sum to less than `tolerance`, or to rounding."""
    if change >= before:
        return change < max(tolerance, 1e-5)
    return change < math.sqrt(tolerance) and change * change < tolerance * (before - change)


def _expanded_at(
    problem: Problem,
    density: Density | Densities,
    signal: np.ndarray,
    like: ApproximatingModel | None,
    damping: Any = None,
) -> ApproximatingModel:
    """The second-order expansion at `signal`, with C at least `damping` times the slope."""
    slope, second = np.empty(signal.size), np.empty(signal.size)
    differentiate(density, signal, slope, second)
    C = -second if damping is None else np.maximum(-second, abs(slope) * damping)
    return ApproximatingModel(problem, density, signal, slope, C, like)


def _for_each_observation(values: list[Any], times: int) -> Any:
    """Repeat a value for each series over all times. With one series it stays a scalar."""
    return values[0] if len(values) == 1 else np.tile(values, times)


def _unit(C: np.ndarray, y: np.ndarray, has_units: bool) -> float:
    precision = C.sum() / max(np.count_nonzero(y == y), 1)
    return 1 / math.sqrt(precision if has_units and precision else max(precision, 1))


@routine
def _take_step(new: Array, old: Array, measures: Array, step: Array) -> tuple[int, float, float]:
    """Fill in the step of the observed signals, and measure it.

    `measures` has the inverse of each signal's unit, or zero if it is not observed, and then
    whether it is on a log scale. Return the position and the size of the longest step on a log
    scale, and the longest of all in its unit.
    """
    short_loops()
    t, longest, change = 0, 0.0, 0.0
    for k in range(step.size):
        step[k] = new[k] - old[k] if measures[0, k] else 0.0
        if measures[1, k] * abs(step[k]) > longest:
            t, longest = k, abs(step[k])
        if not abs(step[k]) * measures[0, k] <= change and change == change:
            change = abs(step[k]) * measures[0, k]
    return t, longest, change


def carried_over(problem: Problem, near: Approximation) -> ApproximatingModel:
    """The model with the quadratics that were fitted to the same data at nearby parameters."""
    old = near.approximating
    density = old.density if problem.values == old.problem.values else density_for(problem)
    return ApproximatingModel(problem, density, old.signal, old.score, old.C.copy())


def find_mode(
    problem: Problem, tolerance: float = TIGHT, near: Approximation | None = None
) -> Approximation:
    """Newton's method. Where a log density is convex its C counts as zero, so each step ascends."""
    series, (n, p) = each_series(problem), problem.data.values.shape
    seen, has_units = ~np.isnan(problem.data.values.ravel()), problem.family.is_location
    # Which signals are on a log or logit scale.
    is_log = _for_each_observation([not family.is_location for family, *_ in series], n)
    if near is None:
        rough = np.zeros(n * p)
        for i, (family, _, y, x) in enumerate(series):
            np.copyto(rough[i::p], family.rough_signal(y, x), where=seen[i::p])
        approximating = _expanded_at(
            problem, density_for(problem), rough, None, is_log / _LONGEST_STEP
        )
        units = [_unit(approximating.C[i::p], s[2], s[0].is_location) for i, s in enumerate(series)]
        unit = _for_each_observation(units, n)
    else:
        approximating, unit, rough = (
            carried_over(problem, near),
            near.unit,
            near.approximating.signal,
        )
    density, signal, score = approximating.density, approximating.signal, approximating.score
    may_diverge, before = not has_units and DIFFUSE in problem.system.start.tolist(), 0.0
    step, measures = np.empty(n * p), np.empty((2, n * p))
    measures[0], measures[1] = seen / unit, is_log
    for _ in range(_MOST_STEPS):
        approximating = _expanded_at(problem, density, signal, approximating)
        t, longest, change = _take_step(approximating.signal, signal, measures, step)
        # From a warm start, a short first step says nothing about the rate of convergence.
        if (
            change < 10 * tolerance
            if near and not before
            else has_converged(change, before, tolerance)
        ):
            return Approximation(approximating, True, unit)
        score_change = approximating.score - score
        if may_diverge and longest > 0.5:
            predicted_gain = (step * (approximating.C * step + score_change)).sum()
            if predicted_gain < _NO_GAIN or (abs(signal[t] - rough[t]) > _FAR and longest > _FAR):
                raise _mode_at_infinity(problem, t, step[t])
        before, length = change, _LONGEST_STEP / max(longest, _LONGEST_STEP)
        log_density = log_densities_at(density, signal) if length * before >= _SHORT else None
        while length * before >= _SHORT:
            gain = log_densities_at(density, signal + length * step) - log_density
            # The prior's gradient is −score along the whole step, so its change needs no pass of
            # the filter.
            if gain.sum() >= length * (step * (score + length / 2 * score_change)).sum():
                break
            length /= 2
        if length == 1:
            signal, score = approximating.signal, approximating.score
        else:
            signal, score = signal + length * step, score + length * score_change
    return Approximation(approximating, False, unit)


def _is_bounded(problem: Problem) -> bool:
    """Whether a distant mode exists, as it does when a variance of the state is huge.

    Only the diffuse states can diverge, so the same model without disturbances decides it.
    """
    system = problem.system
    if not system.Q.any():
        return False
    try:
        return find_mode(problem._replace(system=system._replace(Q=0 * system.Q)), 1e-4).converged
    except NoMode:
        return False


def _mode_at_infinity(problem: Problem, t: int, step: float) -> NoMode:
    family = problem.family
    if getattr(type(family), "rough_signal", None) is Family.rough_signal:
        return NoMode(
            f"the search for the signal's mode began at zero and found none at {place(problem, t)}."
            f" If the signal is in the data's units, set is_location = True in "
            f"{type(family).__name__}. Otherwise give it a rough_signal method, or check that the "
            "data bound every diffuse state",
            lasting=not _is_bounded(problem),
        )
    if _is_bounded(problem):
        return NoMode(
            f"the signal's mode at {place(problem, t)} is too far out to find, since a "
            "variance of the state is huge beside what the data say; give it a smaller value"
        )
    return NoMode(
        f"the signal runs off to {'minus ' * int(step < 0)}infinity at {place(problem, t)}: "
        "the data set no bound on a diffuse state, as when all counts are zero or all outcomes "
        "alike. Give the model a proper start with P1=, or drop the component concerned",
        lasting=True,
    )


def first_proper(problem: Problem) -> int:
    """The number of observations after which the posterior of the diffuse states is proper."""

    def unbounded(count: int) -> float:
        part = problem.rows(slice(count))
        try:
            smoother = (
                routes.smoother(*part[:2])
                if part.is_gaussian
                else find_mode(part).approximating.smoother
            )
        except NoMode as error:
            if not error.lasting or count == n:
                raise
            return math.inf
        return 0 if smoother.unknown is None else smoother.unknown.shape[2]

    n = len(problem.data.values)
    if not (problem.system.start == DIFFUSE).any() or not unbounded(1):
        return 1
    least = unbounded(n)
    return 1 + bisect.bisect_left(range(1, n), True, key=lambda count: unbounded(count) <= least)
