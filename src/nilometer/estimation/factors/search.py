"""Maximum likelihood for a factor model: EM to get near, and the exact score to finish.

An EM step is the score times the inverse of the complete data's information (Lange, 1995). That
matrix has a small block for each series, so it also serves as the first guess of limited-memory
BFGS (Jamshidian and Jennrich, 1997), and every step takes time that is linear in the series. The
scale and rotation of the factors are left free during the search, which makes it faster (Liu, Rubin
and Wu, 1998).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.estimation.bfgs import BFGS, LimitedMemory, line_search
from nilometer.methods.factors.equations import Equations
from nilometer.methods.factors.lagged import solved
from nilometer.methods.factors.posterior import Posterior
from nilometer.methods.factors.problem import Values
from nilometer.methods.factors.small import factored, inverses

# The least error variance for standardised data, at which the precision matrix keeps ten digits.
FLOOR = 1e-6
# EM hands over to BFGS once a step gains less than this log-likelihood per series.
_NEAR = 0.3
# The largest number of EM steps.
_EM_STEPS = 20
# A search stops if it stands to gain less than this share of its deficit to a known maximum.
_HOPELESS = 0.01
# The information is computed anew after this many steps.
_REFRESH = 5
# The largest |ρ| is the tanh of this.
_FARTHEST = 7.0


class Point(NamedTuple):
    loglik: float
    x: Array
    posterior: Any  # None where the model is not stationary


class Found(NamedTuple):
    posterior: Posterior
    remaining: float  # the increase that one more step would bring
    evaluations: int

    @property
    def loglik(self) -> float:
        return self.posterior.loglik


class _Blocks:
    """Blocks of the information, of which only the `free` entries count, with a ridge added."""

    def __init__(self, free: Array, ridge: float) -> None:
        self._free, self._ridge = free.astype(float), ridge * np.eye(free.shape[-1])

    def inverses(self, blocks: Array) -> Array:
        return inverses(blocks * self._free + self._ridge)


class Objective:
    """The log-likelihood in unconstrained coordinates, for the values that are marked `free`.

    These are the loadings, the transition, a Cholesky factor of the shocks, artanh ρ, and the root
    of each variance less the floor, so that a variance can reach the floor. In a lagged model the
    errors' coefficients are their own coordinates, and the stationary start keeps them in range.
    """

    noise = 1e-10

    def __init__(self, equations: Equations, start: Values, free: Values) -> None:
        self.equations, self.evaluations = equations, 0
        self._start, self._free = start, free
        self._mask = free._replace(shocks=np.tril(free.shocks)).packed()
        self._ridge = FLOOR * np.eye(equations.r)
        self._triangle = np.tril(1 / (1 + np.eye(equations.r))) / len(equations.steps.cliques)
        self._loadings = _Blocks(free.loadings[:, :, None] & free.loadings[:, None], 1e-3)
        self._lags = _Blocks(free.transition.T @ free.transition, 1e-9)
        own = free.ar[:, :, None] & free.ar[:, None] if start.is_lagged else np.ones((1, 1))
        self._ar = _Blocks(own, 1.0)
        root = np.linalg.cholesky(start.shocks)
        sd = np.sqrt(np.maximum(start.variance - FLOOR, FLOOR))
        ar = start.ar if start.is_lagged else np.arctanh(start.ar)
        self.origin = Values(start.loadings, start.transition, root, ar, sd).packed()

    def at(self, x: Array) -> Point:
        self.evaluations += 1
        free, start = self._free, self._start
        loadings, transition, root, u, sd = start.unpacked(x)
        shocks = np.where(free.shocks, root @ root.T + self._ridge, start.shocks)
        ar = u if start.is_lagged else np.tanh(u.clip(-_FARTHEST, _FARTHEST))
        ar = np.where(free.ar, ar, start.ar)
        variance = np.where(free.variance, FLOOR + sd**2, start.variance)
        try:
            values = Values(loadings, transition, shocks, ar, variance)
            posterior = solved(self.equations, values)
        except np.linalg.LinAlgError:
            return Point(-math.inf, x, None)
        return Point(posterior.loglik, x, posterior)

    def gradient(self, point: Point) -> Array:
        (_, _, root, u, sd), score = self._start.unpacked(point.x), point.posterior.score
        ar = score.ar
        if not score.is_lagged:
            ar = ar * (1 - point.posterior.values.ar**2) * (abs(u) < _FARTHEST)
        parts = Values(
            score.loadings, score.transition, 2 * score.shocks @ root, ar, 2 * sd * score.variance
        )
        return parts.packed() * self._mask

    def inverse_information(self, point: Point, complete: bool) -> Callable[[Array], Array]:
        """A function that multiplies a gradient by the approximate inverse information.

        If `complete`, this is the complete data's information; otherwise it is reduced for the
        missing information.
        """
        posterior, r = point.posterior, self.equations.r
        values, sd = posterior.values, self._start.unpacked(point.x).variance
        counts = posterior.by_series(self.equations.counts)
        shares = np.ones(len(counts)) if complete else posterior.residual_shares().clip(1e-9)
        information = posterior.loading_information() * shares[:, None, None]
        loadings = self._loadings.inverses(information)
        lags = self._lags.inverses(posterior.factor_moments[None, r:, r:])[0]
        root, triangle = factored(values.shocks[None]).root[0], self._triangle
        if values.is_lagged:
            own = posterior.lag_information()
        else:
            own = (counts * (1 - values.ar**2))[:, None, None]
        ar = self._ar.inverses(own * shares[:, None, None] ** 2)
        variance = 2 * counts * (shares * sd / values.variance) ** 2 + 1
        variance += 2 * abs(posterior.score.variance)

        def times(vector: Array) -> Array:
            g = self._start.unpacked(vector)
            step = Values(
                (loadings @ g.loadings[..., None])[..., 0],
                values.shocks @ g.transition @ lags,
                root @ (root.T @ g.shocks * triangle),
                (ar @ g.own_lags[..., None]).reshape(g.ar.shape),
                g.variance / variance,
            )
            return step.packed() * self._mask

        return times


def maximise(objective: Objective, iterations: int, tolerance: float, rival: float) -> Found:
    """Search until less than `tolerance` remains to gain, or far too little to pass `rival`."""
    point = objective.at(objective.origin)
    if point.posterior is None:
        raise ValueError("the factors are not stationary at the starting values; give others")
    point = _em(objective, point, min(_EM_STEPS, iterations))
    inverse = LimitedMemory(objective.inverse_information(point, complete=False), point.x.size)
    ascent, reached = BFGS(objective, point, inverse, objective.gradient(point)), [-math.inf]
    for iteration in range(1, iterations + 1):
        reached.append(ascent.point.loglik)
        enough = max(tolerance, _HOPELESS * (rival - reached[-1]))
        # On a ridge the quadratic model underestimates the gain, so the last steps must be small.
        is_slow = reached[-1] - reached[max(-1 - _REFRESH, -len(reached))] < enough
        if not ascent.step(enough if is_slow else 0.0):
            break
        if iteration % _REFRESH == 0:
            inverse.guess = objective.inverse_information(ascent.point, complete=False)
    return Found(ascent.point.posterior, ascent.remaining, objective.evaluations)


def _em(objective: Objective, point: Point, steps: int) -> Point:
    for _ in range(steps):
        gradient = objective.gradient(point)
        step = objective.inverse_information(point, complete=True)(gradient)
        last, point = point, line_search(objective, point, step, float(gradient @ step))[0]
        if point.loglik - last.loglik < _NEAR * len(point.posterior.values.ar):
            break
    return point
