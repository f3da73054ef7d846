import math

import numpy as np
import pytest
from scipy import stats

import bbdist
from tests.stores import admit, chunk_bytes, chunk_files, config, samples

# The 0.95-quantile for each gamma, and the density there.
TRUTH = {0.25: (2.0007796, 0.2016), 0.45: (2.9221987, 0.1678)}
ADAPTIVE = {"type": "weighted_bridge", "sampler": "adaptive"}


def standard_error(gamma, count):
    return math.sqrt(0.95 * 0.05 / count) / TRUTH[gamma][1]


def test_tolerance_against_the_reference_quantiles(store):
    result = bbdist.run(config(model=ADAPTIVE, samples=None, chunk_size=2500, tolerance=1e-2), store=store)
    for case in result.cases:
        gamma, steps = case.params["gamma"], case.pilot["steps"]
        assert case.samples == 10**4
        assert [step["n"] for step in steps] == [10 * 2**i for i in range(len(steps))]
        assert [step["error"] <= 1e-2 for step in steps] == [False] * (len(steps) - 1) + [True]
        assert case.model["n"] == steps[-1]["n"]
        assert abs(case.quantiles[0].estimate - TRUTH[gamma][0]) < 1e-2 + 3.5 * standard_error(gamma, 10**4)
    assert bbdist.inspect(store).cases == result.cases


def test_the_equidistant_pilot_finds_the_n_of_the_known_discretisation_error(store):
    """At gamma = 0 the grid maximum falls short by 0.5826/√n (Asmussen, Glynn and Pitman)."""
    model = {"type": "weighted_bridge", "sampler": "equidistant", "gamma": 0}
    result = bbdist.run(config(model=model, sweep=None, samples=None, tolerance=0.028), store=store)
    assert 0.5826 / math.sqrt(640) < 0.028 < 0.5826 / math.sqrt(320)
    assert result.cases[0].pilot["n"] == 640


def test_a_capped_pilot_says_so_and_leaves_the_store_to_a_mended_config(store):
    capped = config(model=ADAPTIVE, samples=None, tolerance=1e-2, max_n=20)
    with pytest.raises(bbdist.InputError, match=r"reached its cap at n = 20 .* Raise max_n"):
        bbdist.run(capped, store=store)
    assert bbdist.status(store).state == "failed"
    assert bbdist.run(capped, store=store, overrides={"tolerance": 0.1, "max_n": 1000}).complete
    assert bbdist.status(store).state == "complete"


def test_half_width_is_met_without_waste_and_resumes_to_the_same_samples(store):
    narrow = config(samples=None, chunk_size=2000, half_width=0.01, quantiles=[0.5, 0.95])
    result = bbdist.run(narrow, store=store)
    for case in result.cases:
        widest = max((found.upper - found.lower) / 2 for found in case.quantiles)
        assert 0.007 < widest <= 0.01
        assert len(samples(store, case.group)) == case.samples
    assert bbdist.status(store).complete
    assert bbdist.inspect(store, quantiles=[0.999]).complete

    whole = chunk_bytes(store)
    for path in chunk_files(store)[::3]:
        path.unlink()
    assert not bbdist.status(store).complete
    assert bbdist.resume(store).cases == bbdist.run(narrow, store=store).cases == result.cases
    assert chunk_bytes(store) == whole


def test_half_width_applies_to_the_mean_where_no_quantile_is_asked(store):
    case = bbdist.run(config(samples=None, half_width=0.02, quantiles=[]), store=store).cases[0]
    needed = (1.96 * np.std(samples(store, case.group)) / 0.02) ** 2
    assert needed <= case.samples < 1.5 * needed


def test_a_half_width_out_of_reach_is_refused_after_the_first_round(store):
    with pytest.raises(bbdist.InputError, match=r"half_width: this takes about .* samples"):
        bbdist.run(config(samples=None, half_width=1e-9), store=store)
    assert len(chunk_files(store)) <= 40


def test_a_changed_half_width_resumes_to_the_result_of_its_run(store, tmp_path):
    wide, narrow = (config(samples=None, chunk_size=500, half_width=width) for width in (0.05, 0.02))
    bbdist.run(wide, store=store)
    admit(narrow, store)
    assert not bbdist.status(store).complete
    assert bbdist.resume(store).cases == bbdist.run(narrow, store=tmp_path / "fresh").cases
    bbdist.run(narrow | {"quantiles": [0.5]}, store=store)
    assert bbdist.status(store).complete


def test_a_pilot_that_is_still_to_come_keeps_its_case_and_its_tolerance(store):
    first, second = (
        config(model=ADAPTIVE, samples=None, tolerance=0.1, sweep={"gamma": [g]}) for g in (0.1, 0.2)
    )
    admit(first, store)
    bbdist.run(second, store=store)
    assert [case.params["gamma"] for case in bbdist.resume(store).cases] == [0.1, 0.2]
    with pytest.raises(bbdist.InputError, match=r"tolerance: is 0.2 here, but 0.1"):
        bbdist.run(first | {"tolerance": 0.2}, store=store)


def test_a_tolerance_beyond_the_disk_is_refused_before_its_pilot(store):
    with pytest.raises(bbdist.InputError, match=r"tolerance: needs 16 TB"):
        bbdist.run(config(model=ADAPTIVE, samples=None, tolerance=1e-6), store=store)
    assert not store.exists()


@pytest.mark.parametrize("seed", range(3))
def test_equal_samples_do_not_show_that_a_half_width_is_met(store, seed):
    """The chart leaves 0 in one run of 6,000. Its mean is 5 E(Z − 4)₊, but for paths that rise twice."""
    mean = 5 * (stats.norm.pdf(4) - 4 * stats.norm.sf(4))
    rare = {"seed": seed, "model": {"type": "gaussian_cusum", "horizon": 5, "reference": 4}, "quantiles": []}
    found = bbdist.run(rare | {"half_width": 5e-6, "chunk_size": 256 * 64}, store=store).cases[0].means[0]
    assert 0 < found.upper - found.lower <= 1e-5
    assert found.estimate == pytest.approx(mean, abs=4 * 5e-6 / 1.96)


def test_a_constant_variable_ends_a_half_width_and_says_what_it_may_hide(store):
    constant = config(
        model={"type": "gaussian_cusum", "horizon": 5, "reference": 20}, sweep=None, quantiles=[]
    )
    case = bbdist.run(constant, store=store, overrides={"half_width": 1e-3}).cases[0]
    assert 0.999**case.samples < 0.05 < 0.999 ** (case.samples / 5)
    assert "all samples are equal" in case.means[0].message
