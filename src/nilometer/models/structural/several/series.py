"""What a structural model does differently when it has several series."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nilometer.components.base import Component
from nilometer.components.varma import VARMA
from nilometer.core.across import Across, is_unnamed, named_series, names_of, unnamed
from nilometer.core.errors import NilometerWarning
from nilometer.core.lazy import cached_property, pd
from nilometer.core.limits import check_states
from nilometer.core.method import Method
from nilometer.core.parameters import Parameter, Starts, check_parameters
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Data, Params
from nilometer.data.names import Known
from nilometer.data.observations import Observations
from nilometer.data.transforms import check_positive
from nilometer.estimation.maximum import Maximum, with_tally
from nilometer.estimation.policy import Tally
from nilometer.families.base import Family
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.problem import Problem
from nilometer.models.fitting import Options, maximum, starts_for
from nilometer.models.structural.several import checks, varma_large
from nilometer.models.structural.several.centring import centred_maximum
from nilometer.models.structural.several.covariances import Form, with_values
from nilometer.models.structural.several.noise import FamilyList, noise_of
from nilometer.models.structural.several.starts import several_starts
from nilometer.models.structural.several.terms import Copies, chosen
from nilometer.models.structural.several.varma import VarmaTerm
from nilometer.models.structural.several.varma_fit import is_plain_varma, varma_maximum
from nilometer.models.structural.summed import Summed
from nilometer.models.structural.totals import Total


@dataclass(frozen=True, init=False, eq=False, repr=False)
class SeveralSeries(Summed):
    """The layer of `Model` for the series named in `series`, or those of the data if that is None.

    The components say what form each covariance matrix has. `values` has the values that were
    given later, as by a fit, to the parameters that are named after series. It is None in a
    model of one series, for which every member here defers to the layer below.
    """

    series: tuple[Hashable, ...] | None = None
    values: dict[str, float | None] | None = None
    correlated: dict[tuple[str, str], float | None] | None = None
    continuous: bool | str = False
    totals: Total | dict[Hashable, Total] | None = None
    _coefficients: dict[str, float | None] | None = None

    def __init__(
        self,
        *parts: Component,
        family: Family | Sequence[Family] | Mapping[Any, Family] | None = None,
        a1: Any = None,
        P1: Any = None,
        components: Any = (),
        transform: str | float | None = None,
        series: Sequence[Hashable] | None = None,
        values: Mapping[str, float | None] | None = None,
        correlated: Sequence[tuple[str, str]]
        | Mapping[tuple[str, str], float | None]
        | None = None,
        continuous: bool | str = False,
        totals: Total | Mapping[Any, Total] | None = None,
        _restrictions: tuple[Any, ...] = (),
        _coefficients: Mapping[str, float | None] | None = None,
    ) -> None:
        if isinstance(totals, Mapping):
            totals, values = (dict(totals), values or {}) if totals else (None, values)
        vars(self).update(continuous=continuous, totals=totals)
        vars(self).update(correlated=checks.as_pairs(correlated), _restrictions=_restrictions)
        parts = (*parts, *components)
        if (series is not None or isinstance(family, list | tuple | Mapping)) or any(
            isinstance(part, Component | Family) and part._needs_series()
            for part in (*parts, family)
        ):
            values = values or {}
        if isinstance(family, Mapping):
            series = list(family) if series is None else series
            if set(family) != set(series):
                raise ValueError(f"family is for {list(family)}, but the series are {list(series)}")
            family = [family[name] for name in series]
        if isinstance(family, list | tuple):
            for member in family:
                if not isinstance(member, Family) or member._needs_series():
                    raise TypeError(f"each family must be for one series, not {member!r}")
            family = FamilyList(family)
        if series is not None:
            series = (series,) if isinstance(series, str) else tuple(series)
            _check_distinct(series)
        vars(self).update(series=series, values=None if values is None else dict(values))
        super().__init__(*parts, family=family, a1=a1, P1=P1, transform=transform)
        vars(self).update(_coefficients=dict(_coefficients) if _coefficients else None)
        if continuous or totals is not None:
            self._check_timing()
        if series is not None:
            check_states(len(self._names("states")))
        if series is not None or self.correlated or continuous:
            check_parameters(self._parameters)

    def __repr__(self) -> str:
        more = "" if self.series is None else f", series={list(self.series)}"
        more += f", values={self.values}" if self.values else ""
        more += f", correlated={self.correlated}" if self.correlated else ""
        more += f", continuous={self.continuous!r}" if self.continuous else ""
        more += f", totals={self.totals!r}" if self.totals else ""
        restricted = f".restrict({', '.join(map(repr, self.restrictions))})" * bool(
            self.restrictions
        )
        return f"{super().__repr__()[:-1]}{more}){restricted}"

    def _check_timing(self) -> None:
        """Raise unless the model can take its `continuous` and its `totals`."""

    def _alone(self, parts: Sequence[Component], family: Family, series: int) -> Summed:
        """A model of one of the series by itself, from which to draw starting values."""
        return Summed(*parts, family=family)

    def _as_family(self, family: Any) -> Any:
        return family if isinstance(family, FamilyList) else super()._as_family(family)

    @cached_property
    def _series_names(self) -> tuple[Any, ...]:
        return self.series or _implied_names(self.components, self.family)

    @cached_property
    def _terms(self) -> Sequence[Any]:
        if self.values is None:
            return super()._terms
        names, values = self._series_names, self.values or {}
        own_levels = (c for c in self.components if c.has_level() and c.common is False)
        levelled = {i for component in own_levels for i in chosen(component, names)}
        return [
            (VarmaTerm if isinstance(c, VARMA) else Copies)(c, names, levelled, values)  # type: ignore[arg-type]
            for c in self.components
        ]

    @cached_property
    def _noise(self) -> Any:
        if self.values is None:
            return super()._noise
        return noise_of(self.family, self._series_names, self.values or {})

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        if self.values is None:
            return super()._parameters
        noise = with_values(self._noise.declare(), self.values or {})
        return (*(p for term in self._terms for p in term.parameters), *noise)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {parameter.name: i for i, parameter in enumerate(self._parameters)}

    @cached_property
    def _forms(self) -> dict[str, Form]:
        forms = [form for term in self._terms for form in term.forms.values()]
        if self._noise.is_gaussian:
            forms.append(self._noise.form)
        return {form.name: form for form in forms}

    @property
    def covariances(self) -> dict[str, "pd.DataFrame"]:
        """Each variance by name, as a matrix over the series, with NaN for what is yet unknown."""
        if self.values is None:
            return self._for_series(["y"]).covariances
        return {n: pd.DataFrame(f.given(), f.members, f.members) for n, f in self._forms.items()}

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        if self.values is None:
            return super()._fixed_at(values)
        shared = {name for term in self._terms for name in term.shared}
        inside = {name: value for name, value in values.items() if name in shared}
        own = {k: v for k, v in values.items() if k in self._positions and k not in shared}
        return replace(
            self,
            components=tuple(c.fixed_at(inside, f"{c.label}.") for c in self.components),
            series=self._series_names if own else self.series,
            values=(self.values or {}) | own,
        )

    def _bound(self, data: Observations) -> Self:
        if self.values is None:
            return self if data.values.shape[1] == 1 else self._for_series(data.names())
        if self.series is not None and (self.values or not is_unnamed(self.series)):
            return self
        return self if self.series == tuple(data.names()) else self._for_series(data.names())

    def _named_by(self, params: Mapping[str, Any]) -> Self:
        if self.series is not None or params.keys() <= self.params.keys():
            return self
        return named_series(params, 2, self._for_series) or self

    def _for_series(self, names: Sequence[Any]) -> Self:
        """The same model, of these series."""
        last = getattr(self._scratch, "bound", None)
        if last is None or last.series != tuple(names):
            given: dict[str, Any] = {"series": names}
            if self.P1 is not None and np.array_equal(
                self.P1, self.P1[0, 0] * np.eye(len(self.P1))
            ):
                given["P1"] = self.P1[0, 0]  # One number serves any number of states.
                given["a1"] = self.a1 if np.ptp(self.a1) else self.a1[0]
            last = self._scratch.bound = replace(self, **given)
        return last

    def _observe(self, y: Data) -> Observations:
        """The data, with their columns in the model's order."""
        data, series = super()._observe(y), self.series
        return data if series is None else _in_order(data, series)

    def _check(self, data: Observations) -> None:
        if (model := self._bound(data)) is not self:
            return model._check(data)
        if self.values is None:
            return super()._check(data)
        data = _in_order(data, self._series_names)
        self._noise.check(data)
        if self.transform is not None:
            check_positive(data)
        return None

    def _may_move_diffuse_states(self) -> bool:
        """False if a VARMA or a common component starts diffuse, so that the diffuse likelihood is
        used.

        The marginal likelihood would undo the conditioning of a VARMA on its first values, and make
        the loadings on a diffuse factor depend on the units of the series.
        """
        if self.values is None:
            return super()._may_move_diffuse_states()
        apart = (t for t in self._terms if t.is_common or isinstance(t, VarmaTerm))
        return super()._may_move_diffuse_states() and not any(DIFFUSE in t.start() for t in apart)

    def _series(self, n: int) -> int:
        if self.values is None:
            return 1
        return len(self._series_names)

    def _starts(self, data: Observations, method: Method) -> Starts:
        if self.values is None:
            return super()._starts(data, method)
        if self.transform is not None or all(p.value is not None for p in self._parameters):
            return Starts([], {}) if self.transform is None else super()._starts(data, method)
        starts = self._scratch.starts = several_starts(self, data)
        first = starts.candidates[0]
        values = [first.get(p.name, 0.0) if p.value is None else p.value for p in self._parameters]
        if fault := self._without_noise(self._problem(data, values)):
            raise ValueError(f"{fault}; free a variance, or give it a value above zero")
        return starts

    def _pose(
        self, verb: str, data: Observations, method: Method | None, params: Params
    ) -> tuple[Method, Any]:
        method, problem = super()._pose(verb, data, method, params)
        if fault := self._without_noise(problem):
            warnings.warn(fault, NilometerWarning, stacklevel=4)
        return method, problem

    def _without_noise(self, problem: Problem) -> str | None:
        if self.values is None or not problem.is_gaussian or len(self._series_names) == 1:
            return None
        return checks.without_noise(problem.system, self._series_names)

    @property
    def _has_own_search(self) -> bool:
        return self.values is not None and is_plain_varma(self)

    def _maximum(self, data: Observations, options: Options) -> Maximum:
        if self.values is None or self.transform is not None:
            return super()._maximum(data, options)
        checks.check_estimable(self, data)
        if options.start is not None or self._restrictions or self.P1 is not None or self.totals:
            return self._searched(data, options)
        return centred_maximum(self, data, lambda centred: self._searched(centred, options))

    def _searched(self, data: Observations, options: Options) -> Maximum:
        method, start = options.method, options.start
        tally = None
        if start is None and type(method) is Kalman and is_plain_varma(self):
            found = varma_maximum(self, data, starts_for(self, data, options))
            if isinstance(found, Maximum):
                return self._remarked(found, {})
            start, tally = found
        # A moving average is searched without bounds where it can be reflected afterwards.
        model = replace(self)
        terms = [t for t in model._terms if isinstance(t, VarmaTerm) and t.can_reflect()]
        for term in terms:
            term.may_leave = True
        for _ in range(2):
            asked = options.tries if tally is None else 0
            best = maximum(model, data, options._replace(start=start, tries=asked))
            tally = tally or Tally.of(best.convergence)
            values = dict(zip(self._positions, best.values, strict=False))
            changes = {k: v for term in terms for k, v in term.reflected(values).items()}
            start = values = values | changes
            if not changes:
                break
        best = with_tally(best, tally or Tally())._replace(
            values=[*values.values(), *best.values[len(values) :]]
        )
        return self._remarked(best, getattr(model._scratch, "starts", Starts([], {})).scales)

    def _covariance(self, data: Observations, names: list[str]) -> np.ndarray:
        free = self._fixed_at(dict.fromkeys(names))
        if self.values is not None and self.transform is None and is_plain_varma(free):
            values = {name: value or 0.0 for name, value in self.params.items()}
            with suppress(np.linalg.LinAlgError):  # Rounding error has broken the filter.
                return varma_large.covariance(
                    free._terms[0], data, free._starts(data, Kalman()), values
                )
        return super()._covariance(data, names)

    def _remarked(self, best: Maximum, scales: dict[str, float]) -> Maximum:
        """With the matrices that are on the boundary of their range named in the message."""
        values = dict(zip(self._positions, best.values, strict=False))
        message = [best.convergence.message, *checks.singular_estimates(self, values, scales)]
        message += [
            f"{term.label}'s moving average has a root on the unit circle"
            for term in self._terms
            if isinstance(term, VarmaTerm) and term.has_unit_root(values)
        ]
        return best._replace(convergence=replace(best.convergence, message="; ".join(message)))

    def _centred(self, data: Observations) -> Observations:
        if self.values is None:
            return super()._centred(data)
        if self.transform is not None or self.P1 is not None or not self._noise.is_location:
            return data
        values = data.values.copy()
        for term in self._terms:
            if term.component.has_level() and not term.is_common:
                own = data.values[:, term.own]
                first = own[np.argmax(own == own, axis=0), np.arange(len(term.own))]
                values[:, term.own] = own - first
        return data._replace(values=values)

    def _known_inputs(self) -> list[Known]:
        own = [
            Known(label, f.input_field, getattr(f, f.input_field))
            for label, f in self._listed()
            if f.input_field
        ]
        return super()._known_inputs() + own

    def _listed(self) -> list[tuple[str, Family]]:
        """Each family of a list, with the label that its known input goes by."""
        if not isinstance(self.family, FamilyList):
            return []
        return [(f"noise.{n}", f) for n, f in zip(self._series_names, self.family, strict=True)]

    def _with_inputs(self, values: Mapping[str, Any]) -> Self:
        model = super()._with_inputs(values)
        families = [
            replace(f, **{f.input_field: values[label]}) if f.input_field else f
            for label, f in self._listed()
        ]
        return replace(model, family=FamilyList(families)) if families else model  # type: ignore[arg-type]

    def _family_title(self) -> str:
        if self.values is None:
            return super()._family_title()
        families = self.family if isinstance(self.family, FamilyList) else [self.family]
        kinds = " and ".join(dict.fromkeys(type(family).__name__ for family in families))
        return f"{kinds}, {len(self._series_names)} series"


