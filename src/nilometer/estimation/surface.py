"""The maximum of a log-likelihood that is noisy even under fixed random numbers.

Independent estimates are made at points within a standard error or two of the best so far, and a
polynomial is fitted to them by least squares: the response surface of Box and Wilson (1951). Its
quadratic part gives a Newton step and the information. The regression's own errors give the Monte
Carlo error of the estimates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array

# The largest number of rounds in which the design is moved and rescaled.
_ROUNDS = 16
# The largest number of batches of design points in a round.
_BATCHES = 8
# The target Monte Carlo error of the estimates, as a share of their standard errors.
_PRECISE = 0.04
# The target relative Monte Carlo error of the standard errors.
_PRECISE_CURVATURE = 0.05
# The design is trusted to be of the right shape if its curvatures are within this factor of one.
_ROUND = 2.5
# The number of runs at the centre from which the noise variance is estimated.
_REPEATS = 8
# A surface is rejected if its residual variance exceeds three times the noise by this much.
_MISFIT = 0.5


class Peak(NamedTuple):
    x: Array
    cov: Array  # the inverse of the information
    error_cov: Array  # the Monte Carlo covariance of x
    noise: float  # the variance of the estimates about the surface
    settled: bool


class _Surface:
    """A response surface, fitted to `values` at the rows of z.

    In the coordinates z the information is nearly the identity.

    Beside the quadratic there are terms in z |z|² and |z|⁴. They take up the skew and the kurtosis
    that would otherwise be mistaken for slope and curvature at the centre.
    """

    def __init__(self, z: Array, values: Array) -> None:
        size, squares = z.shape[1], (z * z).sum(axis=1, keepdims=True)
        self._pairs = i, j = np.triu_indices(size)
        quadratic = np.where(i == j, -0.5, -1.0) * z[:, i] * z[:, j]
        design = np.hstack([z, quadratic, np.ones_like(squares), z * squares, squares**2])
        solver = np.linalg.pinv(design)
        coefficients = solver @ (values - values.mean())
        residuals = values - values.mean() - design @ coefficients
        inflated = residuals / (1 - np.einsum("ij,ji->i", design, solver))
        self.noise = float(residuals @ inflated) / len(values)
        # The noise is heteroscedastic, so each squared residual estimates its own variance.
        self._errors = solver[: size + i.size] * np.sqrt(residuals * inflated)
        self.roots, self._axes = np.linalg.eigh(self._matrix(coefficients[size : size + i.size]))
        self.root = self._axes / np.sqrt(self.roots.clip(0.3, 50.0))
        self.step = self.root @ self.root.T @ coefficients[:size]

    def _matrix(self, entries: Array) -> Array:
        size = self._pairs[0].max() + 1
        full = np.empty((size, size, *entries.shape[1:]))
        full[self._pairs] = full[self._pairs[::-1]] = entries
        return full

    @property
    def is_round(self) -> bool:
        return bool(self.roots[0] > 1 / _ROUND and self.roots[-1] < _ROUND)

    @property
    def step_cov(self) -> Array:
        slope, curvature = np.split(self._errors, [self.step.size])
        errors = slope - np.einsum("ijk,j->ik", self._matrix(curvature), self.step)
        errors = self.root @ self.root.T @ errors
        return errors @ errors.T

    @property
    def is_precise(self) -> bool:
        i, j = self._pairs
        curvature = (self._errors[self.step.size :][i == j] ** 2).sum(axis=1).max()
        slope = self.step_cov.diagonal().max()
        return bool(slope < _PRECISE**2 and curvature < (2 * _PRECISE_CURVATURE) ** 2)


def _design(size: int, reach: float, rng: np.random.Generator) -> Array:
    """Mirrored pairs of points, in random directions and at three distances."""
    count = 3 * max((size + 2) * (size + 3) // 3, 8)
    z = rng.standard_normal((count, size))
    z *= reach * np.resize([0.35, 0.7, 1.0], (count, 1)) / np.linalg.norm(z, axis=1, keepdims=True)
    return np.vstack([z, -z])


def _contracted(z: Array, values: Array) -> tuple[Array, Array]:
    """A step and a rescaling towards the best third of the design, for use when no surface fits."""
    best = z[np.argsort(-values)[: len(z) // 3]]
    weights = np.log(len(best) + 0.5) - np.log(np.arange(1, len(best) + 1))
    spread = np.atleast_2d(np.cov(best.T, aweights=weights)) / z.var()
    roots, axes = np.linalg.eigh(spread)
    return np.average(best, axis=0, weights=weights), axes * np.sqrt(roots.clip(0.05, 0.7))


def peak(
    estimates: Callable[[Array], Array], x: Array, widths: Array, rng: np.random.Generator
) -> Peak:
    """`estimates` gives an independent log-likelihood for each row. `x` is a rough maximum, and
    `widths` are rough standard errors."""
    root, size = np.diag(widths), x.size
    found = Peak(x, root @ root, np.full((size, size), np.nan), math.inf, False)
    for _ in range(_ROUNDS):
        repeats = estimates(np.tile(x, (_REPEATS, 1)))
        noise = float(repeats.var(ddof=1)) if np.isfinite(repeats).all() else 0.0
        reach = max(2.0, math.sqrt(size)) * min(max(noise, 1.0), 10.0) ** 0.25
        z, values = np.empty((0, size)), np.empty(0)
        for _ in range(_BATCHES):
            z = np.vstack([z, more := _design(size, reach, rng)])
            values = np.r_[values, estimates(x + more @ root.T)]
            usable = np.isfinite(values)
            surface = _Surface(z[usable], values[usable]) if usable.mean() > 0.8 else None
            if surface is None or surface.noise > 3 * noise + _MISFIT:
                surface = None
                break
            # If Monte Carlo error could explain the step or the shape, add points and do not move.
            doubt = min(math.sqrt(surface.step_cov.trace()), 0.5)
            length = float(np.linalg.norm(surface.step))
            settled = length < 0.5 + doubt and surface.is_round
            if surface.is_precise or not (settled or (doubt == 0.5 and noise > _MISFIT)):
                break
        if surface is None:
            step, change = _contracted(z, values)
            x, root = x + root @ step, root @ change
            continue
        x = x + root @ surface.step * min(1.0, 0.75 * reach / max(length, 1e-300))
        error_cov, root = root @ surface.step_cov @ root.T, root @ surface.root
        found = Peak(x, root @ root.T, error_cov, surface.noise, settled)
        if settled:
            break
    return found if found.noise < math.inf else found._replace(x=x)
