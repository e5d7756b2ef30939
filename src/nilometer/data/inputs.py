"""Values that a model takes as known at each time: regressors, exposures, numbers of trials.

With labels on both sides they are matched to the data by date, and may run on past its end.
Otherwise they are matched by position, and must be as long as the data.

A model stores what `keep` returns, reads it with `align` or `per_series`, and lists it as a `Known`
in its hook `_known_inputs`. Forecasts, updates and backtests then need nothing more.
"""

from typing import Any

import numpy as np

from nilometer.core.lazy import pd
from nilometer.data import categories
from nilometer.data.frames import as_pandas, by_position, has_labels
from nilometer.data.names import Known, names_of
from nilometer.data.observations import Observations, as_floats, is_pandas


def keep(values: Any, what: str, dummies: bool = False) -> Any:
    """A private copy in float64: a number, a read-only array, or pandas.

    With `dummies`, a categorical column becomes a column for each of its categories.
    """
    values = as_pandas(values)
    if dummies and str(getattr(values, "dtype", "")) == "category" and not is_pandas(values):
        values = by_position(pd.Series(values))
    if dummies and is_pandas(values):
        values = categories.with_dummies(values, what)
    array = as_floats(values, what)
    if array.ndim > 2 or array.size == 0:
        raise ValueError(f"{what} must have shape (n,) or (n, k), not {array.shape}")
    if array.ndim == 0:
        return float(array)
    if is_pandas(values):
        return _like(values, array.reshape(len(array), -1), values.index)
    array.flags.writeable = False
    return array


def _by_label(values: Any, data: Observations) -> bool:
    return data.index is not None and has_labels(values)


def covers(values: Any, data: Observations) -> bool:
    """Whether there is a row of `values` for each row of the data."""
    if _by_label(values, data):
        return bool((data.own(data.axis.rows_of(values.index)) >= 0).all())
    return isinstance(values, float) or len(values) in (
        len(data.values),
        len(data.own(data.values)),
    )


def covers_absent(values: Any, data: Observations) -> bool:
    """Whether there is also a row for each step that the data leave out."""
    if _by_label(values, data):
        return bool((data.axis.rows_of(values.index) >= 0).all())
    return isinstance(values, float) or len(values) == len(data.values)


def align(values: Any, data: Observations, what: str, needed: Any = True) -> np.ndarray:
    """(n, k) values for the times of the data. They must be finite wherever `needed`.

    `needed` is one answer for all, one for each time, or one for each time and column.
    """
    n = len(data.values)
    if isinstance(values, float):
        array = np.full((n, 1), values)
    elif _by_label(values, data):
        if not (values.index.is_unique or data.continuous):
            repeated = values.index[values.index.duplicated()][0]
            raise ValueError(f"the index of {what} has {repeated} more than once")
        rows = data.axis.rows_of(values.index)
        if (lacking := data.own(rows) < 0).any():
            t = int(data.own(np.arange(n))[lacking.argmax()])
            raise ValueError(
                f"{what} has no row for {data.place(t)}: its index runs "
                f"from {values.index[0]} to {values.index[-1]}, and must include that of y"
            )
        array = _taken(values, rows)
    elif len(values) == len(data.own(data.values)):
        array = data.on_steps(np.array(values).reshape(len(values), -1))
    elif len(values) != n:
        raise ValueError(f"{what} has {len(values)} rows, but y has {len(data.own(data.values))}")
    else:
        array = np.array(values).reshape(n, -1)
    bad = ~np.isfinite(array) & (needed if np.ndim(needed) == 2 else np.reshape(needed, (-1, 1)))
    if bad.any():
        t, k = np.argwhere(bad)[0]
        k = min(k, array.shape[1] - 1)
        column = f" in column {categories.source(getattr(values, 'columns', range(k + 1))[k])!r}"
        raise ValueError(
            f"{what} is {array[t, k]}{column * (np.ndim(values) == 2)} at {data.place(t)}; "
            "fill the gap, or cut the sample"
        )
    return array


