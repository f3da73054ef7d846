"""Codes, dates in several columns, tables of months and several series, each in more than one spelling."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from bbdist import FileFormat, InputError, minimum
from bbdist.data.files import read_table
from bbdist.data.files.dates import parse_date, seconds_since_1970
from tests.data.files.reading import logged_in_shell, refused_in_shell, series_from_table
from tests.data.files.test_doubts import select
from tests.data.files.test_spellings import read

MONTHS = [f"{datetime.date(2000, month, 1):%b}" for month in range(1, 13)]
VALUES = np.random.default_rng(0).normal(10, 2, 72).round(1).tolist()


def lines(head, row, times):
    return head + "\n".join(row(time, value) for time, value in zip(times, VALUES, strict=False)) + "\n"


def column(values):
    return "x\n" + "\n".join(map(str, values))


@pytest.mark.parametrize("code", [-999, -9999, -99.99, 999.9, -99.9, 9999, 99.99, -99, -8888, -32768, 1e20])
@pytest.mark.parametrize("count", [1, 100])
def test_a_customary_code_far_from_the_rest_is_missing(code, count):
    text = column([*VALUES[:30], *[code] * count, *VALUES[30:]])
    assert select(text, drop_missing=True).values[:, 0].tolist() == VALUES
    assert len(select(text, missing="none").values) == 72 + count


def test_several_codes_in_one_column_and_a_negative_one_among_amounts():
    assert select(column([-999, 9999.9, -99.9, *VALUES]), drop_missing=True).dropped == 3
    assert select(column([-99.9, *(round(40 * x) for x in VALUES), 0]), drop_missing=True).dropped == 1


@pytest.mark.parametrize(
    ("centre", "spread", "value"),
    [(1010, 3, 999.9), (950, 10, 999), (0, 600, -999), (80, 6, 99), (9, 0.2, 9.9), (98, 0.3, 99.99)],
)
def test_a_true_value_of_that_size_stays(centre, spread, value, caplog):
    values = (centre + spread * (np.array(VALUES) - 10) / 2).round(2)
    assert len(select(column([*values[:9], value, *values[9:]])).values) == 73
    assert not caplog.records


@pytest.mark.parametrize("code", [-1234, 0])
def test_any_other_far_value_is_announced_and_can_be_named(code, caplog):
    text = column([*(500 + x for x in VALUES), code, code])
    assert len(select(text).values) == 74
    assert f"--missing {code} " in logged_in_shell(caplog)
    assert select(text, missing=[f"{code}.0"], drop_missing=True).dropped == 2


def test_a_word_for_missing_is_not_taken_from_other_columns():
    text = "sex,year,x\n" + "".join(f"M,{2000 + k},{x}\n" for k, x in enumerate(["M", 5, 3, 9, "m"]))
    with refused_in_shell("--missing M "):
        select(text)
    table = read_table(io.StringIO(text), missing={"m"})
    assert series_from_table(table, where="sex=M", drop_missing=True).labels == [2001, 2002, 2003]


def test_the_minimum_warns_of_a_code(caplog):
    minimum(io.StringIO("t,value\n0,0\n1,0.5\n2,-999\n3,0.2"))
    assert "-999 in line 4" in caplog.text


def test_marks_and_placeholders(caplog):
    series = select(
        "year;x\n2001;5.5*\n2002;3.5 p\n2003;: c\n2004;9.5 [e]\n2005;---\n2006;4.5#", drop_missing=True
    )
    assert series.values[:, 0].tolist() == [5.5, 3.5, 9.5, 4.5]
    assert "'5.5*' is 5.5" in caplog.text
    with pytest.raises(InputError, match=r"'3\.5 m' is not a number"):
        select("year;x\n2001;5.5\n2002;3.5 m\n2003;4.5")


def moments(**step):
    return [datetime.datetime(2019, 12, 1) + k * datetime.timedelta(**step) for k in range(72)]


MONTHLY = [datetime.date(2015 + k // 12, k % 12 + 1, 1) for k in range(72)]


@pytest.mark.parametrize(
    ("head", "spelling", "times", "label"),
    [
        ("", "%Y %m {}", MONTHLY, "%Y-%m"),
        ("YEAR,MO,x\n", "%Y,%m,{}", MONTHLY, "%Y-%m"),
        ("year\tperiod\tx\n", "%Y\tM%m\t{}", MONTHLY, "%Y-%m"),
        (";;x\n", "%Y;%B;{}", MONTHLY, "%Y-%m"),
        (",x\n", "%Y%m,{}", MONTHLY, "%Y-%m"),
        ("updated,period,x\n", "2024-03-14,%Y-%m,{}", MONTHLY, "%Y-%m"),
        ("YEAR,DOY,x\n", "%Y,%j,{}", moments(days=1), "%Y-%m-%d"),
        ("# station 7\n# STN,YYYYMMDD,  x\n#\n", "7,%Y%m%d,  {}", moments(days=1), "%Y-%m-%d"),
        ("ID;MESS_DATUM;x\n", "44;%Y%m%d%H;{}", moments(hours=1), "%Y-%m-%dT%H:%M:%S"),
        ("time,date,x\n", "%H:%M,%Y-%m-%d,{}", moments(hours=6), "%Y-%m-%dT%H:%M:%S"),
        (
            "#YY MM DD hh mm x\n#yr mo dy hr mn degC\n",
            "%Y %m %d %H %M {}",
            moments(minutes=50),
            "%Y-%m-%dT%H:%M:%S",
        ),
    ],
)
def test_a_date_in_parts_is_one_label(head, spelling, times, label, caplog):
    series = read(lines(head, lambda time, value: time.strftime(spelling).format(value), times))
    assert series.values[:, 0].tolist() == VALUES
    assert list(series.labels) == [time.strftime(label).removesuffix("T00:00:00") for time in times]
    assert [each.message for each in caplog.records if "Left out" not in each.message] == []


@pytest.mark.parametrize(
    "cell", ["2024-13-45", "2023-02-29", "2024Q7", "2024M13", "2024-W60", "2024-01-05 25:00"]
)
def test_an_impossible_date_is_none(cell, caplog):
    assert parse_date(cell, "ymd") is None
    read(f"date,x\n2020-01-01,5\n{cell},3\n2030-01-01,9")
    assert f"unreadable in line 3: '{cell}'" in caplog.text


@given(st.datetimes(datetime.datetime(1000, 1, 1), datetime.datetime(2999, 1, 1)))
def test_dates_keep_their_time(moment):
    expected = moment.replace(microsecond=0, tzinfo=datetime.UTC).timestamp()
    assert seconds_since_1970(parse_date(f"{moment:%d.%m.%Y %H:%M:%S}", "dmy")) == expected


def test_a_workbook_of_1904_with_hidden_rows(caplog):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in [("date", "x"), (42369, 5), (42370, 3), (42371, 9)]:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    book.save(buffer := io.BytesIO())
    assert read(buffer.getvalue()).labels[0] == "2020-01-01"
    assert "1 hidden row" in caplog.text


ROWS = [(2015 + k, VALUES[12 * k : 12 * k + 12]) for k in range(6)]


def months(head, gap, width=0, last=lambda cells: cells, foot=""):
    rows = [[year, *values, round(sum(values))] for year, values in ROWS[:-1]]
    rows.append(last([ROWS[-1][0], *ROWS[-1][1][:7]]))
    return head + "".join(gap.join(f"{cell:>{width}}" for cell in row) + "\n" for row in rows) + foot


@pytest.mark.parametrize(
    "text",
    [
        months(f"Title\nYear,{','.join(MONTHS)},J-D\n", ",", last=lambda cells: [*cells, *["***"] * 6]),
        months(f"Jahr;{';'.join(map(str, range(1, 13)))};Summe\n", ";"),
        months(
            "".join(f"{name:>7}" for name in ["", *MONTHS, "YEAR"]) + "\n",
            "",
            7,
            lambda cells: [*cells, *[""] * 5, 70],
        ),
        months(
            f"year {' '.join(MONTHS)} ann\n",
            " ",
            last=lambda cells: [*cells, *[-99.9] * 6],
            foot="Divide by 100 to get it",
        ),
    ],
)
def test_years_by_months_are_one_series(text):
    series = select(text, drop_missing=True)
    assert series.values[:, 0].tolist() == VALUES[:67]
    assert series.labels == [f"{month:%Y-%m}" for month in MONTHLY[:67]]


def test_twelve_columns_without_names_between_notes(caplog):
    body = "".join(f" {year}" + "".join(f"{x:7}" for x in values) + "\n" for year, values in ROWS)
    assert select(f" 2015 2020\n{body}  -99.99\n Index 3.4 of the sea\n").values[:, 0].tolist() == VALUES
    assert "read as its months" in caplog.text


@pytest.mark.parametrize(
    ("head", "row", "keys"),
    [
        ("site,year,x\n", lambda k: f"{'ABC'[k % 3]},{2000 + k // 3}", "site"),
        ("id,t,x\n", lambda k: f"{7 * (k // 24)},{k % 24}", "id"),
        ("", lambda k: f"{2000 + k // 4},{k % 4 + 1}", "2"),
        ("year,sex,geo,x\n", lambda k: f"{2000 + k % 12},{'MF'[k // 36]},{'ABC'[k // 12 % 3]}", "geo,sex"),
        ("site,year,x\n", lambda k: f"{'AB'[k // 36]},{2000 - 72 * (k // 36) + k}", "site"),
        ("site,year,x\n", lambda k: f"{'AB'[k // 36]},{2040 - k % 36}", "site"),
    ],
)
def test_several_series_are_refused_with_the_columns_that_part_them(head, row, keys):
    with refused_in_shell(f"--by {keys}, or"):
        select(lines(head, lambda k, value: f"{row(k)},{value}", range(72)))


def test_a_repeated_date_that_no_column_explains_is_announced(caplog):
    select(lines("year,note,x\n", lambda k, x: f"{2000 + k - (k > 9)},{'ab'[k % 2]},{x}", range(72)))
    assert "Dates repeat in line 12" in caplog.text


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("QN_3", lambda k: 1 + 2 * (k > 40)),
        ("level", lambda k: k // 20),
        ("qc", lambda k: k * k % 3),
        ("id", lambda k: 31 * k % 97),
    ],
)
def test_flags_and_identifiers_are_not_tested(name, cell, caplog):
    assert select(lines(f"year,{name},x\n", lambda k, x: f"{1950 + k},{cell(k)},{x}", range(72))).names == (
        "x",
    )
    assert f"an identifier: '{name}'" in caplog.text


def test_small_counts_are_measurements():
    text = lines("year,storms,x\n", lambda k, x: f"{1950 + k},{k * k % 5},{x}", range(72))
    assert select(text).names == ("storms", "x")


@given(st.permutations(range(20)))
def test_sorting_undoes_any_order(order):
    series = select("date,x\n" + "".join(f"{MONTHLY[k]:%d %b %Y},{VALUES[k]}\n" for k in order), sort=True)
    assert series.values[:, 0].tolist() == VALUES[:20]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,x\n01/02/2020,1\n02/01/2020,5\n03/01/2020,2", {"sort": True}, "--date-order"),
        ("name,x\nb,1\na,5\nc,2", {"sort": True}, "dates or numbers"),
        ("site,x\nA,1\nB,5\nC,2", {"where": "site=D"}, "no row has 'D' in 'site'; there are 'A', 'B', 'C'"),
        ("site,x\nA,1\nB,5\nC,2", {"where": "site"}, "names a column and a value"),
        ("t,x\n2020 Q1,1\n2020 Q2,5\n2020 JAN,2\n2020 FEB,3", {}, "mix quarters and months"),
    ],
)
def test_refusals(text, options, message):
    with refused_in_shell(message):
        select(text, **options)


@pytest.mark.parametrize("field", ["delimiter", "decimal", "encoding", "header", "date_order"])
def test_a_format_of_the_wrong_type(field):
    with pytest.raises(InputError, match=field) as refusal:
        FileFormat(**{field: 5})
    assert "--" not in str(refusal.value)
