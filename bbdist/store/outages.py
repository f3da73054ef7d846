"""Waiting out a store that does not answer for a while."""

import logging
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

from bbdist.errors import BBDistError
from bbdist.store.objects import Entry, Objects, Room

log = logging.getLogger(__name__)

BRIEF_SECONDS = 5.0
"""For a command that has not asked for more, and for a store that has never answered: its address may be wrong."""
_NOTICE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 5.0

_jitter = random.Random()  # Not the global generator, which is the user's.

Value = TypeVar("Value")


class StoreUnavailable(BBDistError):
    """A fault of the store that may pass."""


class _Waiting(NamedTuple):
    seconds: Callable[[], float]
    on_wait: Callable[[str], None]
    from_the_start: bool


_waiting = ContextVar("waiting", default=_Waiting(lambda: BRIEF_SECONDS, lambda cause: None, False))  # noqa: B039 (immutable)


@contextmanager
def waiting_for_the_store(
    seconds: float | Callable[[], float],
    on_wait: Callable[[str], None] = lambda cause: None,
    *,
    from_the_start: bool = False,
) -> Iterator[None]:
    """In this thread, each request is tried again for that long. `on_wait` hears of each failure, and may raise."""
    token = _waiting.set(_Waiting(seconds if callable(seconds) else lambda: seconds, on_wait, from_the_start))
    try:
        yield
    finally:
        _waiting.reset(token)


class PatientObjects:
    """Objects whose requests are repeated while they raise `StoreUnavailable`. Every request may be made twice."""

    def __init__(self, objects: Objects, location: str) -> None:
        self._objects, self._location = objects, location
        self._lock = threading.Lock()
        self._has_answered = self._has_warned = False
        self._down_since: float | None = None
        self.last_outage = -float("inf")
        """When a request last failed, by `time.monotonic`."""

    def get(self, key: str) -> bytes | None:
        return self._patiently(self._objects.get, key)

    def put(self, key: str, *parts: bytes | memoryview, durable: bool = False) -> str:
        return self._patiently(lambda: self._objects.put(key, *parts, durable=durable))

    def put_if_absent(self, key: str, data: bytes) -> None:
        self._patiently(self._objects.put_if_absent, key, data)

    def overwrite(self, key: str, data: bytes) -> None:
        self._patiently(self._objects.overwrite, key, data)

    def try_writing(self, folder: str) -> None:
        self._patiently(self._objects.try_writing, folder)

    def done_with(self, key: str) -> None:
        self._objects.done_with(key)

    def delete(self, key: str) -> None:
        self._patiently(self._objects.delete, key)

    def delete_folder(self, folder: str) -> None:
        self._patiently(self._objects.delete_folder, folder)

    def files(self, folder: str) -> list[Entry]:
        return self._patiently(self._objects.files, folder)

    def children(self, folder: str) -> list[str]:
        return self._patiently(self._objects.children, folder)

    def room(self) -> Room:
        return self._objects.room()

    def remove_leftovers(self) -> None:
        self._objects.remove_leftovers()

    def _patiently(self, request: Callable[..., Value], *arguments: Any) -> Value:
        waiting, start, pause, seconds = _waiting.get(), time.monotonic(), 0.05, None
        while True:
            try:
                value = request(*arguments)
            except StoreUnavailable as error:
                if seconds is None:
                    is_known = self._has_answered or waiting.from_the_start
                    seconds = waiting.seconds() if is_known else min(waiting.seconds(), BRIEF_SECONDS)
                left = start + seconds - time.monotonic()
                self._note_failure(error)
                if left <= 0:
                    raise
                waiting.on_wait(str(error))
                time.sleep(
                    min(left, _jitter.uniform(0.5, 1) * pause)
                )  # Uneven, or all workers would return at once.
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            else:
                self._note_answer()
                return value

    def _note_failure(self, error: StoreUnavailable) -> None:
        with self._lock:
            self.last_outage = time.monotonic()
            self._down_since = self._down_since or self.last_outage
            if (
                self._has_answered
                and not self._has_warned
                and self.last_outage - self._down_since >= _NOTICE_SECONDS
            ):
                self._has_warned = True
                log.warning("Waiting for the store to answer again: %s", error)

    def _note_answer(self) -> None:
        self._has_answered = True
        if self._down_since is not None:
            with self._lock:
                if self._has_warned:
                    log.info("The store %s answers again.", self._location)
                self._down_since, self._has_warned = None, False
