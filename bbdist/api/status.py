"""`status`: how far a store has come and how its run is doing, without reading any samples."""

import logging
import time
from dataclasses import asdict, dataclass
from typing import Any, Literal

from bbdist.reporting.labels import short_value
from bbdist.reporting.text import duration, one_line, text_table
from bbdist.store.case import StoredCase, stored_cases
from bbdist.store.locations import Location
from bbdist.store.runs import RunRecord, run_records
from bbdist.store.store import Store

log = logging.getLogger(__name__)

State = Literal["complete", "running", "waiting", "stalled", "failed", "cancelled", "stopped"]

_RESUME = "`bbdist resume` continues it."
TRIM = "The store was asked for more than its latest config, and `bbdist trim` cuts it back to that."


@dataclass(frozen=True, kw_only=True)
class CaseStatus:
    """How far one case has come."""

    group: str
    """The zarr group that holds its samples."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""
    complete: bool
    """Whether all its samples are there and reduced."""
    samples_done: int
    samples_total: int
    """Under `half_width`, of the rounds so far."""
    chunks_done: int
    chunks_total: int
    """0 while a pilot is still to come."""


@dataclass(frozen=True, kw_only=True)
class Status:
    """How far a store has come, and how its run is doing."""

    name: str
    store: str
    """The store's path or URL."""
    state: State
    """complete, running, waiting, stalled, failed, cancelled or stopped."""
    message: str
    """What holds the run up, and what to do about it."""
    error: str | None
    """The error that ended a failed run."""
    cases: tuple[CaseStatus, ...]

    @property
    def complete(self) -> bool:
        """Whether all samples are there and reduced."""
        return self.state == "complete"

    @property
    def samples_done(self) -> int:
        return sum(case.samples_done for case in self.cases)

    @property
    def samples_total(self) -> int:
        return sum(case.samples_total for case in self.cases)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        totals = {
            "complete": self.complete,
            "samples_done": self.samples_done,
            "samples_total": self.samples_total,
        }
        return {"name": self.name} | totals | asdict(self) | {"cases": [asdict(case) for case in self.cases]}

    def headline(self) -> str:
        """The whole in one line."""
        share = 100 * self.samples_done // max(1, self.samples_total)
        counts = f"{self.samples_done:,} of {self.samples_total:,} samples ({share}%)"
        return f"{one_line(self.name)}: {self.state}, {counts}. {self.message}".rstrip()

    def __str__(self) -> str:
        if len(self.cases) == 1:
            return self.headline()
        rows = [
            [
                *map(short_value, case.params.values()),
                f"{case.samples_done:,} of {case.samples_total:,}",
                f"{case.chunks_done:,} of {case.chunks_total:,}",
            ]
            for case in self.cases
        ]
        return f"{self.headline()}\n\n{text_table([*self.cases[0].params, 'samples', 'chunks'], rows)}"


def status(store: Location, *, watch: bool = False) -> Status:
    """The state of a store. It lists chunks and checks their sizes; `verify` checks their content.

    Args:
        store: The store's path or URL.
        watch: Log each change, and return only when the run is neither running nor waiting any more.

    Returns:
        The `Status`.

    Raises:
        InputError: There is no such store.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> print(bbdist.status("study.zarr"))
        experiment: complete, 10,000 of 10,000 samples (100%).
    """
    target, started, shown = Store.at(store), time.monotonic(), None
    while True:
        before = time.monotonic()
        found = _look(target)
        if not watch or found.state not in ("running", "waiting"):
            return found
        if shown != (found.state, found.samples_done):
            shown = found.state, found.samples_done
            log.info(found.headline())
        now = time.monotonic()
        # Ever more rarely, and so that listing a large store takes at most a fifth of the time.
        time.sleep(max(0.5, 4 * (now - before), min((now - started) / 20, 10)))


def _look(target: Store) -> Status:
    manifest = target.manifest()
    records = run_records(target)  # First, or a run that ends just now would seem stopped.
    state, message, error = _state_of_runs(records)
    stored = stored_cases(target, manifest)
    cases = tuple(map(_case_status, stored))
    was_refused = state == "failed" and records[0].refused
    if all(case.complete for case in cases) and not was_refused:
        state, message, error = "complete", "", None
    elif state in ("cancelled", "stopped", "failed") and any(case.exceeds_latest_config() for case in stored):
        message += f" {TRIM}"
    return Status(
        name=manifest.config.name,
        store=target.location,
        state=state,
        message=message,
        error=error,
        cases=cases,
    )


def _case_status(case: StoredCase) -> CaseStatus:
    chunks = case.chunks(case.length)
    present = case.present(chunks)
    done = chunks.samples_in(present) if chunks else 0
    return CaseStatus(
        group=case.group,
        params=case.params,
        complete=done == case.length and case.records.is_reduced(done) and case.is_width_met(),
        samples_done=done,
        samples_total=case.length,
        chunks_done=len(present),
        chunks_total=chunks.count if chunks else 0,
    )


def _state_of_runs(records: list[RunRecord]) -> tuple[State, str, str | None]:
    driven = [record for record in records if record.alive and record.state != "queued"]
    if any(record.state == "running" and not record.is_overdue for record in driven):
        return "running", "", None
    if any(record.state == "waiting" for record in driven):
        return "waiting", "The cluster has no workers.", None
    if driven:
        return "stalled", "The driver lives, but no task has finished for long. Look at the workers.", None
    if not records or records[0].state == "stopped":
        return "stopped", _RESUME, None
    latest = records[0]
    if latest.state == "queued":
        waited = f"Queued {duration(max(0, latest.silence))} ago, and no worker has taken it up."
        return (
            "stalled" if latest.is_overdue else "waiting",
            f"{waited} If the cluster is gone, submit again.",
            None,
        )
    if latest.state == "cancelled":
        return "cancelled", _RESUME, None
    if latest.state == "failed":
        return "failed", f"The error: {latest.error}", latest.error
    return "stalled", f"No sign of life for {duration(latest.silence)}. {_RESUME}", None