def rows_by_date(index: Any, data: Observations, what: str) -> np.ndarray | None:
    """The row of `index` for each time step, and −1 for an absent step that it lacks.

    It is None if the rows must go by position, since the two indexes are of different kinds.
    """
    if data.index is None or data.axis.comparable(index) is None:
        return None
    rows = np.arange(len(index)) if index is data.index else data.axis.rows_of(index)
    if not (lacking := (rows < 0) & data.has_row()).any():
        return rows
    if index.equals(pd.RangeIndex(len(index))):  # pandas' default, which only counts the rows
        return None
    raise ValueError(
        f"{what} has no row for {data.place(int(lacking.argmax()))}: its index runs from "
        f"{index[0]} to {index[-1]}, and must include that of y"
    )


def design(
    values: Any, data: Observations, what: str, needed: Any = True, has_constant: bool = True
) -> np.ndarray:
    """As `align`, for regressors: a column for each of `categories.effect_names`."""
    X, unused = align(values, data, what, needed), categories.dropped(values, has_constant)
    return np.ascontiguousarray(np.delete(X, unused, axis=1)) if unused else X


def per_series(values: Any, data: Observations, what: str) -> np.ndarray:
    """(n, p) values, from one column for all series or one for each, finite where y is observed.

    The columns of a frame are matched to those of the data by name.
    """
    p, names = data.values.shape[1], names_of(values)
    series = [name for name in data.columns if name is not None]
    if np.ndim(values) == 2 and names and series:
        lacking = [name for name in series if name not in names]
        are_numbers = list(range(p)) in (names, series)
        if not lacking:
            values = values[series]
        elif len(lacking) < p or (len(names) > 1 and p > 1 and not are_numbers):
            raise ValueError(f"{what} has the columns {names}, and none for the series {lacking}")
    width = np.shape(values)[1] if np.ndim(values) == 2 else 1
    if width not in (1, p):
        wanted = "one series" if p == 1 else f"one series or {p}"
        raise ValueError(f"{what} must be {wanted}, not {width}")
    array = align(values, data, what, needed=~np.isnan(data.values))
    return array if width == p else np.repeat(array, p, axis=1)


def check_ahead(known: list[Known], data: Observations, origin: int) -> None:
    """Raise unless every input is usable from the time step `origin` on, as a forecast needs."""
    ahead = data.has_row() & (np.arange(len(data.values)) >= origin)
    for k in known:
        values = align(k.values, data, k.what, ahead)
        is_bad = (values < 0) | ((values % 1 > 0) & (k.field == "trials"))
        if (
            k.field in ("exposure", "trials")
            and (found := np.argwhere(is_bad & ahead[:, None])).size
        ):
            t, column = found[0]
            raise ValueError(f"{k.what} cannot be {values[t, column]:g}, as at {data.place(t)}")


def continued(values: Any, new: Any, past: Observations, data: Observations, what: str) -> Any:
    """`values` for `data`, which go on from `past`, with `new` for the added times.

    What `new` does not give is kept: other columns, and dates beyond the data.
    """
    n, steps = len(past.values), len(data.own(data.values)) - len(past.own(past.values))
    if new is None:
        if covers(values, data):
            return values
        raise ValueError(f"the next {steps} rows of {what} are needed: give them as X=")
    width = np.shape(values)[1] if np.ndim(values) == 2 else 1
    old, future = align(values, past, what, False) if n else np.empty((0, width)), data.after(n)
    new, given = _in_columns_of(values, as_pandas(new), steps, old.shape[1], what)
    if is_pandas(new) and not covers(new, future) and new.index.equals(pd.RangeIndex(len(new))):
        new = by_position(new)
    if not _by_label(new, future) and not covers(new, future):
        raise ValueError(f"X has {len(new)} rows, but {steps} are needed")
    is_covered = covers(values, data)
    if not (given.all() or is_covered):
        lacking = list(dict.fromkeys(map(categories.source, values.columns[~given])))
        raise ValueError(f"X lacks the columns {lacking}")
    added = np.full((len(future.values), old.shape[1]), np.nan)
    if is_covered or _by_label(values, data):
        added = _on_steps(values, data)[n:]
    if _by_label(new, future) and _by_label(values, data) and _fills_in(new, values, future):
        given = given & (future.axis.rows_of(new.index) >= 0)[:, None]
        fresh = _on_steps(new, future)
    else:
        fresh = align(new, future, "X", needed=False)
    array = np.vstack([old, np.where(given, fresh, added)])
    if not _by_label(values, data):
        return _like(values, array)
    has_row = data.has_row() | ~np.isnan(array).all(axis=1)
    whole, later = _like(values, array[has_row], data.index[has_row]), _later(values, new, data)
    return whole if later is None else pd.concat([whole, later])


