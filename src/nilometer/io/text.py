"""A text file to rows of cells: its encoding, then its delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import pairwise
from statistics import median

from nilometer.io.layout import Row, clean, is_value
from nilometer.io.numbers import Cell
from nilometer.io.options import DELIMITERS, note, option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
_SAMPLE_LINES = 120
_SAMPLE_CHARACTERS = 40_000
_ONE_COLUMN = "\x1f"


def decode(content: bytes, encoding: str | None) -> str:
    """The text, with "\\n" for every line ending."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"row {row} is not {encoding} text; set {option('encoding')} or save the file as UTF-8"
        ) from None
    text = text.rstrip("\x1a\x00")
    if re.search(r"[\x00-\x08]", text):
        raise ValueError("this is not a text file, an .xlsx workbook or a Parquet file")
    return re.sub(r"\r*\n|\r", "\n", text)


def _unmarked_encoding(content: bytes) -> str:
    head = content[:2000]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return name
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    if b"\x00" in head:
        return "latin-1"  # Binary: `decode` says so.
    foreign = b"\n".join(line for line in content.splitlines() if not line.isascii())[:20_000]
    guess = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    # Western words have an accent here and there; other scripts fill whole words.
    if re.search(rb"[\xe0-\xff]{3}", foreign) and not re.search(rb"[\x80-\xa7]", foreign):
        guess = "cp1251"
    elif re.search(rb"[\x80-\xff]{3}", foreign):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", foreign))
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else guess
    example = foreign.split(b"\n")[0].decode(guess, "replace")[:60]
    note(
        f"the file is not UTF-8 and was read as {guess}; "
        f"if {example!r} looks wrong, set {option('encoding')}"
    )
    return guess


def split(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """The rows of the text, numbered by line, and the delimiter that separates their cells."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    delimiter = DELIMITERS.get(delimiter, delimiter) if delimiter else _find_delimiter(text)
    return _rows(text, delimiter), delimiter


def _rows(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num - line > 3:
                raise csv.Error("a quotation mark is never closed")
            rows.append(Row(line, [clean(cell) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {line} cannot be split into cells: {error}") from None
    return rows


def _find_delimiter(text: str) -> str:
    """The delimiter that turns most of the text into numbers and dates."""
    lines = [line for line in text[:4_000_000].split("\n", 2000)[:2000] if line.strip()]
    longest = max(map(len, lines), default=1)
    lines = lines[: max(8, min(_SAMPLE_LINES, _SAMPLE_CHARACTERS // longest))]
    if (settled := _pairs_of_integers(lines)) is not None:
        return settled
    sample = "\n".join(lines)
    candidates = [mark for mark in "\t;,| " if mark in sample or mark == " "]
    return max([*candidates, _ONE_COLUMN], key=lambda mark: _score(sample, mark))


def _score(sample: str, delimiter: str) -> tuple[float, bool, int]:
    """The share of a typical row's digits that are data; whether a header fits; the width."""
    try:
        rows = [row.cells for row in _rows(sample, delimiter)]
    except ValueError:
        rows = [row.cells for row in _rows(sample.replace('"', ""), delimiter)]
    data = [cells for cells in rows if any(cell and is_value(cell) for cell in cells[:20])]
    if not data:
        return 0.0, False, 0
    width = Counter(map(len, data)).most_common(1)[0][0]
    shares = [
        _digits([cell for cell in cells if is_value(cell)]) / _digits(cells)
        for cells in rows
        if _digits(cells)
    ]
    headed = any(len(cells) == width for cells in rows[: rows.index(data[0])])
    return round(median(shares or [0.0]), 1), headed, width


def _digits(cells: list[Cell]) -> int:
    return sum(character.isdigit() for cell in cells for character in str(cell))


def _pairs_of_integers(lines: list[str]) -> str | None:
    """Lines like 12,5 are two columns if the first counts up or has a header; else one."""
    body = [line.strip() for line in lines if re.match(r"\s*-?\d", line)]
    if not any("," in line for line in body):
        return None
    if not all(re.fullmatch(r"-?\d+(,\d*)?", line) for line in body):
        return None
    heading = lines[: [line.strip() for line in lines].index(body[0])]
    steps = {b - a for a, b in pairwise(int(line.split(",")[0]) for line in body)}
    counts = bool(steps) and (min(steps) > 0 or max(steps) < 0)
    if counts or (heading and "," in heading[-1]):
        return ","
    if heading or not all("," in line for line in body):
        return _ONE_COLUMN
    raise ValueError(
        f"{body[0]!r} could be one number or two columns, and no header says which. "
        f"Set {option('delimiter')} to comma for two columns, or to semicolon for one"
    )
