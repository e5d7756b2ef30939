"""Starting values for a sum of components, drawn from the data and so free of its units.

Likelihoods of structural models have several peaks, which differ in the component that takes up
most of the movement. So each variance in turn is made the dominant one. Each such pattern, with
each component's own guesses, is scaled to the data and scored by one pass of the Kalman filter.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nilometer.components.base import Effect
from nilometer.estimation.space import Space
from nilometer.families.gaussian import Gaussian
from nilometer.linear.filtering import sums
from nilometer.observations import Observations
from nilometer.parameters import Starts

Values = dict[str, float]
# The share of a variance that is not the dominant one, by how often its disturbance is summed.
_MINOR = (0.03, 0.01, 3e-4)


def structural_starts(model: Any, data: Observations) -> Starts:
    signal = model.family.rough_signal(data.values[:, 0], model.family.known(data))
    free = {p.name for p in model._parameters if p.value is None}

    def named(part: Any, values: dict[str, Any]) -> dict[str, Any]:
        return {key: v for name, v in values.items() if (key := f"{part.label}.{name}") in free}

    effects: dict[str, Effect] = named(model.family, {"variance": Effect()})
    scales: Values = {}
    options = [[named(model.family, guess) for guess in model.family.guesses()]]
    for component in model.components:
        effects |= named(component, component.effects(data))
        scales |= named(component, component.scales(signal))
        options.append([named(component, guess) for guess in component.guesses(signal)])
    usual = {name: value for guesses in options for name, value in guesses[0].items()}
    shapes = list({str(s := usual | g): s for guesses in options for g in guesses}.values())

    score = _Scorer(model, data._replace(values=signal[:, None].copy()), effects)
    table = [[score(shape, shares) for shares in _patterns(effects)] for shape in shapes]
    best_size = max((entry for row in table for entry in row), key=_height)[1]
    n = np.count_nonzero(signal == signal)
    for name, (unit, order) in effects.items():
        scales[name] = best_size * unit * min(0.05, (10 / n) ** (2 * order))
    if not model.family.is_gaussian:
        # The rough signal is noisier than the real one, by an amount that only the method can tell.
        found = [entry[2] for row in table for entry in row[:1]]
        shrunk = [c | {k: c[k] * share for k in effects} for c in found for share in (1, 0.1, 0.01)]
        return Starts(shrunk, scales, tries=1 if len(effects) < 2 else 2)
    chosen = [max(column, key=_height) for column in zip(*table, strict=True)]
    if len(shapes) > 1:
        chosen += [max(row, key=_height) for row in table]
    return Starts([entry[2] for entry in chosen], scales, tries=len(chosen))


def _height(entry: tuple[float, float, Values]) -> float:
    return entry[0]


def _patterns(effects: dict[str, Effect]) -> list[Values]:
    minor = {name: _MINOR[min(effect.order, 2)] for name, effect in effects.items()}
    even = {name: 30 * share for name, share in minor.items()}
    return [even] + [minor | {name: 1.0} for name in effects if len(effects) > 1]


class _Scorer:
    """Fits one common factor to a pattern of variances, taking the rough signal as Gaussian."""

    def __init__(self, model: Any, data: Observations, effects: dict[str, Effect]) -> None:
        self._exact = model.family.is_gaussian
        self._model = model if self._exact else replace(model, family=Gaussian())
        self._data, self._effects = self._model._centred(data), effects
        seen = self._data.values[self._data.values == self._data.values]
        changes = np.diff(seen) if np.ptp(seen) else data.values[data.values == data.values]
        self._size = float(np.mean(changes**2)) or 1.0
        space = Space(self._model._parameters, {})
        self._origin = space.values(space.point({}))

    def _values(self, shape: Values, shares: Values, size: float) -> Values:
        return shape | {k: size * shares[k] * effect.unit for k, effect in self._effects.items()}

    def __call__(self, shape: Values, shares: Values) -> tuple[float, float, Values]:
        """The log-likelihood at the best factor, that factor, and the values that it gives."""
        given = {} if self._exact else {"noise.variance": self._size}
        given |= self._values(shape, shares, self._size)
        pairs = zip(self._model._parameters, self._origin, strict=True)
        system = self._model._problem(self._data, [given.get(p.name, v) for p, v in pairs]).system
        logs, squares, observed = sums(system, self._data.values)
        count = observed - self._model._diffuse_count()
        factor = squares / count if count > 0 and 1e-20 < squares < math.inf else 1.0
        height = -0.5 * (logs + count * math.log(factor))
        size = self._size * factor
        return height if height == height else -math.inf, size, self._values(shape, shares, size)
