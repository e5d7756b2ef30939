import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

from nilometer.io import atomic, read_table, tables
from nilometer.io.files import safe_name


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = tmp_path / "new" / "out.txt"
    with atomic(path) as temporary:
        temporary.write_text("old")
        assert not path.exists()
    with pytest.raises(OSError, match="disk"), atomic(path) as temporary:
        temporary.write_text("ne")
        raise OSError("disk full")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_safe_names_are_plain_and_distinct():
    texts = [
        "gdp",
        "GDP",
        "../gdp",
        "a b",
        "a/b",
        "$(x)",
        "",
        "..",
        "con",
        "売上",
        "-rf",
        "x" * 300,
    ]
    names = [safe_name(text) for text in texts]
    assert names[0] == "gdp"
    assert len(set(names)) == len(texts)
    assert all(re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,60}", name) for name in names)


def test_csv_holds_no_formulas_and_keeps_negative_numbers():
    frame = pd.DataFrame({"=A1": ["+x", "-2"], "n": [-1.5, np.nan]}, index=["@me", "b"])
    rows = list(csv.reader(io.StringIO(tables.to_csv(frame))))
    assert rows == [["", "'=A1", "n"], ["'@me", "'+x", "-1.5"], ["b", "-2", ""]]


def test_markdown_and_latex_escape_text():
    frame = pd.DataFrame({"a|<b>": [r"5% & \input{x}"], "level_variance": [1234.56789]})
    assert tables.to_markdown(frame, index=False).splitlines()[::2] == [
        r"| a\|\<b\> | level_variance |",
        r"| 5% \& \\input{x} | 1234.57 |",
    ]
    assert r"5\% \& \textbackslash{}input\{x\} & 1234.57 \\" in tables.to_latex(frame, index=False)


def test_written_tables_read_back_exactly(tmp_path):
    index = pd.period_range("1999Q3", periods=5, freq="Q", name="quarter")
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(size=5) * 1e-7}, index=index)
    paths = tmp_path / "t.csv", tmp_path / "t.parquet"
    tables.write(frame, *paths)
    for path in paths:
        pd.testing.assert_frame_equal(read_table(path), frame, check_exact=True)
    with pytest.raises(ValueError, match="must end in"):
        tables.write(frame, tmp_path / "t.doc")
