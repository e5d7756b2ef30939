"""States and forecasts with the uncertainty of the parameters: mixtures over posterior draws."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_count, check_level, check_memory
from nilometer.core.method import Estimate, Method, Moments
from nilometer.core.types import Inputs, Steps
from nilometer.methods.automatic import Automatic
from nilometer.methods.grid.lattice import TooFine
from nilometer.methods.importance.methods import SPDK
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.particle.methods import ParticleFilter
from nilometer.methods.volatility.methods import Traced, Twisted
from nilometer.numerics.random import check_seed, generator, key_from
from nilometer.numerics.threads import thread_map
from nilometer.results.forecast import Forecast, labelled_forecast, summarise
from nilometer.results.origin import Origin, count_of, in_data_units, restored
from nilometer.results.records import Band, LogLikelihood
from nilometer.results.states import Loading, States

# The importance draws per parameter draw. Few suffice, since their errors average out.
_FEW_DRAWS = 200
# The number of draws whose results are held in memory at once.
_ROUND = 16


@dataclass(frozen=True)
class Mixture:
    """A posterior, as a source of models. `method` is the one that the user named, if any."""

    posterior: Any
    verb: str
    method: Method | None

    @cached_property
    def _usual(self) -> Method:
        method = self.posterior._model._choose(self.method, self.verb)
        return Automatic(_FEW_DRAWS) if method.chooses else method

    @cached_property
    def _first_choice(self) -> Method:
        """The method to try first: the sampler's own, unless it is too imprecise for states."""
        own = self.posterior.method
        if self.method is None and isinstance(own, Twisted):
            return Traced(max(2 * own.particles, _FEW_DRAWS))
        if self.method is None and isinstance(own, ParticleFilter) and own.particles < _FEW_DRAWS:
            is_better = self._usual.chooses or isinstance(self._usual, Kalman)
            return self._usual if is_better else replace(own, particles=_FEW_DRAWS)
        serves = own.can(self.verb) and getattr(own, "draws", _FEW_DRAWS) >= _FEW_DRAWS
        serves = serves and not isinstance(own, SPDK)
        return own if self.method is None and serves and not self.posterior.screen else self._usual

    def rows(self, count: int, seed: int) -> np.ndarray:
        """Draws that are evenly spread over the chains, from a random start."""
        pool = self.posterior._draws.reshape(-1, len(self.posterior.names))
        shift = generator(key_from(seed), "rows").random()
        return pool[((np.arange(count) + shift) * (len(pool) / count)).astype(int)]

    def at(self, row: np.ndarray, work: Callable[[Any, Method], Any]) -> Any:
        """`work` for the model and the method at one draw."""
        values: dict[str, Any] = dict(zip(self.posterior.names, row.tolist(), strict=True))
        model = self.posterior._model._fixed_at(values)

        def by(method: Method) -> Any:
            own: list[Any] = [values.get(p.name, p.value) for p in method.parameters]
            return work(model, method.at(own))

        try:
            return by(self._first_choice)
        except TooFine:
            return by(self._usual)

    def loglik(self) -> LogLikelihood:
        return LogLikelihood(float(self.posterior._loglik.mean()))


def _seed(seed: int, number: int) -> int:
    return int(key_from(seed, "path", number))


def state_paths(mixture: Mixture, draws: int, seed: int) -> np.ndarray:
    data, rows = mixture.posterior._data, mixture.rows(check_count("draws", draws), seed)
    rows = generator(key_from(seed), "order").permutation(rows)

    def path(k: int) -> np.ndarray:
        own = _seed(seed, k)
        return mixture.at(rows[k], lambda m, by: m.sample_states(data, method=by, seed=own)[0])

    first = path(0)
    check_memory("sampling states", draws=draws, times=len(first), states=first.shape[1])
    return np.array([first, *thread_map(path, range(1, draws))])


class _Average:
    """The moments of an even mixture, from those of its parts: means (..., m), covs (..., m, m)."""

    def __init__(self) -> None:
        self._count = 0
        self.mean: Any = 0.0
        self._within: Any = 0.0
        self._between: Any = 0.0

    def add(self, mean: np.ndarray, cov: Any) -> None:
        self._count += 1
        gap = mean - self.mean
        self.mean = self.mean + gap / self._count
        self._between += gap[..., None] * gap[..., None, :] * (1 - 1 / self._count)
        self._within += cov

    @property
    def cov(self) -> np.ndarray:
        return (self._within + self._between) / self._count

    @property
    def error_cov(self) -> np.ndarray:
        """The Monte Carlo covariance of the mean, if the parts are independent draws."""
        return self._between / (self._count * (self._count - 1))


@dataclass(frozen=True, eq=False, repr=False)
class MixedStates(States):
    """States mixed over draws, for loadings that depend on the parameters.

    The signal and each component are then averaged separately from the states.
    """

    _bands: dict[str, _Average] = field(default_factory=dict)

    def _band_error(self, loading: Loading, name: str) -> Any:
        return self._label(np.sqrt(self._bands[name].error_cov[:, :, 0, 0]), name)

    def _band(self, loading: Loading, name: str) -> Band:
        found, error = self._bands[name], super()._band(loading, name)._se
        mean, variance = found.mean[:, :, 0], found.cov[:, :, 0, 0]
        return Band(self._label(mean, name), self._label(variance, name), error)


