import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from bbdist.errors import InputError
from bbdist.exact.charts.gaussian import gaussian_cusum
from bbdist.exact.charts.poisson import poisson_cusum


def test_poisson_against_the_reference_values():
    law = poisson_cusum(1, 100)
    expected = [0.0112249148, 0.0084429984, 0.0013219481, 0.0009475307]
    assert law.sf([27, 28, 34, 35]) == pytest.approx(expected, abs=1e-10)
    assert law.isf([0.01, 0.001]).tolist() == law.ppf([0.99, 0.999]).tolist() == [28, 35]


@given(st.floats(0.05, 6), st.integers(1, 40), st.integers(0, 60), st.integers(0, 120))
def test_poisson_against_the_dense_chain_in_tenths(rate, horizon, reference, top):
    chain = np.zeros((top + 2, top + 2))
    chain[-1, -1], counts = 1, np.arange(80)
    for height in range(top + 1):
        after = np.clip(height + 10 * counts - reference, 0, top + 1)
        chain[height] = np.bincount(after, stats.poisson.pmf(counts, rate), top + 2)
    expected = np.linalg.matrix_power(chain, horizon)[0, -1]
    assert poisson_cusum(rate, horizon, reference / 10).sf(top / 10) == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_poisson_without_reference_against_the_sum_of_the_counts():
    law = poisson_cusum(0.3, 50, 0)
    assert law.sf([10, 80]) == pytest.approx(stats.poisson.sf([10, 80], 15), rel=1e-10, abs=0)


def test_the_ends_of_a_law():
    law = poisson_cusum(1e-6, 10)
    assert law.cdf([-1, np.inf]).tolist() == [0, 1]
    assert law.ppf([0, 0.99, 1]).tolist() == [0, 0, np.inf]


@pytest.mark.parametrize("threshold", [0, 2, 9])
def test_gaussian_at_two_observations_against_quad(threshold):
    def second_alarms(z):
        return stats.norm.pdf(z) * stats.norm.sf(threshold + 0.5 - max(z - 0.5, 0))

    pieces = (
        integrate.quad(second_alarms, *ends, epsabs=0)[0] for ends in [(-12, 0.5), (0.5, threshold + 0.5)]
    )
    expected = stats.norm.sf(threshold + 0.5) + sum(pieces)
    assert gaussian_cusum(2).sf(threshold) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("threshold", "shift", "published"), [(4, 0, 168), (5, 0, 465), (4, 1, 8.38), (5, 0.5, 38.0)]
)
def test_two_sided_gaussian_against_the_textbook_run_lengths(threshold, shift, published):
    quiet = [1, *(gaussian_cusum(horizon, sides=2, shift=shift).cdf(threshold) for horizon in range(1, 61))]
    run_length = sum(quiet[:-1]) + quiet[-1] / (1 - quiet[-1] / quiet[-2])  # The rest is geometric.
    assert float(f"{run_length:.3g}") == published


@pytest.mark.parametrize(
    "ask",
    [
        lambda: poisson_cusum(-1, 10),
        lambda: poisson_cusum(1, 2.5),
        lambda: poisson_cusum(1, 10).sf(1e300),
        lambda: poisson_cusum(1, 10).ppf(95),
        lambda: gaussian_cusum(10, sides=3),
        lambda: gaussian_cusum(10).sf(1e6),
    ],
)
def test_bad_or_huge_questions_are_refused(ask):
    with pytest.raises(InputError):
        ask()


@pytest.mark.parametrize(
    ("reference", "height", "sides"), [(20, 10, 1), (20, 5, 2), (15, 14, 1), (20, 16, 2)]
)
def test_a_gaussian_tail_far_out_against_its_single_jump(reference, height, sides):
    """Two steps would cost the reference twice."""
    expected = sides * 100 * stats.norm.sf(reference + height)
    assert gaussian_cusum(100, reference, sides=sides).sf(height) == pytest.approx(expected, rel=1e-6, abs=0)
