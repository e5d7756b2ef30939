"""Maximum likelihood under restrictions, by the general search on the parameters that stay free.

A bound on one parameter becomes part of its coordinate. Beyond a wall among several the likelihood
counts as zero, and a search that ends near a wall is repeated on it, with one more equation.

A model's own quick way to the maximum knows no restrictions, and so only supplies starts.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nilometer.core.method import Method
from nilometer.core.parameters import VARIANCE, Interval, Starts
from nilometer.core.relations import names_in
from nilometer.core.ties import Ties, Wall
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Maximum
from nilometer.estimation.space import Space
from nilometer.methods.linear.kalman import Kalman
from nilometer.models.noisy_fit import is_noisy

Values = dict[str, float]
# A maximum within this many standard errors of a linear constraint is also sought on the
# constraint.
_NEAR = 0.5
# The number of runs of a particle filter by which two maxima are compared.
_RUNS = 24
# The number of starts that are spread over a range which two bounds enclose.
_SPREAD = 5


def restricted_maximum(
    plain: Any, ties: Ties, data: Observations, given: Any, search: Callable[..., Maximum]
) -> Maximum:
    """`plain` is the model without its restrictions, `given` has the options of the fit, and
    `search` is the general search."""
    # A restriction may force the maximum far from the model's own starts, so draw random ones too.
    given = given._replace(rugged=True)
    if not (ties.follow or ties.edges or ties.walls):
        return plain._maximum(data, given)
    plain._check_names(
        start := dict(given.start or {}), plain._parameters + given.method.parameters
    )
    own, apart = [], {}
    if plain._has_own_search or (ties.groups and not ties.follow) or _needs_guide(ties, given):
        free = quiet_maximum(plain, data, given._replace(rugged=False))
        if free is not None and not ties.follow and _meets(ties, free.values):
            return free
        if free is not None:
            own, apart = [_by_name(plain, free.values)], _set_apart(plain, ties, free)
        if plain._has_own_search and given.start is None:
            own += _with_restricted_held(plain, data, given, ties, own[0] if own else {}, apart)
    whole, plain = plain, plain._fixed_at(apart) if apart else plain
    floors = {
        name: Interval(float(floor), closed=True) for name, floor in plain._floors(data).items()
    }
    if apart or floors:
        parameters = [p._replace(domain=floors.get(p.name, p.domain)) for p in plain._parameters]
        ties = Ties(parameters, ties.relations, ties.tied)
    starts = _starts_beside(plain, data, given.method, own)
    if given.start is not None:
        candidates = [candidate | start for candidate in starts.candidates or [{}]]
        starts, given = starts._replace(candidates=candidates), given._replace(start={})
    if (ties.edges or ties.walls) and is_noisy(plain, given.method):
        # A bound bends the likelihood in its coordinate, which would bias a fitted surface.
        loose = Ties(ties.parameters, [r for r in ties.relations if r.is_equation], ties.tied)
        with suppress(ValueError):
            best = _maximum(_Reduced(plain, loose, starts), data, given, search)
            if best.convergence.converged and _meets(ties, best.values):
                return best
    best = _maximum(_Reduced(plain, ties, starts), data, given, search)
    if plain._is_degenerate(data, best.values):
        best = _without_draws(plain, ties, starts, data, given, search)
    closed = [name for name in whole._closed_forms() if name in apart]
    return _with_closed_forms(whole, data, best, closed) if closed else best


def _needs_guide(ties: Ties, given: Any) -> bool:
    """Whether the unrestricted maximum is worth its cost as a start.

    A wall stops searches short. And a tie among variances can put the maximum at a shape, such as
    an undamped cycle, to which the model's own starts lead only while those variances are free.
    """
    has_shapes = any(ties.parameters[i].domain != VARIANCE for i in ties.free)
    is_hard = ties.walls or (ties.follow and has_shapes)
    return bool(is_hard) and given.start is None and type(given.method) is Kalman


def _without_draws(
    model: Any, ties: Ties, starts: Starts, data: Observations, given: Any, search: Any
) -> Maximum:
    """The best maximum of the model's own starts that is not degenerate, or else their first."""
    given, found = given._replace(tries=0, start={}), []
    for start in _Reduced(model, ties, starts)._starts(data, given.method).candidates:
        alone = _Reduced(model, ties, Starts([start], starts.scales))
        found.append(_maximum(alone, data, given, search))
    if sound := [one for one in found if not model._is_degenerate(data, one.values)]:
        loglik = model._objective(data, given.method, given.seed)
        return max(sound, key=lambda one: loglik(one.values))
    report = found[0].convergence
    message = f"{report.message}; a regime is so narrow that it may fit a few values by chance"
    return found[0]._replace(convergence=replace(report, message=message, doubtful=True))


