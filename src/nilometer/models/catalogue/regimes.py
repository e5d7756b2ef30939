"""Markov-switching models of a mean or intercept, a variance, lags and regressors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from nilometer.core.lazy import cached_property
from nilometer.core.limits import check_count, check_memory
from nilometer.core.method import Method
from nilometer.core.parameters import (
    POSITIVE_VARIANCE,
    REAL,
    Parameter,
    Simplex,
    Starts,
    check_parameters,
)
from nilometer.core.types import Data, Labelled, Params
from nilometer.data import inputs
from nilometer.data.names import Known
from nilometer.data.observations import Observations
from nilometer.estimation.maximum import Maximum
from nilometer.methods.regimes import methods, prediction, varying
from nilometer.methods.regimes.switching import (
    Slots,
    Switching,
    histories,
    lagged,
    last_with_lags,
    stationary,
)
from nilometer.models.base import BaseModel
from nilometer.models.catalogue import regime_search, regime_values
from nilometer.models.fitting import Options
from nilometer.numerics.random import generator, key_from
from nilometer.results.prediction import Paths
from nilometer.results.protocol import Traits
from nilometer.results.records import Simulation
from nilometer.results.regimes import RegimeStates
from nilometer.results.states import Layout, Loading

MAX_REGIMES = 100
MAX_HISTORIES = 4096
_HAMILTON = methods.Hamilton()


@dataclass(frozen=True)
class Regimes(BaseModel):
    """A Markov-switching autoregression (Hamilton, 1989). For a Markov chain s::

        y_t − μ[s_t] = Σ_k φ_k[s_t] (y_{t−k} − μ[s_{t−k}]) + σ[s_t] ε_t

    Regressors add x_t' β[s_t] to μ[s_t]. With an intercept in place of the mean, it is::

        y_t = c[s_t] + Σ_k φ_k[s_t] y_{t−k} + x_t' β[s_t] + σ[s_t] ε_t

    Parameters
    ----------
    count : int
        The number of regimes.
    order : int
        The number of lags.
    switching : str or sequence of str
        What differs between regimes: some of "mean" or "intercept", "variance", "ar" and
        "coefficients".
    mean, variance, ar : float or sequence, optional
        μ, σ² and φ, with an entry for each regime if they switch. None stands for a value to
        estimate.
    transition : matrix, optional
        `transition[i][j]` is the probability of going from regime i to regime j.
    initial : sequence of float, optional
        The probabilities of the first regime. By default the stationary ones.
    regressors : DataFrame, Series or array, optional
        x, with no constant. Categories, here and in the covariates, are measured from the first.
    covariates : DataFrame, Series or array, optional
        z, with no constant. The log odds of each move into time t, against staying, are then a
        constant plus a linear function of z_t (Filardo, 1994).
    intercept, coefficients : float or sequence, optional
        c and β, with an entry for each regime if they switch.
    log_odds : array, optional
        `log_odds[i][j]` has the constant and the coefficients of the covariates for the move from
        regime i to regime j. The diagonal is None.
    form : str, optional
        "mean" or "intercept". It is needed only for an intercept that is estimated and common.

    Notes
    -----
    A fit numbers the regimes from 0 by rising mean; if that is common, by rising variance; failing
    that, by the first lag. Where the values given here tell the regimes apart, their order stands.

    Examples
    --------
    >>> import nilometer as nm
    >>> chain = [[0.9, 0.1], [0.1, 0.9]]
    >>> model = nm.Regimes(2, mean=[0, 5], variance=[1, 1], transition=chain)
    >>> model.smooth([0.1, 4.0, 5.2]).probabilities[:, 1].round(2)
    array([0., 1., 1.])
    """

    count: int = 2
    order: int = 0
    switching: Any = ("mean", "variance")
    mean: Any = None
    variance: Any = None
    ar: Any = None
    transition: Any = None
    initial: Any = None
    regressors: Data | None = field(default=None, hash=False, repr=False)
    covariates: Data | None = field(default=None, hash=False, repr=False)
    intercept: Any = None
    coefficients: Any = None
    log_odds: Any = None
    form: str | None = None

    _traits = Traits(RegimeStates, has_regimes=True)

    def __post_init__(self) -> None:
        count, order = check_count("count", self.count), check_count("order", self.order, 0)
        switching = regime_values.switching_names(
            self.switching, order, self.regressors is not None
        )
        form = regime_values.form_of(self.form, switching, self.mean, self.intercept)
        if count > MAX_REGIMES:
            raise ValueError(f"count is {count:,}, and the limit is {MAX_REGIMES} regimes")
        vars(self).update(count=count, order=order, switching=switching)
        vars(self).update(form=form if form == "intercept" else None)
        for known in self._known_inputs():
            vars(self)[known.field] = inputs.keep(known.values, known.what, dummies=True)
        if self._remembers and count ** min(order + 1, 64) > MAX_HISTORIES:
            raise ValueError(
                f"a switching mean with {count} regimes and {order} lags has {count}^{order + 1} "
                f"histories, and the limit is {MAX_HISTORIES:,}; use fewer lags, or an intercept"
            )
        check_parameters(self._parameters)
        vars(self).update({name: regime_values.nested(a) for name, a in self._cells().items()})
        vars(self).update(initial=regime_values.initial_values(self.initial, count))

    @property
    def transition_matrix(self) -> np.ndarray:
        """The probability of going from the row's regime to the column's."""
        return self._chain()

    @property
    def durations(self) -> np.ndarray:
        """The expected number of steps that each regime lasts."""
        with np.errstate(divide="ignore"):
            return 1 / (1 - self._chain().diagonal())

    @property
    def stationary(self) -> np.ndarray:
        """The share of time spent in each regime in the long run."""
        return stationary(self._chain())

    def transition_probabilities(self, y: Data, *, params: Params = None) -> Labelled:
        """The probability of each move into each time, which covariates make vary.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations. Only their times matter.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        DataFrame or array
            A row for each time, with the columns `regime0.to0`, `regime0.to1` and so on.

        Examples
        --------
        >>> import nilometer as nm
        >>> odds = [[None, [-2, 1]], [[-2, 0], None]]
        >>> model = nm.Regimes(mean=[0, 5], variance=[1, 1], covariates=[0, 2], log_odds=odds)
        >>> model.transition_probabilities([0.1, 4.0])[:, 1].round(2)
        array([0.12, 0.5 ])
        """
        data = self._observe(y)
        problem, n = self._pose("smooth", data, None, params)[1], len(data.values)
        moves = np.tile(problem.transition, (n, 1)) if problem.moves is None else problem.moves
        names = [f"regime{i}.to{j}" for i, j in np.ndindex(self.count, self.count)]
        return data.table(moves.reshape(n, -1), names)

    def viterbi(self, y: Data, *, params: Params = None) -> Labelled:
        """The likeliest path of regimes, taken as a whole.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        Series or array
            The number of the regime at each time.

        Examples
        --------
        >>> import nilometer as nm
        >>> chain = [[0.9, 0.1], [0.1, 0.9]]
        >>> model = nm.Regimes(2, mean=[0, 5], variance=[1, 1], transition=chain)
        >>> model.viterbi([0.1, 4.0, 5.2])
        array([0, 1, 1])
        """
        data = self._observe(y)
        problem = self._pose("smooth", data, None, params)[1]
        return data.series(methods.likeliest_regimes(problem), "regime")

    def sample_regimes(
        self, y: Data, draws: int = 1, *, seed: int = 0, params: Params = None
    ) -> np.ndarray:
        """Draw paths of the regime, given all the data.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        draws : int
            The number of independent draws.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        ndarray
            The numbers of the regimes, of shape (draws, times).

        Examples
        --------
        >>> import nilometer as nm
        >>> chain = [[0.9, 0.1], [0.1, 0.9]]
        >>> model = nm.Regimes(2, mean=[0, 5], variance=[1, 1], transition=chain)
        >>> model.sample_regimes([0.1, 4.0, 5.2], draws=10).shape
        (10, 3)
        """
        data, draws = self._observe(y), check_count("draws", draws)
        check_memory("sampling regimes", draws=draws, times=len(data.values), copies=2)
        problem = self._pose("sample", data, None, params)[1]
        return data.own(methods.sample_regimes(problem, key_from(seed), draws), axis=1)

    def _propagate(self, problem: Switching, origin: int, state: Any, seed: int) -> Paths:
        rng, n = generator(key_from(seed), *["ahead"] * (origin > 0)), len(problem.data.values)
        if origin:
            y, regimes = prediction.continued(problem, origin, state[0], rng)
            return Paths(y.T[:, None], np.eye(self.count)[regimes.T].mT)
        y, regimes = prediction.simulate(problem, n, self.initial is None, rng)
        return Paths(y[:, None, None], np.eye(self.count)[regimes][:, :, None])

    def _simulation(self, paths: Paths, data: Observations, layout: Layout) -> Simulation:
        found = super()._simulation(paths, data, layout)
        return replace(found, components={"regime": found.states.argmax(axis=1)})

    def _choose(self, method: Method | None, verb: str) -> Method:
        if not isinstance(method := super()._choose(method, verb), methods.FiniteState):
            raise ValueError(f"Regimes takes nm.Hamilton() or nm.BaumWelch(), not {method!r}")
        return method

    _has_own_search = True

    def _maximum(self, data: Observations, options: Options) -> Maximum:
        if None not in self.params.values():
            return super()._maximum(data, options)
        return regime_search.maximum(self, data, options)

    def _is_degenerate(self, data: Observations, values: list[float]) -> bool:
        return regime_search.is_degenerate(self, data, np.array(values))

    def _memory(self, data: Observations) -> int:
        # A forecast starts from the last value that has all its lags.
        first = last_with_lags(data.values, self.order) - max(self.order - 1, 0)
        return len(data.values) - max(first, 0)

    def _starts(self, data: Observations, method: Method) -> Starts:
        if None not in self.params.values():
            return Starts([], {})
        return regime_search.starts(self, data, _HAMILTON)

    def _cells(self) -> dict[str, np.ndarray]:
        """The given values as arrays, with a first axis for the regime where they switch."""
        found = {}
        shape: tuple[int, ...]
        k, c = len(self._names("regressors")), 1 + len(self._names("covariates"))
        for name, shape, wanted in (
            (self.form or "mean", (), "one number"),
            ("variance", (), "one number"),
            ("ar", (self.order,), f"{self.order} coefficients, as order says"),
            ("coefficients", (k,), f"{k} numbers, one a regressor"),
        ):
            if name in self.switching:
                shape, wanted = (self.count, *shape), f"{wanted} for each of {self.count} regimes"
            else:
                wanted += ", since it is not in switching"
            found[name] = regime_values.cells(getattr(self, name), name, shape, wanted)
        found["transition"] = regime_values.transition_cells(self.transition, self.count)
        return found | {"log_odds": regime_values.log_odds_cells(self.log_odds, self.count, c)}

    def _names(self, what: str) -> list[str]:
        return regime_values.column_names(getattr(self, what), what)

    @property
    def _remembers(self) -> bool:
        """Whether a value's density depends on the regimes of its lags."""
        return self.form is None and bool({"mean", "coefficients"} & set(self.switching))

    @cached_property
    def _allowed(self) -> np.ndarray:
        return regime_values.allowed_moves(self._cells()["transition"])

    def _known_inputs(self) -> list[Known]:
        held = {name: getattr(self, name) for name in ("regressors", "covariates")}
        return [Known(name, name, values) for name, values in held.items() if values is not None]

    def _lacks_absent_steps(self, data: Observations) -> str | None:
        covered = self.covariates is None or inputs.covers_absent(self.covariates, data)
        return None if covered else "the covariates have"

    @cached_property
    def _places(self) -> dict[str, tuple[str, tuple[int, ...]]]:
        """For each parameter, the field that holds it and its index there."""
        found, moves = [], "transition" if self.covariates is None else "log_odds"
        names = {
            "ar": [f"ar{k + 1}" for k in range(self.order)],
            "coefficients": self._names("regressors"),
            "log_odds": ["constant", *self._names("covariates")],
        }
        for kind, array in self._cells().items():
            for index in np.ndindex(array.shape):
                name = names[kind][index[-1]] if kind in names else kind
                if kind not in ("transition", "log_odds"):
                    name = f"regime{index[0]}.{name}" if kind in self.switching else name
                elif kind != moves or index[0] == index[1]:
                    continue
                elif kind == "transition":
                    name = f"regime{index[0]}.to{index[1]}"
                elif self._allowed[index[:2]]:
                    name = f"regime{index[0]}.to{index[1]}.{name}"
                else:
                    continue
                found.append((name, (kind, index)))
        if (
            twice := [name for name, place in found if dict(found)[name] != place]
            if self._known_inputs()
            else []
        ):
            raise ValueError(f"two parameters would be named {twice[0]!r}; rename that column")
        return dict(found)

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        cells, rows = self._cells(), [Simplex() for _ in range(self.count)]
        return tuple(
            Parameter(
                name,
                cells[kind][index],
                rows[index[0]]
                if kind == "transition"
                else POSITIVE_VARIANCE
                if kind == "variance"
                else REAL,
            )
            for name, (kind, index) in self._places.items()
        )

    @cached_property
    def _slots(self) -> Slots:
        slots = {kind: np.full(array.shape, -1) for kind, array in self._cells().items()}
        for position, (kind, index) in enumerate(self._places.values()):
            slots[kind][index] = position
        count = self.count
        by_regime = [(count, *slots[name].shape[-1:]) for name in ("ar", "coefficients")]
        shapes = ((count,), (count,), *by_regime, (count, count), slots["log_odds"].shape)
        return Slots(*(a + np.zeros(s, int) for a, s in zip(slots.values(), shapes, strict=True)))

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        cells = self._cells()
        np.fill_diagonal(cells["transition"], None)
        for name, (kind, index) in self._places.items():
            cells[kind][index] = values.get(name, cells[kind][index])
        return replace(self, **{kind: regime_values.nested(a) for kind, a in cells.items()})

    def _chain(self) -> np.ndarray:
        if self.covariates is not None:
            raise ValueError("the chain varies with the covariates; see transition_probabilities")
        moves = tuple(p for p in self._parameters if isinstance(p.domain, Simplex))
        self._values(moves, None)
        return np.array(self._cells()["transition"], float)

    def _check(self, data: Observations) -> None:
        data.single("Regimes")

    def _problem(self, data: Observations, values: Any) -> Switching:
        x, slots = np.array([*values, 0.0]), self._slots
        transition, (regressors, covariates), moves = x[slots.transition], self._aligned(data), None
        if covariates is None:
            stays = [max(1 - sum(row), 0.0) for row in transition.tolist()]
            transition.flat[:: self.count + 1] = stays
        else:
            moves = varying.moves_of(x[slots.log_odds], self._allowed, covariates)
            transition = moves[0]
        initial = stationary(transition) if self.initial is None else np.array(self.initial)
        states = histories(self.count, self.order, self._remembers)
        mean, variance, ar = x[slots.mean], x[slots.variance], x[slots.ar]
        more = self.form is not None, regressors, x[slots.coefficients], covariates, moves
        return Switching(data, mean, variance, ar, transition, initial, states, *more)

    @cached_property
    def _latest(self) -> list[Any]:
        """A cache of the last data and the inputs aligned to them, which a search reuses."""
        return [(None, None)]

    def _aligned(self, data: Observations) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The regressors, and a constant with the covariates, at each time step."""
        last, found = self._latest[0]
        if last is not data:
            x = z = None
            if self.regressors is not None:
                gaps = np.isnan(lagged(data.values, self.order if self.form else 0)).any(axis=1)
                x = inputs.design(self.regressors, data, "regressors", ~gaps)
            if self.covariates is not None:
                z = np.insert(inputs.design(self.covariates, data, "covariates"), 0, 1.0, axis=1)
            self._latest[0] = data, (found := (x, z))
        return found

    def _default_method(self, verb: str) -> Method:
        return _HAMILTON

    def _layout(self, problem: Switching) -> Layout:
        means = problem.mean[None] if problem.regressors is None else problem.levels()
        rows = {
            "mean": problem.expected() if self.form else means,
            "variance": problem.variance[None],
        }
        parts = {name: Loading(np.zeros((1, 1)), row[:, None]) for name, row in rows.items()}
        return Layout(tuple(f"regime{k}" for k in range(self.count)), parts["mean"], parts, True)

    def _title(self) -> str:
        lags = f"AR({self.order}), " if self.order else ""
        return f"{self.count} regimes, {lags}switching {' and '.join(self.switching)}"
