"""`logs`: the events and errors of a store's runs."""

from dataclasses import dataclass
from datetime import UTC, datetime

from bbdist.exact import checks
from bbdist.pipeline.results.text import JsonResult, printable
from bbdist.pipeline.runs.logs import MAX_LOGS, LoggedEvent, read_logs, shortened
from bbdist.pipeline.runs.records import run_records
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store


@dataclass(frozen=True, kw_only=True)
class Event:
    """One thing that happened in a run."""

    time: str
    """In ISO 8601."""
    run: str
    """The id of the run."""
    level: str
    """info, warning or error."""
    message: str
    """It may take several lines."""


@dataclass(frozen=True, kw_only=True)
class Logs(JsonResult):
    """The events of a store's latest runs."""

    store: str
    """The store's path or URL."""
    events: tuple[Event, ...]
    """The earliest first."""
    dropped: int
    """How many more there were in these runs."""

    def __str__(self) -> str:
        if not self.events:
            return "There is no log. A submitted run keeps one, and any other only if something goes wrong."
        lines = [
            f"{event.time}  {event.run[:6]}  {event.level:<7}  " + event.message.replace("\n", "\n    ")
            for event in self.events
        ]
        if self.dropped:
            lines.append(f"({self.dropped:,} more are left out.)")
        return printable("\n".join(lines))


def logs(store: Location, *, tail: int | None = None) -> Logs:
    """The events and errors of the runs on a store: of every submitted run, and of any other that met trouble.

    A store keeps up to 200 events of each of its last 10 runs.

    Args:
        store: The store's path or URL.
        tail: Give only that many of the latest events.

    Returns:
        The `Logs`.

    Raises:
        InputError: There is no such store.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.submit(config, store="study.zarr", client=client)
        >>> bbdist.logs("study.zarr").events[0].message.startswith("Submitted from")
        True
    """
    target = Store.at(store)
    target.manifest()
    kept = read_logs(target)
    events = [(log.run, event) for log in kept for event in log.events]
    with_errors = {run for run, event in events if event.level == "error"}
    # On a full disk, or from a worker without bbdist, only the record got the error.
    for record in run_records(target)[:MAX_LOGS]:
        if record.error and record.id not in with_errors:
            event = LoggedEvent(time=record.updated, level="error", message=shortened(record.error))
            events.append((record.id, event))
    events.sort(key=lambda each: each[1].time)
    shown = events if tail is None else events[-checks.whole("tail", tail, least=1) :]
    dropped = sum(log.dropped for log in kept) + len(events) - len(shown)
    return Logs(store=target.location, events=tuple(_event(*each) for each in shown), dropped=dropped)


def _event(run: str, logged: LoggedEvent) -> Event:
    time = datetime.fromtimestamp(logged.time, UTC).isoformat(timespec="seconds")
    return Event(time=time, run=run, level=logged.level, message=logged.message)