def _starts_beside(model: Any, data: Observations, method: Method, own: list[Values]) -> Starts:
    """The model's usual starts, after those that its own search has found."""
    try:
        starts = model._starts(data, method)
    except ValueError:
        if not own:
            raise
        starts = Starts([], {name: abs(value) for name, value in own[0].items() if value})
    return starts._replace(candidates=[*own, *starts.candidates], tries=starts.tries + len(own))


def _with_closed_forms(model: Any, data: Observations, best: Maximum, closed: list[str]) -> Maximum:
    """The maximum with the closed-form estimates added, in the model's order of parameters."""
    from scipy.linalg import block_diag

    fitted, names = model._fixed_at(_by_name(model, best.values)), best.names + closed
    cov = block_diag(best.cov, fitted._covariance(data, closed))
    order = np.argsort([*map(list(model.params).index, names)])
    return best._replace(names=[names[k] for k in order], cov=cov[np.ix_(order, order)])


def quiet_maximum(model: Any, data: Observations, given: Any) -> Maximum | None:
    """The unrestricted maximum, without warnings.

    None if the fit fails, as it may without the bounds.
    """
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        return model._maximum(data, given)
    return None


def _by_name(model: Any, values: list[float]) -> Values:
    return dict(zip((p.name for p in model._parameters), values, strict=False))


def _meets(ties: Ties, values: list[float]) -> bool:
    return ties.admits(values) and all(ties.ranges[i].contains(values[i]) for i in ties.edges)


def _named(ties: Ties) -> set[str]:
    return {name for relation in ties.relations for name in names_in(relation.form)}


def _set_apart(model: Any, ties: Ties, free: Maximum) -> Values:
    """The values that a model's own fit does not search for, unless a restriction names them."""
    searched = {*free.names} - {*model._closed_forms()} | _named(ties)
    pairs = zip(ties.parameters, free.values, strict=False)
    return {p.name: value for p, value in pairs if p.value is None and p.name not in searched}


def _with_restricted_held(
    model: Any, data: Observations, given: Any, ties: Ties, near: Values, apart: Values
) -> list[Values]:
    """A start from the model's own search, in which the restricted parameters have fixed values."""
    for point in _inside(ties, Starts([near], {}), [near])[:1]:
        with suppress(ValueError):
            held = model._fixed_at(apart | {name: point[name] for name in _named(ties)})
            if (found := quiet_maximum(held, data, given)) is not None:
                return [_by_name(model, found.values)]
    return []


def _clipped(value: float, within: Interval, scale: float) -> float:
    """The value, or one a little way inside the end of the range that it has passed."""
    if within.lower < value < within.upper:
        return value
    end, way = (within.lower, 1) if value <= within.lower else (within.upper, -1)
    return end + way * min(0.05 * (within.upper - within.lower), 0.1 * abs(end) or 0.1 * scale)


def _inside(ties: Ties, starts: Starts, candidates: Any) -> list[Values]:
    """Those of the candidates that meet the restrictions once they are moved into range."""
    names, found = list(ties.position), []
    usual = starts.candidates[0] if starts.candidates else {}
    if any(p.value is None and p.name not in usual for p in ties.parameters):
        space = Space(ties.parameters, starts.scales)
        usual = space.named(space.coordinates({})) | usual
    scales = {i: starts.scales.get(names[i]) or 1.0 for i in ties.free}
    for candidate in (usual | candidate for candidate in candidates):
        values: Any = [candidate[p.name] if p.value is None else p.value for p in ties.parameters]
        for i in ties.edges:
            values[i] = _clipped(values[i], ties.ranges[i], scales[i])
        if any(wall.slack.at(values) <= 0 for wall in ties.walls):
            values = ties.within_walls(values, {i: abs(values[i]) + s for i, s in scales.items()})
        if values is not None and ties.admits(values := ties.filled(values)):
            found.append(candidate | dict(zip(names, values, strict=True)))
    return found


def _spread(ties: Ties, first: Mapping[str, float]) -> list[Values]:
    """Starts across each range between two bounds, if the first start lies outside it."""
    found = []
    for i in ties.edges:
        name, within = ties.parameters[i].name, ties.ranges[i]
        if within.upper - within.lower < math.inf and not within.contains(
            first.get(name, math.nan)
        ):
            spaced = np.geomspace if within.lower > 0 else np.linspace
            points = spaced(within.lower, within.upper, 2 * _SPREAD + 1)[1::2]
            found += [{**first, name: point} for point in points.tolist()]
    return found


