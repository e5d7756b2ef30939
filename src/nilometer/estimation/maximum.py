"""Maximum likelihood: climb from the best starts, try the boundaries, and finish with Newton.

The Hessian that gives the standard errors also tells how much there is left to gain, and that,
not the optimiser's own word, decides whether a fit has converged.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nilometer.estimation import edges
from nilometer.estimation.ascent import climb
from nilometer.estimation.peaks import GAIN, SLOPE, search
from nilometer.estimation.space import Space
from nilometer.estimation.surface import Spot, Surface
from nilometer.parameters import Parameter, Starts

# A converged fit has no more than this left to gain, by the quadratic through its maximum.
_LEFT = 1e-4
# Relative curvature below which the data cannot tell parameters apart.
_FLAT = 1e-6
# Below this one, the curvature is to be trusted only at the very top.
_RIDGE = 1e-3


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


def maximize(
    loglik: Callable[[list[float]], float],
    parameters: Sequence[Parameter],
    starts: Starts,
    roughness: float = 0.0,
) -> Maximum:
    """Maximise `loglik`, a function of the values of all `parameters`, over the free ones."""
    if starts.unbounded:
        return _unbounded(Space(parameters, starts.scales), starts.candidates[0])
    surface, spot = search(loglik, parameters, starts, roughness)
    space = surface.space
    if not space.free:
        nothing = Convergence(True, "nothing to estimate", evaluations=surface.evaluations)
        return Maximum(space.values([]), [], np.empty((0, 0)), nothing)
    spot, shape = _finish(surface, spot)
    jacobian = space.jacobian(spot.point)[:, shape.inside]
    cov = jacobian @ shape.inverse @ jacobian.T
    for k in shape.edge:
        cov += np.diag(edges.reach(surface, spot, k) ** 2)
    for k in shape.flat:
        cov[k, k] = math.inf
    return Maximum(space.values(spot.point), space.names, cov, _report(surface, spot, shape))


def _unbounded(space: Space, values: dict[str, float]) -> Maximum:
    zero = tuple(space.names[k] for k in space.variances)
    others = tuple(name for name in space.names if name not in zero)
    message = (
        "not converged: the model fits the data exactly, as a level does a constant series, so the "
        f"likelihood has no maximum; on the boundary: {', '.join(zero)}"
    )
    return Maximum(
        space.values(space.point(values | dict.fromkeys(zero, 0.0))),
        space.names,
        np.diag([0.0 if name in zero else math.inf for name in space.names]),
        Convergence(False, message, zero, others, math.inf),
    )


class _Shape(NamedTuple):
    """The surface around a spot."""

    inside: list[int]
    edge: list[int]
    flat: list[int]
    inverse: np.ndarray
    steps: list[np.ndarray]  # Newton's, and those to fall back on
    remaining: float
    concave: bool
    least: float = 0.0  # the smallest relative curvature


def _finish(surface: Surface, spot: Spot) -> tuple[Spot, _Shape]:
    enough = max(GAIN / 100, 100 * surface.noise)
    for attempt in range(8):
        spot, edge = edges.settle(surface, spot)
        shape = _shape(surface, spot, edge)
        if (shape.concave and shape.remaining < enough and shape.least > _RIDGE) or attempt == 7:
            break
        higher = _newton(surface, spot, shape)
        if shape.concave and shape.remaining < _LEFT / 10 * min(1.0, 10 * shape.least) ** 2:
            # So short a step leaves the curvature as it is, unless it follows a narrow ridge.
            return higher, shape
        if not shape.concave or higher.height < spot.height + shape.remaining / 2:
            higher = climb(surface, higher, SLOPE / 10)
        if higher.height <= spot.height + enough * (1.0 if shape.least > _RIDGE else 1e-3):
            break
        spot = higher
    return spot, shape


def _shape(surface: Surface, spot: Spot, edge: list[int]) -> _Shape:
    inside = [k for k in range(len(spot.point)) if k not in edge]
    gradient, curvature = surface.derivatives(spot, inside)
    if not np.isfinite(curvature).all():
        unknown = np.zeros_like(curvature)
        return _Shape(inside, edge, inside, unknown, [], math.inf, False)
    size = np.sqrt(np.maximum(abs(curvature.diagonal()), 1e-2))
    roots, axes = np.linalg.eigh(curvature / np.outer(size, size))
    level = abs(roots) < max(_FLAT, 30 * math.sqrt(surface.noise))
    # Differences cannot show that a curved ridge is quite level, only that its top is very wide.
    sizes = size * (1 + np.abs(spot.point)[inside])
    wide = (abs(axes) / sizes[:, None]).max(axis=0, initial=0) ** 2 > 1e3 * abs(roots)
    level |= wide & (abs(roots) < _RIDGE)
    flat = [k for k, row in zip(inside, axes, strict=True) if (abs(row[level]) > 0.05).any()]
    steep = axes[:, ~level] / size[:, None]
    inverse = steep / abs(roots[~level]) @ steep.T
    step = inverse @ gradient
    concave = bool((roots[~level] > 0).all())
    least = float(abs(roots).min(initial=1.0))
    # A straight step along a curved ridge falls off it, so the last resort goes only across.
    firm = abs(roots[~level]) > _RIDGE
    across = steep[:, firm] @ (gradient @ steep[:, firm] / abs(roots[~level][firm]))
    steps = [step, step / 2, across, step / 10]
    return _Shape(inside, edge, flat, inverse, steps, float(gradient @ step) / 2, concave, least)


def _newton(surface: Surface, spot: Spot, shape: _Shape) -> Spot:
    for step in shape.steps:
        point = np.array(spot.point)
        point[shape.inside] += step
        if (trial := surface.at(point.tolist())).height > spot.height:
            return trial
    return spot


def _tolerated(noise: float) -> float:
    """On a jagged surface the slopes are in doubt, and the Monte Carlo error is larger still."""
    return 0.05 if noise > 1e-7 else _LEFT


def _report(surface: Surface, spot: Spot, shape: _Shape) -> Convergence:
    names = surface.space.names
    edge = sorted({*shape.edge, *surface.space.vanished(spot.point)} if shape.edge else ())
    boundary, flat = (tuple(names[k] for k in ks) for ks in (edge, shape.flat))
    converged = shape.concave and shape.remaining < _tolerated(surface.noise)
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
