"""A factor model's estimates: standardise, start, search, rotate, and restore the units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nilometer.core.types import Array
from nilometer.estimation.factors.rotation import anchors_of, rotated
from nilometer.estimation.factors.search import FLOOR, Found, Objective, maximise
from nilometer.estimation.factors.start import principal_start, weightings
from nilometer.estimation.policy import Tally, affordable, explore
from nilometer.methods.factors.lagged import equations_for
from nilometer.methods.factors.method import FactorEM
from nilometer.methods.factors.problem import Block, Factors, Values

# The largest number of further starts, if the first ones disagree.
_MOST_DRAWN = 4
# With few series, principal components often lead to a lower maximum, so starts are always drawn.
_FEW_SERIES = 12
# The number of those starts, which falls once the data have more than 1,500 values.
_DRAWN_FOR_FEW = 10


class Estimates(NamedTuple):
    """`free` leaves out what the rotation fixes.

    `vanished` marks the series whose error has gone, and `exact` those among them for which the
    likelihood grows without bound as it goes.
    """

    problem: Factors
    free: Values
    vanished: Array
    exact: Array
    remaining: float
    evaluations: int
    tally: Tally


def standardised(problem: Factors) -> tuple[Array, Array]:
    """The data about the model's means over their standard deviations, and those deviations."""
    units = np.nanstd(problem.data.values, axis=0, ddof=1)
    return problem.centred / units, units


def estimate(
    problem: Factors,
    blocks: Sequence[Block],
    start: Values,
    method: FactorEM,
    asked: int,
    rng: np.random.Generator,
) -> Estimates:
    """Estimate what is NaN in the problem. `start` is NaN where it gives no starting value.

    `asked` is the user's least number of starts.
    """
    mean = np.where(np.isnan(problem.mean), np.nanmean(problem.data.values, axis=0), problem.mean)
    x, units = standardised(problem := problem._replace(mean=mean))
    given, serial = (
        problem.values.rescaled(1 / units),
        abs(problem.values.own_lags).sum(axis=1) != 0,
    )
    free = given.unpacked(np.isnan(given.packed()))
    equations = equations_for(x, problem.quarterly, given, serial)
    maxima: list[Found] = []
    x = x[np.isfinite(x).any(axis=1).argmax() :]  # Empty first rows must not change the starts.
    weights, is_open = weightings(x, serial, rng), bool(np.isnan(start.loadings).any())

    def further() -> Found:
        # The principal components may be the factors at any of the lags that the series load on.
        lead = len(maxima) % (given.loading_lags + 1)
        first = principal_start(x, problem.quarterly, blocks, given, next(weights), lead)
        objective = Objective(
            equations, _start(first, blocks, given, start.rescaled(1 / units)), free
        )
        rival = max((found.posterior.loglik for found in maxima), default=-np.inf)
        return maximise(objective, method.iterations, method.tolerance, rival)

    maxima.extend(further() for _ in range(method.tries if is_open else 1))
    is_small = x.shape[1] <= _FEW_SERIES and method.tries > 1
    least = is_small * min(_DRAWN_FOR_FEW, affordable(1, 4 * x.size))
    most = is_open * max(least, min(_MOST_DRAWN, affordable(1, x.size)))
    tally = explore(maxima, further, most=most, asked=asked * is_open, least=least)
    posterior, remaining, _ = max(maxima, key=lambda found: found.posterior.loglik)
    evaluations = sum(found.evaluations for found in maxima)
    values = posterior.values
    vanished = free.variance & (values.variance < 2 * FLOOR)
    # An exact fit gains ½ for each observation as the log of its variance falls by one.
    exact = vanished & (posterior.score.variance * values.variance < -0.05 * np.isfinite(x).sum(0))
    for block in blocks:
        if _is_free(block, given):
            values = _identified(values, block, free)
    packed = values.rescaled(units).packed()
    values = values.unpacked(np.where(np.isnan(given.packed()), packed, problem.values.packed()))
    return Estimates(
        problem._replace(values=values), free, vanished, exact, remaining, evaluations, tally
    )


def _start(values: Values, blocks: Sequence[Block], given: Values, start: Values) -> Values:
    """`values`, rotated to agree with the fixed and starting values, and then set to those."""
    known = np.where(np.isnan(given.packed()), start.packed(), given.packed())
    for block in blocks:
        shocks = given.unpacked(known).shocks[np.ix_(block.factors, block.factors)]
        zeros = (given.loadings[np.ix_(block.series, block.factors)] == 0).sum(axis=1)
        anchors = block.series[np.argsort(-zeros, kind="stable")[: block.factors.size]]
        shocks = np.eye(len(shocks)) if np.isnan(shocks).any() else shocks
        values = rotated(values, block, anchors, shocks)
        # A factor takes the sign that agrees with the loadings that are given.
        agreement = np.nansum(given.unpacked(known).loadings * values.loadings, axis=0)
        if (agreement[block.factors] < 0).all():
            values.loadings[:, block.columns(len(given.shocks), given.loading_lags + 1)] *= -1
    return values.unpacked(np.where(np.isnan(known), values.packed(), known))


def _is_free(block: Block, given: Values) -> bool:
    """Whether no value that is given bears on the block's scale or rotation."""
    own, lags = block.factors, block.lags(len(given.shocks))
    loadings, transition = (
        given.loadings[
            np.ix_(block.series, block.columns(len(given.shocks), given.loading_lags + 1))
        ],
        given.transition[np.ix_(own, lags)],
    )
    if own.size == 1:  # One factor has only a scale, which zero loadings and lags do not fix.
        loadings, transition = loadings[loadings != 0], transition[:0]
    return all(np.isnan(a).all() for a in (loadings, transition, given.shocks[np.ix_(own, own)]))


def _identified(values: Values, block: Block, free: Values) -> Values:
    """The values in the conventional rotation. What that fixes is taken out of `free`."""
    anchors, (rows, columns) = anchors_of(values, block), np.triu_indices(block.factors.size, 1)
    values = rotated(values, block, anchors, np.eye(block.factors.size))
    zeros = anchors[rows], block.factors[columns]
    values.loadings[zeros], free.loadings[zeros] = 0.0, False
    free.shocks[np.ix_(block.factors, block.factors)] = False
    return values
