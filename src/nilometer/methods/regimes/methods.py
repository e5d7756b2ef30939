"""The two methods for regime models. They filter alike, and differ in how they find the maximum."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.limits import check_count
from nilometer.core.method import Estimate, Method, Moments, Prediction
from nilometer.core.types import Array
from nilometer.methods.regimes import prediction, switching, varying
from nilometer.methods.regimes.em import EM
from nilometer.methods.regimes.recursions import sample_backward, viterbi
from nilometer.methods.regimes.switching import Switching
from nilometer.numerics.random import generator

# The rounds of a race between starts: the share that goes on, their EM steps, and the tolerance.
_FEW_ROUNDS = (1.0, 6, 1e-2), (1 / 3, 12, 1e-2)
_ROUNDS = (1.0, 10, 1e-2), (1 / 2, 20, 3e-3), (1 / 2, 40, 1e-3), (1 / 2, 150, 3e-4)
# A smaller gain in log-likelihood is taken for the same maximum.
_BETTER = 0.05


class Probabilities(Moments):
    """The moments of a vector of indicators. Its covariance is made only when it is asked for."""

    __slots__ = ()

    @property
    def cov(self) -> Array:  # type: ignore[override]
        p = self.mean
        return p[:, :, None] * (np.eye(p.shape[1]) - p[:, None, :])


def _moments(problem: Switching, states: Array, loglik: float, **more: Any) -> Moments:
    return Probabilities(problem.by_regime(states), np.empty(0), Estimate(loglik), **more)


class ChainState(NamedTuple):
    """The probabilities of the chain's states, with a row for each of today's regimes."""

    probabilities: Array
    # The probabilities at the last time that had all its lags, from which a forecast starts.
    with_lags: Array
    loglik: float
    residual: Array

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.loglik)

    def moments(self) -> Moments:
        return Probabilities(self.probabilities.sum(axis=1)[None], np.empty(0), self.estimate)

    def draw(self, key: Any, draws: int) -> Array:
        return generator(key, "last").choice(self.with_lags.size, (draws, 1), p=self.with_lags)


class FiniteState(Method):
    """The exact filter, smoother and sampler."""

    tries: int | None
    recursive = True

    def __post_init__(self) -> None:
        if self.tries is not None:
            check_count("tries", self.tries)

    def tries_for(self, regimes: int) -> int:
        """Local maxima multiply with the regimes, so the default grows with them."""
        return self.tries or {1: 1, 2: 10}.get(regimes, 20 * (regimes - 1))

    def _switching(self, problem: Any) -> Switching:
        self._expect(problem, Switching, "a Regimes model")
        return problem

    def loglik(self, problem: Any, key: Any) -> Estimate:
        return Estimate(self.objective(problem, key))

    def objective(self, problem: Any, key: Any) -> float:
        return switching.run_filter(problem, self._switching(problem).tiles())

    def contributions(self, problem: Any, key: Any) -> Array:
        terms = np.empty(len(problem.data.values))
        switching.run_filter(problem, self._switching(problem).tiles(), terms=terms)
        return terms

    def residuals(self, problem: Any, key: Any) -> Array:
        filtered = switching.filtered_states(problem, self._switching(problem).tiles())[0]
        return switching.quantile_residuals(problem, switching.predicted_states(problem, filtered))

    def filter(self, problem: Any, key: Any) -> Moments:
        filtered, loglik = switching.filtered_states(problem, self._switching(problem).tiles())
        predicted = _moments(problem, switching.predicted_states(problem, filtered), loglik)
        return _moments(problem, filtered, loglik, predicted=predicted)

    def smooth(self, problem: Any, key: Any) -> Moments:
        return _moments(problem, *switching.smoothed_states(self._switching(problem)))

    def sample(self, problem: Any, key: Any, draws: int) -> Array:
        regimes = sample_regimes(self._switching(problem), key, draws)
        return np.eye(problem.mean.size)[regimes]

    def advance(self, problem: Any, key: Any, state: Any = None, begin: int = 0) -> ChainState:
        y, prior = self._switching(problem).data.values, problem.prior()
        with_lags, before = (state.with_lags, state.loglik) if state else (prior, 0.0)
        if state:
            prior = switching.moved(problem, state.probabilities.ravel(), begin)
        filtered, loglik = switching.filtered_from(problem, begin, prior)
        if (t := switching.last_with_lags(y, problem.ar.shape[1])) >= begin:
            with_lags = filtered[t - begin].copy()
        if len(filtered) > 1:
            prior = switching.moved(problem, filtered[-2], len(y) - 1)
        residual = switching.quantile_residuals(problem, prior[None])[0]
        now = filtered[-1].reshape(problem.mean.size, -1).copy()
        return ChainState(now, with_lags, before + loglik, residual)

    def predict(self, problem: Any, key: Any, state: Any, origin: int, level: float) -> Prediction:
        state = state or self.advance(self._switching(problem).until(origin), key)
        parts, chances = prediction.forecast(
            problem, origin, state.with_lags, level, generator(key)
        )
        return Prediction(Probabilities(chances, np.empty(0), state.estimate), *parts[:, :, None])

    def search(self, em: EM, values: Array) -> tuple[Array, str | None]:
        """The rows of parameter values from which to finish the search, best first, and any
        warning.
        """
        raise NotImplementedError


def sample_regimes(problem: Switching, key: Any, draws: int) -> Array:
    ahead = problem.tiles()
    filtered = switching.filtered_states(problem, ahead)[0]
    if problem.moves is not None:
        rng = generator(key, "regimes")
        return varying.sample_backward(problem.moves, filtered, draws, rng) // problem.group
    paths = np.empty((draws, len(filtered)), np.int64)
    sample_backward(ahead, filtered, key, 0, np.full(draws, -1), paths)
    return paths // problem.group


def likeliest_regimes(problem: Switching) -> Array:
    log_density = problem.log_density(0, problem.table("the Viterbi path"))
    # As in the filter, a value that is impossible in every regime is passed over.
    log_density[np.isinf(log_density).all(axis=1)] = 0.0
    if problem.moves is not None:
        return varying.viterbi(problem.moves, log_density, problem.prior()) // problem.group
    return viterbi(problem.tiles(), log_density, problem.prior()) // problem.group


def _ranked(values: Array, logliks: Array) -> tuple[Array, Array]:
    order = np.argsort(-logliks, kind="stable")
    order = order[logliks[order] > -np.inf]
    return values[order], logliks[order]


def _race(em: EM, values: Array, least: int = 1) -> tuple[Array, Array]:
    """Run rounds of ever more EM steps, keeping the best starts after each.

    Gives the remaining rows, best first, and their log-likelihoods.
    """
    # Where the likelihood is compiled, a search from the winner costs less than more rounds.
    first, *later = _ROUNDS if em.count > 2 else _FEW_ROUNDS[: 1 if em.batches else 2]
    values, logliks = _ranked(*em.run(values, *first[1:])[:2])
    for share, steps, tolerance in later:
        kept = max(least, math.ceil(share * len(values)))
        best, logliks = _ranked(*em.run(values[:kept], steps, tolerance)[:2])
        if not len(best):
            best, logliks = _ranked(*em.run(values[kept:], steps, tolerance)[:2])
        values = best
    return values, logliks


def improved(em: EM, values: Array, near: Callable[[Array], Array]) -> Array:
    """Run EM from starts `near` the best row of `values`, and repeat while that improves it."""
    best = em.run(values[:1], 0, 0.0)[1][0]
    for _ in range(em.count):
        found, logliks = _race(em, near(values[0]))
        if not len(found):
            break
        gain, best = logliks[0] - best, max(best, logliks[0])
        order = [found[:1], values] if gain > 0 else [values, found[:1]]
        values = np.vstack(order)
        if gain < _BETTER:
            break
    return values


@dataclass(frozen=True)
class Hamilton(FiniteState):
    """Hamilton's filter and Kim's smoother for regimes, with direct maximum likelihood.

    Parameters
    ----------
    tries : int, optional
        The number of starting values of a fit, which a few EM steps then rank.
    climbs : int, optional
        The number of the best of those from which a quasi-Newton search goes on.

    Examples
    --------
    >>> import nilometer as nm
    >>> flow = nm.datasets.load("nile")["flow"]
    >>> round(nm.Regimes(2).fit(flow, method=nm.Hamilton(tries=20)).params["regime0.mean"])
    851
    """

    tries: int | None = None
    climbs: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.climbs is not None:
            check_count("climbs", self.climbs)

    def search(self, em: EM, values: Array) -> tuple[Array, str | None]:
        return _race(em, values, self.climbs or 1)[0][: self.climbs or max(em.count - 1, 1)], None


@dataclass(frozen=True)
class BaumWelch(FiniteState):
    """The filter and smoother of `Hamilton`, with estimation by the EM algorithm.

    Parameters
    ----------
    tries : int, optional
        The number of starting values.
    iterations : int
        The largest number of EM steps from each.
    tolerance : float
        EM stops when a step gains less than this in log-likelihood.

    Examples
    --------
    >>> import nilometer as nm
    >>> flow = nm.datasets.load("nile")["flow"]
    >>> round(nm.Regimes(2).fit(flow, method=nm.BaumWelch()).params["regime0.mean"])
    851
    """

    tries: int | None = None
    iterations: int = 1000
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("iterations", self.iterations)
        if not self.tolerance >= 0:
            raise ValueError(f"tolerance must not be negative, but is {self.tolerance}")

    def search(self, em: EM, values: Array) -> tuple[Array, str | None]:
        values, logliks, settled = em.run(values, self.iterations, self.tolerance)
        trouble = None
        if not settled[logliks.argmax()]:
            trouble = (
                f"Baum–Welch had not settled after {self.iterations} iterations, so the estimates "
                "were finished by direct search"
            )
        return _ranked(values, logliks)[0][:1], trouble
