"""The status of a store, and of several."""

from dataclasses import dataclass
from typing import Any, Literal

from bbdist.pipeline.results.labels import case_table
from bbdist.pipeline.results.text import JsonResult, duration, one_line, rounded_count, text_table

State = Literal["complete", "running", "waiting", "stalled", "failed", "cancelled", "stopped", "unreadable"]
_SHOWN_CASES = 30
"""Of more cases, only some that are under way get a line."""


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
    """Those in the chunks that are there."""
    samples_total: int
    """Under `half_width`, of the rounds so far."""
    chunks_done: int
    """Those that are there, with the right size."""
    chunks_total: int
    """0 while a pilot is still to come."""


@dataclass(frozen=True, kw_only=True)
class Status(JsonResult):
    """How far a store has come, and how its run is doing."""

    name: str
    """The experiment's."""
    store: str
    """The store's path or URL."""
    state: State
    """complete, running, waiting, stalled, failed, cancelled or stopped."""
    message: str
    """What holds the run up, and what to do about it."""
    error: str | None
    """The error that ended a failed run."""
    cases: tuple[CaseStatus, ...]
    """For each case, its samples and chunks: done, and in all."""
    command: str | None = None
    """The command that continues the run, in the place where it ran."""
    started: str | None = None
    """When the latest run began, in ISO 8601. None, like all that follows, unless there is something to tell."""
    rate: float | None = None
    """Samples a second."""
    seconds_left: float | None = None
    """At that rate."""
    workers: int | None = None
    """The processes that take part in the run."""
    threads: int | None = None
    """Theirs, in all."""
    dashboard: str | None = None
    """The address of the cluster's dashboard."""

    @property
    def complete(self) -> bool:
        """Whether all samples are there and reduced."""
        return self.state == "complete"

    @property
    def samples_done(self) -> int:
        """The samples that all cases hold."""
        return sum(case.samples_done for case in self.cases)

    @property
    def samples_total(self) -> int:
        """The samples that are asked for."""
        return sum(case.samples_total for case in self.cases)

    @property
    def percent(self) -> int:
        """The share that is done, rounded down."""
        return 100 * self.samples_done // max(1, self.samples_total)

    def __fspath__(self) -> str:
        """Let it stand for its store in any function that takes one."""
        return self.store

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        totals = {"samples_done": self.samples_done, "samples_total": self.samples_total}
        return {"name": self.name, "complete": self.complete} | totals | super().to_dict()

    def headline(self) -> str:
        """The whole in one line."""
        counts = f"{self.samples_done:,} of {self.samples_total:,} samples ({self.percent}%)"
        if self.rate is not None and self.seconds_left is not None:
            counts += f", {rounded_count(self.rate)}/s, {duration(self.seconds_left)} left"
        return f"{one_line(self.name)}: {self.state}, {counts}. {self.message}".rstrip()

    def __str__(self) -> str:
        facts = {
            "started": self.started,
            "workers": None if self.workers is None else f"{self.workers:,}, with {self.threads:,} thread(s)",
            "dashboard": self.dashboard,
        }
        lines = [self.headline(), *(f"{name:<11}{one_line(fact)}" for name, fact in facts.items() if fact)]
        if len(self.cases) > _SHOWN_CASES:
            begun = [case for case in self.cases if case.samples_done and not case.complete]
            complete = sum(case.complete for case in self.cases)
            waiting = len(self.cases) - complete - len(begun)
            lines.append(f"{'cases':<11}{complete:,} complete, {len(begun):,} begun, {waiting:,} not begun")
            lines += ["", case_table(begun[:_SHOWN_CASES], ["samples", "chunks"], _progress)] if begun else []
        elif len(self.cases) > 1:
            lines += ["", case_table(self.cases, ["samples", "chunks"], _progress)]
        return "\n".join(lines)


def _progress(case: CaseStatus) -> list[str]:
    samples = f"{case.samples_done:,} of {case.samples_total:,}"
    return [samples, f"{case.chunks_done:,} of {case.chunks_total:,}"]


@dataclass(frozen=True, kw_only=True)
class Overview:
    """The status of several stores. Printed, it has one line for each."""

    stores: tuple[Status, ...]
    """One that cannot be read from here has the state unreadable, and the reason as its `error`."""

    @property
    def complete(self) -> bool:
        """Whether all are."""
        return all(found.complete for found in self.stores)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"complete": self.complete, "stores": [found.to_dict() for found in self.stores]}

    def __str__(self) -> str:
        if not self.stores:
            return "The cluster has seen no run."
        header = ["store", "state", "done", "samples/s", "left", "workers", "started", "note"]
        return text_table(header, map(_overview_row, self.stores))


def _overview_row(found: Status) -> list[str]:
    note = "" if found.state in ("complete", "running") else " ".join((found.error or found.message).split())
    return [
        found.store,
        found.state,
        f"{found.percent}%" if found.cases else "",
        "" if found.rate is None else rounded_count(found.rate),
        "" if found.seconds_left is None else duration(found.seconds_left),
        "" if found.workers is None else f"{found.workers:,}",
        found.started or "",
        note if len(note) <= 80 else f"{note[:79]}…",
    ]
