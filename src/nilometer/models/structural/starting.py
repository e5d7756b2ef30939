"""Starting values for a sum of components. They are drawn from the data, so units do not matter.

The likelihood of a structural model has several local maxima, which differ in the component that
explains most of the variation. So each variance in turn is made large, or small. Each such pattern
is combined with each component's own guesses, scaled to the data, and scored by one pass of the
Kalman filter.

A cycle or an autoregression adds a local maximum wherever it can explain a little of the residuals.
So the model is also fitted without it, and it is added back with a small variance at each guess.

Shocks that offset each other are larger than the data suggest, and the components then take other
shapes than they do when they are independent. So a correlation has starts of its own.
"""

import math
from typing import Any

from nilometer.components.base import Effect
from nilometer.core.parameters import DECISIVE, Distant, Starts
from nilometer.data.observations import Observations
from nilometer.estimation.units import has_units
from nilometer.models.structural.candidates import SHAPES, Candidates, Values, by_loglik

# The share of a variance that is not the dominant one, by how often its disturbance is summed.
_MINOR = (0.03, 0.01, 3e-4)
# With correlated components, only so many of the starts without the correlation are searched.
_UNCORRELATED = 6


def structural_starts(model: Any, data: Observations) -> Starts:
    starts = _drawn_from(candidates := Candidates(model, data), model)
    # A library part gives a scale or a guess for each parameter with units. A user's may not.
    known = {*starts.scales, *starts.candidates[0]}
    unscaled = any(p.name not in known and has_units(p) for p in model._parameters)
    return starts._replace(unscaled=unscaled, recorded=candidates.recorded)


def _drawn_from(candidates: Candidates, model: Any) -> Starts:
    shapes, patterns = candidates.shapes(), _patterns(candidates.effects)
    table = candidates.scores(shapes, patterns)
    spike = f"noise.{model.family._narrowed_by}"
    exact = table[0][0].exact and candidates.can_vanish()
    if exact and model.family.is_gaussian:
        return Starts([table[0][0].values], {}, unbounded=True)
    if exact and spike in candidates.free:
        raise ValueError(
            "the model fits the data exactly, as a level does a constant series, so the likelihood "
            f"has no maximum; give {spike} a value"
        )
    scales = candidates.scales(max((entry for row in table for entry in row), key=by_loglik))
    shares = candidates.shares()
    if not model.family.is_gaussian:
        # The crude signal is noisier than the true one by an unknown amount, so try smaller
        # variances.
        found = [row[0].values for row in table]
        shrunk = [
            c | {k: c[k] * f for k in candidates.effects} for c in found for f in (1, 0.1, 0.01)
        ]
        return Starts(
            shrunk, scales, min(max(len(candidates.effects), 1), 2), shrunk[1::3][:5], shares
        )
    chosen = [max(column, key=by_loglik) for column in zip(*table, strict=True)]
    if len(shapes) > 1:
        chosen += sorted((max(row, key=by_loglik) for row in table), key=by_loglik)[-SHAPES:]
    shaped = [c for c in candidates.components if len(candidates.guesses[c.label]) > 1]
    for component in shaped:
        chosen += candidates.additions(component, Starts([e.values for e in chosen], scales))
    chosen.sort(key=by_loglik, reverse=True)
    if pair := model._correlated_pair:
        chosen[_UNCORRELATED:] = candidates.correlated(chosen[0].values, *pair)
        return Starts([entry.values for entry in chosen], scales, len(chosen), shares=shares)
    # If a variance is fixed above zero, the candidates' ranking is rough, so none counts as
    # distant.
    least = chosen[0].loglik - DECISIVE if candidates.can_vanish() else -math.inf
    ranked = [Distant(entry.values) if entry.loglik < least else entry.values for entry in chosen]
    few = len(candidates.effects) <= (2 if shaped else 3) and len(candidates.free) <= 4
    if few and not _has_slope(candidates.effects) and not any(c.waves(4.0) for c in shaped):
        return Starts(ranked[:1], scales, reserve=ranked[1:], shares=shares)
    return Starts(ranked, scales, len(ranked), shares=shares)


def _has_slope(effects: dict[str, Effect]) -> bool:
    """Whether there is a slope, with which a stiff and a flexible trend are often both maxima."""
    return any(effect.order > 1 for effect in effects.values())


def _patterns(effects: dict[str, Effect]) -> list[Values]:
    minor = {name: _MINOR[min(effect.order, 2)] for name, effect in effects.items()}
    even = {name: 30 * share for name, share in minor.items()}
    dominant = [minor | {name: 1.0} for name in effects if len(effects) > 1]
    faint = [even | {name: minor[name] / 3} for name in effects if len(effects) == 3]
    if len(effects) == 2 and _has_slope(effects):
        faint = [dict.fromkeys(effects, 1.0)]
    return [even, *dominant, *faint]
