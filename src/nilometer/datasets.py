"""The data sets that ship with nilometer. `data/raw/README.md` gives their origins.

>>> load("nile")["flow"].index[0]
Period('1871', 'Y-DEC')
"""

import pandas as pd

from nilometer.io.files import bundle
from nilometer.io.reader import read_table

__all__ = ["load", "names"]

_FOLDER = bundle() / "data" / "raw"


def names() -> list[str]:
    """The names that `load` takes."""
    return sorted(path.stem for path in _FOLDER.glob("*.csv"))


def load(name: str) -> pd.DataFrame:
    """A data set, on a PeriodIndex, or on a DatetimeIndex if its rows are trading days."""
    if name not in names():
        raise ValueError(f"there is no data set {name!r}; choose from {', '.join(names())}")
    return read_table(_FOLDER / f"{name}.csv")
