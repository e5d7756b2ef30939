"""A filter for data that arrive one at a time.

The filter's own state is the method's (`core.method.FilterState`). Beside it this class keeps a
window of the last few observations, which holds the model's lags and its place on the time axis.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from nilometer.core.lazy import cached_property, pd
from nilometer.core.method import Estimate, Method, Moments
from nilometer.core.types import Data, Inputs, Labelled, Steps
from nilometer.data import holders, inputs
from nilometer.data.frames import is_pandas
from nilometer.data.observations import Observations, appended, as_data, blank
from nilometer.families.residuals import DRAWS, rank_among
from nilometer.methods.importance.approximating import NoMode
from nilometer.numerics.random import check_seed, generator, key_from
from nilometer.results import views
from nilometer.results.forecast import Forecast
from nilometer.results.origin import Origin, restored, shown
from nilometer.results.protocol import ModelProtocol
from nilometer.results.records import LogLikelihood
from nilometer.results.states import States

# The window's dates are brought up to date after this many quick steps.
_MOST_PENDING = 4096
# Dates with no stated frequency show their calendar once there are this many, over this many days.
_ENOUGH_DATES, _ENOUGH_DAYS, _MOST_DATES = 30, 35, 2000
_NO_VALUES = np.full((2, 1), np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Online:
    """A filter that takes data as they arrive: the result of `fit.online()` or `model.online()`.

    It is immutable, and its size does not grow with the data that it has seen.

    Examples
    --------
    >>> import nilometer as nm
    >>> state = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"]).online()
    >>> state = state.update(1150.0)
    >>> str(state.time), round(state.mean["level"]), round(state.residual, 2)
    ('1971', 892, 2.45)
    """

    # The origin before the pending steps. Before any data, its window has no rows.
    _base: Origin
    # Whether the calendar may still change, so that all the data are kept.
    _provisional: bool = False
    # The last residual, or the origin one step ago with the window since, from which to draw it.
    _residual: Any = None
    # Under constant matrices: the quick step, the number of those that are pending, the filter's
    # state after them, and the last two rows that one was given.
    _stepper: Any = None
    _pending: int = 0
    _state: Any = None
    _rows: Any = None

    def __repr__(self) -> str:
        return f"Online({self.model._title()}; after {self.steps:,} time steps)"

    def _repr_html_(self) -> str:
        title = f"Online state after {self.steps:,} time steps: {self.model._title()}"
        return views.view(title, views.frame(self.states.to_frame()))

    def update(self, y: Data | float, *, X: Inputs = None) -> "Online":
        """The state after more data. This state stays as it is, also if the data are refused.

        Parameters
        ----------
        y : float, array, Series or DataFrame
            A value, a row of several series, or several time steps. NaN is missing. Dated data may
            skip dates, which are then missing, and data with no dates take the next ones.
        X : DataFrame, Series, array or dict, optional
            The known inputs for these time steps, unless the model has them already.

        Returns
        -------
        Online
            The new state.

        Examples
        --------
        >>> import nilometer as nm
        >>> state = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0)).online()
        >>> state.update(1.0).update([2.0, 4.0]).mean.round(2)
        array([2.86])
        """
        is_quick = self._stepper is not None and X is None and self._pending < _MOST_PENDING
        if is_quick and (rows := _as_rows(y, self._base.data.values.shape[1])) is not None:
            state = self._stepper(self._state, rows)
            if state is not None:
                later = object.__new__(Online)  # faster than a frozen dataclass's __init__
                fields = later.__dict__
                fields["_base"], fields["_stepper"] = self._base, self._stepper
                fields["_pending"], fields["_state"], fields["_rows"] = (
                    self._pending + 1,
                    state,
                    rows,
                )
                return later
        now, past = self._origin, self._origin.data
        if len(past.values):
            data = appended(past, y, holders.dated(now.model, X), self._provisional)
            model, is_open = now.model, self._provisional
        else:
            data, is_open = _first_data(now.model, y), True
            model, past = now.model._bound(data), data.rows(slice(0))
        if (
            is_open and data.may_slip and len(past.values)
        ):  # The calendar is found again, from rows.
            past = past.as_rows()
        model = holders.continued(model, past, data, X)
        # A model's start may depend on rows that have only now arrived, as it does after lags.
        again = is_open or (not past.offset and self._method.recursive)
        return _after(now, model, data, is_open and _may_change_calendar(data), again)

    @cached_property
    def _origin(self) -> Origin:
        """The forecast origin, brought up to date with the fast steps taken since `_base`."""
        base, count = self._base, self._pending
        if not count:
            return base
        if base.data.index is None:
            data = base.data._replace(offset=base.data.offset + len(base.data.values) + count - 1)
        else:
            data = base.data.extended(count).window(len(base.data.values) + count - 1)
        return base._replace(data=data._replace(values=self._rows[1:].copy()), state=self._state)

    def __getstate__(self) -> dict[str, Any]:
        kept = {"_provisional": self._provisional, "_residual": self._residual}
        return kept | {"_base": self._origin, "_stepper": self._stepper, "_state": self._state}

    @property
    def model(self) -> ModelProtocol:
        """The model. Of its known inputs it holds only those that are still needed."""
        return self._base.model

    @property
    def method(self) -> Method:
        """The filter."""
        return self._method.for_state(self._state)

    @property
    def _method(self) -> Method:
        return self.model._choose(self._base.method, "advance")

    @property
    def steps(self) -> int:
        """The number of time steps so far, with those that are missing."""
        return self._base.data.offset + len(self._base.data.values) + self._pending

    @property
    def time(self) -> Hashable | None:
        """The label of the last time step, or its position. It is None before any data."""
        if not self.steps or self._base.data.index is None:
            return self.steps - 1 if self.steps else None
        return self._origin.data.labels[-1]

    @cached_property
    def states(self) -> States:
        """The state now, as a filter's result of one time, with its signal and components."""
        now = self._origin
        data = now.data if self.steps else blank(1, now.model._series(1))._replace(ongoing=True)
        model, last = holders.within(now.model, data), slice(-1, None)
        layout = model._layout(model._pose("advance", data, now.method, None)[1]).rows(last)
        if now.state is None:
            moments = _at_opening(model, data, now.seed, len(layout.names))
            loglik = LogLikelihood(moments.loglik.value, moments.loglik.se or 0.0)
        else:
            moments, loglik = shown(now.state.moments(), layout), now.loglik
        return restored(model, model._traits.states(moments, data.rows(last), layout, loglik))

    @property
    def mean(self) -> Labelled:
        """The mean of each state, given the data so far: by name, if the data have labels."""
        mean = self.states._moments.mean[0].copy()
        return mean if self._base.data.index is None else pd.Series(mean, list(self.states.names))

    @property
    def cov(self) -> np.ndarray:
        """The covariance matrix of the state. It is infinite for what is still diffuse."""
        return self.states.cov[0]

    @property
    def loglik(self) -> LogLikelihood:
        """The log-likelihood of all the data so far, with its Monte Carlo error."""
        if self._state is None:
            return self.states.loglik if self.steps else LogLikelihood(0.0)
        return self._base._replace(state=self._state).loglik

    @cached_property
    def _residuals(self) -> np.ndarray:
        if self._state is not None and self._state.residual is not None:
            return self._state.residual
        if isinstance(self._residual, tuple):
            return _simulated_residuals(*self._residual)
        if self._residual is None:
            return np.full(self._base.data.values.shape[1], np.nan)
        return self._residual

    @property
    def residual(self) -> "float | np.ndarray | pd.Series":
        """The last prediction error, as a standard normal; with several series, one for each.

        It is as in `fit.residuals()`, and NaN if the value was missing or could not be predicted.
        """
        data, found = self._base.data, self._residuals
        if found.size == 1:
            return float(found[0])
        return found.copy() if data.index is None else pd.Series(found, data.names(), copy=True)

    def forecast(self, steps: Steps, *, level: float = 0.95, X: Inputs = None) -> Forecast:
        """Forecast the observations that follow the data so far.

        Parameters
        ----------
        steps : int, or list of times
            The number of time steps ahead or, for a model in continuous time, their times.
        level : float
            The probability that each interval covers, between 0 and 1.
        X : DataFrame, Series, array or dict, optional
            The future values of known inputs, unless the model has them already.

        Returns
        -------
        Forecast
            Means and intervals, on the index of the data continued.

        Examples
        --------
        >>> import nilometer as nm
        >>> state = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0)).online()
        >>> state.update([1.0, 2.0, 4.0]).forecast(2).upper.round(2)
        array([6.8 , 7.26])
        """
        if not self.steps:
            raise ValueError("a forecast starts from the last time step, so update the state first")
        now = self._origin
        return (now if now.state is not None else now._replace(method=None)).forecast(
            steps, level, X
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the state to a JSON file that `nm.load_online` reads.

        Parameters
        ----------
        path : path
            The file. It is replaced only once the new one is whole.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import nilometer as nm
        >>> state = nm.Model(nm.Level(1.0), family=nm.Gaussian(2.0)).online().update(3.0)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     state.save(pathlib.Path(folder, "state.json"))
        """
        from nilometer.results.storage.online import save_origin

        save_origin(self._origin, self._provisional, self._residuals, path)


def before_data(model: ModelProtocol, method: Method | None, seed: int) -> Online:
    model._require("online")
    if not (chosen := model._choose(method, "advance")).can("advance"):
        raise chosen._cannot("take the data one at a time")
    model._values(model._parameters, None)  # refuses a parameter that has no value
    return Online(Origin(model, blank(0)._replace(ongoing=True), method, check_seed(seed)))


def after_data(
    model: ModelProtocol, data: Observations, method: Method | None, seed: int
) -> Online:
    """The state at the end of a fit's data, whose calendar is settled."""
    now = before_data(model, method, seed)._base
    return _after(now, model, data._replace(ongoing=True), False, True)


def resumed(now: Origin, provisional: bool, residual: Any) -> Online:
    """The online state at an origin, with the quick step if the model allows it."""
    model, stepper = now.model, None
    is_constant = all(isinstance(known.values, float) for known in model._known_inputs())
    if now.state is not None and is_constant and not provisional and model._scale() is None:
        stepper = _stepper(model, now.data, now.method)
    return Online(now, provisional, residual, stepper, 0, now.state)


def _stepper(model: ModelProtocol, data: Observations, method: Method | None) -> Any:
    if type(model._choose(method, "advance")).stepper is Method.stepper:
        return None
    if data.index is not None and getattr(data.axis.calendar, "holidays", None):
        return None
    try:
        method, problem = model._pose("advance", data.extended(1), method, None)
    except ValueError:  # as when matrices that vary over time have come to their end
        return None
    return method.stepper(problem)


def _after(
    now: Origin, model: ModelProtocol, data: Observations, provisional: bool, again: bool
) -> Online:
    """The state at the end of `data`, continued from `now` or, with `again`, filtered afresh."""
    now, n = now._replace(state=None) if again else now, len(data.values)
    if now.state is None and np.isnan(data.values).all():
        return Online(Origin(model, data, now.method, now.seed), provisional)
    data, residual = holders.within(model, data)._observe(data), None
    if not model._choose(now.method, "advance").recursive:
        # The residual is simulated from the state one step earlier.
        if (n := len(data.values)) - 1 > (0 if now.state is None else len(now.data.values)):
            earlier = data.rows(slice(n - 1))
            if now.state is not None or not np.isnan(earlier.values).all():
                now = now.advanced(holders.mapped(model, inputs.from_step, data, 0), earlier)
        if now.state is not None:
            first = n - 1 - model._memory(now.data)
            before = _from_step(now._replace(model=model, data=data), first)
            residual = before._replace(data=before.data.rows(slice(-1))), before.data
    now = now.advanced(model, data)
    if now.state is not None and not provisional:
        now = _from_step(now, len(data.values) - model._memory(data))
    return resumed(now, provisional, residual)


def _from_step(now: Origin, first: int) -> Origin:
    """The origin without the data and the inputs before a time step."""
    model = holders.mapped(now.model._anchored(now.data), inputs.from_step, now.data, first)
    return now._replace(model=model, data=now.data.window(first))


def _as_rows(y: Any, count: int) -> np.ndarray | None:
    """A row of NaN and then `y`, if that is one finite or missing value for each series."""
    if isinstance(y, float) or type(y) is int:
        if count > 1 or abs(y) == math.inf:
            return None
        rows = _NO_VALUES.copy()
        rows[1, 0] = y
        return rows
    if type(y) is not np.ndarray or y.shape != (count,) or y.dtype.kind != "f":
        return None
    rows = np.empty((2, count))
    rows[0], rows[1] = math.nan, y
    return None if np.isinf(y).any() else rows


def _first_data(model: ModelProtocol, y: Any) -> Observations:
    """A vector is a row for a model of several series, and otherwise a series."""
    y = as_data(y)
    if np.ndim(y) == 1 and (count := model._series(1)) > 1 and len(y) == count:
        y = y.to_frame().T if is_pandas(y) else np.asarray(y)[None]
    return model._read(y if np.ndim(y) else [y])._replace(ongoing=True)


def _may_change_calendar(data: Observations) -> bool:
    """Whether later dates could show that these few have another calendar than they seem to."""
    if data.index is None or isinstance(data.index, pd.RangeIndex):
        return False
    times, rows = data.index, len(data.labels)
    if isinstance(times, pd.DatetimeIndex) and times.freq is None:
        return rows < _ENOUGH_DATES or (
            (times[-1] - times[0]).days < _ENOUGH_DAYS and rows < _MOST_DATES
        )
    return getattr(times, "freq", None) is None and rows < _ENOUGH_DATES


def _at_opening(model: ModelProtocol, data: Observations, seed: int, count: int) -> Moments:
    """The state at the end of data that are too few for the filter to start from."""
    try:
        states = model.filter(data, method=None, seed=seed)
    except NoMode:  # The data leave the diffuse states unbounded, as counts of zero do.
        every = np.eye(count)[None]
        return Moments(np.full((1, count), np.nan), 0 * every, Estimate(math.nan), every)
    found, n = states._moments, len(data.values)
    unknown = found.unknown[-1:] if found.unknown is not None and len(found.unknown) == n else None
    loglik = Estimate(states.loglik.value, states.loglik.se)
    return Moments(found.mean[-1:], found.cov[-1:], loglik, unknown)


def _simulated_residuals(before: Origin, data: Observations) -> np.ndarray:
    """The normal score of the last row's rank among draws from its prediction."""
    from scipy.special import ndtri

    key, scale = key_from(before.seed, "residual", data.offset), before.model._scale()
    future, y = holders.within(before.model, data), (scale.applied(data) if scale else data).values
    drawn, rng = before.paths(future, data, DRAWS, int(key)).y[-1], generator(key)
    ranks = [rank_among(*pair, rng) for pair in zip(drawn, y[-1], strict=True)]
    return np.where(np.isnan(y[-1]), np.nan, ndtri(ranks))
