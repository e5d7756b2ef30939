"""What a structural model does differently in continuous time, and for totals over time.

Both change the system that the components assemble for a step of one unit, in that order.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from nilometer.core.errors import NilometerWarning
from nilometer.core.lazy import cached_property
from nilometer.core.parameters import Parameter
from nilometer.core.types import Data
from nilometer.data.observations import Observations
from nilometer.data.transforms import ESTIMATED
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import System
from nilometer.models.base import refusing
from nilometer.models.fitting import Options
from nilometer.models.structural.correlated import Correlated
from nilometer.models.structural.totals import Accumulator, Total, carried_names, weights_of
from nilometer.results.fit import Fit
from nilometer.results.prediction import Paths
from nilometer.results.states import Layout


@cache
def _instants() -> Any:
    """Import the module of the time axis on demand, since it imports pandas."""
    return import_module("nilometer.data.instants")


@cache
def _continuous() -> Any:
    return import_module("nilometer.models.structural.continuous")


@cache
def _unit_check() -> Any:
    return import_module("nilometer.models.structural.time_unit")


def _joined(*words: Any) -> str:
    return ".".join(filter(None, map(str, words)))


class Timed(Correlated):
    """The layer of `Model` that gives a meaning to the fields `continuous` and `totals`."""

    def _check_timing(self) -> None:
        if not isinstance(self.continuous, bool):
            _instants().length_of(self.continuous)
        for total in self._all_totals:
            if not isinstance(total, Total):
                raise TypeError(f'totals must be given as in nm.Total("Q", "sum"), not {total!r}')
        for component in self.components if self.continuous else ():
            _continuous().rates_of(component)
        if self._returns:
            raise ValueError("returns with a mean or leverage take neither continuous nor totals")

    @property
    def _is_timed(self) -> bool:
        return bool(self.continuous or self.totals)

    @property
    def _all_totals(self) -> list[Total]:
        if isinstance(self.totals, dict):
            return list(self.totals.values())
        return [] if self.totals is None else [self.totals]

    @property
    def _labels(self) -> Sequence[Any]:
        """The names of the series, or one empty name in a model of one series."""
        return [""] if self.values is None else self._series_names

    @property
    def _families(self) -> Sequence[Any]:
        """The family of each series."""
        return self.family if isinstance(self.family, tuple) else [self.family] * len(self._labels)

    @cached_property
    def _totals(self) -> dict[int, Total]:
        """The `Total` of each series that has one, by the position of the series."""
        if not isinstance(self.totals, dict):
            return dict.fromkeys(range(len(self._labels)), self.totals) if self.totals else {}
        unknown = [name for name in self.totals if name not in self._labels]
        if unknown and self.series is not None:
            raise ValueError(f"totals names {unknown[0]!r}, but the series are {list(self.series)}")
        return {i: self.totals[name] for i, name in enumerate(self._labels) if name in self.totals}

    @cached_property
    def _linked(self) -> dict[int, Total]:
        """The totals that are not linear in the signal, which `linked_totals.py` linearises."""
        return {
            i: total
            for i, total in self._totals.items()
            if total.how in ("sum", "mean")
            and (self.transform or hasattr(total, "power") or self._families[i]._has_log_link)
        }

    def _alone(self, parts: Sequence[Any], family: Any, series: int) -> Any:
        if not self._is_timed:
            return super()._alone(parts, family, series)
        timing = {"continuous": self.continuous, "totals": self._totals.get(series)}
        return Timed(*parts, family=family, **timing)  # type: ignore[arg-type]

    @cached_property
    def _noisy(self) -> list[int]:
        """The series whose noise is a state: those that are summed, and any correlated with one."""
        summed = [i for i, total in self._totals.items() if carried_names(total)]
        if not (summed and self._noise.is_gaussian):
            return []
        form = getattr(self._noise, "form", None)
        is_diagonal = form is None or type(form).__name__ in ("Diagonal", "Equal")
        return summed if is_diagonal else list(range(len(self._labels)))

    def _names(self, kind: str) -> tuple[str, ...]:
        if kind != "states" or not self.totals:
            return super()._names(kind)
        one = ["total.one"] * bool(self._linked)
        carried = (
            _joined("total", self._labels[i], name)
            for i, total in self._totals.items()
            for name in carried_names(total)
        )
        return (*super()._names(kind), *self._noise_names, *carried, *one)

    @property
    def _noise_names(self) -> list[str]:
        return [_joined("noise", self._labels[i]) for i in self._noisy]

    def _disturbance_names(self, problem: Problem) -> list[str]:
        # In continuous time each state has a disturbance of its own.
        own = super()._names("states" if self.continuous else "disturbances")
        return [*own, *self._noise_names]

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        if not self.continuous:
            return super()._parameters
        return _continuous().with_positive_roots(super()._parameters, self.components)

    def _read(self, y: Data) -> Observations:
        return _instants().at_instants(y, self.continuous) if self.continuous else super()._read(y)

    def _observe(self, y: Data) -> Observations:
        data = super()._observe(y)
        if self.totals:
            (model := self._bound(data))._check_totals(data, warn=data is not y)
            own = map(model._totals.get, range(data.values.shape[1]))
            data = data._replace(spans=tuple(1 if total is None else total.over for total in own))
        return data

    def _check_totals(self, data: Observations, warn: bool) -> None:
        accumulator, seen = self._accumulator(data), ~np.isnan(data.values)
        for i, total in self._totals.items():
            name, (length, ends, whole) = data.names()[i], accumulator.spans[i]
            family = self._families[i]
            if total.how in ("sum", "mean") and not (family.is_location or family._has_log_link):
                raise ValueError(
                    f"the {total.how} of {name!r} has no known distribution, since a total of "
                    f"{type(family).__name__} values with different signals is of another family. "
                    "Give weights for the signal itself, as in nm.Total(3, [1 / 3] * 3)"
                )
            misplaced = seen[:, i] & ~ends
            # Without a regular calendar, only later dates can show that a period goes on.
            if misplaced[-1] and not (data.axis.calendar and data.axis.calendar.regular):
                misplaced[-1] = False
            if misplaced.any():
                raise ValueError(
                    f"{name!r} has a value at {data.place(int(misplaced.argmax()))}, which is not "
                    f"the last step of a period {total.over!r}. Put each total in the last row of "
                    "its period, and NaN in the others"
                )
            if warn and (cut := seen[:, i] & ~whole).any():
                warnings.warn(
                    f"the total of {name!r} at {data.place(int(cut.argmax()))} takes in steps "
                    "before the first row, and is left out; add empty rows for those steps",
                    NilometerWarning,
                    stacklevel=5,
                )
            gaps = np.r_[0, self._unknown_loadings(data)[:, i].cumsum()]
            last = np.flatnonzero(seen[:, i] & whole)
            if (lacking := gaps[last + 1] > gaps[(last + 1 - length[last]).clip(0)]).any():
                raise ValueError(
                    f"the total of {name!r} at {data.place(int(last[lacking.argmax()]))} takes in "
                    "a step at which a regressor or an exposure is missing; fill the gap, or make "
                    "that total NaN"
                )

    def _unknown_loadings(self, data: Observations) -> np.ndarray:
        return np.broadcast_to(self._assembly(data).unknown.any(axis=2), data.values.shape)

    def _accumulator(self, data: Observations) -> Accumulator:
        key = len(data.values), data.offset
        index, known, found = getattr(self._scratch, "accumulator", (None, None, None))
        if found is None or index is not data.index or known != key:
            found = Accumulator(self._totals, self._noisy, data, bool(self._linked))
            self._scratch.accumulator = data.index, key, found
        return found

    @cached_property
    def _discretiser(self) -> Any:
        return _continuous().Discretiser(self._terms)

    def _is_plain(self) -> bool:
        return not self._is_timed and super()._is_plain()

    def _problem(self, data: Observations, values: list[float]) -> Problem:
        problem = super()._problem(data, values)
        if self.continuous:
            system = self._discretiser(problem.system, self._gaps(data))
            problem = problem._replace(system=system)
        if self.totals:
            accumulator = self._accumulator(data)
            system, data = accumulator(problem.system), accumulator.usable(problem.data)
            problem = problem._replace(system=system, data=data)
        return problem

    def _rates(self, data: Observations, values: list[float]) -> System:
        """The system in continuous time, with the drift, diffusion and intercept as T, Q and d."""
        unit = super()._problem(data, values).system
        A, G, b = self._discretiser.rates(unit)
        return unit._replace(T=A[None], R=np.eye(len(A))[None], Q=G[None], d=b[None])

    def _gaps(self, data: Observations) -> np.ndarray:
        return _instants().gaps_of(data)

    def _layout(self, problem: Problem) -> Layout:
        if not self.totals:
            return super()._layout(problem)
        assembly = self._assembly(problem.data)
        own = np.where(assembly.unknown, np.nan, assembly.loadings)
        Z = np.zeros((*own.shape[:2], problem.system.a1.size))
        Z[:, :, : own.shape[2]] = own
        layout = self._layout_of(Z)
        is_mean = all(self._weight(i, problem.data) == 1 for i in self._totals)
        return layout._replace(on_data_scale=layout.on_data_scale and is_mean)

    def _auxiliary_residuals(self, data: Observations) -> tuple[Any, Any, tuple[str, ...]]:
        # A noise that is carried as a state belongs to the observation residuals, so drop its
        # shocks.
        noise, shocks, states = super()._auxiliary_residuals(data)
        return noise, shocks.iloc[:, : shocks.shape[1] - len(self._noisy)], states

    def _undefined(self, data: Observations) -> np.ndarray | None:
        return self._accumulator(data).undefined if self.totals else None

    def _propagate(self, problem: Problem, origin: int, state: Any, seed: int) -> Paths:
        paths = super()._propagate(problem, origin, state, seed)
        if (undefined := self._undefined(problem.data)) is not None:
            paths.y[undefined[origin:]] = np.nan
        return paths

    def _weight(self, series: int, data: Observations) -> float:
        """The usual ratio of an observation to a constant signal."""
        if (total := self._totals.get(series)) is None or total.how == "mean":
            return 1.0
        if (weights := weights_of(total)) is not None:
            return round(float(weights.sum()), 12) or 1.0
        return float(self._accumulator(data).spans[series].length.max())

    def _paced(self, data: Observations) -> Sequence[Any]:
        if not self._is_timed:
            return super()._paced(data)
        gap = _instants().usual_gap(data) if self.continuous else None
        return [_continuous().Paced(c, gap, self._weight(0, data)) for c in self.components]

    def _fit(self, data: Observations, options: Options) -> Fit:
        fit = super()._fit(data, options)
        # With an estimated Box–Cox power, the fit at the chosen power has been checked already.
        if not self.continuous or self.transform == ESTIMATED:
            return fit
        if (remark := _unit_check().fault_of_unit(fit, data)) is None:
            return fit
        message = f"{fit.convergence.message}; {remark}"
        return replace(fit, convergence=replace(fit.convergence, message=message, doubtful=True))

    def _centred(self, data: Observations) -> Observations:
        return data if self.totals else super()._centred(data)

    def _memory(self, data: Observations) -> int:
        # The length of a calendar period is counted from its first row.
        calendars = [i for i, total in self._totals.items() if weights_of(total) is None]
        lengths = [int(self._accumulator(data).spans[i].length[-1]) for i in calendars]
        return max([super()._memory(data), *lengths])

    def _refusals(self) -> dict[str, str]:
        found = super()._refusals()
        if any(isinstance(total.over, str) for total in self._all_totals):
            reason = "needs totals over a number of steps, such as nm.Total(3), not over periods"
            found |= refusing(("impulse_responses",), reason)
        return found

    def _title(self) -> str:
        more = ", in continuous time" if self.continuous else ""
        return super()._title() + more + (", observed as totals" if self.totals else "")
