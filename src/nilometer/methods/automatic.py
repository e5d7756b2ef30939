"""The method that serves a non-Gaussian model when none is named.

It tries NAIS, and changes to another method if the weights degenerate: to the grid for one state,
and otherwise to a particle filter. Each estimate names the method that made it.
"""

import contextlib
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nilometer.core.method import Estimate, Method, Moments
from nilometer.core.types import Array
from nilometer.methods.grid.lattice import TooFine, Unidentified
from nilometer.methods.grid.method import Grid
from nilometer.methods.importance.approximating import NoMode
from nilometer.methods.importance.methods import NAIS, Laplace
from nilometer.methods.importance.mode import Approximation
from nilometer.methods.importance.windows import FixedLag
from nilometer.methods.particle.dynamics import dynamics_of
from nilometer.methods.particle.methods import Bootstrap, Guided, ParticleFilter
from nilometer.methods.particle.run import Run, WeightsVanished
from nilometer.methods.volatility.problem import LeveredProblem
from nilometer.numerics.random import key_from

# NAIS is trusted if this share of its draws is effective.
_EFFECTIVE = 0.15
# The effective share that NAIS needs for one state, where the grid is an alternative.
_EFFECTIVE_ALONE = 0.5
_GRID = Grid(1e-5, 3000)
_GUIDED = Guided(1000, threshold=0.5, proposal="nais")
_BOOTSTRAP = Bootstrap(4000, threshold=0.5)
# The target standard deviation of a particle filter's log-likelihood.
_WANTED_SD = 0.3
# The largest factor by which the number of particles is raised.
_MOST_GROWTH = 4
# The number of trial runs that estimate the variance of the log-likelihood.
_TRIALS = 16
# The trials underestimate the variance by this factor in one run of twenty.
_MARGIN = 2.0
# A trial has this many times fewer particles.
_SMALLER = 4
# A grid cannot handle a leverage of ±1, so residuals use this ρ, which gives nearly the same.
_MOST_RHO = 0.995
# The choice among filters does not depend on the seed, so that replicates repeat it.
_KEY = key_from(0, "choice")


def fallback(problem: Any) -> Method:
    """The method for a problem that importance sampling does not serve."""
    if problem.system.a1.size == 1 == problem.data.values.shape[1]:
        with contextlib.suppress(Unidentified):
            if _GRID.objective(problem, None) > -math.inf:
                return _GRID
    if isinstance(problem, LeveredProblem):  # With so little state noise, Laplace is nearly exact.
        return Laplace()
    best, (loglik, particles) = _GUIDED, _trial(_GUIDED, problem)
    if particles > 2 * _MOST_GROWTH * best.particles:
        # A log-likelihood estimate is biased down by half its variance, so prefer the higher.
        other = _trial(_BOOTSTRAP, problem)
        if other[0] > loglik:
            best, particles = _BOOTSTRAP, other[1]  # type: ignore[assignment]
    # Small runs miss rare large weights, so the variance falls only as the root of the particles.
    shortfall = min(particles / best.particles, _MOST_GROWTH)
    growth = math.ceil(min(_SMALLER * shortfall**2, _MOST_GROWTH))
    return replace(best, particles=best.particles * max(growth, 1))


def _trial(method: ParticleFilter, problem: Any) -> tuple[float, float]:
    """The mean log-likelihood of a few small runs, and the particles their variance calls for."""
    small = replace(method, particles=method.particles // _SMALLER)
    try:
        dynamics = dynamics_of(problem, method._proposal)
        runs = (Run(dynamics, problem.data, small, key_from(_KEY, k)) for k in range(_TRIALS))
        values = np.array([run.finish().loglik for run in runs])
    except (WeightsVanished, NoMode):
        return -math.inf, math.inf
    variance = _MARGIN * float(values.var(ddof=1))
    return float(values.mean()), small.particles * variance / _WANTED_SD**2


def named(found: Any, method: Method) -> Any:
    """The estimate or the moments, with the method that made them."""
    if isinstance(found, Moments):
        return found._replace(loglik=named(found.loglik, method))
    return found._replace(method=method)


@dataclass(frozen=True)
class Automatic(Method):
    draws: int = 1000
    random = chooses = True

    def _approximation(self, problem: Any) -> Approximation | None:
        if isinstance(problem, LeveredProblem):
            return None
        found = NAIS(self.draws)._approximate(problem, False)
        return found if found.converged else None

    def is_trusted(self, problem: Any, estimate: Estimate) -> bool:
        share = _EFFECTIVE_ALONE if problem.system.a1.size == 1 else _EFFECTIVE
        return (estimate.ess or 0.0) >= share * self.draws

    def _by_nais(self, problem: Any, key: Any) -> Estimate | None:
        """The log-likelihood by NAIS, if the weights can be trusted."""
        if (found := self._approximation(problem)) is None:
            return None
        estimate = NAIS(self.draws)._estimate(found.approximating, key)
        return estimate if self.is_trusted(problem, estimate) else None

    def chosen(self, problem: Any, key: Any) -> Method:
        return NAIS(self.draws) if self._by_nais(problem, key) else fallback(problem)

    def pilot(self) -> Method:
        return Laplace()

    def loglik(self, problem: Any, key: Any) -> Estimate:
        if found := self._by_nais(problem, key):
            return named(found, NAIS(self.draws))
        return named((method := fallback(problem)).loglik(problem, key), method)

    def smooth(self, problem: Any, key: Any) -> Moments:
        if (found := self._approximation(problem)) is not None:
            with contextlib.suppress(ValueError):  # every weight is zero
                moments = NAIS(self.draws)._moments(found.approximating, key, slice(None))
                if self.is_trusted(problem, moments.loglik):
                    return named(moments, NAIS(self.draws))
        return named((method := fallback(problem)).smooth(problem, key), method)

    def sample(self, problem: Any, key: Any, draws: int) -> Array:
        return self.chosen(problem, key).sample(problem, key, draws)

    def sample_last(self, problem: Any, key: Any, draws: int) -> Array:
        return self.chosen(problem, key).sample_last(problem, key, draws)

    def _sequential(self, verb: str, problem: Any, key: Any) -> tuple[Any, Method]:
        method: Method = FixedLag()
        if isinstance(problem, LeveredProblem):
            with contextlib.suppress(TooFine):
                return getattr(_GRID, verb)(problem, key), _GRID
            method = _BOOTSTRAP
            if verb == "residuals":  # The particle filter has no residuals.
                rho = min(max(problem.rho, -_MOST_RHO), _MOST_RHO)
                method, problem = _GRID, problem._replace(rho=rho)
        elif verb == "filter" and not self._windows_serve(problem):
            method = fallback(problem)
        return getattr(method, verb)(problem, key), method

    def _windows_serve(self, problem: Any) -> bool:
        """Whether NAIS has even weights in most windows of the data.

        A long run of zeros prevents that.
        """
        windows, shares = FixedLag(), []
        for window, _ in windows._stages(problem, _KEY, tight=False, every=False):
            if window is not None:
                shares.append((windows._estimate(window, _KEY).ess or 0.0) / windows.draws)
        return bool(np.mean(np.array(shares) < 0.5 * _EFFECTIVE) <= 0.2)

    def filter(self, problem: Any, key: Any) -> Moments:
        return named(*self._sequential("filter", problem, key))

    def contributions(self, problem: Any, key: Any) -> Array:
        return self._sequential("contributions", problem, key)[0]

    def residuals(self, problem: Any, key: Any) -> Array:
        return self._sequential("residuals", problem, key)[0]
