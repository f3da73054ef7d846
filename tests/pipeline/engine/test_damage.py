import os
import resource
import shutil

import numpy as np
import pytest

import bbdist
from bbdist.models.bridges.weighted_bridge import WeightedBridge
from tests.stores import (
    all_files,
    chunk_bytes,
    chunk_files,
    config,
    flip_bit,
    samples,
    write_config,
    write_times,
)
from tests.support import bbdist_cli, bbdist_json

DAMAGE = {
    "missing": lambda path: path.unlink(),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "empty": lambda path: path.write_bytes(b""),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "flipped": flip_bit,
    "flipped checksum": lambda path: flip_bit(path, -1),
}


def limit_file_size(size):
    """Makes writes fail for real, also for root, whom permissions do not stop."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_bad_chunk_is_found_left_out_and_computed_again(finished, store, kind):
    group = finished.cases[0].group
    whole, values, times = chunk_bytes(store), samples(store, group), write_times(store)
    victim = store / group / "max/c/3"
    DAMAGE[kind](victim)

    report = bbdist.verify(store)
    assert not report.sound
    assert (report.cases[0].missing, report.cases[0].damaged) == (
        ([3], []) if kind == "missing" else ([], [3])
    )
    partial = bbdist.inspect(store)
    assert (partial.complete, partial.cases[0].samples) == (False, 850)
    assert partial.cases[0].quantiles[0].estimate == np.sort(np.delete(values, range(300, 400)))[807]

    assert bbdist.run(config(), store=store).cases == finished.cases
    assert chunk_bytes(store) == whole
    assert [path for path, time in write_times(store).items() if time != times[path]] == [victim]


def test_damage_that_leaves_size_and_time_alone_is_mended_too(finished, store):
    bbdist.inspect(store)
    whole, victim = chunk_bytes(store), store / finished.cases[1].group / "max/c/9"
    before = victim.stat()
    flip_bit(victim)
    os.utime(victim, ns=(before.st_atime_ns, before.st_mtime_ns))
    # The kept result is from the sound chunk; a new question meets the damage.
    assert bbdist.inspect(store).cases == finished.cases
    assert bbdist.inspect(store, quantiles=[0.3]).cases[1].samples == 900
    assert bbdist.resume(store).cases == finished.cases
    assert chunk_bytes(store) == whole


def test_torn_metadata_and_altered_results_are_made_again(finished, store):
    bbdist.inspect(store)
    for record in store.glob("records/reduction-*/zarr.json"):
        record.write_text(record.read_text().replace('"mean": 1', '"mean": 3'))
    assert bbdist.inspect(store).cases == finished.cases
    group = finished.cases[0].group
    (store / group / "max/zarr.json").write_text('{"sha')
    assert bbdist.verify(store).cases[0].metadata == [f"{group}/max/zarr.json"]
    assert bbdist.verify(store, repair=True).sound
    assert len(samples(store, group)) == 950


def test_verify_exits_with_1_until_it_has_repaired(finished, store):
    flip_bit(store / finished.cases[0].group / "max/c/0")
    assert "1 damaged chunk(s)" in bbdist_cli("verify", store, status=1).stdout
    assert bbdist_json("verify", store, "--repair")["repaired"] == 1


def test_a_disk_that_fills_up_leaves_a_store_that_resumes(store, tmp_path):
    larger = config(chunk_size=5000, samples=20_000)
    bbdist.run(larger, store=tmp_path / "undisturbed")
    bbdist.run(larger, store=store, overrides={"samples": 5000})
    path = write_config(tmp_path, larger)
    failed = bbdist_cli("run", path, "--store", store, status=1, preexec_fn=limit_file_size(20_000))
    assert failed.stderr.count("free some space") == 1
    assert bbdist.status(store).state == "failed"
    assert not list(store.rglob("*.partial"))
    assert bbdist.resume(store).complete
    assert chunk_bytes(store) == chunk_bytes(tmp_path / "undisturbed")


def test_inspect_needs_no_right_to_write(finished, store):
    shutil.rmtree(store / "records")
    before = all_files(store)
    found = bbdist_json("inspect", store, preexec_fn=limit_file_size(0))
    assert found["cases"] == [case.to_dict() for case in finished.cases]
    assert all_files(store) == before


@pytest.mark.parametrize(("old", "new"), [("[100]", "[101]"), ("[950]", "[9500]")])
def test_an_altered_shape_is_not_believed(finished, store, old, new):
    times, key = write_times(store), f"{finished.cases[0].group}/max/zarr.json"
    (store / key).write_text((store / key).read_text().replace(old, new))
    assert bbdist.verify(store).cases[0].problems() == [
        f"1 missing or damaged metadata file(s) in {finished.cases[0].group}: {key}"
    ]
    assert bbdist.resume(store).cases == finished.cases
    assert write_times(store) == times
    assert len(samples(store, finished.cases[0].group)) == 950


def test_a_chunk_with_a_value_that_is_not_finite_is_never_written(store, monkeypatch):
    def sample(self, stream, count):
        return {"max": np.append(np.ones(count - 1), np.nan)}

    monkeypatch.setattr(WeightedBridge, "sample", sample)
    with pytest.raises(bbdist.BBDistError, match="not finite"):
        bbdist.run(config(samples=1000), store=store)
    assert not chunk_files(store)
