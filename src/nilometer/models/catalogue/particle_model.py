"""A user's own model, from plain functions of one particle."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_count
from nilometer.core.parameters import Interval
from nilometer.data import inputs
from nilometer.methods.particle.functions import Program
from nilometer.methods.particle.roles import ARGUMENTS, ROLES, Sizes
from nilometer.models.declared import DeclaredModel
from nilometer.models.functions import FunctionModel
from nilometer.numerics.constants import frozen
from nilometer.results.states import Layout

Function = Callable[..., Any]
# Longer tuples compile slowly, and no particle filter copes with so many dimensions.
MAX_SIZE = 200


@dataclass(frozen=True, eq=False)
class ParticleModel(DeclaredModel, FunctionModel):
    """Any model that can be simulated, given by plain functions of one particle.

    Parameters
    ----------
    first, transition : callable
        Draw the first state, and the next one.
    log_density : callable
        The log density of `y` given `x`.
    parameters : sequence or dict
        Names or `nm.Parameter`s; or for each name a value, None, or the `nm.Interval` in which to
        estimate it.
    states : int or sequence of str
        The number of states, or their names.
    shocks : int, optional
        The number of entries of `z`. By default one for each state.
    series : int
        The number of entries of `y`.
    inputs : Series, DataFrame or array, optional
        Values that are known at each time.
    start : dict, optional
        Starting values for searches.
    observe : callable, optional
        Draws `y` given `x`, for simulation and forecasts.
    transition_density : callable, optional
        The log density of a move, for smoothing and for guided filters.
    proposal, proposal_density, look_ahead : callable, optional
        For the guided, auxiliary and adapted filters.

    Notes
    -----
    A function names the arguments that it wants, in any order: the state `x`, standard normals `z`,
    the observation `y` and the one before it `y_last`, the position `t`, the known `inputs`, and
    any parameter. Each is a number, or a tuple if it has several entries. The two densities of a
    move take its start as `x` and its end as `new`.

    Examples
    --------
    >>> import nilometer as nm
    >>> walk = nm.ParticleModel(lambda z: z, lambda x, z: x + z, lambda y, x: -abs(y - x))
    >>> walk.filter([0.3, 1.1, 0.8]).mean.shape
    (3, 1)
    """

    first: Function = field(repr=False)
    transition: Function = field(repr=False)
    log_density: Function = field(repr=False)
    _: KW_ONLY
    parameters: Any = ()
    states: Any = 1
    shocks: int | None = None
    series: int = 1
    inputs: Any = field(default=None, repr=False)
    start: Mapping[str, float] | None = field(default=None, repr=False)
    observe: Function | None = field(default=None, repr=False)
    transition_density: Function | None = field(default=None, repr=False)
    proposal: Function | None = field(default=None, repr=False)
    proposal_density: Function | None = field(default=None, repr=False)
    look_ahead: Function | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if isinstance(self.parameters, Mapping):
            pairs = self.parameters.items()
            listed = [(k, None, v) if isinstance(v, Interval) else (k, v) for k, v in pairs]
            vars(self).update(parameters=listed)
        super().__post_init__()
        if taken := [name for name in self.params if name in ARGUMENTS]:
            raise ValueError(f"the name {taken[0]!r} is taken by an argument; rename the parameter")
        names = _state_names(self.states)
        vars(self).update(
            states=names,
            shocks=_size("shocks", len(names) if self.shocks is None else self.shocks),
            series=_size("series", self.series),
            inputs=None if self.inputs is None else inputs.keep(self.inputs, "inputs"),
        )
        for role in ("first", "transition", "log_density"):
            if getattr(self, role) is None:
                raise TypeError(f"{role} must be a function, not None")
        for role, takes in self._program.takes.items():
            if "inputs" in takes and self.inputs is None:
                raise ValueError(f"{role} takes inputs, but the model was given none")

    @cached_property
    def _program(self) -> Program:
        known = 0 if self.inputs is None else _size("inputs", (*np.shape(self.inputs), 1, 1)[1])
        sizes = Sizes(len(self.states), self.shocks or 0, self.series, known)
        names = tuple(parameter.name for parameter in self.parameters)
        return Program({role: frozen(getattr(self, role)) for role in ROLES}, sizes, names)

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        return self._with_program(super()._fixed_at(values))

    def _with_inputs(self, values: Mapping[str, Any]) -> Self:
        return self._with_program(super()._with_inputs(values))

    def _with_program(self, copy: Self) -> Self:
        """Give a copy this model's program, so that both use the same captured global variables."""
        vars(copy)["_program"] = self._program
        return copy

    def _layout(self, problem: Any) -> Layout:
        return Layout(self.states)


def _size(name: str, value: int) -> int:
    if (size := check_count(name, value)) > MAX_SIZE:
        raise ValueError(f"a ParticleModel takes at most {MAX_SIZE} {name}, not {size:,}")
    return size


def _state_names(states: Any) -> tuple[str, ...]:
    if isinstance(states, str):
        return (states,)
    if not isinstance(states, list | tuple):
        return tuple(f"state{k}" for k in range(_size("states", states)))
    if len(set(states)) < _size("states", len(states)):
        raise ValueError("each state needs a name of its own")
    return tuple(map(str, states))
