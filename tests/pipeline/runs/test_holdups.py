"""What `status` says when something holds a submitted run up, or ends it."""

import shlex
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

import bbdist
from bbdist.pipeline.runs.heartbeat import Displaced, Heartbeat
from bbdist.pipeline.runs.records import Place, RunRecord, run_records
from testbed.processes import wait_until
from tests.stores import admit, chunk_files, config, slow_config


def test_a_worker_that_cannot_write_is_named_whenever_it_joins(processes, client, after_mounting, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    bbdist.submit(config(), store=disk / "early", client=client)
    processes.start_worker(prefix=after_mounting('--bind -o ro "$0" "$0"', disk))
    reason = r"the worker tcp://\S+ cannot write the store .*: Read-only file system"

    found = bbdist.status(disk / "early", watch=True, client=client)
    assert found.state == "failed"
    assert "Read-only file system" in found.error
    assert found.command in found.message
    assert "Read-only file system" in (processes.folder / "log").read_text()
    # The worker could not tell the store, so that points to the scheduler.
    unaided = bbdist.status(disk / "early")
    assert f"bbdist status {disk / 'early'} --scheduler {processes.address}" in unaided.message

    for command in (bbdist.submit, bbdist.run):
        with pytest.raises(bbdist.BBDistError, match=reason) as refusal:
            command(config(), store=disk / command.__name__, client=client)
        assert bbdist.status(disk / command.__name__).error == str(refusal.value)


def test_a_gap_between_workers_is_waited_out_and_a_dead_scheduler_is_not(processes, client, store):
    scheduler, worker = processes.started[0], processes.start_worker()
    bbdist.submit(slow_config(seconds=12), store=store, scheduler_file=processes.scheduler_file)
    with ThreadPoolExecutor(2) as threads:
        try:
            watches = [
                threads.submit(bbdist.status, store, watch=True, **asking)
                for asking in ({}, {"client": client})
            ]
            for stop in ("terminate", "kill"):
                before = len(chunk_files(store))
                worker = worker or processes.start_worker()
                wait_until(lambda: len(chunk_files(store)) > before + 1)  # noqa: B023
                getattr(worker, stop)()
                worker.wait()
                worker = None
                assert bbdist.status(store).state == "waiting"
            assert not any(watch.done() for watch in watches)
        finally:
            scheduler.kill()
        for watch in watches:
            assert watch.result().state == "stalled"
            assert f"scheduler at {processes.address} is gone" in watch.result().message
    advised = ["bbdist", "submit", str(store), "--scheduler-file", str(processes.scheduler_file)]
    assert shlex.split(bbdist.status(store).command) == advised


def test_an_interrupted_submission_does_not_seem_to_wait(shared_cluster, store, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("bbdist.pipeline.executors.detached.check_store", interrupt)
    with pytest.raises(KeyboardInterrupt):
        bbdist.submit(config(), store=store, client=shared_cluster)
    assert bbdist.status(store).state == "stopped"


def test_no_dashboard_is_shown_for_a_scheduler_without_one(client, store):
    bbdist.submit(config(), store=store, client=client)
    found = bbdist.status(store)
    assert (found.state, found.dashboard) == ("waiting", None)


def submitted_record(store):
    job = admit(config(), store)
    return job, RunRecord(place=Place(kind="submitted"))


def test_a_driver_that_was_cut_off_does_not_hide_its_successors_failure(store):
    job, record = submitted_record(store)
    with suppress(Displaced), Heartbeat(job.store, job.manifest, record):
        record.model_copy(update={"state": "failed", "error": "No space left"}).save(job.store)
        raise Displaced("cut off")
    found = bbdist.status(store)
    assert (found.state, found.error) == ("failed", "No space left")


def test_a_run_that_completes_leaves_the_record_of_one_that_is_between_drivers(store, monkeypatch):
    job, record = submitted_record(store)
    record.save(job.store)
    monkeypatch.setattr("bbdist.pipeline.runs.records.STALL_SECONDS", 0)
    bbdist.resume(store)
    assert [found.id for found in run_records(job.store)] == [record.id]
