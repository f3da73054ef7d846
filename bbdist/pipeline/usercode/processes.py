"""The child processes of this process, in which users' code runs.

A call has its child to itself, unless the function is marked `thread_safe`. So pure Python uses all cores, a crash
harms no worker, and a call that hangs can be ended. A child is a new interpreter, so a script needs no `__main__`
guard. It is spoken to through its standard input and output, which every system has.
"""

import json
import mmap
import os
import pickle
import queue
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import psutil

from bbdist.errors import BBDistError
from bbdist.pipeline.usercode import reaper
from bbdist.pipeline.usercode.child import CRASH_FILE, GREETING, POSITIONS_FILE, SLOTS
from bbdist.pipeline.usercode.code import Code
from bbdist.pipeline.usercode.importing import leading_imports

_IDLE_SECONDS = 10.0
_SHARED_CHILDREN = max(4, os.cpu_count() or 1)
"""Beyond these, the threads that call a `thread_safe` function share children."""
_GROWTH_BYTES = 2**28
"""A child that has grown by more since its first samples is replaced, as its code may leak."""
_START = """\
import sys
folder, imports, sys.path[:], sys.argv[1:] = sys.argv[1], sys.argv[2], sys.argv[3:], []
from bbdist.pipeline.usercode.child import main
main(folder, imports)"""
_THREAD_POOLS = (
    "OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS VECLIB_MAXIMUM_THREADS NUMEXPR_NUM_THREADS"
)
# The order of a set of strings must not differ from process to process.
_VARIABLES = dict.fromkeys([*_THREAD_POOLS.split(), "NUMBA_NUM_THREADS"], "1") | {"PYTHONHASHSEED": "0"}
_DETACHED: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}
"""Ctrl-C is for the parent alone."""


class ChildDied(Exception):
    """A child has ended without an answer."""


class Child:
    """One child process. Each thread that it serves has a slot, in which the child notes the sample under way."""

    def __init__(self, code: Code, *, is_shared: bool, imports: str = "") -> None:
        self.code, self.is_shared = code, is_shared
        self.slots_in_use: set[int] = set()
        self.last_used, self.has_drawn = time.monotonic(), False
        self._folder = Path(tempfile.mkdtemp(prefix="bbdist-"))
        with open(self._folder / POSITIONS_FILE, "w+b", buffering=0) as file:
            file.write(b"\xff" * 8 * SLOTS)
            self._positions = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        # With -P, no file in the working folder stands in for a module of Python's.
        command = [
            sys.executable,
            "-P",
            "-c",
            _START,
            str(self._folder),
            imports,
            *map(os.path.abspath, sys.path),
        ]
        self.process: Any = subprocess.Popen(
            command, env=os.environ | _VARIABLES, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **_DETACHED
        )
        watchdog.tell(self.process.pid, str(self._folder))
        self._answers: dict[int, queue.SimpleQueue[Any]] = {}
        self._has_code = False
        self._sending, self._stopping = threading.Lock(), threading.Lock()
        self._first_bytes: int | None = None
        self._crash_report: str | None = None
        threading.Thread(target=self._receive, name="bbdist-child", daemon=True).start()

    def ask(self, slot: int, request: tuple[Any, ...], tick: float, on_tick: Callable[[int], None]) -> Any:
        """Send a request, and wait for its answer. Every `tick` seconds, `on_tick` gets the sample under way."""
        answers = self._answers[slot] = queue.SimpleQueue()
        self._positions[slot] = -1
        with self._sending, suppress(OSError, ValueError):  # If it has died, the wait finds out.
            if not self._has_code:
                self._has_code = True
                pickle.dump((self.code, self.is_shared), self.process.stdin, protocol=5)
            pickle.dump((slot, request), self.process.stdin, protocol=5)
            self.process.stdin.flush()
        while True:
            try:
                answer = answers.get(timeout=tick)
            except queue.Empty:
                if self.process.poll() is not None:  # A process that it forked may hold the pipe open.
                    raise ChildDied from None
                on_tick(self.position(slot))
                continue
            if answer is None:
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(1)  # For its own exit status.
                raise ChildDied
            self.has_drawn |= request[0] == "draw"
            return answer

    def position(self, slot: int) -> int:
        """Return the sample that the slot's thread is drawing, or −1."""
        return self._positions[slot]

    @cached_property
    def _watched(self) -> psutil.Process:
        return psutil.Process(self.process.pid)

    def has_grown(self) -> bool:
        """Tell whether it takes much more memory than when this was first asked."""
        with suppress(psutil.Error):
            size = self._watched.memory_info().rss
            self._first_bytes = self._first_bytes or size
            return size > self._first_bytes + _GROWTH_BYTES
        return False

    def stop(self) -> None:
        """End it, with whatever it has started."""
        with self._stopping:
            if self._crash_report is not None:
                return
            if self.process.poll() is None:
                reaper.kill_tree(self.process.pid)
            reaper.kill_group(self.process.pid)
            self.process.wait()
            with suppress(OSError):
                self.process.stdin.close()
            self._crash_report = ""
            with suppress(OSError):
                self._crash_report = (self._folder / CRASH_FILE).read_text(errors="replace")
            shutil.rmtree(self._folder, ignore_errors=True)
            watchdog.tell(self.process.pid, None)

    @property
    def was_killed(self) -> bool:
        """Whether it has ended by SIGKILL or SIGTERM, which come from outside."""
        return self.process.returncode in (-9, -15)

    def death(self) -> str:
        """Say how a stopped child has ended, continuing "the simulation …"."""
        status = self.process.returncode
        how = f"exit status {status}" if status >= 0 else f"signal {-status}, {signal.strsignal(-status)}"
        account = f"crashed its process ({how})." + (
            " A common cause is too little memory." if status == -9 else ""
        )
        frames = re.findall(r"^  File .*", self._crash_report or "", re.MULTILINE)
        if own := [
            each for each in frames if os.path.dirname(__file__) not in each and "<string>" not in each
        ]:
            account += " It was here, most recent call first:\n" + "\n".join(own)
        return account

    def _receive(self) -> None:
        """Pass each answer to the thread that waits for it, and None to all once the child is gone."""
        with self.process.stdout as pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            # Python's start-up may print before it.
            next((line for line in pipe if line.endswith(GREETING)), None)
            while True:
                slot, answer = pickle.load(pipe)
                self._answers[slot].put(answer)
        for answers in list(self._answers.values()):
            answers.put(None)


