"""The user's data as the kernels want it, with what is needed to label results in the same way."""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nilometer.core.errors import NilometerWarning
from nilometer.core.lazy import pd
from nilometer.data.frames import as_pandas, has_labels, is_pandas

if TYPE_CHECKING:
    from nilometer.data.timeaxis import TimeAxis

_FLOAT = np.dtype(np.float64)


class Observations(NamedTuple):
    """`values` is (n, p) float64, with a row for each time step and NaN for what is missing.

    `index` has the time of each step, and is None unless pandas came in. The user's data may lack
    the rows of some steps; `own`, `table`, `series` and `like` give back only those that they have.

    Data that arrive one at a time are `ongoing`. A filter then sees a window of them, which starts
    `offset` time steps after the first.
    """

    values: np.ndarray
    index: Any = None
    columns: tuple[Any, ...] = ()
    flat: bool = True
    known_axis: "TimeAxis | None" = None
    offset: int = 0
    ongoing: bool = False
    # For each series, what one value spans if a model says so: some steps, or a period such as "Q".
    spans: tuple[int | str, ...] = ()

    @property
    def axis(self) -> "TimeAxis":
        """The time axis of data that have an index. Old pickles hold none, only their rows."""
        if self.known_axis is not None:
            return self.known_axis
        return _time_axis().TimeAxis(self.index, self.index)

    @property
    def labels(self) -> Any:
        """The user's own index, or None."""
        return self.index if self.known_axis is None else self.known_axis.labels

    @property
    def continuous(self) -> bool:
        """Whether the rows are instants of continuous time."""
        return self.known_axis is not None and self.known_axis.continuous

    @property
    def positions(self) -> np.ndarray | None:
        """The time step of each of the user's rows, or None if every step has a row."""
        return None if self.known_axis is None else self.known_axis.positions

    def on(self, axis: "TimeAxis", values: np.ndarray) -> "Observations":
        """Observations with these columns, from a row of `values` for each label of `axis`."""
        data = self._replace(index=axis.times, known_axis=axis)
        return data._replace(values=data.on_steps(values))

    def on_steps(self, values: np.ndarray) -> np.ndarray:
        """Values for the user's rows, with NaN inserted at the steps that have no row."""
        if self.positions is None:
            return values
        filled = np.full((len(self.index), *values.shape[1:]), np.nan)
        filled[self.positions] = values
        return filled

    def own(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Values for every step along `axis`, cut down to the user's rows."""
        return values if self.positions is None else values.take(self.positions, axis)

    def as_rows(self) -> "Observations":
        """The user's rows, as one time step each."""
        return self if self.index is None else self.on(self.axis.as_rows(), self.own(self.values))

    @property
    def may_slip(self) -> bool:
        """Whether a count of the rows can lose its place in the day or the week."""
        return self.index is not None and self.axis.may_slip

    def with_closed_steps(self) -> "Observations":
        """The data with a missing observation for each trading time that they leave out."""
        if not self.may_slip or (axis := self.axis.with_closed_steps) is self.axis:
            return self
        return self.on(axis, self.values)

    def place(self, t: int) -> str:
        """A time step as an error message names it."""
        if self.index is None or t >= len(self.index):
            return f"time step {self.offset + t}"
        return f"time step {self.offset + t} ({str(self.index[t]).removesuffix(' 00:00:00')})"

    def single(self, who: str) -> np.ndarray:
        """The values as a vector, for `who`, which takes one series."""
        if self.values.shape[1] != 1:
            raise ValueError(f"{who} takes one series, but y has {self.values.shape[1]} columns")
        return self.values.ravel()

    def _marked(self, result: Any) -> Any:
        if self.known_axis is not None and self.known_axis.by_row:
            result.attrs["frequency"] = "irregular"
        return result

    def table(self, values: np.ndarray, columns: Any) -> Any:
        """(n, k) values as a DataFrame on the user's index, or as they are."""
        if self.index is None:
            return values
        return self._marked(pd.DataFrame(self.own(values), self.labels, list(columns)))

    def series(self, values: np.ndarray, name: Any = None) -> Any:
        """(n,) values as a Series on the user's index, or as they are."""
        if self.index is None:
            return values
        return self._marked(pd.Series(self.own(values), self.labels, name=name))

    def like(self, values: np.ndarray) -> Any:
        """(n, p) values in the form that the data came in."""
        if self.flat:
            return self.series(values[:, 0], self.columns[0] if self.columns else None)
        return self.table(values, self.columns)

    def names(self) -> list[Any]:
        """A label for each series."""
        count = self.values.shape[1]
        if self.columns and self.columns[0] is not None:
            return list(self.columns)
        return ["y"] if count == 1 else [f"y{i}" for i in range(count)]

    def rows(self, rows: slice | np.ndarray) -> "Observations":
        """Some of the time steps, each with a label."""
        if self.index is None:
            return self._replace(values=self.values[rows].copy())
        return self.on(self.axis.rows(rows), self.values[rows].copy())

    def before(self, origin: int) -> "Observations":
        """The first `origin` time steps, which keep the later dates to label their forecasts."""
        past = self.rows(slice(origin))
        if self.index is None or self.axis.calendar is None or self.continuous:
            return past
        axis = replace(past.axis, known_calendar=self.axis.calendar, upcoming=self.index[origin:])
        return past._replace(known_axis=axis)

    def window(self, first: int, end: int | None = None) -> "Observations":
        """Some of the time steps, which remember their place and the calendar of the whole."""
        part = self.rows(slice(first, end))._replace(offset=self.offset + first, ongoing=True)
        if self.index is None or part.axis.known_calendar is not None:
            return part
        return part._replace(known_axis=replace(part.axis, known_calendar=self.axis.calendar))

    def has_row(self) -> np.ndarray:
        """Whether the user's data have a row for each time step."""
        return ~np.isnan(self.on_steps(self.own(np.zeros(len(self.values)))))

    def rows_from(self, n: int) -> slice | np.ndarray:
        """Those time steps from the n-th on that have a row, counted from there."""
        if self.positions is None or (has_row := self.has_row()[n:]).all():
            return slice(None)
        return np.flatnonzero(has_row)

    def after(self, n: int) -> "Observations":
        """The time steps from the n-th on, with the rows that the user's data have for them."""
        later, has_row = self.rows(slice(n, None)), self.has_row()[n:]
        if has_row.all():
            return later
        axis = replace(later.axis, labels=later.labels[has_row], positions=np.flatnonzero(has_row))
        return later._replace(known_axis=axis)

    def extended(self, steps: int, inputs: Sequence[Any] = ()) -> "Observations":
        """The data and `steps` missing observations, on the dates of known `inputs` if they can.

        Where holidays count as time steps, those between the new rows are added beyond `steps`.
        """
        values = np.vstack([self.own(self.values), np.full((steps, self.values.shape[1]), np.nan)])
        if self.index is None:
            return self._replace(values=values)
        dates = [x.index for x in map(as_pandas, inputs) if has_labels(x)]
        return self.on(self.axis.extended(steps, dates), values)

    def ahead(self, steps: Any, inputs: Sequence[Any] = ()) -> "Observations":
        """As `extended`, but in continuous time `steps` may also list the times."""
        if not np.ndim(steps):
            return self.extended(int(steps), inputs)
        if not self.continuous:
            raise TypeError(
                "steps must be a whole number; to list times needs a model with continuous=, and "
                "data with an index"
            )
        values = np.pad(self.values, ((0, len(steps)), (0, 0)), constant_values=np.nan)
        return self.on(self.axis.appended(steps, earlier=1), values)


def _time_axis() -> Any:
    """The module `timeaxis`, which imports pandas, and which arrays do without."""
    return import_module("nilometer.data.timeaxis")


def _axis_of(y: Any) -> "TimeAxis":
    return _time_axis().time_axis(y.index, y.attrs.get("frequency") == "irregular")


def blank(n: int, series: int = 1) -> Observations:
    """n missing observations."""
    return Observations(np.full((n, series), np.nan), flat=series == 1)


def as_floats(data: Any, name: str) -> np.ndarray:
    """A float64 copy of anything array-like, with NaN for each kind of missing value."""
    if type(data) is np.ndarray and data.dtype.kind == "f":
        return data.astype(np.float64, order="C")
    try:
        data = _unmasked(data)
        values = np.asarray(data.values if is_pandas(data) else data)
        if values.dtype.kind == "O" and "pandas" in sys.modules:
            values = np.where(pd.isna(values), np.nan, values)
        if values.dtype.kind in "cmM":
            raise TypeError(f"it holds {values.dtype}")
        return values.astype(np.float64, order="C")
    except (TypeError, ValueError) as error:
        if is_pandas(data) and data.ndim == 2:
            for label, column in data.items():
                hint = "; dates belong in the index" * (column.dtype.kind == "M")
                try:
                    as_floats(column, f"column {label!r} of {name}")
                except TypeError as found:
                    raise TypeError(f"{found}{hint}") from None
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None


def _unmasked(data: Any) -> Any:
    """NaN for what is masked, also within lists, where numpy would drop the mask."""
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.filled(data.astype(float), np.nan)
    nested = (np.ma.MaskedArray, list, tuple)
    if isinstance(data, list | tuple) and any(issubclass(k, nested) for k in set(map(type, data))):
        return [_unmasked(item) for item in data]
    return data


def as_data(y: Any) -> Any:
    """Observations of any library as pandas. One column beside a column of dates is one series."""
    found = as_pandas(y)
    is_one = found is not y and has_labels(found) and found.shape[1:] == (1,)
    return found.iloc[:, 0] if is_one else found


def as_vector(y: Any) -> np.ndarray | None:
    """The unchecked values of a float64 vector or ordered Series, copied only if a kernel needs."""
    if type(y) is Observations:
        y = y.values[:, 0] if y.flat and not (y.offset or y.may_slip) else None
    elif type(y) is not np.ndarray:
        if not is_pandas(y):
            return None
        try:
            axis = _axis_of(y)
        except ValueError:  # Whether such times will do is for the model to say.
            return None
        if axis.positions is not None or axis.warning or axis.may_slip:
            return None
        y = y.values if y.ndim == 1 else None
    if type(y) is not np.ndarray or y.ndim != 1 or y.dtype != _FLOAT or not y.size:
        return None
    return y if y.flags.carray else y.copy()


def has_infinity(values: np.ndarray) -> bool:
    return not math.isfinite(np.vdot(values, values)) and bool(np.isinf(values).any())


def observe(y: Any, axis_of: Callable[[Any], "TimeAxis"] | None = None) -> Observations:
    """Check and copy the data."""
    if type(y) is Observations:
        return y
    # One dot product clears most data, which is quicker than a test of every value.
    plain = type(y) is np.ndarray and y.ndim == 1 and y.dtype is _FLOAT
    if plain and 0.0 < np.vdot(y, y) < math.inf:
        return Observations(y.copy()[:, None])
    y = as_data(y)
    values = as_floats(y, "y")
    if values.ndim not in (1, 2) or values.size == 0:
        raise ValueError(f"y must have shape (n,) or (n, p) and not be empty, not {values.shape}")
    flat = values.ndim == 1
    columns = ((y.name,) if flat else tuple(y.columns)) if is_pandas(y) else ()
    if columns and has_labels(y):
        axis = (axis_of or _axis_of)(y)
        data = Observations(values, None, columns, flat).on(axis, values.reshape(len(y), -1))
        _warn_of(axis)
    else:
        data = Observations(values.reshape(len(values), -1), None, columns, flat)
    if has_infinity(values):
        t = int(np.isinf(data.values).any(axis=1).argmax())
        raise ValueError(f"y is infinite at {data.place(t)}; mark a missing value with NaN")
    return data


def _warn_of(axis: "TimeAxis") -> None:
    if axis.warning:
        warnings.warn(axis.warning, NilometerWarning, stacklevel=5)


def appended(
    data: Observations, new: Any, inputs: Sequence[Any] = (), afresh: bool = False
) -> Observations:
    """The data followed by `new`. Dates that are skipped in between become missing values.

    With `afresh`, the calendar is inferred again from all the dates.
    """
    new = _in_columns_of(data, as_data(new))
    dated = data.index is not None and has_labels(new)
    values = np.atleast_1d(as_floats(new, "new"))
    is_row = values.shape == data.values.shape[1:] and not is_pandas(new)
    more = _new_values(values[None] if is_row else values)
    if more.values.shape[1] != data.values.shape[1]:
        raise ValueError(
            f"the new data have {more.values.shape[1]} series, and the old {data.values.shape[1]}"
        )
    if not dated:
        joined = data.extended(len(more.values), inputs)
        joined.values[len(data.values) :][joined.rows_from(len(data.values))] = more.values
        return joined
    if afresh and not data.continuous:
        axis = _time_axis().time_axis(data.labels.append(new.index), data.axis.by_row)
    else:
        axis = data.axis.appended(new.index, data.offset)
    _warn_of(axis)
    skipped = 0 if axis.positions is None else axis.positions[len(data.labels)] - len(data.values)
    if skipped > 0 and isinstance(axis.labels, pd.PeriodIndex):
        # Periods between the old data and the new are given rows of their own.
        return appended(data.extended(int(skipped)), new)
    return data.on(axis, np.vstack([data.own(data.values), more.values]))


def _new_values(values: np.ndarray) -> Observations:
    if np.isinf(values).any():
        row = np.isinf(values.reshape(len(values), -1)).any(axis=1).argmax()
        raise ValueError(f"the new data are infinite in row {row}; mark a missing value with NaN")
    return observe(values)


def filled_in(data: Observations, new: Any) -> tuple[Observations, Any]:
    """The data with those gaps filled for which `new` has values, and what `new` has after them.

    The second result is None if `new` has no later rows. Values that the data have already must not
    change.
    """
    frame = _in_columns_of(data, as_data(new))
    if data.index is None or not has_labels(frame) or data.axis.calendar is None:
        return data, new
    times = None if data.continuous else data.axis.comparable(frame.index)
    if times is None or not (is_old := np.asarray(times <= data.index[-1])).any():
        return data, new
    steps = data.index.get_indexer(times[is_old])
    fresh = _new_values(as_floats(frame[is_old], "new")).values
    start = f"the new data must start after {data.labels[-1]}"
    if (steps < 0).any() or not times.is_unique or not data.has_row()[steps].all():
        raise ValueError(f"{start}, or at rows that the old data have, but start at {times[0]}")
    if fresh.shape[1] != data.values.shape[1]:
        raise ValueError(
            f"the new data have {fresh.shape[1]} series, and the old {data.values.shape[1]}"
        )
    old = data.values[steps]
    if (changed := np.argwhere(abs(fresh - old) > 1e-12 * abs(old))).size:
        row, column = changed[0]
        raise ValueError(
            f"{start}, or only fill gaps before it, but they change {data.names()[column]!r} at "
            f"{data.place(steps[row])}. For revised data use fit.model.fit, or fit.news"
        )
    if not (np.isnan(old) & ~np.isnan(fresh)).any():
        raise ValueError(f"{start}, or fill gaps before it, but start at {times[0]}")
    values = data.values.copy()
    values[steps] = np.where(np.isnan(old), fresh, old)
    return data._replace(values=values), None if is_old.all() else frame[~is_old]


def _in_columns_of(data: Observations, new: Any) -> Any:
    """New observations of several series, with their named columns in the order of the old."""
    if data.flat or not data.columns or not is_pandas(new):
        return new
    if new.ndim == 1:
        if set(new.index) != set(data.columns):
            return new
        if not isinstance(new.name, pd.Timestamp | pd.Period):  # a row of a frame
            return new[list(data.columns)].to_numpy()[None]
        new = new.to_frame().T
    if (columns := tuple(new.columns)) == data.columns:
        return new
    if set(columns) != set(data.columns) or len(columns) != len(set(columns)):
        raise ValueError(f"the new data have columns {columns}, and the old {data.columns}")
    return new[list(data.columns)]
