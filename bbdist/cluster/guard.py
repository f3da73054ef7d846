"""The check that surrounds every task: does this worker have our release, and does it see our store?

Workers may join at any time, so one check at the start would not do.
"""

import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import cloudpickle

from bbdist.errors import BBDistError
from bbdist.store.store import Store
from bbdist.version import __version__

Answer = tuple[str | None, Any]
"""Why the worker refuses, or else None and the task's value."""

_VISIBILITY_ATTEMPTS = 6


def make_guard(last_words: tuple[str, bytes] | None = None) -> Callable[[bytes], Answer]:
    """A function that runs a task from `pack`. A refusing worker writes `last_words`, a path and its content."""
    release = __version__

    # Nested, so that it travels as code: neither the scheduler nor a worker needs bbdist to load it.
    def bbdist_task(packed: bytes) -> Answer:
        import contextlib
        import importlib
        import pathlib
        import pickle

        import distributed

        try:
            found = importlib.import_module("bbdist.version").__version__
            problem = None if found == release else f"has bbdist {found}, but the run needs {release}"
            task = None if problem else pickle.loads(packed)
        except ImportError as error:
            problem, task = f"cannot import bbdist ({error})", None
        if task is not None:
            return None, task()
        if last_words:
            with contextlib.suppress(OSError):
                pathlib.Path(last_words[0]).write_bytes(last_words[1])
        try:
            worker = f"the worker {distributed.get_worker().address}"
        except ValueError:
            worker = "a worker"
        return f"{worker} {problem}. Install bbdist {release} wherever workers run, and restart them.", None

    return bbdist_task


def pack(task: Callable[[], Any]) -> bytes:
    return cloudpickle.dumps(task)


def unpack(answer: Answer) -> Any:
    refusal, value = answer
    if refusal:
        raise BBDistError(refusal)
    return value


def with_store(store: Store, record_name: str | None, task: Callable[[], Any]) -> Any:
    require_visible(store, record_name)
    try:
        return task()
    except BBDistError as error:
        if str(error).startswith("a worker "):
            from distributed import get_worker

            if not (address := get_worker().address).startswith("inproc"):
                raise type(error)(str(error).replace("a worker", f"the worker {address}", 1)) from None
        raise


@lru_cache(maxsize=256)
def require_visible(store: Store, record_name: str | None) -> None:
    """Only the very store has the record of this run: neither another disk's folder nor an old copy does.

    A reader has no record, as it may not write.
    """
    for attempt in range(_VISIBILITY_ATTEMPTS):
        time.sleep(0.2 * attempt)
        if record_name is None:
            if store.exists():
                return
        # Listing the folder refreshes what a network file system has cached of it.
        elif store.records.read(record_name) or record_name in store.records.names(record_name):
            return
    raise BBDistError(
        f"a worker does not see the store {store.location}. Put the store on a file system that all "
        "workers have under the same path, or on object storage that their own AWS settings reach."
    )
