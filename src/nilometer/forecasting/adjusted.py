"""The result of `seasonal_adjustment`: the parts of its fit, in the units of the data."""

import textwrap
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import numpy as np

from nilometer.components.regression import Intervention, Regression
from nilometer.core.lazy import Figure, Panels, pd
from nilometer.core.loadings import Loading
from nilometer.core.types import Array, Labelled
from nilometer.data.observations import Observations
from nilometer.forecasting.accounts import calendar_in_words, events_in_words, on_unknown_holidays
from nilometer.forecasting.discovery import Found
from nilometer.forecasting.seasonality import benchmarked, cycle_tests
from nilometer.results import views
from nilometer.results.adjustment import _lost_level, centring
from nilometer.results.fit import Fit
from nilometer.results.records import Band

# Seasonality remains in the adjusted series if its p-value is below this.
_LEFT_OVER = 0.01
# The data show no seasonality if its p-value is above this.
_ABSENT = 0.1
# A one-sided variance that is this many times the usual two-sided one gives no estimate.
_VAGUE = 100.0
# A trend whose standard error is this share of the standard deviation of the data says little.
_VAGUE_TREND = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class SeasonalAdjustment:
    """A series with its seasonal and calendar effects taken out: see `nm.seasonal_adjustment`.

    Each band has a `mean` and its standard error `sd`, which takes the variances as known.

    Attributes
    ----------
    adjusted : Band
        The data less the factors, or under logs divided by them. Outliers stay in it.
    trend : Band
        The trend, with the level shifts, and with any regressors at their means.
    factors : Band
        The seasonal and calendar effects together. Under logs they are ratios about one. They
        are NaN in a season that is never observed.
    seasonal, calendar : Band
        The two parts of the factors.
    one_sided : Band
        The adjusted value of each time from the data up to that time, though with the variances and
        the dates of outliers that all the data give. It is NaN until the factors can be estimated.
    revisions : Series or array
        What the later data have added to each one-sided value.
    outliers : DataFrame
        The time, kind, estimate, se and t of each. Under logs the estimate is a change in the log.
    tests : DataFrame
        Tests for seasonality in the data, and for any that is left in the adjusted series.
    transform : str or None
        "log" if the parts multiply.
    fit : Fit
        The structural model behind all this, which can also forecast.

    Examples
    --------
    >>> import nilometer as nm
    >>> result = nm.seasonal_adjustment(nm.datasets.load("airline")["passengers"])
    >>> round(result.factors.mean["1960-07"].item(), 1)
    1.3
    """

    adjusted: Band
    trend: Band
    factors: Band
    seasonal: Band
    calendar: Band
    one_sided: Band
    revisions: Labelled
    outliers: "pd.DataFrame"
    tests: "pd.DataFrame"
    transform: str | None
    fit: Fit[Any]
    _periods: tuple[float, ...] = field(default=())
    _found: Found = field(default=Found())
    _country: str | None = None
    _totals: bool = False

    def __repr__(self) -> str:
        return f"SeasonalAdjustment({self.fit.model._title()})"

    def _repr_html_(self) -> str:
        effects = views.frame(self.fit.coefficients, 40) if len(self.fit.coefficients) else ""
        return views.view("Seasonal adjustment", views.facts(self._in_words()), effects)

    def to_frame(self) -> "pd.DataFrame":
        """All the series as one table.

        Returns
        -------
        DataFrame
            The data, each band's mean and standard error, the irregular and the revisions.

        Examples
        --------
        >>> import nilometer as nm
        >>> result = nm.seasonal_adjustment(nm.datasets.load("airline")["passengers"])
        >>> list(result.to_frame())[:5]
        ['data', 'adjusted', 'adjusted_sd', 'trend', 'trend_sd']
        """
        columns: dict[str, Any] = {"data": self.fit.data}
        for name in ("adjusted", "trend", "factors", "seasonal", "calendar", "one_sided"):
            columns |= {name: getattr(self, name).mean, f"{name}_sd": getattr(self, name).sd}
        without = np.divide if self.transform else np.subtract
        columns["irregular"] = without(columns["adjusted"], columns["trend"])
        columns["revision"] = self.revisions
        return pd.DataFrame({k: np.asarray(v) for k, v in columns.items()}, self.fit._data.labels)

    def plot(self, level: float = 0.95, *, ax: Panels = None) -> Figure:
        """Draw the adjusted series over the data, and then the trend and the factors.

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
        >>> figure = nm.seasonal_adjustment(nm.datasets.load("airline")["passengers"]).plot()
        """
        from nilometer.plots import plot_bands

        word, index = "factors" if self.transform else "effects", self.fit._data.labels
        bands = {"Seasonally adjusted": self.adjusted, "Trend": self.trend}
        bands[f"Seasonal {word}"] = self.seasonal
        bands |= {f"Calendar {word}": self.calendar} if self._found.effects else {}
        panels = {
            title: pd.DataFrame(
                np.column_stack([band.mean, *band.interval(level)]),
                index,
                ["mean", "lower", "upper"],
            )
            for title, band in bands.items()
        }
        return plot_bands(panels, pd.Series(np.asarray(self.fit.data), index), ax=ax)

    def summary(self) -> str:
        """What was chosen and found, in plain words.

        Returns
        -------
        str
            A few paragraphs and the table of effects, to print.

        Examples
        --------
        >>> import nilometer as nm
        >>> result = nm.seasonal_adjustment(nm.datasets.load("airline")["passengers"])
        >>> result.summary().splitlines()[0]
        'Transform  Logs: the seasonal swings grow with the series, so the parts multiply.'
        """
        lines = [
            textwrap.fill(text, 88, initial_indent=f"{name:<11}", subsequent_indent=" " * 11)
            for name, text in self._in_words().items()
        ]
        if len(effects := self.fit.coefficients):
            heading = f"The effects on the {'logs' if self.transform else 'data'}:"
            lines += ["", heading, effects.to_string(float_format="{:.4g}".format)]
        return "\n".join(lines)

    def _p_value(self, series: str) -> float:
        """The p-value of the seasonality tests together, by Bonferroni's bound."""
        values = self.tests.loc[series, "p_value"]
        return min(len(values) * float(values.min()), 1.0)

    def _warnings(self) -> list[str]:
        found = []
        if self._p_value("data") > _ABSENT:
            found.append("the data show no seasonality, so adjusting them may only add noise")
        if self._p_value("adjusted") < _LEFT_OVER:
            found.append("some seasonality is left in the adjusted series; try a shorter span")
        if self._trend_is_vague():
            found.append(
                "the trend can hardly be told from the effect of X; leave out any column that "
                "nearly repeats the trend"
            )
        return found + on_unknown_holidays(self._found)

    def _trend_is_vague(self) -> bool:
        """Whether there are regressors, and the trend's error is large beside the data's spread."""
        if not any(type(part) is Regression for part in self.fit.model.components):
            return False
        y, sd = self.fit._data.values, np.asarray(self.trend.sd)
        if self.transform:
            y, sd = np.log(y), sd / np.asarray(self.trend.mean)
        return not np.median(sd) < _VAGUE_TREND * np.nanstd(y)

    def _in_words(self) -> dict[str, str]:
        cycles = " and ".join(f"{round(period, 2):g}" for period in self._periods)
        p_value, largest = self._p_value("adjusted"), self.outliers["t"].abs().argsort()[::-1]
        left = "Some seasonality is" if p_value < _LEFT_OVER else "No seasonality is"
        words = {
            "Transform": "Logs: the seasonal swings grow with the series, so the parts multiply."
            if self.transform
            else "None: the parts add up.",
            "Seasonal": f"Cycles of {cycles} steps, whose pattern may change slowly."
            + " The data show no seasonality." * (self._p_value("data") > _ABSENT),
            "Calendar": calendar_in_words(self._found, self._country),
            "Outliers": events_in_words(self.outliers.iloc[largest]),
            "Left over": f"{left} left in the adjusted series (p = {p_value:.2g}).",
            "Revisions": self._on_revisions(),
            "Totals": "Each whole year has the total of the data." * self._totals,
        }
        return {name: text for name, text in words.items() if text}

    def _on_revisions(self) -> str:
        sizes = abs(np.asarray(self.revisions))
        sizes = 100 * sizes / np.asarray(self.adjusted.mean) if self.transform else sizes
        # The first estimates rest on little, and the last have had no time to be revised.
        cycle = round(self._periods[-1])
        if not np.isfinite(sizes := sizes[3 * cycle : -cycle]).any():
            return ""
        size = f"{np.nanmean(sizes):.2g}%" if self.transform else f"{np.nanmean(sizes):.3g}"
        return f"Later data have moved the newest adjusted value by {size} on average."

    @classmethod
    def _of(
        cls, fit: Any, periods: tuple[float, ...], found: Found, country: str | None, totals: bool
    ) -> Self:
        data, transform = fit._data, fit.model.transform
        y, is_log, parts = data.values[:, 0], transform is not None, fit.model.components
        z, smoothed = np.log(y) if is_log else y, fit.smooth()
        offset, closed = centring(fit.model, smoothed)
        lost = np.ravel(_lost_level(fit.model, smoothed, offset, closed)) if is_log else 0.0
        events = [part for part in parts if isinstance(part, Intervention)]
        waves = [part for part in parts if part.is_seasonal and not part.has_coefficients]
        days = [part for part in parts if part.is_seasonal and part.has_coefficients]
        restored = np.exp if is_log else np.asarray

        def band(name: str, centre: Array, variance: Array) -> Band:
            mean = restored(centre)
            variance = variance * (mean**2 if is_log else 1 + 0 * mean)
            error = partial(data.series, np.zeros(len(y)), name)
            return Band(data.series(mean, name), data.series(variance, name), error)

        def factors_of(states: Any) -> tuple[Array, Array]:
            """The mean and variance of the seasonal and calendar factors, on the model's scale.

            Under logs the mean is lowered by half the variance, so that the data divided by the
            factors are the mean of the adjusted series.
            """
            mean, variance = _sum_of(states, waves + days, -offset)
            mean[closed[:, 0]] = np.nan
            return mean - lost - is_log * np.where(np.isinf(variance), 0, variance) / 2, variance

        (factors, spread), (early, early_spread) = factors_of(smoothed), factors_of(fit.filter())
        # In the first cycles the factors are unknown, or so vague that they mean nothing.
        is_vague = ~(early_spread <= _VAGUE * np.median(spread[~np.isnan(y)]))
        early[is_vague], early_spread[is_vague] = np.nan, np.nan
        revisions = restored(z - factors) - restored(z - early)
        shifts = [event for event in events if event.kind == "step"]
        cleaned = z - _sum_of(smoothed, events)[0]
        tests = {
            name: pd.DataFrame.from_dict(cycle_tests(series, periods), "index")
            for name, series in (("data", cleaned), ("adjusted", cleaned - factors))
        }
        if totals:
            change = benchmarked(restored(z - factors), y, _years(data, periods[-1]), is_log)
            factors = factors - (np.log(change) if is_log else change)
        given = [smoothed._layout.components[p.label].Z for p in parts if type(p) is Regression]
        usual = sum((Z[y == y] if len(Z) > 1 else Z).mean(axis=0) for Z in given)
        trend, trend_spread = _sum_of(smoothed, [parts[0], *shifts], offset + usual)
        calendar, calendar_spread = _sum_of(smoothed, days)
        return cls(
            band("adjusted", z - factors, spread),
            band("trend", trend + lost, trend_spread),
            band("factors", factors, spread),
            band("seasonal", factors - calendar, _sum_of(smoothed, waves, -offset)[1]),
            band("calendar", calendar, calendar_spread),
            band("one_sided", z - early, early_spread),
            data.series(revisions, "revision"),
            _outliers(fit, found, events),
            pd.concat(tests, names=["series", "test"]),
            transform,
            fit,
            periods,
            found,
            country,
            bool(totals),
        )


