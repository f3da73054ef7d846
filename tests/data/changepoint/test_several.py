import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from bbdist import changepoint_test, exact
from bbdist.data.changepoint.partition import best_partitions
from bbdist.errors import InputError
from bbdist.models.scans.multiple_breaks import MultipleBreaks
from tests.support import bbdist_json

DATA = Path(__file__).parents[2] / "fixtures"
PEER = json.loads((DATA / "strucchange.json").read_text())["series"]


def steps(means, length, seed=0):
    mean = np.repeat(np.array(means, dtype=float), length, axis=0)
    return mean + np.random.default_rng(seed).normal(size=mean.shape)


def dates(result):
    return [change.index for change in result.changes]


@pytest.mark.parametrize("name", PEER)
def test_partitions_equal_those_of_strucchange(name):
    result = changepoint_test(PEER[name]["values"], changes=5)
    assert result.partitions == PEER[name]["partitions"]
    assert result.sums_of_squares == pytest.approx(PEER[name]["sums_of_squares"], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("Nile", None, [(25, 28, 31)]),
        ("Nile", 5, [(25, 28, 31)]),
        ("RealInt", 5, [(42, 47, 52), (78, 79, 80)]),
    ],
)
def test_intervals_equal_those_of_strucchange(name, changes, expected):
    result = changepoint_test(PEER[name]["values"], changes=changes)
    assert [(each.lower, each.index, each.upper) for each in result.changes] == expected


@pytest.mark.parametrize("seed", range(5))
def test_no_partition_is_better(seed):
    values = np.random.default_rng(seed).normal(size=(17, 1 + seed % 3))
    for count, found in enumerate(best_partitions(values, 3, 3)):
        every = ([0, *inner, 17] for inner in itertools.combinations(range(1, 17), count))
        assert found == min(
            (ends for ends in every if np.diff(ends).min() >= 3),
            key=lambda ends: sum(
                (b - a) * values[a:b].var(axis=0).sum() for a, b in itertools.pairwise(ends)
            ),
        )


@pytest.mark.parametrize("sigma", ["sample", "long-run", "1"])
def test_a_rise_and_a_fall(sigma, tmp_path):
    file, plot = DATA / "series" / "up-then-down.csv", tmp_path / "changes.png"
    changes = bbdist_json("test", file, "--changes", 5, "--sigma", sigma, "--plot", plot)["changes"]
    assert [each["index"] for each in changes] == [20, 40]
    assert all(0 < each["p_value"] < 1e-6 for each in changes)
    assert changes[0]["mean_after"] == changes[1]["mean_before"] == pytest.approx(4.234)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_level_holds_for_short_series():
    noise = np.random.default_rng(1).normal(size=(1000, 50))
    groups = changepoint_test(noise, across=True, changes=5).groups
    assert 0.015 < np.mean([each.p_value <= 0.05 for each in groups]) < 0.06


def test_the_p_value_is_that_of_ud_max():
    result = changepoint_test(steps([0], 60), changes=3, sigma=1, alpha=0.3)
    draws = MultipleBreaks(breaks=3, bias=0.03).sample(np.random.SeedSequence(5), 200_000)["ud_max"]
    assert np.mean(draws > result.critical_value) == pytest.approx(0.3, abs=0.005)
    assert exact.sequential_breaks(0).sf(result.critical_value) < 0.29


@pytest.mark.parametrize("sigma", ["sample", "long-run"])
def test_clean_steps(sigma):
    result = changepoint_test(np.repeat([0.1, 0.7, 0.3], 25), changes=5, sigma=sigma)
    assert dates(result) == [25, 50]
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e13), (1e-200, 0), (1e200, 0)])
def test_units_do_not_matter(scale, offset):
    values = steps([0, 5, 0], 30)
    result, plain = changepoint_test(values * scale + offset, changes=4), changepoint_test(values, changes=4)
    assert dates(result) == [30, 60]
    assert result.statistic == pytest.approx(plain.statistic, rel=1e-3)


def test_a_huge_change_hides_no_small_one():
    assert dates(changepoint_test(steps([0, 1e9, 1e9 + 6], 30), changes=4)) == [30, 60]
    assert dates(changepoint_test(steps([[0, 0], [1e3, 0], [1e3 + 6, 0]], 30), changes=4)) == [30, 60]


