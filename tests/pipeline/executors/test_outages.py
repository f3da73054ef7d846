"""A bucket that is away: waited out while it may pass, and given up with a reason."""

import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from logging.handlers import BufferingHandler

import pytest

import bbdist
from bbdist.pipeline.engine.plans import TASK_PATIENCE_SECONDS
from bbdist.pipeline.runs.heartbeat import Heartbeat
from bbdist.pipeline.runs.records import RunRecord
from bbdist.pipeline.store.outages import BRIEF_SECONDS
from testbed.processes import wait_until
from tests.pipeline.executors import s3_server
from tests.stores import admit, chunk_bytes, config

server = s3_server.server

BUSY = "503 ServiceUnavailable"
LONG_SECONDS = max(TASK_PATIENCE_SECONDS, BRIEF_SECONDS) + 1


def on_chunk_writes(fault):
    return lambda method, path: fault if method == "PUT" and "/c/" in path else None


@pytest.fixture
def said(caplog):
    """Whether some words have been logged. The embedded cluster silences the handler of `caplog` itself."""
    caplog.set_level(logging.INFO, "bbdist")
    logging.getLogger("bbdist").addHandler(handler := BufferingHandler(10**6))
    yield lambda words: any(words in record.getMessage() for record in handler.buffer)
    logging.getLogger("bbdist").removeHandler(handler)


def test_tasks_and_a_watch_wait_out_a_server_that_is_busy_and_then_gone(server, finished, store, said):
    server.fault_of = on_chunk_writes(BUSY)
    with ThreadPoolExecutor(2) as threads:
        running = threads.submit(bbdist.run, config(), store=server.url, workers=2, patience=120)
        wait_until(lambda: server.count("PUT", "/c/") or (running.done() and running.result()))
        watching = threads.submit(bbdist.status, server.url, watch=True, patience=120)
        wait_until(lambda: said("waiting, 0 of 1,900 samples (0%). Waiting for the store"))
        assert "ServiceUnavailable" in bbdist.status(server.url).message

        server.refuse_connections()
        time.sleep(LONG_SECONDS)
        assert not running.done()
        assert not watching.done()
        server.fault_of = lambda method, path: None
        server.listen()
        assert running.result().cases == finished.cases
        assert watching.result().complete
    assert server.chunks() == chunk_bytes(store)
    assert said("Waiting for the store to answer")
    assert said("answers again")
    assert "The store did not answer for" in str(bbdist.logs(server.url))


def test_the_driver_of_a_submitted_run_waits_for_its_own_writes(server, processes, client, finished, store):
    def fault_of(method, path):
        if method == "PUT" and "/reduction-" in path:
            failures.append(time.monotonic())
            return BUSY if failures[-1] < failures[0] + LONG_SECONDS else None
        return None

    failures, server.fault_of = [], fault_of
    processes.start_worker()
    bbdist.submit(config(), store=server.url, client=client)
    assert bbdist.status(server.url, watch=True).complete
    assert failures[-1] >= failures[0] + LONG_SECONDS
    assert server.chunks() == chunk_bytes(store)
    assert "Waiting for the store" in (processes.folder / "log").read_text()


@pytest.mark.parametrize("key", ["/c/", "/reduction-"], ids=["of a task", "of the driver"])
def test_a_lasting_outage_ends_the_run_after_its_patience(server, key):
    server.fault_of = lambda method, path: BUSY if method == "PUT" and key in path else None
    small, start = config(sweep={"gamma": [0.25]}, samples=200), time.monotonic()
    with pytest.raises(
        bbdist.BBDistError, match=r"ServiceUnavailable\. That has lasted 1\.5 s; `patience="
    ) as caught:
        bbdist.run(small, store=server.url, patience=1.5)
    assert 1.5 <= time.monotonic() - start < 90
    assert str(caught.value).count("That has lasted") == 1
    found = bbdist.status(server.url)
    assert (found.state, found.error) == ("failed", caught.value.shell_message)
    server.fault_of = lambda method, path: None
    assert bbdist.resume(server.url).complete


def test_a_store_that_is_away_from_the_start_is_waited_for_if_asked(server, said):
    server.refuse_connections()
    with pytest.raises(bbdist.BBDistError, match=r"AWS_ENDPOINT_URL.*That has lasted 2 s"):
        bbdist.status(server.url, watch=True, patience=2)
    assert said("Waiting for the store")


def test_a_refusal_is_not_waited_for(server):
    server.fault_of = on_chunk_writes("403 AccessDenied")
    with pytest.raises(bbdist.BBDistError, match=r"AccessDenied\. Check the AWS credentials"):
        bbdist.run(config(sweep={"gamma": [0.25]}, samples=100), store=server.url)
    assert server.count("PUT", "/c/") == 1
    assert "AccessDenied" in bbdist.status(server.url).error


def test_the_heartbeat_writes_seldom(server):
    job, start = admit(config(), server.url), time.monotonic()
    with Heartbeat(job.store, job.manifest, record := RunRecord()):
        wait_until(lambda: server.count("PUT", record.name) >= 2)
        assert bbdist.status(server.url).state == "running"
    assert server.count("PUT", record.name) <= 1 + (time.monotonic() - start) / 4


def test_an_outage_of_writes_alone_is_logged_once(server):
    job, is_back = admit(config(), server.url), threading.Event()
    with Heartbeat(job.store, job.manifest, record := RunRecord()) as heartbeat:
        server.fault_of = lambda method, path: BUSY if method == "PUT" and not is_back.is_set() else None
        heartbeat.hold_up("A change of state is written at once.")
        wait_until(lambda: server.count("PUT", record.name) >= 4)
        is_back.set()
        wait_until(lambda: "did not answer" in str(bbdist.logs(server.url)), pause=0.2)
    assert str(bbdist.logs(server.url)).count("did not answer") == 1
