"""Disk and time follow the budget, and a store can be cut back."""

import pty
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbdist
from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.pipeline.cases.sampler import InProcessSampler, Order, Watch
from bbdist.pipeline.cases.streams import Purpose, Streams
from bbdist.pipeline.engine.sampler import CaseSampler
from bbdist.pipeline.runs.records import RunRecord
from bbdist.pipeline.store.arrays import reserve
from bbdist.pipeline.store.local import LocalObjects
from bbdist.pipeline.store.store import Store
from tests.stores import admit, all_files, chunk_bytes, chunk_files, config, samples, write_config
from tests.support import COMMAND, bbdist_cli, bbdist_json, environment

CORRECTED = {"type": "weighted_bridge", "gamma": 0.25}
EQUIDISTANT = CORRECTED | {"sampler": "equidistant", "n": 3000}


def default_sizes(model, count):
    return config(model=model, sweep=None, chunk_size=None, samples=count)


@pytest.mark.parametrize(
    ("model", "counts"), [(CORRECTED, [10**3, 10**5, 10**7]), (EQUIDISTANT, [10, 3000, 60_000])]
)
def test_a_store_that_grows_gives_what_a_large_one_gives_at_once(store, tmp_path, model, counts):
    at_once = bbdist.run(default_sizes(model, counts[-1]), store=tmp_path / "at once").cases[0]
    whole = samples(tmp_path / "at once", at_once.group)
    for count in counts:
        grown = bbdist.run(default_sizes(model, count), store=store).cases[0]
        np.testing.assert_array_equal(samples(store, grown.group), whole[:count])
        assert sum(map(len, chunk_bytes(store).values())) < 1.3 * count * whole.itemsize
        assert bbdist.verify(store).sound
    assert (grown, chunk_bytes(store)) == (at_once, chunk_bytes(tmp_path / "at once"))


def test_a_small_budget_draws_no_more_than_it_asks(store, monkeypatch):
    sample, counts = WeightedBridge.sample, []
    monkeypatch.setattr(WeightedBridge, "sample", lambda *call: counts.append(call[2]) or sample(*call))
    bbdist.run(default_sizes(CORRECTED, 1000), store=store)
    assert counts == [1000]


def test_a_lone_chunk_is_read_until_its_successor_is_begun(store):
    small = bbdist.run(default_sizes(CORRECTED, 1000), store=store).cases[0]
    job = admit(default_sizes(CORRECTED, 3 * 10**6), store)
    assert bbdist.inspect(store).cases[0].quantiles == small.quantiles
    assert bbdist.verify(store).cases[0].missing == [0, 1, 2]
    reserve(job.cases[0], 3 * 10**6)  # Here the run is killed.
    assert (bbdist.status(store).samples_done, bbdist.inspect(store).warnings()) == (0, [])
    assert bbdist.resume(store).complete
    assert bbdist.run(default_sizes(CORRECTED, 1000), store=store).cases[0] == small


