"""Warnings that also reach the result, where they are plain text in the caller's wording."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from bbdist.advice import in_shell, joined
from bbdist.errors import InputError

log = logging.getLogger(__name__)


class Notice(NamedTuple):
    text: str
    topic: str
    """A word or two, by which the warnings of many series are counted."""


class SeriesError(InputError):
    """One series cannot be tested. A table of many shows the `cause` without the remedies."""

    def __init__(self, cause: str, *remedies: str) -> None:
        super().__init__(joined([cause, *filter(None, remedies)], "; "))
        self.cause = cause


_collector: ContextVar[list[Notice] | None] = ContextVar("collector", default=None)
_wants_flags = ContextVar("wants_flags", default=False)


def warn(text: str, topic: str = "data") -> None:
    if (collector := _collector.get()) is None:
        log.warning("%s", text)
    else:
        collector.append(Notice(text, topic))


def note(text: str) -> None:
    """Say what was decided, where that leaves no doubt about the result."""
    log.info("%s", text)


@contextmanager
def collected(*, pass_on: bool = True) -> Iterator[list[Notice]]:
    """Gather the warnings of the block in a list. With `pass_on`, they are issued when it ends, even by an error."""
    notices: list[Notice] = []
    token = _collector.set(notices)
    try:
        yield notices
    finally:
        _collector.reset(token)
        for notice in notices if pass_on else ():
            warn(*notice)


@contextmanager
def on_command_line() -> Iterator[None]:
    """Let a command's result name flags, and hold back the warnings, as the result may fill the screen."""
    token = _wants_flags.set(True)
    try:
        with collected():
            yield
    finally:
        _wants_flags.reset(token)


def phrased(text: str) -> str:
    """Return a message as a plain `str` in the caller's wording, for a result to keep."""
    return str.__str__(in_shell(text) if _wants_flags.get() else text)


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    return f"'{cell}'" if len(cell) <= 40 else f"'{cell[:37]}...'"
