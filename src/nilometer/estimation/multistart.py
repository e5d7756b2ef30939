"""The best of several local maxima.

Searches start from the model's candidates, from the maxima of the models that it nests, from other
shapes of each part that has a variance, from random points for as long as `policy.py` asks, and
from each variance that has ended at zero.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nilometer.core.parameters import DECISIVE, Distant, Parameter, Starts
from nilometer.estimation.lags import (
    from_lower_orders,
    has_cancelling_unit_roots,
    least_starts,
    near_unit_roots,
)
from nilometer.estimation.local import local_maximum
from nilometer.estimation.objective import NO_DERIVATIVES, Derivatives, Objective, Point
from nilometer.estimation.policy import Tally, explore
from nilometer.estimation.ratio import peaks_of_ratio
from nilometer.estimation.reentry import reentries
from nilometer.estimation.scoring import scoring_maximum
from nilometer.estimation.space import Space

GRADIENT_TOLERANCE = 2e-3
# A difference in log-likelihood below this is negligible.
NEGLIGIBLE = 1e-7
# A search that has stalled this far below a known maximum is given up.
_OUT_OF_REACH = 5.0
# The same where unit roots cancel. The likelihood is then nearly flat, and slow to evaluate.
_ON_A_RIDGE = 0.5
# A start of the model that lies this far below the first maximum is passed over.
_FAR = 200.0
# Below this, a variance's coordinate counts as zero.
_ZERO = 0.1
# A random start is the best of this many.
_SCREENED = 6
# After this many rounds with no finite likelihood, the draws shrink towards the maximum.
_ATTEMPTS = 180
# The number of rounds in which they shrink.
_SHRINKING = 40
# The least number of random starts if the model cannot tell even the units of its parameters.
_UNSCALED = 24
# The expected number of further searches on a rugged likelihood.
_IF_RUGGED = 10
# With more parameters than this, a second start is searched only if the user asks for it.
_ONE_START = 500


class Searched(NamedTuple):
    objective: Objective
    point: Point
    tally: Tally

    @property
    def values(self) -> list[float]:
        """Those of all parameters."""
        return self.objective.space.values(self.point.x)


def search(
    loglik: Callable[[list[float]], float],
    parameters: Sequence[Parameter],
    starts: Starts,
    roughness: float = 0.0,
    derivatives: Derivatives = NO_DERIVATIVES,
) -> Searched:
    """The best point that local searches reach from the starts."""
    space = Space(parameters, starts.scales, starts.shares)
    least = least_starts(space)
    searches = _expected_searches(space, starts, least)
    objective = Objective(loglik, space, roughness, derivatives, searches)
    points = _ranked(objective, starts.candidates or [{}])[: starts.tries]
    points = points or _ranked(objective, starts.reserve) or _last_resort(objective, starts)
    if not points:
        raise ValueError(
            "the log-likelihood is not finite at any starting value; check that the model suits "
            "the data, or give start="
        )
    if not space.free:
        return Searched(objective, points[0], Tally())
    if len(points) > 1 and not starts.unscaled and (peaks := peaks_of_ratio(objective, points)):
        points, starts = peaks, starts._replace(most_drawn=0)
    maxima = [local_search(objective, points[0], drop=bool(starts.reserve))]
    if starts.reserve:
        points += _worth_a_search(objective, starts.reserve, maxima[0])
    # With many parameters, the later candidates serve only if the first two disagree.
    taken = len(points) if not objective.is_large else 1 if len(space.free) > _ONE_START else 2
    points, spare = points[:taken], points[taken:]
    for point in points[1:]:
        if point.loglik > maxima[0].loglik - _FAR:
            maxima.append(local_search(objective, point, maxima))
    nested = partial(_nested_maximum, objective, maxima, points[0])
    if starts.most_drawn and space.groups():
        for lower in from_lower_orders(objective, nested, starts.most_drawn):
            maxima.append(local_search(objective, lower, maxima))
        for edge in near_unit_roots(objective, max(maxima)):
            maxima.append(local_search(objective, edge, maxima))
    for x in space.of_lower_rank(max(maxima).x) if starts.most_drawn else []:
        if (start := objective.at(x)).loglik > max(maxima).loglik - DECISIVE:
            maxima.append(local_search(objective, start, maxima))
    for start in reentries(objective, nested, max(maxima), points[0]) if starts.most_drawn else []:
        maxima.append(local_search(objective, start, maxima))
    draws = _draws(objective, maxima, points[0].x)

    def further() -> Point | None:
        start = spare.pop(0) if spare else next(draws)
        return start and local_search(objective, start, maxima)

    tally = explore(
        maxima,
        further,
        most=starts.most_drawn + len(spare),
        asked=starts.tries_asked,
        rugged=starts.rugged,
        least=max(_UNSCALED * (starts.rugged and starts.unscaled), least - len(maxima)),
    )
    # The searches tolerated more rounding error, so the best value is computed again.
    best = objective.at(max(maxima).x)
    for k in space.variances:
        if abs(best.x[k]) < _ZERO and (restart := _restart_from_zero(objective, best, k)):
            found = local_search(objective, restart)
            # If the likelihood is flat, keep the interior point, which shows that the variance is
            # not identified.
            if abs(found.loglik - best.loglik) < 10 * NEGLIGIBLE and abs(found.x[k]) > _ZERO:
                between = _midway(objective, best, found)
                found = between if between.loglik > best.loglik - 10 * NEGLIGIBLE else found
            best = found if found.loglik > best.loglik - 10 * NEGLIGIBLE else best
    return Searched(objective, best, tally)


def _worth_a_search(
    objective: Objective, reserve: Sequence[dict[str, float]], maximum: Point
) -> list[Point]:
    """The reserve starts, less those that a well determined maximum makes needless."""
    if is_sure := _is_well_determined(objective, maximum):
        reserve = [given for given in reserve if type(given) is not Distant]
    if not reserve:
        return []
    first = objective.space.named(maximum.x)
    points = _ranked(objective, [first | given for given in reserve])
    return [p for p in points if not is_sure or _may_reach_another_maximum(objective, p, maximum)]


def _expected_searches(space: Space, starts: Starts, least: int) -> int:
    """Roughly how many local searches there will be, if the `least` number of starts is this."""
    is_rugged = starts.rugged or len(space.groups()) > 1
    more = min(starts.most_drawn, max(least, _IF_RUGGED * is_rugged))
    return max(min(len(starts.candidates), starts.tries) + more, starts.tries_asked)


def _last_resort(objective: Objective, starts: Starts) -> list[Point]:
    """A start, if there is one, when no candidate has a finite log-likelihood.

    A variance that is moved off zero may break a restriction. And beside a fixed lag, every guess
    for the others may be explosive. A standard deviation that has no start is zero by default.
    """
    space, rng = objective.space, np.random.default_rng(0)
    x = space.coordinates(next(iter(starts.candidates), {}))
    points = objective.screened([x])
    if not space.admits(space.values(x)) and (drawn := _drawn(objective, x, x, rng)):
        return [drawn]
    return points or objective.screened([[u or 0.5 for u in x]])


def _nested_maximum(
    objective: Objective, maxima: Sequence[Point], first: Point, held: list[int]
) -> Point | None:
    """The maximum with the coordinates `held` at zero, near enough to serve as a start."""
    found: list[Point] = []
    xs = [[0.0 if k in held else u for k, u in enumerate(p.x)] for p in (max(maxima), first)]
    starts = objective.at_each(xs)
    for start in starts:
        if start.loglik > max(starts).loglik - 10 * _FAR:
            found.append(local_search(objective, start, found, held=held))
    return max(found, default=None)


def _draws(objective: Objective, maxima: list[Point], first: list[float]) -> Iterator[Point | None]:
    """Random starts about the best of `maxima`, a list that the caller extends meanwhile."""
    rng = np.random.default_rng(0)
    while True:
        yield _drawn(objective, max(maxima).x, first, rng)


def _drawn(
    objective: Objective, centre: list[float], first: list[float], rng: np.random.Generator
) -> Point | None:
    """The best of a few random starts at which the likelihood is finite."""
    points: list[Point] = []
    for attempt in range(_ATTEMPTS + _SHRINKING):
        xs = [objective.space.drawn(centre, first, rng) for _ in range(_SCREENED - len(points))]
        if attempt >= _ATTEMPTS:  # With many lags, only draws near the centre are stationary.
            xs = (centre + np.subtract(xs, centre) * 0.85 ** (attempt - _ATTEMPTS)).tolist()
        with np.errstate(all="ignore"):
            try:
                found = objective.screened(xs)
            except (ValueError, ArithmeticError):  # A user's function may fail at such values.
                found = [_if_possible(objective, x) for x in xs]
        points += [point for point in found if point.loglik > -math.inf]
        if len(points) == _SCREENED or (points and attempt + 1 >= _ATTEMPTS):
            break
    return max(points, default=None)


def _if_possible(objective: Objective, x: list[float]) -> Point:
    try:
        return objective.at(x)
    except (ValueError, ArithmeticError):
        return Point(-math.inf, x)


def local_search(
    objective: Objective,
    point: Point,
    maxima: Sequence[Point] = (),
    drop: bool = False,
    held: Sequence[int] = (),
) -> Point:
    """By scoring where that applies, and by BFGS where it does not or has stalled."""
    start, (point, finished) = point, scoring_maximum(objective, point, maxima, held)
    if finished:
        return point
    if maxima and start.loglik < point.loglik:
        cancels = has_cancelling_unit_roots(objective.space, point.x)
        if point.loglik < max(maxima).loglik - (_ON_A_RIDGE if cancels else _OUT_OF_REACH):
            return point
    return local_maximum(objective, point, GRADIENT_TOLERANCE, maxima, drop, held)


def _ranked(objective: Objective, candidates: Sequence[dict[str, float]]) -> list[Point]:
    """The distinct candidates that have a finite log-likelihood, the best first."""
    space = objective.space
    xs = dict.fromkeys(_off_zero(space, space.coordinates(given)) for given in candidates)
    return objective.screened([*map(list, xs)])


def _restart_from_zero(objective: Objective, maximum: Point, k: int) -> Point | None:
    """A point with variance k above zero from which a search may end higher, if there is one.

    At zero the derivative in a variance's coordinate vanishes, so BFGS cannot leave it even if the
    likelihood rises with the variance. If it falls at a slowing rate instead, there may be a second
    maximum once the other parameters have adjusted.
    """
    points, rates = [], []
    for u in (_ZERO, 0.7, 1.4, 2.1, 2.8, 3.5, 4.2):
        points.append(objective.with_coordinate(maximum, k, u))
        decrease = maximum.loglik - points[-1].loglik
        rates.append(decrease / math.sinh(u) ** 2)
        if decrease > 2:
            break
    if max(points).loglik > maximum.loglik + NEGLIGIBLE:
        return max(points)
    uneven = rates[-1] > 30 * rates[0] or rates[-1] < 0.5 * max(rates)
    return points[-1] if uneven and points[-1].loglik > -math.inf else None


def _midway(objective: Objective, one: Point, other: Point) -> Point:
    """The midpoint of two points.

    Variances are averaged on their natural scale, which preserves the sum of those that can replace
    each other.
    """
    x = [(a + b) / 2 for a, b in zip(one.x, other.x, strict=True)]
    for k in objective.space.variances:
        x[k] = math.asinh(math.hypot(math.sinh(one.x[k]), math.sinh(other.x[k])) / math.sqrt(2))
    return objective.at(x)


def _off_zero(space: Space, x: list[float]) -> tuple[float, ...]:
    for k in space.variances:
        x[k] = max(x[k], _ZERO)
    return tuple(x)


def _may_reach_another_maximum(objective: Objective, point: Point, maximum: Point) -> bool:
    """Whether the start is nearly as good as the maximum, with a dip between them."""
    if point.loglik < maximum.loglik - DECISIVE:
        return False
    ends = zip(point.x, objective.space.canonical(maximum.x), strict=True)
    return objective([(a + b) / 2 for a, b in ends]) < (point.loglik + maximum.loglik) / 2


def _is_well_determined(objective: Objective, maximum: Point) -> bool:
    """Whether each variance is either zero or clearly needed.

    More starts are tried when a variance is poorly determined, since local maxima are then likely.
    """
    present = (k for k in objective.space.variances if abs(maximum.x[k]) > _ZERO)
    return all(
        objective.without_variance(maximum, k).loglik < maximum.loglik - DECISIVE for k in present
    )