def _sum_of(states: Any, parts: list[Any], more: Any = 0.0) -> tuple[Array, Array]:
    """The mean and the variance of some components together, on the model's scale."""
    moments, layout = states._moments, states._layout
    Z = sum((layout.components[part.label].Z for part in parts), np.zeros_like(layout.signal.Z))
    loading = Loading(np.zeros((1, 1)), np.nan_to_num(Z + more))
    return loading.mean(moments.mean)[:, 0], loading.variance(moments.cov, moments.unknown)[:, 0]


def _outliers(fit: Any, found: Found, events: list[Intervention]) -> "pd.DataFrame":
    steps, index = np.array([event.step for event in found.events], int), fit._data.index
    table = fit.coefficients.loc[[event.label for event in events]].reset_index(drop=True)
    table.insert(0, "kind", [event.kind for event in found.events])
    table.insert(0, "time", steps if index is None else index[steps])
    return table.assign(t=table["estimate"] / table["se"])


def _years(data: Observations, period: float) -> Array:
    """The number of each step's year, or −1 if the data lack its start or its end. Without dates
    a year is the longest period, counted from the first value.
    """
    seen = np.flatnonzero(~np.isnan(data.values[:, 0]))
    first, last, n = seen[0], seen[-1], len(data.values)
    years = np.floor((np.arange(n + 1) - first) / period)
    starts = True
    if hasattr(data.index, "year"):
        years = np.asarray(data.extended(1).index.year)
        count = np.count_nonzero(years[first:] == years[first])
        starts = bool(count >= np.count_nonzero(years == years[first] + 1) * 0.98)
    is_whole = (years >= years[first] + (not starts)) & (years < years[last + 1])
    return np.where(is_whole, years - years[first], -1).astype(int)[:n]
