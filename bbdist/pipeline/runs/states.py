"""How a store's run is doing, from its records; what holds it up; and what would continue it. It loads no dask."""

import shlex
import socket
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from bbdist.pipeline.results.status import CaseStatus, State, Status
from bbdist.pipeline.results.text import duration
from bbdist.pipeline.runs.reachability import is_listening
from bbdist.pipeline.runs.records import STALL_SECONDS, Parts, Place, RunRecord, run_records
from bbdist.pipeline.runs.slow_samples import SlowSample
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.locations import objects_at
from bbdist.pipeline.store.objects import Room
from bbdist.pipeline.store.opening import stored_cases
from bbdist.pipeline.store.store import Store

TRIM = "The store was asked for more than its latest config, and `bbdist trim` cuts it back to that."
_SCHEDULER_GONE = "Its scheduler at {} is gone. Start one."
_DISK_FULL = "The store's disk is full. Free some room."
_LEAST_ROOM = Room(2**16, 8)
"""What the first records of a run take."""

IsHeld = Callable[[RunRecord], bool | None]
"""Whether a scheduler holds a submitted run; None if it cannot say."""


class _Verdict(NamedTuple):
    state: State
    message: str = ""
    record: RunRecord | None = None
    blames_scheduler: bool = False


def status_of(
    store: Store, is_held: IsHeld = lambda record: None, errors: Mapping[str, str] | None = None
) -> Status:
    """Return a store's status. `errors` are those that workers could only tell a scheduler, by the record's name."""
    manifest = store.manifest()
    records = run_records(store)  # First, or a run that ends just now would seem stopped.
    for run in records:
        if errors and run.name in errors and run.state not in ("cancelled", "stopped"):
            run.state, run.error = "failed", errors[run.name]
    stored = stored_cases(store, manifest)
    cases = tuple(map(_case_status, stored))
    name = manifest.config.name
    if all(case.complete for case in cases) and not (records and records[0].refused):
        return Status(name=name, store=store.location, state="complete", message="", error=None, cases=cases)
    state, message, record, blames_scheduler = _verdict(store, records, is_held)
    resume = ["bbdist", "resume", store.location]
    if manifest.code_digest:
        resume.append("--allow-code")
    place = record.place if record else Parts.read(store)
    command = (place and place.command) or shlex.join(resume)
    if state not in ("running", "waiting"):
        separator = "\n" if "\n" in message else " "
        if record and not blames_scheduler and _is_gone(record.place):
            message += separator + _SCHEDULER_GONE.format(record.place.scheduler)
        if _is_full(store):  # A run that starts on a full disk cannot even leave a record.
            message += separator + _DISK_FULL
        condition = "Once that is mended, " if state == "failed" and message else ""
        message = f"{message}{separator}{condition}`{command}` continues it.".lstrip()
        if any(case.exceeds_latest_config() for case in stored):
            message += f" {TRIM}"
    if record and (slow := SlowSample.read(store)) and slow.updated >= record.started and state != "failed":
        is_running = state in ("running", "waiting")
        if slow.is_current or not is_running:  # After the end, it warns that the same sample comes again.
            message = f"{message}\n{slow.message(is_running=is_running)}".lstrip()
    live = [each for each in records if each.alive and each.state != "queued"]
    is_counted = any(each.workers is not None for each in live)
    rates = [each.rate for each in live if each.rate is not None and each.state == "running"]
    times_left = [
        max(0, each.seconds_left - each.silence) for each in live if each.seconds_left is not None and rates
    ]
    return Status(
        name=name,
        store=store.location,
        state=state,
        message=message,
        error=record.error if record and state == "failed" else None,
        cases=cases,
        command=command,
        started=datetime.fromtimestamp(record.started, UTC).isoformat(timespec="seconds") if record else None,
        rate=sum(rates) if rates else None,
        seconds_left=max(times_left, default=None),
        workers=sum(each.workers or 0 for each in live) if is_counted else None,
        threads=sum(each.threads or 0 for each in live) if is_counted else None,
        dashboard=record.place.dashboard if record and state in ("running", "waiting") else None,
    )


def _case_status(case: StoredCase) -> CaseStatus:
    chunks = case.chunks(case.length)
    present = case.present(chunks)
    done = chunks.samples_in(present) if chunks else 0
    return CaseStatus(
        group=case.group,
        params=case.params,
        complete=done == case.length and case.is_reduced(done) and case.is_width_met(),
        samples_done=done,
        samples_total=case.length,
        chunks_done=len(present),
        chunks_total=chunks.count if chunks else 0,
    )


