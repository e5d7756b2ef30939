"""A linear Gaussian model some of whose parameters switch with a Markov chain."""

import copy
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_count
from nilometer.core.method import Method
from nilometer.core.parameters import (
    Joint,
    Parameter,
    Simplex,
    Starts,
    check_parameters,
    joint_groups,
)
from nilometer.core.start_kinds import DIFFUSE
from nilometer.core.types import Data
from nilometer.data.names import Known
from nilometer.data.observations import Observations
from nilometer.data.transforms import ESTIMATED, BoxCox
from nilometer.estimation.maximum import Maximum
from nilometer.estimation.objective import guarded
from nilometer.methods.linear.derived.marginal import diffuse_part
from nilometer.methods.linear.system import System
from nilometer.methods.regimes.switching import stationary
from nilometer.methods.switching.methods import Kim, Mixing, RaoBlackwell
from nilometer.methods.switching.problem import Regime, Switched, simulate, stacked
from nilometer.models.base import BaseModel
from nilometer.models.catalogue import regime_values, switching_search
from nilometer.models.fitting import Aids, Options
from nilometer.models.linear_state import LinearStateModel
from nilometer.models.restrictions import restricted_names, without_absent
from nilometer.numerics.random import key_from
from nilometer.results.origin import log_jacobian
from nilometer.results.prediction import Paths
from nilometer.results.protocol import Traits
from nilometer.results.records import Simulation
from nilometer.results.states import Layout
from nilometer.results.switching import SwitchingStates

MAX_REGIMES = 20
_KIM = Kim()


