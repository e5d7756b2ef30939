"""The verbs that all models share, and the hooks by which a model says what it assumes.

A new model writes the members of `Definition`. `PartModel` and `DeclaredModel` supply the two that
concern parameters, which leaves three methods. The other hooks have defaults.
"""

import functools
import math
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from os import PathLike
from typing import Any, Literal, Protocol, Self

import numpy as np

from nilometer.core.errors import ConvergenceWarning, NilometerWarning
from nilometer.core.interrupts import interruptibly
from nilometer.core.lazy import cached_property, pd
from nilometer.core.limits import check_count, check_memory
from nilometer.core.method import Method
from nilometer.core.parameters import Joint, Parameter, Starts, check_parameters, check_value
from nilometer.core.parts import Part
from nilometer.core.types import Data, Inputs, Labelled, Params, Steps
from nilometer.data import inputs
from nilometer.data.frames import is_index
from nilometer.data.matrices import shaped
from nilometer.data.names import Known
from nilometer.data.observations import Observations, as_vector, blank, observe
from nilometer.data.transforms import BoxCox
from nilometer.estimation.maximum import Maximum
from nilometer.methods.linear.routes import loglik_unchecked
from nilometer.methods.linear.system import System
from nilometer.models import fitting, monte_carlo, samplers
from nilometer.models.columns import Fits, fit_columns
from nilometer.models.fitting import Aids, Options
from nilometer.models.pickled import PickledMethods
from nilometer.models.restrictions import Restrictable, checked, settled, with_changes
from nilometer.models.sampling import Lengths
from nilometer.models.values import QuickValues
from nilometer.numerics.random import key_from
from nilometer.results import views
from nilometer.results.between import states_at
from nilometer.results.fit import Fit
from nilometer.results.forecast import Forecast
from nilometer.results.online import Online, before_data
from nilometer.results.origin import Origin, restored
from nilometer.results.posterior import Posterior
from nilometer.results.prediction import Paths
from nilometer.results.protocol import Traits
from nilometer.results.records import LogLikelihood, Simulation
from nilometer.results.states import Layout, States

# The verbs that every model has unless it refuses them, and those that few have. The last six are
# its fit's.
VERBS = (
    *("loglik", "loglik_terms", "residuals", "filter", "smooth", "sample_states", "forecast"),
    *("simulate", "fit", "sample_posterior", "online"),
    *("sandwich_errors", "nowcast", "news", "auxiliary_residuals", "outliers", "impulse_responses"),
)
GAUSSIAN_VERBS = VERBS[-5:]


class Definition(Protocol):
    """What a model must write."""

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        """Each parameter, with its range, and its value unless that is to be estimated."""

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        """A copy with these values. Names that are not the model's are ignored."""

    def _problem(self, data: Observations, values: list[float]) -> Any:
        """What a method solves. It need stay valid only until this thread's next call."""

    def _default_method(self, verb: str) -> Method:
        """`verb` is "fit", "posterior", "screen" or the name of a verb of `Method`."""

    def _layout(self, problem: Any) -> Layout:
        """The names of the states, and the sums of them that results show."""


def refusing(verbs: Iterable[str], reason: str) -> dict[str, str]:
    """A refusal for each verb, for `_refusals`. The reason follows the verb's name."""
    return {verb: f"{verb} {reason}" for verb in verbs}


def _solved(method: Method, verb: str, problem: Any, seed: int) -> Any:
    """Call a method's verb on a problem, in a way that Ctrl-C can interrupt."""
    system = getattr(problem, "system", None)
    a_step = 20 * system.a1.size**2 if isinstance(system, System) else 2000
    a_step += 10 * getattr(method, "particles", 0)
    key = key_from(seed) if method.random else None
    return interruptibly(a_step * problem.data.values.size, getattr(method, verb), problem, key)


