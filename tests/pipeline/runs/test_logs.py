"""What `bbdist logs` shows, and how much."""

import pytest

import bbdist
from bbdist.pipeline.runs.logs import MAX_CHARACTERS, MAX_EVENTS, MAX_LOGS, RunLog, delete_old_logs
from bbdist.pipeline.runs.records import RunRecord
from bbdist.pipeline.store.store import Store
from testbed.processes import wait_until
from tests.stores import config, write_config
from tests.support import bbdist_cli, bbdist_json

FAILING = """
import bbdist

@bbdist.simulation
def f(rng):
    if rng.random() < 0.001:
        raise ValueError("[bold]rare[/bold] \\x1b[2J\\udc80")
    return 0.0
"""


def test_the_events_and_errors_of_submitted_runs(processes, client, store, tmp_path):
    processes.start_worker()
    bbdist.submit(config(), store=store, client=client)
    assert bbdist.status(store, watch=True).complete
    wait_until(lambda: bbdist.logs(store).events[-1].message.startswith("Complete"))
    messages = [event["message"] for event in bbdist_json("logs", store)["events"]]
    assert messages[0].startswith("Submitted from")
    assert messages[1].startswith("The driver has started on")

    (tmp_path / "study.py").write_text(FAILING)
    failing = write_config(tmp_path, {"seed": 1, "model": {"type": "study.py:f"}, "samples": 20_000})
    bbdist.submit(failing, store=tmp_path / "failing.zarr", client=client)
    assert bbdist.status(tmp_path / "failing.zarr", watch=True).state == "failed"
    text = bbdist_cli("logs", tmp_path / "failing.zarr").stdout
    assert "Submitted from" in text
    assert "ValueError: [bold]rare[/bold] \\x1b[2J" in text
    assert "\x1b" not in text
    assert "\x1b" not in str(bbdist.logs(tmp_path / "failing.zarr"))


def test_a_run_that_is_watched_and_goes_well_keeps_no_log(finished, store):
    assert str(bbdist.logs(store)).startswith("There is no log.")
    with pytest.raises(bbdist.InputError, match="there is no store"):
        bbdist.logs(store.with_name("absent"))


def test_a_long_log_keeps_its_start_and_its_end(finished, store):
    log = RunLog(run="a", started=1)
    for number in range(1000):
        log.add("info", str(number))
    log.add("error", "start" + "x" * 10**6 + "end")
    log.save(Store.at(store))
    found = bbdist.logs(store)
    assert (len(found.events), found.dropped) == (MAX_EVENTS, 1001 - MAX_EVENTS)
    assert (found.events[0].message, found.events[-2].message) == ("0", "999")
    error = found.events[-1].message
    assert (error[:5], error[-3:], len(error)) == ("start", "end", MAX_CHARACTERS)

    tail = bbdist.logs(store, tail=2)
    assert tail.events == found.events[-2:]
    assert str(tail).endswith("(999 more are left out.)")
    with pytest.raises(bbdist.InputError, match="tail"):
        bbdist.logs(store, tail=0)


def test_only_the_latest_runs_are_shown_and_kept(finished, store):
    target, runs = Store.at(store), [f"{number:x}" for number in range(3 * MAX_LOGS)]
    for started, run in enumerate(runs):
        log = RunLog(run=run, started=started)
        log.add("warning", "trouble")
        log.save(target)
    assert [event.run for event in bbdist.logs(store).events] == runs[-MAX_LOGS:]
    delete_old_logs(target)
    assert len(target.records.names("log-")) == MAX_LOGS
    assert [event.run for event in bbdist.logs(store).events] == runs[-MAX_LOGS:]


def test_errors_that_only_records_have_are_bounded_too(finished, store):
    for _ in range(3 * MAX_LOGS):
        RunRecord(state="failed", error="x" * 10**5).save(Store.at(store))
    events = bbdist.logs(store).events
    assert [(event.level, len(event.message)) for event in events] == [("error", MAX_CHARACTERS)] * MAX_LOGS
