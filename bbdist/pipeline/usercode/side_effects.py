"""This module deals with what a user's modules do to their process as they load."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

_temporary_names: list[str] = []
_loading = threading.local()


def _set_filters(filters: list[Any]) -> None:
    warnings.resetwarnings()
    warnings.filters.extend(filters)  # type: ignore[attr-defined]


_SETTINGS: list[tuple[Callable[[], Any], Callable[[Any], Any]]] = [
    (os.getcwd, os.chdir),
    (np.geterr, lambda handling: np.seterr(**handling)),
    (lambda: list(warnings.filters), _set_filters),
]


class Settings:
    """These are the working folder and the handling of warnings and of floats' errors, as a user's code has set them.

    The process that starts a run must keep its own, or a store's relative path would lead elsewhere.
    """

    def __init__(self) -> None:
        self._changed: dict[int, Any] = {}

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Put them in force for a while, and note how the code changes them."""
        before = [read() for read, _ in _SETTINGS]
        try:
            for index, value in self._changed.items():
                _SETTINGS[index][1](value)
            yield
        finally:
            now = enumerate(read() for read, _ in _SETTINGS)
            self._changed = {index: value for index, value in now if value != before[index]}
            for index in self._changed:
                _SETTINGS[index][1](before[index])


@contextmanager
def noting_temporary_names(source: str) -> Iterator[None]:
    """Note the temporary files and folders that a module with this source makes as it loads."""
    if "tempfile" in source:  # A hook stays for good, so others are spared it.
        _install_hook()
    was_active, _loading.active = getattr(_loading, "active", False), True
    try:
        yield
    finally:
        _loading.active = was_active


def without_temporary_names(text: str) -> str:
    """Return a text without the noted names, which are random, and so differ from process to process."""
    for name in _temporary_names:
        text = text.replace(name, "<temporary>")
    return text


@cache
def _install_hook() -> None:
    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("tempfile.mkdtemp", "tempfile.mkstemp") and getattr(_loading, "active", False):
            # The whole path comes first, as each machine may have another folder for such files.
            path = os.path.abspath(os.fsdecode(arguments[0]))
            _temporary_names.extend([os.path.realpath(path), path, os.path.basename(path)])

    sys.addaudithook(on_event)
