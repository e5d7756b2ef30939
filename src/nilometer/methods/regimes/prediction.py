"""Simulation and forecasts of a switching autoregression.

Both work with the deviations z_t = y_t − μ[s_t], which follow the autoregression of the day. In
the intercept form z is y itself.
"""

import math
from typing import NamedTuple

import numpy as np

from nilometer.core.limits import check_memory
from nilometer.core.types import Array
from nilometer.methods.regimes.switching import Switching, last_with_lags
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine

# The number of simulated paths for the interval of a forecast with lags.
_DRAWS = 40_000
# Steps that a simulation with lags takes before its first value, to forget that they began at zero.
_BURN_IN = 1000


class _Future(NamedTuple):
    """What governs each of some time steps: y = outer[s] + z, and z = inner[s] + lags + noise."""

    moves: Array  # (steps or 1, K, K)
    inner: Array  # (steps, K)
    outer: Array  # (steps, K)


def _future(problem: Switching, times: Array) -> _Future:
    moves = problem.transition[None] if problem.moves is None else problem.moves[times]
    levels = problem.levels()[times]
    if not (problem.intercept_form and problem.ar.size):
        return _Future(moves, np.zeros_like(levels), levels)
    if np.isnan(levels).any():
        place = problem.data.place(times[np.isnan(levels).any(axis=1).argmax()])
        raise ValueError(f"the regressors are needed at {place}, since the lags carry their effect")
    return _Future(moves, levels, np.zeros_like(levels))


@routine
def _advance(
    cumulative: Array,
    inner: Array,
    ar: Array,
    variance: Array,
    uniforms: Array,
    regimes: Array,
    z: Array,
) -> None:
    """Fill `regimes` from its second column on. `z` comes in as lags, then standard normals."""
    short_loops()
    (draws, steps), (count, order) = uniforms.shape, ar.shape
    for d in range(draws):
        for t in range(steps):
            s, now = 0, min(t, len(cumulative) - 1)
            while s < count - 1 and uniforms[d, t] >= cumulative[now, regimes[d, t], s]:
                s += 1
            regimes[d, t + 1] = s
            z[d, order + t] = inner[t, s] + z[d, order + t] * math.sqrt(variance[s])
            for k in range(order):
                z[d, order + t] += ar[s, k] * z[d, order + t - k - 1]


