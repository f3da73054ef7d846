"""What a file leaves open is refused or announced, and the option that the message names settles it."""

import contextlib
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbdist import InputError
from bbdist.data.files import FileFormat, read_table
from bbdist.data.files.format import MAX_BYTES
from tests.data.files.reading import logged_in_shell, refused_in_shell, series_from_table
from tests.data.files.test_spellings import ROWS, VALUES, read, table, workbook


def values(content, **options):
    return read(content, **options).values.T.tolist()


def select(text, **options):
    return series_from_table(read_table(io.StringIO(text)), **options)


@pytest.mark.parametrize(
    ("content", "option", "setting", "expected"),
    [
        ("year;x\n1871;1.120\n1872;963\n1873;1.210", "decimal", ",", [[1120, 963, 1210]]),
        ("year;x\n1871;1,120\n1872;963\n1873;1,210", "decimal", ".", [[1120, 963, 1210]]),
        ("x\n1,120\n1,160\n2,210", "decimal", ",", [[1.12, 1.16, 2.21]]),
        ("1,120\n963\n1,210\n1,160", "decimal", ".", [[1120, 963, 1210, 1160]]),
        ("3,5\n7,25\n2,1\n4,8", "decimal", ",", [[3.5, 7.25, 2.1, 4.8]]),
        ("3,5\n7,25\n2,1\n4,8", "delimiter", ",", [[3, 7, 2, 4], [5, 25, 1, 8]]),
        ("3 500\n7 250\n2 100", "decimal", ".", [[3500, 7250, 2100]]),
        ("year,2020\n1871,5\n1872,3\n1873,9", "header", True, [[5, 3, 9]]),
        ("rows,3\nname,x\na,5\nb,3\nc,9", "skip_rows", 1, [[5, 3, 9]]),
        (workbook([[1], [5], [2]], ROWS), "sheet", 2, [VALUES]),
    ],
    ids=lambda value: "xlsx" if isinstance(value, bytes) else None,
)
def test_ambiguity_names_the_option_that_settles_it(content, option, setting, expected):
    with refused_in_shell("--" + option.replace("_", "-")):
        read(content)
    assert values(content, **{option: setting}) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("year,flow\n", "no rows of numbers"),
        (table().replace("1120.5", "about 1120"), "line 2 of 'flow': 'about 1120' is not a number"),
        (table(header=None).replace("1120.5", "112O"), "line 1 .* '112O' is not a number"),
        ("flow\nabout 5\n3\n9\n4", "line 2 .* 'about 5' is not a number"),
        (table().replace("12.75", "10²"), "'10²' is not a number"),
        (table().replace("12.75", "1_2"), "'1_2' is not a number"),
        (table().replace("12.75", "12,75"), "line 5 has 3 fields where 2 are expected"),
        (table(number="{:,}".format), "line 2 has 3 fields"),
        (table(";").replace("12.75", "12,75"), "line 5 .* use one mark throughout"),
        (table().replace("12.75", "-inf"), "infinite values in line 5"),
        (table().replace("12.75", "1e999"), "infinite values in line 5"),
        (table().replace("12.75", "").replace("-1813.0", "#DIV/0!"), "lines 5 and 7 .* --drop-missing"),
        ('x\n1\n""\n5\n3', "missing values in line 3"),
        ("name,x\na,\nb,\nc,3\nd,9\ne,4", "missing values in lines 2 and 3"),
        ("name,x\na,5O\nb,3\nc,9\nd,4", "line 2 .* is not a number"),
        ("year,x\n" + "".join(f"{1500 + k},{k % 7 if k > 250 else ''}\n" for k in range(300)), "241 more"),
        ("NA\n1\n5\n3", "missing values in line 1"),
        ('year,x,note\n1871,1,"a\n1872,5,b\n1873,3,c\n', "line 2 .* quotation mark"),
        (table() + ",5000\n", "line 10 may be a header, a note or a total"),
        ("year\n1871\n1872\n1873", "no column of observations"),
        ("1871,a\n1872,b\n1873,c", "no column of observations"),
        ('{"flow": [1, 2]}', "it is JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected Excel"),
        (workbook(ROWS)[:900], "no readable xlsx workbook"),
        (bytes(range(32)) * 9, "not text"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else value[:25],
)
def test_refusal_names_the_cause(content, message):
    with refused_in_shell(message):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (table(labels=[1871, 1872, 1874, 1873, 1875, 1876, 1877, 1878]), "out of order in line 5"),
        (table(labels=range(1878, 1870, -1)), "reverse order"),
        ("season,x\n2015/16,1\n2014/15,5\n2013/14,2", "reverse order"),
        ("date,x\n30/01/2020,1\n02/02/2020,5\n31/01/2020,2", "'31/01/2020' follows '02/02/2020'"),
        ("5\n3\n9\n4\n6\n2\n7\n1\n37", "line 9 is the sum of the rows above"),
        (table() + "Total,5", "Left out line 10 below the data"),
        ("5\n3\n#9\n4", "comment line"),
        ("5O\n3\n9\n4", "'5O' is no number"),
        ("lead,ph\n0.4,7.1\n<0.1,6.2\n<0.1,7.9\n<0.1,6.6", "Not testing 'lead': '<0.1' is not a number"),
        ("a,b\n5,1\n3,8\n9,2", "Testing the columns 'a', 'b' together"),
        ("1\n2\n3\n4\n5", "runs like a time or a row number"),
    ],
)
def test_warning_names_the_cause(content, warning, caplog):
    read(content)
    assert warning in caplog.text


