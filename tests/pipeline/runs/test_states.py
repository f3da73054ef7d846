import re
import socket
import time
from types import SimpleNamespace

import pytest

import bbdist
from bbdist.pipeline.executors.options import Placement
from bbdist.pipeline.executors.places import with_command
from bbdist.pipeline.runs.records import Place, RunRecord
from bbdist.pipeline.runs.states import status_of
from bbdist.pipeline.store.store import Store
from tests.stores import admit, chunk_files, config, write_config
from tests.support import bbdist_cli


@pytest.mark.parametrize(
    ("records", "state"),
    [
        ([], "stopped"),
        ([("running", 3, 60)], "running"),
        ([("running", 30, 60)], "stalled"),
        ([("running", 3, -1)], "stalled"),
        ([("waiting", 3, 60)], "waiting"),
        ([("waiting", 30, 60)], "stalled"),
        ([("queued", 3000, 60)], "waiting"),
        ([("failed", 1, 60), ("running", 3, 60)], "running"),
        ([("failed", 100, 60), ("cancelled", 50, 60)], "cancelled"),
    ],
)
def test_the_state_follows_from_the_records_and_their_ages(finished, store, records, state):
    chunk_files(store)[0].unlink()
    for recorded, age, patience in records:
        record = RunRecord(state=recorded, updated=time.time() - age, overdue=time.time() + patience)
        Store.at(store).records.write(record.name, record.model_dump())
    assert bbdist.status(store).state == state


@pytest.mark.parametrize(
    ("records", "state", "error", "told"),
    [
        ([("failed", 90, 1, "woken"), ("failed", 50, 20, "full")], "failed", "full", ["full", "woken"]),
        ([("failed", 90, 20, "full"), ("stopped", 50, 1, None)], "stopped", None, ["full"]),
        ([("failed", 90, 60, "mended"), ("failed", 50, 20, "full")], "failed", "full", ["full"]),
        ([("failed", 90, 60, "mended"), ("stopped", 50, 20, None)], "stopped", None, []),
    ],
)
def test_a_failure_is_told_until_a_run_starts_after_it(finished, store, records, state, error, told):
    chunk_files(store)[0].unlink()
    for recorded, since_start, since_end, words in records:
        times = {"started": time.time() - since_start, "updated": time.time() - since_end}
        record = RunRecord(state=recorded, error=words, **times)
        Store.at(store).records.write(record.name, record.model_dump())
    found = bbdist.status(store)
    assert (found.state, found.error) == (state, error)
    assert re.findall(r"(?:error|failed): (\w+)", found.message) == told


@pytest.mark.parametrize(("blocks", "inodes", "told"), [(0, 999, True), (999, 0, True), (999, 999, False)])
def test_a_full_disk_is_named_though_no_run_could_record_it(
    finished, store, monkeypatch, blocks, inodes, told
):
    chunk_files(store)[0].unlink()
    disk = SimpleNamespace(f_frsize=4096, f_blocks=9999, f_bavail=blocks, f_files=9999, f_favail=inodes)
    monkeypatch.setattr("os.statvfs", lambda path: disk)
    assert ("disk is full" in bbdist.status(store).message) == told


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server


@pytest.mark.parametrize(
    ("recorded", "age", "is_open", "held", "state", "words"),
    [
        ("running", 30, True, None, "waiting", "the next to be free takes over"),
        ("running", 3000, True, None, "stalled", "If the cluster is gone"),
        ("running", 3000, True, True, "waiting", "the next to be free takes over"),
        ("running", 30, True, False, "stalled", "no longer knows the run"),
        ("running", 30, False, None, "stalled", "is gone"),
        ("queued", 3000, True, None, "waiting", "no worker has taken it up"),
        ("queued", 1, False, None, "stalled", "is gone"),
        ("cancelled", 30, False, None, "cancelled", "is gone"),
    ],
)
def test_a_submitted_run_without_a_driver_waits_while_its_scheduler_holds_it(
    finished, store, listener, recorded, age, is_open, held, state, words
):
    chunk_files(store)[0].unlink()
    address = "tcp://{}:{}".format(*listener.getsockname())
    place = Place(kind="submitted", scheduler=address, command="bbdist submit there")
    record = RunRecord(state=recorded, updated=time.time() - age, place=place)
    Store.at(store).records.write(record.name, record.model_dump())
    if not is_open:
        listener.close()
    found = status_of(Store.at(store), lambda record: held)
    assert found.state == state
    assert words in found.message
    assert ("`bbdist submit there` continues it" in found.message) == (state != "waiting")


@pytest.mark.parametrize(
    ("kind", "scheduler", "options", "command"),
    [
        ("local", None, {}, "resume {store}"),
        ("scheduler", "tls://head:1", {}, "resume {store} --scheduler tls://head:1"),
        ("submitted", "tcp://head:1", {}, "submit {store} --scheduler tcp://head:1"),
        ("submitted", "tcp://head:1", {"scheduler_file": "s"}, "submit {store} --scheduler-file {folder}/s"),
        ("submitted", "inproc://127.0.0.1/1/1", {}, "resume {store}"),
        ("queue", "tls://head:1", {}, "run {folder}/config.yaml --store {store} --set samples=100"),
    ],
)
def test_the_advised_command_suits_the_place(store, tmp_path, monkeypatch, kind, scheduler, options, command):
    monkeypatch.chdir(tmp_path)
    job = admit(write_config(tmp_path, config()).name, store, samples=100)
    expected = f"bbdist {command}".format(store=store, folder=tmp_path)
    assert with_command(Place(kind=kind, scheduler=scheduler), job, Placement(**options)).command == expected


def test_several_stores_or_a_folder_of_them_get_one_line_each(finished, store, tmp_path):
    admit(config(), begun := tmp_path / "begun")
    write_config(tmp_path, config())
    (tmp_path / "figures").mkdir()

    def rows(*arguments, **options):
        return [
            line.split()[:3] for line in bbdist_cli("status", *arguments, **options).stdout.splitlines()[2:]
        ]

    both = [[str(begun), "stopped", "0%"], [str(store), "complete", "100%"]]
    assert rows(tmp_path) == both
    assert rows(begun, store, "--watch", status=1) == both
    assert [found.state for found in bbdist.status([tmp_path / "figures", store]).stores] == [
        "unreadable",
        "complete",
    ]
    for nothing, message in (
        (tmp_path / "figures", "there is no store"),
        (None, "name a store"),
        ([], "name a"),
    ):
        with pytest.raises(bbdist.InputError, match=message):
            bbdist.status(nothing)
