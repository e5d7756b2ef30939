"""Where the table is among a file's rows: under the titles and the header, above the footers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from nilometer.io import limits
from nilometer.io.numbers import Cell, as_text, is_missing, is_number
from nilometer.io.options import note, option
from nilometer.io.spellings import spell_out

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1B)}  # Digits and their signs.
_BROKEN_VALUE = re.compile(r"#[A-Z/0]+[!?]|[+-]?[Ii]nf(inity)?|.*(?<![^ <>~])\d[\d.,]*[a-z*]?")
_UNIT = re.compile(r"[(\[].*[)\]]|units?:?|", re.IGNORECASE)
_SAMPLE_ROWS = 200


class Row(NamedTuple):
    number: int
    cells: list[Cell]


class Grid(NamedTuple):
    """A table's cells by column. A column without a header has the name ""."""

    names: list[str]
    columns: list[Sequence[Cell]]
    rows: Sequence[int]
    delimiter: str | None = None


def clean(text: str) -> str:
    """Text without invisible characters, odd spaces, or a spreadsheet's ="..." and ' marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE | _FULL_WIDTH)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    if text.startswith("'") and ((len(text) > 1 and text.endswith("'")) or is_value(text[1:])):
        return text.strip("'")
    return text


def is_value(cell: Cell) -> bool:
    """Whether the cell is data, as opposed to words."""
    return is_missing(cell) or is_number(cell) or spell_out(as_text(cell)) is not None


def find_table(rows: list[Row], header_row: int | None, delimiter: str | None) -> Grid:
    filled = [row for row in rows if _count(row)]
    below = [row for row in filled if row.number > (header_row or 0) and not _is_comment(row)]
    key = _key_column(below)
    keyed = [at for at, row in enumerate(below) if _holds_value(row, key)]
    if header_row is None:
        start = _first_data_row(below, keyed, key)
        header = _header([row for row in filled if row.number < below[start].number], below[start])
    else:
        start, header = 0, next((row for row in filled if row.number == header_row), None)
        if header_row and header is None:
            raise ValueError(f"{option('header_row')} is {header_row}, but that row is empty")
    body = below[start : _end(below, keyed, key)]
    names = _names(header, body, delimiter)
    width = max(len(names), *(_extent(row) for row in body))
    if width == 1:
        body = _with_gaps(body, {row.number for row in filled})
    limits.check_cells(width * len(body))
    _check_widths(body, names, width, delimiter)
    padded = (row.cells[:width] + [""] * (width - len(row.cells)) for row in body)
    columns: list[Sequence[Cell]] = list(zip(*padded, strict=True))
    return Grid(names + [""] * (width - len(names)), columns, [r.number for r in body], delimiter)


def _count(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _extent(row: Row) -> int:
    """The number of cells up to the last one that holds something."""
    extent = len(row.cells)
    while extent and row.cells[extent - 1] == "":
        extent -= 1
    return extent


def _is_comment(row: Row) -> bool:
    """A line that starts with #, unless it is an error such as #REF!, or a ruled line."""
    first = as_text(row.cells[0])
    if first.startswith("#"):
        return not (is_missing(first) or re.fullmatch(r"#[A-Z/0]+[!?]|#{3,}", first))
    return first[:3] in ("---", "===") and not any(map(is_number, row.cells))


def _holds_value(row: Row, column: int) -> bool:
    return column < len(row.cells) and row.cells[column] != "" and is_value(row.cells[column])


