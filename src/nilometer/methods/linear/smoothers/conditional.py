"""The state given all the data: its mean, its variance, and draws from it.

Draws are Durbin and Koopman's (2002). All share one pass for the covariances. What is simulated
is the error of the filter, not the state, so that an explosive T does no harm.
"""

from typing import NamedTuple

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_memory
from nilometer.core.method import Estimate, Moments
from nilometer.core.types import Array
from nilometer.methods.linear.filters import scalar, squareroot
from nilometer.methods.linear.filters.collapse import NO_SUMS, Sums
from nilometer.methods.linear.filters.decorrelate import decorrelate
from nilometer.methods.linear.filters.filtering import added, gaussian_loglik, sums_of, whole_lanes
from nilometer.methods.linear.filters.forward import NOTHING, STORE_NOTHING, forward
from nilometer.methods.linear.filters.squareroot import without_rounding
from nilometer.methods.linear.noise import mix, mixed, normals, square_roots
from nilometer.methods.linear.smoothers.backward import (
    smooth_columns,
    smooth_signals,
    successors,
    variances,
)
from nilometer.methods.linear.system import System
from nilometer.numerics.compile import kernel, routine
from nilometer.numerics.lanes import WIDTH
from nilometer.numerics.matrices import square_root
from nilometer.numerics.pages import large_empty
from nilometer.numerics.random import Key, fill_normal, generator, key_from, substream
from nilometer.numerics.threads import thread_map

# Draws are made this many at a time, each block from its own stream.
BLOCK = 32
# With this many states or numbers, memory matters more than computing the gains a second time.
_MANY_STATES, _MANY_NUMBERS = 24, 1_000_000


class Smoother:
    mean: Array  # (n, m)
    logs: float  # Σ log F
    loglik: float

    @property
    def cov(self) -> Array:
        raise NotImplementedError

    @property
    def unknown(self) -> Array | None:
        """Loadings on what the data never identify. Means and draws take that part as zero."""
        return None

    def signal_terms(self, Z: Array) -> tuple[Array, Array]:
        """Loadings and vectors whose products are the mean of the signal, for the system's own Z.

        The first vector is the mean of the first state.
        """
        return Z, self.mean

    def with_noise(self, system: System, y: Array) -> "Smoother | None":
        """The smoother of a system that differs only in H, if this one can save it some work."""
        return None

    def signal_variance(self, Z: Array) -> Array:
        """The variance of the signal for the system's own Z, with series i of time t at t·p + i."""
        if Z.shape[2] == 1:
            return (Z[:, :, 0] ** 2 * self.cov[:, 0]).ravel()
        return np.maximum((Z @ self.cov * Z).sum(axis=2).ravel(), 0.0)

    def errors(self, key: Key, width: int = BLOCK) -> Array:
        """(n, m, width) draws of the state less its mean. `width` is a multiple of eight."""
        raise NotImplementedError

    def signal_errors(self, Z: Array, key: Key, width: int) -> Array:
        """(n, p, width): Z times `errors`, for the system's own Z, wherever y is observed."""
        return mixed(Z, self.errors(key, width))

    def moments(self) -> Moments:
        return Moments(self.mean, self.cov, Estimate(self.loglik), self.unknown)

    def require_identified(self) -> None:
        if self.unknown is not None:
            states = np.flatnonzero(self.unknown.any(axis=(0, 2))).tolist()
            raise ValueError(
                f"states {states} are diffuse and the data do not identify them, so they cannot "
                "be drawn; give them a proper start, or drop what is redundant"
            )

    def sample(self, key: Key, draws: int) -> Array:
        """(draws, n, m)."""
        self.require_identified()
        out = large_empty(draws, *self.mean.shape)
        mean = self.mean.reshape(-1)

        def fill(first: int) -> None:
            block = out[first : first + BLOCK].reshape(-1, mean.size)
            errors = self.errors(key_from(key, first), whole_lanes(len(block)))
            _place(mean, errors.reshape(mean.size, -1), block)

        thread_map(fill, range(0, draws, BLOCK))
        return out


@routine
def _place(mean: Array, errors: Array, out: Array) -> None:
    """out = (mean + errors)', in strips that stay in the cache."""
    for first in range(0, mean.size, 64):
        for j in range(out.shape[0]):
            for i in range(first, min(first + 64, mean.size)):
                out[j, np.uint64(i)] = mean[np.uint64(i)] + errors[np.uint64(i), j]


