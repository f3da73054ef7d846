import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zarr
from scipy import stats

import bbdist
from bbdist.pipeline.store.chunks import Chunks
from testbed.processes import wait_until
from tests.stores import (
    CHEAP_MODEL,
    admit,
    all_files,
    chunk_bytes,
    chunk_files,
    config,
    samples,
    slow_config,
    write_times,
)


def test_estimates_against_a_full_sort(store):
    levels = {0.07: 70, 0.5: 500, 0.9505: 951}
    result = bbdist.run(
        config(samples=1000, chunk_size=64, quantiles=list(levels), confidence=0.99), store=store
    )
    assert [case.params for case in result.cases] == [{"gamma": 0.25}, {"gamma": 0.45}]
    for case in result.cases:
        ordered = np.sort(samples(store, case.group))
        assert len(np.unique(ordered)) == case.samples == 1000
        assert case.means[0].estimate == pytest.approx(ordered.mean(), rel=1e-14)
        for found, (q, rank) in zip(case.quantiles, levels.items(), strict=True):
            lower, upper = stats.binom.ppf([0.005, 0.995], 1000, q).astype(int)
            assert (found.estimate, found.lower, found.upper) == tuple(ordered[[rank - 1, lower - 1, upper]])


def test_a_bound_beyond_the_sample_is_none_with_the_samples_that_would_give_it(finished, store):
    found = bbdist.inspect(store, quantiles=[0.999]).cases[0].quantiles[0]
    assert found.upper is None
    assert found.lower is not None
    assert f"{math.ceil(math.log(0.025) / math.log(0.999)):,} samples" in found.message


def test_samples_depend_on_the_seed_but_not_on_workers_or_the_place_in_the_sweep(finished, store, tmp_path):
    other = bbdist.run(config(sweep={"gamma": [0.45, 0.25]}), store=tmp_path / "other", workers=3)
    assert chunk_bytes(tmp_path / "other") == chunk_bytes(store)
    assert other.cases[::-1] == finished.cases
    bbdist.run(config(seed=0), store=tmp_path / "zero")
    assert not set(chunk_bytes(tmp_path / "zero").values()) & set(chunk_bytes(store).values())
    first, second = (samples(store, case.group) for case in finished.cases)
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / math.sqrt(950)


def test_a_drawn_seed_is_recorded_and_used_again(store, tmp_path):
    drawn = bbdist.run(config(seed=None, samples=100), store=store).seed
    assert bbdist.run(config(seed=None), store=store).seed == drawn
    bbdist.run(config(seed=drawn), store=tmp_path / "again")
    assert chunk_bytes(tmp_path / "again") == chunk_bytes(store)


def test_more_samples_and_another_sweep_value_extend_the_store(finished, store, tmp_path):
    before = write_times(store)
    larger = config(samples=1234, sweep={"gamma": [0.1, 0.25, 0.45]})
    extended, fresh = bbdist.run(larger, store=store), bbdist.run(larger, store=tmp_path / "fresh")
    assert extended.cases == fresh.cases
    assert before.items() <= write_times(store).items()
    for case in fresh.cases:
        np.testing.assert_array_equal(samples(store, case.group), samples(tmp_path / "fresh", case.group))


def test_a_smaller_config_gets_its_own_result_and_shrinks_nothing(finished, store, tmp_path):
    before = write_times(store)
    smaller = config(samples=250, sweep={"gamma": [0.45]})
    assert bbdist.run(smaller, store=store).cases == bbdist.run(smaller, store=tmp_path / "fresh").cases
    assert write_times(store) == before
    assert bbdist.inspect(store).cases == bbdist.resume(store).cases == finished.cases


