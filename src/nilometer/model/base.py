"""The verbs that all models share."""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from nilometer.errors import ConvergenceWarning
from nilometer.estimation.maximum import maximize
from nilometer.estimation.peaks import search
from nilometer.limits import check_count, check_level, check_memory
from nilometer.method import Estimate, Method, Moments
from nilometer.model.columns import fit_columns
from nilometer.model.values import QuickValues
from nilometer.numerics.random import check_seed, key_from
from nilometer.numerics.threads import thread_map
from nilometer.observations import Observations, observe
from nilometer.parameters import Joint, Parameter, Starts, check_parameters, check_value
from nilometer.results.fit import Fit
from nilometer.results.forecast import Forecast
from nilometer.results.records import LogLikelihood
from nilometer.results.states import Layout, States

if TYPE_CHECKING:
    from nilometer.results.posterior import Posterior

Params = Mapping[str, float] | None
# Independent runs behind the Monte Carlo error of a method that cannot tell its own.
REPLICATES = 20


class BaseModel:
    """A model is a frozen dataclass that supplies the hooks at the foot of this class.

    Every verb takes `method` (None picks a good one), `seed` (for a random method) and `params`
    (values by name, for this call only).
    """

    @property
    def params(self) -> dict[str, float | None]:
        """Every parameter by name, with None for one that is still to be estimated."""
        return {parameter.name: parameter.value for parameter in self._parameters}

    def with_params(self, params: Mapping[str, float | None]) -> Self:
        """A copy with these values fixed. None frees a parameter again."""
        params = dict(params)
        self._check_names(params, self._parameters)
        return self._fixed_at(params)

    def loglik(
        self, y: Any, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> LogLikelihood:
        data = self._observe(y)
        method = self._choose(method, "loglik")
        posed, problem = self._pose("loglik", data, method, params)
        estimate = posed.loglik(problem, key_from(seed) if posed.random else None)
        return self._loglik_of(estimate, data, method, seed, params)

    def loglik_terms(
        self, y: Any, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> Any:
        """The log density of each time's observation given those before it."""
        data = self._observe(y)
        return data.series(self._run("contributions", data, method, seed, params), "loglik")

    def filter(
        self, y: Any, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> States:
        """The state at each time, given the data up to that time."""
        return self._states("filter", self._observe(y), method, seed, params)

    def smooth(
        self, y: Any, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> States:
        """The state at each time, given all the data."""
        return self._states("smooth", self._observe(y), method, seed, params)

    def sample_states(
        self,
        y: Any,
        draws: int = 1,
        *,
        method: Method | None = None,
        seed: int = 0,
        params: Params = None,
    ) -> np.ndarray:
        """(draws, n, m) paths of the state, given all the data."""
        data, draws = self._observe(y), check_count("draws", draws)
        method, problem = self._pose("sample", data, method, params)
        states = len(self._layout(problem).names)
        check_memory("sampling states", draws=draws, times=len(data.values), states=states)
        return method.sample(problem, key_from(seed), draws)

    def forecast(
        self,
        y: Any,
        steps: int,
        *,
        level: float = 0.95,
        X: Any = None,
        method: Method | None = None,
        seed: int = 0,
        params: Params = None,
    ) -> Forecast:
        """The next `steps` observations. `X` holds the future values of known inputs."""
        model = self if params is None else self.with_params(params)
        data, steps = model._observe(y), check_count("steps", steps)
        check_memory("a forecast", steps=steps, numbers_a_step=100)
        return model._forecast(data, steps, check_level(level), X, method, check_seed(seed))

    def fit(
        self, y: Any, *, method: Method | None = None, seed: int = 0, start: Params = None
    ) -> Fit:
        """Estimate by maximum likelihood each parameter that has no value.

        `start` replaces the data-driven starting values of the parameters that it names. A random
        method uses the same random numbers at every trial value.
        """
        fit = self._fit(self._to_fit(y), method, seed, start)
        if not fit.convergence.converged:
            warnings.warn(fit.convergence.message, ConvergenceWarning, stacklevel=2)
        return fit

    def fit_each(
        self, table: Any, *, method: Method | None = None, seed: int = 0, start: Params = None
    ) -> dict[Any, Fit]:
        """`fit` for each column of a frame or array, by its name or position.

        All columns are checked before any is fitted, and long ones are fitted on threads.
        """
        return fit_columns(table, self._to_fit, lambda data: self._fit(data, method, seed, start))

    def _to_fit(self, y: Any) -> Observations:
        data = self._observe(y)
        if np.isnan(data.values).all():
            raise ValueError("nothing can be estimated, since every value of y is missing")
        return data

    def _fit(self, data: Observations, method: Method | None, seed: int, start: Params) -> Fit:
        method = self._choose(method, "fit").for_search()
        parameters = self._parameters + method.parameters
        starts = method.starts(self._starts(data, method))
        if start is not None:
            given = dict(start)
            self._check_names(given, parameters)
            candidates = [c | given for c in starts.candidates or [{}]]
            starts = starts._replace(candidates=candidates, reserve=())
        elif (pilot := method.pilot()) is not None:
            objective = self._objective(data, pilot, seed)
            surface, spot = search(objective, parameters, starts, pilot.roughness)
            found = zip(parameters, surface.space.values(spot.point), strict=True)
            starts = starts._replace(candidates=[{p.name: value for p, value in found}], reserve=())
        best = maximize(self._objective(data, method, seed), parameters, starts, method.roughness)
        values = {p.name: value for p, value in zip(parameters, best.values, strict=True)}
        model, method = self._fixed_at(values), method.at(best.values[len(self._parameters) :])
        loglik = model.loglik(data, method=method, seed=seed)
        estimates = {name: values[name] for name in best.names}
        return Fit(model, method, seed, loglik, best.convergence, data, estimates, best.cov)

    def sample_posterior(
        self,
        y: Any,
        priors: Mapping[Any, Any],
        *,
        draws: int = 2000,
        burn_in: int = 1000,
        thin: int = 1,
        chains: int = 4,
        sampler: str = "metropolis",
        method: Method | None = None,
        loglik_variance: float | None = None,
        proposal: str | None = None,
        steps: Params = None,
        start: Params = None,
        seed: int = 0,
        progress: bool | None = None,
        checkpoint: str | PathLike[str] | None = None,
    ) -> "Posterior":
        """Draw the parameters that have no value from their posterior; `priors` has one for each.

        Each chain adapts for `burn_in` iterations, and then keeps every `thin`-th until it has
        `draws`. `sampler` is "metropolis", on the likelihood that `method` computes or estimates,
        or "gibbs". `loglik_variance` has the number of particles chosen to give that variance.
        `proposal` is "mixed", "block" or "single"; `steps` fixes the sd of a random walk in each
        parameter. A run that finds its `checkpoint` file goes on from there, to the same draws.
        """
        from nilometer.model.sampling import Lengths, Sampling

        lengths = Lengths(draws, burn_in, thin)
        options = chains, sampler, method, loglik_variance, proposal, steps, start, seed
        return Sampling(self, self._observe(y), priors, lengths, *options).run(progress, checkpoint)

    def _observe(self, y: Any) -> Observations:
        data = observe(y)
        self._check(data)
        return data

    def _choose(self, method: Method | None, verb: str) -> Method:
        if method is None:
            return self._default_method(verb)
        if not isinstance(method, Method):
            raise TypeError(f"method must be a method such as nm.NAIS(), not {method!r}")
        return method

    def _check_names(self, given: Mapping[str, Any], parameters: tuple[Parameter, ...]) -> None:
        names = [parameter.name for parameter in parameters]
        for name in given:
            if name not in names:
                raise ValueError(f"there is no parameter {name!r}; there are: {', '.join(names)}")

    @cached_property
    def _quick_values(self) -> QuickValues:
        return QuickValues(self._parameters)

    def _values(self, parameters: tuple[Parameter, ...], params: Params) -> list[float]:
        """The value of each parameter, from `params` or else from the model."""
        if parameters is self._parameters and (quick := self._quick_values.of(params)) is not None:
            return quick
        given = {} if params is None else dict(params)
        values, joint = [], False
        for parameter in parameters:
            value = given.pop(parameter.name, parameter.value)
            if value is None:
                free = [p.name for p in parameters if p.value is None]
                lacking = ", ".join(n for n in free if params is None or params.get(n) is None)
                raise ValueError(f"no value for {lacking}: give one, or estimate it with fit")
            values.append(check_value(parameter, value))
            joint = joint or isinstance(parameter.domain, Joint)
        if given:
            self._check_names(given, parameters)
        if joint and params is not None:
            check_parameters(
                [Parameter(p.name, v, p.domain) for p, v in zip(parameters, values, strict=True)]
            )
        return values

    def _pose(
        self, verb: str, data: Observations, method: Method | None, params: Params
    ) -> tuple[Method, Any]:
        """The method for this verb, and the problem that it is to solve."""
        method, parameters = self._choose(method, verb), self._parameters
        if not (more := method.parameters):
            return method, self._problem(data, self._values(parameters, params))
        values, own = self._values(parameters + more, params), len(parameters)
        return method.at(values[own:]), self._problem(data, values[:own])

    def _run(
        self, verb: str, data: Observations, method: Method | None, seed: int, params: Params
    ) -> Any:
        method, problem = self._pose(verb, data, method, params)
        return getattr(method, verb)(problem, key_from(seed) if method.random else None)

    def _objective(
        self, data: Observations, method: Method, seed: int
    ) -> Callable[[list[float]], float]:
        """The log-likelihood as a function of the values of all parameters, unchecked."""
        key, own, problem = key_from(seed), len(self._parameters), self._problem
        data = self._centred(data)
        if method.parameters:
            return lambda x: method.at(x[own:]).objective(problem(data, x[:own]), key)
        return lambda x: method.objective(problem(data, x), key)

    def _states(
        self, verb: str, data: Observations, method: Method | None, seed: int, params: Params
    ) -> States:
        method, problem = self._pose(verb, data, method, params)
        moments = getattr(method, verb)(problem, key_from(seed) if method.random else None)
        call = (data, method, seed, None if params is None else dict(params))
        replicate = partial(self._spread_of_means, verb, *call) if method.random else None
        loglik = self._loglik_of(moments.loglik, *call)
        return self._states_type(moments, data, self._layout(problem), loglik, replicate)

    def _loglik_of(
        self,
        estimate: Estimate,
        data: Observations,
        method: Method,
        seed: int,
        params: Params,
    ) -> LogLikelihood:
        if estimate.se is not None:
            return LogLikelihood(estimate.value, estimate.se, estimate.ess)
        call = (data, method, seed, None if params is None else dict(params))
        spread = partial(self._spread_of_loglik, estimate.least_se, *call)
        return LogLikelihood(estimate.value, spread, estimate.ess)

    def _replicates(
        self, verb: str, data: Observations, method: Method, seed: int, params: Params
    ) -> list[Any]:
        def run(number: int) -> Any:
            found = self._run(verb, data, method, int(key_from(seed, "replicate", number)), params)
            return found.mean if isinstance(found, Moments) else found

        return thread_map(run, range(REPLICATES))

    def _spread_of_loglik(self, least: float, *call: Any) -> float:
        values = np.array(self._replicates("objective", *call))
        return max(float(values.std(ddof=1)), least) if np.isfinite(values).all() else np.inf

    def _spread_of_means(self, *call: Any) -> np.ndarray:
        means = np.array(self._replicates(*call))
        means -= means.mean(axis=0)
        return np.einsum("kti,ktj->tij", means, means) / (REPLICATES - 1)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached, which may hold compiled code, and is made again when needed."""
        kind = type(self)
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(kind, name, None), cached_property)
        }

    # Hooks. The first five are required.

    _states_type = States

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        raise NotImplementedError

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        """A copy with these values. Names that are not the model's are ignored."""
        raise NotImplementedError

    def _problem(self, data: Observations, values: list[float]) -> Any:
        """What a method solves. It need stay valid only until this thread's next call."""
        raise NotImplementedError

    def _default_method(self, verb: str) -> Method:
        """`verb` is "fit", "posterior" or the name of a verb of `Method`."""
        raise NotImplementedError

    def _layout(self, problem: Any) -> Layout:
        raise NotImplementedError

    def _check(self, data: Observations) -> None:
        """Raise if the data do not suit the model."""

    def _starts(self, data: Observations, method: Method) -> Starts:
        return Starts([], {})

    def _centred(self, data: Observations) -> Observations:
        """Data with the same likelihood that round less."""
        return data

    def _forecast(
        self, data: Observations, steps: int, level: float, X: Any, method: Method | None, seed: int
    ) -> Forecast:
        raise ValueError(f"{type(self).__name__} cannot forecast")

    def _continued(self, past: Observations, data: Observations, X: Any) -> Self:
        """The model for `data`, which go on from `past`; `X` is as in `forecast`."""
        if X is not None:
            raise ValueError("X was given, but the model has no regressors or other known inputs")
        return self

    def _split(self, data: Observations, origin: int, steps: int) -> tuple[Self, Any]:
        """The model for the first `origin` observations, and its `X` for `steps` more."""
        return self, None

    def _diffuse_count(self) -> int:
        return 0

    def _coefficient_states(self) -> list[int]:
        return []

    def _title(self) -> str:
        return type(self).__name__
