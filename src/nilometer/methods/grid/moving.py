"""A grid that follows the state from one observation to the next.

The lattice of a whole sample is placed by looking at all the data. Here each step places its own
points, wherever the state's density is within a factor of e¹⁰⁰ of its peak, and so closely that the
trapezoid rule is exact to rounding.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.method import Estimate, Moments
from nilometer.core.types import Array
from nilometer.methods.grid.lattice import TooFine, log_densities_at
from nilometer.methods.importance.approximating import density_for
from nilometer.methods.linear.filters.decorrelate import decorrelate
from nilometer.methods.linear.problem import Problem
from nilometer.numerics.elementary import LOG_2PI
from nilometer.numerics.random import generator

# Grid points are kept down to this far below the peak of the log density.
_KEPT = 100.0
# The density is resolved down to this far below the peak of its log.
_RESOLVED = 20.0
# The spacing of the points, as a share of the width of the narrowest integrand.
_SPACING = 0.7
_NUMBERS_AT_ONCE = 200_000


class GridState(NamedTuple):
    """Evenly spaced points, with the log of the probability of each."""

    points: Array
    logs: Array
    loglik: float

    @property
    def residual(self) -> None:
        return None

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.loglik)

    def moments(self) -> Moments:
        weights = np.exp(self.logs)
        mean = weights @ self.points
        variance = weights @ (self.points - mean) ** 2
        return Moments(np.full((1, 1), mean), np.full((1, 1, 1), variance), self.estimate)

    def draw(self, key: Any, draws: int) -> Array:
        return generator(key, "grid").choice(self.points, (draws, 1), p=np.exp(self.logs))


def trimmed(points: Array, logs: Array, loglik: float) -> GridState:
    """The state with these log probabilities, whose total adds to the log-likelihood."""
    first, last = np.flatnonzero(logs > logs.max() - _KEPT)[[0, -1]]
    total, kept = float(np.logaddexp.reduce(logs)), slice(first, last + 1)
    return GridState(points[kept].copy(), logs[kept] - total, loglik + total)


def advanced(problem: Problem, state: GridState, begin: int, most: int) -> GridState:
    """The state after the problem's last row. More than `most` points are an error."""
    density = None
    if problem.is_gaussian:
        system, y = decorrelate(problem.system, problem.data.values)
        problem = Problem(system, problem.data._replace(values=y))
    else:
        density = density_for(problem)
    system = problem.system
    moves = system.d[:, 0], system.T[:, 0, 0], (system.R @ system.Q @ system.R.mT)[:, 0, 0]
    for t in range(begin, len(problem.data.values)):
        observed = partial(log_densities_at, problem, density, slice(t, t + 1))
        d, T, W = (float(a[(t - 1) % len(a)]) for a in moves)
        if (found := _step(state, d, T, W, observed, most)) is None:
            raise TooFine(
                f"Grid cannot follow the state at {problem.data.place(t)} with {most:,} points, "
                "since its noise is tiny beside its range or that value is too unlikely; use "
                "method=nm.Guided(10_000)"
            )
        state = found
    return state


def _step(
    state: GridState, d: float, T: float, W: float, observed: Callable[[Array], Array], most: int
) -> GridState | None:
    centres, sd = d + T * state.points, math.sqrt(W)
    gap = abs(centres[-1] - centres[0]) / max(centres.size - 1, 1)
    low, high = centres.min() - 10 * sd, centres.max() + 10 * sd
    if W == 0:
        if gap == 0:
            return trimmed(centres[:1], observed(centres[:1])[0], state.loglik)
        predicted, spacing, sharpness = _interpolated(centres, state.logs - math.log(gap)), gap, 0.0
    else:
        logs = state.logs
        if (split := math.ceil(gap / sd)) > 1:  # the disturbance has shrunk since the last step
            if centres.size * split > most:
                return None
            finer = np.linspace(centres[0], centres[-1], (centres.size - 1) * split + 1)
            centres, logs = finer, _interpolated(centres, logs)(finer) - math.log(split)
        predicted, sharpness = partial(_mixture, centres, logs, W), T * T / W
        spacing = _SPACING / math.sqrt(sharpness + 1 / W)
    for _ in range(60):
        if not (count := (high - low) / spacing + 1.5) <= most:
            return None
        points = low + spacing * np.arange(int(count))
        with np.errstate(all="ignore"):
            logs = np.nan_to_num(predicted(points) + observed(points)[0], nan=-1e300, neginf=-1e300)
        first, last = np.flatnonzero(logs >= logs.max() - _KEPT)[[0, -1]]
        matters = logs > logs.max() - _RESOLVED
        if W == 0 and (matters[0] or matters[-1]):
            return None
        if W > 0 and (first == 0 or last == logs.size - 1):
            width = high - low
            low, high = low - width / 4 * (first == 0), high + width / 4 * (last == logs.size - 1)
            continue
        curvature = (-np.diff(logs, 2)[matters[1:-1]]).max(initial=0.0) / spacing**2
        if (needed := _SPACING / math.sqrt(curvature + sharpness + 1e-300)) > 0.9 * spacing:
            return trimmed(points, logs + math.log(spacing), state.loglik)
        low, high = points[max(first - 1, 0)], points[min(last + 1, points.size - 1)]
        spacing = max(min(needed, spacing / 2) if W == 0 else needed, spacing / 8)
    return None


def _mixture(centres: Array, logs: Array, variance: float, x: Array) -> Array:
    """The log density at x of a mixture of normals with these centres and log weights."""
    parts = []
    for block in np.array_split(x, 1 + x.size * centres.size // _NUMBERS_AT_ONCE):
        terms = logs - (block[:, None] - centres) ** 2 / (2 * variance)
        top = terms.max(axis=1)
        parts.append(top + np.log(np.exp((terms - top[:, None]).clip(-_KEPT)).sum(axis=1)))
    return np.concatenate(parts) - 0.5 * (LOG_2PI + math.log(variance))


def _interpolated(points: Array, logs: Array) -> Callable[[Array], Array]:
    from scipy.interpolate import make_interp_spline

    order = np.argsort(points)
    return make_interp_spline(points[order], logs[order], k=min(7, points.size - 1))
