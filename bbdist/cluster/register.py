"""The runs that a scheduler has seen. As events in its own bounded log, they hold no key or memory for good."""

from dataclasses import replace
from typing import Any

from distributed import Client, Future

from bbdist.cluster.states import status_of
from bbdist.cluster.workers import scheduler_contact
from bbdist.reporting.status import Status
from bbdist.store.runs import RunRecord, is_cancelled
from bbdist.store.store import Store

TOPIC = "bbdist"
_SETTLING_SECONDS = 3.0


def event_of(store: Store, record: RunRecord) -> dict[str, Any]:
    return {"store": store.location, "run": record.id}


def register(client: Client, store: Store, record: RunRecord) -> None:
    with scheduler_contact(client):
        client.log_event(TOPIC, event_of(store, record))


def task_state(client: Client, record: RunRecord) -> str | None:
    """The scheduler's word for the state of the run's driver, or None if it knows no such task."""
    assert client.scheduler is not None
    return client.sync(client.scheduler.get_task_status, keys=[record.task_key])[record.task_key]


def is_held(client: Client, store: Store, record: RunRecord) -> bool:
    """Whether the cluster is still to drive the run. Only its scheduler can say, as a record outlives a cluster."""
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

    def stores(self) -> list[Store]:
        """The earliest first."""
        return [Store.at(location) for location in dict.fromkeys(event["store"] for event in self._events())]

    def status_of(self, store: Store) -> Status:
        events = [event for event in self._events() if event["store"] == store.location]
        runs, error = {event.get("run") for event in events}, events[-1].get("error") if events else None

        def holds(record: RunRecord) -> bool | None:
            is_ours = record.id in runs or (
                self._client.scheduler and record.place.scheduler == self._client.scheduler.address
            )
            # A driver that hands over leaves a moment in which the scheduler has not heard of its successor.
            return (
                is_held(self._client, store, record)
                if is_ours and record.silence > _SETTLING_SECONDS
                else None
            )

        found = status_of(store, holds)
        if error and found.state in ("waiting", "stalled"):  # A worker could not write that into the store.
            return replace(found, state="failed", error=str(error), message=f"The error: {error}")
        return found

    def _events(self) -> list[dict[str, Any]]:
        with scheduler_contact(self._client):
            events = [event for _, event in self._client.get_events(TOPIC)]
        return [event for event in events if isinstance(event, dict) and isinstance(event.get("store"), str)]
