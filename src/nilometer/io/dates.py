"""A column of dates, read as a whole: one date alone rarely shows its order or its century."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd

from nilometer.io.options import note, option
from nilometer.io.spellings import Spelled, spell_out

_PERIODS = {"year": "Y", "quarter": "Q", "month": "M"}
_LAST_SHORT_YEAR = 2049
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def parse_dates(
    texts: Sequence[str], rows: Sequence[int], name: str, order: str | None
) -> pd.Index:
    """Periods, timestamps or whole-number steps, in the order of the rows."""
    if "" in texts:
        raise ValueError(f"row {rows[texts.index('')]} has no date in column {name!r}")
    if (counted := _from_numbers(texts, name)) is not None:
        return counted
    dates = []
    for text, row in zip(texts, rows, strict=True):
        if (spelled := spell_out(text)) is None:
            raise ValueError(
                f"row {row}: {text!r} in column {name!r} is not a date. Correct it, or set "
                f"{option('date_column')} to the column of dates, or to none"
            )
        dates.append(spelled)
    dates = _settle_subperiods(dates)
    kinds = ["day" if spelled.kind == "unordered" else spelled.kind for spelled in dates]
    kind = Counter(kinds).most_common(1)[0][0]
    for text, row, other in zip(texts, rows, kinds, strict=True):
        if other != kind:
            raise ValueError(f"row {row}: {text!r} is a {other}, but the other dates are {kind}s")
    if any(spelled.kind == "unordered" for spelled in dates):
        order = order or _find_order(dates, texts, rows)
        dates = [_in_order(spelled, order) for spelled in dates]
    stamps = []
    for spelled, text, row in zip(_with_centuries(dates), texts, rows, strict=True):
        if (stamp := _stamp(spelled)) is None:
            reading = f" in the order {order}" if order else ""
            raise ValueError(f"row {row}: {text!r} is not a date of the calendar{reading}")
        stamps.append(stamp)
    index = _on_one_clock(stamps, dates)
    return index.to_period(_PERIODS[kind]) if kind in _PERIODS else index


def _from_numbers(texts: Sequence[str], name: str) -> pd.Index | None:
    """Dates written as plain numbers, other than years, 196901 and 19690131."""
    if not all(re.fullmatch(r"-?\d{1,13}([.,]\d+)?", text) for text in texts):
        return None
    values = np.array([float(text.replace(",", ".")) for text in texts])
    whole = bool((values == values.round()).all())
    if not whole:
        if (months := _from_fractional_years(texts, values)) is not None:
            return months
    elif np.mean([spell_out(text) is not None for text in texts]) > 0.9 and values.min() > 100:
        return None
    if values.min() >= 1e8 and whole:
        unit = "ms" if values.max() >= 1e11 else "s"
        return pd.DatetimeIndex(pd.to_datetime(values.astype("int64"), unit=unit)).as_unit("us")
    if re.search("dat|month|quarter", name.lower()) and 366 < values.min() <= values.max() < 8e4:
        stamps = [_SPREADSHEET_EPOCH + timedelta(seconds=round(day * 86400)) for day in values]
        note(f"column {name!r} was read as spreadsheet day numbers: {texts[0]} is {stamps[0]}")
        return pd.DatetimeIndex(stamps)
    return pd.Index(values.astype("int64")) if whole else None


def _from_fractional_years(texts: Sequence[str], values: np.ndarray) -> pd.Index | None:
    """1969.083 as R prints it, and 1969.02, 1969.2 or 02.1969 for a month or a quarter."""
    if all(re.fullmatch(r"\d\d?\.\d{4}", text) for text in texts):
        years = np.array([int(text[-4:]) for text in texts])
        months = values.astype(int)
    elif values.min() >= 1000 and values.max() < 3000:
        years = values.astype(int)
        twelfths, hundredths = (values - years) * 12, ((values - years) * 100).round(6)
        if np.abs(twelfths - twelfths.round()).max() < 0.07:
            months = twelfths.round().astype(int) + 1
        elif set(hundredths) == {10, 20, 30, 40}:
            months = (hundredths * 0.3).round().astype(int)
        elif set(hundredths) <= set(range(1, 13)):
            months = hundredths.astype(int) * (3 if set(hundredths) == {1, 2, 3, 4} else 1)
        else:
            return None
    else:
        return None
    if months.min() < 1 or months.max() > 12:
        return None
    return pd.PeriodIndex.from_ordinals((years - 1970) * 12 + months - 1, freq="M")


def _settle_subperiods(dates: list[Spelled]) -> list[Spelled]:
    """1959:1 is a quarter if the count never passes four, and a month otherwise."""
    highest = max((d.month for d in dates if d.kind == "subperiod"), default=0)
    kind = "quarter" if highest <= 4 else "month"
    return [d._replace(kind=kind) if d.kind == "subperiod" else d for d in dates]


def _in_order(spelled: Spelled, order: str) -> Spelled:
    if spelled.kind != "unordered" or order == "dmy":
        return spelled
    if order == "mdy":
        return spelled._replace(month=spelled.day, day=spelled.month)
    return spelled._replace(year=spelled.day, day=spelled.year)


def _find_order(dates: list[Spelled], texts: Sequence[str], rows: Sequence[int]) -> str:
    """The one order of day, month and year that the whole column allows."""
    orders = ["dmy", "mdy"] + ["ymd"] * all(spelled.year < 100 for spelled in dates)
    readings = {order: [_stamp(_in_order(d, order)) for d in dates] for order in orders}
    failures = {order: stamps.count(None) for order, stamps in readings.items()}
    if min(failures.values()) > 0:
        return min(orders, key=failures.__getitem__)  # The caller reports the row that fails.
    valid = {o: pd.DatetimeIndex(readings[o]) for o in orders if not failures[o]}
    if "ymd" in valid and len(valid) > 1:
        # Days mistaken for years jump back and forth.
        turns = {order: _turns(stamps) for order, stamps in valid.items()}
        valid = {order: valid[order] for order in valid if turns[order] == min(turns.values())}
    first, *others = valid
    if all(valid[other].equals(valid[first]) for other in others):
        return first
    if set(valid) == {"dmy", "mdy"} and valid["dmy"].year.nunique() > 1:
        # The first of each month, year after year, is not a few days of each January.
        for order, stamps in valid.items():
            if stamps.day.nunique() == 1 and stamps.month.nunique() >= 4:
                return order
    if "dmy" in valid and "ymd" not in valid and all("." in text[:3] for text in texts):
        return "dmy"  # No country puts the month first between dots.
    at = max(int(np.argmax(valid[first] != valid[other])) for other in others)
    meanings = " or ".join(f"{stamps[at].day} {stamps[at]:%B}" for stamps in valid.values())
    raise ValueError(
        f"row {rows[at]}: the date {texts[at]!r} is ambiguous, day first or month first: it could "
        f"be {meanings}. Set {option('date_order')} to {' or '.join(valid)}"
    )


def _turns(stamps: pd.DatetimeIndex) -> int:
    steps = np.diff(stamps.to_numpy()).astype("int64")
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _with_centuries(dates: list[Spelled]) -> list[Spelled]:
    """Two-digit years as the shortest run of years that ends by 2049."""
    years = sorted({spelled.year for spelled in dates if spelled.year < 100})
    if not years:
        return dates
    gaps = np.diff([*years, years[0] + 100])
    if gaps.max() == 1:
        raise ValueError("the years have two digits and span a century; write them with four")
    last = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - years[int(gaps.argmax())]) % 100
    full = {year: last - (last - year) % 100 for year in years}
    note(f"the years have two digits and were read as {min(full.values())} to {last}")
    return [spelled._replace(year=full.get(spelled.year, spelled.year)) for spelled in dates]


def _stamp(spelled: Spelled) -> datetime | None:
    year = spelled.year + 2000 * (spelled.year < 100)
    month = 3 * spelled.month - 2 if spelled.kind == "quarter" else spelled.month
    try:
        if spelled.kind == "week":
            return datetime.combine(date.fromisocalendar(year, spelled.day, 1), datetime.min.time())
        return datetime(year, month, spelled.day) + timedelta(seconds=spelled.seconds)
    except (ValueError, OverflowError):
        return None


def _on_one_clock(stamps: list[datetime], dates: list[Spelled]) -> pd.DatetimeIndex:
    """Local dates for one reading a day; otherwise UTC, if the dates name their zones."""
    index = pd.DatetimeIndex(stamps)
    if len({spelled.seconds for spelled in dates}) == 1:
        return index.normalize()
    if any(spelled.utc_offset is None for spelled in dates):
        return index
    offsets = pd.to_timedelta([spelled.utc_offset for spelled in dates], unit="s")
    return (index - offsets).tz_localize(UTC)
