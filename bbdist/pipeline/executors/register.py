"""The runs that a scheduler has seen. As events in its own bounded log, they hold no key or memory for good."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client, Future

from bbdist.pipeline.executors.contact import SchedulerLost, scheduler_contact
from bbdist.pipeline.results.status import Status
from bbdist.pipeline.runs.records import RunRecord, is_cancelled
from bbdist.pipeline.runs.states import status_of
from bbdist.pipeline.store.store import Store

TOPIC = "bbdist"
_SETTLING_SECONDS = 3.0


@dataclass(frozen=True)
class _SchedulerCode:
    """An expression that reaches the scheduler as a function, though it has another Python and no bbdist."""

    expression: str

    def __reduce__(self) -> tuple[Any, ...]:
        return eval, (f"lambda dask_scheduler, key: {self.expression}",)


def event_of(store: Store, record: RunRecord) -> dict[str, Any]:
    return {"store": store.location, "run": record.id, "record": record.name}


def register(client: Client, store: Store, record: RunRecord) -> None:
    with scheduler_contact(client):
        client.log_event(TOPIC, event_of(store, record))


def task_state(client: Client, record: RunRecord) -> str | None:
    """Return the scheduler's word for the state of the run's driver, or None if it knows no such task."""
    assert client.scheduler is not None
    key = record.task_key
    if states := client.sync(client.scheduler.get_task_status, keys=[key]):
        return states[key]
    # The scheduler lacks that request.
    return client.run_on_scheduler(
        _SchedulerCode("getattr(dask_scheduler.tasks.get(key), 'state', None)"), key=key
    )


def allow_deaths(client: Client, record: RunRecord, count: int) -> None:
    """Let the driver's task see that many more workers die. dask has only one limit, for all its tasks."""
    forgiving = _SchedulerCode(f"setattr(dask_scheduler.tasks[key], 'suspicious', {-count})")
    # It fails if the task has ended, the scheduler runs no code, or dask counts in another way.
    with suppress(Exception):
        client.run_on_scheduler(forgiving, key=record.task_key)


def is_held(client: Client, store: Store, record: RunRecord) -> bool:
    """Ask the scheduler whether it is still to drive the run, as a record outlives a cluster."""
    with scheduler_contact(client):
        is_to_run = task_state(client, record) not in (None, "erred", "memory", "released")
    return is_to_run and not record.ended and not is_cancelled(store, record)


def withdraw(client: Client, records: list[RunRecord]) -> None:
    """Drop the drivers of these runs from the scheduler."""
    with scheduler_contact(client):
        held: list[Future[None]] = [
            Future(record.task_key, client) for record in records if task_state(client, record)
        ]
        client.cancel(held, force=True)


class Register:
    """What a scheduler knows of its runs, beside what their stores say."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._heard: list[dict[str, Any]] = []

    def stores(self) -> list[Store]:
        """Return the stores that the cluster has worked on, the earliest first."""
        return [Store.at(location) for location in dict.fromkeys(event["store"] for event in self._events())]

    def status_of(self, store: Store) -> Status:
        events = [event for event in self._events() if event["store"] == store.location]
        runs = {event.get("run") for event in events}
        address = self._client.scheduler.address if self._client.scheduler else None

        def holds(record: RunRecord) -> bool | None:
            is_ours = record.id in runs or record.place.scheduler == address
            # A driver that hands over leaves a moment in which the scheduler has not heard of its successor.
            if is_ours and record.silence > _SETTLING_SECONDS:
                with suppress(SchedulerLost):
                    return is_held(self._client, store, record)
            return None

        errors = {str(event.get("record")): str(event["error"]) for event in events if event.get("error")}
        return status_of(store, holds, errors)

    def _events(self) -> list[dict[str, Any]]:
        """Return the events, or the last known ones if the scheduler is lost: the stores tell what that means."""
        with suppress(SchedulerLost), scheduler_contact(self._client):
            self._heard = [
                event
                for _, event in self._client.get_events(TOPIC)
                if isinstance(event, dict) and isinstance(event.get("store"), str)
            ]
        return self._heard
