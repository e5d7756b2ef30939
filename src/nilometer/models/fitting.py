"""From a model and data to a fit: the model's starts and aids go into the one search."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from nilometer.core.limits import check_count
from nilometer.core.method import Method
from nilometer.core.parameters import Starts
from nilometer.core.types import Params
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Maximum
from nilometer.estimation.multistart import search
from nilometer.estimation.objective import NO_DERIVATIVES, Derivatives
from nilometer.estimation.policy import affordable
from nilometer.estimation.units import in_any_units
from nilometer.methods.linear.kalman import Kalman
from nilometer.models import noisy_fit
from nilometer.models.marginal import plus
from nilometer.models.restricted_fit import restricted_maximum
from nilometer.results.fit import Fit

# With more free parameters than this, random starts cost much and seldom find a higher maximum.
_MOST_FOR_DRAWS = 20


class Options(NamedTuple):
    """The arguments of `fit`. `tries` is zero if the user asked for no number of starts.

    `rugged` asks for random starts beside the model's own.
    """

    method: Any
    seed: int
    start: Params
    tries: int
    rugged: bool = False


def options(method: Method | None, seed: int, start: Params, tries: int | None) -> Options:
    return Options(method, seed, start, 0 if tries is None else check_count("tries", tries))


class Aids(NamedTuple):
    """What a model gives a search: a method, derivatives, and a term to add to the likelihood."""

    method: Method
    derivatives: Derivatives = NO_DERIVATIVES
    term: Callable[[list[float]], float] | None = None


def fit(model: Any, data: Observations, given: Options) -> Fit:
    own, model = model, (model._apart[1] if model._restrictions else model)._stand_in(data)
    method = model._choose(given.method, "fit")
    searched, parameters = model._choose(method, "search"), model._parameters + method.parameters
    if searched is method and any(p.value is None for p in parameters):
        searched = method = noisy_fit.for_search(own, data, method)
    given = given._replace(method=searched)
    if own._restrictions:
        best = restricted_maximum(model, own._apart[0], data, given, maximum)
    else:
        best = model._maximum(data, given)
    values = {p.name: value for p, value in zip(parameters, best.values, strict=True)}
    fitted, method = own._fixed_at(values), method.at(best.values[len(model._parameters) :])
    if type(method) is Kalman:  # The model that was searched has its matrices laid out already.
        loglik = model.loglik(data, params=values)
    else:
        loglik = fitted.loglik(data, method=method, seed=given.seed)
    estimates, method = {name: values[name] for name in best.names}, loglik.method or method
    return Fit(fitted, method, given.seed, loglik, best.convergence, data, estimates, best.cov)


def starts_for(model: Any, data: Observations, given: Options) -> Starts:
    """The model's starts with the user's own, and the number of others that may be drawn."""
    method, parameters = given.method, model._parameters + given.method.parameters
    starts = method.starts(model._starts(data, method))
    if given.start is not None:
        model._check_names(own := dict(given.start), parameters)
        candidates = [candidate | own for candidate in starts.candidates or [{}]]
        starts = starts._replace(candidates=candidates, reserve=())
    # No starts are drawn beside the user's own, or where each search is costly.
    if given.start is not None or method.random or method.pilot() is not None or starts.piloted:
        return starts._replace(tries_asked=given.tries, rugged=False)
    free = [p.value for p in parameters].count(None)
    rugged = starts.rugged or (given.rugged and 1 < free <= _MOST_FOR_DRAWS)
    most = affordable(free, data.values.size)
    return starts._replace(tries_asked=given.tries, rugged=rugged, most_drawn=most)


def maximum(model: Any, data: Observations, given: Options) -> Maximum:
    method, seed, starts = given.method, given.seed, starts_for(model, data, given)
    if method.chooses:
        from nilometer.models.automatic_fit import automatic_maximum

        return automatic_maximum(model, data, method, seed, starts)
    if noisy_fit.is_noisy(model, method):
        return noisy_fit.noisy_maximum(model, data, method, seed, starts)
    parameters, aids = model._parameters + method.parameters, model._aids(data, method, starts)
    if given.start is None and (pilot := method.pilot()) is not None:
        objective = plus(model._objective(data, pilot, seed), aids.term)
        with suppress(ValueError):  # If the pilot fails, the method asked for reports the cause.
            found = search(objective, parameters, starts, pilot.roughness)
            values = dict(zip((p.name for p in parameters), found.values, strict=True))
            starts = starts._replace(candidates=[values], reserve=())
    objective = plus(model._objective(data, aids.method, seed), aids.term)
    derivatives = aids.derivatives if aids.term is None else NO_DERIVATIVES
    return in_any_units(objective, parameters, starts, method.roughness, derivatives)
