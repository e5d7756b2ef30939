"""The exact methods for a linear Gaussian model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nilometer.linear import filtering
from nilometer.linear.conditional import condition
from nilometer.linear.noise import normals, square_roots
from nilometer.linear.problem import Problem
from nilometer.linear.system import System
from nilometer.method import Estimate, Method, Moments


@dataclass(frozen=True)
class Kalman(Method):
    """The Kalman filter with Durbin and Koopman's smoothers and simulation smoother."""

    def _linear(self, problem: Problem) -> Problem:
        if not (isinstance(problem, Problem) and problem.is_gaussian):
            raise ValueError(f"{type(self).__name__} needs a linear Gaussian model")
        return problem

    def objective(self, problem: Problem, key: Any) -> float:
        value = filtering.loglik(self._linear(problem).system, problem.data.values)
        return value if value == value else -math.inf

    def loglik(self, problem: Problem, key: Any) -> Estimate:
        value = filtering.loglik(self._linear(problem).system, problem.data.values)
        if math.isnan(value):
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
        return condition(*self._linear(problem)[:2]).moments()

    def sample(self, problem: Problem, key: Any, draws: int) -> np.ndarray:
        return condition(*self._linear(problem)[:2]).sample(key, draws)

    def sample_last(self, problem: Problem, key: Any, draws: int) -> np.ndarray:
        return draw_last(filtering.filtered(*self._linear(problem)[:2]), key, draws)


def draw_last(moments: Moments, key: Any, draws: int) -> np.ndarray:
    """(draws, m) from the Gaussian of the last state."""
    root = square_roots(moments.cov[-1:].copy())[0]
    return moments.mean[-1] + normals(key, "last", draws, len(root)) @ root.T


@dataclass(frozen=True)
class RTS(Kalman):
    """Rauch, Tung and Striebel's (1965) smoother, and forward filtering with backward sampling.

    The results are `Kalman`'s. This is the textbook route, through the filtered moments, and it is
    slower since it inverts a predicted covariance at each time.
    """

    def _backward(self, problem: Problem) -> tuple[Moments, np.ndarray, np.ndarray, np.ndarray]:
        """The filter, and the regression of each state on the next: intercept, slope, variance."""
        now = self.filter(problem, None)
        assert now.predicted is not None
        (n, m), past = now.mean.shape, problem.system.rows(slice(len(now.mean) - 1))
        unknown = np.zeros((0, m, 0)) if now.unknown is None else now.unknown
        if len(unknown) == n:
            raise ValueError("the data do not identify every diffuse state; use nm.Kalman()")
        J = _slopes(past, now.cov[:-1], now.predicted.cov[1:], unknown)
        rest, JR = np.eye(m) - J @ past.T, J @ past.R
        variance = filtering.tidy(rest @ now.cov[:-1] @ rest.mT + JR @ past.Q @ JR.mT)
        intercept = now.mean[:-1] - np.einsum("tij,tj->ti", J, now.predicted.mean[1:])
        return now, intercept, J, variance

    def smooth(self, problem: Problem, key: Any) -> Moments:
        now, intercept, J, variance = self._backward(problem)
        mean, cov = now.mean.copy(), now.cov.copy()
        for t in reversed(range(len(J))):
            mean[t] = intercept[t] + J[t] @ mean[t + 1]
            cov[t] = variance[t] + J[t] @ cov[t + 1] @ J[t].T
        return Moments(mean, filtering.tidy(cov), now.loglik)

    def sample(self, problem: Problem, key: Any, draws: int) -> np.ndarray:
        now, intercept, J, variance = self._backward(problem)
        out, roots = normals(key, "state", draws, *now.mean.shape), square_roots(variance)
        out[:, -1] = draw_last(now, key, draws)
        for t in reversed(range(len(J))):
            out[:, t] = intercept[t] + out[:, t + 1] @ J[t].T + out[:, t] @ roots[t].T
        return out


def _slopes(system: System, P: np.ndarray, ahead: np.ndarray, unknown: np.ndarray) -> np.ndarray:
    """J = P T' ahead⁻¹. While a part A is diffuse, the best J that also has J T A = A."""
    T, m = np.broadcast_to(system.T, P.shape), P.shape[1]
    sd = np.sqrt(ahead.diagonal(axis1=1, axis2=2))
    sd = np.where(sd > 0, sd, np.maximum(sd.max(axis=1, keepdims=True), sd.max(initial=0) or 1))
    correlation = ahead / sd[:, :, None] / sd[:, None, :]
    cross = P @ T.mT / sd[:, None, :]
    J = cross @ np.linalg.pinv(correlation, 1e-14, hermitian=True)
    for t, A in enumerate(unknown):
        moved = T[t] @ A / sd[t, :, None]
        size = np.linalg.norm(moved, axis=0)
        A, moved = A[:, size > 0] / size[size > 0], moved[:, size > 0] / size[size > 0]
        bordered = np.block([[correlation[t], moved], [moved.T, np.zeros((A.shape[1],) * 2)]])
        J[t] = (np.hstack([cross[t], A]) @ np.linalg.pinv(bordered, 1e-14, hermitian=True))[:, :m]
    return J / sd[:, None, :]
