"""What a user can do with a cluster that stays, and what is left on it afterwards."""

import asyncio
import json
import shlex
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from distributed import Client, LocalCluster

import bbdist
from testbed.processes import wait_until
from tests.stores import chunk_bytes, chunk_files, config, slow_config
from tests.support import bbdist_cli, environment

ON_LOOPBACK = {
    "n_workers": 1,
    "processes": False,
    "protocol": "tcp://",
    "worker_dashboard_address": "127.0.0.1:0",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
}
SCRIPT = """
import sys
import bbdist

@bbdist.simulation
def f(rng):
    return rng.random()

class Uniform(bbdist.Model):
    def variables(self):
        return {"x": bbdist.Variable(description="uniform")}

    def sample(self, stream, count):
        import numpy
        return {"x": numpy.random.default_rng(stream).random(count)}

for store, model in (("function", {"type": f}), ("instance", Uniform())):
    bbdist.submit({"seed": 1, "samples": 200, "model": model}, store=store, scheduler=sys.argv[1])
"""


def leftovers(client):
    def look(dask_scheduler):
        held = [name for name in dask_scheduler.clients if name.startswith("Client-worker")]
        return [*dask_scheduler.tasks, *held, *dask_scheduler.extensions["variables"].variables]

    return client.run_on_scheduler(look) + list(client.list_datasets())


def test_a_submitted_run_shows_its_pace_and_leaves_nothing_when_cancelled(shared_cluster, store):
    before, address = datetime.now(UTC).replace(microsecond=0), shared_cluster.scheduler.address
    bbdist.submit(slow_config(seconds=30), store=store, client=shared_cluster)
    found = wait_until(lambda: (found := bbdist.status(store)).seconds_left and found)
    assert (found.state, found.workers, found.threads) == ("running", 1, 1)
    assert found.rate > 0
    assert before <= datetime.fromisoformat(found.started) <= datetime.now(UTC)
    assert found.dashboard == shared_cluster.dashboard_link
    assert all(part in str(found) for part in ("/s, ", " left", "started", "workers", found.dashboard))

    cancelled = bbdist.cancel(store)
    assert (cancelled.state, cancelled.rate, cancelled.dashboard) == ("cancelled", None, None)
    assert shlex.split(cancelled.command) == ["bbdist", "submit", str(store), "--scheduler", address]
    assert cancelled.command in cancelled.message
    wait_until(lambda: not leftovers(shared_cluster))


def test_a_store_is_submitted_without_its_config_and_listed_by_its_scheduler(
    shared_cluster, finished, store, tmp_path
):
    address, expected = shared_cluster.scheduler.address, chunk_bytes(store)
    chunk_files(store)[0].unlink()
    with pytest.raises(bbdist.InputError, match="go with a config"):
        bbdist.submit(store, overrides={"samples": 2000}, client=shared_cluster)
    assert f"bbdist status --watch {store}" in bbdist_cli("submit", store, "--scheduler", address).stdout
    assert bbdist.status(store, watch=True, client=shared_cluster).complete
    assert chunk_bytes(store) == expected

    bbdist.run(config(), store=(attended := tmp_path / "attended"), client=address)
    wait_until(lambda: not leftovers(shared_cluster))
    store.rename(tmp_path / "moved")
    listed = json.loads(bbdist_cli("status", "--scheduler", address, "--json").stdout)["stores"]
    assert [(found["store"], found["state"]) for found in listed[-2:]] == [
        (str(store), "unreadable"),
        (str(attended), "complete"),
    ]


def test_models_from_a_script_reach_a_worker_that_has_never_seen_it(shared_cluster, tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, script, shared_cluster.scheduler.address]
    subprocess.run(command, cwd=tmp_path, env=environment(), check=True)
    found = bbdist.status(tmp_path, watch=True)
    assert [each.state for each in found.stores] == ["complete", "complete"], found


def test_a_cluster_in_place_of_a_client_is_used_and_left_open(finished, store, tmp_path):
    with LocalCluster(**ON_LOOPBACK) as cluster:
        assert bbdist.run(config(), store=tmp_path / "run", client=cluster).cases == finished.cases
        bbdist.submit(config(), store=tmp_path / "submitted", client=cluster)
        assert bbdist.status(tmp_path / "submitted", watch=True, client=cluster).complete
        with Client(cluster, set_as_default=False) as closed:
            assert len(closed.nthreads()) == 1
    for given, message in ((cluster, "does not run"), (closed, "has been closed")):
        with pytest.raises(bbdist.InputError, match=message):
            bbdist.run(config(), store=store, client=given)


def test_an_asynchronous_client_is_refused_on_its_loop_and_used_from_a_thread(shared_cluster, store):
    async def use():
        address = shared_cluster.scheduler.address
        async with Client(address, asynchronous=True, set_as_default=False) as client:
            with pytest.raises(bbdist.InputError, match="asynchronous"):
                bbdist.run(config(), store=store, client=client)
            assert not store.exists()
            return await asyncio.to_thread(bbdist.run, config(), store=store, client=client)

    assert asyncio.run(use()).complete


@pytest.mark.parametrize("nonsense", [0, True, "", "no address", "tcp://", b"127.0.0.1:1", [], Client])
@pytest.mark.parametrize("command", [bbdist.run, bbdist.submit])
def test_nonsense_in_place_of_a_client_is_an_input_error(store, command, nonsense):
    with pytest.raises(bbdist.InputError, match=r"client|address"):
        command(config(), store=store, client=nonsense)
    assert not store.exists()
