"""Totals of long periods, placed on the time steps of their indicators."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nilometer.core.errors import NilometerWarning
from nilometer.core.limits import check_count, check_memory
from nilometer.data import inputs
from nilometer.data.calendars import Months, wall_clock
from nilometer.data.frames import has_labels
from nilometer.data.labels import as_times, shown
from nilometer.data.observations import Observations, as_data, observe
from nilometer.models.structural.totals import Total, periods_of, spans_of

_HOWS = ("sum", "mean", "first", "last")


class Placed(NamedTuple):
    """`data` has each total in the row where `total` expects it. `first` is, for each row, the
    first row of its period. `indicators` has a column for each of `names`."""

    data: Observations
    indicators: np.ndarray
    names: list[Any]
    total: Total | None
    first: np.ndarray

    def _divisor(self) -> np.ndarray:
        return np.arange(1, len(self.first) + 1) - self.first

    def summed(self, x: np.ndarray) -> np.ndarray:
        """What the totals would be for these values of each step."""
        if self.total is None:
            return x
        sums = pd.Series(x).groupby(self.first).cumsum().to_numpy()
        return sums / self._divisor() if self.total.how == "mean" else sums

    def flat(self) -> np.ndarray:
        """The constant over each period that would give its total."""
        is_sum = self.total is not None and self.total.how == "sum"
        levels = self.data.values[:, 0] / (self._divisor() if is_sum else 1)
        by_first, seen = np.full(len(levels), np.nan), levels == levels
        by_first[self.first[seen]] = levels[seen]
        return self.data.own(by_first[self.first])


def _as_periods(index: pd.Index) -> pd.PeriodIndex | None:
    """The period that each total stands for, or None if the labels are no dates."""
    times = as_times(index)
    if isinstance(index, pd.PeriodIndex) or isinstance(times, pd.PeriodIndex):
        return index if isinstance(index, pd.PeriodIndex) else times
    if times is not None and times.dtype.kind == "i" and 1000 < times.min() <= times.max() < 3000:
        return pd.PeriodIndex(times.astype(str), freq="Y")
    if not isinstance(times, pd.DatetimeIndex):
        return None
    times = wall_clock(times)
    calendar = observe(pd.Series(0.0, times)).axis.calendar
    if isinstance(calendar, Months) and len(calendar.days) == 1 and calendar.step in (1, 3, 12):
        # A year that is labelled by another month may begin or end there.
        if calendar.step < 12 or set(times.month) <= {1} or set(times.month) <= {12}:
            return times.to_period({1: "M", 3: "Q", 12: "Y"}[calendar.step])
    elif len(times) > 1 and (step := (times[1:] - times[:-1]).min()) in map(
        pd.Timedelta, ("1D", "1h")
    ):
        return times.to_period("D" if step.days else "h")
    raise ValueError(
        "the dates of the totals do not say which days each one covers; give them as periods, as "
        'with totals.to_period("W-SUN") for weeks that end on Sundays, or "Y-MAR" for fiscal years'
    )


def _steps(totals: Any, periods: pd.PeriodIndex | None, to: Any) -> Any:
    """An empty table on the steps of the result, where no indicators give them."""
    if to is None or (isinstance(to, str) and periods is None):
        raise ValueError(
            'give indicators, or say with to= which steps are wanted: a frequency such as "M" for '
            "dated totals, or else the number of steps in each"
        )
    if not isinstance(to, str) or periods is None:
        check_memory(
            "a disaggregation", totals=len(totals), steps=check_count("to", to), entries=50
        )
        return np.empty((len(totals) * int(to), 0))
    first, last = periods[0].asfreq(to, "start"), periods[-1].asfreq(to, "end")
    check_memory("a disaggregation", steps=last.ordinal - first.ordinal + 1, entries=50)
    steps = pd.period_range(first, last)
    is_stamped = isinstance(totals.index, pd.DatetimeIndex)
    return pd.DataFrame(index=steps.to_timestamp() if is_stamped else steps)


def _table(indicators: Any, data: Observations) -> tuple[np.ndarray, list[Any]]:
    """The indicators at each step, and a name for each column."""
    if not np.size(indicators):
        return np.empty((len(data.values), 0)), []
    kept = inputs.keep(indicators, "indicators")
    values = inputs.align(kept, data, "an indicator")
    names = list(getattr(kept, "columns", [getattr(kept, "name", None)] * values.shape[1]))
    return values, [f"x{k}" if n is None else n for k, n in enumerate(names, 1)]


def placed(totals: Any, indicators: Any, how: str, to: str | int | None) -> Placed:
    if how not in _HOWS:
        raise ValueError(f"how must be one of {_HOWS}, not {how!r}")
    totals = as_data(totals)
    low = observe(totals)
    y = low.own(low.single("disaggregate"))
    periods = _as_periods(totals.index) if has_labels(totals) else None
    steps = _steps(totals, periods, to) if indicators is None else as_data(indicators)
    name, n = low.columns[0] if low.columns else None, len(steps)
    data = observe(pd.Series(np.nan, steps.index, name=name) if has_labels(steps) else np.zeros(n))
    rows = np.arange(len(data.values))
    over: Any
    if periods is not None and isinstance(data.index, pd.PeriodIndex | pd.DatetimeIndex):
        over = periods.freqstr
        length, ends, whole = spans_of(Total(over), data)
        first, own = rows + 1 - length, periods_of(data.index, over)
        ends = np.append(ends[:-1], ends[-1] | _all_but_ends(data, over))
        if length.max() == 1:
            raise ValueError(f"the steps must be shorter than the totals' periods, {over!r}")
        if how == "first":
            wanted = rows[(first == rows) & whole]
        else:
            wanted = rows[ends & (whole | (how == "last"))]
        places = dict(zip(own.asi8[wanted].tolist(), range(len(wanted)), strict=True))
        found = np.array([places.get(period, -1) for period in periods.asi8.tolist()])
    else:
        if not isinstance(to, int | np.integer) and (to is not None or n % len(y)):
            raise ValueError(
                f"the totals and the indicators do not both have dates, so say with to= how many "
                f"of the {n} steps make each of the {len(y)} totals"
            )
        over = check_count("to", n // len(y) if to is None else to, 2)
        first = rows - rows % over
        wanted = rows[rows % over == (0 if how == "first" else over - 1)]
        found = np.where(np.arange(len(y)) < len(wanted), np.arange(len(y)), -1)
    if (lost := (found < 0) & ~np.isnan(y)).any():
        label = lost.argmax() if periods is None else periods[lost.argmax()]
        warnings.warn(
            f"the indicators do not cover {lost.sum()} of the totals, which are left out; the "
            f"first is {shown(label)}",
            NilometerWarning,
            stacklevel=3,
        )
    values = np.full((len(rows), 1), np.nan)
    values[wanted[found[found >= 0]], 0] = y[found >= 0]
    total = Total(over, how) if how in ("sum", "mean") else None
    return Placed(data._replace(values=values), *_table(steps, data), total, first)


def _all_but_ends(data: Observations, over: str) -> bool:
    """Whether uneven steps, such as trading days, have come within their longest gap of the end."""
    times, calendar = data.index, data.axis.calendar
    if calendar is None or calendar.regular or len(times) < 2:
        return False
    beyond = times[-1:].append(times[-1:] + (times[1:] - times[:-1]).max())
    return bool(periods_of(beyond, over).is_unique)
