"""Sums and means of steps that are modelled on a log or Box–Cox scale (Proietti, 2006).

With z = g(x) the value of a step on the model's scale, a total is observed as h = g(w Σ g⁻¹(z)).
That is linearised about a path z̃, the smoother of the linear model gives the next path, and the
iteration ends at the mode of z given the totals. Each verb then solves the model that is linear
there. Its weights are the steps' shares of ∂h/∂z, so a cumulator holds a running weighted mean.
Its intercept is the loading on a last state that is always one.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nilometer.core.method import Method
from nilometer.core.parameters import Starts
from nilometer.core.types import Array
from nilometer.data.observations import Observations
from nilometer.data.transforms import BoxCox
from nilometer.estimation.objective import guarded
from nilometer.methods.linear import routes
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.problem import Problem
from nilometer.models.base import refusing
from nilometer.models.fitting import Aids, options
from nilometer.models.restricted_fit import quiet_maximum
from nilometer.models.structural.coefficient_priors import WithCoefficients
from nilometer.models.structural.totals import Spans, Total, carried_names
from nilometer.results.prediction import Paths

_ITERATIONS, _REMEMBERED = 200, 5
# The iteration has converged once no log value changes by this much.
_CONVERGED = 1e-11
# A change below this that no longer shrinks is rounding error, and ends the iteration.
_ROUNDING = 1e-7
# Anderson's acceleration is used once the change is below this.
_NEAR = 0.1
# The number of the model's own starts that are searched beside the maximum of linear means.
_BESIDE_PILOT = 2


@dataclass(frozen=True)
class _Transformed(Total):
    """A total in a model whose data have been transformed already, with this power."""

    power: float = 0.0


def _logs(z: Array, power: float) -> Array:
    """The logarithm of each step's value in the units of the data."""
    return np.log(np.maximum(1 + power * z, 1e-12)) / power if power else z


def _running(logs: Array, spans: Spans) -> Array:
    """The logarithm of the sum of exp(logs) over each row's period so far."""
    period, place = np.r_[0, spans.ends[:-1].cumsum()], spans.length - 1
    table = np.zeros((period[-1] + 1, place.max() + 1))
    table[period, place] = logs
    return np.logaddexp.accumulate(table, axis=1)[period, place]


def _windows(values: Array, size: int) -> Array:
    """(n, size): each value and those before it. The first stands in for any before the sample."""
    return sliding_window_view(np.r_[np.full(size - 1, values[0]), values], size)[:, ::-1]


class _Link:
    """One series that is such a total. `step` has the loadings of each step's value, `first` is the
    first state that the total carries, and `offsets` are the logarithms of any exposure."""

    def __init__(
        self, total: Total, power: float, spans: Spans, step: Array, first: int, offsets: Array
    ) -> None:
        self.total, self.power, self.spans = total, power, spans
        self.step, self.first, self.offsets = step, first, offsets

    def path(self, states: Array) -> Array:
        return (self.step * states).sum(axis=1)

    def write(self, z: Array, Z: Array, T: Array) -> None:
        """Write the series' loadings and its cumulator, for the path `z`."""
        power, spans, k, over = self.power, self.spans, self.first, self.total.over
        logs = _logs(z, power) + self.offsets
        slopes = (1 - power) * logs
        if isinstance(over, str):
            whole, sums = _running(logs, spans), _running(slopes, spans)
            share = np.exp(slopes - sums)
            Z[:] = share[:, None] * self.step
            Z[:, k] = 1 - share
            T[:, k] = np.where(spans.ends[:, None], 0.0, Z)
            least = z.min() - 1
            mean = least + np.exp(_running(slopes + np.log(z - least), spans) - sums)
        else:
            whole, sums = (np.logaddexp.reduce(_windows(a, over), axis=1) for a in (logs, slopes))
            shares = np.exp(_windows(slopes, over) - sums[:, None])
            Z[:] = shares[:, :1] * self.step
            Z[:, k : k + over - 1] = shares[:, 1:]
            mean = (shares * _windows(z, over)).sum(axis=1)
        weight = -np.log(spans.length) if self.total.how == "mean" else 0.0
        whole = whole + weight
        gain = np.exp((power - 1) * whole + weight + sums)
        Z *= gain[:, None]
        total = np.expm1(power * whole) / power if power else whole
        Z[:, -1] = total - gain * mean - self.offsets


