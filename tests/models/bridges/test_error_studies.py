import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import SeedSequence
from scipy import special, stats

import bbdist
from bbdist import exact
from bbdist.models.base import Statistics
from bbdist.models.bridges.error_studies import QuantileError, StrongError, curves

SHORTFALL = -special.zeta(0.5) / math.sqrt(2 * math.pi)  # Asmussen, Glynn and Pitman.
FOUR_SIGMA = 1 - 2 * special.ndtr(-4)


def bridge(gamma, sampler, **others):
    return {"type": "weighted_bridge", "gamma": gamma, "sampler": sampler} | others


def motion(sampler):
    return {"type": "brownian_motion", "sampler": sampler}


def findings(model, count, seed=1):
    """The values, with intervals of four standard errors."""
    statistics = {
        name: Statistics(count=count, mean=x.mean(), std=x.std(ddof=1), minimum=x.min(), maximum=x.max())
        for name, x in model.sample(SeedSequence(seed), count).items()
    }
    return json.loads(json.dumps(model.findings(statistics, FOUR_SIGMA).values, allow_nan=False))


@given(st.floats(0.1, 12), st.floats(0.01, 100), st.sampled_from([None, 10_000]))
def test_the_fit_recovers_a_power_law(order, constant, reference):
    sizes = np.array([10.0, 100, 300, 1000])
    errors = constant * (sizes**-order - (reference**-order if reference else 0))
    law = curves.fit([*sizes, 2000], [*errors, 0], zero_at=reference)
    assert (law.order, law.at(1)) == pytest.approx((order, constant), rel=1e-3)


def test_strong_error_of_the_plain_bridge_against_the_known_constant():
    found = findings(StrongError(process=bridge(0, "equidistant"), n=[400, 100, 200, 50]), 4000)
    assert found["reference_n"] == 4000
    for point in found["curve"]:
        assert point["lower"] < SHORTFALL * (point["n"] ** -0.5 - 4000**-0.5) < point["upper"]
    assert found["order"] == pytest.approx(0.5, abs=0.06)  # A straight line would give 0.65.


@pytest.mark.parametrize("sampler", ["adaptive", "equidistant"])
def test_strong_error_against_the_solvers_mean(sampler):
    model = StrongError(process=bridge(0.4, sampler, eta=0.05), n=[7, 300])
    point = findings(model, 3000)["curve"][0]
    maxima = model.process.with_resolution(7).sample(SeedSequence(2), 10**6)["max"]
    # The equidistant reference misses at most 0.5826/√n times the largest weight.
    missed = SHORTFALL / math.sqrt(4200) * (0.05 * 0.95) ** -0.4 if sampler == "equidistant" else 0
    assert point["lower"] < exact.weighted_bridge(0.4, 0.05).mean() - maxima.mean() < point["upper"] + missed


def test_the_adaptive_order_grows_with_n():
    early, late = (
        findings(StrongError(process=motion("adaptive"), n=n), 2000) for n in ([10, 20], [100, 200])
    )
    assert 0.8 < early["order"] < 1.5 < 2.5 < late["order"]
    assert (late["paper_order"], late["reference_n"]) == (None, None)


def test_quantile_error_against_the_limit_law_of_an_order_statistic():
    found = findings(QuantileError(process=motion("exact"), q=0.9, tolerance=[0.04, 0.01]), 1500)
    deviation = math.sqrt(0.9 * 0.1) / (2 * stats.norm.pdf(stats.norm.ppf(0.95)))  # Remark 12.
    for point in found["curve"]:
        assert point["lower"] < math.sqrt(2 / math.pi) * deviation * point["tolerance"] < point["upper"]
    assert found["order"] == pytest.approx(0.5, abs=0.04)