def _scales(ties: Ties, starts: Starts) -> Values:
    """The typical changes, none so large that it would cross a wall or swamp a tied parameter."""
    names, scales = list(ties.position), dict(starts.scales)
    limits = [(starts.scales.get(names[j], 0.0), tied.terms) for j, tied in ties.follow.items()]
    limits += [(wall.slack.constant / 10, wall.slack.terms) for wall in ties.walls]
    for limit, terms in limits:
        for i, weight in terms if limit > 0 else ():
            if ties.ranges[i].closed and names[i] in scales:
                scales[names[i]] = min(scales[names[i]], limit / abs(weight))
    return scales


def _leaves_only_a_scale(ties: Ties) -> bool:
    """Whether the only parameters are variances in fixed ratios. Their scale has one maximum."""
    if len(ties.free) > 1 or ties.edges or any(tied.constant for tied in ties.follow.values()):
        return False
    is_plain = all(p.domain is VARIANCE and not p.value for p in ties.parameters)
    return is_plain and not any(ties.determined.values())


def _drawn(ties: Ties, starts: Starts) -> list[Values]:
    """Random starts, for restrictions that none of the model's own starts can be made to meet."""
    space, rng = Space(ties.reduced(), starts.scales), np.random.default_rng(0)
    centre = space.coordinates({})
    points = (ties.filled(space.values(space.drawn(centre, centre, rng))) for _ in range(2000))
    found = [dict(zip(ties.position, v, strict=True)) for v in points if ties.admits(v)]
    if not found:
        texts = ", ".join(dict.fromkeys(repr(relation.texts[0]) for relation in ties.relations))
        regions = " and ".join(dict.fromkeys(str(joint) for joint, _ in ties.groups))
        raise ValueError(
            f"no values were found that meet {texts} and lie in {regions or 'their ranges'}; if "
            "there are any, give them as start="
        )
    return found[:_SPREAD]


class _Reduced:
    """What the general search sees of a restricted model. Lists of values keep their length."""

    def __init__(self, model: Any, ties: Ties, starts: Starts) -> None:
        self.model, self.ties, self.starts = model, ties, starts
        self._parameters, self._check_names = ties.reduced(), model._check_names

    @property
    def _noise(self) -> Any:
        return self.model._noise

    def _problem(self, data: Observations, values: list[float]) -> Any:
        return self.model._problem(data, self.ties.filled(values))

    def _objective(
        self, data: Observations, method: Method, seed: int
    ) -> Callable[[list[float]], float]:
        loglik, ties = self.model._objective(data, method, seed), self.ties
        return lambda values: (
            loglik(whole) if ties.admits(whole := ties.filled(values)) else -math.inf
        )

    def _aids(self, data: Observations, method: Method, starts: Starts) -> Any:
        aids, ties = self.model._aids(data, method, starts), self.ties
        score, compiled, term = aids.derivatives.score, aids.derivatives.compiled, aids.term
        free = [i for i, p in enumerate(ties.parameters) if p.value is None]
        slopes = ties.slopes(free) if score else None

        def chained(values: list[float]) -> np.ndarray | None:
            found = score(whole) if ties.admits(whole := ties.filled(values)) else None
            return None if found is None else found @ slopes

        compiled = compiled and partial(compiled, ties=ties)
        return aids._replace(
            derivatives=aids.derivatives._replace(score=score and chained, compiled=compiled),
            term=term and (lambda values: term(ties.filled(values))),
        )

    def _starts(self, data: Observations, method: Method) -> Starts:
        ties, starts = self.ties, self.starts._replace(scales=_scales(self.ties, self.starts))
        candidates = list(starts.candidates or [{}])
        if _leaves_only_a_scale(ties):
            candidates, starts = candidates[:1], starts._replace(reserve=())
        spread, found, reserve = (
            _inside(ties, starts, some) if some else []
            for some in (_spread(ties, candidates[0]), candidates, starts.reserve)
        )
        # A share of a stationary variance is a function of values that are no longer at hand.
        has_shares = all(ties.parameters[i].domain == VARIANCE for i in ties.follow)
        shares = [(i, f) for i, f in starts.shares if has_shares and i not in ties.edges]
        return starts._replace(
            candidates=found + spread or reserve or _drawn(ties, starts),
            reserve=reserve,
            tries=starts.tries + len(spread) if found else _SPREAD,
            shares=shares,
            unbounded=starts.unbounded
            and not (ties.edges or any(f[0] for f in ties.follow.values())),
        )


