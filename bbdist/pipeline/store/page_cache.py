"""Hints to the operating system, which make a stream of large chunks cheap for its page cache."""

import ctypes
import os
import queue
import sys
import threading
from collections import deque
from contextlib import suppress
from functools import cache
from pathlib import Path

_BACKLOG = 256
_WRITE_BACK_LAG = 8
_LARGE_BYTES = 2**20
_KEEP_SIZE = 1

# Not os.posix_fallocate, which writes to every block where a file system cannot allocate.
_fallocate = getattr(ctypes.CDLL(None), "fallocate64", None) if sys.platform == "linux" else None


def preallocate(descriptor: int, size: int) -> None:
    """Finding a file's blocks at once, and not page by page, saves a fifth of the write. A failure is the write's."""
    if _fallocate and size >= _LARGE_BYTES:
        _fallocate(descriptor, _KEEP_SIZE, ctypes.c_int64(0), ctypes.c_int64(size))


def drop_soon(path: Path) -> None:
    """For a file that nobody will read soon. It never waits: if the disk is too slow, the cache buffers as usual.

    Left there, gigabytes of chunks push out what the user does need. And on a virtual machine, memory that is
    touched for the first time costs several times more than writing into pages that have just been freed.
    """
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
