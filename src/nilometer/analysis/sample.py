"""Read a series as a request describes it: its window, its transform and its regressors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nilometer.analysis.notes import collecting
from nilometer.analysis.request import TRANSFORMS, Request
from nilometer.io.reader import Table

FEWEST = 3


@dataclass(frozen=True, eq=False)
class Sample:
    """`y` runs from its first value to its last. `ahead` has the known columns after that."""

    column: str
    y: pd.Series
    known: pd.DataFrame
    ahead: pd.DataFrame
    notes: list[str]


class Source:
    """A request's file, read once for all of its series."""

    def __init__(self, request: Request) -> None:
        self.request = request
        with collecting() as self._notes:
            self.table = self._table(request.end)
            self._taken = {self.table.name_of(name) for name in request.known}

    @property
    def columns(self) -> list[str]:
        """The columns of numbers that are not regressors or other known inputs."""
        return [name for name in dict.fromkeys(self.table.names) if name not in self._taken]

    def sample(self, column: str | None) -> Sample:
        table, request = self.table, self.request
        name = table.only_name(request.known) if column is None else table.name_of(column)
        if name in self._taken:
            raise ValueError(f"{name!r} cannot be both the series and one of its regressors")
        with collecting() as notes:
            y = table.column(name, positive=request.transform in ("log", "returns"))
            y = _transformed(y, request.transform, notes)
            if y.count() < FEWEST:
                raise ValueError(
                    f"{table.path}: column {name!r} gives {y.count()} values, and a model needs "
                    f"at least {FEWEST}"
                )
            y = y.loc[y.first_valid_index() : y.last_valid_index()]
            known, ahead = self._known_for(y)
        y.name = TRANSFORMS[request.transform].format(name)
        return Sample(name, y, known, ahead, self._notes + notes)

    def _table(self, end: object) -> Table:
        return Table(self.request.file, start=self.request.start, end=end, **self.request.reader)

    @cached_property
    def _known(self) -> pd.DataFrame:
        """The known columns, past the end of the window too, where a forecast needs them."""
        names, table = self.request.known, self.table
        if names and self.request.end is not None:
            table = self._table(None)
        return pd.DataFrame({name: table.column(name) for name in names}, table.index)

    def _known_for(self, y: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
        known = self._known.loc[y.index]
        for name, values in known.items():
            if (gaps := values.isna() & y.notna()).any():
                raise ValueError(
                    f"{self.table.path}: {self.table.place(gaps.idxmax())}: column {name!r} is "
                    f"empty where {y.name!r} has a value. Fill the gap, or narrow the window"
                )
        ahead = self._known.loc[self._known.index > y.index[-1]]
        # Where the series is missing too, the last known value stands in and has no effect.
        return known.ffill(), ahead[ahead.notna().all(axis=1).cummin()]


def _transformed(y: pd.Series, transform: str, notes: list[str]) -> pd.Series:
    if transform in ("none", "log"):
        return np.log(y) if transform == "log" else y
    if isinstance(y.index, pd.DatetimeIndex) and y.index.freqstr in (None, "B"):
        if closed := int(y.loc[y.first_valid_index() : y.last_valid_index()].isna().sum()):
            notes.append(
                f"Dates with no value ({closed:,}) are taken as days without trading: each "
                "change runs from the last value before it."
            )
        y = y.dropna()
    return (100 * np.log(y) if transform == "returns" else y).diff()
