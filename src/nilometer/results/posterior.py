"""Draws from the posterior of a model's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, Generic, Self, TypeVar

import numpy as np

from nilometer.bayes.diagnostics import summarize, to_arviz
from nilometer.core.lazy import Figure, Panels, cached_property, pd
from nilometer.core.method import Method
from nilometer.core.types import Data, Inputs, Labelled, Steps
from nilometer.data import holders
from nilometer.data.observations import Observations, appended
from nilometer.results import views
from nilometer.results.forecast import Forecast
from nilometer.results.learned import Learned, LogEvidence
from nilometer.results.protocol import ModelProtocol
from nilometer.results.states import States
from nilometer.results.storage.migration import on_time_axis

M = TypeVar("M", bound=ModelProtocol)


class NotSequential(ValueError, AttributeError):
    """Raised for an attribute that only a sequential sampler gives. `hasattr` then gives False."""


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Generic[M]):
    """Draws from the posterior of a model's parameters: the result of `model.sample_posterior`.

    Attributes
    ----------
    names : tuple of str
        The parameters that were sampled.
    method : Method
        The method that gave the likelihood, with the number of particles that was chosen.
    seed : int
        The seed of the run.
    loglik_variance : float
        The variance of the log-likelihood estimate at the mode, or zero if it is exact.
    screen : Method or None
        The approximate likelihood that screened the proposals, if there was one.

    Examples
    --------
    >>> import nilometer as nm
    >>> priors = {"level.variance": nm.priors.InverseGamma(2, 1500)}
    >>> model = nm.Model(nm.Level(), family=nm.Gaussian(15099))
    >>> posterior = model.sample_posterior(nm.datasets.load("nile")["flow"], priors, draws=200)
    >>> list(posterior.mean.index)
    ['level.variance']
    """

    names: tuple[str, ...]
    method: Method
    seed: int
    loglik_variance: float
    _model: M
    _data: Observations
    _draws: np.ndarray  # (chains, draws, parameters)
    _loglik: np.ndarray  # (chains, draws)
    _acceptance: np.ndarray
    screen: Method | None = None
    _priors: dict[str, str] | None = None
    _learned: Learned | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _data=on_time_axis(state["_model"], state["_data"]))

    def __repr__(self) -> str:
        pairs = zip(self.names, self._draws.mean(axis=(0, 1)), strict=True)
        means = ", ".join(f"{name}={value:.4g}" for name, value in pairs)
        return f"Posterior({self._size('{} chains of {} draws')}; means {means})"

    def _size(self, of_chains: str) -> str:
        if self._learned is None:
            return of_chains.format(*self._loglik.shape)
        return f"{self._loglik.size} particles"

    def _repr_html_(self) -> str:
        facts = {"Model": self._model._title(), "Method": repr(self.method)}
        facts["Draws"] = self._size("{} chains of {:,}")
        if self._learned is not None and not self._learned.learning.improper:
            facts["Log evidence"] = f"{self.log_evidence.value:.2f} ± {self.log_evidence.se:.2f}"
        table = views.frame(self.summary(), 40)
        return views.view("Posterior, with 95% intervals", views.facts(facts), table)

    def _frame(self, values: np.ndarray, columns: Any) -> "pd.DataFrame":

        index = pd.MultiIndex.from_product(map(range, self._loglik.shape), names=["chain", "draw"])
        return pd.DataFrame(values.reshape(len(index), -1), index, list(columns), copy=True)

    @property
    def draws(self) -> "pd.DataFrame":
        """A column for each parameter, indexed by chain and draw."""
        return self._frame(self._draws, self.names)

    @property
    def loglik(self) -> "pd.Series":
        """The log-likelihood at each draw, or the estimate of it that the chain held."""
        return self._frame(self._loglik, ["loglik"])["loglik"]

    @property
    def mean(self) -> "pd.Series":
        """The posterior mean of each parameter."""
        return self.draws.mean().rename("mean")

    @property
    def sd(self) -> "pd.Series":
        """The posterior standard deviation of each parameter."""
        return self.draws.std().rename("sd")

    @property
    def cov(self) -> "pd.DataFrame":
        """The posterior covariance matrix of the parameters."""
        return self.draws.cov()

    @property
    def corr(self) -> "pd.DataFrame":
        """The posterior correlation matrix of the parameters."""
        return self.draws.corr()

    @property
    def priors(self) -> "pd.Series":
        """The prior of each parameter, as text."""
        return pd.Series(self._priors or dict.fromkeys(self.names, "not recorded"), name="prior")

    @property
    def acceptance(self) -> "pd.Series":
        """The share of iterations in which each parameter moved."""

        return pd.Series(self._acceptance, list(self.names), name="acceptance", copy=True)

    def _summarized(self, level: float = 0.95) -> Any:
        families = None if self._learned is None else self._learned.families
        return summarize(self._draws, self.names, level, families)

    @cached_property
    def _mixing(self) -> Any:
        return self._summarized()

    @property
    def mcse(self) -> "pd.Series":
        """The Monte Carlo error of each mean."""
        return self._mixing["mcse"].copy()

    @property
    def ess(self) -> "pd.Series":
        """How many independent draws would estimate each mean as well."""
        return self._mixing["ess"].copy()

    @property
    def inefficiency(self) -> "pd.Series":
        """The number of draws over the effective number."""
        return self._mixing["inefficiency"].copy()

    @property
    def rhat(self) -> "pd.Series":
        """Rank-normalised split R-hat, which should be below 1.01."""
        return self._mixing["rhat"].copy()

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Summarise each parameter's posterior, and how well its chains mixed.

        Parameters
        ----------
        level : float
            The probability that each interval covers, between 0 and 1.

        Returns
        -------
        DataFrame
            A row for each parameter, with moments, a central interval, diagnostics and its prior.

        Examples
        --------
        >>> import nilometer as nm
        >>> priors = {"level.variance": nm.priors.InverseGamma(2, 1500)}
        >>> model = nm.Model(nm.Level(), family=nm.Gaussian(15099))
        >>> posterior = model.sample_posterior(nm.datasets.load("nile")["flow"], priors, draws=200)
        >>> list(posterior.summary())[:5]
        ['mean', 'sd', 'lower', 'upper', 'mcse']
        """
        table = self._summarized(level).assign(acceptance=self.acceptance, prior=self.priors)
        return table if self._learned is None else table.drop(columns=["rhat", "acceptance"])

    def _sequential(self, what: str) -> Learned:
        if self._learned is None:
            raise NotSequential(f"{what} needs a posterior from sample_posterior(sampler='smc')")
        return self._learned

    @property
    def log_evidence(self) -> LogEvidence:
        """The log marginal likelihood, with its `value` and `se`. It needs `sampler="smc"`."""
        return self._sequential("the evidence").evidence()

    @property
    def log_predictive(self) -> Labelled:
        """The log density of each date's data given the earlier ones, over the parameters too.

        The terms sum to the log evidence. It needs `sampler="smc"`.
        """
        terms = self._sequential("the predictive density").learning.predictive
        return self._data.series(terms.copy(), "log_predictive")

    @property
    def history(self) -> "pd.DataFrame":
        """The posterior after each date. It needs `sampler="smc"`.

        `history["mean"]` has a column for each parameter, as have "sd", "median", and the "lower"
        and "upper" ends of a 95% interval.
        """
        return self._sequential("the history").history(self._data, self.names)

    def update(
        self,
        new: Data,
        *,
        X: Inputs = None,
        priors: Mapping[Any, Any] | None = None,
        progress: bool | None = None,
    ) -> Self:
        """Learn from new observations, going on from the draws of `sampler="smc"`.

        Parameters
        ----------
        new : Series, DataFrame, array or float
            The observations that follow the data.
        X : DataFrame, Series, array or dict, optional
            The new values of known inputs, unless the model has them already.
        priors : dict, optional
            The same priors again, if they hold code of your own and the posterior was stored.
        progress : bool, optional
            Whether to show a progress bar. By default it shows in a terminal or a notebook.

        Returns
        -------
        Posterior
            That of all the data, under the first priors.

        Examples
        --------
        >>> import nilometer as nm
        >>> flow = nm.datasets.load("nile")["flow"]
        >>> posterior = nm.Model(nm.Level()).sample_posterior(flow[:90], sampler="smc", draws=200)
        >>> len(posterior.update(flow[90:]).history)
        100
        """
        learned = self._sequential("update")
        held = learned.priors.items()
        if (lost := [key for key, prior in held if prior is None]) and not priors:
            raise ValueError(
                f"the prior of {lost[0]} is code, and so was not stored. Give the same priors "
                "again: update(new, priors=...)"
            )
        given = {key: prior for key, prior in held if prior is not None} | dict(priors or {})
        data = appended(self._data, new, holders.dated(self._model, X))
        model: ModelProtocol = holders.continued(self._model, self._data, data, X)
        return model._updated(self, model._observe(data), given, progress)

    @property
    def model(self) -> M:
        """The model with its free parameters fixed at their posterior means."""
        return self._model.with_params(
            self.mean[self.mean.index.isin(self._model.params)].to_dict()
        )

    def sample_states(
        self, draws: int = 1, *, method: Method | None = None, seed: int = 0
    ) -> np.ndarray:
        """Draw paths of the state, each under its own draw of the parameters.

        Parameters
        ----------
        draws : int
            The number of independent draws.
        method : Method, optional
            How to compute. By default the method of the fit, if it can.
        seed : int
            The seed of a random method. The same seed gives the same result.

        Returns
        -------
        ndarray
            The paths, of shape (draws, times, states).

        Examples
        --------
        >>> import nilometer as nm
        >>> priors = {"level.variance": nm.priors.InverseGamma(2, 1500)}
        >>> model = nm.Model(nm.Level(), family=nm.Gaussian(15099))
        >>> posterior = model.sample_posterior(nm.datasets.load("nile")["flow"], priors, draws=200)
        >>> posterior.sample_states(5).shape
        (5, 100, 1)
        """
        from nilometer.results import predictive

        return predictive.state_paths(predictive.Mixture(self, "sample", method), draws, seed)

    def smooth(self, *, draws: int = 200, method: Method | None = None, seed: int = 0) -> States:
        """The state at each time given all the data, with the uncertainty of the parameters.

        Parameters
        ----------
        draws : int
            The number of draws of the parameters to average over.
        method : Method, optional
            How to compute under each of them. By default the model chooses.
        seed : int
            The seed of the random numbers. The same seed gives the same result.

        Returns
        -------
        States
            Means, variances and components over time. `loglik` is its posterior mean.

        Examples
        --------
        >>> import nilometer as nm
        >>> posterior = nm.Model(nm.Level()).sample_posterior(nm.datasets.load("nile"), draws=200)
        >>> list(posterior.smooth().components)
        ['level']
        """
        from nilometer.results import predictive

        return predictive.smoothed(predictive.Mixture(self, "smooth", method), draws, seed)

    @cached_property
    def _coefficients(self) -> dict[str, tuple[float, float, float]]:
        if not (positions := self._model._coefficient_states()):
            return {}
        states = self.smooth()
        last = [np.asarray(table)[-1] for table in (states.mean, states.sd, states.se)]
        return {states.names[i]: (last[0][i], last[1][i], last[2][i]) for i in positions}

    @property
    def coefficients(self) -> "pd.DataFrame":
        """The mean, sd and Monte Carlo error of each regression coefficient at the last time."""
        return pd.DataFrame.from_dict(self._coefficients, "index", float, ["mean", "sd", "mcse"])

    def forecast(
        self,
        steps: Steps,
        *,
        level: float = 0.95,
        X: Inputs = None,
        draws: int = 200,
        method: Method | None = None,
        seed: int = 0,
    ) -> Forecast:
        """The posterior predictive distribution of the observations that follow the data.

        Parameters
        ----------
        steps : int, or list of times
            The number of time steps ahead or, for a model in continuous time, their times.
        level : float
            The probability that each interval covers, between 0 and 1.
        X : DataFrame, Series, array or dict, optional
            The future values of known inputs, unless the model has them already.
        draws : int
            The number of draws of the parameters, among which 20,000 paths are shared.
        method : Method, optional
            How to compute under each of them. By default the model chooses.
        seed : int
            The seed of the random numbers. The same seed gives the same result.

        Returns
        -------
        Forecast
            Means and intervals, from which joint paths can be drawn.

        Examples
        --------
        >>> import nilometer as nm
        >>> posterior = nm.Model(nm.Level()).sample_posterior(nm.datasets.load("nile"), draws=200)
        >>> posterior.forecast(5).to_frame().shape
        (5, 4)
        """
        from nilometer.results import predictive

        mixture = predictive.Mixture(self, "sample_last", method)
        return predictive.forecast(mixture, steps, level, X, draws, seed)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws, the model and the data to a JSON file, for `nm.load_posterior`.

        Parameters
        ----------
        path : path
            The file, which is replaced atomically.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import nilometer as nm
        >>> posterior = nm.Model(nm.Level()).sample_posterior(nm.datasets.load("nile"), draws=200)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     posterior.save(pathlib.Path(folder, "nile.json"))
        """
        from nilometer.results.storage.saving import save_posterior

        save_posterior(self, path)

    def to_arviz(self) -> Any:
        """Convert the draws for ArviZ.

        Returns
        -------
        InferenceData or DataTree
            The draws, their log-likelihoods and the observations, as ArviZ 0.x or 1.x holds them.

        Examples
        --------
        >>> import nilometer as nm
        >>> priors = {"level.variance": nm.priors.InverseGamma(2, 1500)}
        >>> model = nm.Model(nm.Level(), family=nm.Gaussian(15099))
        >>> posterior = model.sample_posterior(nm.datasets.load("nile")["flow"], priors, draws=200)
        >>> list(posterior.to_arviz().posterior.data_vars)
        ['level.variance']
        """
        draws = {name: self._draws[:, :, k].copy() for k, name in enumerate(self.names)}
        y = np.array(self._data.like(self._data.values))
        statistics = {"loglik": self._loglik.copy()}
        return to_arviz(posterior=draws, sample_stats=statistics, observed_data={"y": y})

    def plot(self, *, ax: Panels = None) -> Figure:
        """Draw the trace and the histogram of each parameter.

        For `sampler="smc"`, draw each parameter's median and 95% interval after each date.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw: one for each panel, or one to divide among them. By default a new figure.

        Returns
        -------
        Figure
            A matplotlib figure.

        Examples
        --------
        >>> import nilometer as nm
        >>> priors = {"level.variance": nm.priors.InverseGamma(2, 1500)}
        >>> model = nm.Model(nm.Level(), family=nm.Gaussian(15099))
        >>> posterior = model.sample_posterior(nm.datasets.load("nile")["flow"], priors, draws=200)
        >>> figure = posterior.plot()
        """
        from nilometer.plots.traces import plot_learning, plot_traces

        if self._learned is not None:
            return plot_learning(self.history, ax=ax)
        return plot_traces(self.draws.assign(**{"log-likelihood": self.loglik}), ax=ax)
