"""The problem that a dynamic factor model poses."""

from typing import NamedTuple

import numpy as np

from nilometer.core.aggregation import growth_weights
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine
from nilometer.numerics.matrices import stationary_moments

# The weights of this month's growth and that of the four before it in a quarter's growth.
AGGREGATION = growth_weights(3)


class Values(NamedTuple):
    """The parameters for N series and r factors with p lags, or the score in each of them.

    A model `is_lagged` if its errors have several lags, or its series load on lags of the factors.
    `ar` then has a column for each lag of the errors, of which there may be none.
    """

    loadings: Array  # (N, r), or the matrices of the factors and of their lags, side by side
    transition: Array  # (r, r p): the matrices of the lags, side by side
    shocks: Array  # (r, r)
    ar: Array  # (N,)
    variance: Array  # (N,)

    @property
    def order(self) -> int:
        return self.transition.shape[1] // len(self.transition)

    @property
    def loading_lags(self) -> int:
        return self.loadings.shape[1] // len(self.shocks) - 1

    @property
    def is_lagged(self) -> bool:
        return self.ar.ndim == 2

    @property
    def own_lags(self) -> Array:
        """`ar` with a column for each lag."""
        return self.ar if self.is_lagged else self.ar[:, None]

    def packed(self) -> Array:
        return np.concatenate(self, axis=None)

    def unpacked(self, vector: Array) -> "Values":
        """Views of a vector, in the shapes of these values."""
        parts, end = [], 0
        for part in self:
            parts.append(vector[end : (end := end + part.size)].reshape(part.shape))
        return Values(*parts)

    def rescaled(self, units: Array) -> "Values":
        """The values for series that are multiplied by `units`."""
        loadings = self.loadings * units[:, None]
        return self._replace(loadings=loadings, variance=self.variance * units**2)

    def companion(self, lags: int) -> tuple[Array, Array]:
        """T and the variance of the disturbance, for a state of the factors at `lags` times."""
        r, width = self.transition.shape
        T, W = np.eye(r * lags, k=-r), np.zeros((r * lags, r * lags))
        T[:r, :width], W[:r, :r] = self.transition, self.shocks
        return T, W


class Block(NamedTuple):
    """Factors that follow one vector autoregression, and the series that load on them."""

    factors: Array
    series: Array
    order: int

    def lags(self, r: int) -> Array:
        """Its columns of the transition matrix of all r factors."""
        return self.columns(r, self.order)

    def columns(self, r: int, count: int) -> Array:
        """Its columns among those of all r factors at `count` times."""
        return (r * np.arange(count)[:, None] + self.factors).ravel()


class Factors(NamedTuple):
    """`quarterly` marks the series that are sums over months."""

    data: Observations
    quarterly: Array
    mean: Array
    values: Values

    @property
    def centred(self) -> Array:
        return self.data.values - self.mean

    @property
    def lags(self) -> int:
        """The number of times at which the state holds the factors."""
        return state_lags(self.values.order, self.quarterly, self.values.loading_lags)

    def design(self, lags: int) -> Array:
        """(N, r lags): the loadings of each series on the factors, newest first."""
        r, loadings = len(self.values.shocks), self.values.loadings
        Z, width = np.zeros((len(self.mean), r * lags)), loadings.shape[1]
        Z[:, :width] = loadings
        for lag in range(1, AGGREGATION.size) if self.quarterly.any() else ():
            Z[self.quarterly, r * lag : r * lag + width] += (
                AGGREGATION[lag] * loadings[self.quarterly]
            )
        return Z


def state_lags(order: int, quarterly: Array, loading_lags: int = 0) -> int:
    return max(order, loading_lags + (AGGREGATION.size if quarterly.any() else 1))


def lyapunov(T: Array, W: Array) -> Array:
    """The P that solves P = T P T' + W, for a positive semi-definite W."""
    P, T, W = np.empty(W.shape), np.ascontiguousarray(T), np.ascontiguousarray(W)
    if not stationary_moments(T, np.zeros(len(T)), W, np.empty(len(T)), P):
        raise np.linalg.LinAlgError("the factors are not stationary")
    return P


def ar_variance(ar: Array, steps: Array) -> Array:
    """The variance of an AR(1) with unit shocks, `steps` after a known value. These may be inf."""
    return (1 - (ar * ar) ** steps) / (1 - ar * ar)


def ar_precision(ar: Array) -> tuple[Array, Array, Array]:
    """The inverse covariance of p + 1 values of each AR(p) with unit shocks, and A and B.

    It is A A' − B B', for the triangular Toeplitz matrices of the polynomial and of its reverse
    (Gohberg and Semencul's formula), and is positive definite only for a stationary process.
    """
    (count, p), ar = ar.shape, np.ascontiguousarray(ar)
    precision, A, B = np.zeros((3, count, p + 1, p + 1))
    _gohberg_semencul(ar, precision, A, B)
    return precision, A, B


@routine
def _gohberg_semencul(ar: Array, precision: Array, A: Array, B: Array) -> None:
    short_loops()
    p = ar.shape[1]
    for s in range(len(ar)):
        for i in range(p + 1):
            A[s, i, i] = 1.0
            for j in range(i):
                A[s, i, j], B[s, i, j] = -ar[s, i - j - 1], -ar[s, p - i + j]
            for j in range(i + 1):
                for g in range(j + 1):
                    precision[s, i, j] += A[s, i, g] * A[s, j, g] - B[s, i, g] * B[s, j, g]
                precision[s, j, i] = precision[s, i, j]


def last_seen(seen: Array) -> Array:
    """For each cell, the latest time up to its own at which its series is observed, or −1."""
    return np.maximum.accumulate(np.where(seen, np.arange(len(seen))[:, None], -1))
