"""Models made of a user's functions, whose parameters are declared in a list."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from nilometer.core.lazy import cached_property
from nilometer.core.method import Method
from nilometer.core.parameters import Parameter, Starts, check_parameters
from nilometer.data.observations import Observations
from nilometer.estimation.units import has_units
from nilometer.models.base import BaseModel


class DeclaredModel(BaseModel):
    """For a dataclass with the fields `parameters` and `start`.

    `parameters` lists names or `Parameter`s, or maps names to values. `start` gives starting
    values, whose sizes also set the scale of the search.
    """

    parameters: Sequence[Any]
    start: Mapping[str, float] | None

    def __post_init__(self) -> None:
        given: Any = self.parameters
        if isinstance(given, Mapping):
            given = given.items()
        elif isinstance(given, str | Parameter):
            given = [given]
        declared = tuple(Parameter(p) if isinstance(p, str) else Parameter(*p) for p in given)
        if len({p.name for p in declared}) < len(declared):
            raise ValueError("each parameter needs a name of its own")
        check_parameters(declared)
        start = {} if self.start is None else dict(self.start)
        self._check_names(start, declared)
        vars(self).update(parameters=declared, start=start)

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        return tuple(self.parameters)

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        changed = [p._replace(value=values.get(p.name, p.value)) for p in self.parameters]
        return replace(self, parameters=changed)  # type: ignore[call-arg]

    def _default_priors(self, data: Observations) -> None:
        return None

    def _starts(self, data: Observations, method: Method) -> Starts:
        start = dict(self.start or {})
        scales = {
            name: abs(start[name]) / (100 if getattr(domain, "closed", False) else 1)
            for name, _, domain in self.parameters
            if start.get(name)
        }
        unscaled = any(has_units(p) and p.name not in scales for p in self.parameters)
        # Starting values that the user did not give are arbitrary, and may lead to any maximum.
        rugged = any(p.value is None and p.name not in start for p in self.parameters)
        return Starts([start], scales, unscaled=unscaled and not method.random, rugged=rugged)
