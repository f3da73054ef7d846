import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from statsmodels.stats.multitest import multipletests

from bbdist import InputError, changepoint_test
from bbdist.data.changepoint.groups import holm
from tests.data.changepoint.test_statistic import noise

DATES = pd.date_range("2000", periods=60, freq="MS", name="time")
VALUES = noise(3, 60) + 6 * np.outer([0, 1, 0], np.arange(60) >= 30)
GRID = xr.DataArray(
    VALUES,
    dims=("station", "time"),
    coords={"station": list("abc"), "time": DATES, "height": ("station", [5.5, 80.0, 12.0])},
    name="x",
)
LONG = GRID.to_series()


def test_holm_against_statsmodels():
    p_values = [*np.random.default_rng(0).random(40) ** 6, 0.001, 0.001, 0, 1]
    assert holm(p_values) == pytest.approx(multipletests(p_values, method="holm")[1])


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (GRID, {"by": "station"}),
        (GRID.T, {"across": True}),
        (GRID.to_dataset(), {"by": "station"}),
        (LONG, {"by": "station"}),
        (LONG.swaplevel().sort_index(), {"by": "station"}),
        (LONG.reset_index(), {"by": "station"}),
        (LONG.reset_index("station"), {"by": "station"}),
        (LONG.reset_index().sample(frac=1, random_state=0), {"by": "station", "sort": True}),
        (GRID.to_pandas(), {"across": True}),
    ],
)
def test_each_group_gets_the_result_of_its_own_series(data, options):
    result = changepoint_test(data, **options)
    for name, values in zip("abc", VALUES, strict=True):
        assert result[name].p_value == pytest.approx(changepoint_test(values).p_value, rel=1e-9, abs=0)
    assert (result["b"].to_dict()["label"], result["b"].reject) == ("2002-06-01", True)
    if "by" in options and data is not GRID:
        with pytest.raises(InputError, match="by='station'"):
            changepoint_test(data)


@pytest.mark.parametrize("data", [GRID, GRID.T])
def test_an_xarray_is_tested_along_its_time(data):
    result = changepoint_test(data)
    assert (result.columns, result.label) == (("a", "b", "c"), DATES[29])
    assert result.statistic == changepoint_test(VALUES.T).statistic
    assert "by='station'" in result.warnings[0]
    for one in (changepoint_test(data.sel(station="b")), changepoint_test(data, where={"station": "b"})):
        assert (one.label, one.n) == (DATES[29], 60)


def test_groups_that_cannot_be_tested_are_listed_and_do_not_count(tmp_path):
    parts = {
        "good": VALUES[1],
        "flat": [1] * 9,
        "short": [1, 2],
        "gap": [1, 5, np.nan, 2],
        "other": VALUES[0],
    }
    frame = pd.concat(pd.DataFrame({"site": name, "x": values}) for name, values in parts.items())
    result = changepoint_test(frame, by="site")
    assert [each.group for each in result.groups] == list(parts)
    assert result["good"].p_value_adjusted == 2 * result["good"].p_value
    assert "3 of 5 series cannot be tested" in result.warnings[0]
    assert "drop_missing=True" in result["gap"].error
    groups = json.loads(json.dumps(result.to_dict(), allow_nan=False))["groups"]
    assert groups[0].keys() <= groups[1].keys()
    assert len(result.to_text().splitlines()) == 4 + 5
    assert result.plot(tmp_path / "good.png").get_suptitle().startswith("good")
    with pytest.raises(InputError, match="none of the 2 series"):
        changepoint_test(frame, by="site", where={"site": ["flat", "short"]})


def test_many_clean_groups_raise_no_alarm():
    values = noise(400, 100)
    values[7, 50:] += 3
    result = changepoint_test(values, across=True)
    assert sum(each.p_value <= 0.05 for each in result.groups) > 5
    assert [each.group for each in result.groups if each.reject] == ["row 8"]
    assert result.warnings == []
    # The groups' own warnings are those of clean series: at most 5%.
    assert 0 < sum(bool(each.warnings) for each in result.groups) <= 20


def test_too_few_simulations_for_the_groups_are_announced():
    result = changepoint_test(VALUES, across=True, finite_sample=True, simulations=30)
    assert not result.reject
    assert "Raise `simulations=...` above 60" in result.warnings[0]


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_tables(library):
    module = pytest.importorskip(library)
    columns = {"date": list(DATES.date), "x": VALUES[1]}
    data = module.LazyFrame(columns) if library == "polars" else module.table(columns)
    assert changepoint_test(data).to_dict()["label"] == "2002-06-01"


def test_a_code_in_an_array_is_announced_and_can_be_named():
    values = np.where(np.arange(60) < 4, -99.9, VALUES[1]).astype(np.float32)
    assert "`missing=-99.9` and `drop_missing=True`" in changepoint_test(values).warnings[0]
    result = changepoint_test(values, missing=-99.9, drop_missing=True)
    assert (result.n, result.label) == (56, 30)


def test_a_long_table_begins_with_the_groups_that_change():
    values = noise(50, 60) + 6 * np.outer(np.arange(50) == 33, np.arange(60) >= 30)
    grid = xr.DataArray(values, dims=("station", "time"), coords={"station": range(50)})
    result = changepoint_test(grid, by="station")
    assert [line.split()[0] for line in str(result).splitlines()[4:7]] == ["33", "0", "1"]
    assert result.groups[33].reject
