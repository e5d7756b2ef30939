"""Each way of saving a file gives the clean file's numbers, or a message that names the cause."""

import hashlib
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from nilometer import NilometerWarning, datasets
from nilometer.io import limits, read_series, read_table
from nilometer.io.files import bundle

pytestmark = pytest.mark.filterwarnings("error")

RAW = bundle() / "data" / "raw"
VALUES = [1234.5, 987.25, -3.0, 20000.0]
MONTHS = pd.period_range("1969-11", periods=4, freq="M")
CLEAN = "month,sales\n1969-11,1234.5\n1969-12,987.25\n1970-01,-3\n1970-02,20000\n"


@pytest.fixture
def save(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


def dated(*dates):
    return "when;x\n" + "".join(f"{date};{n}\n" for n, date in enumerate(dates))


def assert_clean(series):
    assert series.tolist() == VALUES
    assert series.index.equals(MONTHS)


@pytest.mark.parametrize("name", datasets.names())
def test_data_sets_match_pandas_and_their_checksums(name):
    plain = pd.read_csv(RAW / f"{name}.csv", index_col=0)
    frame = datasets.load(name)
    np.testing.assert_allclose(frame, plain, rtol=1e-14)
    assert list(frame.index.astype(str)) == list(plain.index.astype(str))
    digest = hashlib.sha256((RAW / f"{name}.csv").read_bytes()).hexdigest()
    assert f"{digest}  {name}.csv" in (RAW / "SHA256SUMS").read_text()


def test_unknown_data_set_lists_the_known():
    with pytest.raises(ValueError, match="nile"):
        datasets.load("../raw/nile")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(save, encoding):
    assert_clean(read_series(save(CLEAN.replace("sales", "Größe"), encoding), "größe"))


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Größe €"), ("cp1251", "Продажи")])
def test_a_guessed_code_page_is_announced(save, encoding, name):
    path = save(CLEAN.replace("sales", name), encoding)
    with pytest.warns(NilometerWarning, match=encoding):
        assert_clean(read_series(path, name))
    assert_clean(read_series(path, name, encoding=encoding))


LAYOUTS = {
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "   "),
    "blanks and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "commented header": "# " + CLEAN.replace(",", " "),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "german": "Monat;Sales\n11.1969;1.234,5\n12.1969;987,25\n01.1970;-3\n02.1970;20.000\n",
    "french": "mois;sales\nnov. 1969;1\u202f234,5\ndéc. 1969;987,25\njanv. 1970;−3\n"
    "févr. 1970;20\xa0000\n",
    "accounting": 'month,sales\n1969M11,"$1,234.50"\n1969M12,$987.25\n1970M01,($3.00)\n'
    '1970M02,"$20,000.00"\n',
    "titles": "Sales, by month\n2024\nSource:,Our shop\n\n" + CLEAN,
    "footers": CLEAN + "Total,22218.75\n\nSource: our shop, 2024\n",
    "units": CLEAN.replace("sales\n", "sales\n,(tonnes)\n"),
    "empty rows": CLEAN.replace("\n1970", "\n,\n\n1970"),
    "empty edges": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "header case": CLEAN.replace("month,sales", " MONTH , Sales "),
    "newest first": "month,sales\n" + "\n".join(CLEAN.splitlines()[:0:-1]),
    "row numbers": ",month,sales\n"
    + "".join(f"{n},{line}\n" for n, line in enumerate(CLEAN.splitlines()[1:])),
    "year and month": "Year,Month,sales\n" + CLEAN[12:].replace("9-", "9,").replace("0-", "0,"),
    "label column": CLEAN.replace("month,", "shop,month,").replace("\n19", "\nNorth,19"),
    "fractional years": "time,sales\n1969.833,1234.5\n1969.917,987.25\n1970,-3\n1970.083,2e4\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, layout):
    path = save(LAYOUTS[layout])
    assert_clean(read_series(path))
    assert_clean(read_series(path, "sales"))


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%Y/%m", "%Y%m", "%Y%m%d", "%b %Y", "%B %d, %Y", "%d-%b-%Y", "%d.%m.%Y",
     "%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%dT00:00:00Z", "%a, %d %b %Y", "%Y:%m", "%Y年%m月"],
)  # fmt: skip
@pytest.mark.parametrize("side", ["start", "end"])
def test_date_spellings(save, spelling, side):
    dates = MONTHS.to_timestamp(how=side).strftime(spelling)
    assert read_series(save(dated(*dates))).index.equals(MONTHS)


