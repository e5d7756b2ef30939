"""Pick numbers out of results, for the ledger and the report."""

import math
from typing import Any

import pandas as pd


def at(series: pd.Series, time: str) -> float:
    """The value at a year or date; NaN if a changed window or data file does not have it."""
    matches = series[series.index.astype(str) == time]
    return float(matches.iloc[0]) if len(matches) else math.nan


def year(time: Any) -> float:
    """The year of an index label, or the label itself where the data have no dates."""
    return float(getattr(time, "year", time))
