"""Starting values for a sum of components, drawn from the data and so free of its units.

Likelihoods of structural models have several peaks, which differ in the component that takes up
most of the movement. So each variance in turn is made dominant, or faint. Each such pattern, with
each component's own guesses, is scaled to the data and scored by one pass of the Kalman filter.

A cycle or an autoregression adds a peak wherever it can take up a little of what the others leave.
So the model is also fitted without it, and it is brought back small, in each of its shapes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nilometer.components.base import Effect
from nilometer.estimation.peaks import search
from nilometer.estimation.space import Space
from nilometer.families.gaussian import Gaussian
from nilometer.linear.filtering import one_step, sums
from nilometer.linear.kalman import Kalman
from nilometer.model.assembly import spans
from nilometer.observations import Observations
from nilometer.parameters import Starts

Values = dict[str, float]
# The share of a variance that is not the dominant one, by how often its disturbance is summed.
_MINOR = (0.03, 0.01, 3e-4)
# How many peaks of the periodogram are tried, and how many of a component's shapes are climbed.
_WAVES, _SHAPES = 6, 4


class _Scored(NamedTuple):
    height: float
    size: float
    values: Values
    exact: bool  # whether the prediction errors are no more than rounding


def _height(entry: _Scored) -> float:
    return entry.height


def structural_starts(model: Any, data: Observations) -> Starts:
    plan = _Plan(model, data)
    shapes, patterns = plan.shapes(), _patterns(plan.effects)
    table = [[plan.score(shape, shares) for shares in patterns] for shape in shapes]
    spike = f"noise.{model.family._narrowed_by}"
    exact = table[0][0].exact and plan.can_vanish()
    if exact and model.family.is_gaussian:
        return Starts([table[0][0].values], {}, unbounded=True)
    if exact and spike in plan.free:
        raise ValueError(
            "the model fits the data exactly, as a level does a constant series, so the likelihood "
            f"has no maximum; give {spike} a value"
        )
    scales = plan.scales(max((entry for row in table for entry in row), key=_height).size)
    shares = plan.shares()
    if not model.family.is_gaussian:
        # The rough signal is noisier than the real one, by an amount that only the method can tell.
        found = [row[0].values for row in table]
        shrunk = [c | {k: c[k] * f for k in plan.effects} for c in found for f in (1, 0.1, 0.01)]
        return Starts(shrunk, scales, min(max(len(plan.effects), 1), 2), shrunk[1::3][:5], shares)
    chosen = [max(column, key=_height) for column in zip(*table, strict=True)]
    if len(shapes) > 1:
        chosen += sorted((max(row, key=_height) for row in table), key=_height)[-_SHAPES:]
    shaped = [c for c in model.components if len(plan.guesses[c.label]) > 1]
    for component in shaped:
        chosen += plan.additions(component, Starts([e.values for e in chosen], scales))
    ranked = [entry.values for entry in sorted(chosen, key=_height, reverse=True)]
    few = len(plan.effects) <= (2 if shaped else 3) and len(plan.free) <= 4
    if few and not any(component.waves(4.0) for component in shaped):
        return Starts(ranked[:1], scales, reserve=ranked[1:], shares=shares)
    return Starts(ranked, scales, len(ranked), shares=shares)


def _patterns(effects: dict[str, Effect]) -> list[Values]:
    minor = {name: _MINOR[min(effect.order, 2)] for name, effect in effects.items()}
    even = {name: 30 * share for name, share in minor.items()}
    dominant = [minor | {name: 1.0} for name in effects if len(effects) > 1]
    faint = [even | {name: minor[name] / 3} for name in effects if len(effects) == 3]
    return [even, *dominant, *faint]


def _periods(residuals: np.ndarray) -> list[float]:
    """The periods at which the periodogram peaks highest."""
    size = 8 * residuals.size
    power = abs(np.fft.rfft(np.nan_to_num(residuals), size))
    after = np.r_[power[2:], 0]
    peaks = 1 + np.flatnonzero((power[1:] > power[:-1]) & (power[1:] >= after))
    return (size / peaks[np.argsort(-power[peaks])][:_WAVES]).tolist()


class _Plan:
    """What the parts of a model suggest, and a score that takes the rough signal as Gaussian."""

    def __init__(self, model: Any, data: Observations) -> None:
        self._model, family = model, model.family
        self._signal = signal = family.rough_signal(data.values[:, 0], family.known(data))
        self.free = {p.name for p in model._parameters if p.value is None}
        self.effects: dict[str, Effect] = self._named(family, {"variance": Effect()})
        self.guesses = {family.label: self._distinct(family, family.guesses())}
        for component in model.components:
            self.effects |= self._named(component, component.effects(data))
            self.guesses[component.label] = self._distinct(component, component.guesses(signal))
        self._usual = {k: v for guesses in self.guesses.values() for k, v in guesses[0].items()}

        self._gaussian = model if family.is_gaussian else replace(model, family=Gaussian())
        self._data = self._gaussian._centred(data._replace(values=signal[:, None].copy()))
        seen = signal[signal == signal]
        changes = seen[1:] - seen[:-1]
        self._size = float(changes @ changes / seen.size) or float(seen[0] ** 2) or 1.0
        self._observed, self._diffuse = seen.size, model._diffuse_count()
        self._rounding = 1e-14 * float(abs(seen).max())
        if self.free and self._observed <= self._diffuse:
            raise ValueError(
                f"y has {self._observed} observed values, and the model's {self._diffuse} diffuse "
                "states take them all; a fit needs more data, or a smaller model"
            )
        space = Space(self._gaussian._parameters, {})
        names = [p.name for p in space.parameters]
        self._origin = dict(zip(names, space.values(space.point({})), strict=True))
        if not family.is_gaussian:
            self._origin["noise.variance"] = self._size

    def _named(self, part: Any, values: dict[str, Any]) -> dict[str, Any]:
        label = part.label
        return {key: v for name, v in values.items() if (key := f"{label}.{name}") in self.free}

    def _distinct(self, part: Any, guesses: list[Values]) -> list[Values]:
        named = (self._named(part, guess) for guess in guesses)
        return list({tuple(guess.items()): guess for guess in named}.values())

    def can_vanish(self) -> bool:
        """Whether no variance is held above zero."""
        held = (p.value for p in self._model._parameters if "variance" in p.name)
        return bool(self.effects) and not any(held)

    def shapes(self) -> list[Values]:
        """Values for all but the variances: the usual ones, then one part's others at a time."""
        others = (guess for guesses in self.guesses.values() for guess in guesses[1:])
        return [self._usual, *(self._usual | guess for guess in others)]

    def scales(self, size: float) -> Values:
        scales: Values = {}
        for component in self._model.components:
            scales |= self._named(component, component.scales(self._signal))
        for name, (unit, order) in self.effects.items():
            scales[name] = size * unit * min(0.05, (4 / self._observed) ** (2 * order))
        return scales

    def shares(self) -> list[tuple[int, Callable[[list[float]], float]]]:
        components, names = self._model.components, list(self._origin)
        if not any(component.fresh_share for component in components):
            return []
        places = spans([len(component.declare()) for component in components])
        return [
            (names.index(f"{c.label}.variance"), lambda x, c=c, own=own: c.fresh_share(*x[own]))  # type: ignore[misc]
            for c, own in zip(components, places, strict=True)
            if c.fresh_share
        ]

    def _system(self, values: Values) -> Any:
        given = [values.get(name, value) for name, value in self._origin.items()]
        return self._gaussian._problem(self._data, given).system

    def score(self, shape: Values, shares: Values) -> _Scored:
        """Fit one common factor to a pattern of variances."""
        variances = {k: self._size * shares[k] * effect.unit for k, effect in self.effects.items()}
        return self._rescaled(shape | variances)

    def _rescaled(self, values: Values) -> _Scored:
        logs, squares, observed = sums(self._system(values), self._data.values)
        count = observed - self._diffuse
        exact = math.isfinite(logs) and squares * self._size <= count * self._rounding**2
        factor = squares / count if count > 0 and not exact and 0 < squares < math.inf else 1.0
        height = -0.5 * (logs + count * math.log(factor))
        values = values | {name: values[name] * factor for name in self.effects}
        height = height if height == height else -math.inf
        return _Scored(height, self._size * factor, values, exact)

    def additions(self, component: Any, starts: Starts) -> list[_Scored]:
        """The best fit without the component, with a little of it in its likeliest shapes."""
        name = f"{component.label}.variance"
        if name not in self.effects or len(self.effects) < 2:
            return []
        held = self.guesses[component.label][0] | {name: 0.0}
        parameters = [p._replace(value=held.get(p.name, p.value)) for p in self._model._parameters]
        objective = self._model._objective(self._data, Kalman(), 0)
        surface, spot = search(objective, parameters, starts._replace(tries=len(self.effects)))
        base = dict(zip(self._origin, surface.space.values(spot.point), strict=True))
        size = sum(base[k] / effect.unit for k, effect in self.effects.items())
        found = []
        for shapes in (self.guesses[component.label], *self._waves(component, base)):
            found += self._ranked(component, base, shapes, size)[:_SHAPES]
        # Another component may have taken up a wave, and lets go of it when it is made stiffer.
        for other in (k for k, effect in self.effects.items() if effect.order and base[k]):
            stiffer = base | {other: base[other] / 30}
            for shapes in self._waves(component, stiffer)[:1]:
                found += self._ranked(component, stiffer, shapes, size)[:1]
        # A wave far longer than the sample is a trend, and can stand in for part of the real one.
        for shape in self._distinct(component, component.waves(4.0 * self._signal.size)):
            found += [self._rescaled(base | shape | {name: size * part}) for part in (1e-3, 0.3)]
        return found

    def _waves(self, component: Any, values: Values) -> list[Sequence[Values]]:
        """Sharp, and then broader, waves at the periods that the residuals suggest."""
        if not component.waves(4.0):
            return []
        residuals = one_step(self._system(values), self._data)[1][:, 0]
        waves = [self._distinct(component, component.waves(p)) for p in _periods(residuals)]
        return list(zip(*waves, strict=True))

    def _ranked(
        self, component: Any, base: Values, shapes: Sequence[Values], size: float
    ) -> list[_Scored]:
        """Each shape at its best size, the likeliest first."""
        names = [p.name for p in component.declare(f"{component.label}.")]
        variance, found = f"{component.label}.variance", []
        for values in (base | shape for shape in shapes):
            share = component.fresh_share(*map(values.get, names)) if component.fresh_share else 1
            sized = (values | {variance: size * share * part} for part in (0.02, 0.1, 0.5, 3.0))
            found.append(max(map(self._rescaled, sized), key=_height))
        return sorted(found, key=_height, reverse=True)
