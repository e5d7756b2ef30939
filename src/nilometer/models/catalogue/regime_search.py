"""The search for a regime model's estimates: a race of EM runs, and then the usual search.

Each race draws its own starts, and counts as one try. With two regimes the further tries are single
searches from random starts, since a few EM steps tell little of where such a search ends. The
regressors and covariates are centred first, so that a constant added to one of them changes no
start and no step.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nilometer.core.errors import ConvergenceWarning
from nilometer.core.parameters import Starts
from nilometer.data import categories, inputs
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Maximum, maximize, with_tally
from nilometer.estimation.multistart import Searched, search
from nilometer.estimation.objective import Derivatives
from nilometer.estimation.policy import affordable, explore
from nilometer.estimation.scoring import scoring_maximum
from nilometer.methods.regimes import methods
from nilometer.methods.regimes.em import EM
from nilometer.methods.regimes.starts import draw_starts, rearranged
from nilometer.methods.regimes.switching import lagged
from nilometer.models.catalogue import regime_values
from nilometer.models.fitting import Options
from nilometer.numerics.random import generator, key_from

_SPURIOUS = "has a narrow regime of scattered values, which may lie that close by chance"
# The largest number of further races.
_MOST_RACES = 8
# The work of a search is about the product of the numbers of times, states and parameters. The
# number of single searches falls as that work nears this.
_WORK = 1.5e5
# The least number of single searches, unless their work would exceed `_WORK`.
_LEAST_SEARCHES = 64


class _Race(NamedTuple):
    """The best values that a race led to. `loglik` is −inf if they have to be set aside."""

    loglik: float
    values: np.ndarray
    em: EM
    trouble: str | None
    searched: Searched | None = None


def maximum(model: Any, data: Observations, options: Options) -> Maximum:
    """The seed helps to draw the starts, and a `start` sets its parameters in every one of them."""
    centred, back = _centred(model, data) if options.start is None else (model, None)
    best = _maximum(centred, data, options)
    if back is None or best.cov is None:
        return best
    free = [p.value is None for p in model._parameters]
    B, is_flat = back[np.ix_(free, free)], ~np.isfinite(best.cov.diagonal())
    cov = B @ np.nan_to_num(best.cov, posinf=0.0) @ B.T
    cov[(B[:, is_flat] != 0).any(axis=1)[:, None] & np.eye(len(B), dtype=bool)] = np.inf
    return best._replace(values=(back @ best.values).tolist(), cov=cov)


def _centred(model: Any, data: Observations) -> tuple[Any, np.ndarray | None]:
    """The model with inputs of mean zero, and the matrix that turns its values into the model's."""
    slots, free = model._slots, np.array([p.value is None for p in model._parameters] + [True])
    odds = slots.log_odds.reshape(-1, slots.log_odds.shape[2])
    terms = {"regressors": np.column_stack([slots.mean, slots.coefficients]), "covariates": odds}
    back, held = np.eye(free.size), {}
    for known in model._known_inputs():
        rows, held[known.label] = np.unique(terms[known.label], axis=0), known.values
        # Each set of coefficients needs a free constant of its own to take up the shift.
        if free[rows].all() and len(np.unique(rows[:, 0])) == len(rows):
            centre = np.nanmean(inputs.align(known.values, data, known.what, False), axis=0)
            held[known.label] = known.values - (centre if np.ndim(known.values) == 2 else centre[0])
            back[rows[:, :1], rows[:, 1:]] = -np.delete(
                centre, categories.dropped(known.values, True)
            )
    return (model._with_inputs(held), back[:-1, :-1]) if held else (model, None)


