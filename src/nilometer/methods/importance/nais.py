"""The approximating model of NAIS: Koopman, Lucas and Scharth (2015).

Each quadratic is the regression of the log density on the signal, under the approximating model's
own marginal distribution, by Gauss–Hermite quadrature. That is iterated to a fixed point.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from nilometer.core.types import Array
from nilometer.families.density import Densities, Density, across
from nilometer.methods.importance.approximating import ApproximatingModel, NoMode
from nilometer.methods.importance.mode import Approximation, carried_over, find_mode, has_converged
from nilometer.methods.linear.problem import Problem
from nilometer.numerics.compile import routine
from nilometer.numerics.lanes import WIDTH, load, splat, store, total

_MOST_ROUNDS, _LEAST_SHARE = 400, 1 / 16
# The most precision that an iteration may add at one time, as a multiple of the signal's own. Where
# the signal is poorly determined, as in a run of zero counts, the regression can give 1e100.
_MOST_GAIN = 3.0


@cache
def _rule(nodes: int) -> Array:
    """The Gauss–Hermite nodes, and the weights for a slope and a curvature, in whole lanes."""
    from scipy.special import roots_hermitenorm

    z, w = roots_hermitenorm(nodes)
    z, w = z[w > 1e-30], w[w > 1e-30] / w.sum()
    return np.pad([z, w * z, w * (1 - z * z)], ((0, 0), (0, -z.size % WIDTH)))


@routine
def _regress(
    parts: tuple,
    mean: Array,
    variance: Array,
    least: float,
    rule: Array,
    work: Array,
    out: Array,
) -> None:
    density, signals, values = Density(*parts), work[0], work[1]
    for t in range(mean.size):
        out[0, t] = out[1, t] = 0.0
        if density.y[t] == density.y[t]:
            sd = math.sqrt(max(variance[t], least))
            for j in range(0, signals.size, WIDTH):
                store(signals, j, mean[t] + sd * load(rule, (0, j)))
            across(density.across, (density.y[t], signals, density.x[t], density.p, 0.0, values))
            slope = C = splat(0.0)
            for j in range(0, signals.size, WIDTH):
                slope += load(rule, (1, j)) * load(values, j)
                C += load(rule, (2, j)) * load(values, j)
            out[0, t], out[1, t] = total(slope) / sd, total(C) / (sd * sd)


def _regressions(
    density: Density | Densities, mean: Array, variance: Array, least: Any, rule: Array
) -> Array:
    """The slope and the curvature for each observation. A density involves only its own signal."""
    work, fitted = np.empty((2, rule.shape[1])), np.empty((2, mean.size))
    if isinstance(density, Density):
        _regress(density[:], mean, variance, least, rule, work, fitted)
        return fitted
    p, own = len(density.parts), np.empty((2, len(density.parts[0].y)))
    for i, part in enumerate(density.parts):
        _regress(part[:], mean[i::p].copy(), variance[i::p].copy(), least[i], rule, work, own)
        fitted[:, i::p] = own
    return fitted


def fit_over_nodes(
    problem: Problem, nodes: int, tolerance: float, near: Approximation | None = None
) -> Approximation:
    mode = (
        near._replace(approximating=carried_over(problem, near))
        if near
        else find_mode(problem, 1e-1)
    )
    found = refined(mode, nodes, tolerance, near is not None)
    return found or (fit_over_nodes(problem, nodes, tolerance) if near else find_mode(problem))


def refined(
    start: Approximation, nodes: int, tolerance: float, is_near: bool
) -> Approximation | None:
    """Iterate the regressions, or None if they do not settle. From a start that `is_near` the
    fixed point, one round may suffice.
    """
    (approximating, _, unit), problem = start, start.approximating.problem
    density, rule = approximating.density, _rule(nodes)
    per_unit, least = (density.y == density.y) / unit, 1e-6 * unit**2
    before, share = 0.0, 1.0
    for _ in range(_MOST_ROUNDS):
        old, variance = approximating, approximating.variance
        slope, C = _regressions(density, old.signal, variance, least, rule)
        with np.errstate(all="ignore"):
            gain = (C - old.C) * variance
            if (held := not gain.max() <= _MOST_GAIN) or share < 1:
                part = share * _MOST_GAIN / np.maximum(gain, _MOST_GAIN)
                slope = old.score + part * (slope - old.score)
                C = old.C + part * (C - old.C)
        try:
            approximating = ApproximatingModel(problem, density, old.signal, slope, C, old)
        except NoMode:
            break
        change = abs((approximating.signal - old.signal) * per_unit).max() / share
        if held:
            # A step that must be limited after an unlimited one has overshot, so the damping is
            # increased.
            before, share = 0.0, max(share / 2, _LEAST_SHARE) if before else share
            continue
        if (
            change < tolerance
            if is_near and not before
            else has_converged(change, before, tolerance)
        ):
            return start._replace(approximating=approximating)
        if before and change > 0.95 * before:
            share = max(share / 2, min(share, 0.25))
        before = change
    # Any approximating model gives a consistent estimate, and the effective sample size shows its
    # quality.
    return start._replace(approximating=approximating) if 0 < before < 1e-2 else None
