"""The distribution of the state over time, from any filter or smoother."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from nilometer.core.lazy import Figure, Panels, cached_property, pd
from nilometer.core.loadings import CANCELLED
from nilometer.core.loadings import Loading as Loading
from nilometer.core.method import Method, Moments
from nilometer.core.types import Labelled
from nilometer.data.observations import Observations
from nilometer.results import panels as several
from nilometer.results import views
from nilometer.results.records import Band, LogLikelihood, normal_interval, read_only


class Layout(NamedTuple):
    """How a model names its states, and which sums of them it shows."""

    names: tuple[str, ...]
    signal: Loading | None = None
    components: dict[str, Loading] | None = None
    # Whether the first component, or the signal, is on the scale of the data.
    on_data_scale: bool = False
    # For a model of returns, the factor that makes the signal their log standard deviation.
    volatility: float = 0.0
    # Under a transform, the component that the others are changes to.
    level: str = ""

    def rows(self, rows: slice | np.ndarray) -> "Layout":
        parts = self.components and {name: z.rows(rows) for name, z in self.components.items()}
        return self._replace(signal=self.signal and self.signal.rows(rows), components=parts)


@dataclass(frozen=True, eq=False, repr=False)
class States:
    """The distribution of the state over time, from a filter or a smoother.

    `mean`, `variance`, `sd` and `se` have a row for each time and a column for each state. A
    variance is infinite for as long as the data leave that state diffuse.

    Attributes
    ----------
    loglik : LogLikelihood
        The log-likelihood from the same run.

    Examples
    --------
    >>> import nilometer as nm
    >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
    >>> round(fit.smooth().components["level"].sd["1900"])
    48
    """

    _moments: Moments
    _data: Observations
    _layout: Layout
    loglik: LogLikelihood
    _replicate: Callable[[], np.ndarray] | None = field(default=None)

    def __repr__(self) -> str:
        n, m = self._data.own(self._moments.mean).shape
        return f"{type(self).__name__}({n} times, {m} states: {', '.join(self.names[:6])})"

    def _repr_html_(self) -> str:
        times, count = self._data.own(self._moments.mean).shape
        title = f"States: {count} at each of {times:,} times, with 95% intervals"
        return views.view(title, views.frame(self.to_frame()))

    def _table(self, values: np.ndarray) -> Labelled:
        return self._data.table(read_only(values), self.names)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each state."""
        return self._layout.names

    @property
    def method(self) -> Method | None:
        """The method that was chosen for a non-Gaussian model if none was named."""
        return self.loglik.method

    @property
    def mean(self) -> Labelled:
        """The mean of each state at each time."""
        return self._table(self._moments.mean)

    @property
    def cov(self) -> np.ndarray:
        """The covariance matrix of the state at each time, of shape (times, states, states)."""
        return read_only(self._data.own(self._cov()))

    def _cov(self) -> np.ndarray:
        cov, unknown = self._moments.cov, self._moments.unknown
        if unknown is not None:
            cov = cov.copy()
            diffuse = unknown @ unknown.mT
            infinite = abs(diffuse) > CANCELLED * (abs(unknown) @ abs(unknown).mT)
            cov[: len(unknown)][infinite] = np.copysign(np.inf, diffuse[infinite])
        return cov

    @property
    def variance(self) -> Labelled:
        """The variance of each state at each time."""
        if self._moments.unknown is None:
            return self._table(self._moments.variances())
        return self._table(self._cov().diagonal(axis1=1, axis2=2))

    @property
    def sd(self) -> Labelled:
        """The standard deviation of each state at each time."""
        return cast(Labelled, np.sqrt(self.variance))

    @cached_property
    def _error_cov(self) -> np.ndarray:
        if self._moments.error_cov is not None:
            return self._moments.error_cov
        if self._replicate is not None:
            return self._replicate()
        return np.broadcast_to(0.0, (*self._moments.mean.shape, self._moments.mean.shape[1]))

    @property
    def se(self) -> Labelled:
        """The Monte Carlo error of the mean; zero for an exact method."""
        return self._table(np.sqrt(self._error_cov.diagonal(axis1=1, axis2=2)))

    def interval(self, level: float = 0.95) -> tuple[Labelled, Labelled]:
        """Normal bounds on each state: the mean, plus and minus a multiple of the sd.

        Parameters
        ----------
        level : float
            The probability that each interval covers, between 0 and 1.

        Returns
        -------
        lower, upper : DataFrame or array
            Each in the form of `mean`.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> lower, upper = fit.smooth().interval(0.9)
        """
        return normal_interval(self.mean, self.sd, level)

    @property
    def ess(self) -> Labelled | float | None:
        """The effective sample size: over time for a particle filter, else one number or None."""
        ess = self._moments.ess
        return self._data.series(read_only(ess), "ess") if isinstance(ess, np.ndarray) else ess

    @property
    def paths(self) -> np.ndarray:
        """(particles, n, m): the ancestral line of each final particle."""
        return read_only(
            self._data.own(self._extra("paths", "a particle filter with paths=True"), 1)
        )

    @property
    def quantiles(self) -> dict[float, Labelled]:
        """The quantiles that a particle filter was asked for, by their probability."""
        found = self._extra("quantiles", "a particle filter with quantiles=")
        return {level: self._table(values) for level, values in found.items()}

    @property
    def predicted(self) -> "States":
        """The state given the data before each time: a_t and P_t."""
        return replace(self, _moments=self._extra("predicted", "a Kalman-type filter"))

    @property
    def innovations(self) -> Labelled:
        """v_t: the data less their one-step predictions."""
        return self._data.like(read_only(self._extra("innovations", "a Kalman-type filter")))

    @property
    def innovation_cov(self) -> np.ndarray:
        """F_t, (n, p, p)."""
        return read_only(self._data.own(self._extra("innovation_cov", "a Kalman-type filter")))

    @property
    def innovation_variance(self) -> Labelled:
        """The variance of each series' innovation: the diagonal of F_t."""
        return self._data.like(self._data.on_steps(self.innovation_cov.diagonal(axis1=1, axis2=2)))

    def _extra(self, name: str, source: str) -> Any:
        if (found := getattr(self._moments, name)) is None:
            raise AttributeError(f"these states have no {name}, which takes {source}")
        return found

    def _label(self, values: np.ndarray, name: str) -> Any:
        if values.shape[1] > 1:
            return self._data.like(values)
        return self._data.series(values[:, 0], name)

    def _band_error(self, loading: Loading, name: str) -> Any:
        return self._label(np.sqrt(loading.variance(self._error_cov)), name)

    def _band(self, loading: Loading, name: str) -> Band:
        mean = loading.mean(self._moments.mean)
        variance = self._moments.variance_of(loading)
        if loading is self._layout.signal and (stable := self._moments.signal) is not None:
            mean, variance = np.where(np.isnan(stable), (mean, variance), stable)
        error = partial(self._band_error, loading, name)
        return Band(self._label(mean, name), self._label(variance, name), error)

    @property
    def signal(self) -> Band:
        """c + Z·state: the sum of the components."""
        if self._layout.signal is None:
            raise AttributeError("this model has no linear signal; use mean")
        return self._band(self._layout.signal, "signal")

    @property
    def components(self) -> dict[str, Band]:
        """Each component's share of the signal, by name. Empty if the model has none."""
        return {name: self._band(z, name) for name, z in (self._layout.components or {}).items()}

    def volatility(self, level: float = 0.95) -> "pd.DataFrame":
        """The standard deviation of the returns at each time, under stochastic volatility.

        Its logarithm is taken to be normal, with the moments of `signal`.

        Parameters
        ----------
        level : float
            The probability that each interval covers, between 0 and 1.

        Returns
        -------
        DataFrame
            Columns mean, sd, lower, upper and median, in the units of the returns.

        Examples
        --------
        >>> import nilometer as nm
        >>> model = nm.Model(nm.AR1(0.0, 0.9, 0.1), family=nm.StochasticVolatility())
        >>> model.smooth([0.3, -2.5, 0.8]).volatility().shape
        (3, 5)
        """
        if not (factor := self._layout.volatility):
            raise ValueError("only a model of stochastic volatility, for one series, has this")
        centre, sd = (factor * np.asarray(a) for a in (self.signal.mean, self.signal.sd))
        with np.errstate(over="ignore"):
            mean = np.exp(centre + sd * sd / 2)
            lower, upper = np.exp(normal_interval(centre, sd, level))
            columns = {"mean": mean, "sd": mean * np.sqrt(np.expm1(sd * sd))}
        columns |= {"lower": lower, "upper": upper, "median": np.exp(centre)}
        return pd.DataFrame(columns, index=self._data.labels)

    def _panels(self, level: float) -> dict[str, Any]:
        """A frame of mean, sd and bounds for each component, or failing those for each state."""

        curves = {name: (band.mean, band.sd) for name, band in self.components.items()}
        if len(curves) > 1 and (signal := self._layout.signal) and signal.Z.shape[1] == 1:
            curves = {"signal": (self.signal.mean, self.signal.sd), **curves}
        if not curves:
            pairs = zip(np.asarray(self.mean).T, np.asarray(self.sd).T, strict=True)
            curves = dict(zip(self.names, pairs, strict=True))
        panels = {}
        for name, (mean, sd) in curves.items():
            lower, upper = normal_interval(mean, sd, level)
            columns = {"mean": mean, "sd": sd, "lower": lower, "upper": upper}
            panels[name] = pd.DataFrame(columns, index=self._data.labels)
        return panels

    def to_frame(self, level: float = 0.95) -> "pd.DataFrame":
        """The panels of `plot` as one table.

        Parameters
        ----------
        level : float
            The probability that each interval covers, between 0 and 1.

        Returns
        -------
        DataFrame
            Columns `<name>_mean`, `_sd`, `_lower` and `_upper` for each component, or else each
            state. With several series, they stand under the name of each.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> list(fit.smooth().to_frame())
        ['level_mean', 'level_sd', 'level_lower', 'level_upper']
        """

        if several.has_several(self):
            return several.as_frame(self, level)
        panels = self._panels(level)
        return pd.concat([frame.add_prefix(f"{name}_") for name, frame in panels.items()], axis=1)

    def plot(
        self, level: float = 0.95, series: Hashable | list[Hashable] = None, *, ax: Panels = None
    ) -> Figure:
        """Draw each component with its band, or each state if the model has no components.

        Parameters
        ----------
        level : float
            The probability that each interval covers, between 0 and 1.
        series : label or list of labels, optional
            The series whose components to draw, if there are several. By default all, and of more
            than four only the signals.
        ax : Axes or sequence of Axes, optional
            Where to draw: one for each panel, or one to divide among them. By default a new figure.

        Returns
        -------
        Figure
            A matplotlib figure.

        Examples
        --------
        >>> import nilometer as nm
        >>> fit = nm.Model(nm.Level()).fit(nm.datasets.load("nile")["flow"])
        >>> figure = fit.smooth().plot()
        """

        from nilometer.plots import plot_bands

        if several.has_several(self):
            return several.plot(self, level, series, ax)
        data = None
        if self._layout.on_data_scale:
            data = pd.Series(self._data.series(self._data.values[:, 0]), name=self._data.names()[0])
        return plot_bands(self._panels(level), data, ax=ax)
