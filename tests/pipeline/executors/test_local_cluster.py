"""`--scheduler local`, and the engine on both executors."""

import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from distributed import Client, Security

import bbdist
from bbdist.pipeline.executors.connection import connect
from bbdist.pipeline.executors.options import Placement
from testbed.processes import wait_until
from tests.stores import chunk_bytes, chunk_files, config, flip_bit, slow_config, write_config
from tests.support import environment, start_cli

UNGUARDED_SCRIPT = """
import bbdist

@bbdist.simulation
def die(rng):
    return rng.integers(6)

config = {"seed": 1, "model": die, "samples": 500}
print(bbdist.run(config, store="a", scheduler="local", workers=1).cases == bbdist.run(config, store="b").cases)
"""
ONE_LONG_SAMPLE = """
import bbdist, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
model = {"type": "finite_sample_cusum", "n": 10_000, "gamma": 0}
bbdist.run({"model": model, "samples": 1e7, "chunk_size": 1e7, "exact": False}, store="long.zarr")
"""


@pytest.fixture(scope="module")
def local_client():
    with connect(Placement(scheduler="local", workers=2)) as connection:
        yield connection.client


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    "budget",
    [
        {},
        {"samples": None, "half_width": 0.05},
        {"samples": None, "tolerance": 0.1, "model": {"type": "weighted_bridge", "sampler": "adaptive"}},
    ],
    ids=["samples", "half_width", "tolerance"],
)
def test_threads_and_dask_give_the_same_bits_also_after_a_repair(local_client, store, tmp_path, budget):
    on_threads = bbdist.run(config(**budget), store=tmp_path / "threads")
    assert bbdist.run(config(**budget), store=store, client=local_client).cases == on_threads.cases
    flip_bit(chunk_files(store)[0])
    assert not bbdist.verify(store, client=local_client).sound
    assert bbdist.resume(store, client=local_client).cases == on_threads.cases
    assert chunk_bytes(store) == chunk_bytes(tmp_path / "threads")


def test_it_is_processes_on_loopback_that_serve_only_the_holder_of_its_key(local_client):
    ids = set(local_client.run(lambda: psutil.Process().pid).values())
    assert len(ids - {psutil.Process().pid}) == 2
    sockets = [each for pid in ids for each in psutil.Process(pid).net_connections()]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    address = local_client.scheduler.address
    assert all(each.startswith("tls://127.0.0.1:") for each in [address, *local_client.nthreads()])
    for attempt, security in [(address, Security.temporary()), (address.replace("tls:", "tcp:"), None)]:
        with pytest.raises(Exception, match=r"(?i)timed out|certificate|reset|closed"):
            Client(attempt, security=security, timeout=1, set_as_default=False)


def test_a_script_needs_no_guard(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment(), capture_output=True)
    assert (done.stdout, done.stderr) == (b"True\n", b"")


def workers_of(run):
    """The run's children, without the program that watches over them."""
    workers = []
    for child in psutil.Process(run.pid).children():
        with suppress(psutil.Error):
            if "distributed.cli.dask_worker" in child.cmdline():
                workers.append(child)
    return workers


def test_a_dead_worker_is_replaced_and_none_outlives_a_killed_run(store, tmp_path):
    path = write_config(tmp_path, slow_config(seconds=20))
    with start_cli("run", path, "--store", store, "--scheduler", "local", "--workers", 1) as run:
        wait_until(lambda: chunk_files(store))
        (first,) = workers_of(run)
        first.kill()
        done = len(chunk_files(store))
        wait_until(lambda: len(chunk_files(store)) > done + 1)
        (second,) = workers_of(run)
        run.kill()
        wait_until(lambda: is_gone(second))
    assert "--scheduler local" in bbdist.status(store).command


def test_it_cannot_take_a_submission_or_a_part(store):
    with pytest.raises(bbdist.InputError, match="outlives"):
        bbdist.submit(config(), store=store, scheduler="local")
    with pytest.raises(bbdist.InputError, match="without a scheduler"):
        bbdist.run(config(), store=store, scheduler="local", part="1/2")


def test_ctrl_c_ends_a_program_whose_threads_are_inside_a_kernel(tmp_path):
    """The chunk would take some ten minutes."""
    command = [sys.executable, "-c", ONE_LONG_SAMPLE]
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), stderr=subprocess.PIPE) as program:
        try:
            wait_until(lambda: list(tmp_path.glob("long.zarr/cases/*/zarr.json")))
            used = psutil.Process(program.pid).cpu_times().user
            wait_until(lambda: psutil.Process(program.pid).cpu_times().user > used + 1)
            program.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in program.communicate(timeout=60)[1]
        finally:
            program.kill()
    assert bbdist.status(tmp_path / "long.zarr").state == "stopped"
