"""A network file system that falters, and a disk that fills up."""

import errno
import os
import subprocess
from pathlib import Path

import pytest

import bbdist
from bbdist.pipeline.runs.records import RunRecord
from bbdist.pipeline.store.chunks import Chunks
from bbdist.pipeline.store.store import Store
from tests.stores import admit, chunk_bytes, config


def stale_once(monkeypatch, owner, name, part):
    """The first call on a path with that part fails as on NFS. The list that is returned gets the path."""
    real, struck = getattr(owner, name), []

    def faltering(path, *arguments, **options):
        if part in str(path) and not struck:
            struck.append(path)
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return real(path, *arguments, **options)

    monkeypatch.setattr(owner, name, faltering)
    return struck


@pytest.mark.parametrize(
    ("owner", "name", "part"),
    [
        (Path, "read_bytes", "/c/3"),
        (Path, "read_bytes", "cases/zarr.json"),
        (Path, "open", "/c/.bbdist-"),
        (os, "replace", "/c/.bbdist-"),
        (os, "replace", "/run-"),
        (os, "link", "other.zarr"),
        (os, "scandir", "/max/c"),
        (os, "listdir", "other.zarr"),
    ],
)
def test_a_stale_handle_does_not_fail_a_run(finished, store, tmp_path, monkeypatch, owner, name, part):
    struck = stale_once(monkeypatch, owner, name, part)
    bbdist.run(config(), store=tmp_path / "other.zarr", part="1/2")
    assert bbdist.run(config(), store=tmp_path / "other.zarr").cases == finished.cases
    assert struck
    assert chunk_bytes(tmp_path / "other.zarr") == chunk_bytes(store)
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.parametrize(
    ("owner", "name", "part"), [(Path, "read_bytes", "/run-"), (os, "scandir", "/max/c"), (os, "listdir", "")]
)
def test_a_stale_handle_does_not_fail_a_watch(finished, store, monkeypatch, owner, name, part):
    RunRecord().save(Store.at(store))
    struck = stale_once(monkeypatch, owner, name, part)
    assert bbdist.status(store, watch=True).complete
    assert struck


def test_a_stale_handle_is_not_taken_for_a_lack_of_hard_links(store, monkeypatch):
    """Without them, two runs that create a store at once might both win."""
    objects, struck = Store.at(store).objects, stale_once(monkeypatch, os, "link", "")
    monkeypatch.setattr(os, "replace", lambda *paths: pytest.fail("not atomic"))
    objects.put_if_absent("key", b"first")
    assert struck
    assert objects.get("key") == b"first"


def test_a_stale_handle_does_not_make_a_dead_run_seem_to_wait(store, monkeypatch):
    job = admit(config(), store)
    record = RunRecord(updated=1.0)
    job.store.records.write(record.name, record.model_dump(mode="json"))
    struck = stale_once(monkeypatch, Path, "read_bytes", "/run-")
    assert bbdist.status(store).state == "stalled"
    assert struck


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk]
    if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_the_reason_that_status_gives(finished, store, small_disk, monkeypatch):
    write, ballast, cramped = Chunks.write, small_disk / "ballast", small_disk / "store.zarr"

    def write_to_a_full_disk(chunks, index, samples):
        if index == 3 and not ballast.exists():
            with pytest.raises(OSError, match="No space"):
                ballast.write_bytes(bytes(2**20))
        return write(chunks, index, samples)

    with monkeypatch.context() as patch:
        patch.setattr(Chunks, "write", write_to_a_full_disk)
        with pytest.raises(bbdist.BBDistError, match="No space left"):
            bbdist.run(config(), store=cramped, workers=1)
    found = bbdist.status(cramped)
    assert found.state == "failed"
    assert "No space left on device. The finished chunks are kept: free some space" in found.message
    assert "No space left" in str(bbdist.logs(cramped))
    ballast.unlink()
    assert bbdist.resume(cramped).cases == finished.cases
    assert chunk_bytes(cramped) == chunk_bytes(store)