def test_groups_with_a_season():
    wave = 5 * np.sin(np.arange(108) * np.pi / 6)
    rows = np.array([steps([0, 6, 0], 36) + wave, steps([0], 108, seed=1) + wave])
    result = changepoint_test(rows, across=True, season=12, changes=3)
    assert [dates(each) for each in result.groups] == [[36, 72], []]
    assert "36, 72" in str(result)


@pytest.mark.parametrize(
    ("n", "period", "changes"), [(120, 12, 5), (36, 12, 5), (104, 52, 5), (36, 12, None)]
)
def test_a_large_step_does_not_leak_into_the_season(n, period, changes):
    time, date = np.arange(n), n // 3 + 5
    values = steps([0], n) + 30 * (time >= date) + 4 * np.sin(2 * np.pi * time / period)
    design = np.column_stack([time >= date, np.eye(period)[time % period]])
    (jump, *_), (squares,), *_ = np.linalg.lstsq(design, values)
    result = changepoint_test(values, season=period, changes=changes)
    assert dates(result) == [date]
    assert result.mean_after - result.mean_before == pytest.approx(jump)
    if changes:
        assert result.values[date:].mean() == pytest.approx(result.mean_after)
        assert result.sums_of_squares[1] == pytest.approx(squares)
        assert result.sigma**2 == pytest.approx(squares / (n - period - 1))
    assert any("few seasons" in text for text in result.warnings) == (n < 3 * period)


def test_each_column_has_its_season_refitted():
    values = steps([[0, 0], [100, 0], [100, 6]], 20) + np.resize([3, 0, -3, 1, 5, 0, 2], 60)[:, None]
    result = changepoint_test(values, season=7, changes=4)
    assert dates(result) == [20, 40]
    assert result.sigma == pytest.approx((1, 1), abs=0.3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (steps([0, 20], 100) + 0.05 * np.arange(200), "steady trend"),
        (np.append(np.zeros(140), steps([9], 60)), "noise is larger"),
    ],
)
def test_what_makes_false_changes_draws_a_warning(values, message):
    assert any(message in text for text in changepoint_test(values, changes=5).warnings)
    assert changepoint_test(steps([0, 4, 8, 12], 50), changes=5).warnings == []


def test_a_column_without_noise_has_no_long_run_sigma():
    values = np.column_stack([np.repeat([0, 1], 45), steps([0], 90)])
    with pytest.raises(InputError, match="no noise"):
        changepoint_test(values, changes=3, sigma="long-run")


def test_changes_that_hide_each_other_draw_a_warning():
    result = changepoint_test(steps([0, 6, 0, 6, 0], 30), changes=2, sigma="long-run")
    assert any("Raise `changes=...`" in text for text in result.warnings)


def test_the_picture_names_every_date():
    figure = changepoint_test(steps([0, 6] * 5, 200), changes=9, eta=0.09, simulations=1000).plot()
    assert len(figure.axes) == 1
    assert "1600 and 1800" in " ".join(figure.get_suptitle().split())


def test_limits_of_the_search_draw_warnings():
    assert "more changes" in changepoint_test(steps([0, 6, 12], 30), changes=1).warnings[0]
    early = changepoint_test(steps([8] + [0] * 9, 10), changes=3)
    assert any("Lower `eta=...`" in text for text in early.warnings)
    assert early.changes[0].lower <= 10


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [
        (100, {"changes": 6}, "do not fit"),
        (100, {"changes": 0}, "changes"),
        (100, {"changes": 2, "eta": 0}, "least share"),
        (100, {"changes": 2, "finite_sample": True}, "for one change"),
        (10, {"changes": 2}, "too short"),
        (50_001, {"changes": 2}, "50,000"),
    ],
)
def test_refusals(n, options, message):
    with pytest.raises(InputError, match=message):
        changepoint_test(steps([0], n), **options)


def test_a_weak_trend_beside_a_step_seldom_passes_for_a_change_without_a_warning():
    def search(means):
        series = np.random.default_rng(0).normal(size=(100, 300)) + means
        return changepoint_test(series, across=True, changes=5, simulations=1000).groups

    time = np.arange(300)
    sloping = search(3 * (time >= 150) + 2 * time / 300)
    assert sum(len(each.changes) > 1 for each in sloping) > 50
    unwarned = sum(len(each.changes) > 1 and not each.warnings for each in sloping)
    assert unwarned <= 11  # 5%, and 3 standard errors.
    stairs = search(3 * (time >= 100) + 2 * (time >= 200))
    assert sum(len(each.changes) == 2 and not each.warnings for each in stairs) >= 89
