"""A particle filter's state: the weighted particles, and the error of its likelihood.

The error comes from the particles' ancestry (Chan and Lai, 2013). If the descendants of each of N
particles now hold the share w of the weight, the steps since then have added about Σ (w − 1/N)² to
the variance of the log-likelihood. A new generation of founders is named before too few are left.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.method import Estimate, Moments
from nilometer.core.types import Array
from nilometer.methods.particle.history import draw_positions
from nilometer.methods.particle.run import Run
from nilometer.numerics.random import generator

# The genealogy restarts once the effective number of ancestors falls below this.
_FEWEST_FAMILIES = 20


class Cloud(NamedTuple):
    particles: Array  # (states, N)
    logs: Array  # the log weights
    loglik: float
    founders: Array  # for each particle, the position of its ancestor in the founding generation
    variance: float  # of the log-likelihood, up to that generation

    @property
    def residual(self) -> None:
        return None

    @property
    def weights(self) -> Array:
        weights = np.exp(self.logs - self.logs.max())
        return weights / weights.sum()

    @property
    def estimate(self) -> Estimate:
        weights = self.weights
        variance = self.variance + _added_variance(self.founders, weights)
        return Estimate(self.loglik, math.sqrt(variance), float(1 / (weights @ weights)))

    def moments(self) -> Moments:
        mean, cov = weighted_moments(self.particles, self.weights)
        unknown = np.full((1, *cov.shape), np.nan)
        return Moments(mean[None], cov[None], self.estimate, error_cov=unknown)

    def draw(self, key: Any, draws: int) -> Array:
        return self.particles[:, draw_positions(self.weights, generator(key, "last"), draws)].T


def weighted_moments(x: Array, weights: Array) -> tuple[Array, Array]:
    mean = np.einsum("ij,j->i", x, weights)
    centred = x - mean[:, None]
    return mean, np.einsum("ij,kj->ik", centred * weights, centred)


def _added_variance(founders: Array, weights: Array) -> float:
    shares = np.bincount(founders, weights, weights.size) - 1 / weights.size
    return float(shares @ shares)


def finished(run: Run, before: Cloud | None) -> Cloud:
    """Take the run's steps, and follow the particles' ancestry through them."""
    everyone = np.arange(run.count)
    founders, variance = (before.founders, before.variance) if before else (None, 0.0)
    for _ in run.steps():
        founders = everyone if founders is None else founders[run.ancestors]
        if (added := _added_variance(founders, run.weights)) > 1 / _FEWEST_FAMILIES:
            founders, variance = everyone, variance + added - _added_variance(everyone, run.weights)
    assert founders is not None
    return Cloud(run.particles.copy(), run.log_weights.copy(), run.loglik, founders, variance)
