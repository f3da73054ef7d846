import json
import time

import pytest

import bbdist
from testbed.processes import wait_until
from tests.stores import chunk_bytes, chunk_files, config, slow_config, write_config, write_times
from tests.support import bbdist_cli, bbdist_json


def driver_tasks(client):
    return client.run_on_scheduler(
        lambda dask_scheduler: [key for key in dask_scheduler.tasks if "driver" in key]
    )


def test_submitted_runs_go_on_without_their_clients_on_one_thread(processes, client, store, tmp_path):
    model = {"type": "weighted_bridge", "sampler": "equidistant"}
    piloted = write_config(tmp_path, config(model=model, samples=None, tolerance=0.1))
    submitted = bbdist_cli("submit", piloted, "--store", store, "--scheduler-file", processes.scheduler_file)
    assert "no workers" in submitted.stderr
    assert bbdist.submit(piloted, store=store, client=client).state == "waiting"
    assert len(driver_tasks(client)) == 1
    bbdist.submit(config(), store=tmp_path / "other", scheduler=processes.address)
    bbdist.submit(config(), store=tmp_path / "withdrawn", scheduler=processes.address)
    assert bbdist.cancel(tmp_path / "withdrawn", scheduler=processes.address).state == "cancelled"
    wait_until(lambda: len(driver_tasks(client)) == 2)

    processes.start_worker()
    assert bbdist_json("status", store, "--watch")["complete"]
    assert bbdist.status(tmp_path / "other", watch=True).complete
    assert bbdist.inspect(store, client=client).cases == bbdist.run(piloted, store=tmp_path / "local").cases
    assert not chunk_files(tmp_path / "withdrawn")
    wait_until(lambda: not driver_tasks(client))

    # A real error: a file stands where a folder of chunks must go.
    bbdist.run(config(samples=100), store=tmp_path / "blocked", client=client)
    blocked = chunk_files(tmp_path / "blocked")[0]
    blocked.unlink()
    blocked.parent.rmdir()
    blocked.parent.touch()
    bbdist.submit(config(), store=tmp_path / "blocked", client=client)
    failed = bbdist_cli("status", tmp_path / "blocked", "--watch", "--json", status=1)
    assert json.loads(failed.stdout)["state"] == "failed"
    assert "cannot write the store" in json.loads(failed.stdout)["error"]


def test_a_run_outlives_more_drivers_than_dask_allows_and_resumes_after_cancel(
    processes, client, store, tmp_path
):
    slow = slow_config(seconds=10)
    bbdist.submit(slow, store=store, client=client)
    for stop in ("kill", "kill", "terminate", None):
        worker, before = processes.start_worker(), len(chunk_files(store))
        wait_until(lambda: len(chunk_files(store)) > before + 1)  # noqa: B023
        if stop:
            getattr(worker, stop)()
            worker.wait()
    assert bbdist.status(store).state == "running"

    assert bbdist_json("cancel", store, "--scheduler", processes.address)["state"] == "cancelled"
    wait_until(lambda: not any(client.processing().values()))
    time.sleep(1.5)
    kept = write_times(store)
    assert len(kept) < 60
    assert bbdist.status(store).state == "cancelled"
    assert bbdist.resume(store).complete
    assert kept.items() <= write_times(store).items()
    bbdist.run(slow, store=tmp_path / "undisturbed")
    assert chunk_bytes(store) == chunk_bytes(tmp_path / "undisturbed")


def test_a_run_outlives_workers_that_die_before_its_driver_starts(processes, client, store, tmp_path):
    fatal = tmp_path / "fatal" / "bbdist"
    fatal.mkdir(parents=True)
    (fatal / "__init__.py").write_text("import os; os._exit(9)")
    bbdist.submit(config(), store=store, client=client)
    for _ in range(2):  # One more than this scheduler allows a task.
        assert processes.start_worker(PYTHONPATH=str(fatal.parent)).wait(90) == 9

    processes.start_worker()
    wait_until(lambda: bbdist.status(store).complete, seconds=45, pause=0.2)


def test_submit_needs_a_cluster_that_stays(store):
    with pytest.raises(bbdist.InputError, match="`scheduler="):
        bbdist.submit(config(), store=store)
    assert not store.exists()
