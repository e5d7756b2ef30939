"""Seasonal adjustment with no model named.

The search of `discovery` chooses the transform, the calendar effects and the outliers. They join a
trend and a seasonal in a structural model, whose smoother gives the parts and their errors.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.linalg import orth

from nilometer.components.base import Component
from nilometer.components.regression import Intervention, Regression
from nilometer.components.seasonal import HarmonicRegression, Seasonal
from nilometer.components.special_days import DaysOff
from nilometer.components.trends import Trend
from nilometer.core.errors import NilometerWarning
from nilometer.core.types import Data
from nilometer.data import categories
from nilometer.data.cycles import calendar_periods
from nilometer.data.frames import is_pandas
from nilometer.data.observations import Observations, observe
from nilometer.data.transforms import check_positive
from nilometer.estimation.outliers import SHIFT, SPIKE, TEMPORARY
from nilometer.forecasting.adjusted import SeasonalAdjustment
from nilometer.forecasting.discovery import Found, check_country, discover
from nilometer.forecasting.periods import check_periods, detected_periods
from nilometer.models.structural.model import Model

_LEAST_CYCLES = 3
# A period has all its harmonics up to this length, and otherwise half as many as this.
_LONGEST_FULL = 24
# The dummy seasonal replaces the trigonometric one if its log-likelihood is higher by this much.
_CLEARLY = 1.0
_INTERVENTIONS = {SPIKE: "pulse", SHIFT: "step", TEMPORARY: "temporary"}
_POWERS = {"auto": (0.0, 1.0), "log": (0.0,), "none": (1.0,), None: (1.0,)}


def seasonal_adjustment(
    y: Data,
    *,
    period: float | Sequence[float] | None = None,
    transform: Literal["auto", "log", "none"] | None = "auto",
    calendar: bool = True,
    outliers: bool = True,
    country: str | None = None,
    X: Data | None = None,
    totals: bool = False,
) -> SeasonalAdjustment:
    """Take the seasonal and calendar effects out of a series.

    Parameters
    ----------
    y : Series or array
        The observations, over at least three cycles. NaN is missing.
    period : float or sequence of float, optional
        The number of time steps in each cycle. By default the periods come from the dates, or data
        with no dates are tested for the usual ones.
    transform : "auto", "log" or "none"
        Whether the parts multiply ("log") or add up ("none"). By default the likelihood decides.
    calendar : bool
        Whether to test for calendar effects, such as trading days and Easter.
    outliers : bool
        Whether to search for spikes, level shifts and temporary changes. They stay in the adjusted
        series, but do not distort the seasonal.
    country : str, optional
        Whose public holidays the data may keep, as for `nm.Auto`.
    X : DataFrame, Series or array, optional
        Regressors, as for `nm.Regression`. Their effects stay in the adjusted series. A column that
        only repeats the trend, the seasonal or other columns is left out, with a warning. The trend
        is the level at the mean of X, and a warning says if X leaves it almost unknown.
    totals : bool
        Whether each whole year of the adjusted series must have the total of the data.

    Returns
    -------
    SeasonalAdjustment
        The adjusted series, trend and factors with their errors, the outliers, and the fit.

    Examples
    --------
    >>> import nilometer as nm
    >>> result = nm.seasonal_adjustment(nm.datasets.load("airline")["passengers"])
    >>> result.transform, result.outliers["time"].astype(str).tolist()
    ('log', ['1951-05'])
    """
    data = observe(y)
    data.single("seasonal_adjustment")
    data = data._replace(flat=True)
    if transform not in tuple(_POWERS):
        raise ValueError(f"transform must be 'auto', 'log' or 'none', not {transform!r}")
    for name, flag in (("calendar", calendar), ("outliers", outliers), ("totals", totals)):
        if flag not in (True, False):
            raise TypeError(f"{name} must be True or False, not {flag!r}")
    if transform == "log":
        check_positive(data)
    if country is not None and not calendar:
        raise ValueError("country= has no use with calendar=False")
    periods, country = _periods(data, period), check_country(country)
    given = () if X is None else Model(Trend(), Regression(X)).components[1:]
    given = tuple(own for part in given if (own := _identified(part, data, periods)))
    known = np.hstack([np.empty((len(data.values), 0)), *(part.loadings(data) for part in given)])
    # Logs need all values above zero, and the search may see only the last, or daily means.
    options = _POWERS[None if np.nanmin(data.values) <= 0 else transform], calendar, outliers
    found = discover(data, np.nan_to_num(known), periods, country, given, *options)
    # The search leaves a very short series as it is.
    is_log = transform == "log" or found.power == 0
    effects = [*_calendar(found, data), *given, *_interventions(found, data)]
    fit = _best_fit(data, periods, effects, "log" if is_log else None)
    result = SeasonalAdjustment._of(fit, periods, found, country, totals)
    for warning in result._warnings():
        warnings.warn(warning, NilometerWarning, stacklevel=2)
    return result


def _periods(data: Observations, period: Any) -> tuple[float, ...]:
    y = data.values[:, 0]
    seen = np.flatnonzero(~np.isnan(y))
    if not seen.size or np.ptp(y[seen]) == 0:
        raise ValueError("there is nothing to adjust, since the values of y are missing or equal")
    wanted = calendar_periods(data) if period is None else check_periods(period)
    if not (wanted := detected_periods(y) if wanted is None else wanted):
        raise ValueError(
            "y has no seasonal period that its dates or its values show; give one with period="
        )
    span = seen[-1] + 1 - seen[0]
    used = tuple(p for p in wanted if span >= round(_LEAST_CYCLES * p) - 1 and len(seen) > 2 * p)
    if not used or (period is not None and used != wanted):
        raise ValueError(
            f"seasonal adjustment needs {_LEAST_CYCLES} cycles of {wanted[len(used)]:g} steps, but "
            f"y has {len(seen):,} values over {span:,} steps"
        )
    return used


def _identified(part: Any, data: Observations, periods: tuple[float, ...]) -> Regression | None:
    """The regression without the columns that the trend, the seasonals and those before it span.

    The data cannot tell the effect of such a column from theirs, so the trend or the seasonal would
    be arbitrary.
    """
    seen, X = ~np.isnan(data.values[:, 0]), part.loadings(data)
    waves = (HarmonicRegression(s.period, s.harmonics).loadings(data) for s in _seasonals(periods))
    fixed = np.column_stack([np.ones(len(X)), np.linspace(-1, 1, len(X)), *waves])[seen]
    basis, spanned = orth(fixed), []
    for k, x in enumerate(X[seen].T):
        rest = x - basis @ (x @ basis)
        if np.linalg.norm(rest := rest - basis @ (rest @ basis)) > 1e-9 * np.linalg.norm(x):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
        elif x.any():  # A column that is still zero, as for an event to come, does no harm.
            spanned.append(k)
    if not spanned:
        return part
    warnings.warn(
        f"X has columns that repeat the trend, the seasonal or other columns, and these are left "
        f"out: {', '.join(part.states()[k] for k in spanned)}",
        NilometerWarning,
        stacklevel=4,
    )
    if len(spanned) == X.shape[1]:
        return None
    columns = np.arange(part.X.shape[1])
    used = np.delete(columns, categories.dropped(part.X, bool(part.drop_first)))
    kept = np.delete(columns, used[spanned])
    return replace(part, X=part.X.iloc[:, kept] if is_pandas(part.X) else part.X[:, kept])


def _calendar(found: Found, data: Observations) -> list[Component]:
    """The calendar effects, less the holidays that the data never show."""
    seen, parts = ~np.isnan(data.values[:, 0]), list(found.components)
    for k, part in enumerate(parts):
        if isinstance(part, DaysOff):
            pairs = zip(part.days, part.loadings(data)[seen].any(axis=0), strict=True)
            parts[k] = replace(part, days=tuple(day for day, is_seen in pairs if is_seen))
    return parts


def _interventions(found: Found, data: Observations) -> list[Component]:
    times: Any = range(len(data.values)) if data.index is None else data.index
    return [
        Intervention(times[step], _INTERVENTIONS[kind], decay=found.decay)
        for step, kind, _ in found.events
    ]


def _seasonals(periods: tuple[float, ...]) -> list[Seasonal]:
    """A `Seasonal` for each period, without the harmonics that a shorter period already has."""
    parts = []
    for k, period in enumerate(periods):
        own = [
            j
            for j in range(1, int(min(period, _LONGEST_FULL) // 2) + 1)
            if all(1e-6 < j * shorter / period % 1 < 1 - 1e-6 for shorter in periods[:k])
        ]
        name = f"seasonal_{round(period)}" * (len(periods) > 1)
        parts += [Seasonal(period, harmonics=own, name=name)] if own else []
    return parts


def _best_fit(
    data: Observations, periods: tuple[float, ...], effects: list[Component], transform: str | None
) -> Any:
    forms = [_seasonals(periods)]
    if len(periods) == 1 and periods[0] % 1 == 0 and 2 < periods[0] <= _LONGEST_FULL:
        forms.append([Seasonal(int(periods[0]))])
    trials = []
    for k, seasonals in enumerate(forms):
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = Model(Trend(), *seasonals, *effects, transform=transform).fit(data)
        trials.append((fit.model.marginal_loglik(data).value - k * _CLEARLY, fit, caught))
    _, fit, caught = max(trials, key=lambda trial: trial[0])
    for warning in caught:
        warnings.warn(warning.message, stacklevel=3)
    return fit
