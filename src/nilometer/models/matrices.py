"""Linear Gaussian models given by their matrices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from nilometer.core.lazy import cached_property, pd
from nilometer.core.method import Method
from nilometer.core.start_kinds import DIFFUSE, STATIONARY
from nilometer.core.types import Params
from nilometer.data import inputs
from nilometer.data.frames import has_labels
from nilometer.data.observations import Observations
from nilometer.estimation.objective import guarded
from nilometer.estimation.space import Space
from nilometer.methods.linear.checked import system_from
from nilometer.methods.linear.system import System
from nilometer.models.declared import DeclaredModel
from nilometer.models.matrix_terms import WithTerms, as_effects, as_lags, as_sums
from nilometer.models.values import QuickValues
from nilometer.results.records import read_only

_TIMED = ("Z", "H", "T", "R", "Q", "c", "d")
_SHOWN = (*_TIMED, "a1", "P1", "diffuse", "stationary")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LinearGaussian(WithTerms):
    """A linear Gaussian model, given by its matrices::

        y_t     = c + Z a_t + C x_t + A_1 y_{t−1} + … + A_L y_{t−L} + ε_t,    ε_t ~ N(0, H)
        a_{t+1} = d + T a_t + D x_t + R η_t,                                  η_t ~ N(0, Q)

    Any of Z, H, T, R, Q, c and d may have time as a first axis. It must then be at least as long as
    the data, and for a forecast reach the horizon. A Series or DataFrame over time is matched to
    the data by date, as regressors are. A number stands for a multiple of the identity.

    Parameters
    ----------
    Z, H, c : array
        The loadings, the covariance of the noise, and the intercept of the observations.
    T, R, Q, d : array
        The transition matrix, the loadings of the disturbances (by default the identity), their
        covariance, and the intercept of the state.
    a1, P1 : array, optional
        The mean and covariance of the first state. With no `P1`, the states that are not diffuse
        start stationary.
    diffuse, stationary : bool or sequence of bool, optional
        The states that start diffuse, or in their stationary distribution.
    names : sequence of str, optional
        A name for each state.
    dates : dict, optional
        For a matrix that is an array over time, an index with its dates, as in `{"Z": y.index}`.
    inputs : DataFrame, Series or array, optional
        The known values x, matched to the data by date. A forecast takes later ones as `X`.
    C, D : array or dict, optional
        The effects of the inputs on the observations and on the next state: a matrix with a column
        for each input, or a dict with some of those columns by name.
    lags : sequence of arrays, optional
        A_1 to A_L. The first L rows of y then serve only as lags, and `a1` and `P1` describe the
        state of the row after them.
    sums : dict, optional
        Sums of states that results show as components, as in `{"rate": {"g": 4.0, "z": 1.0}}`.

    Examples
    --------
    >>> import nilometer as nm
    >>> nm.LinearGaussian(Z=1, H=1, T=1, Q=0, diffuse=True).smooth([1.0, 2.0, 6.0]).mean[0]
    array([3.])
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
    dates: Any = None
    inputs: Any = None
    C: Any = None
    D: Any = None
    lags: Any = None
    sums: Any = None

    def __post_init__(self) -> None:
        given = vars(self)
        matrices = list(map(given.pop, _SHOWN))
        system = system_from(*matrices)
        if self.names is None:
            del given["names"]
        else:
            m = system.a1.size
            given["names"] = (self.names,) if isinstance(self.names, str) else tuple(self.names)
            if len(self.names) != m:
                raise ValueError(f"names must have {m} entries, one a state, not {len(self.names)}")
        given["_system"], given["_times"] = system, set(map(len, system[:7])) - {1}
        if self._times or self.dates:
            given["dates"] = _dates_of(matrices, system, self.dates) or None
        if not (self.inputs is self.C is self.D is self.lags is self.sums is None):
            self._keep_terms()

    def _keep_terms(self) -> None:
        standard = {
            "inputs": lambda values: inputs.keep(values, "inputs"),
            "C": lambda effects: as_effects(effects, "C"),
            "D": lambda effects: as_effects(effects, "D"),
            "lags": lambda lags: as_lags(lags, self._system.Z.shape[1]),
            "sums": lambda sums: as_sums(sums, self.names),
        }
        for name, convert in standard.items():
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = convert(value)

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

    def _plain_system(self, y: np.ndarray, params: Params) -> System | None:
        is_plain = self.inputs is self.C is self.D is self.lags is None and not self._times
        return self._system if is_plain and not params and self._system.Z.shape[1] == 1 else None

    _system = None  # type: Any
    _times = None  # type: Any
    _parameters = ()  # type: ignore[assignment]
    _quick_values = QuickValues(())  # type: ignore[assignment]

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        return self

    def _check(self, data: Observations) -> None:
        n, (_, series), p = (
            data.offset + len(data.values),
            data.values.shape,
            self._system.Z.shape[1],
        )
        if series != p:
            raise ValueError(f"y has {series} series, but Z has {p} rows")
        for name, matrix in zip(_TIMED, self._system, strict=False) if self._times else ():
            if 1 < len(matrix) < n and self._dated_rows(name, data) is None:
                raise ValueError(f"{name} varies over {len(matrix)} time steps, but {n} are needed")

    def _source(self, values: list[float]) -> Self:
        return self

    @property
    def _example(self) -> Self:
        return self

    def _system_for(self, data: Observations) -> System:
        """The matrices at the times of the data, without the effects of inputs and lags."""
        self._check(data)
        n, system = len(data.values), self._system
        if self._times - {n}:
            system = system.rows(slice(data.offset, data.offset + n))
        for name in self.dates or ():
            if (rows := self._dated_rows(name, data)) is not None:
                system = system._replace(**{name: getattr(self._system, name)[rows]})
        return system

    def _dated_rows(self, name: str, data: Observations) -> np.ndarray | None:
        """The row of a matrix for each time step, or None if it is matched by position."""
        index = (self.dates or {}).get(name)
        return None if index is None else inputs.rows_by_date(index, data, name)

    def _series(self, n: int) -> int:
        return self._system.Z.shape[1]

    def _lacks_absent_steps(self, data: Observations) -> str | None:
        for name, matrix in zip(_TIMED, self._system, strict=False):
            rows = self._dated_rows(name, data) if len(matrix) > 1 else np.zeros(1)
            # Without lags, the observation equation needs no values where nothing is observed.
            if rows is None or ((rows < 0).any() and (self._order or name not in ("Z", "H", "c"))):
                return "the time-varying matrices have"
        return super()._lacks_absent_steps(data)

    def _diffuse_count(self) -> int:
        return int(self.diffuse.sum())


