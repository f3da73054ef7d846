"""Keeping a stream of chunks that nobody will read soon out of the operating system's page cache.

Left there, gigabytes of them push out what the user does need. And on a virtual machine, memory that is
touched for the first time costs several times more than writing into pages that have just been freed.
"""

import os
import queue
import threading
from collections import deque
from contextlib import suppress
from functools import cache
from pathlib import Path

_BACKLOG = 256
_WRITE_BACK_LAG = 8


def drop_soon(path: Path) -> None:
    """Never waits: with a disk too slow to keep up, the cache buffers the files as usual."""
    if hasattr(os, "posix_fadvise"):
        with suppress(queue.Full):
            _requests().put_nowait(path)


@cache
def _requests() -> queue.Queue[Path]:
    requests: queue.Queue[Path] = queue.Queue(_BACKLOG)
    threading.Thread(target=_serve, args=(requests,), name="bbdist-page-cache", daemon=True).start()
    return requests


def _serve(requests: queue.Queue[Path]) -> None:
    # Only clean pages can be dropped. The first advice starts writing them back, and a later one drops them.
    writing: deque[Path] = deque()
    while True:
        writing.append(requests.get())
        _advise(writing[-1])
        if len(writing) > _WRITE_BACK_LAG:
            _advise(writing.popleft())


def _advise(path: Path) -> None:
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