def _maximum(model: Any, data: Observations, options: Options) -> Maximum:
    method, seed, start = options.method, options.seed, dict(options.start or {})
    objective, rng = model._objective(data, method, seed), generator(key_from(seed), "starts")

    def climbed(how: Callable[..., Any], em: EM, rows: np.ndarray) -> Any:
        loglik = objective if em.batches is None else em.batches.traceable(objective)
        aids = Derivatives(traceable=em.batches is not None)
        return how(loglik, model._parameters, _as_starts(model, data, rows), 0.0, aids)

    def further() -> _Race:
        em, rows, trouble = _raced(model, data, method, rng, start)
        if not len(rows):
            return _Race(-np.inf, rows, em, trouble)
        found = climbed(search, em, rows)
        values = _in_order(model, np.array(found.values))
        is_sound = not (em.collapsed(values) or em.spurious(values))
        return _Race(found.point.loglik if is_sound else -np.inf, values, em, trouble, found)

    races, asked = [first := further()], options.tries
    most = 0 if start or method.tries else affordable(model.count, data.values.size)
    is_direct = first.em.batches is not None and not isinstance(method, methods.BaumWelch)
    if most and is_direct and model.count == 2 and first.searched:
        work = data.values.size * model._problem(data, first.values).size * first.values.size
        most = int(np.clip((_WORK / work) ** 1.5, 8, most))
        later, first.em.lost = partial(next, _single_searches(model, data, first, rng)), 0
        least = min(most, _LEAST_SEARCHES)
        tally = explore(races, later, most=most, asked=asked, rugged=True, least=least)
        # Few runs collapse within a short race, so take the rate of collapse from the searches.
        lost = _lost(first.em, len(races) - 1)
        races = [race._replace(trouble=race.trouble or lost) for race in races]
    else:
        least = (3 if is_direct else 1) * (model.count > 1)
        tally = explore(races, further, most=min(most, _MOST_RACES), asked=asked, least=least)
    _, values, em, trouble, _ = max(races, key=lambda race: (race.loglik, race.values.size))
    if not values.size:
        raise _collapse()
    best = climbed(maximize, em, values[None])
    collapsed, spurious = em.collapsed(values := np.array(best.values)), em.spurious(values)
    if (collapsed or spurious) and not isinstance(method, methods.BaumWelch):
        # Run EM to convergence from each start, which weeds out those that collapse.
        by_em = methods.BaumWelch(min(method.tries_for(model.count), 30))
        return _maximum(model, data, options._replace(method=by_em))
    if collapsed:
        raise _collapse()
    for doubt in filter(None, [trouble, f"the fit {_SPURIOUS}" * bool(spurious)]):
        warnings.warn(doubt, ConvergenceWarning, stacklevel=7)
    message, aside = best.convergence.message, max(race.em.set_aside[1] for race in races)
    if not spurious and (excess := aside - objective(best.values)) > 0:
        message += f"; a point higher by {excess:.2g} was set aside, since it {_SPURIOUS}"
    return with_tally(best._replace(convergence=replace(best.convergence, message=message)), tally)


def _single_searches(
    model: Any, data: Observations, first: _Race, rng: np.random.Generator
) -> Iterator[_Race]:
    """The ends of searches by scoring from random starts, which follow the race `first`."""
    objective, point, _ = first.searched  # type: ignore[misc]
    space, known = objective.space, {point.loglik: (point, first)} if first.loglik > -np.inf else {}
    problem, fixed = model._problem(data, first.values), np.array([*model.params.values()], float)
    while True:
        for row in draw_starts(problem, model._slots, fixed, 50, rng)[2:].tolist():
            start = objective.at(space.coordinates(dict(zip(model.params, row, strict=True))))
            end, is_top = scoring_maximum(objective, start, [point for point, _ in known.values()])
            if end.loglik in known:
                yield known[end.loglik][1]
                continue
            # A search may stall on its way to a variance of zero, which EM steps then reach.
            steps = 0 if is_top else 50
            rows, logliks, _ = first.em.run(np.array([space.values(end.x)]), steps, 1e-3)
            race = first._replace(loglik=logliks[0], values=_in_order(model, rows[0]))
            if is_top and race.loglik > -np.inf:
                known[end.loglik] = end, race
            yield race


def starts(model: Any, data: Observations, method: methods.FiniteState) -> Starts:
    """The winners of one race, for a sampler to start from."""
    rows = _raced(model, data, method, generator(key_from(0), "starts"), {})[1]
    if not len(rows):
        raise _collapse()
    return _as_starts(model, data, rows)


def is_degenerate(model: Any, data: Observations, values: np.ndarray) -> bool:
    """Whether a regime has collapsed on one value, or is narrow by chance."""
    free = np.array([p.value is None for p in model._parameters])
    em = EM(partial(model._problem, data), values, model._slots, free, model.initial is None)
    return bool(em.collapsed(values) or em.spurious(values))


