"""Dynamic factor models of many monthly and quarterly series (Bańbura and Modugno, 2014)."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from nilometer.core.across import named_series
from nilometer.core.lazy import cached_property, pd
from nilometer.core.limits import check_count
from nilometer.core.method import Conditional, Method
from nilometer.core.parameters import Parameter, Starts, check_parameters
from nilometer.core.types import Array, Data, Params
from nilometer.data.observations import Observations
from nilometer.estimation.factors import information
from nilometer.estimation.factors.estimate import Estimates, estimate
from nilometer.estimation.factors.search import FLOOR
from nilometer.estimation.maximum import Convergence, Maximum, with_tally
from nilometer.estimation.objective import Derivatives
from nilometer.methods.factors.auxiliary import auxiliary_residuals
from nilometer.methods.factors.cells import Cells
from nilometer.methods.factors.lagged import posterior_of
from nilometer.methods.factors.method import FactorEM
from nilometer.methods.factors.problem import Factors
from nilometer.methods.factors.recursive import constant_form
from nilometer.methods.linear.derived.cells import LinearCells
from nilometer.methods.linear.noise import simulate
from nilometer.models.base import BaseModel, refusing
from nilometer.models.catalogue import factor_checks
from nilometer.models.catalogue.factor_structure import (
    Structure,
    checked_factors,
    checked_order,
    error_order,
    labels,
)
from nilometer.models.fitting import Aids, Options
from nilometer.numerics.random import generator, key_from
from nilometer.results.prediction import Paths
from nilometer.results.states import Layout, Loading

_METHOD = FactorEM()
# A fit has converged if less than this in log-likelihood is left, or less than its tolerance.
_CONVERGED = 1e-4


@dataclass(frozen=True, eq=False)
class DynamicFactor(BaseModel):
    """Many series that move with a few factors, with any pattern of gaps::

        y_it = mean_i + loading_i' f_t + … + e_it
        f_t  = transition1 f_t−1 + … + η_t,    η_t ~ N(0, shocks)
        e_it = ar1_i e_i,t−1 + … + ε_it,       ε_it ~ N(0, variance_i)

    A quarterly series is its mean plus five months of the other terms, with the weights 1, 2, 3, 2
    and 1, as the growth of a quarter's total is. The start is stationary. A fit standardises the
    series, and gives parameters, likelihood and forecasts in the units of the data.

    Parameters
    ----------
    factors : int or dict
        The number of factors, in one block on all series. Or, for independent blocks, the series
        of each by its name, with None for all: `{"global": None, "labour": ["jobs", "hours"]}`. A
        tuple of names is a block of several factors.
    order : int or dict
        The lags of each block's vector autoregression: one number, or one by block.
    idiosyncratic : str
        What each series' own error is: "white", "ar1", "ar2" and so on.
    quarterly : sequence of labels
        The quarterly series. The data are then monthly, with each quarterly value in its quarter's
        last month and NaN between.
    series : sequence of labels, optional
        The names of all series. A fit takes them from the data; the columns of an array are
        numbered from 0.
    values : dict, optional
        Fixed values of parameters by name, such as `{"loading.gdp.labour": 0}`.
    loading_lags : int
        The number of lags of the factors that the series also load on, so that some can lead.

    Examples
    --------
    >>> import nilometer as nm
    >>> changes = nm.datasets.load("us_yields").diff()
    >>> fit = nm.DynamicFactor(factors=2).fit(changes)
    >>> fit.model.loadings.shape, list(fit.smooth().components)
    ((10, 2), ['factor1', 'factor2'])
    """

    factors: int | Mapping[Any, Iterable[Hashable] | None] = 1
    order: int | Mapping[Any, int] = 1
    idiosyncratic: str = "ar1"
    quarterly: Iterable[Hashable] = ()
    series: Iterable[Hashable] | None = field(default=None, repr=False)
    values: Mapping[str, float | None] | None = field(default=None, repr=False)
    loading_lags: int = 0

    def __post_init__(self) -> None:
        error_order(self.idiosyncratic)
        factors, given = checked_factors(self.factors), {} if self.values is None else self.values
        vars(self).update(
            factors=factors,
            loading_lags=check_count("loading_lags", self.loading_lags, 0),
            order=checked_order(self.order, factors),
            quarterly=() if self.quarterly is None else labels(self.quarterly),
            series=None if self.series is None else labels(self.series),
            values={name: value for name, value in dict(given).items() if value is not None},
        )
        if self.series is not None:
            self._check_names(self.values or {}, self._parameters)
            check_parameters(self._parameters)

    @property
    def loadings(self) -> "pd.DataFrame":
        """A row for each series and a column for each factor and lag. NaN is not yet known."""
        loadings = self._structure.arrays(list(self.params.values()))[1].loadings
        return pd.DataFrame(loadings, list(self._structure.series), self._structure.loaded)

    @cached_property
    def _structure(self) -> Structure:
        if self.series is None:
            raise ValueError("the model has no series yet: estimate it with fit, or give series=")
        own, given = error_order(self.idiosyncratic), vars(self)
        return Structure(
            given["series"],
            given["factors"],
            given["order"],
            own,
            given["quarterly"],
            self.loading_lags,
        )

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        declared, values = (
            [] if self.series is None else self._structure.parameters,
            self.values or {},
        )
        return tuple(Parameter(p.name, values.get(p.name), p.domain) for p in declared)

    def _check_names(self, given: Mapping[str, Any], parameters: tuple[Parameter, ...]) -> None:
        names = {parameter.name for parameter in self._structure.parameters}
        if unknown := [name for name in given if name not in names]:
            kinds = {p.name.split(".")[0]: p.name for p in parameters}
            raise ValueError(
                f"there is no parameter {unknown[0]!r}; they are named like "
                f"{', '.join(kinds.values())}"
            )

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        return replace(self, values={p.name: values.get(p.name, p.value) for p in self._parameters})

    def _columns(self, data: Observations) -> Array:
        """The position among the model's series of each column of the data."""
        structure, count = self._structure, data.values.shape[1]
        if data.columns:
            found = structure.find(data.columns, "y")
            if lacking := np.setdiff1d(np.arange(len(structure.series)), found).tolist():
                name = structure.series[lacking[0]]
                raise ValueError(f"y lacks the series {name!r}; if it has no values, give NaN")
        if count != len(structure.series):
            raise ValueError(f"y has {count} series, and the model {len(structure.series)}")
        return found if data.columns else np.arange(count)

    def _values(self, parameters: tuple[Parameter, ...], params: Params) -> list[float]:
        given = {} if params is None else dict(params)
        free = (p for p in parameters if p.name not in self._tied)
        if lacking := [p.name for p in free if given.get(p.name, p.value) is None]:
            more = f" and {len(lacking) - 3} more" * (len(lacking) > 3)
            raise ValueError(f"no value for {', '.join(lacking[:3])}{more}: estimate them with fit")
        return super()._values(parameters, params)

    def _observe(self, y: Data) -> Observations:
        data, quarterly = super()._observe(y), tuple(self.quarterly)
        names = data.columns or tuple(self.series or range(data.values.shape[1]))
        span = 3 if factor_checks.months_of(data) is None else "Q"
        return data._replace(spans=tuple(span if name in quarterly else 1 for name in names))

    def _check(self, data: Observations) -> None:
        if self.series is not None:
            factor_checks.check_quarters(data, self._structure.quarterly[self._columns(data)])

    def _problem(self, data: Observations, values: Sequence[float | None]) -> Factors:
        (mean, found), at = self._structure.arrays(values), self._columns(data)
        found = found._replace(
            loadings=found.loadings[at], ar=found.ar[at], variance=found.variance[at]
        )
        return Factors(data, self._structure.quarterly[at], mean[at], found)

    def _in_own_order(self, data: Observations) -> Factors:
        """The problem with the columns in the model's order, and NaN for the free parameters."""
        y = np.ascontiguousarray(data.values[:, np.argsort(self._columns(data))])
        own = data._replace(values=y, columns=self._structure.series)
        return self._problem(own, list(self.params.values()))

    def _choose(self, method: Method | None, verb: str) -> FactorEM:
        if not isinstance(method := _METHOD if method is None else method, FactorEM):
            raise ValueError(f"DynamicFactor takes nm.FactorEM(), not {method!r}")
        return method

    def _bound(self, data: Observations) -> Self:
        if self.series is not None:
            return self
        model = replace(self, series=data.columns or range(data.values.shape[1]))
        model._check(data)
        return model

    def _named_by(self, params: Mapping[str, Any]) -> Self:
        if self.series is not None:
            return self
        return named_series(params, 1, lambda series: replace(self, series=series)) or self

    def _maximum(self, data: Observations, given: Options) -> Maximum:
        if None not in self.params.values():
            return super()._maximum(data, given)
        structure, problem, options = (
            self._structure,
            self._in_own_order(data),
            self._choose(given.method, "fit"),
        )
        for block in structure.blocks:
            held = ~np.isnan(problem.values.shocks[np.ix_(block.factors, block.factors)])
            if held.any() and not held.all():
                own = ", ".join(structure.factors[j] for j in block.factors)
                raise ValueError(f"give all the shocks of {own}, or none of them")
        factor_checks.check_estimable(problem)
        factor_checks.warn_of_unlinked(structure.series, structure.blocks)
        started = self if given.start is None else self.with_params(given.start)
        first = structure.arrays(list(started.params.values()))[1]
        found = estimate(
            problem,
            structure.blocks,
            first,
            options,
            given.tries,
            generator(key_from(given.seed), "starts"),
        )
        free = structure.listed(np.isnan(problem.mean), found.free)
        names = [name for name, is_free in zip(self.params, free, strict=True) if is_free]
        values = structure.listed(found.problem.mean, found.problem.values)
        return with_tally(
            Maximum(values, names, None, _convergence(found, options.tolerance)), found.tally
        )

    _has_own_search = True

    def _floors(self, data: Observations) -> dict[str, float]:
        floors = FLOOR * np.nanvar(self._in_own_order(data).data.values, axis=0)
        return {f"variance.{n}": f for n, f in zip(self._structure.series, floors, strict=True)}

    def _closed_forms(self) -> list[str]:
        return [f"mean.{name}" for name in self._structure.series]

    def _starts(self, data: Observations, method: Method) -> Starts:
        """Scales but no candidates, since `_maximum` supplies the starts of the general search."""
        problem = self._in_own_order(data)
        units, values = np.nanstd(problem.data.values, axis=0), problem.values
        sizes = values.unpacked(np.ones(values.packed().size)).rescaled(units)
        sizes.variance[:] /= len(data.values)
        return Starts([], dict(zip(self.params, self._structure.listed(units, sizes), strict=True)))

    def _aids(self, data: Observations, method: Method, starts: Starts) -> Aids:
        structure, own = self._structure, self._in_own_order(data).data
        free = np.array([p.value is None for p in self._parameters])

        def score(values: list[float]) -> Array | None:
            problem = self._problem(own, values)
            try:
                posterior = posterior_of(problem)
            except ValueError:
                return None
            found = posterior.score
            found = found._replace(shocks=found.shocks * (2 - np.eye(len(found.shocks))))
            by_means = np.zeros(len(problem.mean))
            for i in np.flatnonzero(np.isnan(structure.arrays(list(self.params.values()))[0])):
                step = 1e-4 * np.sqrt(problem.values.variance[i]) * (np.arange(by_means.size) == i)
                up, down = (problem._replace(mean=problem.mean + s) for s in (step, -step))
                by_means[i] = (posterior_of(up).loglik - posterior_of(down).loglik) / (2 * step[i])
            return np.array(structure.listed(by_means, found))[free]

        return Aids(method, Derivatives(score))

    def _covariance(self, data: Observations, names: list[str]) -> Array:
        structure, problem = self._structure, self._in_own_order(data)
        at = dict(zip(self.params, structure.places - len(structure.series), strict=True))
        places, cov = np.array([at[name] for name in names], int), np.zeros((len(names),) * 2)
        means, others = places < 0, places >= 0
        if others.any():
            cov[np.ix_(others, others)] = information.covariance(problem, places[others])
        cov[np.ix_(means, means)] = information.covariance_of_means(problem)[
            np.ix_(places[means], places[means])
        ]
        return cov

    def _refusals(self) -> dict[str, str]:
        reason = (
            "needs a model that is given by system matrices, which DynamicFactor does not form; "
            "fit nm.Model(nm.VARMA(1)) to the smoothed factors"
        )
        return refusing(["impulse_responses"], reason)

    def _conditional(self, data: Observations) -> Conditional:
        problem = self._pose("smooth", data, None, None)[1]
        return (
            LinearCells(*constant_form(problem)[:2]) if problem.values.is_lagged else Cells(problem)
        )

    def _auxiliary_residuals(self, data: Observations) -> tuple[Any, Any, tuple[str, ...]]:
        problem = self._pose("smooth", data, None, None)[1]
        noise, shocks = auxiliary_residuals(problem)
        tables = data.table(noise, data.names()), data.table(shocks, self._structure.factors)
        return *tables, self._layout(problem).names

    def _layout(self, problem: Factors) -> Layout:
        factors, lags = self._structure.factors, problem.lags
        names = [f"{name}.lag{lag}" if lag else name for lag in range(lags) for name in factors]
        rows = np.eye(len(names))[:, None, None]
        parts = {name: Loading(np.zeros((1, 1)), rows[k]) for k, name in enumerate(factors)}
        return Layout(tuple(names), Loading(problem.mean[None], problem.design(lags)[None]), parts)

    def _series(self, n: int) -> int:
        return len(self._structure.series)

    def _propagate(self, problem: Factors, origin: int, state: Any, seed: int) -> Paths:
        """The first row of a simulation is the first month of a quarter."""
        if origin and len(state):  # from a filter's state, which has the errors too
            times = len(problem.data.values) - origin + 1
            y, states = _simulated(problem, times, state.shape[1], key_from(seed, "ahead"), state)
            return Paths(y[1:], states[1:])
        if origin:
            return Paths(
                *Cells(problem).paths(origin, state.shape[1], generator(key_from(seed), "ahead"))
            )
        if problem.values.is_lagged:
            y, states = _simulated(problem, len(problem.data.values), 1, key_from(seed))
        else:
            y, states = Cells(problem).paths(0, 1, generator(key_from(seed)))
        y[np.ix_(np.arange(len(y)) % 3 != 2, problem.quarterly)] = np.nan
        return Paths(y, states)

    def _title(self) -> str:
        errors = f"AR({order})" if (order := error_order(self.idiosyncratic)) else "white"
        if self.series is None:
            return f"Dynamic factors, {errors} errors"
        count, factors = len(self._structure.series), ", ".join(self._structure.factors)
        return f"Dynamic factors ({factors}) of {count} series, {errors} errors"