def test_a_fixed_parameter_may_become_a_swept_one(finished, store):
    wider = config(model=CHEAP_MODEL, sweep={"gamma": [0.25], "eta": [0, 0.1]})
    assert bbdist.run(wider, store=store).cases[0].group == finished.cases[0].group
    assert len(bbdist.inspect(store).cases) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 0}, "seed: is 0 here, but 7 in the store"),
        ({"chunk_size": 50}, "chunk_size: is 50 here, but 100"),
        ({"model.n": 32}, "model.n: is 32 here, but 16"),
        ({"model.eta": 0.1}, "model.eta: is 0.1 here, but 0.0"),
        ({"model.sampler": "adaptive"}, "model.sampler: is 'adaptive' here, but 'equidistant'"),
        ({"model.n": None, "tolerance": 0.1}, "model.n: is not set here, but 16"),
        ({"samples": 1e13}, "samples: needs .* more on the store's disk"),
    ],
)
def test_any_other_difference_is_refused_with_its_field(finished, store, change, message):
    before = all_files(store)
    with pytest.raises(bbdist.InputError, match=message):
        bbdist.run(config(), store=store, overrides=change)
    assert all_files(store) == before


def test_a_dry_run_counts_what_is_left_and_writes_nothing(finished, store, tmp_path):
    before = all_files(tmp_path)
    forecast = bbdist.run(config(samples=2000), store=store, dry_run=True)
    assert [(case.chunks, case.chunks_done) for case in forecast.cases] == [(20, 10)] * 2
    assert forecast.seconds > 0
    fresh = bbdist.run(config(samples=10**6, chunk_size=10**5), store=tmp_path / "new", dry_run=True)
    assert fresh.bytes == pytest.approx(20 * 8 * 10**5, rel=0.01)
    assert all_files(tmp_path) == before
    assert not (tmp_path / "new").exists()


def test_a_large_run_reads_little_twice_and_survives_a_misleading_start(store, monkeypatch):
    read, reads = Chunks.read, []
    monkeypatch.setattr(Chunks, "read", lambda chunks, index: reads.append(index) or read(chunks, index))
    large = config(model={"type": "weighted_bridge", "gamma": 0}, sweep=None, samples=10**7, chunk_size=10**5)
    case = bbdist.run(large, store=store).cases[0]
    assert len(reads) == 100 + 2
    assert case.quantiles[0].estimate == np.sort(samples(store, case.group))[9_500_000 - 1]

    array = zarr.open_group(store)[case.group]["max"]
    array[:200_000] *= 0.9
    assert bbdist.inspect(store).cases[0].quantiles[0].estimate == np.sort(array[:])[9_500_000 - 1]


def test_a_run_stops_when_its_store_is_replaced(store, tmp_path):
    slow = slow_config(seconds=10)
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(bbdist.run, slow, store=store, workers=1)
        wait_until(lambda: chunk_files(store), pause=0.001)
        store.rename(tmp_path / "gone")
        admit(slow | {"seed": 8}, store)
        with pytest.raises(bbdist.BBDistError, match="deleted or replaced"):
            run.result()
    assert (chunk_files(store), bbdist.status(store).state) == ([], "stopped")


def test_cases_survive_the_root_of_a_simultaneous_run(finished, store):
    earlier_root = (store / "zarr.json").read_bytes()
    added = bbdist.run(config(sweep={"gamma": [0.1], "eta": [0.2]}), store=store).cases[0]
    (store / "zarr.json").write_bytes(earlier_root)
    assert bbdist.inspect(store).cases[2] == added


def test_the_exact_value_stands_beside_the_estimate_and_a_coarse_grid_gets_a_warning(store):
    grids = config(
        model={"type": "weighted_bridge", "gamma": 0}, sweep=None, samples=20_000, chunk_size=20_000
    )
    coarse, fine = bbdist.run(
        grids | {"cases": [{"sampler": "equidistant", "n": 100}, {}]}, store=store
    ).cases
    assert coarse.quantiles[0].exact == pytest.approx(stats.kstwobign.ppf(0.95), abs=1e-7)
    assert coarse.means[0].exact == pytest.approx(math.sqrt(math.pi / 2) * math.log(2), abs=1e-7)
    assert (coarse.quantiles[0].compatible, fine.quantiles[0].compatible) == (False, True)
    assert "raise n" in coarse.warnings[0]
    assert not fine.warnings
