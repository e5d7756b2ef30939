"""Parabolas that fit over the whole spread of the signal: Koopman, Lucas and Scharth (2015).

Each is the regression of the log density on the signal under the surrogate's own marginal, by
Gauss–Hermite quadrature. The surrogate is refitted until it reproduces itself.
"""

import math
from functools import cache

import numpy as np

from nilometer.families.density import Density, across
from nilometer.importance.mode import Approximation, find_mode, has_converged
from nilometer.importance.surrogate import NoMode, Surrogate
from nilometer.linear.problem import Problem
from nilometer.numerics.compile import routine
from nilometer.numerics.lanes import WIDTH, load, splat, store, total

_MOST_ROUNDS, _LEAST_SHARE = 400, 1 / 16
# The most precision that a round may add at one time, as a multiple of the signal's own. Where the
# signal is vague, as along a run of zero counts, the outer nodes ask for 1e100 times as much.
_MOST_GAIN = 3.0


@cache
def _rule(nodes: int) -> np.ndarray:
    """Rows of nodes, and of the weights that give a slope and a curvature, in whole lanes."""
    from scipy.special import roots_hermitenorm

    z, w = roots_hermitenorm(nodes)
    z, w = z[w > 1e-30], w[w > 1e-30] / w.sum()
    return np.pad([z, w * z, w * (1 - z * z)], ((0, 0), (0, -z.size % WIDTH)))


@routine
def _regress(
    density: Density,
    mean: np.ndarray,
    variance: np.ndarray,
    least: float,
    rule: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    signals, values = work[0], work[1]
    for t in range(mean.size):
        out[0, t] = out[1, t] = 0.0
        if density.y[t] == density.y[t]:
            sd = math.sqrt(max(variance[t], least))
            for j in range(0, signals.size, WIDTH):
                store(signals, j, mean[t] + sd * load(rule, (0, j)))
            across(density.across, (density.y[t], signals, density.x[t], density.p, values))
            slope = bend = splat(0.0)
            for j in range(0, signals.size, WIDTH):
                slope += load(rule, (1, j)) * load(values, j)
                bend += load(rule, (2, j)) * load(values, j)
            out[0, t], out[1, t] = total(slope) / sd, total(bend) / (sd * sd)


def fit_over_nodes(problem: Problem, nodes: int, tolerance: float) -> Approximation:
    mode = find_mode(problem, 1e-1)
    surrogate, _, unit = mode
    density, rule = surrogate.density, _rule(nodes)
    work, seen = np.empty((2, rule.shape[1])), density.y == density.y
    before, share = 0.0, 1.0
    for _ in range(_MOST_ROUNDS):
        old, fitted = surrogate, np.empty((2, seen.size))
        variance = old.variance
        _regress(density, old.signal, variance, 1e-6 * unit**2, rule, work, fitted)
        slope, curvature = fitted
        with np.errstate(all="ignore"):
            gain = (curvature - old.curvature) * variance
            if (held := not gain.max() <= _MOST_GAIN) or share < 1:
                part = share * _MOST_GAIN / np.maximum(gain, _MOST_GAIN)
                slope = old.pull + part * (slope - old.pull)
                curvature = old.curvature + part * (curvature - old.curvature)
        try:
            surrogate = Surrogate(problem, density, old.signal, slope, curvature)
        except NoMode:
            break
        change = abs((surrogate.signal - old.signal) * seen).max() / (share * unit)
        if held:
            # A step that has to be held back after a free one has overshot.
            before, share = 0.0, max(share / 2, _LEAST_SHARE) if before else share
            continue
        if has_converged(change, before, tolerance):
            return Approximation(surrogate, mode.converged, unit)
        if before and change > 0.95 * before:
            share = max(share / 2, min(share, 0.25))
        before = change
    # Any surrogate gives a consistent estimate; the ESS tells how good this one is.
    if 0 < before < 1e-2:
        return Approximation(surrogate, mode.converged, unit)
    return find_mode(problem)
