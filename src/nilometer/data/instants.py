"""The time axis of a model in continuous time: each row is an instant, and instants may repeat.

>>> import pandas as pd
>>> data = at_instants(pd.Series([1.0, 2.0, 4.0], [0.0, 0.5, 0.5]), True)
>>> gaps_of(data)
array([0.5, 0. , 1. ])
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nilometer.data.calendars import Calendar, calendar_of, wall_clock
from nilometer.data.frames import has_labels
from nilometer.data.labels import as_labels, as_times, shown, starts_of
from nilometer.data.observations import Observations, as_data, observe
from nilometer.data.timeaxis import TimeAxis

_YEAR = pd.Timedelta(days=365.2425)
_UNITS = {"Y": _YEAR, "Q": _YEAR / 4, "M": _YEAR / 12}


def length_of(unit: Any) -> pd.Timedelta:
    """The duration that a unit of time stands for. Months and years have their average length."""
    try:
        length = _UNITS.get(unit) or pd.Timedelta(unit if unit[:1].isdigit() else f"1{unit}")
    except (ValueError, TypeError, IndexError):
        length = pd.NaT
    if not (length > pd.Timedelta(0) and unit[-1].isalpha()):
        raise ValueError(
            f'continuous must be True or a unit of time, such as "h", "D" or "Y", not {unit!r}'
        )
    return length


@dataclass(frozen=True, eq=False)
class Instants(TimeAxis):
    """`unit` is True for the unit of the index itself, or the name of a duration."""

    unit: bool | str = True
    continuous = True

    @cached_property
    def calendar(self) -> Calendar:
        """It serves only to continue the times, where a forecast is given a number of steps."""
        return self.known_calendar or calendar_of(self.times.unique())

    @cached_property
    def gaps(self) -> np.ndarray:
        """The time from each row to the next. After the last row it is one unit."""
        gaps, times = np.ones(len(self.times)), self.times
        if times.dtype.kind in "iuf":  # An array is sliced much faster than an index.
            numbers = times.to_numpy()
            gaps[:-1] = numbers[1:] - numbers[:-1]
        else:
            gaps[:-1] = self.between(times[:-1], times[1:])
        return gaps

    def between(self, earlier: pd.Index, later: pd.Index) -> np.ndarray:
        """The units of time from each of some times to each of others."""
        if isinstance(later, pd.PeriodIndex):
            if self.unit in (True, later.freqstr.split("-")[0]):
                return (later.asi8 - earlier.asi8).astype(float)
            earlier, later = starts_of(earlier), starts_of(later)
        if later.dtype.kind in "iuf":
            return (later.to_numpy() - earlier.to_numpy()).astype(float)
        if self.unit is True:  # periods of a day or less, whose times are their starts
            return np.asarray((later - earlier) / pd.Timedelta(self.labels.freq.nanos))
        return np.asarray((later - earlier) / length_of(str(self.unit)), float)

    def since(self, time: Any) -> np.ndarray:
        """The units of time from `time` to each row."""
        return self.between(self.asked([time]).repeat(len(self.times)), self.times)

    def asked(self, times: Any) -> pd.Index:
        """Times that a user names, as the kind of time that this axis has."""
        index = pd.Index(times if np.ndim(times) else [times])
        if isinstance(self.times, pd.DatetimeIndex) and len(index) and isinstance(index[0], str):
            index = pd.DatetimeIndex(index)
        found = self.comparable(index) if len(index) else None
        if found is None or found.hasnans or not _are_finite(found):
            raise ValueError(
                f"the times must be like those of y, such as {shown(self.labels[-1])}, but are "
                f"{list(map(shown, index[:3]))}"
            )
        return found

    def comparable(self, index: pd.Index) -> pd.Index | None:
        other = as_times(index)
        if isinstance(self.times, pd.DatetimeIndex) and isinstance(other, pd.PeriodIndex):
            return super().comparable(starts_of(other))
        if isinstance(self.times, pd.PeriodIndex) and isinstance(other, pd.DatetimeIndex):
            return wall_clock(other).to_period(self.times.freq)
        if isinstance(other, pd.PeriodIndex) and other.dtype != self.times.dtype:
            return None
        return super().comparable(index)

    def following(self, steps: int, inputs: Sequence[pd.Index] = ()) -> pd.Index:
        return self.calendar.following(self.times.unique(), steps)

    def rows_of(self, index: pd.Index, times: pd.Index | None = None) -> np.ndarray:
        """A time that `index` has once serves all rows of that time. Repeats pair off in order."""
        times, other = self.times if times is None else times, self.comparable(index)
        if other is None:
            return np.full(len(times), -1)
        if other.is_unique:
            return other.get_indexer(times)
        rows, single = _numbered(other).get_indexer(_numbered(times)), ~other.duplicated(keep=False)
        alone = other[single].get_indexer(times)
        rows[alone >= 0] = np.flatnonzero(single)[alone[alone >= 0]]
        return rows

    def at(self, times: pd.Index, calendar: Calendar | None = None) -> "Instants":
        """Other times, with labels of this axis's kind if those can hold them."""
        labels = as_labels(times, self.labels)
        if not (as_times(labels) == times).all():
            labels = times.rename(self.labels.name)
        unit = self.unit
        if unit is True and isinstance(labels, pd.DatetimeIndex):
            unit = f"{self.labels.freq.nanos}ns"
        return Instants(labels, times, None, True, None, calendar, unit=unit)

    def extended(self, steps: int, inputs: Sequence[pd.Index] = ()) -> "Instants":
        return self.at(self.times.append(self.following(steps)), self.calendar)

    def appended(self, more: pd.Index, earlier: int = 0) -> "Instants":
        new = self.asked(more)
        if new[0] < self.times[-1]:
            raise ValueError(
                f"the new times must not be before {shown(self.labels[-1])}, but start at "
                f"{shown(new[0])}"
            )
        _check_order(new, "the new times")
        return self.at(self.times.append(new), self.calendar if earlier else None)

    def rows(self, rows: slice | np.ndarray) -> "Instants":
        return replace(self, labels=self.labels[rows], times=self.times[rows])


