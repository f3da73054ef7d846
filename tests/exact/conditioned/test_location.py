import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bbdist.exact.conditioned.designs import equiprobable_points
from bbdist.exact.conditioned.law import conditioned_bridge
from tests.exact.conditioned.reference import CORNERS, equation_6, equation_7, equation_9


@pytest.mark.parametrize("values", [(0.2, 1.5), (0.4, -0.3), (1, 1)])
def test_one_bridge_against_equations_6_7_and_9(values):
    law, s = conditioned_bridge([2, 5], values), 2 + 3 * np.array([1e-12, 1e-3, 0.3, 0.8, 1 - 1e-9])
    y = np.array([[-0.31], [-2]])
    assert_allclose(law.location.pdf(s), equation_7(s, 2, 5, *values), rtol=1e-11, atol=1e-300)
    assert_allclose(law.joint_pdf(y, s), equation_6(y, s, 2, 5, *values), rtol=1e-11)
    assert_allclose(law.conditional_pdf(y, s), equation_9(y, s, 2, 5, *values), rtol=1e-11)


def test_a_free_motion_against_the_arcsine_law():
    location, s = conditioned_bridge([0], [7], horizon=1).location, np.array([0, 1e-6, 0.2, 0.9, 1])
    assert_allclose(location.pdf(s), stats.arcsine.pdf(s), rtol=1e-11)
    assert_allclose(location.cdf(s), stats.arcsine.cdf(s), rtol=1e-11)
    assert_allclose(location.ppf(s), stats.arcsine.ppf(s), rtol=1e-11)
    assert location.mean() == pytest.approx(0.5, abs=1e-14)


def test_the_density_at_the_points_and_outside():
    assert_allclose(conditioned_bridge([0, 2], [0, 0]).location.pdf([-1, 0, 2, 3]), [0, 0.5, 0.5, 0])
    assert_allclose(conditioned_bridge([0, 1, 2], [0, 1, 1]).location.pdf([0, 1, 2]), [math.inf, 0, 0])


def test_several_bridges_have_consistent_densities():
    law = conditioned_bridge([0, 0.4, 1], [0.2, 0, 0.3], horizon=1.5)
    location = law.location
    for time in (0.1, 0.7, 1.2):
        assert integrate.quad(law.joint_pdf, -6, 0, args=(time,))[0] == pytest.approx(location.pdf(time))
        rise = np.diff(location.cdf([time - 1e-6, time + 1e-6])).item()
        assert rise / 2e-6 == pytest.approx(location.pdf(time), rel=1e-7)
    area = integrate.quad(location.cdf, 0, 1.5, points=[0.4, 1], epsabs=1e-7)[0]
    assert location.mean() == pytest.approx(1.5 - area, abs=1e-7)


@pytest.mark.parametrize("points", CORNERS.values(), ids=CORNERS)
def test_quantiles_invert_the_cdf(points):
    location, q = conditioned_bridge(**points).location, [0, 0.001, 0.3, 0.99, 1]
    times = location.ppf(q)
    slack = np.spacing(np.abs(times))
    assert np.all((location.cdf(times - slack) - 1e-12 <= q) & (q <= location.cdf(times + slack) + 1e-12))


@pytest.mark.parametrize(("start", "end", "variance"), [(0, 1, 1), (2, -1, 4), (5, 5, 1), (0, 1e6, 1)])
def test_equiprobable_points_cut_equal_shares(start, end, variance):
    times = equiprobable_points(9, start=start, end=end, variance=variance)
    location = conditioned_bridge([0, 1], [start, end], variance=variance).location
    assert_allclose(location.cdf(times), np.arange(1, 10) / 10, atol=1e-12)
