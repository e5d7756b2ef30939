"""Frames of other libraries, such as polars and Arrow, as pandas with their names and dates."""

import sys
from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import numpy as np

from nilometer.core.lazy import pd

# The name of an index that only counts rows, since the frame that it came from had none.
BY_POSITION = "(position)"
_PLAIN = (np.ndarray, np.generic, range, list, tuple, float, int, dict, type(None))


def is_pandas(data: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, (pandas.Series, pandas.DataFrame))


def columns_of(values: Any) -> Any:
    """The labels of a frame's columns, or none. A Series would look for "columns" in its index."""
    return getattr(values, "columns", ()) if getattr(values, "ndim", 2) == 2 else ()


def is_index(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Index)


def as_pandas(values: Any) -> Any:
    """A frame or series of any library as pandas, and anything else as it is.

    A frame's one column of dates becomes its index, unless it has an index of its own.
    """
    if isinstance(values, _PLAIN):
        return values
    if not is_pandas(values):
        values = _converted(values)
    if is_pandas(values) and values.ndim == 2 and values.index.dtype.kind == "i":
        dates = [name for name, column in values.items() if _holds_dates(column)]
        if len(dates) == 1 and values.shape[1] > 1:
            return values.set_index(dates[0])
    return values


def index_of(*names: Hashable) -> "pd.Index":
    """An index of these names. Building one of text takes pandas as long as a short search."""
    return _index_of(*names).view()


@lru_cache(maxsize=64, typed=True)
def _index_of(*names: Hashable) -> "pd.Index":
    return pd.Index(list(names))


def by_position(values: Any) -> Any:
    """A frame or series whose index is not to be matched with that of the data."""
    return values.set_axis(pd.RangeIndex(len(values), name=BY_POSITION))


def has_labels(values: Any) -> bool:
    return is_pandas(values) and values.index.name != BY_POSITION


def _converted(values: Any) -> Any:
    import narwhals as nw

    if type(values).__name__ == "RecordBatch":
        import pyarrow as pa

        values = pa.table(values)
    found = nw.from_native(values, pass_through=True, allow_series=True)
    if isinstance(found, nw.LazyFrame):
        found = found.collect()
    if isinstance(found, nw.Series):
        return by_position(found.to_pandas()).rename(found.name or None)
    return by_position(found.to_pandas()) if isinstance(found, nw.DataFrame) else values


def _holds_dates(column: Any) -> bool:
    from nilometer.data.labels import as_times

    if column.dtype.kind in "biufc" or column.dtype == "category":
        return False
    first = column.iloc[0] if len(column) else None
    if isinstance(first, str) and (first.isdigit() or not column.is_unique):
        return False  # a number, or a category such as the quarter
    times = as_times(pd.Index(column))
    return times is not None and times.dtype.kind not in "iuf"
