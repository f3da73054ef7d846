import numpy as np
import pytest

from bbdist.analysis.tables.surface import Regression


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_the_limits_error_follows_the_scale_of_the_statistic(scale):
    n = np.array([5.0, 10, 20, 50])
    design = np.column_stack([np.ones(4), 1 / n]) / 0.01
    expected = np.sqrt(np.linalg.inv(design.T @ design)[0, 0])
    regression = Regression(n, scale * (1 + 3 / n), np.full(4, 0.01 * scale), [1])
    assert regression.at(np.inf)[1] / scale == pytest.approx(expected)