def _simulated(
    problem: Factors, times: int, draws: int, key: Any, first: Array | None = None
) -> tuple[Array, Array]:
    """Paths of the series and of the factors, from the form in which the errors are states."""
    system = constant_form(problem).system
    states, eps, _ = simulate(system, times, draws, key, first)
    y = system.c[:, :, None] + system.Z @ states + eps
    return y, states[:, : problem.lags * len(problem.values.shocks)]


def _convergence(found: Estimates, tolerance: float) -> Convergence:
    names = found.problem.data.names()
    boundary = tuple(f"variance.{names[i]}" for i in np.flatnonzero(found.vanished))
    converged = found.remaining < max(tolerance, _CONVERGED) and not found.exact.any()
    message = "converged"
    if found.exact.any():
        exact = ", ".join(repr(names[i]) for i in np.flatnonzero(found.exact))
        message = (
            f"not converged: the factors fit {exact} exactly, so the covariance of these series is "
            "singular and the likelihood has no maximum; drop one that the others determine"
        )
    elif not converged:
        message = f"not converged: about {found.remaining:.2g} in log-likelihood is left to gain"
    if boundary:
        message += f"; on the boundary: {', '.join(boundary)}"
    return Convergence(converged, message, boundary, (), found.remaining, found.evaluations)
