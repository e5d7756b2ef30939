"""The exact methods for a linear Gaussian model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nilometer.linear import filtering
from nilometer.linear.conditional import Conditional, RootConditional, condition
from nilometer.linear.noise import normals, square_roots
from nilometer.linear.outcome import first_sound
from nilometer.linear.problem import Problem
from nilometer.method import Estimate, Method, Moments


@dataclass(frozen=True)
class Kalman(Method):
    """The Kalman filter with Durbin and Koopman's smoothers and simulation smoother."""

    def _linear(self, problem: Problem) -> Problem:
        if not (isinstance(problem, Problem) and problem.is_gaussian):
            raise ValueError(f"{type(self).__name__} needs a linear Gaussian model")
        return problem

    def _given(self, problem: Problem) -> Conditional:
        return condition(*self._linear(problem)[:2])

    def objective(self, problem: Problem, key: Any) -> float:
        value = filtering.loglik(self._linear(problem).system, problem.data.values)
        return value if value == value else -math.inf

    def loglik(self, problem: Problem, key: Any) -> Estimate:
        value = filtering.loglik(self._linear(problem).system, problem.data.values)
        if value != value:
            self.contributions(problem, key)  # raises, with the cause
        return Estimate(value)

    def contributions(self, problem: Problem, key: Any) -> np.ndarray:
        return filtering.one_step(*self._linear(problem)[:2])[0].sum(axis=1)

    def residuals(self, problem: Problem, key: Any) -> np.ndarray:
        return filtering.one_step(*self._linear(problem)[:2])[1]

    def filter(self, problem: Problem, key: Any) -> Moments:
        system, data = self._linear(problem)[:2]
        return filtering.with_predictions(system, data, filtering.filtered(system, data))

    def smooth(self, problem: Problem, key: Any) -> Moments:
        return self._given(problem).moments()

    def sample(self, problem: Problem, key: Any, draws: int) -> np.ndarray:
        return self._given(problem).sample(key, draws)

    def sample_last(self, problem: Problem, key: Any, draws: int) -> np.ndarray:
        return draw_last(filtering.filtered(*self._linear(problem)[:2]), key, draws)


def draw_last(moments: Moments, key: Any, draws: int) -> np.ndarray:
    """(draws, m) from the Gaussian of the last state."""
    root = square_roots(moments.cov[-1:].copy())[0]
    return moments.mean[-1] + normals(key, "last", draws, len(root)) @ root.T


@dataclass(frozen=True)
class RTS(Kalman):
    """Rauch, Tung and Striebel's (1965) smoother, and forward filtering with backward sampling.

    The results are `Kalman`'s, by a slower route that works with square roots of the variances.
    """

    def _given(self, problem: Problem) -> Conditional:
        system, data = self._linear(problem)[:2]
        return first_sound(data, lambda: RootConditional(system, data.values))
