"""A signal that is a sum of components, observed through a family."""

import math
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import repeat
from operator import is_
from typing import Any, ClassVar, Self

import numpy as np

from nilometer.components.arma import AR1, ARIMA, ARMA
from nilometer.components.base import Component
from nilometer.components.calendar_effects import Holidays
from nilometer.components.regression import Intervention
from nilometer.components.varma import VARMA
from nilometer.core.across import names_of
from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_states
from nilometer.core.method import Method
from nilometer.core.parameters import Parameter, Starts, check_parameters
from nilometer.core.parts import copied, replaced
from nilometer.core.start_kinds import DIFFUSE, STATIONARY
from nilometer.core.types import Data, Params
from nilometer.data.cycles import for_seasons, warn_of_slipping_lags
from nilometer.data.inputs import covers_absent
from nilometer.data.matrices import covariance, shaped
from nilometer.data.names import Known
from nilometer.data.observations import Observations
from nilometer.data.transforms import check_positive, check_transform
from nilometer.estimation.objective import Derivatives
from nilometer.estimation.space import Space
from nilometer.families.base import Family
from nilometer.families.gaussian import Gaussian
from nilometer.families.volatility import StochasticVolatility
from nilometer.methods.linear.kalman import RecordingKalman
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import System
from nilometer.models.base import GAUSSIAN_VERBS, refusing
from nilometer.models.fitting import Aids, Options
from nilometer.models.marginal import Term
from nilometer.models.matrices import LinearGaussian
from nilometer.models.returns import checked_returns
from nilometer.models.structural.assembly import Assembly, spans, start_kinds
from nilometer.models.structural.late_start import from_first_value, has_not_begun, warn_of_unused
from nilometer.models.structural.recorded import Recorded
from nilometer.models.structural.remembered import stand_in
from nilometer.models.structural.starting import structural_starts
from nilometer.models.structural.transforming import Transforming
from nilometer.models.structural.weeks import with_likelier_weeks
from nilometer.results.fit import Fit
from nilometer.results.prediction import Paths
from nilometer.results.states import Layout, Loading


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Summed(Transforming):
    """The layer of `Model` that adds up the components of one series."""

    components: tuple[Component, ...]
    family: Family
    a1: Any
    P1: Any
    transform: str | float | None = None
    _tapes: ClassVar[dict | None] = None  # Only a model from `_stand_in` keeps tapes.

    def __init__(
        self,
        *parts: Component,
        family: Family | Sequence[Family] | Mapping[Any, Family] | None = None,
        a1: Any = None,
        P1: Any = None,
        components: Any = (),
        transform: str | float | None = None,
    ) -> None:
        family = self._as_family(Gaussian() if family is None else family)
        vars(self).update(
            components=_arranged((*parts, *components)), family=family, a1=None, P1=None
        )
        vars(self).update(transform=check_transform(transform))
        if transform is not None and not family.is_location:
            raise ValueError(f"a transform needs noise that adds to the signal, not {family!r}")
        check_states(sum(len(component.states()) for component in self.components))
        if P1 is not None:
            if not (q := self._diffuse_count()):
                raise ValueError("P1 replaces the diffuse start, but no component has one")
            mean = shaped(0.0 if a1 is None else a1, "a1", (q,), timed=False)
            vars(self).update(a1=mean, P1=covariance(P1, "P1", q, timed=False))
        elif a1 is not None:
            raise ValueError("a1 needs P1: a diffuse start has no mean")

    def _as_family(self, family: Any) -> Family:
        if not isinstance(family, Family):
            raise TypeError(f"family must be a family such as nm.Poisson(), not {family!r}")
        return family

    def __repr__(self) -> str:
        more = "" if self.transform is None else f", transform={self.transform!r}"
        return f"Model({', '.join(map(repr, self.components))}, family={self.family!r}{more})"

    def _plain_system(self, y: np.ndarray, params: Params) -> System | None:
        assembly = getattr(self._scratch, "plain", None)
        if assembly is None or y.shape != assembly.plain_shape:
            return None
        return assembly.filled(self._values(self._parameters, params)) if y[0] == y[0] else None

    def _is_plain(self) -> bool:
        """Whether the assembled matrices are the whole model, with no layer on top of them."""
        return self.transform is None

    @cached_property
    def _is_library_gaussian(self) -> bool:
        """Whether the library's code alone makes the matrices, and they give the likelihood."""
        for name in ("values", "transform", "totals", "_coefficients"):
            if vars(self).get(name) is not None:
                return False
        for part in (self, *self._parts):
            if not type(part).__module__.startswith("nilometer."):
                return False
        return self.family.is_gaussian

    def system(self, y: Data, *, params: Params = None) -> LinearGaussian:
        """The model's system matrices for these data, if its family is Gaussian.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        LinearGaussian
            The same model, given by its matrices.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.system([1.0, 2.0]).H
        array([[2.]])
        """
        data = self._observe(y)
        model = self._bound(data)
        problem = model._gaussian(data, params, "system matrices")
        *matrices, start = problem.system
        return LinearGaussian(
            **dict[str, Any](zip(problem.system._fields, matrices, strict=False)),
            diffuse=start == DIFFUSE,
            stationary=start == STATIONARY,
            names=model._names("states"),
        )

    @property
    def _parts(self) -> tuple[Any, ...]:
        return (*self.components, self.family)

    @property
    def _terms(self) -> Sequence[Any]:
        """What `Assembly` lays out: the components, or with several series their copies."""
        return self.components

    @property
    def _noise(self) -> Any:
        return self.family

    def _from_parts(self, parts: Any) -> Self:
        return replaced(self, {"components": tuple(parts[:-1]), "family": parts[-1]})

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        return tuple(p for part in self._parts for p in part.declare(f"{part.label}."))

    @cached_property
    def _default_values(self) -> dict[str, float]:
        """A value for each parameter, whatever the data."""
        return dict(zip(self.params, Space(self._parameters, {}).origin, strict=True))

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        parts = [part.fixed_at(values, f"{part.label}.") for part in self._parts]
        if {*map(type, values.values())} != {float} or not self._is_library_gaussian:
            return self._from_parts(parts)
        # Numbers that the parts have accepted change nothing that the constructor arranges.
        model = copied(self, {"components": tuple(parts[:-1]), "family": parts[-1]})
        if getattr(self, "continuous", False) and any(isinstance(part, AR1) for part in parts):
            # Continuous time narrows the range of its root.
            check_parameters(model._parameters)
        return model

    @cached_property
    def _scratch(self) -> threading.local:
        return threading.local()

    def _assembly(self, data: Observations) -> Assembly:
        assembly = getattr(self._scratch, "assembly", None)
        if assembly is None or not assembly.serves(data):
            prior = None if self.P1 is None else (self.a1, self.P1)
            assembly = Assembly(self._terms, self._noise, data, prior)
            self._scratch.assembly = assembly
            self._scratch.plain = assembly if self._is_plain() else None
        return assembly

    def _problem(self, data: Observations, values: list[float]) -> Problem:
        problem = self._assembly(data).pose(self._on_own_scale(data), values)
        if not data.offset and math.isnan(sum(data.values[0].tolist())):
            problem = from_first_value(problem, self._spans())
        return self._returns.posed(problem, self._scratch) if self._returns else problem

    @cached_property
    def _returns(self) -> Any:
        """The module that handles the mean and the leverage of returns, if they have either."""
        family: Any = self.family
        listed = family.values() if isinstance(family, Mapping) else family
        for one in [family] if isinstance(family, Family) else listed:
            if isinstance(one, StochasticVolatility) and not one._is_plain:
                if self._noise is not family:
                    raise ValueError("returns with a mean or leverage are modelled one at a time")
                from nilometer.models.structural import volatility

                return volatility
        return None

    def _propagate(self, problem: Problem, origin: int, state: Any, seed: int) -> Paths:
        if self._returns:
            return self._returns.propagated(super()._propagate, problem, origin, state, seed)
        return super()._propagate(problem, origin, state, seed)

    def _default_priors(self, data: Observations) -> dict[str, Any]:
        from nilometer.models.structural.priors import structural_priors

        model, own = (self, data) if self.transform is None else self._untransformed(data)
        return structural_priors(model, own)

    def _observe(self, y: Data) -> Observations:
        return super()._observe(for_seasons(self._read(y), self._seasons))

    @cached_property
    def _seasons(self) -> tuple[float, ...]:
        return tuple(period for component in self.components for period in component._seasons())

    def _lacks_absent_steps(self, data: Observations) -> str | None:
        driving = (c.X for c in self.components if isinstance(c, VARMA) and c.X is not None)
        return (
            None if all(covers_absent(X, data) for X in driving) else "the VARMA's regressors have"
        )

    def _fit(self, data: Observations, options: Options) -> Fit:
        return with_likelier_weeks(
            self, data, lambda model: Transforming._fit(model, data, options)
        )

    def _check(self, data: Observations) -> None:
        self.family.check(data)
        if self.transform is not None:
            check_positive(data)

    def _estimating(self, data: Observations, method: Method | None) -> AbstractContextManager:
        warn_of_unused(data, self._terms)
        for part in self.components:
            if isinstance(part, ARMA | ARIMA):
                for period in part._seasons():
                    warn_of_slipping_lags(data, part.label, period)
            elif isinstance(part, Holidays) and not getattr(self, "totals", None):
                part._warn_if_unseen(data)
        family: Any = self.family
        each = family if isinstance(family, tuple) else [family] * data.values.shape[1]
        if not (columns := [i for i, f in enumerate(each) if isinstance(f, StochasticVolatility)]):
            return super()._estimating(data, method)
        from nilometer.methods.importance.quasi import QML

        has_lags = bool(each[columns[0]].ar) or each[columns[0]].X is not None
        return checked_returns(data, columns, has_lags=has_lags, takes_zeros=type(method) is QML)

    def _default_method(self, verb: str) -> Method:
        if self._noise.is_gaussian:
            return super()._default_method(verb)
        from nilometer.models.defaults import non_gaussian_method

        if verb == "screen":
            return self._default_method("fit").pilot() or self._default_method("posterior")
        return non_gaussian_method(
            verb, len(self._names("states")), getattr(self.family, "leverage", False)
        )

    def _names(self, kind: str) -> tuple[str, ...]:
        return tuple(
            f"{component.label}.{name}" if name else component.label
            for component in self._terms
            for name in getattr(component, kind)()
        )

    def _disturbance_names(self, problem: Problem) -> list[str]:
        return list(self._names("disturbances"))

    def _spans(self) -> list[tuple[Component, slice]]:
        sizes = [len(component.states()) for component in self._terms]
        return list(zip(self._terms, spans(sizes), strict=True))

    def _layout(self, problem: Problem) -> Layout:
        if len(Z := problem.system.Z) > 1:
            return self._layout_of(np.where(self._assembly(problem.data).unknown, np.nan, Z))
        last = getattr(self._scratch, "layout", None)
        if last is None or last.signal.Z.tobytes() != Z.tobytes():
            last = self._scratch.layout = self._layout_of(Z.copy())
        return last

    def _layout_of(self, Z: np.ndarray) -> Layout:
        zero, parts = np.zeros((1, 1)), {}
        for component, own in self._spans():
            parts[component.label] = Loading(zero, np.zeros_like(Z))
            parts[component.label].Z[:, :, own] = Z[:, :, own]
        volatility = 0.5 * isinstance(self._noise, StochasticVolatility)
        names, signal = self._names("states"), Loading(zero, Z)
        level = next((c for c in self.components if c.has_level()), self.components[0])
        return Layout(names, signal, parts, self.family.is_location, volatility, level.label)

    @cached_property
    def _correlated_pair(self) -> tuple[str, tuple[str, str]] | None:
        """A correlation that needs starts of its own, and the names of its two components."""
        return None

    def _paced(self, data: Observations) -> Sequence[Any]:
        """The components, with their guesses and effects as these data show them."""
        return self.components

    def _starts(self, data: Observations, method: Method) -> Starts:
        if self.transform is not None:
            model, own = self._untransformed(data)
            return model._starts(own, method)
        starts = (self._returns.volatility_starts if self._returns else structural_starts)(
            self, data
        )
        if method.random and method.pilot() is None:  # each search is costly
            return starts._replace(tries=min(starts.tries, 2), reserve=())
        return starts

    def _aids(self, data: Observations, method: Method, starts: Starts) -> Aids:
        aids, recorded = super()._aids(data, method, starts), starts.recorded
        if type(aids.method) is not RecordingKalman:
            return aids
        if not (recorded and recorded.model is self and recorded.data is data):
            if self._tapes is None:
                return aids
            recorded = Recorded(self, data, self._centred(data))
        derivatives = Derivatives(*aids.derivatives[:3], recorded.by_coordinates)
        return Aids(aids.method, derivatives, aids.term)

    def _moving_term(self, data: Observations, starts: Starts) -> Term | None:
        if (kept := self._tapes) is not None and self._assembly(data).plain_shape:
            if (moves := kept.get("moves")) is None:  # The answer is then the same for any data.
                moves = kept["moves"] = super()._moving_term(data, Starts([], {})) is not None
            if not moves:
                return None
        return super()._moving_term(data, starts)

    def _stand_in(self, data: Observations) -> Self:
        return stand_in(self, data)

    def _centred(self, data: Observations) -> Observations:
        if self.transform is not None:
            return data
        free_level = self.P1 is None and any(c.has_level() for c in self.components)
        if free_level and self.family.is_location:
            if math.isnan(first := data.values.item(0)):
                first = next((value for value in data.values[:, 0] if value == value), 0.0)
            return Observations(data.values - first, *data[1:]) if first else data
        return data

    def _known_inputs(self) -> list[Known]:
        takers = [part for part in self._parts if part.input_field]
        return [Known(p.label, p.input_field, getattr(p, p.input_field)) for p in takers]

    def _with_inputs(self, values: Mapping[str, Any]) -> Self:
        return self._from_parts(
            [
                replace(part, **{part.input_field: values[part.label]})
                if part.input_field
                else part
                for part in self._parts
            ]
        )

    def _known_at(self, data: Observations, origin: int) -> Self:
        # A forecaster at this origin has not yet seen the later interventions.
        seen = [
            p for p in self._parts if not isinstance(p, Intervention) or p.position(data) < origin
        ]
        return self if len(seen) == len(self._parts) else self._from_parts(seen)

    def _anchored(self, data: Observations) -> Self:
        parts = [p.anchored(data) if isinstance(p, Intervention) else p for p in self._parts]
        return self if all(map(is_, parts, self._parts)) else self._from_parts(parts)

    def _memory(self, data: Observations) -> int:
        if not data.offset and has_not_begun(data, self._terms):
            return len(data.values)
        if not (lags := len(getattr(self.family, "ar", ()))):
            return 1
        # The lags of a mean are the last returns that were observed, before the last row.
        seen = np.flatnonzero(~np.isnan(data.values[:-1, 0]))
        return len(data.values) - (int(seen[-lags]) if seen.size >= lags else 0)

    def _refusals(self) -> dict[str, str]:
        family: Any = self.family
        if isinstance(family, Gaussian) or self._noise.is_gaussian:
            return {}
        found = refusing(GAUSSIAN_VERBS, f"needs Gaussian observations, not {self._family_title()}")
        if getattr(type(family), "sample", None) is Family.sample:
            reason = f"needs draws, so give {type(family).__name__} a `sample` method"
            found |= refusing(("simulate", "forecast", "residuals"), reason)
        if not getattr(family, "leverage", False):
            del found["impulse_responses"]
        return found

    def _diffuse_count(self) -> int:
        return 0 if self.P1 is not None else self._start_kinds.count(DIFFUSE)

    @cached_property
    def _start_kinds(self) -> list[int]:
        return start_kinds(self._terms).tolist()

    def _coefficient_states(self) -> list[int]:
        own = [span for component, span in self._spans() if component.has_coefficients]
        return [i for span in own for i in range(span.start, span.stop)]

    def _title(self) -> str:
        parts = " + ".join(c.label for c in self.components)
        return f"{parts}, {self._family_title()}{self._transform_title()}"

    def _family_title(self) -> str:
        return type(self.family).__name__


def _covers(level: Any, component: Any) -> bool:
    """Whether the level absorbs a constant in each series that the component belongs to."""
    if level.common is not False and component.common is False:
        return False
    return level.series is None or set(names_of(component.series) or [None]) <= set(
        names_of(level.series) or ()
    )


def _arranged(components: tuple[Any, ...]) -> tuple[Component, ...]:
    """The components with distinct names, and with one of them at most carrying the level."""
    if not components:
        raise ValueError("a model needs at least one component, such as nm.Level()")
    for component in components:
        if not isinstance(component, Component):
            hint = "; give it as family=" if isinstance(component, Family) else ""
            raise TypeError(f"{component!r} is not a component such as nm.Level(){hint}")
    levels = [component for component in components if component.has_level()]
    seen, arranged = defaultdict(int, noise=1, signal=1), []
    for component in components:
        if any(map(_covers, levels, repeat(component))):
            component = component.beside_level()
        label = component.label
        if seen[label] and component.name:
            raise ValueError(f"the name {label!r} is taken; each component needs its own")
        seen[label] += 1
        if seen[label] > 1:
            component = replace(component, name=f"{label}{seen[label]}")
            seen[component.label] += 1
        arranged.append(component)
    return tuple(arranged)
