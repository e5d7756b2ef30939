"""The quadratic approximation of a log-likelihood: its flat directions, and Newton's step.

The matrices are small, and numpy's calls would take several times as long as the arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.estimation.objective import Objective, Point
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine

# Relative curvature below which the data cannot tell parameters apart.
_FLAT = 1e-6
# A relative curvature below this marks a ridge, on which the Hessian is reliable only at the
# maximum.
RIDGE = 1e-3


class Quadratic(NamedTuple):
    """The quadratic approximation of the log-likelihood at a point, in the coordinates `inside`."""

    inside: list[int]
    at_bound: list[int]
    flat: list[int]
    inverse: Array
    steps: list[tuple[Array, float]]  # Newton's and those to fall back on, with shares to take
    remaining: float
    concave: bool
    least: float = 0.0  # the smallest relative curvature


@routine
def _principal_axes(A: Array, roots: Array, vectors: Array, axes: Array) -> bool:
    """Scale A to a unit diagonal, and diagonalise it by Jacobi's rotations. False unless finite.

    Row j of `vectors` gets the eigenvector of `roots[j]`, and that of `axes` the same direction in
    the coordinates of the unscaled A.
    """
    short_loops()
    k, total = len(A), 0.0
    for i in range(k):
        roots[i] = math.sqrt(max(abs(A[i, i]), 1e-2))
    for i in range(k):
        for j in range(k):
            A[i, j] /= roots[i] * roots[j]
            vectors[i, j], total = i == j, total + A[i, j]
    for _ in range(60 if abs(total) < np.inf else 0):
        is_diagonal = True
        for p in range(k):
            for q in range(p):
                if abs(A[p, q]) > 1e-18 + 1e-16 * math.sqrt(abs(A[p, p] * A[q, q])):
                    _rotate(A, vectors, p, q)
                    is_diagonal = False
        if is_diagonal:
            break
    for i in range(k):
        for j in range(k):
            axes[j, i] = vectors[j, i] / roots[i]
        roots[i] = A[i, i]
    return abs(total) < np.inf


@routine
def _rotate(A: Array, vectors: Array, p: int, q: int) -> None:
    """Apply the plane rotation that makes A[p, q] zero."""
    short_loops()
    ratio = (A[q, q] - A[p, p]) / (2 * A[p, q])
    t = (1.0 if ratio >= 0 else -1.0) / (abs(ratio) + math.sqrt(1 + ratio * ratio))
    c = 1 / math.sqrt(1 + t * t)
    first, second, s = A[p, p] - t * A[p, q], A[q, q] + t * A[p, q], t * c
    for j in range(len(A)):
        a, b, u, v = A[p, j], A[q, j], vectors[p, j], vectors[q, j]
        A[p, j] = A[j, p] = c * a - s * b
        A[q, j] = A[j, q] = s * a + c * b
        vectors[p, j], vectors[q, j] = c * u - s * v, s * u + c * v
    A[p, p], A[q, q], A[p, q], A[q, p] = first, second, 0.0, 0.0


@routine
def _newton(roots: Array, axes: Array, gradient: Array, inverse: Array, step: Array) -> float:
    """Fill in the inverse of the curvature and Newton's step, and return the step's gain.

    Each root counts as positive, and an infinite one leaves its axis out.
    """
    short_loops()
    k, gain = roots.size, 0.0
    for i in range(k):
        step[i] = 0.0
        for j in range(k):
            total = 0.0
            for g in range(k):
                total += axes[g, i] * axes[g, j] / abs(roots[g])
            inverse[i, j] = total
            step[i] += total * gradient[j]
        gain += gradient[i] * step[i] / 2
    return gain


def quadratic_at(objective: Objective, point: Point, at_bound: list[int]) -> Quadratic:
    inside = [k for k in range(len(point.x)) if k not in at_bound]
    gradient, inverse = objective.derivatives(point, inside)
    roots, step, vectors, axes = map(np.empty, (gradient.shape,) * 2 + (inverse.shape,) * 2)
    if not _principal_axes(inverse, roots, vectors, axes):
        return Quadratic(inside, at_bound, inside, np.zeros_like(axes), [], math.inf, False)
    least, flat, across = min([1.0, *map(abs, roots.tolist())]), [], []
    rounding = max(_FLAT, 30 * math.sqrt(objective.noise))
    if least < max(rounding, RIDGE):
        # On a curved ridge, finite differences give a small curvature in place of zero. So a
        # direction with a huge standard error also counts as flat.
        wide = (abs(axes) / (1 + np.abs(point.x)[inside])).max(axis=1) ** 2 > 1e3 * abs(roots)
        is_flat = (abs(roots) < rounding) | (wide & (abs(roots) < RIDGE))
        flat = np.compress((abs(vectors[is_flat]) > 0.05).any(axis=0), inside).tolist()
        roots[is_flat] = np.inf
    if least <= RIDGE:
        # A Newton step along a curved ridge leaves it, so one fallback moves only across the ridge.
        _newton(np.where(abs(roots) > RIDGE, roots, np.inf), axes, gradient, inverse, step)
        across = [(step.copy(), 1.0)]
    remaining = _newton(roots, axes, gradient, inverse, step)
    steps = [(step, 1.0), (step, 0.5), *across, (step, 0.1)]
    concave = min([1.0, *roots.tolist()]) > 0
    return Quadratic(inside, at_bound, flat, inverse, steps, remaining, concave, least)