def _key_column(rows: list[Row]) -> int:
    """The first column that is filled with data, which is the dates in most files."""
    sample = rows[:: max(1, len(rows) // _SAMPLE_ROWS)]
    counts = Counter(
        column
        for row in sample
        for column in range(min(len(row.cells), 20))
        if _holds_value(row, column)
    )
    if not counts:
        raise ValueError("the file holds no rows of numbers")
    return min(column for column, count in counts.items() if 2 * count > max(counts.values()))


def _first_data_row(rows: list[Row], keyed: list[int], key: int) -> int:
    width = Counter(_count(rows[at]) for at in keyed[:_SAMPLE_ROWS]).most_common(1)[0][0]
    start = keyed[0]
    # A title may start with a year or a date; then a header of words is still to come.
    for at in keyed[:3]:
        following = rows[at + 1 : at + 6]
        titled = sum(map(is_number, rows[at].cells[key + 1 :])) < width - 1
        headed = any(_is_words(row) and _count(row) >= width for row in following)
        if not (titled and headed and at != keyed[-1]):
            break
        start = keyed[keyed.index(at) + 1]
    # A first row with a misspelt or empty date is still data, so that the fault is reported.
    while start > 1 and any(map(is_number, rows[start - 1].cells[key + 1 :])):
        above = rows[start - 2]
        if not (_is_words(above) and _count(above) >= width > 1):
            break
        if above.number + 1 < rows[start - 1].number or as_text(above.cells[0]).endswith(":"):
            break
        start -= 1
    if width == 1 and start > 1 and rows[start - 2].number + 2 == rows[start].number:
        broken = _BROKEN_VALUE.fullmatch(as_text(rows[start - 1].cells[0]))
        start -= bool(broken)
    return start


def _is_words(row: Row) -> bool:
    return not any(cell != "" and is_value(cell) for cell in row.cells)


def _header(above: list[Row], first: Row) -> Row | None:
    """The row of names among the rows above the data."""
    labels = [as_text(row.cells[0]).lower() for row in above[-3:]]
    if labels[:2] == ["price", "ticker"] and len(labels) == 3:
        # The three header rows of a Yahoo Finance download made with yfinance.
        fields, tickers, dates = (row.cells for row in above[-3:])
        if len(set(tickers[1:])) > 1:
            fields = [f"{field} {ticker}" for field, ticker in zip(fields, tickers, strict=False)]
        return Row(above[-3].number, [dates[0], *fields[1:]])
    candidates = [row for row in above if not re.match("---|===", as_text(row.cells[0]))]
    if len(candidates) > 1 and _count(candidates[-2]) >= _count(candidates[-1]):
        cells = [as_text(cell) for cell in candidates[-1].cells]
        bracketed = all(_UNIT.fullmatch(cell) for cell in cells)
        unlabelled = _UNIT.fullmatch(cells[0]) and _count(candidates[-2]) >= _count(first) > 1
        if bracketed or unlabelled:
            candidates.pop()
    if not candidates or (
        _count(candidates[-1]) == 1 and _extent(candidates[-1]) == 1 < _count(first)
    ):
        return None
    return candidates[-1]


def _names(header: Row | None, body: list[Row], delimiter: str | None) -> list[str]:
    if header is None:
        return []
    names = [as_text(cell) for cell in header.cells]
    if names[0].startswith("#") and (names[0] != "#" or delimiter == " "):
        names[0] = names[0].lstrip("# ")
        names = names[1:] if delimiter == " " and not names[0] else names
    width = len(body[0].cells)
    if width == len(names) + 1 and [row.cells[0] for row in body[:3]] == ["1", "2", "3"]:
        return ["", *names]  # R writes no header over its row numbers.
    if delimiter == " " and len(names) != width:
        if width == 1:
            return [" ".join(names)]
        note(
            f"row {header.number} has {len(names)} words over {width} columns, so it was taken "
            "as a title. Put names that contain spaces in quotation marks"
        )
        return []
    return names


def _end(rows: list[Row], keyed: list[int], key: int) -> int:
    """One past the last row of data. A last row with a misspelt date is data, not a footer."""
    end = keyed[-1] + 1
    while end < len(rows) and rows[end].number == rows[end - 1].number + 1:
        cells = rows[end].cells
        first = as_text(cells[key]) if key < len(cells) else ""
        alone = _extent(rows[end]) == _extent(rows[end - 1]) == 1
        valued = any(map(is_number, cells[key + 1 :]))
        if not (
            (re.match(r"\d|$", first) and valued)
            or (alone and re.fullmatch(r"\S*\w\S*(?<!:)", first))
        ):
            break
        end += 1
    return end


def _with_gaps(body: list[Row], filled: set[int]) -> list[Row]:
    """In a lone column an empty row is an empty cell, unless the whole file is double-spaced."""
    gaps = [n for n in range(body[0].number, body[-1].number) if n not in filled]
    if not gaps or all(row.number + 1 not in filled for row in body):
        return body
    note(f"{len(gaps)} empty row(s), the first at row {gaps[0]}, count as missing values")
    return sorted([*body, *(Row(number, [""]) for number in gaps)], key=lambda row: row.number)


def _check_widths(body: list[Row], names: list[str], width: int, delimiter: str | None) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    if delimiter is None:
        return
    expected = len(names) or Counter(len(row.cells) for row in body).most_common(1)[0][0]
    for row in body:
        if _extent(row) > expected or (delimiter == " " and len(row.cells) < width):
            count = max(_extent(row), 1)
            if delimiter == " " and count == expected:
                continue
            advice = "Write NA for a missing value"
            if count > expected:
                advice = "Put a cell that contains the delimiter in quotation marks"
            raise ValueError(f"row {row.number} has {count} cells, not {expected}. {advice}")