def _verdict(store: Store, records: list[RunRecord], is_held: IsHeld) -> _Verdict:
    """Return the state of the run that does best; or, if all have ended, of the latest."""
    verdicts = [_of_run(store, record, is_held) for record in records]
    for state in ("running", "waiting"):
        if found := [verdict for verdict in verdicts if verdict.state == state]:
            return found[0]
    if verdicts:
        alive = [verdict for verdict in verdicts if verdict.record and verdict.record.alive]
        return _with_other_failures((alive or verdicts)[0], records)
    parts = Parts.read(store)
    if parts and parts.cancelled:
        return _Verdict("cancelled")
    message = "No part is running; those that wait in a queue do not show here." if parts else ""
    return _Verdict("stopped", message)


def _with_other_failures(shown: _Verdict, records: list[RunRecord]) -> _Verdict:
    """Add the failures that no run has started after: a frozen driver that wakes must not hide its successor's."""
    last_start = max(record.started for record in records)
    failed = [record for record in records if record.state == "failed" and record.updated >= last_start]
    failed.sort(key=lambda record: -record.started)
    if shown.state == "failed" and failed:
        shown = _failure(failed[0])
    told = shown.record.error if shown.record else None
    others = dict.fromkeys(record.error for record in failed if record.error != told)
    lines = [shown.message, *(f"Another run has failed: {error}" for error in others)]
    return shown._replace(message="\n".join(filter(None, lines)))


def _failure(record: RunRecord) -> _Verdict:
    return _Verdict("failed", f"The error: {record.error}", record)


def _of_run(store: Store, record: RunRecord, is_held: IsHeld) -> _Verdict:
    if record.state == "failed":
        return _failure(record)
    if record.state in ("cancelled", "stopped"):
        return _Verdict(record.state, "", record)
    is_displaced = record.place.kind == "submitted" and record.process is None
    if record.alive and record.state != "queued" and not is_displaced:
        if record.is_overdue:
            message = "The driver lives, but no task has finished for long. Look at the workers."
            return _Verdict("stalled", message, record)
        if record.state == "waiting":
            return _Verdict("waiting", record.holdup or "The cluster has no workers.", record)
        return _Verdict("running", "", record)
    if not record.is_killed and time.monotonic() < objects_at(store.location).last_outage + STALL_SECONDS:
        message = "The store has just been away, and the run may not have noticed its return."
        return _Verdict("waiting", message, record)
    if record.may_go_on:
        return _of_run_without_a_driver(store, record, is_held)
    if record.is_killed:
        return _Verdict("stalled", "Its process is gone.", record)
    return _Verdict("stalled", f"No sign of life for {duration(record.silence)}.", record)


def _of_run_without_a_driver(store: Store, record: RunRecord, is_held: IsHeld) -> _Verdict:
    """Judge a submitted run that has no driver. It goes on for as long as its scheduler lives."""
    place, held, silence = record.place, is_held(record), duration(max(0, record.silence))
    if held is False:
        return _Verdict("stalled", f"The scheduler at {place.scheduler} no longer knows the run.", record)
    if held is None and _is_gone(place):
        return _Verdict("stalled", _SCHEDULER_GONE.format(place.scheduler), record, blames_scheduler=True)
    if record.state == "queued":
        message, is_late = f"Queued {silence} ago, and no worker has taken it up.", record.is_overdue
    else:
        message = f"The worker that drove it has been silent for {silence}; the next to be free takes over."
        is_late = record.silence > record.patience
    if held is None and (place.scheduler or "").startswith(("tcp://", "tls://")):
        # A worker that cannot write to the store has told only its scheduler why it gave up.
        asking = shlex.join(["bbdist", "status", store.location, "--scheduler", str(place.scheduler)])
        message += f" `{asking}` asks the cluster."
    if is_late and not held:
        return _Verdict("stalled", f"{message} If the cluster is gone, start one.", record)
    return _Verdict("waiting", message, record)


def _is_full(store: Store) -> bool:
    pairs = zip(store.objects.room(), _LEAST_ROOM, strict=True)
    return any(free is not None and least is not None and free < least for free, least in pairs)


def _is_gone(place: Place) -> bool:
    """Tell whether the user's scheduler is gone. From another machine, a refusal might be a firewall's."""
    is_ours_to_tell = place.kind in ("scheduler", "submitted") and place.host == socket.gethostname()
    is_ours_to_tell &= (place.command or "bbdist").startswith("bbdist")  # A job script starts its own.
    return is_ours_to_tell and is_listening(place.scheduler) is False
