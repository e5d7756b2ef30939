"""Gibbs sampling of a linear Gaussian model's variances, given a path from the simulation smoother.

Frühwirth-Schnatter (1994); Durbin and Koopman (2012), §13.4. Given the states, a parameter that
scales independent disturbances has the likelihood v^(−count/2) exp(−squares/2v). The other
parameters may be fixed by the path, as a moving average's are, so the chain moves them first, with
the states integrated out.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nilometer.bayes.target import Target
from nilometer.core.parameters import POSITIVE
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import System, first_state
from nilometer.priors import InverseGamma


class Variance(NamedTuple):
    """A free parameter, and the disturbances whose variances are proportional to it."""

    k: int
    places: Array  # its positions in the observation noises of all times, then the state shocks
    moves_start: bool


def _diagonal(cov: Array) -> Array:
    return cov.diagonal(axis1=1, axis2=2)


def _scaled(before: Array, after: Array, factor: float) -> Array | None:
    """A mask of the uncorrelated variances that grew by `factor`; None if anything else changed."""
    changed = _diagonal(before) != _diagonal(after)
    expected = before * np.where(
        changed[:, :, None] & np.eye(before.shape[1], dtype=bool), factor, 1
    )
    alone = (np.count_nonzero(before, axis=2) == 1)[changed].all()
    return changed if alone and np.allclose(after, expected, rtol=1e-10, atol=0) else None


class Gibbs:
    """`pose` gives the problem for the values of all parameters. `probe` is a point of no special
    kind, at which each parameter is varied to see what it does."""

    _known_inverse: tuple[Array, Array] | None = None

    def __init__(
        self, target: Target, pose: Callable[[list[float]], Problem], probe: list[float]
    ) -> None:
        self._target, self._pose = target, pose
        found = (self._examine(k, probe) for k in range(len(probe)))
        self.variances = [variance for variance in found if variance is not None]
        if not self.variances:
            raise ValueError(
                "Gibbs sampling draws the variances of independent disturbances, and no free "
                "parameter is one; use sampler='metropolis'"
            )

    def _problem(self, values: list[float]) -> Problem:
        return self._pose(self._target.completed(values))

    def _examine(self, k: int, probe: list[float]) -> Variance | None:
        interval = self._target.ranges[k]
        factor = 1.01 if interval.contains(1.01 * probe[k]) else 0.99
        moved = [*probe[:k], factor * probe[k], *probe[k + 1 :]]
        if interval.lower < 0 or self._target.log_prior(moved) == -math.inf:
            return None
        before = System(*(array.copy() for array in self._problem(probe).system))
        after, y = (problem := self._problem(moved)).system, problem.data.values
        if not all(np.array_equal(getattr(before, name), getattr(after, name)) for name in "ZTRcd"):
            return None
        in_H, in_Q = _scaled(before.H, after.H, factor), _scaled(before.Q, after.Q, factor)
        if in_H is None or in_Q is None or not (in_H.any() or in_Q.any()):
            return None
        if in_Q.any() and (np.linalg.matrix_rank(before.R) < before.R.shape[2]).any():
            return None  # the states do not reveal the disturbances
        starts = zip(first_state(before), first_state(after), strict=True)
        in_Q = np.broadcast_to(in_Q[: len(y) - 1], (len(y) - 1, in_Q.shape[1]))
        places = np.flatnonzero(np.append(in_H[: len(y)] & (y == y), in_Q))
        return Variance(k, places, not all(np.array_equal(a, b) for a, b in starts))

    def __call__(self, values: list[float], rng: np.random.Generator) -> list[float]:
        """Draw the states, and then each variance."""
        values = values.copy()
        problem = self._problem(values)
        system, y = problem.system, problem.data.values
        states = Kalman().sample(problem, rng.integers(2**64, dtype=np.uint64), 1)[0][:, :, None]
        c, Z, H = (a[: len(y)] for a in (system.c, system.Z, system.H))
        d, T, R, Q = (a[: max(len(y) - 1, 1)] for a in (system.d, system.T, system.R, system.Q))
        noise = y - c - (Z @ states)[:, :, 0]
        shocks = (self._inverse(R) @ (states[1:] - d[:, :, None] - T @ states[:-1]))[:, :, 0]
        with np.errstate(divide="ignore", invalid="ignore"):  # no parameter scales a zero variance
            ratios = np.append(noise * noise / _diagonal(H), shocks * shocks / _diagonal(Q))
        for variance in self.variances:
            k, count = variance.k, variance.places.size
            unscaled = ratios[variance.places] * values[k]
            squares = float(unscaled.sum())
            prior = self._target.priors[k]
            whole_range = self._target.ranges[k] == POSITIVE and not self._target.has_walls
            if isinstance(prior, InverseGamma) and whole_range and not variance.moves_start:
                values[k] = (prior.scale + squares / 2) / rng.gamma(prior.shape + count / 2)
            else:
                log_posterior = partial(
                    self._log_conditional, variance, values, states[0, :, 0], count, squares
                )
                width = 3 * math.sqrt(2 / (count + 1))
                values[k] = math.exp(_slice(log_posterior, math.log(values[k]), width, rng))
            ratios[variance.places] = unscaled / values[k]
        return values

    def _inverse(self, R: Array) -> Array:
        """The pseudo-inverse of R, kept from draw to draw, since few parameters change R."""
        known = self._known_inverse
        if known is None or not np.array_equal(known[0], R):
            known = self._known_inverse = R.copy(), np.linalg.pinv(R)
        return known[1]

    def _log_conditional(
        self,
        variance: Variance,
        values: list[float],
        first: Array,
        count: float,
        squares: float,
        u: float,
    ) -> float:
        """The log density of u, the log of a variance, given the states."""
        values = values.copy()
        values[variance.k] = math.exp(u)
        log_posterior = (
            self._target.log_prior(values) + u - (count * u + squares * math.exp(-u)) / 2
        )
        if variance.moves_start and log_posterior > -math.inf:
            log_posterior += _start_density(self._problem(values).system, first)
        return log_posterior


def _start_density(system: System, first: Array) -> float:
    a, P, _ = first_state(system)
    random = (P.diagonal() > 0) & (system.start != DIFFUSE)
    sd = np.sqrt(P.diagonal()[random])
    roots, axes = np.linalg.eigh(P[np.ix_(random, random)] / np.outer(sd, sd))
    z, kept = (first - a)[random] / sd @ axes, roots > 1e-11
    # The volume is that of the subspace in which the first state lies, should P be singular.
    factor = sd[:, None] * axes[:, kept] * np.sqrt(roots[kept])
    volume = np.log(abs(np.linalg.qr(factor).R.diagonal())).sum()
    return float(-volume - 0.5 * (z[kept] ** 2 / roots[kept]).sum())


def _slice(
    log_posterior: Callable[[float], float], u: float, width: float, rng: np.random.Generator
) -> float:
    """Neal's (2003) slice sampler, with stepping out and shrinkage."""
    level = log_posterior(u) - rng.exponential()
    lower = u - width * rng.random()
    upper, left = lower + width, int(rng.integers(32))
    for _ in range(left):
        if log_posterior(lower) <= level:
            break
        lower -= width
    for _ in range(31 - left):
        if log_posterior(upper) <= level:
            break
        upper += width
    while True:
        trial = rng.uniform(lower, upper)
        if trial == u or log_posterior(trial) > level:
            return trial
        lower, upper = (trial, upper) if trial < u else (lower, trial)