def _maximum(
    reduced: _Reduced, data: Observations, given: Any, search: Callable[..., Maximum]
) -> Maximum:
    ties, best = reduced.ties, search(reduced, data, given)
    if ties.edges:
        best = _on_edges(best, ties, reduced._objective(data, given.method, given.seed))
    best = best._replace(values=ties.filled(best.values))
    # A search by independent runs of a particle filter stops short of a bound too.
    by_runs = best.convergence.mcse is not None
    walls, reach = (ties.walls + ties.bounds, 2 * _NEAR) if by_runs else (ties.walls, _NEAR)
    if not (near := [w for w in walls if w.closed and _is_near(best, ties, w, reach)]):
        return best
    term = reduced._aids(data, given.method, reduced._starts(data, given.method)).term
    seeds = range(given.seed, given.seed + _RUNS) if by_runs else [given.seed]
    runs = [reduced.model._objective(data, given.method, seed) for seed in seeds]
    starts = reduced.starts._replace(
        candidates=[_by_name(reduced.model, best.values), *reduced.starts.candidates]
    )
    found = [best]
    for wall in near:
        with suppress(ValueError):  # The constraints may leave no feasible point on this one.
            relations = [*ties.relations, wall.relation._replace(is_equation=True)]
            face = Ties(ties.parameters, relations, ties.tied)
            on_wall = _maximum(_Reduced(reduced.model, face, starts), data, given, search)
            found.append(_lifted(on_wall, face, ties, best))
    table = np.array([[run(maximum.values) for run in runs] for maximum in found])
    heights = table.mean(axis=1) + [term(m.values) if term else 0.0 for m in found]
    # Prefer a maximum on a constraint unless the interior point is clearly higher.
    heights[0] -= 1e-6 + (np.nan_to_num(table[0].std()) * math.sqrt(2 / _RUNS) if by_runs else 0)
    return found[int(heights.argmax())]


def _on_edges(best: Maximum, ties: Ties, loglik: Callable[[list[float]], float]) -> Maximum:
    """Set each estimate that has converged to a restriction's bound exactly to that bound."""
    values = best.values
    for i, ends in ties.edges.items():
        if ends and ties.parameters[i].name in best.convergence.boundary:
            moved = [*values[:i], min(ends, key=lambda e: abs(e - values[i])), *values[i + 1 :]]
            values = (
                moved if moved == values or abs(loglik(moved) - loglik(values)) < 1e-4 else values
            )
    return best._replace(values=values)


def _is_near(best: Maximum, ties: Ties, wall: Wall, reach: float) -> bool:
    if best.cov is None or not best.convergence.converged:
        return True
    sd = dict(zip(ties.free, np.sqrt(best.cov.diagonal()).tolist(), strict=False))
    return wall.slack.at(best.values) <= reach * sum(abs(w) * sd[i] for i, w in wall.slack.terms)


def _lifted(best: Maximum, face: Ties, ties: Ties, inside: Maximum) -> Maximum:
    """A maximum on a wall, with an estimate of each parameter that is free off the wall.

    A parameter that the wall fixes keeps the error that it had at the maximum `inside`.
    """
    count, names = len(face.free), [ties.parameters[i].name for i in ties.free]
    cov: Any = best.cov
    lifted = np.zeros((len(names) + len(cov) - count,) * 2)
    lifted[: len(names), : len(names)] = face.covariance(ties.free, cov[:count, :count])
    lifted[len(names) :, len(names) :] = cov[count:, count:]
    for k in (k for k, name in enumerate(names) if name in face.determined):
        lifted[k, k] = math.nan if inside.cov is None else inside.cov[k, k]
    if (mcse := best.convergence.mcse) is not None:
        squares = np.diag([mcse[name] ** 2 for name in best.names[:count]])
        errors = np.sqrt(face.covariance(ties.free, squares).diagonal()).tolist()
        mcse = mcse | dict(zip(names, errors, strict=True))
    held = tuple(name for name in names if name not in best.names)
    wall = " and ".join(map(repr, dict.fromkeys(face.relations[-1].texts)))
    report = replace(
        best.convergence,
        mcse=mcse,
        boundary=best.convergence.boundary + held,
        message=f"{best.convergence.message}; {', '.join(held)} is on a bound set by {wall}",
    )
    return Maximum(best.values, names + best.names[count:], lifted, report)
