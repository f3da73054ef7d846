"""The status of a store, and of several."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from bbdist.reporting.labels import short_value
from bbdist.reporting.text import duration, one_line, rounded_count, text_table

State = Literal["complete", "running", "waiting", "stalled", "failed", "cancelled", "stopped", "unreadable"]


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
    command: str | None = None
    """The command that continues the run, in the place where it ran."""
    started: str | None = None
    """When the latest run began, in ISO 8601. None, like all that follows, unless there is something to tell."""
    rate: float | None = None
    """Samples a second."""
    seconds_left: float | None = None
    workers: int | None = None
    threads: int | None = None
    dashboard: str | None = None
    """The address of the cluster's dashboard."""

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

    @property
    def percent(self) -> int:
        return 100 * self.samples_done // max(1, self.samples_total)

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
        head = "\n".join(
            [self.headline(), *(f"{name:<11}{one_line(fact)}" for name, fact in facts.items() if fact)]
        )
        if len(self.cases) <= 1:
            return head
        rows = [
            [
                *map(short_value, case.params.values()),
                f"{case.samples_done:,} of {case.samples_total:,}",
                f"{case.chunks_done:,} of {case.chunks_total:,}",
            ]
            for case in self.cases
        ]
        return f"{head}\n\n{text_table([*self.cases[0].params, 'samples', 'chunks'], rows)}"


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