def test_end_of_summer_time_is_no_disorder(caplog):
    read("t,x\n2020-10-25T02:30:00+02:00,1\n2020-10-25T02:00:00+01:00,5\n2020-10-25T02:30:00+01:00,2")
    assert not caplog.records


def test_doubtful_dates_stay_as_written_until_settled(caplog):
    text = "date,x\n01/02/2020,1\n01/03/2020,5\n01/04/2020,2"
    assert read(text).labels[0] == "01/02/2020"
    assert "--date-order" in logged_in_shell(caplog)
    assert read(text, date_order="dmy").labels[0] == "2020-02-01"
    assert read(text, date_order="mdy").labels[0] == "2020-01-02"


@pytest.mark.parametrize(
    "clock",
    [
        lambda k: 1_600_000_000 + 60 * k,
        lambda k: f"{2000 + k / 12:.3f}",
        lambda k: f"{2000 + k // 12},{k % 12 + 1}",
        lambda k: 202001 + k // 12 * 100 + k % 12,
        lambda k: k * k,
    ],
)
def test_unnamed_times_are_not_tested(clock):
    flow = [7 * k % 11 + 0.5 for k in range(36)]
    assert values("\n".join(f"{clock(k)},{value}" for k, value in enumerate(flow))) == [flow]


@pytest.mark.parametrize("text", ["0\n5.5\n-3.1\n9.2\n4.4", "site,2020,2021\na,5,1\nb,3,8\nc,9,2\nd,4,4"])
def test_numbers_that_may_name_the_columns_are_announced(text, caplog):
    assert len(read(text, header=False).values) == 5
    assert len(read(text, header=True).values) == 4
    assert "--header" not in logged_in_shell(caplog)
    read(text)
    assert "line 1 is tested as an observation" in caplog.text


def test_counts_may_start_at_zero(caplog):
    assert values("0\n3\n0\n7\n1") == [[0, 3, 0, 7, 1]]
    assert not caplog.records


def test_unnamed_pandas_series_with_a_named_index():
    series = select(table(header=("year", "0")), label="year")
    assert (series.values[:, 0].tolist(), series.labels[0]) == (VALUES, 1871)


def test_quarterly_values_among_monthly_rows_are_found():
    rows = "".join(f"{1500 + k},{k * k % 17 if k % 3 == 1 else ''}\n" for k in range(450))
    series = select("year,x\n" + rows, drop_missing=True)
    assert (series.names, len(series.values)) == (("x",), 150)


@pytest.mark.parametrize(
    "labels",
    [
        [f"{year}/{(year + 1) % 100:02}" for year in range(2007, 2015)],
        [f"{year}-{(year + 1) % 100:02}" for year in range(1997, 2005)],
        [f"{day}-Jan" for day in range(10, 18)],
        [f"Jan {day}" for day in range(7, 15)],
    ],
)
def test_seasons_and_days_without_a_year_are_no_months(labels, caplog):
    assert list(read(table(labels=labels)).labels) == labels
    assert not caplog.records