def test_quantile_error_of_the_grid_against_its_known_bias_and_order():
    # Each tolerance lies midway between the errors of two grids, so that the pilots agree.
    model = QuantileError(process=motion("equidistant"), tolerance=[0.116, 0.056], extrapolate=0.014)
    found = findings(model, 250)
    *measured, beyond = found["curve"]
    for point, n in zip(measured, (40, 160), strict=True):
        assert point["mean_n"] == pytest.approx(n, rel=0.02)
        count = math.ceil(point["tolerance"] ** -2)
        rank = math.ceil(0.95 * count)
        levels = stats.beta.ppf((np.arange(2000) + 0.5) / 2000, rank, count + 1 - rank)
        estimates = stats.halfnorm.ppf(levels) - SHORTFALL / math.sqrt(n)
        assert point["lower"] < np.abs(estimates - stats.halfnorm.ppf(0.95)).mean() < point["upper"]
        assert 0 < point["pilot_seconds"] < point["seconds"]
    assert found["order"] == pytest.approx(found["paper_order"], abs=0.09)
    assert (beyond["extrapolated"], beyond["lower"], beyond["upper"]) == (True, None, None)
    power = math.log(0.056 / 0.014) / math.log(0.116 / 0.056)
    assert beyond["mean_n"] == pytest.approx(160 * 4**power, rel=0.06)
    assert beyond["error"] == pytest.approx(measured[1]["error"] / 4, rel=0.25)
    second_steps = [point["seconds"] - point["pilot_seconds"] for point in (beyond, measured[1])]
    assert second_steps[0] / second_steps[1] == pytest.approx(16 * beyond["mean_n"] / 160, rel=0.03)


@pytest.mark.parametrize(
    "model",
    [
        {"type": "strong_error", "process": bridge(0.25, "adaptive"), "n": [10, 30]},
        {"type": "strong_error", "process": bridge(0.5, "equidistant", eta=0.4999), "n": [2, 4]},  # No error.
        {"type": "quantile_error", "process": bridge(0.25, "adaptive"), "tolerance": [0.2, 0.1]},
        {"type": "quantile_error", "process": motion("exact"), "tolerance": 0.9},
    ],
)
def test_all_but_the_timings_is_reproducible(model, tmp_path):
    def untimed(value):
        if isinstance(value, dict):
            return {key: untimed(item) for key, item in value.items() if "seconds" not in key}
        return list(map(untimed, value)) if isinstance(value, list) else value

    config = {"seed": 4, "model": model, "samples": 3, "chunk_size": 2}
    first, second = (bbdist.run(config, store=tmp_path / name).cases[0] for name in ("a.zarr", "b.zarr"))
    assert untimed(first.findings) == untimed(second.findings)
    assert all(point["seconds"] > 0 for point in first.findings["curve"])
    assert first.notes
    assert not first.quantiles


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"process": bridge(0.25, "corrected"), "n": 10}, "process: needs 'sampler: adaptive'"),
        ({"process": bridge(0.25, "adaptive", n=5), "n": 10}, "process: cannot have n"),
        ({"process": bridge(0.25, "adaptive"), "n": [10, 2e6]}, "n: needs paths of 20,000,000 points"),
        ({"process": motion("equidistant"), "n": [97, 101, 103]}, "n: these grids lie in no common grid"),
        ({"process": motion("adaptive"), "n": []}, "n: must have at least 1"),
        ({"process": motion("exact"), "tolerance": 1e-5}, "tolerance: .* under 'extrapolate'"),
        ({"process": motion("exact"), "tolerance": 0.1, "extrapolate": 0.01}, "extrapolate: needs a fit"),
        ({"process": motion("exact"), "tolerance": [0.1, 0.2], "extrapolate": 0.1}, "extrapolate: must lie"),
        ({"process": bridge(0.25, "adaptive", n=5), "tolerance": 0.1}, "process: cannot have n"),
        ({"process": bridge(0.25, "corrected", bias=0.01), "tolerance": 1e-3}, "bias: 0.01 is above"),
        ({"process": motion("equidistant"), "tolerance": 0.01, "max_n": 20}, "reached its cap at n = 20"),
    ],
)
def test_bad_studies_are_refused(model, message, store):
    model = model | {"type": "strong_error" if "n" in model else "quantile_error"}
    with pytest.raises(bbdist.InputError, match=message):
        bbdist.run({"model": model, "samples": 2}, store=store)
