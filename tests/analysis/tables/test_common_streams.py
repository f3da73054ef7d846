"""Surfaces over cases with common random numbers."""

import math

import numpy as np
import pytest

import bbdist
from bbdist.analysis.tables.surface import Regression

SIZES = np.array([5.0, 10, 20, 50, 100, 200])


def test_the_bound_is_the_error_under_the_worst_correlation():
    errors = np.linspace(0.01, 0.02, 6)
    weights = np.linalg.pinv(np.vander(1 / SIZES, 3, increasing=True) / errors[:, None])[0]
    fit = Regression(SIZES, errors * np.sign(weights), errors, [1, 2], is_correlated=True)
    assert fit.at(math.inf)[1] == pytest.approx(fit.coefficients[0]) == fit.coefficient_errors()[0]
    assert fit.coefficients[0] == pytest.approx(np.abs(weights).sum())


@pytest.mark.parametrize("loadings", [np.ones(6), np.resize([1, -1], 6), np.full(6, 0.7)])
def test_intervals_and_the_test_hold_under_any_correlation(loadings):
    rng, trials = np.random.default_rng(1), 500
    noise = rng.normal(size=(trials, 1)) * loadings + rng.normal(size=(trials, 6)) * np.sqrt(1 - loadings**2)
    fits = [Regression(SIZES, 3 / SIZES + each, np.ones(6), [1], is_correlated=True) for each in noise]
    most = 0.05 + 3 * math.sqrt(0.05 * 0.95 / trials)
    assert np.mean([abs(fit.coefficients[0]) > 1.96 * fit.coefficient_errors()[0] for fit in fits]) < most
    assert np.mean([fit.p_value < 0.05 for fit in fits]) < most


@bbdist.simulation(batch=4000)
def shifted(rng, size, n: int, scale: float):
    return scale * rng.normal(size=size) + 1 / n


@pytest.mark.parametrize("common", ["n", "scale"])
def test_only_cases_of_one_surface_that_share_streams_get_bounds(store, tmp_path, common):
    config = {"seed": 1, "model": shifted, "sweep": {"n": [2, 4, 8, 16], "scale": [1, 2]}, "samples": 4000}
    bbdist.run(config | {"common_random_numbers": [common]}, store=store, workers=1)
    options = {"over": "n", "powers": 1, "where": {"scale": 1}, "workers": 1}
    result = bbdist.fit(store, quantiles=0.5, **options)
    (fit,) = result.fits
    design = np.array([[1 / each["error"], 1 / each["at"] / each["error"]] for each in fit.points])
    assert fit.errors[0] == pytest.approx(
        np.linalg.norm(np.linalg.pinv(design)[0], 1 if common == "n" else 2)
    )
    bbdist.export(store, tmp_path / "t.json", **options)
    found = bbdist.pvalue(tmp_path / "t.json", fit.limit, where={"n": math.inf})
    # At the median, the density turns the quantile's interval into that of the probability.
    assert found.upper - found.lower > 0.9 * (fit.upper - fit.lower) / math.sqrt(2 * math.pi)
    for text in (str(result), str(found), result.to_latex()):
        assert ("common random numbers" in text) == (common == "n")
