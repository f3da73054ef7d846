"""Chunks grow with the budget and the cluster, and no sample changes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bbdist
from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.pipeline.cases.sampler import InProcessSampler
from bbdist.pipeline.config.sweeps import MAX_CHUNK_BYTES
from bbdist.pipeline.engine.pacing import Pacer
from bbdist.pipeline.store.chunk_sizes import MAX_CHUNKS_A_CASE, default_chunk_size
from tests.stores import admit, chunk_files, config, samples

lengths = st.floats(0, 15).map(lambda power: int(10**power))
models = st.builds(
    lambda power: InProcessSampler(WeightedBridge(gamma=0.25, sampler="equidistant", n=2**power)),
    st.integers(2, 24),
)


@settings(max_examples=300)
@given(models, lengths, st.floats(0, 100))
def test_a_case_stays_within_its_limit_of_chunks_while_a_chunk_fits_into_memory(model, length, least_seconds):
    size, full = default_chunk_size(model, length, least_seconds), model.samples_per_chunk()
    size_in_bytes = size * model.description.bytes_per_sample
    assert size_in_bytes <= MAX_CHUNK_BYTES
    assert length <= MAX_CHUNKS_A_CASE * size or 2 * size_in_bytes > MAX_CHUNK_BYTES
    assert size == length < full or (size % full == 0 and (size // full).bit_count() == 1)
    assert size >= default_chunk_size(model, length)


@given(models, st.integers(1, 10**5))
def test_an_ordinary_budget_on_a_small_cluster_gets_the_models_own_chunks(model, count):
    assert default_chunk_size(model, count * model.samples_per_chunk()) == model.samples_per_chunk()


@given(models, st.floats(0, 1e6))
def test_no_cluster_makes_a_kill_cost_more_than_a_minute(model, least_seconds):
    size = default_chunk_size(model, 10**4 * model.samples_per_chunk(), least_seconds)
    assert size * model.seconds_per_sample() <= 60


def test_too_many_chunks_are_refused_beforehand(store):
    with pytest.raises(bbdist.InputError, match="limit for a folder is 1,000,000"):
        bbdist.run(config(chunk_size=1, samples=MAX_CHUNKS_A_CASE + 1), store=store)


@pytest.mark.parametrize("sampler", [{}, {"sampler": "equidistant"}], ids=["default", "equidistant"])
def test_the_larger_chunks_of_a_large_cluster_hold_the_same_samples(store, tmp_path, monkeypatch, sampler):
    parameters = {"gamma": 0.25, "n": 3000} | sampler
    count = int(2.5 * WeightedBridge(**parameters).samples_per_chunk())
    study = config(model={"type": "weighted_bridge"} | parameters, sweep=None, chunk_size=None, samples=count)
    usual = bbdist.run(study, store=store).cases[0]
    monkeypatch.setattr(Pacer, "least_chunk_seconds", lambda pacer: 25.0)
    assert bbdist.run(study, store=tmp_path / "grown").cases[0] == usual
    assert 2 * len(chunk_files(store)) == 3 * len(chunk_files(tmp_path / "grown"))
    np.testing.assert_array_equal(samples(tmp_path / "grown", usual.group), samples(store, usual.group))


def test_a_case_that_outgrows_its_folder_is_warned_of(store, monkeypatch, caplog):
    monkeypatch.setattr("bbdist.pipeline.engine.room.MAX_CHUNKS_A_CASE", 15)
    bbdist.run(config(), store=store)
    assert "in one folder" not in caplog.text
    admit(config(samples=2000), store)
    assert "more than 15 chunks in one folder" in caplog.text
