"""The logs of a store's runs. Their number and their size are bounded."""

import time
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, ValidationError

from bbdist.pipeline.runs.records import RunRecord
from bbdist.pipeline.store.store import Store

MAX_LOGS, MAX_EVENTS, MAX_CHARACTERS = 10, 200, 4000
_FIRST_KEPT = 20
_LOG = "log-"

Level = Literal["info", "warning", "error"]


class LoggedEvent(BaseModel):
    time: float
    level: Level
    message: str


class RunLog(BaseModel):
    """The log of one run, through all its drivers."""

    run: str
    started: float
    events: list[LoggedEvent] = []
    dropped: int = 0
    """The events that have made way, from just after the first few."""

    @property
    def name(self) -> str:
        return f"{_LOG}{int(self.started * 1000):015d}-{self.run}"

    @classmethod
    def of(cls, store: Store, record: RunRecord) -> "RunLog":
        """Return a run's log, as far as it has been saved."""
        empty = cls(run=record.id, started=record.started)
        return _read(store, empty.name) or empty

    def add(self, level: Level, message: str) -> None:
        self.events.append(LoggedEvent(time=time.time(), level=level, message=shortened(message)))
        if len(self.events) > MAX_EVENTS:
            del self.events[_FIRST_KEPT]
            self.dropped += 1

    def save(self, store: Store) -> None:
        store.records.write(self.name, self.model_dump())


def shortened(message: str) -> str:
    """Most of what is kept is the end, where a traceback has its cause."""
    if len(message) <= MAX_CHARACTERS:
        return message
    start = f"{message[: MAX_CHARACTERS // 4]}\n…\n"
    return start + message[len(start) - MAX_CHARACTERS :]


def read_logs(store: Store) -> list[RunLog]:
    """Return the latest few logs, the earliest first. Parts that run at once may leave more for a while."""
    return list(filter(None, (_read(store, name) for name in store.records.names(_LOG)[-MAX_LOGS:])))


def delete_old_logs(store: Store) -> None:
    for name in store.records.names(_LOG)[:-MAX_LOGS]:
        store.records.delete(name)


def _read(store: Store, name: str) -> RunLog | None:
    with suppress(ValidationError):
        return RunLog.model_validate(store.records.read(name))
    return None
