"""Maximum likelihood: climb from the best starts, try the boundaries, and finish with Newton.

The Hessian that gives the standard errors also tells how much there is left to gain, and that,
not the optimiser's own word, decides whether a fit has converged.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nilometer.estimation.space import Space
from nilometer.estimation.surface import Spot, Surface
from nilometer.parameters import Parameter, Starts

_SLOPE = 1e-3
_GAIN = 1e-7
# A converged fit has no more than this left to gain, by the quadratic through its maximum.
_LEFT = 1e-4
# Relative curvature below which the data cannot tell parameters apart.
_FLAT = 1e-6


@dataclass(frozen=True)
class Convergence:
    """How a search ended.

    `boundary` names the estimates at an edge of their range, such as a variance of zero.
    `unidentified` names those along which the likelihood is flat. `remaining` is the
    log-likelihood that one more Newton step would gain.
    """

    converged: bool
    message: str
    boundary: tuple[str, ...] = ()
    unidentified: tuple[str, ...] = ()
    remaining: float = 0.0
    evaluations: int = 0


class Maximum(NamedTuple):
    values: list[float]  # of all parameters
    names: list[str]  # of those estimated
    cov: np.ndarray
    convergence: Convergence


def search(
    loglik: Callable[[list[float]], float],
    parameters: Sequence[Parameter],
    starts: Starts,
    roughness: float = 0.0,
) -> tuple[Surface, Spot]:
    """The highest spot that can be reached from the starts."""
    surface = Surface(loglik, Space(parameters, starts.scales), roughness)
    variances = surface.space.variances
    points = dict.fromkeys(tuple(surface.space.point(c)) for c in starts.candidates or [{}])
    spots = sorted((surface.at(list(point)) for point in points), reverse=True)
    spots = [spot for spot in spots[: starts.tries] if spot.height > -math.inf]
    if not spots:
        raise ValueError(
            "the log-likelihood is not finite at any starting value; check that the model suits "
            "the data, or give start="
        )
    if not surface.space.free:
        return surface, spots[0]
    best = max(surface.climb(_off_zero(surface, spot), _SLOPE) for spot in spots)
    # Zero is level ground in a variance's coordinate, even where the likelihood rises from it.
    for _ in variances:
        lifted = [
            surface.moved(best, k, to)
            for k in variances
            if abs(best.point[k]) < 0.1
            for to in (0.2, 1.0, 2.5, 4.0)
        ]
        if not lifted or max(lifted).height <= best.height + _GAIN:
            break
        best = surface.climb(max(lifted), _SLOPE)
    return surface, best


def _off_zero(surface: Surface, spot: Spot) -> Spot:
    stuck = [k for k in surface.space.variances if abs(spot.point[k]) < 0.1]
    if not stuck:
        return spot
    return surface.at([0.1 if k in stuck else u for k, u in enumerate(spot.point)])


def maximize(
    loglik: Callable[[list[float]], float],
    parameters: Sequence[Parameter],
    starts: Starts,
    roughness: float = 0.0,
) -> Maximum:
    """Maximise `loglik`, a function of the values of all `parameters`, over the free ones."""
    surface, spot = search(loglik, parameters, starts, roughness)
    space = surface.space
    if not space.free:
        nothing = Convergence(True, "nothing to estimate", evaluations=surface.evaluations)
        return Maximum(space.values([]), [], np.empty((0, 0)), nothing)
    spot, shape = _finish(surface, spot)
    jacobian = space.jacobian(spot.point)[:, shape.inside]
    cov = jacobian @ shape.inverse @ jacobian.T
    for k in shape.edge:
        cov[k, k] += _reach_from_edge(surface, spot, k) ** 2
    for k in shape.flat:
        cov[k, k] = math.inf
    return Maximum(space.values(spot.point), space.names, cov, _report(surface, shape))


class _Shape(NamedTuple):
    """The surface around a spot."""

    inside: list[int]
    edge: list[int]
    flat: list[int]
    inverse: np.ndarray
    step: np.ndarray
    remaining: float
    concave: bool


def _finish(surface: Surface, spot: Spot) -> tuple[Spot, _Shape]:
    enough = max(_GAIN / 100, 100 * surface.noise)
    for attempt in range(8):
        spot, edge = _settle_edges(surface, spot)
        shape = _shape(surface, spot, edge)
        if (shape.concave and shape.remaining < enough) or attempt == 7:
            break
        higher = _newton(surface, spot, shape)
        if shape.concave and shape.remaining < _LEFT / 10:
            # So short a step leaves the curvature as it is.
            return higher, shape
        if not shape.concave or higher.height < spot.height + shape.remaining / 2:
            higher = surface.climb(higher, _SLOPE / 10)
        if higher.height <= spot.height + enough:
            break
        spot = higher
    return spot, shape


def _settle_edges(surface: Surface, spot: Spot) -> tuple[Spot, list[int]]:
    """Put at zero each variance that is no worse there, and find what runs off to a limit."""
    edge = []
    for k, u in enumerate(spot.point):
        if k in surface.space.variances:
            trial = surface.moved(spot, k, 0.0)
            if trial.height >= spot.height - _GAIN:
                spot = trial
                edge.append(k)
        elif abs(u) > 4:
            trial = surface.moved(spot, k, u + math.copysign(3, u))
            if trial.height >= spot.height - _GAIN:
                while trial.height > spot.height + _GAIN and abs(trial.point[k]) < 25:
                    spot = trial
                    trial = surface.moved(spot, k, spot.point[k] + math.copysign(3, u))
                edge.append(k)
    return spot, edge


def _shape(surface: Surface, spot: Spot, edge: list[int]) -> _Shape:
    inside = [k for k in range(len(spot.point)) if k not in edge]
    gradient, curvature = surface.derivatives(spot, inside)
    if not np.isfinite(curvature).all():
        unknown = np.zeros_like(curvature)
        return _Shape(inside, edge, inside, unknown, np.zeros(len(inside)), math.inf, False)
    size = np.sqrt(np.maximum(abs(curvature.diagonal()), 1e-2))
    roots, axes = np.linalg.eigh(curvature / np.outer(size, size))
    level = abs(roots) < max(_FLAT, 30 * math.sqrt(surface.noise))
    flat = [k for k, row in zip(inside, axes, strict=True) if (abs(row[level]) > 0.05).any()]
    steep = axes[:, ~level] / size[:, None]
    inverse = steep / abs(roots[~level]) @ steep.T
    step = inverse @ gradient
    concave = bool((roots[~level] > 0).all())
    return _Shape(inside, edge, flat, inverse, step, float(gradient @ step) / 2, concave)


def _newton(surface: Surface, spot: Spot, shape: _Shape) -> Spot:
    for length in (1.0, 0.5, 0.1):
        point = np.array(spot.point)
        point[shape.inside] += length * shape.step
        if (trial := surface.at(point.tolist())).height > spot.height:
            return trial
    return spot


def _reach_from_edge(surface: Surface, spot: Spot, k: int) -> float:
    """What stands for the standard error at an edge: the move that costs half a unit.

    For a variance at zero this follows the slope there. Elsewhere it is found by stepping in.
    """
    space, position = surface.space, surface.space.free[k]
    here = space.values(spot.point)[position]
    if k in space.variances:
        trial = surface.moved(spot, k, 0.05)
        fall = spot.height - trial.height
        moved = space.values(trial.point)[position] - here
        return moved / (2 * fall) if fall > 1e-11 else math.inf
    for u in np.arange(abs(spot.point[k]), -4, -0.25):
        trial = surface.moved(spot, k, math.copysign(1, spot.point[k]) * float(u))
        if trial.height < spot.height - 0.5:
            return abs(space.values(trial.point)[position] - here)
    return math.inf


def _report(surface: Surface, shape: _Shape) -> Convergence:
    names = surface.space.names
    boundary, flat = (tuple(names[k] for k in ks) for ks in (shape.edge, shape.flat))
    converged = shape.concave and shape.remaining < max(_LEFT, 100 * surface.noise)
    if converged:
        message = "converged"
    elif shape.remaining == math.inf:
        message = "not converged: the likelihood is not finite next to the best point found"
    elif shape.concave:
        message = f"not converged: about {shape.remaining:.2g} in log-likelihood is left to gain"
    else:
        message = "not converged: the likelihood is not concave at the best point found"
    if boundary:
        message += f"; on the boundary: {', '.join(boundary)}"
    if flat:
        message += f"; not identified: {', '.join(flat)}"
    return Convergence(converged, message, boundary, flat, shape.remaining, surface.evaluations)