@given(
    st.sampled_from(["corrected", "equidistant"]), st.integers(1, 40), st.integers(0, 99), st.integers(1, 100)
)
def test_any_stretch_of_samples_is_cut_from_whole_blocks(sampler, block_size, start, count):
    model = WeightedBridge(gamma=0.1, sampler=sampler, n=1500 if sampler == "equidistant" else None)
    streams = Streams(1, "0123456789abcdef")
    blocks = [
        model.sample(streams.stream(Purpose.SAMPLES, i), block_size) for i in range(200 // block_size + 1)
    ]
    expected = np.concatenate([block["max"] for block in blocks])[start : start + count]
    np.testing.assert_array_equal(
        InProcessSampler(model)
        .draw(Order(streams, block_size, start, start + count), Watch())
        .samples["max"],
        expected,
    )


@pytest.mark.parametrize("budget", [{"samples": 2000}, {"half_width": 0.03}])
def test_a_run_lists_each_case_once_and_leaves_a_summary_that_readers_trust(
    finished, store, monkeypatch, budget
):
    files, get, listed, read = LocalObjects.files, LocalObjects.get, [], []
    monkeypatch.setattr(
        LocalObjects, "files", lambda self, folder: listed.append(folder) or files(self, folder)
    )
    result = bbdist.run(config(), store=store, overrides=budget)
    assert sorted(listed) == sorted(f"{case.group}/max/c" for case in result.cases)
    monkeypatch.setattr(LocalObjects, "get", lambda self, key: read.append(key) or get(self, key))
    assert bbdist.inspect(store).cases == result.cases
    assert not [key for key in read if "/c/" in key]


def test_trim_takes_back_a_budget_that_was_a_slip(store, tmp_path):
    slip = admit(config(samples=10**6, sweep={"gamma": [0.1, 0.25, 0.45]}), store)
    reserve(slip.cases[1], 10**6)  # Here it is cancelled.
    bbdist.run(config(samples=1500, sweep={"gamma": [0.1, 0.25]}), store=store)
    done = bbdist_cli("run", write_config(tmp_path, config()), "--store", store)
    assert "bbdist trim" in done.stderr
    assert "bbdist trim" in bbdist.status(store).message
    assert "bbdist trim" in str(bbdist.verify(store))

    before = all_files(store)
    shown = bbdist_cli("trim", store, stdin=subprocess.DEVNULL)
    assert "would delete 2,050 computed samples" in shown.stdout
    assert (all_files(store), "--yes" in shown.stderr) == (before, True)
    (run := RunRecord()).save(Store.at(store))
    with pytest.raises(bbdist.BBDistError, match="under way"):
        bbdist.trim(store, yes=True)
    Store.at(store).records.delete(run.name)

    assert bbdist_json("trim", store, "--yes")["trimmed"]
    fresh = bbdist.run(config(), store=tmp_path / "fresh")
    assert (bbdist.status(store).complete, bbdist.verify(store).sound) == (True, True)
    assert bbdist.resume(store).cases == fresh.cases
    assert {path.relative_to(store) for path in all_files(store)} == {
        path.relative_to(tmp_path / "fresh") for path in all_files(tmp_path / "fresh")
    }
    assert len(samples(store, fresh.cases[0].group)) == 950
    assert not bbdist.trim(store, yes=True).cases


@pytest.mark.parametrize(("answer", "chunks"), [(b"y\n", 4), (b"\n", 20)])
def test_trim_asks_on_a_terminal(finished, store, answer, chunks):
    bbdist.run(config(samples=200), store=store)
    keyboard, stdin = pty.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(stdin) as typed:
        keys.write(answer)
        subprocess.run([*COMMAND, "trim", store], stdin=typed, env=environment(), check=True)
    assert len(chunk_files(store)) == chunks


def test_trim_keeps_what_a_half_width_needs(store):
    bbdist.run(config(samples=20_000), store=store)
    result = bbdist.run(config(samples=None, half_width=0.1), store=store)
    bbdist.trim(store, yes=True)
    assert bbdist.inspect(store).cases == result.cases


def test_trim_shrinks_a_lone_chunk(store, tmp_path):
    bbdist.run(default_sizes(CORRECTED, 3 * 10**6), store=store)
    small = bbdist.run(default_sizes(CORRECTED, 1000), store=store)
    assert bbdist.trim(store, yes=True).cases[0].bytes == 3 * (4 * 2**20 + 4) - 4004
    bbdist.run(default_sizes(CORRECTED, 1000), store=tmp_path / "fresh")
    assert chunk_bytes(store) == chunk_bytes(tmp_path / "fresh")
    assert (bbdist.status(store).complete, bbdist.inspect(store).cases) == (True, small.cases)


def test_a_wide_half_width_takes_few_samples(store):
    case = bbdist.run(default_sizes(CORRECTED, None) | {"half_width": 0.03}, store=store).cases[0]
    assert 0.02 < (case.quantiles[0].upper - case.quantiles[0].lower) / 2 <= 0.03
    assert sum(map(len, chunk_bytes(store).values())) == 4 * case.samples + 4


def test_a_small_run_does_not_write_over_the_chunk_of_a_larger_one(store, monkeypatch):
    draw, overtaken = CaseSampler.draw, []

    def overtaken_draw(sampler, start, stop, *more):
        if stop == 1000 and not overtaken:
            overtaken.append(
                bbdist_cli("run", write_config(store.parent, default_sizes(CORRECTED, 3e6)), "--store", store)
            )
        return draw(sampler, start, stop, *more)

    monkeypatch.setattr(CaseSampler, "draw", overtaken_draw)
    small = bbdist.run(default_sizes(CORRECTED, 1000), store=store).cases[0]
    assert small.quantiles[0].estimate == np.sort(samples(store, small.group)[:1000])[949]
    assert (bbdist.status(store).samples_done, bbdist.verify(store).sound) == (3 * 10**6, True)
