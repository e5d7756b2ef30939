"""Starting values, default priors and the order of the regimes, for a model that switches.

The model is first fitted with no switching. Its regimes are then moved apart from that maximum, by
several distances and under several chains: lasting regimes, brief ones, single outliers, and
regimes that alternate. Further starts are drawn at random.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from nilometer import priors
from nilometer.core.parameters import REAL, Starts, variances
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Maximum, with_tally
from nilometer.estimation.policy import Tally
from nilometer.estimation.space import Space
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.regimes.switching import stationary
from nilometer.methods.switching.methods import Kim
from nilometer.models import fitting

# The probabilities of staying in the first regime, in the last, and in any between.
_STAYS = [(0.9, 0.9, 0.9), (0.98, 0.98, 0.98), (0.95, 0.5, 0.8), (0.5, 0.95, 0.8)]
_STAYS += [(0.98, 0.1, 0.9), (0.2, 0.2, 0.2)]
# The distances between the first regime and the last, in the coordinates of the search.
_DISTANCES = 0.5, 1.2, 2.5, 5.0
# A regime has collapsed if its variances are below this share of another regime's.
_COLLAPSED = 1e-9


def _unswitched(model: Any) -> Any:
    return model.model._fixed_at(dict.fromkeys(model._switches))


def _without_switching(model: Any, data: Observations) -> tuple[dict[str, float], Starts]:
    """The estimates of the model that does not switch, and its starts with more scales."""
    plain = _unswitched(model)
    own = plain._starts(data, Kalman())
    best = plain._maximum(data, fitting.Options(Kalman(), 0, None, 0))
    scales, count = dict(own.scales), np.isfinite(data.values).sum()
    unbounded = {p.name for p in plain._parameters if p.domain == REAL}
    for k, name in enumerate(best.names if best.cov is not None else ()):
        if name in unbounded and name not in scales and 0 < best.cov[k, k] < math.inf:
            # Scale the standard error to that from one observation.
            scales[name] = math.sqrt(count * best.cov[k, k])
    return dict(zip(plain.params, best.values, strict=False)), own._replace(scales=scales)


def _for_each_regime(model: Any, values: dict[str, Any]) -> dict[str, Any]:
    return {model._name(name, k): v for name, v in values.items() for k in model._regimes}


def starts(model: Any, data: Observations) -> Starts:
    if None not in model.params.values():
        return Starts([], {})
    estimates, own = _without_switching(model, data)
    scales, count = _for_each_regime(model, own.scales), len(model._regimes)
    space, found = Space(model._parameters, scales), []
    objective = model._objective(data, Kim(), 0)
    centres = [estimates, *(estimates | guess for guess in own.candidates[:1] if guess)]
    for (first, last, between), centre in product(_STAYS, centres):
        stays = [first, *[between] * (count - 2), last]
        moves = {name: (1 - stays[i]) / (count - 1) for name, (i, _) in model._moves.items()}
        # The more frequent a regime, the nearer it starts to the estimate without switching.
        places = np.linspace(0, 1, count)
        places -= places @ stationary(model._chain(list(moves.values())))
        x = space.coordinates(_for_each_regime(model, centre) | moves)
        apart = (_apart(model, space, x, d * places, sign) for d in _DISTANCES for sign in (1, -1))
        points = list(dict.fromkeys(tuple(space.values(point)) for point in apart))
        best = max(points, key=lambda values: _value(objective, list(values)))
        found.append(dict(zip(model.params, best, strict=True)))
    return Starts(found, scales, len(found), unscaled=own.unscaled, rugged=True)


def _value(objective: Callable[[list[float]], float], values: list[float]) -> float:
    with suppress(ValueError):  # The search itself reports a fault that every start has.
        return objective(values)
    return -math.inf


def _apart(model: Any, space: Space, x: list[float], shifts: Any, sign: int) -> list[float]:
    """The point x with each regime's switching parameters moved by its shift.

    `sign` multiplies the shifts of all parameters but the first.
    """
    x, positive = list(x), variances(model._parameters)
    for (j, name), k in product(enumerate(model._switches), model._regimes):
        if (own := model._name(name, k)) in space.names:
            i, shift = space.names.index(own), shifts[k] * (sign if j else 1)
            if own in positive:
                x[i] = math.asinh(max(math.sinh(abs(x[i])), 1.0) * math.exp(shift))
            else:
                x[i] += shift
    return x


def marginal_term(model: Any, data: Observations, starts: Starts) -> Any:
    """The marginal likelihood's extra term.

    It is that of the model without switching, since the diffuse states do not switch.
    """
    plain, slots = _unswitched(model), model._slots[0]
    if not plain._may_move_diffuse_states() or not starts.candidates:
        return None
    first = {n: starts.candidates[0].get(model._name(n, 0)) for n in plain.params}
    guess = {name: value for name, value in first.items() if value is not None}
    term = plain._aids(data, Kalman(), Starts([guess], {})).term
    return term and (lambda values: term([values[i] for i in slots]))


def has_collapsed(model: Any, data: Observations, values: list[float]) -> bool:
    """Whether a regime has no noise left, so that the likelihood grows without bound on ties."""
    plain, sizes = _unswitched(model), []
    for slots in model._slots:
        system = plain._problem(data, [values[i] for i in slots]).system
        sizes.append(max(system.H.max(), system.Q.max()))
    return min(sizes) < _COLLAPSED * max(sizes)


def sound_maximum(model: Any, data: Observations, options: fitting.Options) -> Maximum:
    """The best maximum or, if a regime has collapsed there, that of the model's own starts."""
    best = fitting.maximum(model, data, options)
    if options.start is None and has_collapsed(model, data, best.values):
        best = fitting.maximum(model, data, options._replace(start={}, tries=0))
    best = _in_order(model, data, options, best)
    if not has_collapsed(model, data, best.values):
        return best
    message = (
        f"{best.convergence.message}; a regime has no noise left, and fits a few values exactly, "
        "so the likelihood has no maximum: give one of its variances a value or a lower bound"
    )
    return best._replace(convergence=replace(best.convergence, message=message, doubtful=True))


def _in_order(model: Any, data: Observations, options: fitting.Options, best: Maximum) -> Maximum:
    """The maximum with its regimes in the order of the first parameter that switches."""
    values, name = dict(zip(model.params, best.values, strict=False)), model._switches[0]
    order = np.argsort([values[model._name(name, k)] for k in model._regimes], kind="stable")
    source = {
        model._name(n, k): model._name(n, old)
        for n in model._switches
        for k, old in enumerate(order)
    }
    source |= {move: f"regime{order[i]}.to{order[j]}" for move, (i, j) in model._moves.items()}
    given = model.params
    is_symmetric = model.initial is None and all(given[a] == given[b] for a, b in source.items())
    if not is_symmetric or options.start is not None or (np.diff(order) > 0).all():
        return best
    start = {name: values[source.get(name, name)] for name in best.names}
    again = fitting.maximum(model, data, options._replace(start=start, tries=0))
    return with_tally(again, Tally.of(best.convergence))


def default_priors(model: Any, data: Observations) -> dict[str, Any] | None:
    if (own := _unswitched(model)._default_priors(data)) is None:
        return None
    # A prior on a mean needs the coefficient of its own regime.
    kept = {k: v for k, v in own.items() if not (model._split and isinstance(v, priors.OnMean))}
    return _for_each_regime(model, kept)
