"""The laws of variables that have missing or infinite values."""

import math

import numpy as np
import pytest
from scipy import stats

import bbdist
from tests.stores import samples


@bbdist.simulation(batch=4000, allow_missing=True)
def gappy(rng, size, n: int):
    z, u = rng.normal(size=size) + 1 / n, rng.random(size)
    return {
        "late": z if n > 1 else np.full(size, np.nan),
        "half": np.where(u < 0.5, np.nan, z),
        "wide": np.where(u < 0.1, -np.inf, np.where(u > 0.8, np.inf, z)),
        "endless": np.full(size, np.inf),
    }


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    config = {"seed": 1, "model": gappy, "sweep": {"n": [1, 2, 4, 8]}, "samples": 4000, "quantiles": [0.5]}
    return bbdist.run(config, store=tmp_path_factory.mktemp("gappy") / "store", workers=1)


@pytest.fixture(scope="module")
def exported(result):
    return bbdist.export(result, f"{result.store}.json", over="n", powers=1, workers=1)


@pytest.mark.parametrize("variable", ["half", "wide"])
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_p_value_counts_infinite_values_and_no_missing_ones(result, exported, variable, tail):
    values = samples(result.store, result.cases[1].group, variable)
    values, x = values[~np.isnan(values)], np.array([-50, -1, 0.5, 2, 50])
    truth = np.mean(values[:, None] >= x if tail == "upper" else values[:, None] <= x, axis=0)
    for source in (exported.output, result):
        found = bbdist.pvalue(source, x, variable=variable, where={"n": 2}, tail=tail)
        assert np.all((found.lower <= truth) & (truth <= found.upper))
        assert found.samples == len(values)
        assert "'half' is missing in" in " ".join(found.warnings)
    assert found.p_value[~found.bound] == pytest.approx(truth[~found.bound])


def test_a_quantile_may_be_infinite(result, exported, tmp_path):
    assert bbdist.law(result, "wide", n=2).ppf([0.05, 0.9]).tolist() == [-math.inf, math.inf]
    assert "'endless' is left out" in " ".join(exported.warnings)
    bbdist.export(result, tmp_path / "t.md", variable="wide", quantiles=[0.05, 0.9])
    assert "| 1 | -∞" in (tmp_path / "t.md").read_text()
    with pytest.raises(bbdist.InputError, match="infinite"):
        bbdist.fit(result, "n", variable="wide", quantiles=0.9, powers=1)


def test_a_variable_that_a_whole_case_lacks_has_no_law_there(result, exported, tmp_path):
    for source in (result, exported.output):
        with pytest.raises(bbdist.InputError, match="n = 1: 'late' is missing in every sample"):
            bbdist.law(source, n=1)
    with pytest.raises(bbdist.InputError, match="no table of late: its values are missing"):
        bbdist.export(result, tmp_path / "t.json", variable="late", where={"n": 1})
    bbdist.export(result, tmp_path / "t.md", variable="late")
    assert "| 1 | <sup>a</sup> |" in (tmp_path / "t.md").read_text()


@pytest.mark.parametrize(
    ("variable", "level", "cases"), [("late", 0.5, 3), ("half", 0.5, 4), ("wide", 4 / 7, 4)]
)
def test_a_fit_uses_the_values_that_there_are(result, variable, level, cases):
    fitted = bbdist.fit(result, "n", variable=variable, powers=1, confidence=0.9999, workers=1)
    (fit,) = fitted.fits
    assert fit.lower < stats.norm.ppf(level) < fit.upper
    assert len(fit.points) == cases
    assert "'late' is missing in 4,000 of 4,000" in " ".join(fitted.warnings)