def _raced(
    model: Any,
    data: Observations,
    method: methods.FiniteState,
    rng: np.random.Generator,
    start: dict[str, float],
) -> tuple[EM, np.ndarray, str | None]:
    """The rows of values that win a race of EM runs, best first, and any trouble with it.

    There are none if every run has collapsed.
    """
    y, free = data.values[:, 0], np.array([p.value is None for p in model._parameters])
    usable = int((~np.isnan(lagged(y, model.order)).any(axis=1)).sum())
    if usable <= free.sum():
        raise ValueError(
            f"{free.sum()} parameters cannot be estimated from {usable} usable values of y"
        )
    if np.nanmin(y) == np.nanmax(y):
        raise ValueError("regimes cannot be estimated, since y does not vary")
    start = {name: value for name, value in start.items() if model.params.get(name) is None}
    fixed = np.array(list(model.with_params(start).params.values()), float)
    tries = method.tries_for(model.count) if np.isnan(fixed).any() else 1
    pose = partial(model._problem, data)
    example = pose(np.zeros(fixed.size))
    regime_values.check_independent(example.regressors, model._names("regressors"), "regressor")
    if example.covariates is not None:
        z = example.covariates[:, 1:]
        regime_values.check_independent(z, model._names("covariates"), "covariate")
    rows = draw_starts(example, model._slots, fixed, tries, rng)
    em = EM(pose, rows[0], model._slots, free, model.initial is None)
    rows, trouble = method.search(em, rows)
    if not len(rows):
        if em.set_aside[1] == -np.inf:
            return em, rows, None
        rows = em.set_aside[0][None]
    trouble = _lost(em, tries) or trouble

    def near(best: np.ndarray) -> np.ndarray:
        number = max(3 * tries // 4, model.count * (model.count - 1))  # one for each pair
        fresh = draw_starts(example, model._slots, fixed, 2 + number, rng)[2:]
        return rearranged(best, fresh, model._slots, fixed, rng)

    if model.count > 2 and tries > 1:
        rows = methods.improved(em, rows, near)
    return em, np.array([_in_order(model, row) for row in rows]), trouble


def _lost(em: EM, tries: int) -> str | None:
    """A warning if a regime's variance went to zero from more than half of the starts."""
    if 2 * em.lost <= tries:
        return None
    return (
        f"from {em.lost} of {tries} starts a regime's variance went to zero, as where "
        "y repeats a value exactly; the fit is the best of the others"
    )


def _as_starts(model: Any, data: Observations, rows: np.ndarray) -> Starts:
    names, slots = list(model.params), model._slots
    sds = np.sqrt(rows[0, slots.variance])
    scales = {names[i]: float(sd) for i, sd in zip(slots.mean, sds, strict=True)}
    scales |= {names[i]: float(rows[0, i]) for i in slots.variance}
    problem = model._problem(data, rows[0])
    if problem.regressors is not None:
        sizes = sds[:, None] / np.sqrt(np.nanmean(problem.regressors**2, axis=0))
        scales |= {
            names[i]: size for i, size in zip(slots.coefficients.flat, sizes.flat, strict=True)
        }
    if problem.covariates is not None:
        sizes = 1 / np.sqrt(np.mean(problem.covariates**2, axis=0))
        scales |= {names[i]: sizes[at[2]] for at, i in np.ndenumerate(slots.log_odds) if i >= 0}
    candidates = [dict(zip(names, row, strict=True)) for row in rows.tolist()]
    return Starts(candidates, scales, len(rows))


def _in_order(model: Any, values: np.ndarray) -> np.ndarray:
    """The same model with its regimes renumbered, if that leaves all given values in place."""
    slots = model._slots
    keys = [*values[np.hstack([slots.ar, slots.coefficients])].T[::-1]]
    keys += [values[slots.variance], values[slots.mean]]
    order, source = np.lexsort(keys), np.arange(values.size + 1)
    for positions in slots[:4]:
        source[positions] = positions[order]
    for positions in slots[4:]:
        if ((positions < 0) != (positions[order][:, order] < 0)).any():
            return values
        source[positions] = positions[order][:, order]
    given = [p.value for p in model._parameters]
    initial = model.initial or (None,) * model.count
    if [given[i] for i in source[:-1]] != given or tuple(initial[i] for i in order) != initial:
        return values
    return values[source[:-1]]


def _collapse() -> ValueError:
    return ValueError(
        "the likelihood has no maximum: a regime's variance goes to zero on a value or pattern "
        "that y repeats exactly. Use fewer regimes or a common variance, or fix the variances"
    )
