"""The gamma–beta filter of the local scale model (Shephard, 1994).

    y_t | θ_t ~ N(μ, 1/θ_t),    θ_t = θ_{t−1} η_t / c_t,    η_t ~ Beta(ω a_{t−1}, (1 − ω) a_{t−1})

Given the data so far θ_t is Gamma(a_t, rate b_t), where a_t = ω a_{t−1} + ½ and
b_t = c_t b_{t−1} + ½ (y_t − μ)². With log c_t = E log η_t, log θ is a random walk. A missing value
stops the clock: θ does not move.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaln, digamma, ndtri, stdtr

from nilometer.core.method import Estimate, Method, Moments
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.numerics.compile import routine
from nilometer.numerics.random import generator

_STRETCH = 1 << 14
# The number of simulated paths for the smoother's quantiles.
_DRAWS = 2000
_DIFFUSE = "y has no value that differs from the mean; give an initial_variance"


class Scale(NamedTuple):
    """The problem that `GammaBeta` solves. With no `initial_variance` the start is diffuse."""

    data: Observations
    discount: float
    mean: float
    initial_variance: float | None

    def start(self) -> tuple[float, float]:
        """a and b before the first value. A proper start has a at its steady state, ½ / (1 − ω)."""
        if self.initial_variance is None:
            return 0.0, 0.0
        shape = 0.5 / (1 - self.discount)
        return shape, shape * self.initial_variance


class Gammas(NamedTuple):
    """θ at each time, before and after its value is seen. A diffuse θ has shape zero."""

    errors: Array
    prior_shape: Array
    prior_rate: Array
    shape: Array
    rate: Array
    decay: Array

    def counted(self) -> Array:
        return (self.prior_shape > 0) & ~np.isnan(self.errors)

    def terms(self) -> Array:
        """The log of each value's Student t predictive density."""
        a, b = self.prior_shape, self.prior_rate
        with np.errstate(all="ignore"):
            terms = -betaln(a, 0.5) - np.log(2 * b) / 2 - (a + 0.5) * np.log(self.rate / b)
        return np.where(self.counted(), np.where(np.isnan(terms), -np.inf, terms), 0.0)

    def residuals(self) -> Array:
        """The normal quantile of each value's place in that distribution."""
        with np.errstate(all="ignore"):
            t = self.errors * np.sqrt(self.prior_shape / self.prior_rate)
        return -np.sign(t) * ndtri(stdtr(2 * self.prior_shape, -abs(t)))


class Smoothed(Moments):
    """Smoothed moments, with the `steps` of the backward recursion that they come from."""

    steps: tuple[Array, Array, Array]

    def sample_quantiles(self, levels: list[float], rng: np.random.Generator) -> Array:
        """(levels, n, 1). θ is a sum of unlike gammas, whose quantiles have no closed form."""
        factors, shapes, rates = self.steps
        theta, found = np.zeros(_DRAWS), []
        for first in range(0, len(rates), 256):
            rows = slice(first, first + 256)
            block = rng.standard_gamma(np.repeat(shapes[rows, None], _DRAWS, 1)) / rates[rows, None]
            for factor, row in zip(factors[rows], block, strict=True):
                row += factor * theta
                theta = row
            found.append(np.quantile(block, levels, axis=1))
        return np.hstack(found)[:, ::-1, None]


@routine
def _accumulate(start: float, factors: Array, x: Array) -> None:
    """x_t += factor_t x_{t−1}, from `start`."""
    for t in range(x.size):
        start = x[t] = x[t] + factors[t] * start


def _accumulated(start: float, factors: Array, x: Array) -> Array:
    x = x.copy()
    _accumulate(start, factors.copy(), x)
    return x


def _decay(shape: Any, discount: Any) -> Any:
    return np.exp(digamma(discount * shape) - digamma(shape))


class GammaState(NamedTuple):
    """θ is Gamma(shape, rate), or diffuse while the shape is zero."""

    shape: float
    rate: float
    loglik: float
    residual: Array

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.loglik)

    def moments(self) -> Moments:
        mean, variance = _gamma_moments(np.full((1, 1), self.shape), np.full((1, 1), self.rate))
        return Moments(mean, variance[None], self.estimate)

    def draw(self, key: Any, draws: int) -> Array:
        """θ, and beside it the shape, on which its next move depends."""
        if self.shape == 0:
            raise ValueError(_DIFFUSE)
        theta = generator(key).gamma(self.shape, 1 / self.rate, draws)
        return np.column_stack([theta, np.full(draws, self.shape)])


