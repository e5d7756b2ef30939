"""Kim's filter and the Rao–Blackwellised particle filter."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.errors import DegeneracyWarning
from nilometer.core.limits import check_count, check_memory
from nilometer.core.loadings import Loading
from nilometer.core.method import Estimate, Method, Moments, Prediction
from nilometer.core.types import Array
from nilometer.methods.linear import routes
from nilometer.methods.linear.noise import square_roots
from nilometer.methods.switching import smoothing
from nilometer.methods.switching.problem import Shown, Switched
from nilometer.methods.switching.recursions import Members, Record, run
from nilometer.numerics.random import generator, key_from

# The largest number of regime paths for a forecast's interval.
_PATHS_AHEAD = 512
_WANTED = "a model of nm.Switching"


class MixtureState(NamedTuple):
    """The members of the mixture, the loadings on what is diffuse, and the fields of `Shown`."""

    weights: Array
    regimes: Array
    members: Array
    A: Array
    loglik: float
    is_random: bool
    residual: Array
    size: int
    columns: Array

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.loglik, None if self.is_random else 0.0)

    def moments(self) -> Moments:
        shown = Shown(self.size, self.columns)
        merged = _Merged(1, self.size, len(self.A))
        for weight, regime, X in zip(self.weights, self.regimes, self.members, strict=True):
            merged.add(weight, regime[None], X[None, -1], X[None, :-1])
        return Moments(*merged.moments(shown), self.estimate, shown.unknown(self.A[None]))

    def draw(self, key: Any, draws: int) -> Array:
        rng = generator(key, "last")
        chosen = rng.choice(len(self.weights), draws, p=self.weights / self.weights.sum())
        roots, states = square_roots(self.members[:, :-1].copy()), self.members[chosen, -1]
        for column, z in zip(roots.T, rng.standard_normal((len(self.A), draws, 1)), strict=True):
            states += column.T[chosen] * z
        return Shown(self.size, self.columns).of(states, self.regimes[chosen])


class _Merged:
    """The running moments of the state at each time, given each regime."""

    def __init__(self, n: int, count: int, m: int) -> None:
        self._chances = np.zeros((n, count))
        self._mean, self._cov = np.zeros((n, count, m)), np.zeros((n, count, m, m))

    def add(self, weight: float, path: Array, mean: Array, cov: Array) -> None:
        if weight > 0:
            at = np.arange(len(path)), path
            self._chances[at] += weight
            share, error = (weight / self._chances[at])[:, None], mean - self._mean[at]
            spread = ((1 - share) * error)[:, :, None] * error[:, None]
            self._cov[at] += share[:, :, None] * (cov - self._cov[at] + spread)
            self._mean[at] += share * error

    def moments(self, shown: Shown) -> tuple[Array, Array]:
        return shown.moments(self._chances, self._mean, self._cov)


class _Pass(NamedTuple):
    """`failed` is the first row that is impossible, or −1."""

    failed: int
    members: Members
    A: Array
    record: Record


def _scores(tails: Array) -> Array:
    from scipy.special import ndtri

    below, above = np.moveaxis(tails, -1, 0)
    return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above).clip(1e-300))


class Mixing(Method):
    """What the two filters share. With no particles the members are merged by regime."""

    recursive = True

    @property
    def _particles(self) -> int:
        return 0

    def _pass(
        self, problem: Switched, key: Any, wanted: str = "", state: Any = None, begin: int = 0
    ) -> _Pass:
        self._expect(problem, Switched, _WANTED)
        y, (count, m), particles = problem.data.values, problem.a1.shape, self._particles
        if state is None:
            moments = np.concatenate([problem.P1, problem.a1[:, None]], axis=1)
            old, A = (problem.initial, np.arange(count), moments), np.eye(m)[:, problem.diffuse]
        else:
            old, A = state[:3], state.A
        n, room, size = len(y), max(particles, count, len(old[0])), len(old[0])
        rows = {name: n * (name == wanted) for name in ("tails", "moments", "pairs", "lines")}
        rows["moments"] |= rows["pairs"]
        if wanted or particles:
            check_memory("a filter of regimes", members=room * (count + 1), entries=m * (m + 1))
            check_memory("the states", times=rows["moments"], entries=(count * (m + 1)) ** 2)
            check_memory("the paths of regimes", times=rows["lines"], particles=2 * room)
        members = Members(np.zeros(room), np.zeros(room, np.int64), np.zeros((room, m + 1, m)))
        members.weights[:size], members.regimes[:size], members.moments[:size] = old
        record = Record(
            np.zeros(n),
            np.full((rows["tails"], y.shape[1], 2), np.nan),
            np.zeros((rows["moments"], count)),
            np.zeros((rows["moments"], count, m + 1, m)),
            np.zeros((rows["moments"], *A.shape)),
            np.zeros((rows["pairs"], count, count)),
            np.zeros((rows["pairs"], count, count, m + 1, m)),
            np.zeros((rows["lines"], room), np.int64),
        )
        A, key = np.array(A, order="C"), np.uint64(key or 0)
        start = problem.matrices, problem.transition, y, begin, members, size, A
        failed, size, q = run(*start, particles, key, problem.data.offset, record)
        return _Pass(failed, Members(*(a[:size] for a in members)), A[:, :q], record)

    def _checked(self, problem: Switched, *more: Any) -> _Pass:
        if (found := self._pass(problem, *more)).failed >= 0:
            raise ValueError(
                f"the value at {problem.data.place(found.failed)} is impossible in every regime, "
                "or the state has overflowed there"
            )
        return found

    def _estimate(self, record: Record) -> Estimate:
        return Estimate(float(record.terms.sum()), None if self.random else 0.0)

    def loglik(self, problem: Switched, key: Any) -> Estimate:
        found = self._pass(problem, key)
        return self._estimate(found.record) if found.failed < 0 else Estimate(-math.inf)

    def contributions(self, problem: Switched, key: Any) -> Array:
        return self._checked(problem, key).record.terms

    def residuals(self, problem: Switched, key: Any) -> Array:
        return _scores(self._checked(problem, key, "tails").record.tails)

    def _moments(self, problem: Switched, record: Record) -> Moments:
        shown, given = problem.shown, record.moments
        mean, cov = shown.moments(record.chances, given[:, :, -1], given[:, :, :-1])
        return Moments(mean, cov, self._estimate(record), shown.unknown(record.A))

    def filter(self, problem: Switched, key: Any) -> Moments:
        return self._moments(problem, self._checked(problem, key, "moments").record)

    def advance(
        self, problem: Switched, key: Any, state: Any = None, begin: int = 0
    ) -> MixtureState:
        _, members, A, record = self._checked(problem, key, "tails", state, begin)
        loglik = float(record.terms.sum()) + (state.loglik if state else 0.0)
        residual, (size, columns) = _scores(record.tails[-1]), problem.shown
        return MixtureState(*members, A.copy(), loglik, self.random, residual, size, columns)

    def predict(
        self, problem: Switched, key: Any, state: Any, origin: int, level: float
    ) -> Prediction | None:
        """Kim's forecast moments.

        Merging by regime keeps means and variances exact, but not quantiles.
        """
        self._expect(problem, Switched, _WANTED)
        if self.random or problem.is_transformed:
            return None
        state = state or self.advance(problem.rows(slice(origin)), key)
        later, ahead = problem.rows(slice(origin - 1, None)), slice(1, None)
        record = self._checked(later, key, "moments", state, 1).record
        record = Record(*(array[ahead] for array in record))
        states = self._moments(later, record)._replace(loglik=state.estimate)
        Z, H, _, _, c, _ = later.rows(ahead).matrices
        signal = problem.shown.loading([Loading(*pair) for pair in zip(c, Z, strict=True)])
        noise = (record.chances.T[:, :, None] * H.diagonal(axis1=2, axis2=3)).sum(axis=0)
        variance = signal.variance(states.cov, states.unknown) + noise
        lower, upper, median = _quantiles(later, state, [(1 - level) / 2, (1 + level) / 2, 0.5])
        lower[np.isinf(variance)], upper[np.isinf(variance)] = -np.inf, np.inf
        return Prediction(states, signal.mean(states.mean), variance, lower, upper, None, median)


@dataclass(frozen=True)
class Kim(Mixing):
    """Kim's (1994) filter and smoother, the default method of `Switching`.

    They keep one normal distribution for each regime, which is an approximation. The likelihood is
    smooth in the parameters, and usually close. `RaoBlackwell` checks it.

    Parameters
    ----------
    original : bool
        Whether to smooth exactly as Kim does, to reproduce published figures. His smoother takes
        later data to say nothing of a regime once the next one is known. That blurs breaks, and can
        diverge under a moving average. By default those data count.

    Examples
    --------
    >>> import nilometer as nm
    >>> level = nm.Model(nm.Level(), family=nm.Gaussian(1.0))
    >>> model = nm.Switching(level, {"level.variance": [0, 9]}, transition=[[0.9, 0.1]] * 2)
    >>> round(model.loglik([1.0, 2.0, 6.0], method=nm.Kim()).value, 3)
    -7.733
    """

    original: bool = field(default=False, repr=False)

    def smooth(self, problem: Switched, key: Any) -> Moments:
        record = self._checked(problem, key, "moments" if self.original else "pairs").record
        smoothing.smooth(problem, record)
        unknown = None
        if record.A[-1].any():  # What the data leave diffuse is the same along every path.
            unknown = routes.smoother(problem.by_regime()[0], problem.data).moments().unknown
        A = record.A[:0] if unknown is None else unknown
        return self._moments(problem, record._replace(A=A))


@dataclass(frozen=True)
class RaoBlackwell(Mixing):
    """The particle filter of a `Switching` model: paths of regimes, each with its Kalman filter.

    No path is kept twice (Fearnhead and Clifford, 2003), so it is exact while there are no more
    paths than particles. Beyond that its estimate of the likelihood is unbiased. It smooths and
    draws along the paths that are left at the end.

    Parameters
    ----------
    particles : int
        The most paths that are kept.

    Examples
    --------
    >>> import nilometer as nm
    >>> level = nm.Model(nm.Level(), family=nm.Gaussian(1.0))
    >>> model = nm.Switching(level, {"level.variance": [0, 9]}, transition=[[0.9, 0.1]] * 2)
    >>> round(model.loglik([1.0, 2.0, 6.0], method=nm.RaoBlackwell()).value, 3)
    -7.733
    """

    particles: int = 1000

    random = True

    def __post_init__(self) -> None:
        check_count("particles", self.particles, 2)

    @property
    def _particles(self) -> int:
        return int(self.particles)

    def _paths(self, problem: Switched, key: Any) -> tuple[Array, Array, Array, Estimate]:
        """The last particles' weights and paths, and their effective number at each time."""
        _, (weights, _, _), _, record = self._checked(problem, key, "lines")
        n, count, weights = len(record.terms), len(problem.initial), weights / weights.sum()
        paths, ess, rows = np.empty((len(weights), n), int), np.empty(n), np.arange(len(weights))
        for t in range(n - 1, -1, -1):
            ess[t] = 1 / (np.bincount(rows, weights) ** 2).sum()
            rows, paths[:, t] = np.divmod(record.lines[t, rows], count)
        # Until the particles are all in use, a single ancestor is the exact answer.
        if (merged := (ess < 1 + 1e-9) & (record.lines[:, -1] > 0)).mean() > 0.1:
            last = problem.data.place(int(np.flatnonzero(merged)[-1]))
            warnings.warn(
                f"all paths of regimes are the same up to {last}, so until then they show one "
                "draw and not its uncertainty; use more particles",
                DegeneracyWarning,
                stacklevel=2,
            )
        return weights, paths, ess, self._estimate(record)

    def smooth(self, problem: Switched, key: Any) -> Moments:
        weights, paths, ess, estimate = self._paths(problem, key)
        merged, shown = _Merged(paths.shape[1], *problem.a1.shape), problem.shown
        for weight, path in zip(weights, paths, strict=True):
            given = routes.smoother(problem.along(path), problem.data).moments()
            merged.add(weight, path, given.mean, given.cov)
        unknown = None if given.unknown is None else shown.unknown(given.unknown)
        return Moments(*merged.moments(shown), estimate, unknown, ess=ess)

    def sample(self, problem: Switched, key: Any, draws: int) -> Array:
        weights, paths, _, _ = self._paths(problem, key)
        chosen = generator(key, "paths").choice(len(weights), draws, p=weights)
        states = np.empty((draws, paths.shape[1], problem.diffuse.size))
        for k, count in zip(*np.unique(chosen, return_counts=True), strict=True):
            smoother = routes.smoother(problem.along(paths[k]), problem.data)
            states[chosen == k] = smoother.sample(key_from(key, "states", int(k)), int(count))
        return problem.shown.of(states, paths[chosen])


