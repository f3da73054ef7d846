"""The season, the long-run σ and the warnings. benchmarks/changepoint_size_power.py has the long studies."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bbdist import InputError, changepoint_test
from bbdist.data.changepoint.cusum import weighted_cusum
from tests.data.changepoint.reference import plain_cusum
from tests.data.changepoint.test_statistic import noise
from tests.data.changepoint.test_verdict import decision


def arma(count, n, ar=(), ma=()):
    return signal.lfilter([1, *ma], [1, *(-each for each in ar)], noise(count, n + 200))[:, 200:]


def share_warned(series, words="", **options):
    results = changepoint_test(series, across=True, **options).groups
    return np.mean([any(words in text for text in each.warnings) for each in results])


@pytest.mark.parametrize(("n", "shift", "after"), [(30, 1.5, 15), (100, 4, 6)])
def test_one_change_in_independent_noise_is_quiet(n, shift, after):
    assert share_warned(noise(400, n) + shift * (np.arange(n) >= after)) <= 0.05


TIME = np.arange(200)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (arma(60, 200, [0.5]), "sigma='long-run'"),
        (arma(60, 200, [-0.5]), "too large"),
        (noise(60, 200) + 2 * np.sin(2 * np.pi * TIME / 12), "`season=12`."),
        (noise(60, 200) + 4 * (TIME % 10 == 3), "`season=10`."),
        (noise(60, 200) + TIME / 40, "steady trend"),
        (noise(60, 200) + 3 * (abs(TIME - 100) < 10), "changes="),
        (noise(60, 200) + 5 * (TIME // 40), "changes="),
    ],
)
def test_each_departure_draws_its_own_warning(series, words):
    results = changepoint_test(series, across=True).groups
    assert np.mean([any(words in text for text in each.warnings) for each in results]) >= 0.95
    assert np.mean([len(each.warnings) for each in results]) < 1.15


def test_a_long_series_is_checked_to_its_end():
    values = noise(200_000) + 0.1 * (abs(np.arange(200_000) - 150_000) < 20_000)
    (warning,) = changepoint_test(values).warnings
    assert "further changes" in warning


def test_a_known_sigma_that_covers_the_dependence_is_quiet():
    values = arma(1, 2000, [0.5])[0]
    assert changepoint_test(values, sigma=2).warnings == []
    assert "dependent" in changepoint_test(values, sigma=1.15).warnings[0]


@given(period=st.integers(2, 13), n=st.integers(30, 80), seed=st.integers(0, 99))
def test_season_against_a_regression_on_its_indicators(period, n, seed):
    values = noise(n, seed=seed) + 9 * noise(period)[np.arange(n) % period]
    design = np.eye(period)[np.arange(n) % period]
    residuals = values - design @ np.linalg.lstsq(design, values)[0]
    expected = plain_cusum(residuals, 0.25, sigma=residuals @ residuals / (n - period))
    result = changepoint_test(values, season=period)
    assert (result.statistic, result.index) == pytest.approx(expected)
    assert result.values.mean() == pytest.approx(values.mean())


@pytest.mark.parametrize("changes", [None, 2])
def test_the_means_around_a_change_in_a_season_against_a_regression(changes):
    time = np.arange(120)
    values = 10 + 5 * (time >= 43) + 3 * np.sin(np.pi * time / 6) + 0.1 * noise(120)
    design = np.column_stack([time < 43, time >= 43, np.eye(12)[time % 12, 1:] - 1 / 12])
    result = changepoint_test(values, season=12, changes=changes, simulations=1000)
    assert (result.mean_before, result.mean_after) == pytest.approx(np.linalg.lstsq(design, values)[0][:2])
    assert result.values.mean() == pytest.approx(values.mean())


HOURS = pd.date_range("2020", periods=1500, freq="h")


@pytest.mark.parametrize(
    ("dates", "period", "place"),
    [
        (pd.date_range("2000", periods=96, freq="ME"), 12, "month"),
        (pd.date_range("2000", periods=96, freq="MS", tz="Europe/Berlin"), 12, "month"),
        (pd.date_range("2000", periods=60, freq="QS"), 4, "quarter"),
        (pd.bdate_range("2020", periods=200), 5, "day_of_week"),
        (pd.date_range("2020", periods=200), 7, "day_of_week"),
        (HOURS[HOURS.hour.isin([6, 12, 18])], 3, "hour"),
    ],
)
def test_absent_rows_do_not_shift_the_season(dates, period, place):
    series = pd.Series(noise(len(dates)), dates).drop(dates[[5, 17, 18, 40]])
    series += 20 * np.sin(getattr(series.index, place))
    expected = series - series.groupby(getattr(series.index, place)).transform("mean") + series.mean()
    assert changepoint_test(series, season=period).values[:, 0] == pytest.approx(expected.to_numpy())


def test_leap_years_do_not_shift_the_season():
    dates = pd.date_range("1961", "2020-12-31")
    values = 50 * np.sin(2 * np.pi * dates.day_of_year / 365.25) + noise(len(dates))
    assert changepoint_test(pd.Series(values, dates), season=365).sigma == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("values", "season", "message"),
    [
        (noise(20), 12, "two whole seasons"),
        (noise(20), 1, "at least 2"),
        ([1, 5, 2] * 9, 3, "same in each season"),
    ],
)
def test_a_season_that_cannot_be_removed(values, season, message):
    with pytest.raises(InputError, match=message):
        changepoint_test(values, season=season)


@pytest.mark.parametrize(("n", "rho"), [(30, 0), (30, 0.5), (30, -0.9), (300, 0.95)])
def test_long_run_sigma_holds_its_level_down_to_a_span_of_15(n, rho):
    rejections = 0
    for values in arma(1200, n, [rho]):
        cusum = weighted_cusum(values[:, None], ("x",), gamma=0.25, eta=0, sigma="long-run", lags=None)
        rejections += decision(cusum.statistic, n, freedom=cusum.long_run.freedom).p_value <= 0.05
    assert rejections / 1200 < 0.075  # 3.5 standard errors above 5.2%; the limit law alone gives 10 to 15%.


def test_long_run_sigma_warns_of_a_random_walk_and_keeps_its_power():
    assert share_warned(noise(100, 200).cumsum(axis=1), "short for its dependence", sigma="long-run") > 0.8
    results = changepoint_test(
        arma(100, 200, [0.5]) + 1.5 * (TIME >= 100), across=True, sigma="long-run"
    ).groups
    assert np.mean([each.p_value <= 0.05 for each in results]) > 0.9
    assert np.mean([bool(each.warnings) for each in results]) < 0.1


def test_a_slow_component_makes_few_false_alarms_without_a_warning():
    results = changepoint_test(arma(800, 200, [0.8], [-0.5]), across=True, sigma="long-run").groups
    false_alarms = [each for each in results if each.p_value <= 0.05]
    silent = [each for each in false_alarms if not any("slow component" in text for text in each.warnings)]
    assert len(false_alarms) / 800 > 0.1
    assert len(silent) / 800 < 0.073  # 3 standard errors above the level.


@pytest.mark.parametrize(("ar", "shift"), [([], 0.5), ([0.5], 1)])
def test_a_true_change_in_plain_noise_is_seldom_laid_to_a_slow_component(ar, shift):
    series = arma(400, 200, ar) + shift * (TIME >= 100)
    assert share_warned(series, "slow component", sigma="long-run") <= 0.05


@pytest.mark.parametrize(("ar", "ma"), [([0.99], []), ([0.5, 0.3], []), ([1.2, -0.5], []), ([], [-0.5])])
def test_long_run_sigma_against_the_closed_form(ar, ma):
    result = changepoint_test(arma(1, 100_000, ar, ma)[0], sigma="long-run")
    error = 1 / math.sqrt(2 * result.degrees_of_freedom)
    assert math.log(result.sigma) == pytest.approx(
        math.log((1 + sum(ma)) / (1 - sum(ar))), abs=4 * error + 0.02
    )


def test_long_run_sigma_sees_dependence_between_columns():
    # Each column alone is nearly independent, but their difference is not.
    common, slow = 10 * noise(20_000, seed=1), arma(1, 20_000, [0.9])[0]
    values = np.column_stack([common + slow, common - slow])
    mixed = changepoint_test(values, sigma="long-run")
    assert mixed.sigma == pytest.approx([math.hypot(10, 10)] * 2, rel=0.07)
    unmixed = changepoint_test(np.column_stack([common, slow]), sigma="long-run")
    assert mixed.statistic == pytest.approx(unmixed.statistic)


@given(
    freedom=st.floats(0.5, 1e6), gamma=st.sampled_from([0, 0.25]), alpha=st.sampled_from([0.3, 0.05, 1e-4])
)
def test_long_run_p_value_is_alpha_at_the_critical_value(freedom, gamma, alpha):
    case = {"gamma": gamma, "alpha": alpha, "freedom": freedom}
    critical_value = decision(1, **case).critical_value
    assert decision(critical_value * (1 + 1e-9), **case).p_value == pytest.approx(alpha, rel=1e-5)
