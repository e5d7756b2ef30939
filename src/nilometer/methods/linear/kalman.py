"""The exact methods for a linear Gaussian model."""

import math
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np

from nilometer.core.loadings import Loading
from nilometer.core.method import Estimate, Method, Moments, Prediction
from nilometer.core.types import Array
from nilometer.methods.linear import routes
from nilometer.methods.linear.derived.early_signal import with_stable_signal
from nilometer.methods.linear.filters import filtering
from nilometer.methods.linear.filters.squareroot import without_rounding
from nilometer.methods.linear.filters.state import ConstantStep, KalmanState
from nilometer.methods.linear.likelihoods.taped import Taped
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.smoothers.conditional import Smoother
from nilometer.methods.linear.smoothers.information import route as information


@dataclass(frozen=True)
class Kalman(Method):
    """The Kalman filter, with Durbin and Koopman's smoothers and simulation smoother.

    It is exact for a linear Gaussian model, and the default there.

    Parameters
    ----------
    marginal : bool
        Whether `fit` maximises the marginal likelihood, or else the diffuse one. Their maxima
        differ only where a parameter moves the diffuse states, as an undamped cycle's period does.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
    >>> round(model.loglik([1.0, 2.0, 4.0], method=nm.Kalman()).value, 4)
    -5.0648
    """

    marginal: bool = field(default=True, repr=False)

    recursive = True

    def _linear(self, problem: Problem) -> Problem:
        if not (isinstance(problem, Problem) and problem.is_gaussian):
            raise ValueError(f"{type(self).__name__} needs a linear Gaussian model")
        return problem

    def _smoother(self, problem: Problem) -> Smoother:
        return routes.smoother(*self._linear(problem)[:2])

    def objective(self, problem: Problem, key: Any) -> float:
        value = routes.loglik(self._linear(problem).system, problem.data.values)
        return value if value == value else -math.inf

    def loglik(self, problem: Problem, key: Any) -> Estimate:
        value = routes.loglik(self._linear(problem).system, problem.data.values)
        if value != value:
            self.contributions(problem, key)  # raises, with the cause
        return Estimate(value)

    def contributions(self, problem: Problem, key: Any) -> Array:
        return routes.one_step(*self._linear(problem)[:2])[0].sum(axis=1)

    def residuals(self, problem: Problem, key: Any) -> Array:
        return routes.one_step(*self._linear(problem)[:2])[1]

    def filter(self, problem: Problem, key: Any) -> Moments:
        system, data = self._linear(problem)[:2]
        now = filtering.with_predictions(system, data, routes.filtered(system, data))
        return with_stable_signal(system, data, now)

    def smooth(self, problem: Problem, key: Any) -> Moments:
        return self._smoother(problem).moments()

    def sample(self, problem: Problem, key: Any, draws: int) -> Array:
        return self._smoother(problem).sample(key, draws)

    def advance(self, problem: Problem, key: Any, state: Any = None, begin: int = 0) -> KalmanState:
        return routes.advanced(*self._linear(problem)[:2], state, begin)

    def stepper(self, problem: Problem) -> ConstantStep | None:
        if len(problem.data.values) < 2 or any(len(array) > 1 for array in problem.system[:7]):
            return None
        return ConstantStep(problem.system)

    def predict(
        self, problem: Problem, key: Any, state: Any, origin: int, level: float
    ) -> Prediction:
        system, data = self._linear(problem)[:2]
        states = None if state else information.forecast(system, data.values, origin)
        if states is None:
            state = state or self.advance(problem.rows(slice(origin)), key)
            states = self._carried_on(problem, state.moments(), origin)
        system = system.rows(slice(origin, None))
        signal, noise = Loading(system.c, system.Z), system.H.diagonal(axis1=1, axis2=2)
        variance = signal.variance(states.cov, states.unknown) + noise
        return Prediction(states, signal.mean(states.mean), variance)

    def _carried_on(self, problem: Problem, now: Moments, origin: int) -> Moments:
        """The states from `origin` on, from the moments of the one before it."""
        system, data = problem.restarted(origin - 1, now)[:2]
        mean, cov = (part[1:] for part in routes.filtered(system, data)[:2])
        unknown = None
        if now.unknown is not None:
            moves = (system.T[t % len(system.T)] for t in range(len(mean)))
            loadings = accumulate(
                moves, lambda A, T: without_rounding(T, A), initial=now.unknown[0]
            )
            unknown = np.array(list(loadings)[1:])
        return Moments(mean, cov, now.loglik, unknown)


class RecordingKalman(Kalman):
    """For one search by scoring: `last` has Σ v²/F and the errors of the last `objective`.

    A problem whose matrices are on a tape gives `Taped` in place of a number.
    """

    _plain = Kalman()  # The method that an error message names.
    traceable = True

    def __init__(self) -> None:
        self.last: list[Any] = [0.0, None]

    def objective(self, problem: Problem, key: Any) -> Any:
        system, y = self._plain._linear(problem).system, problem.data.values
        if any(array.dtype.hasobject for array in system):
            return Taped(system, y)
        value, self.last[0], self.last[1] = routes.loglik_and_errors(system, y)
        return value if value == value else -math.inf


@dataclass(frozen=True)
class RTS(Kalman):
    """Rauch, Tung and Striebel's (1965) smoother, and forward filtering with backward sampling.

    The results are `Kalman`'s, by a slower route that works with square roots of the variances.
    It leaves to `Kalman` a diffuse start that the first observations barely identify.

    Examples
    --------
    >>> import nilometer as nm
    >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
    >>> model.smooth([1.0, 2.0, 4.0], method=nm.RTS()).signal.mean.round(2)
    array([1.86, 2.29, 2.86])
    """

    def _smoother(self, problem: Problem) -> Smoother:
        system, data = self._linear(problem)[:2]
        route = None if routes.needs_augmented_form(system, data) else "square root"
        return routes.solve("smoother", system, data, route)