def _are_finite(times: pd.Index) -> bool:
    return times.dtype.kind != "f" or bool(np.isfinite(times.to_numpy()).all())


def _numbered(times: pd.Index) -> pd.MultiIndex:
    """Each time, with the number of rows before it that have the same one."""
    codes = pd.Series(pd.factorize(times)[0])
    return pd.MultiIndex.from_arrays([times, codes.groupby(codes).cumcount()])


def _check_order(times: pd.Index, what: str) -> None:
    if not times.is_monotonic_increasing:
        row = int(np.argmin(times[1:] >= times[:-1])) + 1
        raise ValueError(
            f"{what} must not decrease, but row {row} ({shown(times[row])}) is before the one "
            "above it; sort them, as with y.sort_index()"
        )


def _axis(labels: pd.Index, unit: bool | str, calendar: Calendar | None = None) -> Instants:
    times = as_times(labels)
    if times is None or times.hasnans or not _are_finite(times):
        raise ValueError(
            "a model in continuous time needs a number or a date for each row in the index of y"
        )
    _check_order(times, "the times of y")
    is_number = times.dtype.kind in "iuf"
    if unit is True and not (is_number or isinstance(labels, pd.PeriodIndex)):
        raise ValueError('y has dates, so name the unit of time, as in continuous="D" for a day')
    if unit is not True and is_number:
        raise ValueError(
            f"continuous={unit!r} needs dates, but the index of y holds numbers; for their own "
            "unit use continuous=True"
        )
    return Instants(labels, times, None, True, None, calendar, unit=unit)


def at_instants(y: Any, unit: bool | str) -> Observations:
    """The data, with a row for each instant of their index. Without one, rows are a unit apart."""
    if isinstance(y, Observations):
        if y.index is None or (isinstance(y.axis, Instants) and y.axis.unit == unit):
            return y
        if y.axis.continuous and unit is True:
            return y
        return y.on(_axis(y.labels, unit), y.own(y.values))
    if has_labels(y := as_data(y)):
        if unit is not True:
            length_of(unit)
        return observe(y, lambda y: _axis(y.index, unit))
    if unit is not True:
        raise ValueError(f"continuous={unit!r} needs dates, but y has no index")
    return observe(y)


def gaps_of(data: Observations) -> np.ndarray:
    """The time from each row to the next."""
    axis = data.known_axis
    return axis.gaps if isinstance(axis, Instants) else np.ones(len(data.values))


def usual_gap(data: Observations) -> float:
    """The mean time between the instants at which something is observed."""
    gaps, is_seen = gaps_of(data)[:-1], data.values == data.values
    if np.count_nonzero(is_seen) < is_seen.size:
        gaps = np.diff(np.append(0.0, gaps.cumsum())[is_seen.any(axis=1)])
    return float(gaps.sum()) / count if (count := int(np.count_nonzero(gaps))) else 1.0


def with_times(data: Observations, times: Any) -> tuple[Observations, np.ndarray, np.ndarray]:
    """The data with an empty row for each of `times` that they lack, the places of their own
    rows among these, and the place of each of `times`."""
    axis: Any = data.axis
    asked = axis.asked(times)
    joined = axis.times.append(asked[~asked.isin(axis.times)].unique())
    order = np.argsort(joined, kind="stable")
    whole, own = axis.at(joined[order]), np.argsort(order)[: len(data.values)]
    values = np.full((len(order), data.values.shape[1]), np.nan)
    values[own] = data.values
    return data.on(whole, values), own, whole.times.searchsorted(asked)
