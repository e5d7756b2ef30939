"""The smoother of one series from the precision matrix of its states.

Where most states only copy others, as lags and coefficients do, that matrix is banded, and a
diffuse start is simply a precision of zero. States that move with no disturbance, as a fixed
seasonal does, are regression effects of their first values.

A precision matrix loses digits as a variance nears zero, and the route then declines.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_memory
from nilometer.core.loadings import Loading
from nilometer.core.method import Estimate, Moments
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Array
from nilometer.methods.linear.filters.filtering import gaussian_loglik, whole_lanes
from nilometer.methods.linear.filters.forward import NOTHING
from nilometer.methods.linear.smoothers import frontal
from nilometer.methods.linear.smoothers.conditional import BLOCK, Smoother, UnivariateSmoother
from nilometer.methods.linear.system import System, state_noise
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine
from nilometer.numerics.pages import large_empty
from nilometer.numerics.random import Key

# Each disturbed state costs a pass over the window, so with more of them the filter is faster.
_MOST_DISTURBED = 4
# Variances and the log-likelihood have errors of about 1e-16 times the growth factor. Its limits
# are _GROWTH in total and _GROWTH_EACH per time step.
_GROWTH, _GROWTH_EACH = 3e6, 3e3
# With the growth times the largest Ω_jj x_j² below this, a mean is right to 1e-7 of its own sd.
_MOST_SCALE = 1e16
# Covariances of more numbers than this are formed only when they themselves are asked for.
_MANY_NUMBERS = 1_000_000


# The rows of a pattern after those of T, in which 1 marks an entry of one and 2 any other.
_DISTURBED, _DRIFTS, _DIFFUSE, _VARIES = range(-4, 0)


@routine
def _fill_pattern(matrices: tuple, noise: Array, pattern: Array) -> bool:
    """Write R Q R' into `noise`, and its diagonal into the row after it. False if it has others."""
    short_loops()
    Z, _, T, R, Q, _, d, _, _, start = matrices
    state_noise(R[0], Q[0], noise)
    m, diagonal = start.size, True
    for i in range(m):
        noise[m, i], varies = noise[i, i], False
        for j in range(m):
            pattern[i, j] = 1 if T[0, i, j] == 1.0 else 2 * (T[0, i, j] != 0.0)
            diagonal &= i == j or noise[i, j] == 0.0
        for t in range(1, len(Z)):
            varies |= Z[t, 0, i] != Z[0, 0, i]
        pattern[_DISTURBED, i], pattern[_DRIFTS, i] = noise[i, i] != 0.0, d[0, i] != 0.0
        pattern[_DIFFUSE, i], pattern[_VARIES, i] = start[i] == DIFFUSE, varies
    return diagonal


@lru_cache(maxsize=32)
def _roles(pattern: bytes, m: int) -> tuple[Array, ...] | None:
    """The `source`, `leaving` and `moving` of `frontal.py`, if the route serves this pattern."""
    marks = np.frombuffer(pattern, np.uint8).reshape(-1, m)
    linked, (disturbed, drifts, diffuse, varies) = marks[:m] > 0, marks[m:] > 0
    source = np.where(disturbed, -1, linked.argmax(axis=1))
    moving, count = ~disturbed & (marks[:m].sum(axis=1) != 1), 0
    while moving.sum() > count:
        count = moving.sum()
        moving = moving | linked[moving].any(axis=0) | linked[:, moving].any(axis=1)
    source[moving] = np.flatnonzero(moving)
    copies = np.bincount(source[source >= 0], minlength=m)
    if (moving & (disturbed | varies | ~diffuse)).any() or (drifts & ~disturbed).any():
        return None
    if copies.max() > 1 or disturbed.sum() > _MOST_DISTURBED:
        return None
    return source, *(np.flatnonzero(chosen).astype(np.uint32) for chosen in (copies == 0, moving))


class _Deferred(Moments):
    """Moments that hold their smoother in place of the covariances, until those are asked for."""

    __slots__ = ()

    @property
    def cov(self) -> Array:  # type: ignore[override]
        source: Any = self[1]
        return source.cov if isinstance(source, BandedSmoother) else source

    def _smoother_if_large(self) -> "BandedSmoother | None":
        source: Any = self[1]
        return source if isinstance(source, BandedSmoother) and source.spares_cov else None

    def variance_of(self, loading: Loading) -> Array:
        if (smoother := self._smoother_if_large()) is None or loading.Z.shape[1] != 1:
            return super().variance_of(loading)
        return smoother.variance_of(loading.Z[:, 0])[:, None]

    def variances(self) -> Array:
        if (smoother := self._smoother_if_large()) is None:
            return super().variances()
        found = np.empty_like(self.mean)
        for k, unit in enumerate(np.eye(found.shape[1])):
            found[:, k] = smoother.variance_of(unit[None])
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return Moments, (self.mean, self.cov, *self[2:])