def _linearised(problem: Problem, links: dict[int, _Link], paths: Array) -> Problem:
    system = problem.system
    Z, T = system.Z.repeat(len(problem.data.values) // len(system.Z), axis=0), system.T.copy()
    for (i, link), path in zip(links.items(), paths, strict=True):
        link.write(path, Z[:, i], T)
    return problem._replace(system=system._replace(Z=Z, T=T))


def _smoother(problem: Problem) -> Any:
    """The smoother of the problem, or of its Gaussian approximation.

    Its mean is the states' mode.
    """
    if problem.is_gaussian:
        return routes.smoother(problem.system, problem.data)
    from nilometer.methods.importance.mode import find_mode

    return find_mode(problem).approximating.smoother


def _at_mode(problem: Problem, links: dict[int, _Link]) -> Problem:
    """The fixed point of linearising and smoothing, with Anderson's acceleration."""
    paths, last = np.zeros((len(links), len(problem.data.values))), np.inf
    if np.isnan(problem.data.values).all():
        return _linearised(problem, links, paths)
    past: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED)
    unknown = 0
    for _ in range(_ITERATIONS):
        smoother = _smoother(linear := _linearised(problem, links, paths))
        before, unknown = unknown, 0 if smoother.unknown is None else smoother.unknown.shape[2]
        if unknown < before:  # Unequal shares give only spurious identification.
            raise ValueError(
                "the totals do not tell how some component moves within a period, as a monthly "
                "seasonal does within a quarter, and the steps' shares depend on that; leave such "
                "movements out, as nm.Seasonal(12, harmonics=1) does, or give a start with P1="
            )
        found = np.array([link.path(smoother.mean) for link in links.values()])
        each = zip((link.power for link in links.values()), found, paths, strict=True)
        step = np.concatenate([_logs(new, power) - _logs(old, power) for power, new, old in each])
        if (change := abs(step).max()) < _CONVERGED or last <= change < _ROUNDING:
            return linear
        if change >= last or change > _NEAR:
            past.clear()
        paths = found if change < last else (found + paths) / 2
        if past:
            ends, steps = (np.array(arrays) for arrays in zip(*past, strict=True))
            weights = np.linalg.lstsq((step - steps).T, step, rcond=1e-10)[0]
            paths = found - np.tensordot(weights, found - ends, 1)
        past.append((found, step))
        last = change
    raise ValueError(
        "no likeliest path was found for the steps of the totals, which vary too much within a "
        "period on the model's scale; lower the variances, or model the data in their own units"
    )