@pytest.mark.parametrize(
    "dates",
    [
        "1959Q4,1960Q1",
        "Q4 1959,Q1 1960",
        "1959-q4,1960-q1",
        "1959:4,1960:1",
        "1959-10-01,1960-01-01",
    ],
)
def test_quarters(save, dates):
    assert list(read_series(save(dated(*dates.split(",")))).index.astype(str)) == [
        "1959Q4",
        "1960Q1",
    ]


def test_two_digit_years_stay_in_sequence(save):
    with pytest.warns(NilometerWarning, match="1968 to 1969"):
        series = read_series(save(dated("Nov-68", "Dec-68", "Jan-69")))
    assert str(series.index[0]) == "1968-11"


def test_day_or_month_first_is_asked(save):
    path = save(dated("01/02/2024", "01/03/2024", "01/04/2024"))
    with pytest.raises(ValueError, match=r"row 2.*1 February or 2 January.*--date-order"):
        read_series(path)
    assert str(read_series(path, date_order="dmy").index[-1]) == "2024-04"
    assert read_series(path, date_order="mdy").index[-1] == pd.Timestamp("2024-01-04")


def test_ambiguous_separators(save):
    path = save("year;x\n2001;1.234\n2002;1.567\n")
    with pytest.raises(ValueError, match=r"row 2.*1\.234 or 1234.*--decimal"):
        read_series(path)
    assert read_series(path, decimal=",").tolist() == [1234, 1567]
    assert read_series(save("year;x\n2001;1.120\n2002;963\n")).tolist() == [1120, 963]
    assert read_series(save("year;x;y\n2001;1.234;0,5\n2002;1.567;1\n"), "x").iloc[0] == 1234
    with pytest.warns(NilometerWarning, match="read as 1.234"):
        assert read_series(save("year;x\n2001;1,234\n2002;1,567\n")).iloc[0] == 1.234


@pytest.mark.parametrize("mark", ["", "NA", ".", "null", "#N/A", "n/a", "NaN", "-"])
def test_missing_values(save, mark):
    series = read_series(save(CLEAN.replace("1234.5", mark).replace("20000", mark)))
    assert series.isna().tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    ("dates", "length"),
    [
        (["1871", "1872", "1874"], 4),
        (["1969-01-31", "1969-02-28", "1969-04-30"], 4),
        (["2024-01-05", "2024-01-12", "2024-01-19", "2024-02-02"], 5),
        (pd.date_range("2024-01-01", periods=21).delete(9).astype(str), 21),
        (pd.date_range("2024-01-01", periods=30, freq="h").delete(9).astype(str), 30),
        (pd.bdate_range("2024-01-01", periods=21).delete(9).astype(str), 20),
    ],
)
def test_skipped_periods_are_missing_but_trading_days_stay(save, dates, length):
    series = read_series(save(dated(*dates).replace("when", "date")))
    assert len(series) == length
    assert series.dropna().tolist() == list(range(len(dates)))


def test_files_without_dates(save):
    assert read_series(save("Nile flow at Aswan\n1120\n1160\n963\n")).tolist() == [1120, 1160, 963]
    assert read_series(save("x\n1,5\n0,25\n3\n")).tolist() == [1.5, 0.25, 3]
    assert read_series(save("1871,1120\n1872,1160\n1873,963\n")).index[0] == pd.Period("1871")
    assert list(read_table(save("1.5 2\n0.5 4\n"))) == ["column1", "column2"]
    with pytest.warns(NilometerWarning, match="row 3"):
        assert read_series(save("x\n1\n\n2\n3\n")).isna().tolist() == [False, True, False, False]


def test_numbers_as_headers(save):
    frame = read_table(save("Yields\ndate,3,12\n1990-01,5.1,5.5\n1990-02,5.2,5.6\n"))
    assert frame.to_dict("list") == {"3": [5.1, 5.2], "12": [5.5, 5.6]}


DOWNLOADS = {
    "close": "observation_date,CLOSE\n2018-12-27,2488.83\n2018-12-28,2485.74\n2018-12-31,2506.85\n",
    "adj close": "Date,Open,Close,Adj Close,Volume\n2018-12-27,1,2,2488.83,9\n"
    "2018-12-28,null,null,2485.74,null\n2018-12-31,1,2,2506.85,9\n",
    "Close": "Price,Close,High\nTicker,^GSPC,^GSPC\nDate,,\n2018-12-27 00:00:00-05:00,2488.83,1\n"
    "2018-12-28 00:00:00-05:00,2485.74,1\n2018-12-31 00:00:00-05:00,2506.85,1\n",
    "CLOSE": "Date\tClose*\nDec 31, 2018\t2,506.85\nDec 28, 2018\t2,485.74\n"
    "Dec 27, 2018\t2,488.83\n",
}


