"""The route: which systems the information smoother serves, and its results.

Where there would be too many heads, states that move with no disturbance, as fixed harmonics do,
are taken as regression effects of their first values.

A precision loses digits as the noise nears zero, and the route then declines.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_memory
from nilometer.core.loadings import Loading
from nilometer.core.method import Estimate, Moments
from nilometer.core.types import Array
from nilometer.methods.linear.filters.filtering import gaussian_loglik
from nilometer.methods.linear.filters.forward import NOTHING
from nilometer.methods.linear.smoothers.conditional import BLOCK, Smoother, UnivariateSmoother
from nilometer.methods.linear.smoothers.information import backward, forward, layout
from nilometer.methods.linear.system import System
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import kernel
from nilometer.numerics.lanes import PAIR, aligned
from nilometer.numerics.pages import large_empty
from nilometer.numerics.random import Key

# Variances and the log-likelihood have errors of about 1e-16 times the growth factor. Its limits
# are _GROWTH in total and _GROWTH_EACH per time step.
_GROWTH, _GROWTH_EACH = 3e6, 3e3
# With the growth times the scale below this, a mean is right to 1e-7 of its own sd.
_MOST_SCALE = 1e16
# Covariances of more numbers than this are formed only when they themselves are asked for.
_MANY_NUMBERS = 1_000_000
_NO_SIGNAL = np.empty(0)


@kernel
def _solve(
    matrices: tuple,
    y: Array,
    loadings: Array,
    heads: layout.Heads,
    plan: Array,
    steps: Array,
    mean: Array,
) -> tuple[float, float, int, float, float]:
    """Fill the steps, from the last time to the first, and then the first state's variance; and
    fill the mean. Both need room for a pair of lanes after their ends.

    Return Σ log F, Σ v²/F and their number of terms; then the growth of rounding errors, and the
    scale: the largest size of a precision's terms times the square of its state.
    """
    short_loops()
    system, (n, m), width = System(*matrices), mean.shape, plan.shape[1]
    room, Z = aligned(m + layout.ROOM_ROWS, width), layout.padded_loadings(loadings, width)
    sources = backward.sources_of(plan, m, len(heads))
    logs, observed, growth = backward.run(
        system.H, system.c, y[:, 0], Z, heads, sources, plan, steps, room
    )
    more_logs, squares, more_growth = backward.start(
        system, room, steps[0, n * (m + 1 + len(heads)) :]
    )
    more, scale = forward.means(system.H, system.c, y[:, 0], Z, heads, plan, steps, room[m:], mean)
    return logs + more_logs, squares + more, observed, growth + more_growth, scale


class _Deferred(Moments):
    """Moments that hold their smoother in place of the covariances, until those are asked for."""

    __slots__ = ()

    @property
    def cov(self) -> Array:  # type: ignore[override]
        source: Any = self[1]
        return source.cov if isinstance(source, InformationSmoother) else source

    def _smoother_if_large(self) -> "InformationSmoother | None":
        source: Any = self[1]
        return source if isinstance(source, InformationSmoother) and source.spares_cov else None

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
    """What `_solve` reads of a system beside its matrices. None of it depends on H."""

    loadings: Array
    heads: layout.Heads
    plan: Array
    moving: Array | None = None
    T: Array | None = None  # a copy, since the model may refill its own


class InformationSmoother(Smoother):
    def __init__(self, system: System, y: Array, form: _Form) -> None:
        loadings, heads, plan, moving, _ = self._form = form
        self._system, self._y, n, m = system, y, len(y), loadings.shape[1]
        self._steps = layout.steps_for(n, m, len(heads))
        self._solution = np.empty((n + PAIR, m))[:n]
        self.logs, squares, observed, growth, scale = _solve(
            system[:], y, loadings, heads, plan, self._steps, self._solution
        )
        self.loglik = gaussian_loglik(self.logs, squares, observed)
        self.is_accurate = (
            growth < _GROWTH + _GROWTH_EACH * n
            and growth * scale < _MOST_SCALE
            and abs(self.loglik) < np.inf
        )
        if moving is None:
            self.mean = self._solution

    @cached_property
    def mean(self) -> Array:  # type: ignore[override]
        layout.carry(self._form.T, False, self._form.moving, mean := self._solution.copy())
        return mean

    def signal_terms(self, Z: Array) -> tuple[Array, Array]:
        return self._form.loadings[:, None], self._solution

    def with_noise(self, system: System, y: Array) -> Smoother | None:
        found = InformationSmoother(system, y, self._form)
        return found if found.is_accurate else None

    @cached_property
    def _by_filter(self) -> Smoother:
        return UnivariateSmoother(self._system, self._y)

    @cached_property
    def cov(self) -> Array:
        return self.last_cov(len(self._y)) if self._form.moving is None else self._by_filter.cov

    def last_cov(self, count: int) -> Array:
        """The covariances at the last times, if no states are moving."""
        (n, m), (loadings, heads, plan, _, _) = self.mean.shape, self._form
        check_memory("smoothing", times=count, covariances=m * m, copies=2)
        spare = math.ceil(PAIR / m**2)  # matrices that make room for a pair of lanes at the end
        cov = large_empty(count + spare, m, m)[:count]
        forward.variances(n, heads, plan, self._steps, loadings, cov, _NO_SIGNAL)
        return cov

    @property
    def spares_cov(self) -> bool:
        """Whether to compute each variance by its own pass, to avoid storing all covariances."""
        n, m = self.mean.shape
        return n * m * m > _MANY_NUMBERS and self._form.moving is None and "cov" not in vars(self)

    def variance_of(self, loadings: Array) -> Array:
        """The variance of one linear combination of the states, from (n or 1, m) loadings.

        A NaN loading gives NaN.
        """
        variance = self._variance_along(np.nan_to_num(np.ascontiguousarray(loadings)))
        return np.where(np.isnan(loadings).any(axis=1), np.nan, variance)

    def signal_variance(self, Z: Array) -> Array:
        return self._variance_along(self._form.loadings)

    def _variance_along(self, loadings: Array) -> Array:
        variance, (_, heads, plan, _, _) = np.empty(n := len(self._y)), self._form
        forward.variances(n, heads, plan, self._steps, loadings, NOTHING, variance)
        return variance

    def moments(self) -> Moments:
        if self._form.moving is not None:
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


def forecast(system: System, y: Array, origin: int) -> Moments | None:
    """The states from `origin` on, given the data before it. None if the route does not serve."""
    # The Kalman filter is quick for one state, and needs no memory for each step of a long series.
    if (m := system.a1.size) <= 1 or y.size * m > _MANY_NUMBERS:
        return None
    (past := y.copy())[origin:] = np.nan
    if (found := smoother(system, past, may_move=False)) is None:
        return None
    cov = found.last_cov(len(y) - origin)
    return Moments(found.mean[origin:].copy(), cov, Estimate(found.loglik))


def smoother(system: System, y: Array, may_move: bool = True) -> InformationSmoother | None:
    _, _, T, R, Q, _, d, _, _, start = system
    if y.shape[1] * len(T) * len(R) * len(Q) * len(d) != 1 or len(y) < 2:
        return None
    m, loadings = start.size, system.Z[:, 0]
    effects: tuple[Array, ...] = ()
    shape = layout.PLAN_ROWS, (m + 1 + PAIR) // PAIR * PAIR
    r = layout.fill_plan(T, R, Q, d, plan := np.zeros(shape))
    if r > layout.MOST_HEADS and may_move:
        still, moving = T.copy(), np.empty(m, np.uint32)
        effects = moving[: layout.hold_still(system[:], still, moving)], T[0].copy()
        r = layout.fill_plan(still, R, Q, d, plan := np.zeros(shape))
    if not 0 < r <= layout.MOST_HEADS:
        return None
    check_memory("smoothing", times=len(y), numbers_a_step=(r + 3) * (m + 3))
    if effects:
        (loadings := np.empty((len(y), m)))[:] = system.Z[:, 0]
        layout.carry(T[0], True, effects[0], loadings)
    found = InformationSmoother(
        system, y, _Form(loadings, layout.heads_for(r, shape[1]), plan, *effects)
    )
    return found if found.is_accurate else None