def split(values: Any, data: Observations, origin: int, steps: int) -> tuple[Any, Any]:
    """The values for the first `origin` times, and those for the next `steps`."""
    if isinstance(values, float):
        return values, None
    array = align(values, data, "the input", needed=False)
    index = None if data.index is None else data.index[:origin]
    return _like(values, array[:origin], index), array[origin : origin + steps]


def table_of(values: Any, data: Observations) -> np.ndarray:
    """(n, k): the field `inputs` of a model made of functions, which may be None."""
    if values is None:
        return np.empty((len(data.values), 0))
    return np.array(align(values, data, "inputs"), float, order="C")


def by_step(values: Any, data: Observations) -> Any:
    """The values with a row for each time step of the data, to be matched by position."""
    if isinstance(values, float):
        return values
    return _like(values, align(values, data, "the input", needed=False))


def among(values: Any, data: Observations, whole: Observations, own: np.ndarray) -> Any:
    """The values with a row for each step of `whole`, whose rows `own` are the steps of `data`."""
    if isinstance(values, float):
        return values
    known = align(values, data, "the input", needed=False)
    array = np.full((len(whole.values), known.shape[1]), np.nan)
    if _by_label(values, whole):
        array = _on_steps(values, whole)
    array[own] = known
    return _like(values, array)


def rows_of(values: Any, first: int, end: int | None) -> Any:
    """Some rows of values that are matched by position."""
    if isinstance(values, float):
        return values
    table = np.asarray(values)
    return _like(values, (table if table.ndim == 2 else table[:, None])[first:end])


def repeated_last(values: Any, count: int) -> Any:
    """The last row, `count` times over, with 1 for what it lacks."""
    if isinstance(values, float):
        return values
    last = np.nan_to_num(np.asarray(values).reshape(len(values), -1)[-1:], nan=1.0)
    return _like(values, last.repeat(count, axis=0))


def up_to(values: Any, data: Observations) -> Any:
    """The values without those rows that, matched by position, lie beyond the data."""
    if isinstance(values, float) or _by_label(values, data) or covers(values, data):
        return values
    return rows_of(values, 0, len(data.own(data.values)))


def carried_on(values: Any, new: Any, past: Observations, data: Observations, what: str) -> Any:
    """As `continued`, for values that may run on past the data even if matched by position."""
    if isinstance(values, float) or _by_label(values, data):
        return continued(values, new, past, data, what)
    if new is None and len(values) >= len(data.own(data.values)):
        return values
    own = rows_of(values, 0, len(past.values))
    return _joined(continued(own, new, past, data, what), values, len(data.own(data.values)))


def from_step(values: Any, data: Observations, first: int) -> Any:
    """The values from a time step of the data on, with any that lie beyond the data."""
    if isinstance(values, float):
        return values
    if not _by_label(values, data):
        own = up_to(values, data)
        return _joined(rows_of(by_step(own, data), first, None), values, len(own))
    own = _like(values, _on_steps(values, data)[first:], data.index[first:])
    later = _later(values, None, data)
    return own if later is None else pd.concat([own, later])


def _joined(head: Any, values: Any, first: int) -> Any:
    """`head`, followed by the rows of `values` from `first` on."""
    parts = [np.reshape(np.asarray(part), (len(part), -1)) for part in (head, values)]
    return _like(values, np.vstack([parts[0], parts[1][first:]]))