def test_months_with_short_years_are_months():
    assert read("month,x\nNov-19,5\nDec-19,3\nJan-20,9").labels == ["2019-11", "2019-12", "2020-01"]


def test_german_months_and_days_are_labels(caplog):
    months = [f"{(k + 8) % 12 + 1:02}.{2020 + (k + 8) // 12}" for k in range(8)]
    series = read(table(";", header=("Zeitraum", "x"), labels=months))
    assert (series.names, series.labels[3:5]) == (("x",), ["2020-12", "2021-01"])
    series = read("Jahr;Monat;Tag;x\n2020;1;10;5\n2020;1;25;3\n2020;2;3;9\n2020;2;20;4")
    assert (series.names, series.labels[0]) == (("x",), "2020-01-10")
    assert not caplog.records


def test_empty_row_in_a_single_column_is_announced(caplog):
    assert values("x\n\n5\n\n3\n\n9\n\n4\n\n") == [[5, 3, 9, 4]]
    assert not caplog.records
    assert values("x\n5\n3\n\n9\n4\n") == [[5, 3, 9, 4]]
    assert "no value just above line 5" in caplog.text


def test_rows_that_all_look_like_totals_are_data():
    assert values("kind,x\ncount,5\ncount,3\ncount,9") == [[5, 3, 9]]


def test_a_constant_code_beside_the_series_is_not_tested():
    assert select("station,x\n7,5\n7,3\n7,9").names == ("x",)


def test_a_measured_time_is_tested():
    assert select("run,time\n1,5.5\n2,3.1\n3,9.2\n4,4.0").names == ("time",)


def test_named_columns_override_the_choice():
    series = select("year,a,b,c\n1871,5,1,2\n1872,3,8,1\n1873,9,2,7", column="YEAR, b", label="c")
    assert (series.names, series.labels) == (("year", "b"), [2, 1, 7])
    with pytest.raises(InputError, match=r"no column 'flwo'.*'year', 'flow'"):
        select(table(), column="flwo")
    with pytest.raises(InputError, match="position, 1 or 2"):
        select("x,x\n5,1\n3,8\n9,2", column="x")


def test_dropped_rows_keep_their_labels_or_positions():
    series = select("year,x\n1871,5\n1872,\n1873,9\n1874,4", drop_missing=True)
    assert (series.labels, series.dropped) == ([1871, 1873, 1874], 1)
    assert select("5\nNA\n9\n4", drop_missing=True).labels == [1, 3, 4]


def test_code_page_is_settled_by_an_option():
    assert read(table(header=("год", "сток")).encode("cp1251"), encoding="cp1251").names == ("сток",)


@pytest.mark.parametrize("option", [{"encoding": "klingon"}, {"delimiter": "ab"}, {"skip_rows": -1}])
def test_bad_format(option):
    with pytest.raises(InputError):
        FileFormat(**option)


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.csv"):
        read_table(tmp_path / "absent.csv")
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_table(tmp_path / "large.csv")


PIECES = [*'\n\n\n\n,,;\t ."#-/:e', "1", "25", "1871", "0.5", "year", "date", "NA", "Jan", "Total", "1e308"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_gives_a_series_or_an_input_error(text):
    with contextlib.suppress(InputError):
        series = read(text)
        assert series.labels is None or len(series.labels) == len(series.values)


@pytest.mark.parametrize(
    ("name", "cells", "columns"),
    [
        ("fiscal_year", [1990, 2004, 1995, 2011], 1),
        ("order_date", [20200131, 20200105, 20210611, 20200320], 1),
        ("sales_per_year", [1990, 2004, 1995, 2011], 2),
    ],
)
def test_a_kind_of_year_or_date_is_no_series_in_any_order(name, cells, columns):
    rows = "".join(f"{cell},{value}\n" for cell, value in zip(cells, [5.5, 1.25, 9.0, 3.5], strict=True))
    assert read(f"{name},x\n{rows}").values.shape == (4, columns)
