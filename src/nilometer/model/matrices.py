"""Linear Gaussian models given by their matrices."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from nilometer.estimation.space import Space
from nilometer.linear import filtering
from nilometer.linear.problem import Problem
from nilometer.method import Method
from nilometer.model.base import Params
from nilometer.model.declared import DeclaredModel
from nilometer.model.linear_state import LinearStateModel
from nilometer.model.systems import system_from
from nilometer.model.values import QuickValues
from nilometer.observations import Observations, as_vector
from nilometer.results.records import LogLikelihood, read_only
from nilometer.results.states import Layout, Loading
from nilometer.start_kinds import DIFFUSE, STATIONARY

_TIMED = ("Z", "H", "T", "R", "Q", "c", "d")
_SHOWN = (*_TIMED, "a1", "P1", "diffuse", "stationary")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearGaussian(LinearStateModel):
    """y_t = c + Z a_t + ε_t, ε ~ N(0, H);  a_{t+1} = d + T a_t + R η_t, η ~ N(0, Q).

    Any of these may have time as a first axis; it must then be at least as long as the data,
    and for a forecast reach the horizon. R defaults to the identity.

    The first state is N(a1, P1), except for the states marked `diffuse` or `stationary` (True for
    all, or a boolean for each). With no P1, those that are not diffuse are stationary.
    """

    Z: Any
    H: Any = 0.0
    T: Any
    R: Any = None
    Q: Any
    c: Any = None
    d: Any = None
    a1: Any = None
    P1: Any = None
    diffuse: Any = None
    stationary: Any = None
    names: Any = None

    def __post_init__(self) -> None:
        given = vars(self)
        system = system_from(*map(given.pop, _SHOWN))
        if self.names is None:
            del given["names"]
        else:
            m = system.a1.size
            given["names"] = (self.names,) if isinstance(self.names, str) else tuple(self.names)
            if len(self.names) != m:
                raise ValueError(f"names must have {m} entries, one a state, not {len(self.names)}")
        given["_system"], given["_times"] = system, set(map(len, system[:7])) - {1}

    def _shown(self, name: str) -> Any:
        """A field in its standard form."""
        system = self._system
        if name == "names":
            return tuple(f"state{k}" for k in range(system.a1.size))
        if name in ("diffuse", "stationary"):
            return read_only(system.start == (DIFFUSE if name == "diffuse" else STATIONARY))
        array = getattr(system, name)
        return read_only(array[0] if name in _TIMED and len(array) == 1 else array)

    def __repr__(self) -> str:
        _, p, m = self._system.Z.shape
        return f"LinearGaussian({p} series, {m} states, {self._system.Q.shape[1]} disturbances)"

    def loglik(
        self, y: Any, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> LogLikelihood:
        # As in `Model`, a finite likelihood of a plain vector shows that it needed no checks.
        simple = method is params is None and not self._times and self._system.Z.shape[1] == 1
        if simple and (plain := as_vector(y)) is not None:
            value = filtering.loglik_unchecked(self._system, plain)
            if math.isfinite(value):
                return LogLikelihood(value)
        return super().loglik(y, method=method, seed=seed, params=params)

    _system = None  # type: Any
    _times = None  # type: Any
    _parameters = ()  # type: ignore[assignment]
    _quick_values = QuickValues(())  # type: ignore[assignment]

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        return self

    def _check(self, data: Observations) -> None:
        (n, series), p = data.values.shape, self._system.Z.shape[1]
        if series != p:
            raise ValueError(f"y has {series} series, but Z has {p} rows")
        for name, matrix in zip(_TIMED, self._system, strict=False) if self._times else ():
            if 1 < len(matrix) < n:
                raise ValueError(f"{name} varies over {len(matrix)} time steps, but {n} are needed")

    def _problem(self, data: Observations, values: list[float]) -> Problem:
        self._check(data)
        n, system = len(data.values), self._system
        return Problem(system.rows(slice(n)) if self._times - {n} else system, data)

    def _layout(self, problem: Problem) -> Layout:
        return Layout(self.names, Loading(problem.system.c, problem.system.Z))

    def _blank(self, n: int) -> Observations:
        p = self._system.Z.shape[1]
        return Observations(np.full((n, p), np.nan), flat=p == 1)

    def _diffuse_count(self) -> int:
        return int(self.diffuse.sum())


class _Shown:
    """A field that is put into its standard form only when it is read, which is seldom."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, model: LinearGaussian | None, owner: type) -> Any:
        return self if model is None else model._shown(self._name)


for _name in (*_SHOWN, "names"):
    setattr(LinearGaussian, _name, _Shown(_name))


@dataclass(frozen=True, eq=False)
class MatrixModel(DeclaredModel, LinearStateModel):
    """A `LinearGaussian` that depends on parameters, through `function(**values)`.

    `parameters` lists them as `nm.Parameter(name, value, domain)`; those with no value are
    estimated. `start` gives starting values, whose sizes also set the scale of the search. Where
    the function raises ValueError, the search takes the likelihood to be zero.
    """

    function: Callable[..., LinearGaussian] = field(repr=False)
    parameters: Sequence[Any]
    start: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"function must be a function of the parameters, not {self.function!r}")
        super().__post_init__()

    def _build(self, values: list[float]) -> LinearGaussian:
        system = self.function(**{p.name: v for p, v in zip(self.parameters, values, strict=True)})
        if not isinstance(system, LinearGaussian):
            raise TypeError(
                f"the function must return a LinearGaussian, not {type(system).__name__}"
            )
        self._built[:] = [system]
        return system

    def system(self) -> LinearGaussian:
        """The matrices at the model's values."""
        return self._build(self._values(self._parameters, None))

    def _problem(self, data: Observations, values: list[float]) -> Problem:
        return self._build(values)._problem(data, [])

    def _objective(self, data: Observations, method: Method, seed: int) -> Any:
        return self._guarded(super()._objective(data, method, seed))

    @cached_property
    def _built(self) -> list[LinearGaussian]:
        return []

    @property
    def _example(self) -> LinearGaussian:
        """Any of the model's systems, for the names and sizes that they share."""
        if self._built:
            return self._built[0]
        space = Space(self._parameters, {})
        return self._build(space.values(space.point(self.start or {})))

    def _layout(self, problem: Problem) -> Layout:
        return self._example._layout(problem)

    def _blank(self, n: int) -> Observations:
        return self._example._blank(n)

    def _diffuse_count(self) -> int:
        return self._example._diffuse_count()