class ScalarSmoother(Smoother):
    def __init__(self, system: System, rows: Array, sums: Sums) -> None:
        scalar.backward(system, rows)
        self._rows, self.mean = rows, rows[0, :, None]
        self.logs, self.loglik = sums[0], gaussian_loglik(*sums)

    @property
    def cov(self) -> Array:
        return self._rows[1, :, None, None]

    def errors(self, key: Key, width: int = BLOCK) -> Array:
        out = np.empty((len(self.mean), 1, width))
        scalar.sample_errors(self._rows, key, out.reshape(-1), width)
        return out

    def signal_errors(self, Z: Array, key: Key, width: int) -> Array:
        if Z.shape[1] > 1:
            return super().signal_errors(Z, key, width)
        out = self.errors(key, width)
        out *= Z[: len(out)]  # In place, since these draws take most of a likelihood's memory.
        return out

    def sample(self, key: Key, draws: int) -> Array:
        if draws < WIDTH or len(self.mean) < 200:  # then the blocks of `errors` stay in the cache
            return super().sample(key, draws)
        out = large_empty(draws, len(self.mean))
        thread_map(
            lambda first: _scalar_paths(
                self._rows, key_from(key, first), out[first : first + BLOCK]
            ),
            range(0, draws, BLOCK),
        )
        return out[:, :, None]


@kernel
def _scalar_paths(smoothed: Array, key: Key, out: Array) -> None:
    """Backward sampling, of two paths at a time so that neither waits for its last step."""
    count, n = out.shape
    mean, J, sd, shocks = smoothed[0], smoothed[2], smoothed[3], np.empty((2, n))
    for j in range(0, count, 2):
        k, one, other = min(j + 1, count - 1), 0.0, 0.0
        fill_normal(substream(key, j), shocks[0])
        fill_normal(substream(key, k), shocks[1])
        for back in range(n):
            t = np.uint64(n - 1 - back)
            one, other = (
                J[t] * one + sd[t] * shocks[0, back],
                J[t] * other + sd[t] * shocks[1, back],
            )
            out[j, t], out[k, t] = mean[t] + one, mean[t] + other


class SmoothedColumns(NamedTuple):
    """Smoothed columns: those for the directions of δ, if any, and then the data's."""

    mean: Array
    last: Array
    disturbed: Array
    u: Array
    r: Array


