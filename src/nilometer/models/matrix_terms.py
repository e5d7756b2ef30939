"""What a model given by matrices has beyond its system: inputs, lags of y, and named sums."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from nilometer.core.errors import NilometerWarning
from nilometer.core.lazy import cached_property
from nilometer.core.method import Method
from nilometer.core.parameters import Starts
from nilometer.core.types import Array, Data, Params
from nilometer.data import inputs
from nilometer.data.matrices import finite, shaped
from nilometer.data.names import names_of
from nilometer.data.observations import Observations
from nilometer.methods.linear.derived import lagged
from nilometer.methods.linear.kalman import Kalman
from nilometer.methods.linear.problem import Problem
from nilometer.methods.linear.system import System
from nilometer.models.fitting import Aids
from nilometer.models.linear_state import LinearStateModel
from nilometer.numerics.traced_arrays import plus_product
from nilometer.results.states import Layout, Loading, States


class _Posed(Problem):
    """A problem that remembers its `LinearGaussian`, whose named sums may depend on parameters."""

    source: Any


class _Known(NamedTuple):
    """What no parameter changes. `x` has the inputs at each row. `regressors` has them at the rows
    that the filter sees, and then the lags if those join the intercept."""

    first: int  # the number of first rows that serve only as lags
    x: Array
    regressors: Array
    observed: Observations


def as_lags(lags: Any, p: int) -> Array | None:
    """(L, p, p), from a matrix or a number for each lag."""
    if not np.iterable(lags) or (isinstance(lags, np.ndarray) and lags.ndim == 2 and p > 1):
        lags = [lags]
    found = [shaped(A, f"lag {k} in lags", (p, p), timed=False) for k, A in enumerate(lags, 1)]
    return np.array(found) if found else None


def as_effects(effects: Any, what: str) -> Any:
    """A private copy of C or D: an array, or a dict with the column of each input."""
    if isinstance(effects, Mapping) or hasattr(effects, "columns"):
        return {name: finite(column, f"{what}[{name!r}]") for name, column in effects.items()}
    return finite(effects, what)


def as_sums(sums: Any, names: tuple[str, ...]) -> dict[str, dict[str, float]]:
    """For each component, the weight of each state in it."""
    if not isinstance(sums, Mapping):
        raise TypeError('sums must be a dict such as {"trend": {"level": 1.0}}')
    found = {}
    for label, weights in sums.items():
        if not isinstance(weights, Mapping):
            weights = dict.fromkeys([weights] if isinstance(weights, str) else weights, 1.0)
        if unknown := [name for name in weights if name not in names]:
            raise ValueError(
                f"the sum {label!r} names {unknown[0]!r}, but the states are {list(names)}"
            )
        values = finite(list(weights.values()), f"the sum {label!r}").tolist()
        found[label] = dict(zip(weights, values, strict=True))
    return found


def _by_input(effects: Any, what: str, rows: int, values: Any, count: int) -> Array:
    """(rows, inputs), with zeros for the inputs that a dict leaves out."""
    if not isinstance(effects, dict):
        return shaped(effects, what, (rows, count), timed=False)
    names = names_of(values) or list(range(count))
    matrix = np.zeros((rows, count), np.result_type(float, *effects.values()))
    for name, column in effects.items():
        if name not in names:
            raise ValueError(f"{what} names {name!r}, but the inputs are {names}")
        if column.size != rows:
            raise ValueError(f"{what}[{name!r}] must have {rows} entries, but has {column.size}")
        matrix[:, names.index(name)] = column.ravel()
    return matrix


class WithTerms(LinearStateModel):
    """A model whose values give a `LinearGaussian`, to which it adds its own `inputs`."""

    inputs: Any = None
    # Whether the lags enter the intercept, which is valid only for the likelihood of data without
    # gaps.
    _knows_lags = False

    def _source(self, values: list[float]) -> Any:
        """The `LinearGaussian` at these values."""
        raise NotImplementedError

    @property
    def _example(self) -> Any:
        """Any of the model's systems, for the names and sizes that they share."""
        raise NotImplementedError

    @property
    def _order(self) -> int:
        try:
            lags = self._example.lags
        # The user's function rejects the default values, and no others are known.
        except ValueError:
            return 0
        return 0 if lags is None else len(lags)

    def _opening(self, data: Observations, order: int) -> int:
        """The number of first rows that serve only as lags. A simulation has none."""
        if not order or data.offset:
            return 0
        if (first := lagged.opening(data.values, order)) is not None:
            return first
        return len(data.values) if data.ongoing else 0

    def _problem(self, data: Observations, values: list[float]) -> Problem:
        source = self._source(values)
        system, lags = source._system_for(data), source.lags
        if not (lags is source.C is source.D is self.inputs is None):
            known = self._known(data, 0 if lags is None else len(lags))
            system = self._driven(system, source, data, known)
            if lags is not None and not self._knows_lags:
                system = lagged.with_lags_as_states(system, lags, data.values, known.first)
            data = known.observed
        problem = _Posed(system, data)
        problem.source = source
        return problem

    @cached_property
    def _last_known(self) -> list[Any]:
        """The last data, the number of lags, and what `_known` gave for those."""
        return [(None, 0, None)]

    def _known(self, data: Observations, order: int) -> _Known:
        last, last_order, known = self._last_known[0]
        if last is data and last_order == order:
            return known
        y, first = data.values, self._opening(data, order)
        is_used, x = np.arange(len(y)) >= first, np.empty((len(y), 0))
        if self.inputs is not None:
            x = inputs.align(self.inputs, data, "inputs", is_used)
            x = np.where(np.isfinite(x), x, 0.0)
        if order and self._knows_lags:
            regressors = np.hstack([x[first:], lagged.known_lags(y, order, first)])
            known = _Known(first, x, regressors, Observations(y[first:], flat=data.flat))
        else:
            observed = data._replace(values=np.where(is_used[:, None], y, np.nan))
            known = _Known(first, x, x, observed if order else data)
        self._last_known[0] = data, order, known
        return known

    def _driven(self, system: System, source: Any, data: Observations, known: _Known) -> System:
        """The system with the effects of the inputs and of known lags in its intercepts."""
        if self.inputs is None and not (source.C is source.D is None):
            raise ValueError("C and D multiply the inputs, so give inputs= too")
        if self.inputs is not None and source.C is source.D is None:
            raise ValueError("the model has inputs, but neither C nor D to multiply them")
        p, m, count = system.c.shape[1], system.d.shape[1], known.x.shape[1]
        if source.D is not None:
            D = _by_input(source.D, "D", m, self.inputs, count)
            system = system._replace(d=source._with_drive(system.d, known.x, D, data))
        effects = [np.zeros((p, count))]
        if source.C is not None:
            effects = [_by_input(source.C, "C", p, self.inputs, count)]
        if self._knows_lags and source.lags is not None:
            timed = (a if len(a) == 1 else a[known.first :] for a in system[:7])
            system, effects = System._make([*timed, *system[7:]]), [*effects, *source.lags]
        elif source.C is None:
            return system
        effects_by_column = np.concatenate(effects, axis=1).T
        return system._replace(c=plus_product(system.c, known.regressors, effects_by_column))

    def _with_drive(self, d: Array, x: Array, D: Array, data: Observations) -> Array:
        """The intercept of the state, plus what D x at each row adds to the next state."""
        return plus_product(d, x, D.T)

    def _read(self, y: Data) -> Observations:
        if not (unit := getattr(self, "continuous", False)):
            return super()._read(y)
        from nilometer.data.instants import at_instants

        return at_instants(y, unit)

    def _layout(self, problem: Problem) -> Layout:
        source, system = getattr(problem, "source", None) or self._example, problem.system
        names, Z = source.names, system.Z
        if source.lags is not None:
            series, Z = problem.data.names(), Z.copy()
            lags = [f"{name}.lag{k + 1}" for k in range(len(source.lags)) for name in series]
            names, Z[:, :, -len(series) :] = (*names, *lags, *self._noises(problem)), 0.0
        parts = {
            label: Loading(np.zeros((1, 1)), np.array([[[weights.get(n, 0.0) for n in names]]]))
            for label, weights in (source.sums or {}).items()
        }
        return Layout(names, Loading(system.c, Z), parts or None)

    def _noises(self, problem: Problem) -> list[str]:
        series = problem.data.names()
        return [f"noise.{name}" for name in series] if series[1:] else ["noise"]

    def _disturbance_names(self, problem: Problem) -> list[str]:
        names = super()._disturbance_names(problem)
        noises = self._noises(problem) if self._order else []
        return names[: len(names) - len(noises)] + noises

    def _auxiliary_residuals(self, data: Observations) -> tuple[Any, Any, tuple[str, ...]]:
        noise, shocks, states = super()._auxiliary_residuals(data)
        if not self._order:
            return noise, shocks, states
        p, given = data.values.shape[1], self._opening(data, self._order)
        noise = shocks.iloc[:, -p:].shift().mask(data.own(np.isnan(data.values)))
        noise.iloc[:given] = np.nan
        return noise, shocks.iloc[:, :-p], states

    def _pose(
        self, verb: str, data: Observations, method: Method | None, params: Params
    ) -> tuple[Method, Any]:
        is_exact = verb == "loglik" and type(self._choose(method, verb)) is Kalman
        if is_exact and self._has_quick_form(data):
            return super(WithTerms, self._with_lags_known)._pose(verb, data, method, params)
        found = super()._pose(verb, data, method, params)
        if self._order and not (data.offset or (data.ongoing and verb != "sample_last")):
            self._check_opening(data)
        return found

    def _check_opening(self, data: Observations) -> None:
        if lagged.opening(data.values, order := self._order) is None:
            raise ValueError(
                f"a model with {order} lags of y starts from {order} consecutive rows that have no "
                "missing value, and y has none"
            )

    def _estimating(self, data: Observations, method: Method | None) -> AbstractContextManager:
        if order := self._order:
            self._check_opening(data)
            first = self._opening(data, order)
            if np.isnan(data.values[first:]).all():
                raise ValueError(
                    f"nothing can be estimated, since y ends with its first {order} lags"
                )
            if unused := int(np.isfinite(data.values[: first - order]).sum()):
                warnings.warn(
                    f"the lags of y are first complete at {data.place(first)}, and {unused} values "
                    "before them are not used",
                    NilometerWarning,
                    stacklevel=4,
                )
        return super()._estimating(data, method)

    def _states(
        self, verb: str, data: Observations, method: Method | None, seed: int, params: Params
    ) -> States:
        states = super()._states(verb, data, method, seed, params)
        if not (first := self._opening(data, self._order)) or data.ongoing:
            return states
        # The first rows serve only as lags, so they have no state.
        mean, cov = states._moments.mean.copy(), states._moments.cov.copy()
        mean[:first] = cov[:first] = np.nan
        return replace(states, _moments=states._moments._replace(mean=mean, cov=cov))

    def _memory(self, data: Observations) -> int:
        count = len(data.values)
        return count if self._opening(data, self._order) == count else 1

    @cached_property
    def _with_lags_known(self) -> Self:
        twin = copy(self)
        vars(twin).update(_knows_lags=True, _last_known=[(None, 0, None)])
        return twin

    def _has_quick_form(self, data: Observations) -> bool:
        """Whether the model has lags, and each is observed wherever the likelihood needs it."""
        if self._knows_lags or not (first := self._opening(data, self._order)):
            return False
        missing = np.isnan(data.values[first:])
        last = np.flatnonzero(~missing.all(axis=1)).max(initial=-1)
        return last >= 0 and not missing[:last].any()

    def _objective(
        self, data: Observations, method: Method, seed: int
    ) -> Callable[[list[float]], float]:
        if self._has_quick_form(data):
            return self._with_lags_known._objective(data, method, seed)
        return super()._objective(data, method, seed)

    def _aids(self, data: Observations, method: Method, starts: Starts) -> Aids:
        if self._knows_lags or not self._order:
            return super()._aids(data, method, starts)
        quick = self._with_lags_known._aids(data, method, starts)
        if self._has_quick_form(data):
            return quick
        return super()._aids(data, method, starts)._replace(term=quick.term)

    def _marginal_term(self, data: Observations, method: Method | None, params: Params) -> float:
        """The lags count as regressors, so that their coefficients do not change the term."""
        if self._order and not self._knows_lags:
            return self._with_lags_known._marginal_term(data, method, params)
        return super()._marginal_term(data, method, params)
