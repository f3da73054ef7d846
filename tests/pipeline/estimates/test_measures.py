"""The measures of a simulation study, against the formulas of Morris, White and Crowther (2019, Table 6)."""

import numpy as np
import pytest
import zarr
from scipy import stats

import bbdist
from testbed.measures import outcomes

N = 20_000


@bbdist.simulation(batch=100)
def estimator(rng, size, offset=0.0):
    x = rng.normal(0.1, size=(size, 10))
    error, se = x.mean(axis=1), x.std(axis=1, ddof=1) / 10**0.5
    return {"error": offset + error, "se": se, "covers": abs(error) < 2 * se}


def run(store, **keys):
    config = {"seed": 3, "model": {"type": estimator}, "samples": N, "quantiles": []} | keys
    return bbdist.run(config, store=store)


def test_every_measure_and_standard_error(tmp_path):
    assert run(tmp_path / "a").cases[0].spreads == ()
    (case,) = bbdist.inspect(tmp_path / "a", statistics=["mean", "sd", "rms"], quantiles=0.9).cases
    found = {
        (each.variable, getattr(each, "statistic", "mean")): each for each in (*case.means, *case.spreads)
    }
    group = zarr.open_group(tmp_path / "a", mode="r")[case.group]
    error, variance, covers = group["error"][:], group["se"][:] ** 2, group["covers"][:].astype(float)

    bias = error.sum() / N
    empirical_se = np.sqrt(((error - bias) ** 2).sum() / (N - 1))
    mse, model_se, coverage = (error**2).sum() / N, np.sqrt(variance.sum() / N), covers.sum() / N
    expected = {
        ("error", "mean"): (bias, np.sqrt(((error - bias) ** 2).sum() / (N * (N - 1)))),
        ("error", "rms"): (mse**0.5, np.sqrt(((error**2 - mse) ** 2).sum() / (N * (N - 1))) / (2 * mse**0.5)),
        ("se", "rms"): (model_se, np.sqrt(variance.var(ddof=1) / (4 * N * model_se**2))),
        ("covers", "mean"): (coverage, np.sqrt(coverage * (1 - coverage) / N)),
    }
    for key, pair in expected.items():
        assert (found[key].estimate, found[key].standard_error) == pytest.approx(pair, rel=1e-8)

    # Their formula takes the kurtosis to be 3. Its estimate has the error √(24/N), a quarter of which carries over.
    sd = found["error", "sd"]
    assert sd.estimate == pytest.approx(empirical_se, rel=1e-12)
    assert sd.standard_error == pytest.approx(empirical_se / np.sqrt(2 * (N - 1)), rel=np.sqrt(24 / N))
    assert sd.standard_error == pytest.approx(
        empirical_se * np.sqrt((stats.kurtosis(error) + 2) / (4 * N)), rel=1e-3
    )
    assert sd.lower < 10**-0.5 < sd.upper

    # The interval spans 166 ranks, so its length has a relative error of 1/√166.
    asymptotic = np.sqrt(0.09 / N) / stats.norm.pdf(stats.norm.ppf(0.9)) / 10**0.5
    assert case.quantiles[0].standard_error == pytest.approx(asymptotic, rel=3 / 166**0.5)


def test_the_measures_depend_neither_on_the_chunks_nor_on_an_offset(tmp_path):
    keys = {"statistics": ["sd", "rms"], "sweep": {"offset": [0, 1e7]}, "common_random_numbers": "offset"}
    plain, far = run(tmp_path / "a", **keys).cases
    assert run(tmp_path / "b", chunk_size=777, **keys).cases == (plain, far)
    assert far.spreads[0].standard_error == pytest.approx(plain.spreads[0].standard_error, rel=1e-6)
    assert far.spreads[1].standard_error == pytest.approx(plain.means[0].standard_error, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "count"),
    [(stats.lognorm(2), 50), (stats.lognorm(2), 100), (stats.pareto(1.1), 50), (stats.expon(), 300)],
)
def test_intervals_of_skewed_laws_cover_or_warn(law, count):
    for misses, warns in outcomes(law, count, runs=400, seed=1).values():
        assert (misses & ~warns).mean() < 0.1


@pytest.mark.parametrize("count", [10, 50, 500])
def test_normal_samples_stay_quiet(count):
    found = outcomes(stats.norm(), count, runs=600, seed=2)
    for statistic in ["mean"] if count < 500 else found:
        misses, warns = found[statistic]
        assert warns.mean() < 0.01
        assert abs(misses.mean() - 0.05) < 3 * (0.05 * 0.95 / 600) ** 0.5
