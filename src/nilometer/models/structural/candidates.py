"""Makes starting values for a sum of components, and scores each by one pass of the filter."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from nilometer.components.base import Effect
from nilometer.core.parameters import Starts
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.estimation.multistart import search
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
# The number of peaks of the periodogram to try, and of a component's guesses to search from.
_WAVES, SHAPES = 6, 4
# Correlations to start from, each with ratios of the second component's variance to the first's.
_CORRELATED = {-0.995: (0.3, 1, 3, 1000), -0.9: (0.01, 0.1, 1, 10), 0.9: (0.01, 1, 30, 1000)}
# The periods of the waves that are tried for the second of them, beside its own guesses.
_LONG_WAVES = 12.0, 40.0, 150.0
# A tape costs about as much as this many likelihoods in Python.
_WORTH_A_TAPE = 12
# A fit takes at least about this many evaluations for each candidate that is scored first.
_IN_ALL = 15


class Scored(NamedTuple):
    """A shape with a pattern of variances. A common `factor` on the `effects` fits them best."""

    loglik: float
    factor: float
    shape: Values
    pattern: Values
    effects: Collection[str]
    exact: bool  # whether the prediction errors are no more than rounding

    @property
    def values(self) -> Values:
        values = self.shape | self.pattern
        for name in self.effects:
            values[name] *= self.factor
        return values


by_loglik = attrgetter("loglik")


def _share_of(share: Callable[..., float], own: slice, values: list[float]) -> float:
    return share(*values[own])


def _periods(residuals: np.ndarray) -> list[float]:
    """The periods at which the periodogram peaks highest."""
    size = 8 * residuals.size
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
        found, results, count = [], np.zeros((len(rows), 2)), self._count
        compiled.function(compiled.table, np.array(rows, float), results, NO_ERRORS)
        for values, (loglik, squares) in zip(rows, results.tolist(), strict=True):
            keeps_digits = squares < 1e6 * count and loglik == loglik
            logs = -2 * loglik - squares - count * LOG_2PI
            found.append((logs, squares, count) if keeps_digits else self._in_python(values))
        return found

    def _in_python(self, values: list[float]) -> Sums:
        return sums(self._system(values), self._data.values)


class Candidates:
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
        self._position = dict(zip(self._origin, range(len(self._origin)), strict=True))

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

    def scales(self, best: Scored) -> Values:
        size = self._size * best.factor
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

    def scores(self, shapes: Sequence[Values], patterns: Sequence[Values]) -> list[list[Scored]]:
        """A row for each shape, with each pattern of variances."""
        units = {name: self._size * effect.unit for name, effect in self.effects.items()}
        variances = [{k: unit * shares[k] for k, unit in units.items()} for shares in patterns]
        return self._table(shapes, [variances] * len(shapes))

    def _table(self, shapes: Sequence[Values], each: Sequence[list[Values]]) -> list[list[Scored]]:
        """A row for each shape, with each of its own patterns."""
        rows, position = [], self._position
        table: list[list[Scored]] = []
        for listed, patterns in zip(map(self._listed, shapes), each, strict=True):
            for pattern in patterns:
                rows.append(row := listed.copy())
                for name, value in pattern.items():
                    row[position[name]] = value
        found, effects, least = iter(self._sums(rows)), self.effects, self._rounding**2 / self._size
        for shape, patterns in zip(shapes, each, strict=True):
            table.append(scored := [])
            for pattern, (logs, squares, observed) in zip(patterns, found, strict=False):
                count = observed - self._diffuse
                exact = squares <= count * least and math.isfinite(logs)
                factor = squares / count if count > 0 < squares < math.inf and not exact else 1.0
                loglik = -0.5 * (logs + count * math.log(factor)) if logs == logs else -math.inf
                scored.append(Scored(loglik, factor, shape, pattern, effects, exact))
        return table

    def additions(self, component: Any, starts: Starts) -> list[Scored]:
        """Starts that add the component, with a small variance, to the best fit without it."""
        names = [p.name for p in component.declare(f"{component.label}.")]
        own = [name for name in names if name in self._variances]
        if len(own) != 1 or (name := own[0]) not in self.effects or len(self.effects) < 2:
            return []
        held = self.guesses[component.label][0] | {name: 0.0}
        held |= {pair[0]: 0.0} if (pair := self._model._correlated_pair) else {}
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
            found += self._ranked(component, base, shapes, size)[:SHAPES]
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
            sized = [{name: size * self.effects[name].unit * part} for part in (1e-3, 0.3)]
            found += self._table([base | shape], [sized])[0]
        return found

    def correlated(self, base: Values, correlation: str, labels: tuple[str, str]) -> list[Scored]:
        """The best shape of the second of two components, for each of `_CORRELATED`."""
        component = next(c for c in self.components if c.label == labels[1])
        shapes = self.guesses[component.label].copy()
        for period in _LONG_WAVES:
            shapes += self._distinct(component, component.waves(period)[-1:])
        first, second = (f"{label}.variance" for label in labels)
        units = {name: self.effects.get(name, Effect()).unit for name in (first, second)}
        total = sum(base.get(name, self._size) / unit for name, unit in units.items())
        patterns = [
            {first: units[first] * total / (1 + ratio), correlation: value}
            | {second: units[second] * total * ratio / (1 + ratio)}
            for value, ratios in _CORRELATED.items()
            for ratio in ratios
        ]
        table = self._table([base | shape for shape in shapes], [patterns] * len(shapes))
        return [max(column, key=by_loglik) for column in zip(*table, strict=True)]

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
    ) -> list[Scored]:
        """Each guess with its best variance, the best first."""
        names = [p.name for p in component.declare(f"{component.label}.")]
        variance, rows = next(name for name in names if name in self.effects), []
        size *= self.effects[variance].unit
        for values in (shapes := [base | shape for shape in shapes]):
            share = (
                component.innovation_share(*map(values.get, names))
                if component.innovation_share
                else 1
            )
            rows.append([{variance: size * share * part} for part in (0.02, 0.1, 0.5, 3.0)])
        best = (max(row, key=by_loglik) for row in self._table(shapes, rows))
        return sorted(best, key=by_loglik, reverse=True)