class _Watchdog:
    """The connection to the `reaper` program, which runs while there are children."""

    def __init__(self) -> None:
        self._lock, self._folders = threading.Lock(), dict[int, str]()
        self._process: Any = None

    def tell(self, pid: int, folder: str | None) -> None:
        """Report a child that has started, or without a folder one that has ended."""
        with self._lock, suppress(OSError):
            news: dict[int, Any] = {pid: folder}
            self._folders = {child: each for child, each in (self._folders | news).items() if each}
            if self._process is None or self._process.poll() is not None:
                command = [sys.executable, "-P", reaper.__file__, str(os.getpid())]
                quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, bufsize=0, **quiet, **_DETACHED
                )
                news = self._folders
            self._process.stdin.write("".join(f"{json.dumps(each)}\n" for each in news.items()).encode())
            if not self._folders:
                self._process.kill()
                self._process.communicate()


class ChildPool:
    """The children that may take requests, by the token of their code."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._children: list[Child] = []
        self._released: deque[str] = deque(maxlen=1000)
        self._is_watching = False

    def take(self, code: Code, *, shared: bool, fresh: bool = False, imports: str = "") -> tuple[Child, int]:
        """Return a child and a free slot of it. A `fresh` one has run nothing yet, but for the `imports`."""
        with self._lock:
            if code.token in self._released:
                raise BBDistError("the run has ended")
            alike = [
                each for each in self._children if (each.code.token, each.is_shared) == (code.token, shared)
            ]
            child = min(alike, key=lambda each: (len(each.slots_in_use), -each.last_used), default=None)
            room = SLOTS if shared and len(alike) >= _SHARED_CHILDREN else 1
            if fresh or child is None or len(child.slots_in_use) >= room:
                self._children.append(child := Child(code, is_shared=shared, imports=imports))
            slot = next(slot for slot in range(SLOTS) if slot not in child.slots_in_use)
            child.slots_in_use.add(slot)
            # One that was started early has not seen the code's identity.
            child.code = code
            if not self._is_watching:
                self._is_watching = True
                threading.Thread(target=self._stop_idle_children, name="bbdist-idle", daemon=True).start()
            return child, slot

    def start_early(self, code: Code, count: int) -> None:
        """Start children that import the code's libraries while this process does the same."""
        imports = leading_imports(code) if count else ""
        for _ in range(count):
            self.give_back(*self.take(code, shared=False, fresh=True, imports=imports))

    def give_back(self, child: Child, slot: int, *, retire: bool = False) -> None:
        """Free a slot. A child that is retired gets no new threads, and stops with its last one."""
        with self._lock:
            child.slots_in_use.discard(slot)
            child.last_used = time.monotonic()
            if retire and child in self._children:
                self._children.remove(child)
            is_done = child not in self._children and not child.slots_in_use
        if is_done:
            child.stop()

    def release(self, code: Code) -> None:
        """Stop this process's children for the code at once, and start no more."""
        self._released.append(code.token)
        self._stop_children(lambda child: child.code.token == code.token)

    def _stop_children(self, is_chosen: Callable[[Child], bool]) -> None:
        with self._lock:
            chosen = list(filter(is_chosen, self._children))
            self._children = [child for child in self._children if child not in chosen]
        for child in chosen:
            child.stop()

    def _stop_idle_children(self) -> None:
        """Stop the children that nobody uses, as a worker outlives the runs that it serves."""
        while True:
            time.sleep(_IDLE_SECONDS / 4)
            self._stop_children(
                lambda child: not child.slots_in_use and time.monotonic() > child.last_used + _IDLE_SECONDS
            )
            with self._lock:
                if not self._children:
                    self._is_watching = False
                    return


watchdog, pool = _Watchdog(), ChildPool()