class BaseModel(Restrictable, PickledMethods):
    """The verbs that every model has.

    A model is an immutable dataclass that says what is assumed. It poses a problem for a method to
    solve, and labels the answer.
    """

    @property
    def params(self) -> dict[str, float | None]:
        """Every parameter by name, with None for one that is still to be estimated."""
        return {parameter.name: parameter.value for parameter in self._parameters}

    @property
    def verbs(self) -> tuple[str, ...]:
        """The names of what this model and its fit can do. The others refuse, with a reason."""
        refused = self._refusals()
        return tuple(verb for verb in VERBS if verb not in refused)

    def _repr_html_(self) -> str:
        values = (
            (name, "to be estimated" if value is None else f"{value:.6g}")
            for name, value in self.params.items()
        )
        return views.view(f"Model: {self._title()}", views.rows(["", "value"], values))

    def with_params(self, params: Mapping[str, float | None]) -> Self:
        """A copy of the model with other values of its parameters.

        Parameters
        ----------
        params : dict
            Values by name. None frees a parameter, so that `fit` estimates it.

        Returns
        -------
        model
            A model of the same class.

        Examples
        --------
        >>> import nilometer as nm
        >>> nm.Model(nm.Level()).with_params({"level.variance": 2.0}).params
        {'level.variance': 2.0, 'noise.variance': None}
        """
        params = dict(params)
        model = self._named_by(params)
        model._check_names(params, model._parameters)
        return with_changes(model, params)

    def loglik(
        self, y: Data, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> LogLikelihood:
        """The log-likelihood of the data.

        It is Durbin and Koopman's diffuse log-likelihood, in which every observed value counts −½
        log 2π.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        LogLikelihood
            The `value`, with its Monte Carlo error `se`.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> round(model.loglik([1.0, 2.0, 4.0]).value, 4)
        -5.0648
        """
        # Checking and copying the data can take as long as filtering them. Skip both for a plain
        # vector whose log-likelihood is finite.
        if method is None and (plain := as_vector(y)) is not None:
            system = self._plain_system(plain, params)
            if system and math.isfinite(value := loglik_unchecked(system, plain)):
                return LogLikelihood(value)
        data = self._observe(y)
        model = self._bound(data)
        method = model._choose(method, "loglik")
        posed, problem = model._pose("loglik", data, method, params)
        estimate = _solved(posed, "loglik", problem, seed)
        return monte_carlo.loglik_of(model, estimate, data, method, seed, params)

    def loglik_terms(
        self, y: Data, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> Labelled:
        """The log density of each time's observation, given those before it.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        Series or array
            A term for each time. They sum to the log-likelihood.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.loglik_terms([1.0, 2.0, 4.0]).round(3)
        array([-0.919, -1.824, -2.322])
        """
        data = self._observe(y)
        model = self._bound(data)
        return data.series(model._run("contributions", data, method, seed, params), "loglik")

    def residuals(
        self, y: Data, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> Labelled:
        """One-step prediction errors, scaled to be independent standard normals under the model.

        Where a prediction is not normal they are quantile residuals: the normal score of each
        observation's place in its predictive distribution. With several Gaussian series, each is
        predicted from the past and from the series before it; others, from the past alone.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        Series, DataFrame or array
            In the form of `y`, with NaN where an observation is missing or diffuse.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.residuals([1.0, 2.0, 4.0]).round(2)
        array([ nan, 0.45, 1.17])
        """
        self._require("residuals")
        data = self._observe(y)
        model = self._bound(data)
        return data.like(model._run("residuals", data, method, seed, params))

    def filter(
        self, y: Data, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> States:
        """The state at each time, given the data up to that time.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        States
            Means, variances and components over time.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.filter([1.0, 2.0, 4.0]).signal.mean.round(2)
        array([1.  , 1.6 , 2.86])
        """
        data = self._observe(y)
        model = self._bound(data)
        return model._states("filter", data, method, seed, params)

    def smooth(
        self,
        y: Data,
        *,
        method: Method | None = None,
        seed: int = 0,
        params: Params = None,
        at: Data | None = None,
    ) -> States:
        """The state at each time, given all the data.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.
        at : list of times, optional
            For a model in continuous time, the times at which the states are wanted.

        Returns
        -------
        States
            Means, variances and components over time.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.smooth([1.0, 2.0, 4.0]).signal.mean.round(2)
        array([1.86, 2.29, 2.86])
        """
        data = self._observe(y)
        model = self._bound(data)
        if at is not None:
            return states_at(
                at, model, data, lambda m, y: m._states("smooth", y, method, seed, params)
            )
        return model._states("smooth", data, method, seed, params)

    def sample_states(
        self,
        y: Data,
        draws: int = 1,
        *,
        method: Method | None = None,
        seed: int = 0,
        params: Params = None,
    ) -> np.ndarray:
        """Draw whole paths of the state, given all the data.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        draws : int
            The number of independent draws.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        ndarray
            The paths, of shape (draws, times, states).

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.sample_states([1.0, 2.0, 4.0], draws=100).shape
        (100, 3, 1)
        """
        self._require("sample_states")
        data = self._observe(y)
        model = self._bound(data)
        draws = check_count("draws", draws)
        method, problem = model._pose("sample", data, method, params)
        states = len(model._layout(problem).names)
        check_memory("sampling states", draws=draws, times=len(data.values), states=states)
        return data.own(method.sample(problem, key_from(seed), draws), axis=1)

    def forecast(
        self,
        y: Data,
        steps: Steps,
        *,
        level: float = 0.95,
        X: Inputs = None,
        method: Method | None = None,
        seed: int = 0,
        params: Params = None,
    ) -> Forecast:
        """Forecast the observations that follow the data.

        The moments are exact where the method has them, and otherwise come from simulated paths.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        steps : int, or list of times
            The number of time steps ahead or, for a model in continuous time, their times.
        level : float
            The probability that each interval covers, between 0 and 1.
        X : DataFrame, Series, array or dict, optional
            The future values of known inputs, such as regressors, unless the model has them
            already. Columns are matched by name, and a dict may also name components.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        Forecast
            Means and intervals, on the index of the data continued.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.forecast([1.0, 2.0, 4.0], 2).upper.round(2)
        array([6.8 , 7.26])
        """
        self._require("forecast")
        data = self._observe(y)
        model = self._bound(data) if params is None else self._bound(data).with_params(params)
        return Origin(model, data, method, seed).forecast(steps, level, X)

    def online(
        self, *, method: Method | None = None, seed: int = 0, params: Params = None
    ) -> Online:
        """The filter before any data, to take them one at a time.

        Parameters
        ----------
        method : Method, optional
            The filter, such as `nm.Bootstrap(5000)`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name.

        Returns
        -------
        Online
            A state whose `update` gives the next one.

        Examples
        --------
        >>> import nilometer as nm
        >>> state = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0)).online()
        >>> round(state.update(1.0).update(2.0).update(4.0).loglik.value, 4)
        -5.0648
        """
        return before_data(self if params is None else self.with_params(params), method, seed)

    def simulate(
        self,
        n: "int | pd.Index",
        *,
        start: Data | None = None,
        seed: int = 0,
        params: Params = None,
    ) -> Simulation:
        """Draw a series from the model.

        Parameters
        ----------
        n : int or Index
            The number of observations, or their times. Times serve whatever goes by date, such as
            regressors, totals over periods and continuous time, and give `y` that index.
        start : array, optional
            The first state, for a linear or `Nonlinear` model. By default it is drawn, with diffuse
            states at zero, or at `a1` if that is given.
        seed : int
            The seed of a random method. The same seed gives the same result.
        params : dict, optional
            Values of parameters by name, for this call only.

        Returns
        -------
        Simulation
            The observations `y`, with the states and noises behind them.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0))
        >>> model.simulate(50, seed=1).y.shape
        (50,)
        """
        self._require("simulate")
        times: Any = n if is_index(n) else None
        count = check_count("n", n if times is None else len(times))  # type: ignore[arg-type]
        check_memory("a simulation", times=count, numbers_a_step=10)
        model = self if params is None else self.with_params(params)
        data = blank(count, model._series(count))
        if times is not None:
            data = model._observe(model._blank_at(times, data))
        problem = model._problem(data, model._values(model._parameters, None))
        layout = model._layout(problem)
        m, p = len(layout.names), data.values.shape[1]
        check_memory("a simulation", times=len(data.values), numbers_a_step=m + p, copies=4)
        if start is not None and not model._traits.takes_start:
            raise ValueError(f"{type(self).__name__} draws its own first state, and takes no start")
        first = None if start is None else shaped(start, "start", (m,), timed=False)[:, None]
        return model._simulation(model._propagate(problem, 0, first, seed), data, layout)

    def _blank_at(self, times: Any, data: Observations) -> Any:
        """The empty `data` on this index, with the model's names for its series if it has any."""
        if data.flat:
            return pd.Series(data.values[:, 0], times)
        return pd.DataFrame(data.values, times, getattr(self, "series", None))

    def _simulation(self, paths: Paths, data: Observations, layout: Layout) -> Simulation:
        """The first path, with the signal and the components that `layout` defines."""
        y, states = paths.y[..., 0].copy(), paths.states[..., 0].copy()
        if (scale := self._scale()) is not None:
            y = scale.inverse(y)
        eps, eta = (None if a is None else data.own(a[..., 0].copy()) for a in paths[2:])
        signal = layout.signal and data.like(layout.signal.mean(states))
        parts = {name: data.own(z.mean(states)) for name, z in (layout.components or {}).items()}
        parts = {name: part[:, 0] if part.shape[1] == 1 else part for name, part in parts.items()}
        return Simulation(data.like(y), data.own(states), signal, parts, eps, eta)

    def fit(
        self,
        y: Data,
        *,
        method: Method | None = None,
        seed: int = 0,
        start: Params = None,
        tries: int | None = None,
    ) -> Fit[Self]:
        """Estimate by maximum likelihood each parameter that has no value.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        start : dict, optional
            Starting values by name, in place of those that are drawn from the data.
        tries : int, optional
            The least number of starts to search from. By default there are several, and more if
            they end at different maxima. `fit.convergence` tells how many agreed.

        Notes
        -----
        A random method uses the same random numbers at every trial value. A search that does not
        converge, or that may have missed a higher maximum, gives a `ConvergenceWarning`.

        Returns
        -------
        Fit
            The estimates with their errors, from which to smooth and forecast.

        Examples
        --------
        >>> import nilometer as nm
        >>> flow = nm.datasets.load("nile")["flow"]
        >>> round(nm.Model(nm.Level()).fit(flow).params["level.variance"])
        1469
        """
        data = self._to_fit(y)
        fit = self._bound(data)._fit(data, fitting.options(method, seed, start, tries))
        if fit.convergence.doubtful or not fit.convergence.converged:
            warnings.warn(fit.convergence.message, ConvergenceWarning, stacklevel=2)
        return fit

    def fit_each(
        self,
        table: Data,
        *,
        method: Method | None = None,
        seed: int = 0,
        start: Params = None,
        errors: Literal["raise", "skip"] = "raise",
        tries: int | None = None,
    ) -> Fits[Self]:
        """Fit the model to each column of a table, separately.

        All columns are checked before any is fitted, and the work is shared between the cores.

        Parameters
        ----------
        table : DataFrame or array
            A column for each series.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        seed : int
            The seed of a random method. The same seed gives the same result.
        start : dict, optional
            Starting values by name, in place of those that are drawn from the data.
        errors : str
            "raise" stops at a column that cannot be fitted, and "skip" goes on with a warning.
        tries : int, optional
            The least number of starts to search from, as in `fit`.

        Returns
        -------
        dict
            A `Fit` for each column, by its name or position. Its attribute `failures` has the
            reason for each column that was skipped.

        Examples
        --------
        >>> import nilometer as nm
        >>> table = nm.datasets.load("seatbelts")[["front", "rear"]]
        >>> list(nm.Model(nm.Level()).fit_each(table))
        ['front', 'rear']
        """
        options = fitting.options(method, seed, start, tries)
        return fit_columns(table, self._to_fit, lambda y: self._bound(y)._fit(y, options), errors)

    def _to_fit(self, y: Data) -> Observations:
        data = self._observe(y)
        if math.isnan(data.values.item(0)) and np.isnan(data.values).all():
            raise ValueError("nothing can be estimated, since every value of y is missing")
        return data

    def _fit(self, data: Observations, options: Options) -> Fit:
        with self._estimating(data, options.method):
            return fitting.fit(checked(self), data, options)

    def _maximum(self, data: Observations, options: Options) -> Maximum:
        """A model with a quicker way to the maximum, such as EM, takes it here."""
        return fitting.maximum(self, data, options)

    def sample_posterior(
        self,
        y: Data,
        priors: Mapping[Any, Any] | None = None,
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
        screen: Method | bool | None = None,
    ) -> Posterior[Self]:
        """Draw the parameters that have no value from their posterior.

        Parameters
        ----------
        y : Series, DataFrame or array
            The observations, with time along the first axis. NaN is missing.
        priors : dict, optional
            Priors from `nm.priors`, by the name of a free parameter or a regression coefficient. A
            tuple of names takes a joint prior. The others get weakly informative defaults.
        draws : int
            The number of draws that each chain keeps, or for "smc" the number of particles.
        burn_in : int
            The number of first iterations, in which the proposal adapts. They are not kept.
        thin : int
            Keep every `thin`-th iteration.
        chains : int
            The number of independent chains.
        sampler : str
            "metropolis", on the likelihood that `method` computes or estimates; "gibbs";
            "particle-gibbs"; or "smc", which learns date by date, and gives the evidence. That has
            no chains, and so no use for `burn_in`, `thin` and `chains`.
        method : Method, optional
            How to compute, such as `nm.NAIS()`. By default the model chooses.
        loglik_variance : float, optional
            Choose the number of particles so that the log-likelihood estimate has this variance.
        proposal : str, optional
            "fitted", "mixed", "block" or "single".
        steps : dict, optional
            A fixed standard deviation for a random walk in each parameter.
        start : dict, optional
            Starting values by name, in place of those that are drawn from the data.
        seed : int
            The seed of a random method. The same seed gives the same result.
        progress : bool, optional
            Whether to show a progress bar. By default it shows in a terminal or a notebook.
        checkpoint : path, optional
            A file in which the run is saved. A run that finds it goes on to the same draws.
        screen : Method or False, optional
            A cheap approximate likelihood, such as `nm.Laplace()`, that screens the proposals. The
            posterior stays exact. By default there is one if it helps and no `method` is named.

        Returns
        -------
        Posterior
            The draws, with their summaries and diagnostics.

        Examples
        --------
        >>> import nilometer as nm
        >>> priors = {"level.variance": nm.priors.InverseGamma(2, 1500)}
        >>> model = nm.Model(nm.Level(), family=nm.Gaussian(15099))
        >>> posterior = model.sample_posterior(nm.datasets.load("nile")["flow"], priors, draws=200)
        >>> posterior.draws.shape
        (800, 1)
        """
        self._require("sample_posterior")
        lengths = Lengths(draws, burn_in, thin)
        options = chains, sampler, method, loglik_variance, proposal, steps, start, seed
        data = self._observe(y)
        model = checked(self._bound(data))
        with model._estimating(data, method):
            kind = samplers.sampling_by(sampler)
            return kind(model, data, priors, lengths, *options, screen, checkpoint).run(progress)

    def _updated(
        self, old: Posterior, data: Observations, priors: Mapping[Any, Any], progress: bool | None
    ) -> Posterior:
        return samplers.updated(self, old, data, priors, progress)

    def _observe(self, y: Data) -> Observations:
        data = self._read(y)
        if data.positions is not None and (what := self._lacks_absent_steps(data)):
            warnings.warn(
                f"some dates of y are absent, and {what} no values for them, so each row is taken "
                'as one time step. Give NaN for those dates, or set y.attrs["frequency"] = '
                '"irregular" if the rows are the steps',
                NilometerWarning,
                stacklevel=3,
            )
            data = data.as_rows()
        self._check(data)
        return data

    def _require(self, verb: str) -> None:
        if reason := self._refusals().get(verb):
            raise ValueError(reason)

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
        if self._restrictions and (params or any(p.value is None for p in parameters)):
            params = settled(self, params or {})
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
        """Choose the method for this verb, and build the problem that it is to solve."""
        method, parameters = self._choose(method, verb), self._parameters
        if not (more := method.parameters):
            return method, self._problem(data, self._values(parameters, params))
        values, own = self._values(parameters + more, params), len(parameters)
        return method.at(values[own:]), self._problem(data, values[:own])

    def _run(
        self, verb: str, data: Observations, method: Method | None, seed: int, params: Params
    ) -> Any:
        method, problem = self._pose(verb, data, method, params)
        found = _solved(method, verb, problem, seed)
        scale = self._scale() if verb == "contributions" else None
        return found if scale is None else found + scale.log_jacobian(data)

    def _poser(self, data: Observations) -> Callable[[list[float]], Any]:
        """`_problem` for these data, for many values of the parameters."""
        return functools.partial(self._problem, data)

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
        moments = _solved(method, verb, problem, seed)
        method = moments.loglik.method or method
        call = (data, method, seed, None if params is None else dict(params))
        loglik, replicate = monte_carlo.loglik_of(self, moments.loglik, *call), None
        if method.random:
            replicate = functools.partial(monte_carlo.error_cov_of_means, self, verb, *call)
        parts = moments, data, self._layout(problem), loglik, replicate
        return restored(self, self._traits.states(*parts))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached, which may hold compiled code, and is made again when needed."""
        kind = type(self)
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(kind, name, None), functools.cached_property)
        }

    # The members of `Definition`.

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        raise NotImplementedError

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        raise NotImplementedError

    def _problem(self, data: Observations, values: list[float]) -> Any:
        raise NotImplementedError

    def _default_method(self, verb: str) -> Method:
        raise NotImplementedError

    def _layout(self, problem: Any) -> Layout:
        raise NotImplementedError

    # The hooks that have defaults.

    _traits = Traits()

    @property
    def _has_own_search(self) -> bool:
        """Whether `_maximum` finds starts that `_starts` does not, for a restricted fit to use."""
        return False

    def _is_degenerate(self, data: Observations, values: list[float]) -> bool:
        """Whether `_maximum` would set aside a maximum at these values, however high it is."""
        return False

    def _floors(self, data: Observations) -> dict[str, float]:
        """The least values that `_maximum` gives to parameters whose range has no closed end."""
        return {}

    def _closed_forms(self) -> list[str]:
        """The parameters that `_maximum` estimates without a search."""
        return []

    def _refusals(self) -> dict[str, str]:
        """The reason for each of `VERBS` that the model does not have."""
        name = type(self).__name__
        found = refusing(GAUSSIAN_VERBS, f"needs a linear Gaussian model, which {name} is not")
        if type(self)._propagate is BaseModel._propagate:
            found |= refusing(("simulate", "forecast"), f"needs paths, and {name} draws none")
        return found

    def _aids(self, data: Observations, method: Method, starts: Starts) -> Aids:
        """What the model can tell a search beyond the values of the likelihood."""
        return Aids(method)

    def _plain_system(self, y: np.ndarray, params: Params) -> System | None:
        """The Gaussian system for this vector, if the model has it at hand."""
        return None

    def _stand_in(self, data: Observations) -> Self:
        """An equal model that may have kept its matrices from earlier fits."""
        return self

    def _bound(self, data: Observations) -> Self:
        """The model for these data, if its parameters depend on their series."""
        return self

    def _named_by(self, params: Mapping[str, Any]) -> Self:
        """The model for the series that these parameters are named after, if it has none yet."""
        return self

    def _read(self, y: Data) -> Observations:
        """The data on the model's kind of time axis, not yet checked."""
        return observe(y)

    def _undefined(self, data: Observations) -> np.ndarray | None:
        """A mask of the times at which a series can have no value, as within a total's period."""
        return None

    def _check(self, data: Observations) -> None:
        """Raise if the data do not suit the model."""

    def _estimating(self, data: Observations, method: Method | None) -> AbstractContextManager:
        """A context for an estimation, which may object to data that a filter would accept."""
        return nullcontext()

    def _starts(self, data: Observations, method: Method) -> Starts:
        """Starting values for a search."""
        return Starts([], {})

    def _default_priors(self, data: Observations) -> dict[str, Any] | None:
        """Priors to use in place of those that a parameter's range and starts suggest.

        None says that the starts are no guide to the scale.
        """
        return {}

    @property
    def _coefficient_names(self) -> dict[str, bool]:
        """The regression coefficients among the states, each with whether it is constant."""
        return {}

    def _with_coefficients(self, names: Collection[Any]) -> Self:
        """The model whose coefficients are parameters if `names` or a restriction names them."""
        return self

    def _centred(self, data: Observations) -> Observations:
        """Data that have the same likelihood, shifted to lose fewer digits."""
        return data

    def _series(self, n: int) -> int:
        """The number of series in a simulation of n steps."""
        return 1

    def _propagate(self, problem: Any, origin: int, state: Any, seed: int) -> Paths:
        """Draw the states and observations from time `origin` to the end of the problem.

        `state` is (states, draws), at the time before `origin`. At origin 0 it is the first state
        itself, or None for one path from the model's own start.
        """
        raise NotImplementedError

    def _scale(self) -> BoxCox | None:
        """The transform of the data that the model describes, if it has one."""
        return None

    def _known_inputs(self) -> list[Known]:
        """The known inputs that the model holds: by default those in a field `inputs`."""
        values = getattr(self, "inputs", None)
        return [] if values is None else [Known("inputs", "inputs", values)]

    def _with_inputs(self, values: Mapping[str, Any]) -> Self:
        """A copy with other values of all its known inputs, by label."""
        return replace(self, **values)  # type: ignore[type-var]

    def _lacks_absent_steps(self, data: Observations) -> str | None:
        """None if the state equation has its inputs at the steps that the data leave out.

        Otherwise the subject of an error message that names those inputs, such as "the inputs
        have".
        """
        values = getattr(self, "inputs", 0.0)
        return None if values is None or inputs.covers_absent(values, data) else "the inputs have"

    def _memory(self, data: Observations) -> int:
        """The number of last time steps that the next one depends on, beside the filter's state."""
        return 1

    def _known_at(self, data: Observations, origin: int) -> Self:
        """The model as a forecaster would have written it after `origin` time steps."""
        return self

    def _anchored(self, data: Observations) -> Self:
        """The model with its dated events tied to time steps, for windows that lack their dates."""
        return self

    def _diffuse_count(self) -> int:
        """The number of states that start diffuse."""
        return 0

    def _coefficient_states(self) -> list[int]:
        """The positions of the states that are regression coefficients."""
        return []

    def _title(self) -> str:
        return type(self).__name__


class PartModel(Part, BaseModel):
    """A named model of one series, whose fields are its parameters."""

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        return tuple(self.declare())

    def _fixed_at(self, values: Mapping[str, float | None]) -> Self:
        return self.fixed_at(values)

    def _check(self, data: Observations) -> None:
        data.single(type(self).__name__)