class LinkedTotals(WithCoefficients):
    """The layer of `Model` for sums and means under a transform, or under a log link."""

    @property
    def _may_be_linked(self) -> bool:
        """Whether any total may need linearising. This can be told before the series have names."""
        if self.series is not None or not isinstance(self.totals, dict):
            return bool(self._linked)
        has_link = self.transform is not None or any(f._has_log_link for f in self._families)
        return has_link and any(total.how in ("sum", "mean") for total in self._all_totals)

    def _with_linked(self, change: Callable[[Total], Total]) -> Self:
        totals = self._totals | {i: change(total) for i, total in self._linked.items()}
        if not isinstance(self.totals, dict):
            return replace(self, totals=totals[0])
        return replace(self, totals={self._labels[i]: total for i, total in totals.items()})

    def _untransformed(self, data: Observations) -> tuple[Self, Observations]:
        if not self._linked:
            return super()._untransformed(data)
        model = self._with_linked(lambda t: _Transformed(t.over, t.how, self._box_cox.power))
        return model._with_transform(None), self._on_own_scale(data)

    def _power(self, total: Total) -> float:
        return getattr(total, "power", 0.0) if self.transform is None else self._box_cox.power

    def _links(self, problem: Problem) -> dict[int, _Link]:
        data, size, found = problem.data, problem.system.a1.size, {}
        loadings = self._assembly(data).loadings
        first = (m := loadings.shape[2]) + len(self._noisy)
        for i, total in self._totals.items():
            if i in self._linked:
                step = np.zeros((len(loadings), size))
                step[:, :m] = loadings[:, i]
                if i in self._noisy:
                    step[:, m + self._noisy.index(i)] = 1.0
                offsets = np.zeros(len(data.values))
                if self._families[i]._has_log_link and self._families[i].input_field:
                    exposure = problem.inputs.reshape(len(offsets), -1)[:, i]
                    np.log(exposure, out=offsets, where=exposure > 0)
                spans = self._accumulator(data).spans[i]
                found[i] = _Link(total, self._power(total), spans, step, first, offsets)
            first += len(carried_names(total))
        return found

    def _unknown_loadings(self, data: Observations) -> np.ndarray:
        unknown = super()._unknown_loadings(data).copy()
        for i in self._linked:
            if self._families[i]._has_log_link and self._families[i].input_field:
                unknown[:, i] |= ~(self._noise.known(data).reshape(len(unknown), -1)[:, i] > 0)
        return unknown

    def _problem(self, data: Observations, values: list[float]) -> Any:
        problem = super()._problem(data, values)
        return _at_mode(problem, self._links(problem)) if self._linked else problem

    def _objective(
        self, data: Observations, method: Method, seed: int
    ) -> Callable[[list[float]], float]:
        objective = super()._objective(data, method, seed)
        return guarded(objective) if self._linked else objective

    def _aids(self, data: Observations, method: Method, starts: Starts) -> Aids:
        aids = super()._aids(data, method, starts)
        if not self._linked:
            return aids
        return aids._replace(derivatives=aids.derivatives._replace(traceable=False))

    def _propagate(self, problem: Problem, origin: int, state: Any, seed: int) -> Paths:
        paths = super()._propagate(problem, origin, state, seed)
        if origin or not self._linked:
            return paths
        # Linearise about the simulated path, which makes its totals exact.
        links = self._links(problem)
        drawn = np.array([link.path(paths.states[..., 0]) for link in links.values()])
        return super()._propagate(_linearised(problem, links, drawn), origin, state, seed)

    def _as_means(self, data: Observations) -> tuple[Self, Observations]:
        """The model and data with these totals as linear means, for starts and priors."""
        model, data = (self, data) if self.transform is None else self._untransformed(data)
        values = data.values.copy()
        for i, total in model._linked.items():
            if total.how == "sum" and isinstance(total, _Transformed):
                scale, length = BoxCox(total.power), model._accumulator(data).spans[i].length
                values[:, i] = scale.forward(scale.inverse(values[:, i]) / length)
        return model._with_linked(lambda t: Total(t.over, "mean")), data._replace(values=values)

    def _starts(self, data: Observations, method: Method) -> Starts:
        if not self._linked:
            return super()._starts(data, method)
        model, data = self._as_means(data)
        starts = WithCoefficients._starts(model, data, method)
        if model._linked or type(method) is not Kalman or starts.unbounded:
            return starts
        # Linear means have nearly the same likelihood, and it needs no search for a mode.
        pilot = quiet_maximum(model, data, options(method, 0, None, None))
        if pilot is None or pilot.convergence.doubtful:
            return starts
        found = dict(zip(model.params, pilot.values, strict=True))
        candidates = [found, *starts.candidates[:_BESIDE_PILOT]]
        return starts._replace(
            candidates=candidates, tries=len(candidates), reserve=(), piloted=True
        )

    def _default_priors(self, data: Observations) -> dict[str, Any]:
        model, data = self._as_means(data) if self._linked else (self, data)
        return WithCoefficients._default_priors(model, data)

    def _refusals(self) -> dict[str, str]:
        found = super()._refusals()
        if self._may_be_linked:
            reason = (
                "needs totals that are linear in the signal, and these are linearised about all "
                "the data at once; use fit.update for new data"
            )
            found |= refusing(("online", "news"), reason)
        return found
