"""The same series, saved in many ways, gives the same values and labels."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbdist.data.files import FileFormat, read_table
from tests.data.files.reading import series_from_table

VALUES = [1120.5, -963.25, 1210.0, 12.75, 1160.5, -1813.0, 0.5, 1370.25]
YEARS = list(range(1871, 1879))
DAYS = [datetime.date(2023, 12, 29) + datetime.timedelta(days=3 * step) for step in range(8)]


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return series_from_table(read_table(io.BytesIO(data), FileFormat(**options)))


def table(delimiter=",", number=str, header=("year", "flow"), labels=YEARS):
    rows = [(str(label), number(value)) for label, value in zip(labels, VALUES, strict=True)]
    return "".join(delimiter.join(row) + "\n" for row in ([header] if header else []) + rows)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


ROWS = list(zip(YEARS, VALUES, strict=True))
FILES = {
    "clean": table(),
    "no header": table(header=None),
    "tabs": table("\t"),
    "bars": table("|"),
    "aligned with spaces": table("    "),
    "numpy's commented header": "# made by hand\n# " + table(" "),
    "R's row names": '"year" "flow"\n' + "".join(f'"{k}" {y} {v}\n' for k, (y, v) in enumerate(ROWS, 1)),
    "pandas' index": ",year,flow\n" + "".join(f"{k},{y},{v}\n" for k, (y, v) in enumerate(ROWS)),
    "pandas' unnamed columns": ",0,1\n" + "".join(f"{k},{y},{v}\n" for k, (y, v) in enumerate(ROWS)),
    "years last": "".join(f"{value},{year}\n" for year, value in ROWS),
    "years as floats": table(labels=[float(year) for year in YEARS]),
    "bom": table().encode("utf-8-sig"),
    "utf-16": table("\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-le"),
    "cp1252": table(header=("Année", "Débit m³")).encode("cp1252"),
    "old Mac line ends": table().replace("\n", "\r"),
    "decimal commas": table(";", german),
    "decimal commas without a header": table(";", german, header=None),
    "quoted decimal commas": table(",", lambda value: f'"{german(value)}"'),
    "thousands commas": table(",", lambda value: f'"{value:,}"'),
    "thousands spaces": table(";", lambda value: german(value).replace(".", "\u202f")),
    "thousands apostrophes": table(";", lambda value: f"{value:,}".replace(",", "'")),
    "currency": table("\t", lambda value: f"(${-value:,})" if value < 0 else f"${value:,}"),
    "per cent": table(",", lambda value: f"{value * 100}%"),
    "typographic minus": table().replace("-", "−"),
    "declared delimiter": "sep=;\n" + table(";"),
    "title": "Flow of the Nile, 1871 to 1878\n\n" + table(),
    "padded title": "Flow of the Nile;\n;\n" + table(";", german),
    "title without a header": "Flow of the Nile\n" + table(header=None),
    "export details": "Exported,2024-01-05\nRows,8\n\n" + table(),
    "units": table().replace("flow\n", "flow\n-,m3/s\n"),
    "dashes for units": table().replace("flow\n", "flow\n-,-\n"),
    "groups above the names": ",River\n" + table(),
    "empty rows": table().replace("1874", "\n  \n,\n1874") + ",\n\n",
    "trailing delimiter": table().replace("\n", ",\n"),
    "total": table() + f"Total,{sum(VALUES)}\n",
    "footnote": table() + "\nSource: Cobb (1978)\n",
    "code fence": f"```csv\n{table()}```\n",
    "xlsx": workbook([("year", "flow"), *ROWS]),
    "xlsx with notes first": workbook([("Notes",), ("Version", 2)], [("year", "flow"), *ROWS]),
    "xlsx off the corner": workbook(
        [(), (None, "Nile"), (None, "year", "flow"), *((None, *r) for r in ROWS)]
    ),
    "xlsx with numbers as text": workbook([("year", "flow"), *((y, german(v)) for y, v in ROWS)]),
}


@pytest.mark.parametrize("name", FILES)
def test_table_gives_the_clean_series(name):
    series = read(FILES[name])
    assert series.values.tolist() == [[value] for value in VALUES]
    assert list(series.labels) == YEARS


@pytest.mark.parametrize(
    "name", ["title", "units", "groups above the names", "export details", "R's row names"]
)
def test_header_is_found_among_other_rows(name):
    assert read(FILES[name]).names == ("flow",)


@pytest.mark.parametrize("head", ["", "flow\n", "Flow of the Nile\n\nflow\n", "flow in 2020\n"])
@pytest.mark.parametrize("number", [str, german, "{:,}".format, "{:e}".format, "  {:,}".format])
def test_one_number_a_line(head, number):
    options = {"decimal": ","} if number is german and not head else {}  # 12,75 could be two columns.
    series = read(head + "\n".join(map(number, VALUES)), **options)
    assert series.values[:, 0].tolist() == VALUES
    assert series.labels is None


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%d-%b-%y",
        "%d %B %Y",
        "%b %d, %Y",
        "%d%b%Y",
        "%A, %B %d, %Y",
        "%Y-%m-%d 00:00:00",
        "%m/%d/%Y 12:00 AM",
        "%Y年%m月%d日",
    ],
)
def test_dates_become_iso_labels(spelling, caplog):
    series = read(table(";", header=("when", "flow"), labels=[day.strftime(spelling) for day in DAYS]))
    assert series.values[:, 0].tolist() == VALUES
    assert list(series.labels) == [day.isoformat() for day in DAYS]
    assert not caplog.records


@pytest.mark.parametrize(
    ("spelling", "first"),
    [
        ("2020-{}", "2020-01"),
        ("{}/2020", "2020-01"),
        ("2020M0{}", "2020-01"),
        ("2020-W{}", "2020-W01"),
        ("{}:30 pm", "13:30:00"),
        ("{}. März 2020", "2020-03-01"),
        ("2020-01-05T0{}:00:00Z", "2020-01-05T01:00:00+00:00"),
        ("batch {}", "batch 1"),
    ],
)
def test_other_labels(spelling, first):
    assert read(table(labels=[spelling.format(k) for k in range(1, 9)], header=None)).labels[0] == first


def test_dates_in_workbooks_in_serial_numbers_and_in_three_columns():
    pairs = list(zip(DAYS, VALUES, strict=True))
    files = [
        workbook([("date", "flow"), *pairs]),
        table(header=("Date", "flow"), labels=[45289 + 3 * step for step in range(8)]),
        "year,month,day,flow\n" + "".join(f"{day:%Y,%m,%d},{value}\n" for day, value in pairs),
    ]
    for series in map(read, files):
        assert series.names == ("flow",)
        assert list(series.labels) == [day.isoformat() for day in DAYS]


def test_one_line_of_two_numbers_settles_the_delimiter():
    assert len(read_table(io.StringIO("0,0\n0.5,0.25\n1,0")).columns) == 2


def test_stored_numbers_are_never_taken_for_thousands():
    assert read(workbook([[963], [1.125], [40], [2.375]])).values[:, 0].tolist() == [963, 1.125, 40, 2.375]


def test_columns_by_name_in_any_case_or_by_position():
    found = read_table(io.StringIO("Time, Höhe \n0,0.5\n0.25,NA\n1,-2\n"))
    assert found.column("HO\u0308HE") is found.column(2) is found.column("2")
    np.testing.assert_equal(found.numbers(found.column("höhe")), [0.5, np.nan, -2])
    assert found.numbers(found.column("time")).tolist() == [0, 0.25, 1]


@given(
    values=st.lists(st.integers(-(10**9), 10**9).map(lambda cents: cents / 100), min_size=3, max_size=30),
    style=st.sampled_from(
        [(",", ".", ""), (";", ",", "."), (";", ",", " "), ("\t", ".", ","), ("\t", ",", "")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    header=st.booleans(),
)
def test_any_amounts_survive_any_locale(values, style, encoding, header):
    delimiter, decimal, thousands = style
    marks = {ord("."): decimal, ord(","): thousands}
    lines = [f"{1900 + k}{delimiter}{f'{value:,.2f}'.translate(marks)}" for k, value in enumerate(values)]
    text = "\r\n".join([f"Jahr{delimiter}Größe"] * header + lines)
    assert read(text.encode(encoding)).values[:, 0].tolist() == values
