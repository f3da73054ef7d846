import json

import numpy as np
import pandas as pd
import pytest

from bbdist import InputError
from bbdist.data.changepoint import changepoint_test
from tests.data.changepoint.test_statistic import FLOW, NILE, noise

YEARS = np.arange(1871, 1971)
DATES = pd.date_range("1871", periods=100, freq="YS")
FRAME = pd.DataFrame({"year": YEARS, "volume": FLOW})


@pytest.mark.parametrize(
    ("data", "label", "in_json"),
    [
        (FLOW.tolist(), None, None),
        (iter(FLOW), None, None),
        (FLOW[:, None], None, None),
        (FLOW.astype(str), None, None),
        (pd.Series(FLOW), None, None),
        (pd.Series(FLOW, dtype="Int64"), None, None),
        (pd.Series(FLOW, dtype="Int64") + 10**18, None, None),
        (pd.Series(FLOW, dtype="Float64"), None, None),
        (pd.Series(FLOW, dtype=object), None, None),
        (pd.Series(FLOW, index=YEARS), 1898, 1898),
        (pd.Series(FLOW, index=DATES), DATES[27], "1898-01-01"),
        (pd.Series(FLOW, index=DATES.to_period("Y")), pd.Period("1898", "Y"), "1898"),
        (FRAME, 1898, 1898),
        (FRAME.assign(site="A").set_index(["site", "year"]), ("A", 1898), "A 1898"),
        (FRAME.astype(float), 1898, 1898),
        (FRAME.set_index("year"), 1898, 1898),
        (FRAME.set_index("year").assign(note=[f"page {k}" for k in range(100)]), 1898, 1898),
        (FRAME.set_axis(range(500, 600)), 1898, 1898),
        (FRAME.to_records(index=False), 1898, 1898),
        (pd.DataFrame({"site": "Aswan", "x": FLOW, "when": DATES}), DATES[27], "1898-01-01"),
        ({"year": YEARS, "volume": FLOW}, 1898, 1898),
        (NILE, 1898, 1898),
        (str(NILE), 1898, 1898),
    ],
)
def test_every_kind_of_input_gives_the_nile_result(data, label, in_json, caplog):
    result = changepoint_test(data, gamma=0)
    assert (result.statistic, result.index) == pytest.approx((2.9517661, 28))
    assert result.label == label
    assert json.loads(json.dumps(result.to_dict()))["label"] == in_json
    assert not caplog.records


@pytest.mark.parametrize(
    "with_gap",
    [
        lambda x: x,
        lambda x: [None if np.isnan(value) else value for value in x],
        lambda x: np.ma.masked_equal(np.nan_to_num(x, nan=-999), -999),
        lambda x: pd.Series(x, dtype="Float64"),
    ],
)
def test_missing_values_are_named_or_dropped(with_gap):
    data = with_gap(np.insert(FLOW, 4, np.nan))
    with pytest.raises(InputError, match=r"missing values in row 5 .*drop_missing"):
        changepoint_test(data)
    result = changepoint_test(data, drop_missing=True)
    assert (result.index, result.label, result.n, result.dropped) == (28, 29, 100, 1)


def test_dropping_keeps_the_index_aligned():
    result = changepoint_test(pd.Series(FLOW, index=DATES).mask(YEARS == 1875), drop_missing=True)
    assert (result.index, result.label) == (27, DATES[27])


def test_frame_columns_give_the_multivariate_test():
    frame = FRAME.assign(rain=noise(100))
    result = changepoint_test(frame)
    assert result.columns == ("volume", "rain")
    assert result.statistic == changepoint_test(frame[["volume", "rain"]].to_numpy()).statistic
    assert changepoint_test(frame, column="Rain").columns == ("rain",)


def test_integer_column_names_come_before_positions():
    frame = pd.DataFrame(noise(40, 3))
    assert changepoint_test(frame, column=np.int64(1)).statistic == changepoint_test(frame[1]).statistic


def test_years_in_an_array_are_announced(caplog):
    assert changepoint_test(FRAME.to_numpy(), label=1).label == 1898
    assert not caplog.records
    changepoint_test(FRAME.to_numpy())
    assert "column 1 looks like years" in caplog.text


def test_columns_may_have_any_name():
    frame = pd.DataFrame({0.5: FLOW, DATES[0]: noise(100)})
    assert changepoint_test(frame, column=0.5).index == 28
    assert changepoint_test(frame, column=DATES[0]).columns == (str(DATES[0]),)


def test_file_format_as_a_dict_is_refused():
    with pytest.raises(InputError, match="FileFormat"):
        changepoint_test(NILE, file_format={"decimal": ","})


def test_unordered_index_gets_a_warning(caplog):
    changepoint_test(pd.Series(FLOW, index=DATES[::-1]))
    assert "reverse order" in caplog.text


@pytest.mark.parametrize(
    "data",
    [None, 5, {1, 2, 3}, {}, [[1, 2], [3]], noise(4, 4, 4), ["a", "b", "c"], [1j, 2j, 5j], [1, np.inf, 2]],
)
def test_what_is_no_series_is_refused(data):
    with pytest.raises(InputError):
        changepoint_test(data)
