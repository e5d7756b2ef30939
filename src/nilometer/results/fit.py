"""A model with its estimates and its data."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, Generic, Self, TypeVar, cast

import numpy as np

from nilometer.core.lazy import Figure, Panels, cached_property, pd
from nilometer.core.method import Method
from nilometer.core.types import Data, Inputs, Labelled, Steps
from nilometer.data import holders
from nilometer.data.frames import index_of
from nilometer.data.observations import Observations, appended, filled_in
from nilometer.estimation.diagnostics import residual_tests
from nilometer.estimation.maximum import Convergence
from nilometer.estimation.sandwich import sandwich
from nilometer.results import evaluation, summary
from nilometer.results.adjustment import adjusted
from nilometer.results.between import states_at
from nilometer.results.forecast import Forecast
from nilometer.results.impulses import ImpulseResponses, impulse_responses
from nilometer.results.mixture import smoothed_over_values, with_estimation_error
from nilometer.results.news import News, Nowcast, news, nowcast
from nilometer.results.online import Online, after_data
from nilometer.results.origin import Origin
from nilometer.results.outliers import auxiliary_residuals, outliers
from nilometer.results.profile import Profile, profile
from nilometer.results.protocol import GaussianModel, ModelProtocol
from nilometer.results.records import Band, LogLikelihood
from nilometer.results.states import States
from nilometer.results.storage.migration import on_time_axis

M = TypeVar("M", bound=ModelProtocol)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Generic[M]):
    """A model with its maximum likelihood estimates and its data: the result of `model.fit`.

    Attributes
    ----------
    model : model
        The model, with the estimates filled in.
    method : Method
        The method of the fit, and the default for whatever is computed from it.
    seed : int
        The seed of the fit, and likewise the default.
    loglik : LogLikelihood
        The log-likelihood at the estimates.
    convergence : Convergence
        How the search ended.

    Examples
    --------
    >>> import nilometer as nm
    >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
    >>> fit.params.round(-1).to_dict()
    {'level.variance': 1470.0, 'noise.variance': 15100.0}
    """

    model: M
    method: Method
    seed: int
    loglik: LogLikelihood
    convergence: Convergence
    _data: Observations
    _estimates: dict[str, float]
    _cov: np.ndarray | None
    # The number of time steps behind the estimates, once `update` has added more.
    _fitted_steps: int | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_origin"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _data=on_time_axis(state["model"], state["_data"]))

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={value:.6g}" for name, value in self._estimates.items())
        return f"Fit({estimates}; log-likelihood {self.loglik.value:.4f})"

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    def _series(self, values: Any, name: str) -> "pd.Series":
        return pd.Series(np.array(values, float), index_of(*self._estimates), name=name, copy=False)

    @property
    def data(self) -> Labelled:
        """A copy of the data, in the form in which they were given."""
        return self._data.like(self._data.values.copy())

    @property
    def params(self) -> "pd.Series":
        """The estimates. `fit.model.params` has the fixed values too."""
        return self._series(list(self._estimates.values()), "estimate")

    @cached_property
    def _covariance(self) -> np.ndarray:
        if self._cov is not None:
            return self._cov
        values = self._data.values.copy()
        # The estimates have not seen what an update has added.
        values[self._fitted_steps or len(values) :] = np.nan
        data = self._data._replace(values=values)
        return cast(GaussianModel, self.model)._covariance(data, list(self._estimates))

    @property
    def standard_errors(self) -> "pd.Series":
        """From the Hessian, on the natural scale.

        An estimate on the boundary has no normal limit. Its entry is how far it can move in
        before the log-likelihood falls by a half. One that is not identified has infinity.
        """
        return self._series(np.sqrt(self._covariance.diagonal()), "se")

    @property
    def mcse(self) -> "pd.Series":
        """The Monte Carlo error of each estimate, which is zero for an exact method.

        A particle filter of several states tells it. For other random methods it is NaN, and a fit
        under a second seed shows it.
        """
        known, other = self.convergence.mcse or {}, np.nan if self.method.random else 0.0
        return self._series(np.array([known.get(name, other) for name in self._estimates]), "mcse")

    @property
    def cov(self) -> "pd.DataFrame":
        """The covariance matrix of the estimates, from the inverse of the Hessian."""

        return pd.DataFrame(self._covariance.copy(), list(self._estimates), list(self._estimates))

    def sandwich_errors(self) -> "pd.Series":
        """White's standard errors, which allow for a wrong distribution of the disturbances.

        Returns
        -------
        Series
            A standard error for each estimate.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> fit.sandwich_errors().round(-2).tolist()
        [2000.0, 4100.0]
        """
        self.model._require("sandwich_errors")
        method = self._options("contributions", None, None)["method"]
        if (searched := self.model._choose(self.method, "search")) != self.method:
            method = searched

        def terms(params: dict[str, float]) -> np.ndarray:
            found = self.model._run("contributions", self._data, method, self.seed, params)
            return found[: self._fitted_steps]

        held = self.convergence.boundary + self.convergence.unidentified
        return self._series(
            np.sqrt(sandwich(terms, self._estimates, self._covariance, held).diagonal()), "se"
        )

    def profile(
        self, name: str, values: Sequence[float] | None = None, *, level: float = 0.95
    ) -> Profile:
        """The highest likelihood at each value of one parameter, and the interval that it gives.

        The other parameters are estimated again at each value. Unlike one from a standard error,
        the interval stays within the parameter's range, and follows a skewed likelihood.

        Parameters
        ----------
        name : str
            A parameter that was estimated or is tied to one, or a regression coefficient.
        values : sequence of float, optional
            Values to include, beside those that lead from the estimate to each end of the interval.
        level : float
            The probability that the interval covers, between 0 and 1.

        Returns
        -------
        Profile
            The curve `loglik`, the interval from `lower` to `upper`, and `plot`.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> [round(end, -1) for end in fit.profile("level.variance").interval]
        [250.0, 5980.0]
        """
        return profile(self, name, values, level)

    @property
    def observations(self) -> int:
        """The number of values that are not missing."""
        return int(np.isfinite(self._data.values).sum())

    @property
    def _size(self) -> int:
        return len(self._estimates) + int(self.model._diffuse_count())

    @property
    def aic(self) -> float:
        """Akaike's criterion. Diffuse states count as parameters (Durbin and Koopman, §7.4).

        Between models with different diffuse states it depends on the units of the data: it prefers
        a level for the Nile, and a trend for the Nile × 1,000. `nm.compare` does not.
        """
        return 2 * self._size - 2 * self.loglik.value

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian criterion. Diffuse states count as parameters, as in `aic`."""
        return math.log(self.observations) * self._size - 2 * self.loglik.value

    def _options(self, verb: str, method: Method | None, seed: int | None) -> dict[str, Any]:
        if method is None and self.method.can(verb):
            method = self.method
        return {"method": method, "seed": self.seed if seed is None else seed}

    def _gaussian(self, verb: str) -> GaussianModel:
        """The model, if it has this verb."""
        self.model._require(verb)
        return cast(GaussianModel, self.model)

    def filter(self, *, method: Method | None = None, seed: int | None = None) -> States:
        """The state at each time, given the data up to that time.

        Parameters
        ----------
        method : Method, optional
            How to compute. By default the method of the fit, if it can.
        seed : int, optional
            The seed of a random method. By default that of the fit.

        Returns
        -------
        States
            Means, variances and components over time.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> round(fit.filter().signal.mean["1900"])
        985
        """
        return self.model.filter(self._data, **self._options("filter", method, seed))

    def smooth(
        self,
        *,
        method: Method | None = None,
        seed: int | None = None,
        estimation_error: bool = False,
        at: Data | None = None,
    ) -> States:
        """The state at each time, given all the data.

        Parameters
        ----------
        method : Method, optional
            How to compute. By default the method of the fit, if it can.
        seed : int, optional
            The seed of a random method. By default that of the fit.
        estimation_error : bool
            Whether to allow for the error of the estimates, by mixing over values that are drawn
            from the likelihood. By default the estimates are taken as the true values.
        at : list of times, optional
            For a model in continuous time, the times at which the states are wanted.

        Returns
        -------
        States
            Means, variances and components over time.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> round(fit.smooth().signal.mean["1900"])
        919
        """
        options = self._options("smooth", method, seed)
        if at is not None:

            def states(model: M, data: Observations) -> States:
                fit = replace(self, model=model, _data=data, _cov=self._covariance)
                return fit.smooth(estimation_error=estimation_error, **options)

            return states_at(at, self.model, self._data, states)
        plain = self.model.smooth(self._data, **options)
        return smoothed_over_values(self, plain, **options) if estimation_error else plain

    def seasonally_adjusted(self) -> Band:
        """The data with the seasonal and calendar effects taken out, given all the data.

        Under a log transform, and for counts, the data are divided by the seasonal factors.

        Returns
        -------
        Band
            The adjusted series is its `mean`, and the standard error is its `sd`. Both are in the
            units of the data, and NaN where a value is missing.

        Examples
        --------
        >>> import nilometer as nm
        >>> drivers = nm.datasets.load("seatbelts")["drivers"]
        >>> adjusted = nm.Model(nm.Level(), nm.Seasonal(12)).fit(drivers).seasonally_adjusted()
        >>> round(adjusted.mean["1984-12"]), round(adjusted.sd["1984-12"])
        (1309, 27)
        """
        return adjusted(self.model, self.smooth())

    def forecast(
        self,
        steps: Steps,
        *,
        level: float = 0.95,
        X: Inputs = None,
        method: Method | None = None,
        seed: int | None = None,
        estimation_error: bool = False,
    ) -> Forecast:
        """Forecast the observations that follow the data.

        Parameters
        ----------
        steps : int, or list of times
            The number of time steps ahead or, for a model in continuous time, their times.
        level : float
            The probability that each interval covers, between 0 and 1.
        X : DataFrame, Series, array or dict, optional
            The future values of known inputs, such as regressors, unless the model has them
            already. A dict gives them by the name of the component.
        method : Method, optional
            How to compute. By default the method of the fit, if it can.
        seed : int, optional
            The seed of a random method. By default that of the fit.
        estimation_error : bool
            Whether to allow for the error of the estimates, by simulating from values that are
            drawn from the likelihood. By default the estimates are taken as the true values.

        Returns
        -------
        Forecast
            Means and intervals, on the index of the data continued.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> round(fit.forecast(3).mean["1973"])
        798
        """
        options = self._options("sample_last", method, seed)
        if "_origin" in vars(self) and (method, seed) == (None, None):  # after an update
            plain = self._origin.forecast(steps, level, X)
        else:
            plain = self.model.forecast(self._data, steps, level=level, X=X, **options)
        return with_estimation_error(self, plain, X, **options) if estimation_error else plain

    def nowcast(
        self, series: Hashable, date: Hashable, *, level: float = 0.95, X: Inputs = None
    ) -> Nowcast:
        """Estimate one series at one time from all the data, for a linear Gaussian model.

        Parameters
        ----------
        series : label
            Its name, or its position in an array. None will do if there is one series.
        date : str, date or int
            A time in the sample or after it, such as "2016-09", or the position of a row in an
            array. For a quarterly series among monthly ones, "2016Q3" is that quarter.
        level : float
            The probability that the interval covers, between 0 and 1.
        X : DataFrame, Series, array or dict, optional
            The values of known inputs from the end of the data to `date`, as in `forecast`.

        Returns
        -------
        Nowcast
            The mean and standard deviation, and an interval.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> round(fit.nowcast("flow", "1973").mean)
        798
        """
        return nowcast(self._gaussian("nowcast"), self._data, series, date, level, X)

    def news(self, newer: Data, series: Hashable, date: Hashable, *, X: Inputs = None) -> News:
        """Split the change that newer data make to a nowcast into revisions and each release.

        The parameters keep their estimates.

        Parameters
        ----------
        newer : Series, DataFrame or array
            A later vintage of the whole sample, which may revise values and add others.
        series : label
            The series to estimate, as in `nowcast`.
        date : str, date or int
            The time at which to estimate it, as in `nowcast`.
        X : DataFrame, Series, array or dict, optional
            The values of known inputs from the end of the old data on, as in `forecast`.

        Returns
        -------
        News
            Both estimates, a table of the impacts that lead from one to the other, and its plot.

        Examples
        --------
        >>> import nilometer as nm
        >>> flow = nm.datasets.load("nile")["flow"]
        >>> news = nm.Model(nm.Level()).fit(flow[:-2]).news(flow, "flow", "1971")
        >>> news.table["surprise"].round().tolist()
        [-153.0, -127.0]
        """
        return news(self._gaussian("news"), self._data, newer, series, date, X)

    def update(self, new: Data, *, X: Inputs = None) -> Self:
        """Append new observations, and keep the estimates.

        Parameters
        ----------
        new : Series, DataFrame, array or float
            The observations that follow the data. Dated ones may also fill gaps in the data, as
            when a late series reports, but not change a value.
        X : DataFrame, Series, array or dict, optional
            The future values of known inputs, such as regressors, unless the model has them
            already. A dict gives them by the name of the component.

        Returns
        -------
        Fit
            The same estimates, on the longer data.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> round(fit.update([900.0]).forecast(1).mean["1972"])
        826
        """
        past, new = filled_in(self._data, new)
        data = past if new is None else appended(past, new, holders.dated(self.model, X))
        model = self.model if new is None else holders.continued(self.model, past, data, X)
        data, steps = model._observe(data), self._fitted_steps or len(self._data.values)
        later = Origin(model, data, self.method, self.seed)
        if self.method.recursive and "online" in model.verbs:
            later = (self._origin if past is self._data else later).advanced(model, data)
        fit = replace(self, model=model, _data=data, loglik=later.loglik, _fitted_steps=steps)
        if later.state is not None:
            vars(fit)["_origin"] = later
        return fit

    @cached_property
    def _origin(self) -> Origin:
        """The filter at the end of the data, from which updates go on."""
        start = Origin(self.model, self._data, self.method, self.seed)
        return start.advanced(self.model, self._data)

    def online(self, *, method: Method | None = None, seed: int | None = None) -> Online:
        """The filter at the end of the data, to take further data one at a time.

        Parameters
        ----------
        method : Method, optional
            The filter. By default the method of the fit, if it can.
        seed : int, optional
            The seed of a random method. By default that of the fit.

        Returns
        -------
        Online
            A state that holds the estimates, and none of the data but the model's lags.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> round(fit.online().update(900.0).forecast(1).mean["1972"])
        826
        """
        return after_data(self.model, self._data, **self._options("advance", method, seed))

    @cached_property
    def _coefficients(self) -> dict[str, tuple[float, float]]:
        if not self.model._coefficient_states():
            return {}
        found: dict[str, Any] = summary.coefficients(self, self.smooth())
        if held := found.keys() & (params := self.model.params).keys():
            errors = summary.errors_of_tied(self) | self.standard_errors.to_dict()
            found |= {name: (params[name], errors.get(name, 0.0)) for name in held}
        return found

    @property
    def coefficients(self) -> "pd.DataFrame":
        """Regression and intervention effects; for one that drifts, its value at the end.

        The `se` is infinite if the data cannot identify an effect, and NaN if it is shrunk to zero.
        """
        return pd.DataFrame.from_dict(self._coefficients, "index", float, ["estimate", "se"])

    @cached_property
    def _residuals(self) -> np.ndarray:
        method = self._options("residuals", None, None)["method"]
        return self.model._run("residuals", self._data, method, self.seed, None)

    def residuals(self) -> Labelled:
        """Standardised one-step prediction errors.

        Returns
        -------
        Series, DataFrame or array
            In the form of the data, with NaN where an observation is missing or diffuse.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> fit.residuals().round(2).tolist()[:3]
        [nan, 0.22, -1.14]
        """
        return self._data.like(self._residuals.copy())

    def diagnostics(self, lags: int | None = None) -> "pd.DataFrame":
        """Test the residuals for normality, heteroskedasticity and serial correlation.

        Parameters
        ----------
        lags : int, optional
            The lags of the Ljung–Box test. By default about the square root of the sample size.

        Returns
        -------
        DataFrame
            Each test's statistic, degrees of freedom and p-value.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> fit.diagnostics()["p_value"].round(2).tolist()
        [0.98, 0.17, 0.36]
        """

        frames, (errors, share) = {}, self._tested()
        for name, residuals in zip(self._data.names(), errors.T, strict=True):
            tests = residual_tests(residuals, share, lags)
            frames[name] = pd.DataFrame(list(tests.values()), list(tests))
        return frames.popitem()[1] if len(frames) == 1 else pd.concat(frames)

    def _tested(self) -> tuple[np.ndarray, int]:
        """The residuals that are tested, and each series' share of the parameters."""
        return self._residuals, math.ceil(len(self._estimates) / self._data.values.shape[1])

    def plot(self, level: float = 0.95, *, ax: Panels = None) -> Figure:
        """Draw the data with the smoothed signal and components, as `smooth().plot()` does.

        Parameters
        ----------
        level : float
            The probability that each interval covers, between 0 and 1.
        ax : Axes or sequence of Axes, optional
            Where to draw: one for each panel, or one to divide among them. By default a new figure.

        Returns
        -------
        Figure
            A matplotlib figure.

        Examples
        --------
        >>> import nilometer as nm
        >>> figure = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"]).plot()
        """
        return self.smooth().plot(level, ax=ax)

    def plot_diagnostics(self, series: Hashable = 0, *, ax: Panels = None) -> Figure:
        """Draw the residuals over time, with their histogram, QQ plot and correlogram.

        Parameters
        ----------
        series : label or int
            The name or the position of the series, if there are several.
        ax : Axes or sequence of Axes, optional
            Where to draw: one for each panel, or one to divide among them. By default a new figure.

        Returns
        -------
        Figure
            A matplotlib figure of four panels.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> figure = fit.plot_diagnostics()
        """

        from nilometer.plots import plot_diagnostics

        names = self._data.names()
        if not (series in names or series in range(-len(names), len(names))):
            raise ValueError(f"there is no series {series!r}; there are {names}")
        position: Any = series if series in range(-len(names), len(names)) else names.index(series)
        return plot_diagnostics(pd.Series(self._residuals[:, position], self._data.index), ax=ax)

    def auxiliary_residuals(self) -> "pd.DataFrame":
        """The standardised smoothed disturbances of a linear Gaussian model.

        Returns
        -------
        DataFrame
            A column for each disturbance.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> list(fit.auxiliary_residuals())
        ['noise', 'level']
        """
        return auxiliary_residuals(self._gaussian("auxiliary_residuals"), self._data)

    def outliers(self, threshold: float | None = 3.0) -> "pd.DataFrame":
        """Find spikes, breaks and temporary changes.

        In a `Model` of one series, the large ones are found by refitting, so that none hides
        another. The others are the auxiliary residuals that peak beyond the threshold.

        Parameters
        ----------
        threshold : float or None
            The size, in standard deviations, from which a residual counts. None takes one that
            grows with the number of values, from about 4, and that chance alone seldom passes.

        Returns
        -------
        DataFrame
            The time, kind, disturbance and residual of each, the largest first. The kinds are
            "outlier", "break" and "temporary change".

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> fit.outliers()["time"].astype(str).tolist()
        ['1899', '1913']
        """
        return outliers(self._gaussian("outliers"), self._data, list(self._estimates), threshold)

    def evaluate_forecasts(
        self, steps: int = 1, *, first: int | None = None, level: float = 0.95, refit: bool = False
    ) -> evaluation.Evaluation:
        """Forecast from a rolling origin, and compare the forecasts with the data.

        Parameters
        ----------
        steps : int
            The number of time steps ahead.
        first : int, optional
            The number of time steps before the first origin. By default two thirds of them.
        level : float
            The probability that each interval covers, between 0 and 1.
        refit : bool
            Whether to estimate again at each origin. Otherwise the estimates are the whole
            sample's.

        Returns
        -------
        Evaluation
            Each forecast, and scores by horizon.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> fit.evaluate_forecasts(2).scores["mae"].round().tolist()
        [96.0, 100.0]
        """
        return evaluation.rolling_origin(self, steps, first, level, refit)

    def impulse_responses(
        self, steps: int, *, orthogonal: bool = True, cumulative: bool = False, level: float = 0.95
    ) -> ImpulseResponses:
        """How a shock to each disturbance of a linear state moves the signal of each series.

        Parameters
        ----------
        steps : int
            The number of time steps after that of the shock.
        orthogonal : bool
            Whether a shock is one standard deviation of what the earlier disturbances leave
            unexplained, and moves the later ones with it, so that the order of the series matters.
            Otherwise it is one unit of that disturbance alone.
        cumulative : bool
            Whether to sum the responses over the steps.
        level : float
            The probability that each interval covers, between 0 and 1.

        Returns
        -------
        ImpulseResponses
            `mean`, `se`, `lower` and `upper`, each with columns (shock, series), and `plot`.

        Examples
        --------
        >>> import nilometer as nm
        >>> belts = nm.datasets.load("seatbelts")[["front", "rear"]]
        >>> fit = nm.Model(nm.VARMA(1), family=nm.Gaussian(0)).fit(belts)
        >>> fit.impulse_responses(1, orthogonal=False).mean.iloc[:, 0].round(1).tolist()
        [1.0, 0.8]
        """
        options = steps, orthogonal, cumulative, level
        return impulse_responses(
            self._gaussian("impulse_responses"), self._data, *options, self.cov
        )

    def summary(self) -> str:
        """The model, its estimates and the tests of its residuals, as plain text.

        Returns
        -------
        str
            A few tables, to print.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> fit.summary().splitlines()[0]
        'Model           level, Gaussian'
        """
        return summary.describe(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, with its data, to a JSON file that `nm.load_fit` reads.

        Parameters
        ----------
        path : path
            The file. It is replaced only once the new one is whole.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(pathlib.Path(folder, "nile.json"))
        """
        from nilometer.results.storage.saving import save_fit

        save_fit(self, path)
