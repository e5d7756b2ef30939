"""Starting values for a sum of components. They are drawn from the data, so units do not matter.

The likelihood of a structural model has several local maxima, which differ in the component that
explains most of the variation. So each variance in turn is made large, or small. Each such pattern
is combined with each component's own guesses, scaled to the data, and scored by one pass of the
Kalman filter.

A cycle or an autoregression adds a local maximum wherever it can explain a little of the residuals.
So the model is also fitted without it, and it is added back with a small variance at each guess.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from nilometer.components.base import Effect
from nilometer.core.parameters import DECISIVE, Distant, Starts
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.estimation.multistart import search
from nilometer.estimation.units import has_units
from nilometer.families.gaussian import Gaussian
from nilometer.methods.linear.filters.collapse import Sums
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.routes import one_step, sums
from nilometer.methods.linear.system import System
from nilometer.models.structural.assembly import spans
from nilometer.models.structural.recorded import Recorded
from nilometer.numerics.batches import NO_ERRORS, standardised
from nilometer.numerics.compact import short_loops
from nilometer.numerics.compile import routine
from nilometer.numerics.elementary import LOG_2PI
from nilometer.numerics.lanes import aligned

Values = dict[str, float]
# The share of a variance that is not the dominant one, by how often its disturbance is summed.
_MINOR = (0.03, 0.01, 3e-4)
# The number of peaks of the periodogram to try, and of a component's guesses to search from.
_WAVES, _SHAPES = 6, 4
# A tape costs about as much as this many likelihoods in Python.
_WORTH_A_TAPE = 12
# A fit takes at least about this many evaluations for each candidate that is scored first.
_IN_ALL = 15


class _Scored(NamedTuple):
    loglik: float
    size: float
    values: Values
    exact: bool  # whether the prediction errors are no more than rounding


_loglik = attrgetter("loglik")


def structural_starts(model: Any, data: Observations) -> Starts:
    starts = _drawn_from(candidates := _Candidates(model, data), model)
    # A library part gives a scale or a guess for each parameter with units. A user's may not.
    known = {*starts.scales, *starts.candidates[0]}
    unscaled = any(p.name not in known and has_units(p) for p in model._parameters)
    return starts._replace(unscaled=unscaled, recorded=candidates.recorded)


def _drawn_from(candidates: "_Candidates", model: Any) -> Starts:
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
    scales = candidates.scales(max((entry for row in table for entry in row), key=_loglik).size)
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
    chosen = [max(column, key=_loglik) for column in zip(*table, strict=True)]
    if len(shapes) > 1:
        chosen += sorted((max(row, key=_loglik) for row in table), key=_loglik)[-_SHAPES:]
    shaped = [c for c in candidates.components if len(candidates.guesses[c.label]) > 1]
    for component in shaped:
        chosen += candidates.additions(component, Starts([e.values for e in chosen], scales))
    chosen.sort(key=_loglik, reverse=True)
    # If a variance is fixed above zero, the candidates' ranking is rough, so none counts as
    # distant.
    least = chosen[0].loglik - DECISIVE if candidates.can_vanish() else -math.inf
    ranked = [Distant(entry.values) if entry.loglik < least else entry.values for entry in chosen]
    few = len(candidates.effects) <= (2 if shaped else 3) and len(candidates.free) <= 4
    if few and not _has_slope(candidates.effects) and not any(c.waves(4.0) for c in shaped):
        return Starts(ranked[:1], scales, reserve=ranked[1:], shares=shares)
    return Starts(ranked, scales, len(ranked), shares=shares)


def _share_of(share: Callable[..., float], own: slice, values: list[float]) -> float:
    return share(*values[own])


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


def _periods(residuals: np.ndarray) -> list[float]:
    """The periods at which the periodogram peaks highest."""
    size = 1 << (6 * residuals.size).bit_length()
    power = abs(np.fft.rfft(residuals, size))
    after = np.append(power[2:], 0)
    peaks = 1 + np.flatnonzero((power[1:] > power[:-1]) & (power[1:] >= after))
    return (size / peaks[np.argsort(-power[peaks])][:_WAVES]).tolist()


@routine
def _extent(y: Array) -> tuple[int, float, float]:
    """The number of observed values, the typical square of a change, and the largest value."""
    short_loops()
    count, squares, largest, last = 0, 0.0, 0.0, 0.0
    for t in range(len(y)):
        if y[t, 0] == y[t, 0]:
            squares += (y[t, 0] - last) ** 2 if count else 0.0
            count, largest, last = count + 1, max(largest, abs(y[t, 0])), y[t, 0]
    return count, squares / count if squares > 0 else last * last if last * last else 1.0, largest


class _Sums:
    """Σ log F, Σ v²/F and their number of terms, by a tape once `patience` have been asked for."""

    def __init__(self, recorded: Recorded, data: Observations, count: int, patience: int) -> None:
        self._recorded, self._data, self._count, self._patience = recorded, data, count, patience

    def _system(self, values: list[float]) -> System:
        return self._recorded.model._problem(self._data, values).system

    def residuals(self, values: list[float]) -> Array:
        """The standardised prediction errors, with zero where there are none."""
        if self._patience < 0 and (compiled := self._recorded.by_values(0)) and compiled.shape[0]:
            result, errors = np.empty((1, 2)), aligned(1, 2 * len(self._data.values))
            compiled.function(compiled.table, np.array([values], float), result, errors)
            if not math.isnan(result.item(0)):
                return standardised(errors[0], compiled.shape)
        return np.nan_to_num(one_step(self._system(values), self._data)[1][:, 0])

    def __call__(self, rows: list[list[float]]) -> list[Sums]:
        self._patience -= len(rows)
        is_due = rows and self._patience < 0
        if not (compiled := is_due and self._recorded.by_values(_IN_ALL * len(rows), rows[0])):
            return [*map(self._in_python, rows)]
        found, results, count = [], np.empty((len(rows), 2)), self._count
        compiled.function(compiled.table, np.array(rows, float), results, NO_ERRORS)
        for values, (loglik, squares) in zip(rows, results.tolist(), strict=True):
            keeps_digits = squares < 1e6 * count and loglik == loglik
            logs = -2 * loglik - squares - count * LOG_2PI
            found.append((logs, squares, count) if keeps_digits else self._in_python(values))
        return found

    def _in_python(self, values: list[float]) -> Sums:
        return sums(self._system(values), self._data.values)


class _Candidates:
    """Makes and scores starting values. A non-Gaussian family's rough signal stands in for the
    data.
    """

    def __init__(self, model: Any, data: Observations) -> None:
        self._model, family = model, model.family
        own = data
        if not family.is_gaussian:
            rough = family.rough_signal(data.values[:, 0], family.known(data))
            own = data._replace(values=rough[:, None].copy())
        self._signal = signal = own.values[:, 0]
        self.free = {p.name for p in model._parameters if p.value is None}
        self.effects: dict[str, Effect] = self._named(family, {"variance": Effect()})
        self.guesses = {family.label: self._distinct(family, family.guesses())}
        self._variances = {f"{family.label}.variance"}
        self.components = model._paced(data)
        for component in self.components:
            effects = component.effects(data)
            self._variances |= {f"{component.label}.{name}" for name in effects}
            self.effects |= self._named(component, effects)
            self.guesses[component.label] = self._distinct(component, component.guesses(signal))
        self._usual = {k: v for guesses in self.guesses.values() for k, v in guesses[0].items()}

        self._gaussian = model if family.is_gaussian else replace(model, family=Gaussian())
        self._data = self._gaussian._centred(own)
        recorded = Recorded(self._gaussian, data, self._data)
        # A search checks any other tape against Python, and so records its own.
        self.recorded = recorded if model._is_library_gaussian else None
        self._observed, self._size, largest = _extent(own.values)
        patience = 0 if self.recorded else _WORTH_A_TAPE
        self._sums = _Sums(recorded, self._data, self._observed, patience)
        self._diffuse, self._rounding = model._diffuse_count(), 1e-14 * largest
        if self.free and self._observed <= self._diffuse:
            raise ValueError(
                f"y has {self._observed} observed values, and the model's {self._diffuse} diffuse "
                "states take them all; a fit needs more data, or a smaller model"
            )
        self._origin = self._gaussian._default_values
        if not family.is_gaussian:
            self._origin = self._origin | {"noise.variance": self._size}

    def _named(self, part: Any, values: dict[str, Any]) -> dict[str, Any]:
        label = part.label
        return {key: v for name, v in values.items() if (key := f"{label}.{name}") in self.free}

    def _distinct(self, part: Any, guesses: list[Values]) -> list[Values]:
        if guesses == [{}]:
            return guesses
        named = (self._named(part, guess) for guess in guesses)
        return list({tuple(guess.items()): guess for guess in named}.values())

    def can_vanish(self) -> bool:
        """Whether no variance is held above zero."""
        held = (p.value for p in self._model._parameters if p.name in self._variances)
        return bool(self.effects) and not any(held)

    def shapes(self) -> list[Values]:
        """Values for all parameters but the variances: the first guesses, then each other guess."""
        others = (guess for guesses in self.guesses.values() for guess in guesses[1:])
        return [self._usual, *(self._usual | guess for guess in others)]

    def scales(self, size: float) -> Values:
        scales: Values = {}
        for component in self.components:
            scales |= self._named(component, component.scales(self._signal))
        for name, (unit, order) in self.effects.items():
            scales[name] = size * unit * min(0.05, (4 / self._observed) ** (2 * order))
        return scales

    def shares(self) -> list[tuple[int, Callable[[list[float]], float]]]:
        components, names = self._model.components, list(self._origin)
        if not any(component.shares() for component in components):
            return []
        places = spans([len(component.declare()) for component in components])
        return [
            (names.index(f"{c.label}.{name}"), partial(_share_of, share, own))
            for c, own in zip(components, places, strict=True)
            for name, share in c.shares().items()
        ]

    def _listed(self, values: Values) -> list[float]:
        """The values of all parameters in order, with those of the origin for any not given."""
        return [*map(values.get, self._origin, self._origin.values())]  # type: ignore[list-item]

    def scores(self, shapes: Sequence[Values], patterns: Sequence[Values]) -> list[list[_Scored]]:
        """A row for each shape, with each pattern of variances."""
        units = {name: self._size * effect.unit for name, effect in self.effects.items()}
        variances = [{k: unit * shares[k] for k, unit in units.items()} for shares in patterns]
        return self._table([[shape | each for each in variances] for shape in shapes])

    def _table(self, rows: list[list[Values]]) -> list[list[_Scored]]:
        found = iter(self._sums([self._listed(values) for row in rows for values in row]))
        return [[self._rescaled(values, *next(found)) for values in row] for row in rows]

    def _rescaled(self, values: Values, logs: float, squares: float, observed: int) -> _Scored:
        """Fit one common factor to the variances, which are changed in place."""
        count = observed - self._diffuse
        exact = math.isfinite(logs) and squares * self._size <= count * self._rounding**2
        factor = squares / count if count > 0 and not exact and 0 < squares < math.inf else 1.0
        loglik = -0.5 * (logs + count * math.log(factor))
        for name in self.effects:
            values[name] *= factor
        loglik = loglik if loglik == loglik else -math.inf
        return _Scored(loglik, self._size * factor, values, exact)

    def additions(self, component: Any, starts: Starts) -> list[_Scored]:
        """Starts that add the component, with a small variance, to the best fit without it."""
        names = [p.name for p in component.declare(f"{component.label}.")]
        own = [name for name in names if name in self._variances]
        if len(own) != 1 or (name := own[0]) not in self.effects or len(self.effects) < 2:
            return []
        held = self.guesses[component.label][0] | {name: 0.0}
        parameters = [p._replace(value=held.get(p.name, p.value)) for p in self._model._parameters]
        starts = starts._replace(tries=len(self.effects), recorded=self.recorded)
        data = self.recorded.data if self.recorded else self._data
        method, derivatives, _ = self._gaussian._aids(data, Kalman(marginal=False), starts)
        objective = self._gaussian._objective(self._data, method, 0)
        without = search(objective, parameters, starts, 0.0, derivatives._replace(score=None))
        base = dict(zip(self._origin, without.values, strict=True))
        size = sum(base[k] / effect.unit for k, effect in self.effects.items())
        found = []
        for shapes in (self.guesses[component.label], *self._waves(component, base)):
            found += self._ranked(component, base, shapes, size)[:_SHAPES]
        # A persistent component can take the place of a level that moves little.
        for other in (k for k, effect in self.effects.items() if effect.order == 1 and base[k]):
            guesses = self.guesses[component.label]
            found += self._ranked(component, base | {other: 0.0}, guesses, size)[:1]
        # Another component may have absorbed a cycle, which shows in the residuals once its
        # variance is reduced.
        for other in (k for k, effect in self.effects.items() if effect.order and base[k]):
            stiffer = base | {other: base[other] / 30}
            for shapes in self._waves(component, stiffer)[:1]:
                found += self._ranked(component, stiffer, shapes, size)[:1]
        # A cycle much longer than the sample acts as a trend, and can replace part of the real one.
        for shape in self._distinct(component, component.waves(4.0 * self._signal.size)):
            sized = ({name: size * self.effects[name].unit * part} for part in (1e-3, 0.3))
            found += self._table([[base | shape | variance for variance in sized]])[0]
        return found

    def _waves(self, component: Any, values: Values) -> list[Sequence[Values]]:
        """Guesses for a persistent and for a damped cycle at the peaks of the residuals'
        periodogram.
        """
        if not component.waves(4.0):
            return []
        residuals = self._sums.residuals(self._listed(values))
        waves = [self._distinct(component, component.waves(p)) for p in _periods(residuals)]
        return list(zip(*waves, strict=True))

    def _ranked(
        self, component: Any, base: Values, shapes: Sequence[Values], size: float
    ) -> list[_Scored]:
        """Each guess with its best variance, the best first."""
        names = [p.name for p in component.declare(f"{component.label}.")]
        variance, rows = next(name for name in names if name in self.effects), []
        size *= self.effects[variance].unit
        for values in (base | shape for shape in shapes):
            share = (
                component.innovation_share(*map(values.get, names))
                if component.innovation_share
                else 1
            )
            rows.append(
                [values | {variance: size * share * part} for part in (0.02, 0.1, 0.5, 3.0)]
            )
        return sorted(
            (max(row, key=_loglik) for row in self._table(rows)), key=_loglik, reverse=True
        )
