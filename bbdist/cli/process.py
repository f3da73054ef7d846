"""The process around a command: its log, its signals and its exit."""

import gc
import io
import logging
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from bbdist.reporting.text import printable

_GRACE_SECONDS = 3.0


class Interrupted(BaseException):
    """SIGINT, SIGTERM or SIGHUP. It is no KeyboardInterrupt, which click would turn into exit status 1."""

    def __init__(self, signal_number: int) -> None:
        self.exit_status = 128 + signal_number


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno >= logging.WARNING else "") + printable(record.getMessage())


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # sys.stderr is looked up each time, as a progress bar redirects it.
            print(self.format(record), file=sys.stderr, flush=True)


def set_up() -> None:
    # Small matrices only: BLAS threads would cost start-up time, and compete with the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # By default, a fifth of the start goes on searching new modules for garbage.
    sys.setswitchinterval(2e-4)  # A worker between two kernels should not wait 5 ms for the GIL.
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115 (closed by the caller; print would use stdout)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler = _Handler()
    handler.setFormatter(_Formatter())
    logging.getLogger("bbdist").addHandler(handler)
    logging.getLogger("bbdist").setLevel(logging.INFO)
    logging.getLogger(
        "distributed.client"
    ).disabled = True  # It adds a traceback to a lost scheduler's one message.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it.
        signal.signal(signal.SIGHUP, _interrupt)


def exit_now(status: int) -> NoReturn:
    """Leave without waiting for threads that are inside a kernel. A store is sound at every moment."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)


def _interrupt(number: int, _: object) -> NoReturn:
    interruption = Interrupted(number)
    for again in (signal.SIGINT, signal.SIGTERM):
        signal.signal(again, lambda *_: os._exit(interruption.exit_status))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # A closing terminal sends it more than once.
    # Tidying up may hang on a lost scheduler, and an exception raised inside a finaliser is swallowed.
    deadline = threading.Timer(_GRACE_SECONDS, os._exit, [interruption.exit_status])
    deadline.daemon = True
    deadline.start()
    with suppress(OSError):
        os.write(2, b"\nInterrupted. What was finished is kept: the same command continues from there.\n")
    raise interruption
