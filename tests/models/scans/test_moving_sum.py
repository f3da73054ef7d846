import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SeedSequence
from pydantic import ValidationError
from scipy import stats

from bbdist.models.scans.moving_sum import MovingSum
from testbed.scan_truths import coupled_moving_sums, exact_shifts, quantile_shifts

BANDWIDTHS = st.floats(0.02, 0.999999) | st.integers(2, 50).map(lambda parts: 1 / parts)
HORIZONS = st.none() | st.floats(1.000001, 5) | st.integers(2, 5)


def samples_of(seed, count, **given):
    return MovingSum(**given).sample(SeedSequence(seed), count)["max"]


@given(BANDWIDTHS, HORIZONS, st.booleans())
def test_the_steps_give_b_its_covariance_on_a_periodic_grid(bandwidth, horizon, bridge):
    model = MovingSum(bandwidth=bandwidth, horizon=horizon, bridge=bridge, bias=1e-2)
    times = model.grid().times()
    steps = model.steps()[: len(times)]
    period = steps["slot"].max() + 1
    assert (times[period], times[-1]) == pytest.approx((1 if horizon else bandwidth, horizon or 1), abs=1e-10)
    assert np.allclose(times[period:] - times[:-period], bandwidth, rtol=0, atol=1e-12)

    loadings = np.diag(steps["noise"].astype(float))  # Of B at each time, on the normals.
    for index in range(1, len(steps)):
        loadings[index] += loadings[index - 1] * (1 + float(steps["drift"][index]))
    right = np.minimum.outer(times, times)
    if bridge:
        with_w_1 = np.outer(times, np.minimum(times, 1))
        right += np.outer(times, times) - with_w_1 - with_w_1.T
    assert np.allclose(loadings @ loadings.T, right, rtol=1e-6, atol=1e-6)
    assert np.isfinite(model.sample(SeedSequence(1), 64)["max"]).all()


@pytest.mark.parametrize(("bandwidth", "bridge"), [(0.5, True), (0.63, False), (0.999, True)])
def test_a_long_window_has_the_exact_law(bandwidth, bridge):
    model = MovingSum(bandwidth=bandwidth, bridge=bridge)
    shifts, errors = exact_shifts(model, "max", 1, 8)
    assert (np.abs(shifts) < model.bias + 3.5 * errors).all()


@pytest.mark.parametrize(
    ("given", "count", "right", "error"),
    [
        ({"bandwidth": 0.15}, 6 * 10**6, 1.2244, math.hypot(2e-4, 2e-4)),
        ({"bandwidth": 0.25, "horizon": 10}, 10**6, 1.356, math.hypot(1e-3, 6e-4)),
    ],
)
def test_the_quantiles_of_a_separate_program(given, count, right, error):
    """R's strucchange has 1.2059 and 1.3418, from grids."""
    assert np.quantile(samples_of(2, count, **given), 0.95) == pytest.approx(right, abs=1e-4 + 3 * error)


def test_steps_that_share_a_bridge_depend_on_each_other():
    """Independent maxima would put the median of these four steps a window 3e-3 too high."""
    coarse, fine = (np.median(samples_of(3, 10**7, bandwidth=0.4, bias=bias)) for bias in (1e-2, 1e-4))
    assert coarse == pytest.approx(fine, abs=3.5 * 1.5e-4)


@pytest.mark.parametrize("given", [{"bandwidth": 0.37}, {"bandwidth": 0.9, "horizon": 4.3, "bias": 1e-3}])
def test_finer_grids_on_the_same_paths_stay_within_the_bias(given):
    model = MovingSum(**given)
    scheme, finer = coupled_moving_sums(model, 8, 4, 200_000)
    shifts, errors = quantile_shifts(scheme, finer)
    assert (np.abs(shifts) < model.bias + 3 * errors).all()
    assert stats.ks_2samp(scheme, samples_of(4, 10**6, **given), method="asymp").pvalue > 1e-3


def test_a_larger_count_begins_with_the_same_samples():
    assert (samples_of(5, 70, bandwidth=0.15) == samples_of(5, 200, bandwidth=0.15)[:70]).all()


def test_the_exact_law_is_not_offered_for_short_windows_or_monitoring():
    assert MovingSum(bandwidth=0.49).exact_law("max") is None
    assert MovingSum(bandwidth=0.5, horizon=2).exact_law("max") is None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"bandwidth": 1}, "no room to move; lower it, or give a horizon"),
        ({"bandwidth": 0.5, "horizon": 1 + 1e-12}, "no room to move; raise it"),
        ({"bandwidth": 1e-7}, "raise bandwidth or bias"),
        ({"bandwidth": 0.1, "horizon": 1e6}, "or lower horizon"),
    ],
)
def test_what_cannot_be_kept_is_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        MovingSum(**given)
