"""Python's warnings in a child process: noted for the call that issues them, and not printed."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_LONGEST_TEXT = 300
_thread = threading.local()


def install() -> None:
    """Take over this process's warnings. The filters that a user's code sets come first, and so still hold."""
    show, shown = warnings.showwarning, set[type]()

    def on_warning(message: Warning | str, category: type[Warning], *place: Any, **keywords: Any) -> None:
        if listener := getattr(_thread, "listener", None):
            text = " ".join(str(message).split())[:_LONGEST_TEXT]
            listener(category.__name__, text.encode(errors="replace").decode())
        elif category not in shown:
            shown.add(category)
            show(message, category, *place, **keywords)

    warnings.simplefilter("always", append=True)
    warnings.showwarning = on_warning


@contextmanager
def listening(listener: Callable[[str, str], None]) -> Iterator[None]:
    """Pass the category and the text of each of this thread's warnings to the listener."""
    _thread.listener = listener
    try:
        yield
    finally:
        _thread.listener = None