def _run(
    problem: Scale, length: int, state: GammaState | None = None, begin: int = 0
) -> Iterator[Gammas]:
    y, (a, b) = problem.data.values[:, 0], state[:2] if state else problem.start()
    for first in range(begin, len(y), length):
        errors = y[first : first + length] - problem.mean
        seen = ~np.isnan(errors)
        if a == 0:
            # A value equal to the mean cannot end a diffuse start.
            seen &= np.logical_or.accumulate(seen & (errors != 0))
        discounts = np.where(seen, problem.discount, 1.0)
        shape = _accumulated(a, discounts, 0.5 * seen)
        before = np.append(a, shape[:-1])
        decay = _decay(np.where(before > 0, before, 1.0), discounts)
        rate = _accumulated(b, decay, np.where(seen, 0.5 * errors**2, 0.0))
        yield Gammas(
            errors, discounts * before, decay * np.append(b, rate[:-1]), shape, rate, decay
        )
        a, b = shape[-1], rate[-1]


def gammas(problem: Scale) -> Gammas:
    return next(_run(problem, len(problem.data.values)))


def _backward(found: Gammas) -> tuple[Array, Array, Array]:
    """Given all the data θ_t = factor_t θ_{t+1} + Gamma(shape_t, rate_t). Last time first."""
    if found.shape[-1] == 0:
        raise ValueError(_DIFFUSE)
    shapes = found.shape - np.append(found.prior_shape[1:], 0.0)
    rates = np.where(found.shape > 0, found.rate, 1.0)
    return np.append(found.decay[1:], 0.0)[::-1], shapes[::-1], rates[::-1]


def _moments(mean: Array, variance: Array, found: Gammas, **more: Any) -> Moments:
    return Moments(
        mean[:, None], variance[:, None, None], Estimate(float(found.terms().sum())), **more
    )


def _gamma_moments(shape: Array, rate: Array) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        return shape / rate, np.where(shape > 0, shape / rate**2, np.inf)


def continue_paths(
    problem: Scale, shape: float, precision: Array, steps: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """(draws, steps) values and precisions that follow on `precision`, whose filter has `shape`."""
    discount, size = problem.discount, (len(precision), steps)
    limit = 0.5 / (1 - discount)
    shapes = limit + (shape - limit) * discount ** np.arange(steps)
    shocks = rng.beta(discount * shapes, (1 - discount) * shapes, size) / _decay(shapes, discount)
    paths = precision[:, None] * shocks.cumprod(axis=1)
    return problem.mean + rng.standard_normal(size) / np.sqrt(paths), paths


@dataclass(frozen=True)
class GammaBeta(Method):
    """The exact filter, smoother and sampler of a `LocalScale` model.

    Examples
    --------
    >>> import nilometer as nm
    >>> round(nm.LocalScale(0.9).loglik([1.0, -2.0, 0.5], method=nm.GammaBeta()).value, 3)
    -4.386
    """

    recursive = True

    def _scale(self, problem: Any) -> Scale:
        self._expect(problem, Scale, "a LocalScale model")
        return problem

    def loglik(self, problem: Any, key: Any) -> Estimate:
        parts = _run(self._scale(problem), _STRETCH)
        return Estimate(float(sum(part.terms().sum() for part in parts)))

    def contributions(self, problem: Any, key: Any) -> Array:
        return gammas(self._scale(problem)).terms()

    def residuals(self, problem: Any, key: Any) -> Array:
        return gammas(self._scale(problem)).residuals()[:, None]

    def filter(self, problem: Any, key: Any) -> Moments:
        found = gammas(self._scale(problem))
        predicted = _moments(*_gamma_moments(found.prior_shape, found.prior_rate), found)
        return _moments(*_gamma_moments(found.shape, found.rate), found, predicted=predicted)

    def smooth(self, problem: Any, key: Any) -> Moments:
        found = gammas(self._scale(problem))
        factors, shapes, rates = _backward(found)
        mean = _accumulated(0.0, factors, shapes / rates)
        variance = _accumulated(0.0, factors**2, shapes / rates**2)
        smoothed = Smoothed(*_moments(mean[::-1], variance[::-1], found))
        smoothed.steps = factors, shapes, rates
        return smoothed

    def sample(self, problem: Any, key: Any, draws: int) -> Array:
        factors, shapes, rates = _backward(gammas(self._scale(problem)))
        paths, factors = (
            generator(key).gamma(shapes, 1 / rates, (draws, len(rates))),
            factors.copy(),
        )
        for path in paths:
            _accumulate(0.0, factors, path)
        return paths[:, ::-1, None].copy()

    def advance(self, problem: Any, key: Any, state: Any = None, begin: int = 0) -> GammaState:
        loglik = state.loglik if state else 0.0
        for part in _run(self._scale(problem), _STRETCH, state, begin):
            loglik += float(part.terms().sum())
        last = Gammas(*(field[-1:] for field in part))
        return GammaState(last.shape.item(), last.rate.item(), loglik, last.residuals())
