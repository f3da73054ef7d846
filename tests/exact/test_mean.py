import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from bbdist import exact
from bbdist.exact.solver.mean import whole_curve


def test_the_means_that_have_a_closed_form():
    assert exact.weighted_bridge(0).mean() == pytest.approx(math.sqrt(math.pi / 2) * math.log(2), abs=1e-8)
    assert exact.weighted_motion(0).mean() == pytest.approx(math.sqrt(math.pi / 2), abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_mean_is_that_of_the_quantiles(seed):
    random = np.random.default_rng(seed)
    law = exact.weighted_bridge(random.uniform(0, 0.5), seed % 3 * random.uniform(0, 0.24), 1 + seed // 2)
    assert type(law.quick_mean()) is float  # A comparison with a numpy number gives what JSON cannot hold.
    assert law.quick_mean() == pytest.approx(law.mean(), abs=2e-7)
    levels = [1e-6, 0.3, 0.95, 0.9999]
    assert law.quick_ppf(levels) == pytest.approx(law.ppf(levels), abs=1e-8)


def test_so_it_is_where_the_boundary_is_long_and_nearly_flat():
    law = exact.weighted_bridge(0.48073, 1.75e-11)
    assert law.quick_mean() == pytest.approx(law.mean(), abs=2e-7)


def test_a_curve_with_a_corner_is_refused():
    def cornered(log_x):
        return -6 * log_x - abs(log_x)

    assert whole_curve(cornered, cornered, origin=0, width=0.6) is None


def test_threads_that_solve_at_once_leave_blas_as_it_was():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(3) as threads:
            list(threads.map(lambda gamma: exact.weighted_bridge(gamma).ppf(0.95), (0.101, 0.202, 0.303)))
        assert threadpool_info() == before
