"""The method of a dynamic factor model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nilometer.core.limits import check_count, check_memory
from nilometer.core.method import Estimate, FilterState, Method, Moments, Prediction
from nilometer.core.types import Array
from nilometer.methods.factors.cells import Cells
from nilometer.methods.factors.lagged import posterior_of
from nilometer.methods.factors.posterior import Posterior
from nilometer.methods.factors.problem import Factors
from nilometer.methods.factors.recursive import constant_form, recursive_form
from nilometer.methods.linear import routes
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.noise import normals


@dataclass(frozen=True)
class FactorEM(Method):
    """Exact inference for `DynamicFactor`, in time that is linear in the number of series.

    A fit takes EM steps to get near the maximum, and quasi-Newton steps on the exact score to
    finish.

    Parameters
    ----------
    tries : int
        The least number of starting values. Two follow the data, and the fit's seed draws the
        rest. Unless it is 1, a fit of up to 12 series draws up to 10 more.
    iterations : int
        The largest number of quasi-Newton steps from each.
    tolerance : float
        The search stops when less than this in log-likelihood is left to gain.

    Examples
    --------
    >>> import nilometer as nm
    >>> changes = nm.datasets.load("us_yields").diff()
    >>> nm.DynamicFactor(1).fit(changes, method=nm.FactorEM(tolerance=0.01)).convergence.converged
    True
    """

    tries: int = 2
    iterations: int = 2000
    tolerance: float = 1e-5

    def __post_init__(self) -> None:
        check_count("tries", self.tries)
        check_count("iterations", self.iterations)
        if not self.tolerance > 0:
            raise ValueError(f"tolerance must be above zero, but is {self.tolerance}")

    def _factors(self, problem: Any) -> Factors:
        self._expect(problem, Factors, "a DynamicFactor model")
        return problem

    def loglik(self, problem: Any, key: Any) -> Estimate:
        return Estimate(posterior_of(self._factors(problem)).loglik)

    def objective(self, problem: Any, key: Any) -> float:
        problem = self._factors(problem)
        try:
            return posterior_of(problem).loglik
        except ValueError:
            return -math.inf

    def contributions(self, problem: Any, key: Any) -> Array:
        system, data, log_jacobian = recursive_form(self._factors(problem))
        return routes.one_step(system, data)[0].sum(axis=1) + log_jacobian

    def residuals(self, problem: Any, key: Any) -> Array:
        return routes.one_step(*recursive_form(self._factors(problem))[:2])[1]

    def filter(self, problem: Any, key: Any) -> Moments:
        system, data, log_jacobian = recursive_form(self._factors(problem))
        found, m = routes.filtered(system, data), problem.lags * len(problem.values.shocks)
        loglik = Estimate(found.loglik.value + float(log_jacobian.sum()))
        return Moments(found.mean[:, :m].copy(), found.cov[:, :m, :m].copy(), loglik)

    def smooth(self, problem: Any, key: Any) -> Moments:
        return smoothed(posterior_of(self._factors(problem), whole_state=True))

    def sample(self, problem: Any, key: Any, draws: int) -> Array:
        posterior = posterior_of(self._factors(problem))
        check_memory("sampling states", draws=draws, unknowns=posterior.equations.size, copies=2)
        errors = posterior.colour(normals(key, "factors", draws, posterior.equations.size))
        return np.take(posterior.mean + errors, posterior.equations.states(), axis=1)

    def sample_last(self, problem: Any, key: Any, draws: int) -> Array:
        """Draws of the last state for a lagged model.

        Otherwise the draws have no columns, since `Cells.paths` draws the future jointly with the
        whole sample.
        """
        if self._factors(problem).values.is_lagged:
            return self.advance(problem, key).draw(key, draws)
        return np.empty((draws, 0))

    def advance(self, problem: Any, key: Any, state: Any = None, begin: int = 0) -> FilterState:
        return Kalman().advance(constant_form(self._factors(problem)), key, state, begin)

    def predict(self, problem: Any, key: Any, state: Any, origin: int, level: float) -> Prediction:
        if state is not None or self._factors(problem).values.is_lagged:
            return Kalman().predict(constant_form(problem), key, state, origin, level)
        cells, (n, count) = Cells(self._factors(problem)), problem.data.values.shape
        moments = cells.moments(*np.divmod(np.arange(origin * count, n * count), count))
        mean, variance = (part.reshape(-1, count) for part in moments)
        return Prediction(smoothed(cells.posterior, origin), mean, variance)


def smoothed(posterior: Posterior, origin: int = 0) -> Moments:
    """The state from `origin` on, from a posterior whose envelope covers it."""
    states = posterior.equations.states()[origin:]
    cov = posterior.cov[posterior.equations.envelope.places(states)]
    return Moments(posterior.mean[states], cov, Estimate(posterior.loglik))
