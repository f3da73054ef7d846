import json
import math

import numpy as np
import pytest
from scipy import signal, stats

from bbdist.data.changepoint import changepoint_test
from bbdist.data.changepoint.decision import cusum_decision
from bbdist.data.changepoint.settings import Settings
from bbdist.models.bridges.finite_sample import FiniteSampleCusum
from tests.data.changepoint.test_statistic import FLOW, noise


def decision(statistic, n=100, gamma=0.25, alpha=0.05, freedom=None, simulations=0):
    settings = Settings(gamma, 0, None, alpha, "sample", None, simulations > 0, simulations, seed=1)
    return cusum_decision(statistic, n, 1, settings, freedom)


def neighbours(x):
    return [x * 0.99, math.nextafter(x, 0), x, math.nextafter(x, math.inf), x * 1.01]


@pytest.mark.parametrize(
    ("options", "critical_value"),
    [({"gamma": 0.25}, 2.0007796), ({"gamma": 0.45}, 2.9221987), ({"gamma": 0.5}, 3.6374)],
)
def test_critical_values_against_franke_et_al(options, critical_value):
    assert changepoint_test(FLOW, **options).critical_value == pytest.approx(critical_value, abs=5e-5)


def test_multivariate_critical_value_against_estrella():
    result = changepoint_test(noise(60, 3), gamma=0.5, eta=0.15)
    assert result.critical_value**2 == pytest.approx(14.31, abs=0.005)


@pytest.mark.parametrize("gamma", [0, 0.25, 0.5])
@pytest.mark.parametrize("alpha", [0.05, 0.3, 1e-6])
def test_limit_law_agrees_with_itself_at_the_critical_value(gamma, alpha):
    case = {"gamma": gamma, "alpha": alpha}
    critical_value = decision(1, **case).critical_value
    assert decision(critical_value, **case).p_value == pytest.approx(alpha, rel=1e-6)
    for statistic in neighbours(critical_value):
        assert (decision(statistic, **case).p_value <= alpha) == (statistic > critical_value)


@pytest.mark.parametrize(
    ("alpha", "simulations"), [(0.05, 19), (0.05, 1000), (0.29, 99), (0.07, 99), (0.999, 50)]
)
def test_simulated_law_agrees_with_itself_at_the_critical_value(alpha, simulations):
    case = {"n": 12, "alpha": alpha, "simulations": simulations}
    critical_value = decision(1, **case).critical_value
    for statistic in neighbours(critical_value):
        assert (decision(statistic, **case).p_value <= alpha) == (statistic > critical_value)


def test_finite_sample_p_value_against_students_t():
    # Trimming leaves the middle split alone, where the statistic is that of the two-sample t-test.
    x = noise(10) + np.repeat([0, 1], 5)
    result = changepoint_test(x, gamma=0.5, eta=0.45, sigma="residual", finite_sample=True)
    expected = stats.ttest_ind(x[:5], x[5:])
    assert result.statistic == pytest.approx(abs(expected.statistic))
    assert result.p_value == pytest.approx(expected.pvalue, abs=4 * result.p_value_error)
    assert result.p_value_error == pytest.approx(
        math.sqrt(expected.pvalue * (1 - expected.pvalue) / 1e5), 0.05
    )


@pytest.mark.parametrize("statistic", [50, 5000, 1e200])
@pytest.mark.parametrize(
    "options", [{}, {"gamma": 0.5}, {"gamma": 0.5, "eta": 0.1}, {"finite_sample": True, "simulations": 999}]
)
def test_overwhelming_change_gives_a_verdict(statistic, options):
    result = changepoint_test(FLOW, sigma=750 / statistic, **options)
    assert result.reject
    assert 0 < result.p_value <= (1e-3 if result.law == "finite_sample" else 1e-40)
    assert result.p_value_is_bound == ("p <=" in str(result)) == (result.p_value in (1e-3, 2.0**-1022))
    json.dumps(result.to_dict(), allow_nan=False)


def test_small_p_value_against_kolmogorovs_first_term():
    result = changepoint_test(FLOW, gamma=0, sigma=40)
    assert result.p_value == pytest.approx(2 * math.exp(-2 * result.statistic**2), rel=1e-4, abs=0)


def test_path_crosses_the_threshold_exactly_when_the_test_rejects():
    results = [changepoint_test(noise(50, seed=seed), eta=0.1, alpha=0.4) for seed in range(20)]
    assert {result.reject for result in results} == {True, False}
    for result in results:
        assert np.any(result.cusum > result.threshold) == result.reject
        assert result.verdict.startswith("The mean changes" if result.reject else "No significant change")


def test_long_run_sigma_keeps_the_level_for_dependent_data():
    series = signal.lfilter([1], [1, -0.5], noise(600, 400))
    size = np.mean([changepoint_test(x, sigma="long-run").reject for x in series])
    assert size == pytest.approx(0.05, abs=3.5 * math.sqrt(0.05 * 0.95 / 600))
    assert np.mean([changepoint_test(x).reject for x in series[:100]]) > 0.3


@pytest.mark.parametrize("dimension", [1, 4, 6, 10])
def test_darling_erdos_warns_where_it_rejects_too_often(dimension, caplog):
    critical_value = changepoint_test(noise(100, dimension), gamma=0.5).critical_value
    null = FiniteSampleCusum(n=100, gamma=0.5, dimension=dimension).sample(np.random.SeedSequence(1), 2000)
    assert ("reject too often" in caplog.text) == (np.mean(null["max"] > critical_value) > 0.05)


def test_a_test_that_cannot_reject_says_so(caplog):
    assert not changepoint_test([0, 0, 0, 9, 9, 9]).reject
    assert "can never reject" in caplog.text


def test_a_known_covariance_may_be_an_array():
    values, covariance = noise(40, 2), np.array([[1, 0.5], [0.5, 2]])
    white = values @ np.linalg.inv(np.linalg.cholesky(covariance)).T
    assert changepoint_test(values, sigma=covariance).p_value == pytest.approx(
        changepoint_test(white, sigma=1).p_value
    )
