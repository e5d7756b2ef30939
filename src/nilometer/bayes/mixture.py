"""A mixture of Student t distributions, fitted to draws, from which to propose independently."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array

# The number of fitted components, which follow the posterior's skew and curvature. One more
# component, with heavy tails and a fixed weight, covers all the draws, so that the chain does not
# stick in the tails.
_FITTED, _WIDE_SHARE, _EM_STEPS = 4, 0.08, 25
_DEGREES = np.array([4.0] + [16.0] * _FITTED)
# The largest number of rounds of adaptive importance sampling.
_ROUNDS = 10
# Adaptation stops at this many effective draws per parameter.
_ENOUGH = 350
# Adaptation has failed if it ends with fewer effective draws per parameter than this.
_TOO_FEW = 60


class Mixture(NamedTuple):
    edges: Array  # the cumulative shares of the components
    centres: Array  # the first is the mean of all the draws
    roots: Array  # the roots of the scale matrices, with that of all the draws first
    whitens: Array  # their inverses
    logs: Array  # the log of each component's weight times its density at its centre

    def draw(self, rng: np.random.Generator) -> Array:
        k = min(int(self.edges.searchsorted(rng.random())), _FITTED)
        stretch = math.sqrt(_DEGREES[k] / rng.chisquare(_DEGREES[k]))
        return self.centres[k] + stretch * self.roots[k] @ rng.standard_normal(len(self.centres[k]))

    def draws(self, rng: np.random.Generator, count: int) -> Array:
        k = self.edges.searchsorted(rng.random(count)).clip(max=_FITTED)
        z = rng.standard_normal((count, self.centres.shape[1]))
        z *= np.sqrt(_DEGREES[k] / rng.chisquare(_DEGREES[k]))[:, None]
        return self.centres[k] + np.einsum("kij,kj->ki", self.roots[k], z)

    def log_density(self, points: Array) -> Array:
        """The log density at each row of `points`, up to a constant."""
        z = (points - self.centres[:, None]) @ self.whitens.mT
        nu = _DEGREES[:, None]
        terms = self.logs[:, None] - (nu + z.shape[2]) / 2 * np.log1p((z * z).sum(axis=2) / nu)
        return np.logaddexp.reduce(terms, axis=0)


def fit_mixture(
    centre: Array, root: Array, points: Array | None = None, counts: Array | None = None
) -> Mixture:
    """`centre` and `root` give the moments of `points`, each of which is worth `counts` draws.

    Without points, one t has those moments.
    """
    size = centre.size
    shares, means = np.full(_FITTED, 1 / _FITTED), np.zeros((_FITTED, size))
    covs, wide = np.tile(np.eye(size), (_FITTED, 1, 1)), 0.9
    if points is not None and counts is not None:
        z, wide = np.linalg.solve(root, (points - centre).T).T, _WIDE_SHARE
        shares, means, covs = _expectation_maximisation(z, counts)
    shares = np.r_[wide, (1 - wide) * shares]
    roots = root @ np.linalg.cholesky([1.3 * np.eye(size), *covs])
    constants = [
        math.lgamma((nu + size) / 2) - math.lgamma(nu / 2) - size / 2 * math.log(nu)
        for nu in _DEGREES
    ]
    logs = np.log(shares) + constants - np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
    centres = centre + np.vstack([np.zeros(size), means]) @ root.T
    return Mixture(shares.cumsum(), centres, roots, np.linalg.inv(roots), logs)


def _expectation_maximisation(z: Array, counts: Array) -> tuple[Array, Array, Array]:
    """Fit a normal mixture to whitened draws by EM, starting from groups ordered along their skew.

    Each component is shrunk towards the standard normal, the more so the more parameters it has.
    """
    size, order = z.shape[1], (z @ (counts * (z * z).sum(axis=1) @ z)).argsort(kind="stable")
    slices = np.empty(len(z), int)
    slices[order] = (counts[order].cumsum() / counts.sum() * _FITTED).clip(max=_FITTED - 1)
    belongs, prior = (slices == np.arange(_FITTED)[:, None]) * counts, 2.0 + 2 * size
    for _ in range(_EM_STEPS):
        sizes = belongs.sum(axis=1) + prior
        means = belongs @ z / sizes[:, None]
        errors = z - means[:, None]
        covs = (errors.mT * belongs[:, None] @ errors + prior * np.eye(size)) / sizes[:, None, None]
        squares = np.einsum("kij,kij->ki", errors @ np.linalg.inv(covs), errors)
        logs = (np.log(sizes) - 0.5 * np.linalg.slogdet(covs)[1])[:, None] - 0.5 * squares
        belongs = np.exp(logs - logs.max(axis=0))
        belongs *= counts / belongs.sum(axis=0)
    return sizes / sizes.sum(), means, covs


def adapted_mixture(
    log_density: Callable[[Array], float],
    centre: Array,
    cov: Array,
    budget: int,
    rng: np.random.Generator,
) -> Mixture | None:
    """A mixture that is fitted to a density by at most `budget` of its values, or None if poorly.

    This is adaptive multiple importance sampling (Cornuet and others, 2012): each round draws from
    the last fit, and all draws so far are weighted against all the fits that made them.
    """
    size = centre.size
    if budget < 2 * _TOO_FEW * size:
        return None
    each = min(budget // _ROUNDS, _ENOUGH * size // 4)
    fits, points = [fit_mixture(centre, np.linalg.cholesky(cov))], np.empty((0, size))
    values: list[float] = []
    for _ in range(_ROUNDS):
        new = np.array([fits[-1].draw(rng) for _ in range(each)])
        points, values = np.vstack([points, new]), values + [log_density(x) for x in new]
        logs = values - np.logaddexp.reduce([fit.log_density(points) for fit in fits], axis=0)
        if not logs.max() > -math.inf:
            return None
        weights = np.exp(logs - logs.max())
        weights = np.minimum(weights, weights.mean() * math.sqrt(weights.size))
        counts = weights * weights.sum() / (weights @ weights)
        # Shrink towards the last moments, as if they were a few more draws.
        effective, prior = counts.sum(), 2.0 + size
        centre = (counts @ points + prior * centre) / (effective + prior)
        errors = points - centre
        cov = (errors.T * counts @ errors + prior * cov) / (effective + prior)
        many = effective > 20 * size
        fits.append(fit_mixture(centre, np.linalg.cholesky(cov), points, counts if many else None))
        if effective > _ENOUGH * size:
            break
    return fits[-1] if effective > _TOO_FEW * size else None
