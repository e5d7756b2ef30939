"""Likelihoods at many nearby values of the parameters, each begun from an earlier approximation.

The quadratics hardly change from one value to the next, so one pass of the smoother with the old
ones lands almost at the new mode.
"""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from nilometer.core.method import Method
from nilometer.methods.importance.approximating import ApproximatingModel, NoMode
from nilometer.methods.importance.mode import Approximation, find_mode
from nilometer.methods.linear.problem import Problem
from nilometer.methods.volatility.problem import returns_of

# The tolerance of the mode for a sampler, whose importance weights correct what is left.
_LOOSE = 0.02


def has_quadratics(problem: Any) -> bool:
    """Whether the problem is one for the Kalman smoother, and not for the tridiagonal methods."""
    return isinstance(problem, Problem) and not problem.is_gaussian and returns_of(problem) is None


class Warm(Method):
    """`method` with warm starts, for one search.

    Each approximation starts from the one at the best point so far, near which most trial points
    lie.

    A value depends on those before it only within the tolerance of the approximation.
    """

    def __init__(self, method: Any) -> None:
        self._method, self._best = method, -math.inf
        self.near: Approximation | None = None

    def objective(self, problem: Any, key: Any) -> float:
        method = self._method
        if not (method.random or has_quadratics(problem)):
            return method.objective(problem, key)
        try:
            with np.errstate(all="ignore"):
                found = method._approximate(problem, True, self.near)
                value = method._estimate(found.approximating, key).value
        except NoMode:
            return method.objective(problem, key)
        if found.converged and value > self._best:
            self.near, self._best = found, value
        return value if value == value else -math.inf


class Anchored:
    """For a sampler: a screen and an importance sample that share one rough approximating model.

    It always begins from the mode at the values `anchor`, so it is a function of the values alone.
    """

    def __init__(self, pose: Callable[[list[float]], Problem], anchor: list[float]) -> None:
        self._pose, self._near, self._last = pose, find_mode(pose(anchor)), threading.local()

    def _approximating(self, values: list[float]) -> ApproximatingModel:
        # Posing a problem overwrites the matrices of the last one.
        problem, last = self._pose(values), self._last
        if getattr(last, "values", None) != values:
            last.found = find_mode(problem, _LOOSE, self._near).approximating
            last.values = values
        return last.found

    def likelihood(self, method: Any) -> Callable[[list[float], Any], float]:
        """The log-likelihood function under `method`, which is `Laplace` or `SPDK`."""

        def estimate(values: list[float], key: Any) -> float:
            try:
                with np.errstate(all="ignore"):
                    value = method._estimate(self._approximating(values), key).value
            except ValueError:
                return -math.inf
            return value if value == value else -math.inf

        return estimate