def _check_distinct(series: Sequence[Any]) -> None:
    texts = [str(name) for name in series]
    if twice := [name for name, text in zip(series, texts, strict=True) if texts.count(text) > 1]:
        raise ValueError(f"more than one series is named {twice[0]!r}; each needs its own name")


def _in_order(data: Observations, series: Sequence[Any]) -> Observations:
    """Columns are matched by name if both sides have names, and otherwise by position."""
    names = data.names()
    if names == list(series):
        return data
    if len(names) != len(series) or set(names) != set(series):
        if len(names) == len(series) and (is_unnamed(names) or is_unnamed(series) or not names[1:]):
            return data
        raise ValueError(f"the model is of the series {list(series)}, but y has {names}")
    order = [names.index(name) for name in series]
    return data._replace(values=np.ascontiguousarray(data.values[:, order]), columns=tuple(series))


def _implied_names(components: Sequence[Component], family: Any) -> tuple[Any, ...]:
    """The series of a model that has seen no data, as far as its parts tell."""
    if isinstance(family, FamilyList):
        return unnamed(len(family))
    if family.input_field and np.ndim(known := getattr(family, family.input_field)) == 2:
        return tuple(known.columns) if hasattr(known, "columns") else unnamed(known.shape[1])
    for part in (*components, family):
        if getattr(part, "series", None) is not None:
            continue
        if isinstance(common := getattr(part, "common", False), tuple):
            return unnamed(len(common))
        for value in vars(part).values() if common is False else ():
            for item in value if isinstance(value, tuple) else [value]:
                if isinstance(item, Across) and item.entries:
                    return item.labels or unnamed(len(item.entries))
    mentioned = [name for component in components for name in names_of(component.series) or ()]
    return tuple(dict.fromkeys(mentioned)) or unnamed(1)
