"""Warnings that also reach the result, and advice in the caller's own terms.

Messages are written with the command line's flags. For a Python caller they are rephrased with keywords, once,
where they leave a public function.
"""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from bbdist.errors import InputError

log = logging.getLogger(__name__)

_FORMAT_FIELDS = ("delimiter", "decimal", "encoding", "header", "skip_rows", "sheet", "date_order")
_SWITCHES = ("drop_missing", "finite_sample", "sort", "across", "header")
_FLAG = re.compile(
    r"(?<!\w)'[^']*'"  # Quoted text is the user's, and is passed over.
    r"|(?<!\S)--(by|where|missing) ('[^']*'|\S*[^\s.,;)])"
    r"|(?<!\S)--(decimal|delimiter) ([.,]|space)(?!\w)"
    r"|(?<!\S)--([a-z][a-z-]+)(?: ('[^']*'|\w+(?:,\w+)+|\d+|long-run|sample|dmy)(?!\w))?"
)


class Notice(NamedTuple):
    text: str
    topic: str
    """A word or two, by which the warnings of many series are counted."""


_collector: ContextVar[list[Notice] | None] = ContextVar("collector", default=None)
_wants_flags = ContextVar("wants_flags", default=False)


def warn(text: str, topic: str = "data") -> None:
    if (collector := _collector.get()) is None:
        log.warning("%s", text)
    else:
        collector.append(Notice(text, topic))


def note(text: str) -> None:
    """Say what was decided, where that leaves no doubt about the result."""
    log.info("%s", phrased(text))


@contextmanager
def collected() -> Iterator[list[Notice]]:
    """A list that receives the warnings of the block, in place of the log."""
    notices: list[Notice] = []
    token = _collector.set(notices)
    try:
        yield notices
    finally:
        _collector.reset(token)


@contextmanager
def addressed() -> Iterator[list[Notice]]:
    """Around a public function: its warnings are collected and logged, and all is phrased for the caller."""
    notices: list[Notice] = []
    try:
        with collected() as notices:
            yield notices
    except InputError as error:
        error.args = (phrased(str(error)),)
        raise
    finally:
        for text, topic in notices:
            warn(phrased(text), topic)


@contextmanager
def on_command_line() -> Iterator[None]:
    """Around a command: advice names flags, and warnings follow the result, which may fill the screen."""
    token = _wants_flags.set(True)
    try:
        with addressed():
            yield
    finally:
        _wants_flags.reset(token)


def phrased(text: str) -> str:
    return text if _wants_flags.get() else _FLAG.sub(_keyword, text).replace("} where={", ", ")


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    return f"'{cell}'" if len(cell) <= 40 else f"'{cell[:37]}...'"


def _keyword(found: re.Match[str]) -> str:
    flag, text = found[1] or found[3] or found[5], found[2] or found[4] or found[6]
    if flag is None:
        return found[0]
    if flag == "plot":
        return "the result's plot()"
    name = flag.removeprefix("no-").replace("-", "_")
    text = text and text.strip("'")
    if name in _SWITCHES:
        value = str(not flag.startswith("no-"))
    elif text is None:
        return f"FileFormat({name}=...)" if name in _FORMAT_FIELDS else f"`{name}=`"
    elif name == "where":
        column, _, wanted = text.partition("=")
        value = repr(text if column.endswith("!") else {column: wanted})
    else:
        value = text if re.fullmatch(r"-?\d+(\.\d+)?", text) else repr(text)
    return f"FileFormat({name}={value})" if name in _FORMAT_FIELDS else f"{name}={value}"