def _dates_of(matrices: list[Any], system: System, named: Any) -> dict[str, Any]:
    """The index of each matrix that varies over time and has one."""
    timed = {name: len(a) for name, a in zip(_TIMED, system, strict=False) if len(a) > 1}
    given = zip(_TIMED, matrices, strict=False)
    dates = {name: value.index for name, value in given if name in timed and has_labels(value)}
    for name, index in dict(named or {}).items():
        if len(index) != timed.get(name):
            raise ValueError(
                f"dates has {len(index)} for {name!r}, which varies over {timed.get(name, 'no')} "
                "time steps"
            )
        dates.setdefault(name, pd.Index(index))
    for name, index in dates.items():
        if not index.is_unique and index.dtype.kind != "i":
            raise ValueError(f"the index of {name} has {index[index.duplicated()][0]} twice")
    return {name: index for name, index in dates.items() if index.is_unique}


class _Shown:
    """A field that is put into its standard form only when it is read, which is seldom."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, model: LinearGaussian | None, owner: type) -> Any:
        return self if model is None else model._shown(self._name)


for _name in (*_SHOWN, "names"):
    setattr(LinearGaussian, _name, _Shown(_name))


@dataclass(frozen=True, eq=False)
class MatrixModel(DeclaredModel, WithTerms):
    """A `LinearGaussian` whose matrices depend on parameters.

    Parameters
    ----------
    function : callable
        Takes the parameters by name, and returns a `LinearGaussian`. Where it raises ValueError, a
        search takes the likelihood to be zero.
    parameters : sequence of Parameter or str
        The parameters. Those with no value are estimated.
    start : dict, optional
        Starting values, whose sizes also set the scale of the search.
    inputs : DataFrame, Series or array, optional
        The known values that `C` and `D` of the function's result multiply, matched to the data by
        date. A forecast takes later ones as `X`.
    continuous : bool or str
        For a function that returns a `LinearSDE`: True for times in the unit of the index or, for
        dates, the unit, such as "D".

    Examples
    --------
    >>> import nilometer as nm
    >>> def system(phi):
    ...     return nm.LinearGaussian(Z=1, H=1, T=phi, Q=1)
    >>> model = nm.MatrixModel(system, [nm.Parameter("phi", None, nm.Interval(-1, 1))])
    >>> round(model.fit([1.0, 2.0, 3.0, 2.0, 1.0]).params["phi"].item(), 2)
    0.83
    """

    function: Callable[..., LinearGaussian] = field(repr=False)
    parameters: Sequence[Any]
    start: Mapping[str, float] | None = None
    inputs: Any = field(default=None, repr=False)
    continuous: bool | str = field(default=False, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"function must be a function of the parameters, not {self.function!r}")
        super().__post_init__()
        if self.inputs is not None:
            vars(self)["inputs"] = inputs.keep(self.inputs, "inputs")

    def _source(self, values: list[float]) -> LinearGaussian:
        system = self.function(**{p.name: v for p, v in zip(self.parameters, values, strict=True)})
        if not isinstance(system, LinearGaussian):
            raise TypeError(
                f"the function must return a LinearGaussian, not {type(system).__name__}"
            )
        if self.continuous and not hasattr(system, "drift"):
            raise TypeError("with continuous=, the function must return a LinearSDE")
        if system.inputs is not None:
            raise ValueError(
                "give inputs= to MatrixModel, which continues them in forecasts and updates, and "
                "only C and D to the LinearGaussian that the function returns"
            )
        self._built[:] = [system]
        return system

    def system(self) -> LinearGaussian:
        """The matrices at the model's values, as a `LinearGaussian`."""
        system = self._source(self._values(self._parameters, None))
        if self.continuous:
            system = replace(system, continuous=self.continuous)  # type: ignore[call-arg]
        return system if self.inputs is None else replace(system, inputs=self.inputs)

    def _objective(self, data: Observations, method: Method, seed: int) -> Any:
        return guarded(super()._objective(data, method, seed))

    def _may_move_diffuse_states(self) -> bool:
        try:
            return self._diffuse_count() > 0
        # The user's function rejects the default values, and no others are known.
        except ValueError:
            return True

    @cached_property
    def _built(self) -> list[LinearGaussian]:
        return []

    @property
    def _example(self) -> LinearGaussian:
        if self._built:
            return self._built[0]
        space = Space(self._parameters, {})
        return self._source(space.values(space.coordinates(self.start or {})))

    def _series(self, n: int) -> int:
        return self._example._series(n)

    def _lacks_absent_steps(self, data: Observations) -> str | None:
        return self._example._lacks_absent_steps(data) or super()._lacks_absent_steps(data)

    def _diffuse_count(self) -> int:
        return self._example._diffuse_count()
