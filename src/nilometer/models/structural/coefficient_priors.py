"""A structural model in which some regression coefficients are parameters.

A coefficient becomes one when a prior, a restriction, a test or a profile names it, or when it
switches. It stays a state, but starts at the parameter's value and not diffuse.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from nilometer.bayes.default_priors import for_location
from nilometer.core.lazy import cached_property
from nilometer.core.method import Method
from nilometer.core.parameters import Parameter, Starts
from nilometer.core.start_kinds import KNOWN
from nilometer.data.observations import Observations
from nilometer.methods.linear.system import System
from nilometer.models.restrictions import checked, restricted_names, without_absent
from nilometer.models.structural.timed import Timed


class WithCoefficients(Timed):
    """The layer of `Model` in which `_coefficients` has a value, or None, by the name of each such
    state.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of version 0.2.0 holds the values under the name `coefficients`.
        vars(self).update({"_coefficients": state.pop("coefficients", None)} | state)

    @cached_property
    def _coefficient_names(self) -> dict[str, bool]:
        return {
            f"{term.label}.{name}" if name else term.label: not term.disturbances()
            for term in self._terms
            if term.has_coefficients
            for name in term.states()
        }

    def _with_coefficients(self, names: Collection[Any]) -> Self:
        held, names = self._coefficients or {}, {*names, *restricted_names(self)}
        chosen = {name: held.get(name) for name in self._coefficient_names if name in names}
        return self if chosen == held else replace(self, _coefficients=chosen)

    @cached_property
    def _base(self) -> Self:
        """The model in which every coefficient is diffuse."""
        return replace(self, _coefficients=None, _restrictions=())

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        if not self._coefficients:
            return super()._parameters
        return (*self._base._parameters, *(Parameter(*c) for c in self._coefficients.items()))

    @cached_property
    def _uncorrelated(self) -> Self:
        return replace(self, correlated=None, _coefficients=None, _restrictions=())

    @cached_property
    def _places(self) -> list[int]:
        return [self._names("states").index(name) for name in self._coefficients or ()]

    def _known_at(self, data: Observations, origin: int) -> Self:
        model = super()._known_at(data, origin)
        if model is self or not self._coefficients:
            return model
        return without_absent(model, self._coefficients.keys() - model._coefficient_names.keys())

    def _bound(self, data: Observations) -> Self:
        # Check the restrictions here, since they may name the coefficients of each series.
        return self if (model := super()._bound(data)) is self else checked(model)

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        if not (held := self._coefficients):
            return super()._fixed_at(values)
        model = super()._fixed_at({k: v for k, v in values.items() if k not in held})
        return replace(model, _coefficients={k: values.get(k, v) for k, v in held.items()})

    def _is_plain(self) -> bool:
        return not self._coefficients and super()._is_plain()

    def _problem(self, data: Observations, values: list[float]) -> Any:
        if not self._coefficients:
            return super()._problem(data, values)
        count, places = len(values) - len(self._coefficients), self._places
        problem: Any = super()._problem(data, values[:count])
        a1, P1, start = (a.copy() for a in problem.system[-3:])
        a1[places], start[places] = values[count:], KNOWN
        if self.P1 is not None:
            P1[places], P1[:, places] = 0.0, 0.0
        found = problem._replace(system=System(*problem.system[:7], a1, P1, start))  # type: ignore[call-arg]
        if self._returns:
            found.design = problem.design
        return found

    def _starts(self, data: Observations, method: Method) -> Starts:
        """Each coefficient starts where a flat prior would put it."""
        if not self._coefficients:
            return super()._starts(data, method)
        from nilometer.methods.importance.methods import Laplace

        starts = self._base._starts(data, method)
        given = {name: value for name, value in self.params.items() if value is not None}
        first = self._base._fixed_at(dict(next(iter(starts.candidates), {})) | given)
        states = first._states("smooth", data, Laplace(), 0, None)._moments
        means = dict(zip(self._coefficients, states.mean[0, self._places].tolist(), strict=True))
        sds = np.sqrt(states.cov[0].diagonal()[self._places]).tolist()
        return starts._replace(
            candidates=[guess | means for guess in starts.candidates or [{}]],
            reserve=[guess | means for guess in starts.reserve],
            scales=starts.scales | {k: sd or 1.0 for k, sd in zip(means, sds, strict=True)},
            unbounded=False,  # An exact fit may need other coefficients than those that are held.
        )

    def _default_priors(self, data: Observations) -> dict[str, Any]:
        """Add a prior for each coefficient, as wide as its error from one observation."""
        if not self._coefficients:
            return super()._default_priors(data)
        starts, root = self._starts(data, self._choose(None, "screen")), len(data.values) ** 0.5
        return self._base._default_priors(data) | {
            name: for_location(starts.candidates[0][name], root * starts.scales[name])
            for name in self._coefficients
        }

    def _may_move_diffuse_states(self) -> bool:
        if not self._coefficients:
            return super()._may_move_diffuse_states()
        return self._diffuse_count() > 0 and self._base._may_move_diffuse_states()

    def _diffuse_count(self) -> int:
        return max(super()._diffuse_count() - len(self._coefficients or ()), 0)
