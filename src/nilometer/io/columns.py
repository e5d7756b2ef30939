"""Which column a name means, and which columns hold the dates."""

import difflib
import re
from collections.abc import Sequence

import numpy as np

from nilometer.io.layout import Grid, clean
from nilometer.io.numbers import Cell, as_text, is_missing, is_number, parse
from nilometer.io.options import option
from nilometer.io.spellings import MONTHS, spell_out

_YEAR = {"year", "yr", "jahr", "année", "annee", "año", "ano", "anno", "jaar"}
_MONTH = {"month", "mon", "monat", "mois", "mes", "mese", "maand"}
_QUARTER = {"quarter", "qtr", "quartal", "trimestre"}
_DAY = {"day", "tag", "jour", "día", "dia", "giorno", "dag"}
_DATE = {"date", "dates", "datum", "fecha", "datetime", "timestamp", "observationdate", "yyyymm"}
_COUNTER = {"t", "time", "period", "timeperiod", "week", "obs", "step", "ds"}


def fold(name: str) -> str:
    """A header without its case and spacing."""
    return re.sub(r"[\s_.\-*]", "", clean(name).casefold())


def find_column(names: Sequence[str], wanted: object) -> int:
    """The position of the column with this name: exactly, or else in any case and spacing."""
    text = str(wanted)
    found = [at for at, name in enumerate(names) if name == text] or [
        at for at, name in enumerate(names) if fold(name) == fold(text)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        places = " and ".join(str(at + 1) for at in found)
        raise ValueError(f"columns {places} are both named {text!r}; rename one")
    close = difflib.get_close_matches(text, names, 1) if len(names) > 12 else []
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"there is no column {text!r}; the columns are {listing(names)}.{hint}")


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(map(repr, names[:12])) + more


def is_row_counter(name: str, cells: Sequence[Cell]) -> bool:
    """Whether this is the nameless column of row numbers that pandas and R write."""
    if fold(name) not in ("", "#", "index", "unnamed:0", "rownames"):
        return False
    texts = [as_text(cell) for cell in cells]
    return any(texts == [str(n + first) for n in range(len(texts))] for first in (0, 1))


def find_dates(grid: Grid, wanted: str | None) -> tuple[list[int], list[str]]:
    """The columns that make up the dates, and the date of each row as text."""
    folded = [fold(name) for name in grid.names]
    if wanted is not None and fold(wanted) == "none" and "none" not in folded:
        return [], []
    at = _date_column(grid, folded) if wanted is None else find_column(grid.names, wanted)
    if at is None:
        return [], []
    used, texts = [at], [as_text(cell) for cell in grid.columns[at]]

    def join(names: set[str], pattern: str, separator: str) -> bool:
        other = next((i for i, name in enumerate(folded) if name in names and i != at), None)
        if other is None:
            return False
        parts = [as_text(cell).lower().rstrip(".") for cell in grid.columns[other]]
        parts = [str(MONTHS.get(part, part)) for part in parts]
        if np.mean([bool(re.fullmatch(pattern, part)) for part in parts]) < 0.5:
            return False
        used.append(other)
        texts[:] = [
            f"{a.removesuffix('T00:00:00')}{separator}{b.lstrip('qm')}"
            for a, b in zip(texts, parts, strict=True)
        ]
        return True

    if folded[at] not in _YEAR:
        join({"time", "zeit", "uhrzeit"}, r"\d\d?:\d\d.*", " ")
    elif join(_MONTH, r"m?\d\d?", "-"):
        join(_DAY, r"\d\d?", "-")
    elif not join(_QUARTER, r"q?[1-4]", "Q"):
        _ = join({"period"}, r"m\d\d?", "-") or join({"period"}, r"q[1-4]", "Q")
    return used, texts


def _date_column(grid: Grid, folded: list[str]) -> int | None:
    spelled = [at for at, cells in enumerate(grid.columns) if _spells_dates(cells)]
    named = [at for at in spelled if folded[at] in _DATE | _MONTH | _QUARTER]
    if spelled:
        return (named or spelled)[0]
    if len(grid.columns) == 1:
        if folded[0] in _DATE | _YEAR:
            raise ValueError(
                f"the only column is {grid.names[0]!r}, so there are dates but no values; "
                f"if it is data, set {option('date_column')} to none"
            )
        return None
    for names in (_DATE, _YEAR):
        if found := [at for at, name in enumerate(folded) if name in names]:
            return found[0]
    first = int(is_row_counter(grid.names[0], grid.columns[0]) and len(grid.columns) > 2)
    values = np.array([parse(cell, ".") for cell in grid.columns[first]], dtype=float)
    values = values[np.isfinite(values)]
    steps = np.diff(values) if len(values) > 1 else np.ones(1)
    ordered = max((steps > 0).mean(), (steps < 0).mean()) >= 0.8
    if folded[first] in _COUNTER | _MONTH | _QUARTER | _DAY:
        if ordered or re.fullmatch(r"\d\d?\.\d{4}", as_text(grid.columns[first][0])):
            return first
        raise ValueError(
            f"column {grid.names[first]!r} does not put the rows in order; "
            f"set {option('date_column')} to the column of dates, or to none"
        )
    if not (ordered and len(values) > 2 and (values == values.round()).all()):
        return None
    dated = np.mean([spell_out(as_text(value)) is not None for value in values[:200]]) > 0.9
    yearly = np.median(np.abs(steps)) == 1 and values.max() < 2200
    return first if dated and (yearly or values.min() > 100_000) else None


def _spells_dates(cells: Sequence[Cell]) -> bool:
    sample = [c for c in cells[:: max(1, len(cells) // 20)] if not is_missing(c)]
    dates = [c for c in sample if not is_number(c) and spell_out(as_text(c))]
    return 2 * len(dates) > len(sample)