def _continue(
    problem: Switching, future: _Future, last: Array, deviations: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """(draws, steps) values and regimes, after the `last` regimes and `deviations`, newest first.

    After regime K, which does not exist, comes the initial distribution.
    """
    (draws, order), (moves, inner, outer), steps = deviations.shape, future, len(future.inner)
    check_memory("simulating regimes", draws=draws, steps=steps, copies=5)
    regimes = np.empty((draws, steps + 1), np.int64)
    regimes[:, 0] = last
    z = np.ascontiguousarray(np.hstack([deviations[:, ::-1], rng.standard_normal((draws, steps))]))
    cumulative = np.hstack([moves, np.tile(problem.initial, (len(moves), 1, 1))]).cumsum(axis=2)
    uniforms, inner = rng.random((draws, steps)), np.ascontiguousarray(inner)
    _advance(cumulative, inner, problem.ar, problem.variance, uniforms, regimes, z)
    return outer[np.arange(steps), regimes[:, 1:]] + z[:, order:], regimes[:, 1:]


def simulate(
    problem: Switching, n: int, settle: bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    """n values and their regimes. With `settle`, the lags start in their own distribution."""
    count, order = problem.ar.shape
    future = _future(problem, np.arange(-_BURN_IN if order and settle else 0, n).clip(0))
    y, regimes = _continue(problem, future, np.array([count]), np.zeros((1, order)), rng)
    if not np.isfinite(y).all():
        raise ValueError("the simulation overflows, since the autoregression is explosive")
    return y[0, -n:], regimes[0, -n:]


def _origin(problem: Switching, end: int) -> tuple[Array, _Future]:
    """At the last time before `end` that has all its lags: the deviations of each history, and
    what governs the steps since then.
    """
    order, histories, y = problem.ar.shape[1], problem.histories.regimes, problem.data.values
    if (origin := last_with_lags(y[:end], order)) < 0:
        raise ValueError(f"a forecast needs {order} values of y in a row that are not missing")
    times = origin - np.arange(order)
    levels = problem.levels()[times, histories[:, :order]]
    deviations = y[times, 0] - (np.zeros_like(levels) if problem.intercept_form else levels)
    return deviations, _future(problem, np.arange(origin + 1, len(y)))


def continued(
    problem: Switching, end: int, states: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """(draws, steps) values and regimes from time `end` on.

    `states` are draws of the chain at the last time before `end` that has all its lags.
    """
    (deviations, future), steps = _origin(problem, end), len(problem.data.values) - end
    last = problem.histories.regimes[states, 0]
    y, regimes = _continue(problem, future, last, deviations[states], rng)
    return y[:, -steps:], regimes[:, -steps:]


def forecast(
    problem: Switching, end: int, weights: Array, level: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """From time `end` on: (4, steps) means, variances and bounds, and the regimes' probabilities.

    `weights` is the distribution of the `states` of `continued`.
    """
    deviations, future = _origin(problem, end)
    steps, tails = len(problem.data.values) - end, np.array([1 - level, 1 + level]) / 2
    mean, variance, chances = (a[-steps:] for a in _moments(problem, future, weights, deviations))
    if problem.ar.shape[1]:
        states = rng.choice(len(weights), _DRAWS, p=weights)
        bounds = np.quantile(continued(problem, end, states, rng)[0], tails, axis=0)
    else:
        bounds = _mixture_quantiles(future.outer[-steps:], problem.variance, chances, tails)
    return np.vstack([mean, variance, bounds]), chances


def _moments(
    problem: Switching, future: _Future, weights: Array, deviations: Array
) -> tuple[Array, Array, Array]:
    """Exact means, variances and probabilities, from E[x x'; regime] for x = (1, z, its lags)."""
    (count, order), (moves, inner, outer) = problem.ar.shape, future
    x = np.column_stack([np.ones(len(weights)), deviations, np.zeros(len(weights))])
    products = weights[:, None, None] * x[:, :, None] * x[:, None, :]
    products = products.reshape(count, -1, order + 2, order + 2).sum(axis=1)
    companion = np.tile(np.eye(order + 2, k=-1), (count, 1, 1))
    companion[:, 0, 0], companion[:, 1, 1 : order + 1] = 1.0, problem.ar
    found = np.empty((len(inner), count, 2, 2))
    for h in range(len(inner)):
        companion[:, 1, 0] = inner[h]
        products = companion @ np.tensordot(moves[h % len(moves)].T, products, 1) @ companion.mT
        products[:, 1, 1] += products[:, 0, 0] * problem.variance
        found[h] = products[:, :2, :2]
    chances, first, second = found[..., 0, 0], found[..., 0, 1], found[..., 1, 1]
    mean = (chances * outer + first).sum(axis=1)
    gap = outer - mean[:, None]
    return mean, (second + 2 * gap * first + gap**2 * chances).sum(axis=1), chances.copy()


def _mixture_quantiles(means: Array, variance: Array, chances: Array, tails: Array) -> Array:
    """The quantiles of a normal mixture, by bisection between those of its components."""
    from scipy.special import ndtr, ndtri

    sd = np.sqrt(variance)
    own = means + sd * ndtri(tails)[:, None, None]
    low, high = own.min(axis=2), own.max(axis=2)
    for _ in range(60):
        middle = (low + high) / 2
        below = (chances * ndtr((middle[..., None] - means) / sd)).sum(axis=2)
        short = below < tails[:, None]
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high
