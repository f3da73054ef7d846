"""The checks around every task: does this worker have our release, and can it use our store?

Workers may join at any time, so one check at the start would not do.
"""

import inspect
import math
import pickle
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import cloudpickle
from distributed import get_worker

from bbdist.errors import BBDistError, WorkerProblem
from bbdist.pipeline.engine.plans import is_abandoned, worker_lifetime
from bbdist.pipeline.executors import guard_program
from bbdist.pipeline.store.objects import AccessDenied
from bbdist.pipeline.store.outages import StoreUnavailable
from bbdist.pipeline.store.store import Store
from bbdist.pipeline.usercode.code import PYTHON
from bbdist.version import __version__

Answer = tuple[str | None, Any]
"""Why the worker refuses, and its address if it knows that; or else None and the task's value."""

_VISIBILITY_ATTEMPTS = 6
_RUNS_REMEMBERED = 256
_CALL = "(exec(program, scope), scope['guarded'](*arguments))[1]"
_checking = threading.Lock()
_usable: set[tuple[Store, str | None]] = set()
"""Read without the lock, which a set allows: a search through a sequence fails if another thread adds to it."""


def guarded(task: Callable[[], Any], failure_report: tuple[Any, ...] | None = None) -> Callable[[], Answer]:
    """Wrap a task in `guard_program`, as a call of `eval` on plain data, so that a scheduler needs no bbdist."""
    try:
        packed, python = pickle.dumps(task, protocol=5), None
    except (pickle.PicklingError, AttributeError):  # It holds a class that no worker could import.
        packed, python = cloudpickle.dumps(task), PYTHON
    arguments = packed, __version__, python, failure_report
    return partial(eval, _CALL, {}, {"program": _program(), "scope": {}, "arguments": arguments})


def unpack(answer: Answer, address: str | None = None) -> Any:
    """Return a guarded task's value, or raise its worker's refusal."""
    refusal, value = answer
    if refusal:
        raise WorkerProblem(refusal, address or value)
    return value


def with_store(store: Store, record_name: str | None, task: Callable[[], Any]) -> Any:
    """Run a task on a worker that can use the store. A problem of the worker's own gets its address."""
    worker = get_worker()
    token = is_abandoned.set(partial(_is_cancelled, worker, worker.get_current_task()))
    worker_lifetime.set(worker.lifetime or math.inf)
    try:
        require_usable(store, record_name)
        return task()
    except WorkerProblem as error:
        raise WorkerProblem(error.problem, worker.address) from None
    finally:
        is_abandoned.reset(token)


def _is_cancelled(worker: Any, key: Any) -> bool:
    """Tell whether the scheduler has taken a task back. dask notes that, but cannot stop its thread."""
    tasks = getattr(getattr(worker, "state", None), "tasks", {})
    return getattr(tasks.get(key), "state", None) == "cancelled"


def require_usable(store: Store, record_name: str | None) -> None:
    """Check once a run that this worker sees the store and can write to it. A reader has no record."""
    if (store, record_name) not in _usable:
        with _checking:
            if (store, record_name) not in _usable:
                _require_visible(store, record_name)
                if record_name:
                    _require_writable(store)
                if len(_usable) >= _RUNS_REMEMBERED:
                    _usable.clear()
                _usable.add((store, record_name))


def _require_visible(store: Store, record_name: str | None) -> None:
    """Check that this worker sees the run's record, which neither another disk's folder nor an old copy has."""
    for attempt in range(_VISIBILITY_ATTEMPTS):
        time.sleep(0.2 * attempt)
        if record_name is None:
            if store.exists():
                return
        # Listing the folder refreshes what a network file system has cached of it.
        elif store.records.read(record_name) or record_name in store.records.names(record_name):
            return
    raise WorkerProblem(
        f"does not see the store {store.location}. Put the store on a file system that all "
        "workers have under the same path, or on object storage that their own AWS settings reach."
    )


def _require_writable(store: Store) -> None:
    try:
        store.try_writing()
    except StoreUnavailable:
        raise
    except BBDistError as error:
        hint = " Workers may run under another account than yours." if isinstance(error, AccessDenied) else ""
        raise WorkerProblem(str(error) + hint) from None


@cache
def _program() -> str:
    return inspect.getsource(guard_program)