class _Form(NamedTuple):
    """What `frontal.solve` reads of a system beside its matrices, none of which depends on H."""

    loadings: Array
    W: Array
    source: Array
    leaving: Array
    moving: Array
    T: Array  # a copy, since the model may refill its own


class BandedSmoother(Smoother):
    def __init__(self, system: System, y: Array, form: _Form) -> None:
        n, m, r = len(y), form.W.size, form.leaving.size
        width, unknowns = whole_lanes(m + r + 2), (n - 1) * r + m
        self._system, self._y, self._form = system, y, form
        self._factor = (
            large_empty(unknowns, width),
            np.empty(unknowns, np.uint16),
            np.empty((n, m), np.uint16),
        )
        self._solution = np.empty((n, m))
        self.logs, squares, observed, growth, scale = frontal.solve(
            system[:], y[:, 0], *form[:4], self._factor, self._solution
        )
        self.loglik = gaussian_loglik(self.logs, squares, observed)
        self.is_accurate = (
            growth < _GROWTH + _GROWTH_EACH * n
            and growth * scale < _MOST_SCALE
            and abs(self.loglik) < np.inf
        )

    @cached_property
    def mean(self) -> Array:  # type: ignore[override]
        if not self._form.moving.size:
            return self._solution
        frontal.carry(self._form.T, False, self._form.moving, mean := self._solution.copy())
        return mean

    def signal_terms(self, Z: Array) -> tuple[Array, Array]:
        return self._form.loadings[:, None], self._solution

    def with_noise(self, system: System, y: Array) -> Smoother | None:
        found = BandedSmoother(system, y, self._form)
        return found if found.is_accurate else None

    @cached_property
    def _by_filter(self) -> Smoother:
        return UnivariateSmoother(self._system, self._y)

    @cached_property
    def cov(self) -> Array:
        if self._form.moving.size:
            return self._by_filter.cov
        n, m = self.mean.shape
        check_memory("smoothing", times=n, covariances=m * m, copies=2)
        cov = large_empty(n, m, m)
        frontal.invert(self._factor, self._form.loadings, cov, np.empty(0))
        return cov

    @property
    def spares_cov(self) -> bool:
        """Whether to compute each variance by its own pass, to avoid storing all covariances."""
        n, m = self.mean.shape
        return n * m * m > _MANY_NUMBERS and not self._form.moving.size and "cov" not in vars(self)

    def variance_of(self, loadings: Array) -> Array:
        """The variance of one linear combination of the states, from (n or 1, m) loadings.

        A NaN loading gives NaN.
        """
        variance = np.empty(len(self.mean))
        frontal.invert(
            self._factor, np.nan_to_num(np.ascontiguousarray(loadings)), NOTHING, variance
        )
        return np.where(np.isnan(loadings).any(axis=1), np.nan, variance)

    def signal_variance(self, Z: Array) -> Array:
        variance = np.empty(len(self._y))
        frontal.invert(self._factor, self._form.loadings, NOTHING, variance)
        return variance

    def moments(self) -> Moments:
        if self._form.moving.size:
            # The model may refill its matrices before the filter is run on them.
            self._system = System(*(array.copy() for array in self._system))
        return _Deferred(self.mean, self, Estimate(self.loglik))  # type: ignore[arg-type]

    def errors(self, key: Key, width: int = BLOCK) -> Array:
        """Simulation errors from the Kalman smoother, so that a simulated likelihood stays
        continuous where the route changes.
        """
        return self._by_filter.errors(key, width)

    def signal_errors(self, Z: Array, key: Key, width: int) -> Array:
        return self._by_filter.signal_errors(Z, key, width)


def smoother(system: System, y: Array) -> Smoother | None:
    _, _, T, R, Q, _, d, _, _, start = system
    if y.shape[1] * len(T) * len(R) * len(Q) * len(d) != 1 or len(y) < 2:
        return None
    m = start.size
    noise, pattern = np.empty((m + 1, m)), np.empty((m + 4, m), np.uint8)
    if not (_fill_pattern(system[:], noise, pattern) and (roles := _roles(pattern.tobytes(), m))):
        return None
    (source, leaving, moving), loadings, r = roles, system.Z[:, 0], roles[1].size
    check_memory("smoothing", times=len(y), numbers_a_step=(r + 3) * whole_lanes(m + r + 2))
    if moving.size:
        (loadings := np.empty((len(y), m)))[:] = system.Z[:, 0]
        frontal.carry(T[0], True, moving, loadings)
    form = _Form(loadings, noise[m], source, leaving, moving, T[0].copy())
    found = BandedSmoother(system, y, form)
    return found if found.is_accurate else None