@pytest.mark.parametrize("column", DOWNLOADS)
def test_fred_and_yahoo(save, column):
    series = read_series(save(DOWNLOADS[column]), column)
    assert series.tolist() == [2488.83, 2485.74, 2506.85]
    assert list(series.index.day) == [27, 28, 31]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1970-01", "1969-11"), "row 4: duplicate date 1969-11, already in row 2"),
        (CLEAN.replace("1234.5", "about 5"), "row 2: 'about 5' in column 'sales'"),
        (CLEAN.replace("20000", "inf"), "row 5: 'inf'"),
        (CLEAN.replace("1969-11", "1969-l1"), "row 2: '1969-l1'.* not a date"),
        (CLEAN.replace("1970-02", "1970-O2"), "row 5: '1970-O2'.* not a date"),
        (CLEAN.replace("1970-01", "1970-13"), "row 4: '1970-13'"),
        (CLEAN.replace("1970-01", ""), "row 4 has no date"),
        (CLEAN.replace("1970-02", "2970-02"), r"2970-02 \(row 5\)"),
        (CLEAN.replace("1234.5", "1,234.5"), "row 2 has 3 cells"),
        (CLEAN.replace("987.25", '"987,25"').replace("-3", "-3.5"), "row 3.*decimal mark"),
        ("a b c\n1.5 2 3\n4.5 6\n7.5 8 9\n", "row 3 has 2 cells"),
        ("x\n#DIV/0!\n1\n2\n", "row 2: '#DIV/0!'"),
        ("x\n1\n2\nthree\n", "row 4: 'three'"),
        ("5,5\n2,25\n3,1\n", "--delimiter"),
        ("year,a,b\n2001,1,2\n", "--column.*'a', 'b'"),
        ("Year\n1871\n1872\n1873\n", "dates but no values"),
        ("month,sales\n", "no rows"),
        ("", "no rows"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\x01" + bytes(range(1, 255)), "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ],
)
def test_faults_name_their_place(save, content, message):
    with pytest.raises(ValueError, match=f"data.csv.*{message}"):
        read_series(save(content))


def test_window_and_positive(save):
    path = save(CLEAN)
    with pytest.raises(ValueError, match=r"row 4: '-3'.*not positive"):
        read_series(path, positive=True)
    assert read_series(path, end=1969, positive=True).tolist() == VALUES[:2]
    assert read_series(path, start="1969-12-15", end="1970-01").tolist() == VALUES[1:3]
    with pytest.raises(ValueError, match="run from 1969-11 to 1970-02"):
        read_series(path, start="1980")


@pytest.mark.parametrize("index", [MONTHS, MONTHS.to_timestamp(), MONTHS.to_timestamp().date])
def test_parquet(tmp_path, index):
    pd.DataFrame({"sales": VALUES}, index=index).to_parquet(tmp_path / "data.parquet")
    assert_clean(read_series(tmp_path / "data.parquet"))


def test_workbook(tmp_path):
    path = tmp_path / "data.xlsx"
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Sales"],
        [],
        ["Month", "Sales"],
        *zip(MONTHS.to_timestamp(), VALUES, strict=True),
    ]:
        sheet.append(row)
    book.save(path)
    assert_clean(read_series(path))
    book.copy_worksheet(sheet)["B5"] = "=B4*2"
    book.save(path)
    with pytest.raises(ValueError, match=r"--sheet.*'Data', 'Data Copy'"):
        read_series(path)
    assert_clean(read_series(path, sheet="data"))
    with pytest.raises(ValueError, match="row 5: the formula"):
        read_series(path, sheet="Data Copy")


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_oversized_files_are_refused_without_being_loaded(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<worksheet/>")
        archive.infolist()[0].file_size = limits.UNPACKED_BYTES + 1
    script = """
import resource, psutil
from nilometer.io import read_table
cap = psutil.Process().memory_info().vms + 100 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for name in ("big.csv", "big.xlsx"):
    try:
        read_table(name)
    except ValueError as error:
        print(error)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    text, workbook = run.stdout.splitlines()
    assert "over the limit of 256 MB" in text and "5.0 GB of memory" in text
    assert "unpacked" in workbook and "4.0 GB of memory" in workbook
