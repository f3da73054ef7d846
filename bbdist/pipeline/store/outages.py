"""Waiting out a store that does not answer for a while."""

import logging
import queue
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, NamedTuple, TypeVar

from bbdist.advice import advice
from bbdist.errors import BBDistError
from bbdist.pipeline.store.objects import Objects

log = logging.getLogger(__name__)

BRIEF_SECONDS = 5.0
"""For a command that has not asked for more, and for a store that has never answered: its address may be wrong."""
_NOTICE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 5.0
_REQUESTS_AT_ONCE = 32
_WITHOUT_A_REQUEST = ("done_with", "leftovers", "room")

_jitter = random.Random()  # Not the global generator, which is the user's.

Item = TypeVar("Item")
Value = TypeVar("Value")


class StoreUnavailable(BBDistError):
    """A fault of the store that may pass."""


def gave_up(seconds: float) -> str:
    """Return the end of a message about a transient fault that has outlasted the patience."""
    return f"That has lasted {seconds:g} s; " + advice(
        "{patience} waits longer. The finished chunks are kept."
    )


class _Waiting(NamedTuple):
    seconds: Callable[[], float]
    from_the_start: bool = False
    is_patience: bool = False
    """Whether this is the wait that the user can set, so that its end is the end of the command."""


_waiting = ContextVar("waiting", default=_Waiting(lambda: BRIEF_SECONDS))  # noqa: B039 (immutable)


@contextmanager
def waiting_for_the_store(
    seconds: float | Callable[[], float], *, from_the_start: bool = False
) -> Iterator[None]:
    """In this thread, each request is tried again for that long.

    A function is asked at a request's first failure. It is for a task, whose driver decides when to give up.
    """
    is_patience = not callable(seconds)
    token = _waiting.set(
        _Waiting(seconds if callable(seconds) else lambda: seconds, from_the_start, is_patience)
    )
    try:
        yield
    finally:
        _waiting.reset(token)


class PatientObjects:
    """`Objects` whose requests are repeated while they raise `StoreUnavailable`. Every request may be made twice."""

    def __init__(self, objects: Objects, location: str) -> None:
        self._objects, self._location = objects, location
        self._lock = threading.Lock()
        self._has_answered = self._has_warned = False
        self.last_outage = -float("inf")
        """When a request last failed for more than a moment, by `time.monotonic`."""

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._objects, name)
        return method if name in _WITHOUT_A_REQUEST else partial(self._patiently, method)

    def _patiently(self, request: Callable[..., Value], *arguments: Any, **keywords: Any) -> Value:
        waiting, start, pause, seconds = _waiting.get(), time.monotonic(), 0.05, None
        is_known = self._has_answered or waiting.from_the_start
        while True:
            try:
                value = request(*arguments, **keywords)
            except StoreUnavailable as error:
                if seconds is None:
                    seconds = waiting.seconds() if is_known else min(waiting.seconds(), BRIEF_SECONDS)
                if time.monotonic() - start >= _NOTICE_SECONDS:
                    self._note_outage(error, is_known)
                if (left := start + seconds - time.monotonic()) <= 0:
                    if not (waiting.is_patience and seconds):
                        raise
                    raise StoreUnavailable(str(error) + " " + gave_up(seconds)) from None
                # Uneven, or all workers would return at once.
                time.sleep(min(left, _jitter.uniform(0.5, 1) * pause))
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            else:
                self._note_answer(has_waited=seconds is not None)
                return value

    def _note_outage(self, error: StoreUnavailable, is_waited_for: bool) -> None:
        with self._lock:
            self.last_outage = time.monotonic()
            if is_waited_for and not self._has_warned:
                self._has_warned = True
                log.warning("Waiting for the store to answer: %s", error)

    def _note_answer(self, *, has_waited: bool) -> None:
        """Other requests may succeed all along, as when only writes fail."""
        with self._lock:
            self._has_answered = True
            if self._has_warned and (
                has_waited or time.monotonic() > self.last_outage + 2 * _LONGEST_PAUSE_SECONDS
            ):
                self._has_warned = False
                log.info("The store %s answers again.", self._location)


def side_by_side(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Call a function that waits for the store on many threads, which are as patient as this one."""
    outcomes: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
    left = deque(enumerate(items))

    def work() -> None:
        with suppress(IndexError):
            while True:
                place, item = left.popleft()
                try:
                    outcomes.put((place, function(item)))
                except BaseException as error:
                    outcomes.put((-1, error))

    for _ in range(min(_REQUESTS_AT_ONCE, len(items))):
        threading.Thread(target=copy_context().run, args=(work,), daemon=True).start()
    values = {}
    try:
        for _ in items:
            place, values[place] = outcomes.get()
            if place < 0:
                raise values[place]
    finally:
        left.clear()
    return [values[place] for place in range(len(items))]