def _in_columns_of(
    values: Any, new: Any, steps: int, width: int, what: str
) -> tuple[Any, np.ndarray]:
    """`new` in numbers, with the columns of `values`, and which of them it gives."""
    labels, names = list(getattr(values, "columns", ())), names_of(values)
    is_named = is_pandas(new) and new.ndim == 2 and bool(names) and set(new.columns) <= set(names)
    if not is_named:
        if np.ndim(new) == 1 and len(new) > steps == 1 < width:  # one row
            new = np.asarray(new, object)[None]
        columns = np.shape(new)[1] if np.ndim(new) == 2 else 1
        if not (columns == len(names) and categories.baselines(labels)):
            new = keep(new, "X")
            if columns != width:
                raise ValueError(f"X has {columns} columns, but {what} has {len(names) or width}")
            return new, np.ones(width, bool)
        if not is_pandas(new):
            rows = np.asarray(new, object).reshape(-1, columns)
            new = by_position(pd.DataFrame(rows.repeat(1 if np.ndim(new) else steps, axis=0)))
        new = pd.DataFrame(new).set_axis(names, axis=1)
    labels = labels or names
    array, sources = np.full((len(new), width), np.nan), list(map(categories.source, labels))
    for name, column in new.items():
        own = [k for k, found in enumerate(sources) if found == name]
        if categories.is_dummy(labels[own[0]]):
            array[:, own] = categories.dummies(column, [labels[k] for k in own], "X")
        else:
            array[:, own] = as_floats(column, f"column {name!r} of X")[:, None]
    return keep(pd.DataFrame(array, new.index), "X"), np.array([s in new for s in sources])


def _fills_in(new: Any, values: Any, future: Observations) -> bool:
    """Whether `new` and `values` together cover the added dates, and `new` supplies some date."""
    fresh, held = (future.own(future.axis.rows_of(v.index)) >= 0 for v in (new, values))
    is_gap = np.isnan(future.own(future.values)).all(axis=1)
    needless = is_gap & ~is_gap.all()  # an update needs no inputs where it has no data
    is_whole = (fresh | held | needless).all()
    return bool(is_whole) and bool(fresh.any() or _beyond(new, future) is not None)


def _beyond(values: Any, data: Observations) -> Any:
    """The rows that are dated after the data, as a frame on their kind of times, or None."""
    times = data.axis.comparable(values.index) if _by_label(values, data) else None
    if times is None or data.axis.calendar is None:
        return None
    is_later = np.array(times > data.index[-1])
    rows = data.axis.rows_of(values.index)
    is_later[rows[rows >= 0]] = False
    if not (is_later.any() and times[is_later].is_unique):
        return None
    return pd.DataFrame(_taken(values, np.flatnonzero(is_later)), times[is_later])


def _later(values: Any, new: Any, data: Observations) -> Any:
    """What `new`, or else `values`, holds for the dates after the data, or None."""
    held, fresh = _beyond(values, data), _beyond(new, data)
    if held is not None and fresh is not None:
        rows = data.axis.rows_of(fresh.index, held.index)
        fresh = fresh.combine_first(held.set_axis(fresh.index[rows].where(rows >= 0, held.index)))
    found = held if fresh is None else fresh
    return None if found is None else _like(values, found.to_numpy(), found.index)


def _on_steps(values: Any, data: Observations) -> np.ndarray:
    """As `align`, but with NaN for a date that the values lack."""
    if _by_label(values, data):
        return _taken(values, data.axis.rows_of(values.index))
    return align(values, data, "the input", needed=False)


def _taken(values: Any, rows: np.ndarray) -> np.ndarray:
    table = values.to_numpy() if is_pandas(values) else np.asarray(values)
    return np.where((rows < 0)[:, None], np.nan, table.reshape(len(table), -1).take(rows, axis=0))


def _like(values: Any, array: np.ndarray, index: Any = None) -> Any:
    """(n, k) numbers in the form of `values`. With no index, they are matched by position."""
    if not is_pandas(values):
        return array if np.ndim(values) == 2 else array[:, 0]
    if values.ndim == 1:
        found = pd.Series(array[:, 0], index, name=values.name)
    else:
        found = pd.DataFrame(array, index, values.columns)
    return by_position(found) if index is None else found