@dataclass(frozen=True, eq=False)
class Switching(BaseModel):
    """A linear Gaussian model some of whose parameters switch with a Markov chain (Kim, 1994).

    The regime at a time sets the observation at that time, and the state's step into it.

    Parameters
    ----------
    model : Model or MatrixModel
        Any linear model with Gaussian observations.
    switching : str, list of str, or dict
        The parameters and regression coefficients that switch. The start of a name, such as
        "cycle", stands for all free ones that begin so. A dict gives each one's values by regime,
        with None to estimate.
    count : int, optional
        The number of regimes. By default it follows from the values that are given, or is 2.
    transition : array, optional
        The probability of going from the row's regime to the column's, with None to estimate.
    initial : array, optional
        The probabilities of the first regime. By default they are the chain's long-run ones.
    values : dict, optional
        Values of the parameters that switch, by their full names. A fit sets it.

    Notes
    -----
    The parameters are named as in `regime1.level.variance` and `regime0.to1`. Where nothing else
    tells the regimes apart, a fit numbers them by the first parameter that switches, lowest first.

    Examples
    --------
    >>> import nilometer as nm
    >>> flow = nm.datasets.load("nile")["flow"]
    >>> model = nm.Switching(nm.Model(nm.Level()), {"level.variance": [0, 60_000]})
    >>> model = model.with_params({"noise.variance": 16e3, "regime0.to1": 0.01, "regime1.to0": 1})
    >>> str(model.smooth(flow).probabilities["regime1"].idxmax())
    '1899'
    """

    model: Any
    switching: str | Sequence[str] | Mapping[str, Sequence[float | None]]
    count: int | None = None
    transition: Any = None
    initial: Any = None
    values: Mapping[str, float | None] | None = None

    _traits = Traits(SwitchingStates, has_regimes=True)

    def __post_init__(self) -> None:
        _check_model(self.model)
        names = (self.switching,) if isinstance(self.switching, str) else tuple(self.switching)
        if not names or not all(isinstance(name, str) for name in names):
            raise ValueError(f"switching must name some parameters, but is {self.switching!r}")
        given: dict[str, Any] = dict(self.switching) if isinstance(self.switching, Mapping) else {}
        sized = (a for a in (*given.values(), self.transition, self.initial) if np.ndim(a))
        count = len(next(sized, "01")) if self.count is None else self.count
        if (count := check_count("count", count, 2)) > MAX_REGIMES:
            raise ValueError(f"count is {count:,}, and the limit is {MAX_REGIMES} regimes")
        values = dict(self.values or {})
        for name, row in given.items():
            cells = regime_values.cells(row, name, (count,), f"a value for each of {count} regimes")
            values |= {f"regime{k}.{name}": v for k, v in enumerate(cells) if v is not None}
        transition = regime_values.nested(regime_values.transition_cells(self.transition, count))
        initial = regime_values.initial_values(self.initial, count)
        vars(self).update(switching=names, count=count, transition=transition, initial=initial)
        vars(self).update(values=values or None)
        vars(self).update(model=self._inner_with(self.model.params))
        # A structural model learns the names of its series, and so of their parameters, from data.
        if getattr(self.model, "series", ()) is not None or max(n.count(".") for n in names) < 2:
            self._check_switching()
        check_parameters(self._parameters)

    def _inner_with(self, names: Collection[Any]) -> Any:
        """The model that switches, with these coefficients and the switching ones as parameters."""
        constant = (name for name, is_constant in self._coefficient_names.items() if is_constant)
        own = [name for name in constant if any(_begins(name, start) for start in self.switching)]
        return self.model._with_coefficients([*names, *own])

    def _check_switching(self) -> None:
        for name in self.switching:
            if not any(_begins(own, name) for own in self.model.params):
                self._check_names({name: None}, self.model._parameters)
        self._check_names(self.values or {}, self._parameters)

    @property
    def transition_matrix(self) -> np.ndarray:
        """The probability of going from the row's regime to the column's."""
        return self._chain(self._values(self._parameters[-len(self._moves) :], None))

    @property
    def durations(self) -> np.ndarray:
        """The expected number of steps that each regime lasts."""
        with np.errstate(divide="ignore"):
            return 1 / (1 - self.transition_matrix.diagonal())

    @property
    def components(self) -> tuple[Any, ...]:
        """The components of the structural model that switches, if it is one."""
        return getattr(self.model, "components", ())

    @property
    def family(self) -> Any:
        """The family of the structural model that switches, or None."""
        return getattr(self.model, "family", None)

    @cached_property
    def _regimes(self) -> range:
        return range(self.count or 0)

    @cached_property
    def _moves(self) -> dict[str, tuple[int, int]]:
        return {f"regime{i}.to{j}": (i, j) for i in self._regimes for j in self._regimes if i != j}

    @cached_property
    def _switches(self) -> list[str]:
        """The names of the model's parameters that switch."""
        params = self.model.params
        found: dict[str, None] = {}
        for name in self.switching:
            own = [name] if name in params else [p for p in params if _begins(p, name)]
            found |= dict.fromkeys([p for p in own if params[p] is None] or own)
        return list(found)

    @cached_property
    def _switching_states(self) -> list[int]:
        """The positions of the regression coefficients that switch."""
        own = [name for name in self._switches if name in self._coefficient_names]
        return [self.model._names("states").index(name) for name in own]

    def _name(self, name: str, regime: int) -> str:
        return f"regime{regime}.{name}" if name in self._switches else name

    @cached_property
    def _split(self) -> list[tuple[Joint, list[int]]]:
        """The joint constraints of which some members switch and others do not."""
        own = self.model._parameters
        groups = joint_groups(own)
        return [g for g in groups if len({own[i].name in self._switches for i in g[1]}) > 1]

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        own, values = list(self.model._parameters), self.values or {}
        for domain, positions in self._split:
            for member, i in enumerate(positions):
                own[i] = own[i]._replace(domain=domain.marginal(member))
        found = [p for p in own if p.name not in self._switches]
        for k in self._regimes:
            domains = {p.domain: copy.copy(p.domain) for p in own}
            for name, domain in ((self._name(p.name, k), p.domain) for p in own):
                if name not in self.model.params:
                    found.append(Parameter(name, values.get(name), domains[domain]))
        cells = regime_values.transition_cells(self.transition, len(self._regimes))
        rows = [Simplex() for _ in self._regimes]
        return (*found, *(Parameter(n, cells[at], rows[at[0]]) for n, at in self._moves.items()))

    @cached_property
    def _slots(self) -> list[list[int]]:
        """For each regime, the position among all parameters of each one of the model."""
        names = list(self.params)
        return [[names.index(self._name(n, k)) for n in self.model.params] for k in self._regimes]

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        cells = regime_values.transition_cells(self.transition, len(self._regimes))
        np.fill_diagonal(cells, None)
        for name, at in self._moves.items():
            cells[at] = values.get(name, cells[at])
        own = {self._name(name, k) for name in self._switches for k in self._regimes}
        shared = {k: v for k, v in values.items() if k not in self._switches}
        return replace(
            self,
            model=self.model._fixed_at(shared),
            transition=regime_values.nested(cells),
            values=dict(self.values or {}) | {k: v for k, v in values.items() if k in own},
        )

    def _chain(self, moves: list[float]) -> np.ndarray:
        count = len(self._regimes)
        rows = [moves[i * (count - 1) : (i + 1) * (count - 1)] for i in self._regimes]
        return np.array([[*r[:i], max(1 - sum(r), 0.0), *r[i:]] for i, r in enumerate(rows)])

    def _problem(self, data: Observations, values: list[float]) -> Switched:
        each, regimes, kinds = [[values[i] for i in slots] for slots in self._slots], [], set()
        for k, own in enumerate(each):
            for domain, positions in self._split:
                if not domain.contains([own[i] for i in positions]):
                    names = ", ".join(self.model._parameters[i].name for i in positions)
                    raise ValueError(f"{names} must lie in {domain}, but do not in regime {k}")
            problem = self.model._problem(data, own)
            regimes.append(Regime.of(_renewed(problem.system, self._switching_states)))
            diffuse = problem.system.start == DIFFUSE
            kinds.add((diffuse.tobytes(), diffuse.any() and diffuse_part(problem.system).tobytes()))
        if len(kinds) > 1:
            raise ValueError(
                "a parameter that switches moves a diffuse state or its loading, so the regimes' "
                "likelihoods cannot be compared; give those states a start with P1="
            )
        chain = self._chain(values[-len(self._moves) :])
        initial = stationary(chain) if self.initial is None else np.array(self.initial)
        rest = problem.data, (data, each), self._scale() is not None
        return Switched(*stacked(regimes), diffuse, chain, initial, *rest)

    def _layout(self, problem: Switched) -> Layout:
        (data, each), shown, layouts = problem.source, problem.shown, []
        for own in each:
            layouts.append(copy.deepcopy(self.model._layout(self.model._problem(data, own))))
        first = layouts[0]
        if taken := [name for name in first.names if re.fullmatch(r"regime\d+", name)]:
            raise ValueError(f"the name {taken[0]!r} is kept for a regime; rename that state")
        names = [f"regime{k}" for k in self._regimes]
        names += [f"{regime}.{first.names[j]}" for regime in names[1:] for j in shown.columns]
        parts = {
            n: shown.loading([z.components[n] for z in layouts]) for n in first.components or ()
        }
        signal = shown.loading([layout.signal for layout in layouts])
        return first._replace(names=(*first.names, *names), signal=signal, components=parts or None)

    def _propagate(self, problem: Switched, origin: int, state: Any, seed: int) -> Paths:
        key = key_from(seed, *["ahead"] * (origin > 0))
        y, states = simulate(problem, origin, None if state is None else state.T, key)
        if (undefined := self._undefined(problem.data)) is not None:
            y.mT[undefined[origin:]] = np.nan
        return Paths(y.mT, states.mT)

    def _simulation(self, paths: Paths, data: Observations, layout: Layout) -> Simulation:
        found, first = super()._simulation(paths, data, layout), layout.names.index("regime0")
        regime = found.states[:, first : first + len(self._regimes)].argmax(axis=1)
        return replace(found, components=(found.components or {}) | {"regime": regime})

    def _default_method(self, verb: str) -> Method:
        return RaoBlackwell() if verb == "sample" else _KIM

    def _choose(self, method: Method | None, verb: str) -> Method:
        if not isinstance(method := super()._choose(method, verb), Mixing):
            raise ValueError(f"Switching takes nm.Kim() or nm.RaoBlackwell(), not {method!r}")
        # A particle filter's likelihood jumps as the parameters change.
        return _KIM if verb == "search" else method

    def _objective(
        self, data: Observations, method: Method, seed: int
    ) -> Callable[[list[float]], float]:
        objective, jacobian = super()._objective(data, method, seed), log_jacobian(self, data)
        return guarded(lambda values: objective(values) + jacobian)

    def _aids(self, data: Observations, method: Method, starts: Starts) -> Aids:
        return Aids(method, term=switching_search.marginal_term(self, data, starts))

    def _starts(self, data: Observations, method: Method) -> Starts:
        return switching_search.starts(self, data)

    def _maximum(self, data: Observations, options: Options) -> Maximum:
        return switching_search.sound_maximum(self, data, options)

    def _is_degenerate(self, data: Observations, values: list[float]) -> bool:
        return switching_search.has_collapsed(self, data, values)

    def _default_priors(self, data: Observations) -> dict[str, Any] | None:
        return switching_search.default_priors(self, data)

    def _refusals(self) -> dict[str, str]:
        return self.model._refusals() | super()._refusals()

    def _title(self) -> str:
        return f"{self.model._title()}; {self.count} regimes of {', '.join(self.switching)}"

    # The remaining hooks delegate to the inner model.

    def _around(self, model: Any) -> Self:
        return self if model is self.model else replace(self, model=model)

    def _bound(self, data: Observations) -> Self:
        bound = self._around(self.model._bound(data))
        bound._check_switching()
        return bound

    def _named_by(self, params: Mapping[str, Any]) -> Self:
        prefixes = tuple(f"regime{k}." for k in self._regimes)
        own = (
            n.partition(".")[2] if n.startswith(prefixes) else n
            for n in params
            if n not in self._moves
        )
        return self._around(self.model._named_by(dict.fromkeys(own)))

    def _read(self, y: Data) -> Observations:
        return self.model._read(y)

    def _observe(self, y: Data) -> Observations:
        return self.model._observe(y)

    def _undefined(self, data: Observations) -> np.ndarray | None:
        return self.model._undefined(data)

    def _estimating(self, data: Observations, method: Method | None) -> AbstractContextManager:
        return self.model._estimating(data, method)

    def _centred(self, data: Observations) -> Observations:
        return self.model._centred(data)

    def _series(self, n: int) -> int:
        return self.model._series(n)

    def _scale(self) -> BoxCox | None:
        return self.model._scale()

    def _known_inputs(self) -> list[Known]:
        return self.model._known_inputs()

    def _with_inputs(self, values: Mapping[str, Any]) -> Self:
        return self._around(self.model._with_inputs(values))

    def _memory(self, data: Observations) -> int:
        return self.model._memory(data)

    def _known_at(self, data: Observations, origin: int) -> Self:
        model = self._around(self.model._known_at(data, origin))
        absent = self._coefficient_names.keys() - model._coefficient_names.keys()
        return without_absent(model, absent) if absent else model

    def _anchored(self, data: Observations) -> Self:
        return self._around(self.model._anchored(data))

    def _diffuse_count(self) -> int:
        return self.model._diffuse_count()

    def _coefficient_states(self) -> list[int]:
        return [i for i in self.model._coefficient_states() if i not in self._switching_states]

    @property
    def _coefficient_names(self) -> dict[str, bool]:
        return self.model._coefficient_names

    def _with_coefficients(self, names: Collection[Any]) -> Self:
        return self._around(self._inner_with([*names, *restricted_names(self)]))


def _renewed(system: System, states: list[int]) -> System:
    """The system in which each step sets these states to their first values again."""
    if not states:
        return system
    T, d = system.T.copy(), system.d.copy()
    T[:, states], d[:, states] = 0.0, system.a1[states]
    return system._replace(T=T, d=d)


def _begins(name: str, start: str) -> bool:
    return name == start or name.startswith(f"{start}.")


def _check_model(model: Any) -> None:
    if not isinstance(model, LinearStateModel):
        raise TypeError(f"model must be linear, such as nm.Model(nm.Level()), not {model!r}")
    if not getattr(getattr(model, "_noise", None), "is_gaussian", True):
        raise ValueError(
            f"Switching needs Gaussian observations, but the model is {model._title()}"
        )
    if getattr(model, "transform", None) == ESTIMATED:
        raise ValueError("Switching does not choose a Box–Cox power; give transform= a number")
    if getattr(model, "_may_be_linked", False):
        raise ValueError(
            "Switching needs totals that are linear in the signal, since each path of regimes "
            "would need a linearisation of its own; leave the transform out, or give weights"
        )
    if model.restrictions:
        raise ValueError("restrict the model that nm.Switching gives, and not the one inside it")