def _sums(layout: Any) -> dict[str, Loading]:
    return ({"signal": layout.signal} if layout.signal else {}) | (layout.components or {})


class MixingStates:
    """Gathers the moments of the state, and of its sums, under one draw after another."""

    def __init__(self) -> None:
        self.states, self._varies = _Average(), False
        self._bands: dict[str, _Average] = {}
        self._first: Any = None

    def add(self, moments: Moments, layout: Any) -> None:
        self._first = self._first or (moments.unknown, layout)
        self.states.add(moments.mean, moments.cov)
        for name, loading in _sums(layout).items():
            pairs = zip(loading, _sums(self._first[1])[name], strict=True)
            self._varies |= not all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)
            variance = loading.variance(moments.cov, moments.unknown)[:, :, None, None]
            band = self._bands.setdefault(name, _Average())
            band.add(loading.mean(moments.mean)[:, :, None], variance)

    def result(self, model: Any, loglik: LogLikelihood, data: Any) -> States:
        (unknown, layout), found = self._first, self.states
        moments = Moments(found.mean, found.cov, Estimate(loglik.value), unknown, found.error_cov)
        kind = model._traits.states
        if self._varies and kind is States:
            return MixedStates(moments, data, layout, loglik, None, self._bands)
        return kind(moments, data, layout, loglik)


def _in_rounds(work: Callable[[int], Any], count: int) -> Any:
    for first in range(0, count, _ROUND):
        yield from thread_map(work, range(first, min(first + _ROUND, count)))


def smoothed(mixture: Mixture, draws: int, seed: int) -> States:
    data, rows = mixture.posterior._data, mixture.rows(check_count("draws", draws, 2), seed)

    def smooth(k: int) -> States:
        own = _seed(seed, k)
        return mixture.at(rows[k], lambda m, by: m.smooth(data, method=by, seed=own))

    mixing, model = MixingStates(), mixture.posterior._model
    for states in _in_rounds(smooth, draws):
        mixing.add(states._moments, states._layout)
    found = mixing.result(model, mixture.loglik(), data)
    return restored(model, found)


@dataclass(frozen=True)
class _Ahead:
    """The sampler of a forecast. It shares its paths among `models` draws of the parameters."""

    mixture: Mixture
    steps: Steps
    X: Inputs
    models: int

    def parts(self, paths: int, seed: int) -> Any:
        """For each draw: its paths, the layout of their states, and the data of their steps."""
        count, data = min(paths, self.models), self.mixture.posterior._data
        rows = self.mixture.rows(count, seed)

        def part(k: int) -> Any:
            def work(model: Any, method: Method) -> Any:
                origin = Origin(model, data, method, seed)
                future, whole = origin.extended(self.steps, self.X)
                sampler, layout = origin.ahead(future, whole)
                drawn = sampler.paths((paths + k) // count, _seed(seed, k))
                return (
                    drawn,
                    layout,
                    whole.rows(whole.own(np.arange(len(whole.values)))[-count_of(self.steps) :]),
                )

            return self.mixture.at(rows[k], work)

        return _in_rounds(part, count)

    def __call__(self, draws: int, seed: int) -> np.ndarray:
        paths = np.concatenate([part[0].y for part in self.parts(draws, seed)], axis=2)
        return paths[:, :, generator(key_from(seed), "order").permutation(draws)]


def forecast(
    mixture: Mixture, steps: Steps, level: float, X: Inputs, draws: int, seed: int
) -> Forecast:
    model, count = mixture.posterior._model, count_of(steps)
    level, seed, draws = check_level(level), check_seed(seed), check_count("draws", draws, 2)
    each, series = (
        max(model._traits.forecast_draws // draws, 2),
        mixture.posterior._data.values.shape[1],
    )
    check_memory("a forecast", paths=each * draws, steps=count, series=series, copies=3)
    sampler, mixing, paths = _Ahead(mixture, steps, X, draws), MixingStates(), []
    for drawn, layout, data in sampler.parts(each * draws, seed):  # noqa: B007
        centre = drawn.states.mean(axis=2)
        errors = drawn.states - centre[:, :, None]
        mixing.add(Moments(centre, errors @ errors.mT / each, Estimate(np.nan)), layout)
        paths.append(drawn.y)
    found = summarise(np.concatenate(paths, axis=2), level)
    # Paths that share their parameters are not independent, but their means are.
    with np.errstate(over="ignore", invalid="ignore"):
        se = np.std([y.mean(axis=2) for y in paths], axis=0, ddof=1) / np.sqrt(draws)
    states = mixing.result(mixture.posterior._model, mixture.loglik(), data)
    past = mixture.posterior._data
    inner = labelled_forecast(found._replace(se=se), level, states, past, sampler)
    return in_data_units(model, inner, seed)
