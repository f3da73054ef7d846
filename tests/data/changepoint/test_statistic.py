import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.diagnostic import breaks_cusumolsresid
from statsmodels.stats.sandwich_covariance import S_hac_simple

from bbdist import InputError
from bbdist.data.changepoint import changepoint_test
from bbdist.data.changepoint.cusum import weighted_cusum
from bbdist.models.bridges.finite_sample import splits
from tests.data.changepoint.reference import plain_cusum
from tests.support import REPOSITORY

NILE = REPOSITORY / "examples" / "nile.csv"
FLOW = np.loadtxt(NILE, delimiter=",", skiprows=1)[:, 1]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


@pytest.mark.parametrize(
    ("gamma", "statistic"), [(0, 2.9517661), (0.25, 4.405136), (0.45, 6.068218), (0.5, 6.574106)]
)
def test_nile_against_reference_values(gamma, statistic):
    result = changepoint_test(NILE, gamma=gamma)
    assert result.statistic == pytest.approx(statistic, abs=1e-6)
    assert (result.index, result.label, result.reject) == (28, 1898, True)
    assert (result.mean_before, result.mean_after) == pytest.approx((FLOW[:28].mean(), FLOW[28:].mean()))


def test_nile_against_strucchange():
    assert changepoint_test(FLOW, gamma=0).p_value == pytest.approx(5.409e-8, rel=2e-4, abs=0)
    sup_f = changepoint_test(FLOW, gamma=0.5, eta=0.15, sigma="residual").statistic ** 2
    assert sup_f == pytest.approx(75.93, abs=0.005)


@pytest.mark.parametrize("shift", [0, 0.3, 1.5])
def test_unweighted_test_against_statsmodels(shift):
    x = noise(150) + shift * (np.arange(150) >= 60)
    statistic, p_value, _ = breaks_cusumolsresid(x - x.mean(), ddof=1)
    result = changepoint_test(x, gamma=0)
    assert (result.statistic, result.p_value) == pytest.approx((statistic, p_value), rel=1e-7, abs=0)


@given(
    n=st.integers(8, 60),
    dimension=st.integers(1, 3),
    gamma=st.floats(0, 0.5),
    eta=st.sampled_from([0, 0.1, 0.25, 0.4]),
    sigma=st.sampled_from(["sample", "residual", "known"]),
    seed=st.integers(0, 1000),
)
def test_statistic_against_the_plain_formula(n, dimension, gamma, eta, sigma, seed):
    mixing = np.triu(np.ones((dimension, dimension))) * 3
    x = noise(n, dimension, seed=seed) @ mixing + 5
    sigma = mixing.T @ mixing if sigma == "known" else sigma
    given_sigma = 3 if dimension == 1 and not isinstance(sigma, str) else sigma
    found = weighted_cusum(x, ("x",) * dimension, gamma=gamma, eta=eta, sigma=given_sigma, lags=None)
    assert (found.statistic, found.index) == pytest.approx(plain_cusum(x, gamma, eta, sigma), rel=1e-10)


def test_trimming_against_integer_arithmetic():
    for denominator in (3, 7, 100):
        for numerator in range((denominator + 1) // 2):
            for n in (*range(2, 40), 100, 300, 700):
                inside = [
                    k for k in range(n) if numerator * n < k * denominator < (denominator - numerator) * n
                ]
                assert list(splits(n, numerator / denominator)) == inside


@pytest.mark.parametrize("sigma", ["sample", "residual", "long-run"])
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x + 2.0**52,
        lambda x: x * 1e-300,
        lambda x: x * 1e305,
        lambda x: x.astype(np.int64) + 2**62,
        lambda x: ((x - 900) * 60).astype(np.int16),
        lambda x: x.astype(np.float32),
    ],
)
def test_offset_and_scale_cost_no_digits(change, sigma):
    expected = changepoint_test(FLOW, sigma=sigma).statistic
    assert changepoint_test(change(FLOW), sigma=sigma).statistic == pytest.approx(expected, rel=1e-13)


def test_columns_of_very_different_scales():
    x = noise(80, 2)
    assert changepoint_test(x * [1e-200, 1e200]).statistic == pytest.approx(plain_cusum(x, 0.25)[0])


@pytest.mark.parametrize("lags", [0, 4, 98])
def test_newey_west_against_statsmodels(lags):
    x = np.column_stack([FLOW, noise(100)])
    k = changepoint_test(x).index
    residuals = np.vstack([x[:k] - x[:k].mean(axis=0), x[k:] - x[k:].mean(axis=0)])
    expected = plain_cusum(x, 0.25, sigma=S_hac_simple(residuals, nlags=lags) / 100)[0]
    assert changepoint_test(x, sigma="long-run", lags=lags).statistic == pytest.approx(expected)


def test_long_run_sigma_against_the_closed_form_for_ma1():
    shocks = noise(200_001)
    result = changepoint_test(shocks[1:] + 0.5 * shocks[:-1], sigma="long-run")
    assert result.sigma == pytest.approx(1.5, rel=0.04)  # The sample standard deviation is 1.12.


@pytest.mark.parametrize("offset", [0, 1e10])
def test_singular_covariance_names_the_columns(offset):
    a, b, c = noise(3, 50) + offset
    with pytest.raises(InputError, match="singular: one of 'a', 'b', 'sum' is"):
        changepoint_test({"a": a, "b": b, "c": c, "sum": a + b})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([0.1] * 20, {}, "is constant"),
        ([1, 2], {}, "too short"),
        ([], {}, "too short"),
        (noise(3, 80), {}, "too short.*down the rows"),
        (noise(80, 51), {}, "up to 50 columns"),
        ([0.1] * 7 + [0.7] * 9, {"sigma": "residual"}, "steps after observation 7"),
        ([1, 5, 2, 4, 3], {"eta": 0.45}, "leaves no place"),
        (FLOW, {"gamma": 0.6}, "gamma"),
        (FLOW, {"eta": 0.5}, "eta"),
        (FLOW, {"alpha": 5}, "alpha"),
        (FLOW, {"alpha": float("nan")}, "alpha"),
        (FLOW, {"sigma": 0}, "positive"),
        (FLOW, {"sigma": 1e-320}, "orders of magnitude"),
        (FLOW, {"sigma": "residuals"}, "did you mean 'residual'"),
        (noise(30, 2), {"sigma": [[1, 2], [2, 1]]}, "not positive definite"),
        (FLOW, {"lags": 3}, "sigma=.long-run."),
        (FLOW, {"sigma": "long-run", "finite_sample": True}, "leave one out"),
        (FLOW, {"alpha": 1e-6, "finite_sample": True}, "raise `simulations=...`"),
        (noise(10**5), {"simulations": 10**7, "finite_sample": True}, "lower `simulations=...`"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(InputError, match=message):
        changepoint_test(data, **options)