def _quantiles(later: Switched, state: Any, shares: list[float]) -> Array:
    """(shares, steps, series), of the mixture over the paths of regimes after the first row."""
    from scipy.special import ndtr, ndtri

    method, found, wanted = RaoBlackwell(_PATHS_AHEAD), [], np.array(shares)[:, None]
    for t in range(1, len(later.data.values)):
        step = later.rows(slice(t - 1, t + 1))
        state = method.advance(step, key_from(0, t), state, 1)
        Z, H, _, _, c, _ = (array[state.regimes, -1] for array in step.matrices)
        signal = Loading(c, Z)
        variance = signal.variance(state.members[:, :-1]) + H.diagonal(axis1=1, axis2=2)
        mean, sd = signal.mean(state.members[:, -1])[:, None], np.sqrt(variance)[:, None] + 1e-300
        # A quantile of the mixture lies among those of its members, and bisection finds it.
        each = mean + sd * ndtri(wanted)
        low, high = each.min(axis=0), each.max(axis=0)
        for _ in range(34):
            middle = (low + high) / 2
            with np.errstate(over="ignore"):
                below = np.einsum("k,kij->ij", state.weights, ndtr((middle - mean) / sd)) < wanted
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        found.append((low + high) / 2)
    return np.stack(found, axis=1)