class UnivariateSmoother(Smoother):
    def __init__(self, system: System, y: Array, rest: Sums = NO_SUMS) -> None:
        """`rest` is what `collapse` set aside."""
        (n, p), m = y.shape, system.a1.size
        check_memory("smoothing", times=n, covariances=(m + p) * (m + WIDTH), copies=3)
        self.system, self._y = decorrelate(system, y)
        self._gains = self._forward()
        sums = added(self._pass[:3], rest)
        self.logs, self.loglik = sums[0], gaussian_loglik(*sums)
        self.q = self._pass.start.shape[1] - 1

    def _forward(self) -> tuple[Array, ...]:
        (n, p), m = self._y.shape, self.system.a1.size
        P, K, F = large_empty(n, m, whole_lanes(m)), np.zeros((n, p, m)), np.zeros((n, p))
        self._pass = forward(self.system, self._y, STORE_NOTHING._replace(P=P, K=K, F=F))
        return P, K, F

    @cached_property
    def _gains(self) -> tuple[Array, ...]:
        return self._forward()

    def columns(self, with_variance: bool, with_r: bool = False) -> SmoothedColumns:
        (n, p), system, q = self._y.shape, self.system, self.q if with_variance else 0
        m, width = system.a1.size, whole_lanes(q + 1)
        ends, E, mean = np.zeros((m, width)), np.zeros((n, p, width)), np.empty((n, m))
        X = large_empty(n, len(successors(system.T, system.R, system.d)[1]), width)
        ends[:, : q + 1] = self._pass.start[:, self.q - q :]
        E[:, :, q] = np.where(np.isnan(self._y), 0.0, self._y - system.c)
        r = np.empty((n, m, width)) if with_r else NOTHING
        smooth_columns(system, *self._gains, ends, X, E, q, mean, r)
        return SmoothedColumns(mean, ends, X, E, r)

    def covariances(self, columns: SmoothedColumns, with_N: bool = False) -> tuple[Array, ...]:
        """The smoothed state variances V, and the smoother's variances D and N given δ."""
        (n, p), m, gains = self._y.shape, self.system.a1.size, self._gains
        if m < _MANY_STATES and n * m * m < _MANY_NUMBERS:
            V = large_empty(n, m, m)
        else:
            V = gains[0].reshape(-1)[-n * m * m :].reshape(n, m, m)
            del self._gains
        D, N = np.empty((n, p)), np.empty((n, m, m)) if with_N else NOTHING
        variances(self.system, *gains, columns.last, columns.disturbed, self.q, V, D, N)
        return V, D, N

    @cached_property
    def _columns(self) -> SmoothedColumns:
        return self.columns(with_variance=True)

    @cached_property
    def mean(self) -> Array:  # type: ignore[override]
        # The columns for δ cost nothing if they fit into the same eight lanes as the column of the
        # data.
        wide = self.q < WIDTH or "_columns" in vars(self)
        return (self._columns if wide else self.columns(with_variance=False)).mean

    @cached_property
    def cov(self) -> Array:
        return self.covariances(self._columns)[0]

    def moments(self) -> Moments:
        return Moments(self._columns.mean, self.cov, Estimate(self.loglik), self.unknown)

    @cached_property
    def unknown(self) -> Array | None:
        loadings = [self._pass.unknown]
        if not loadings[0].size:
            return None
        for T in np.broadcast_to(self.system.T, (len(self._y), *self.system.T.shape[1:]))[:-1]:
            loadings.append(without_rounding(T, loadings[-1]))
        return np.array(loadings)

    @cached_property
    def _roots(self) -> tuple[Array, ...]:
        first = np.hstack([square_root(self._pass.P1), self._pass.start[:, :-1]])
        return first[None], square_roots(self.system.Q), np.sqrt(self.system.H)

    def _shocks(self, key: Key, width: int) -> tuple[Array, Array, Array]:
        """Draws of the first state's error, η and ε."""
        (n, p), (first, Q, H) = self._y.shape, self._roots
        return (
            mixed(first, normals(key, "start", 1, first.shape[2], width))[0],
            mixed(Q, normals(key, "state", n, Q.shape[1], width)),
            mixed(H, normals(key, "noise", n, p, width)),
        )

    def joint_errors(self, key: Key, width: int, with_r: bool) -> tuple[Array, ...]:
        """The errors of the states, with the η that was simulated and the r that it led to."""
        first, eta, E = self._shocks(key, width)
        X = np.empty((len(E), *first.shape))
        X[0] = first
        mix(self.system.R, eta, X[1:])
        r = np.empty_like(X) if with_r else NOTHING
        smooth_columns(self.system, *self._gains, first, X, E, -1, STORE_NOTHING.mean, r)
        return X, eta, r

    def signal_errors(self, Z: Array, key: Key, width: int) -> Array:
        if Z is not self.system.Z:  # The series have been rotated or collapsed.
            return super().signal_errors(Z, key, width)
        out = np.empty((*self._y.shape, width))
        smooth_signals(self.system[:], *self._gains[1:], *self._shocks(key, width), out)
        return out

    def errors(self, key: Key, width: int = BLOCK) -> Array:
        return self.joint_errors(key, width, with_r=False)[0]


class SquareRootSmoother(Smoother):
    """By the square-root filter, which gives ε and η in the columns after the states."""

    def __init__(self, system: System, y: Array) -> None:
        (n, p), (m, r) = y.shape, system.R.shape[1:]
        self._m, self._width = m, m + p + r
        check_memory(
            "smoothing", times=n, loadings=self._width * (self._width + 2 * m + p), copies=2
        )
        self.steps = list(squareroot.forward(system, y))
        self.smoothed = squareroot.backward(self.steps, self._width)
        sums = sums_of(self.steps)
        self.logs, self.loglik = sums[0], gaussian_loglik(*sums)
        self.joint_mean = np.array([now.mean[: self._width] for now in self.smoothed])
        self.mean = self.joint_mean[:, :m].copy()

    def cov_of(self, columns: slice) -> Array:
        return np.array([now.root[:, columns].T @ now.root[:, columns] for now in self.smoothed])

    @cached_property
    def cov(self) -> Array:
        return self.cov_of(slice(self._m))

    @cached_property
    def unknown(self) -> Array | None:
        if not self.steps[-1].flat:
            return None
        return np.array([now.unknown[:, : self._m].T for now in self.smoothed])

    def joint_errors(self, key: Key, width: int) -> Array:
        return squareroot.sample_errors(self.steps, self._width, width, generator(key))

    def errors(self, key: Key, width: int = BLOCK) -> Array:
        return self.joint_errors(key, width)[:, : self._m].copy()


def scalar_smoother(system: System, y: Array) -> Smoother | None:
    if system.a1.size > 1:
        return None
    sums = scalar.sums(system, y, rows := np.empty((4, len(y))))
    return None if sums is None else ScalarSmoother(system, rows, sums)
