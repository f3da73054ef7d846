"""The child processes of this process, in which users' code runs: one for each thread that asks at once.

Pure Python holds the GIL, so threads alone would use one core. A child also takes a crash in the worker's
place, and has the user's modules to itself. It is a new interpreter, so a script needs no `__main__` guard.
"""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter, deque
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from bbdist.errors import BBDistError
from bbdist.pipeline.cases.sampler import Failure, SampleError
from bbdist.pipeline.usercode.child import MAX_CONNECTIONS, POSITIONS_BYTES
from bbdist.pipeline.usercode.code import Code

_IDLE_SECONDS = 10.0
_SHARED_CHILDREN = 4
"""For a simulation that mostly waits, further threads share these."""
_MOST_DEATHS = 10
_START = """\
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from bbdist.pipeline.usercode.child import main
main(*map(int, sys.argv[2:]))"""
_THREAD_POOLS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class _Child:
    def __init__(self) -> None:
        self._control, theirs = socket.socketpair()
        self._notes = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `stop`)
        self._notes.write(b"\xff" * POSITIONS_BYTES)
        self._notes.flush()
        self._lock, self._final_notes = threading.Lock(), b""
        self.connections = self.busy = 0
        self.last_used = time.monotonic()
        descriptors = theirs.fileno(), self._notes.fileno()
        paths = json.dumps([os.path.abspath(path) for path in sys.path])
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START, paths, *map(str, descriptors)],
                # The order of a set of strings must not differ from process to process.
                env=os.environ | dict.fromkeys(_THREAD_POOLS, "1") | {"PYTHONHASHSEED": "0"},
                pass_fds=descriptors,
                stdin=subprocess.DEVNULL,
                stdout=2,  # What it prints must not end up in a result.
                start_new_session=True,  # Ctrl-C is for the parent.
            )

    def connect(self) -> "_Channel":
        ours, theirs = socket.socketpair()
        with theirs, suppress(OSError):  # If it has died, the first request finds out.
            socket.send_fds(self._control, [b"+"], [theirs.fileno()])
        ours.setblocking(True)
        self.connections += 1
        return _Channel(self, Connection(ours.detach()), self.connections - 1)

    def stop(self) -> None:
        with self._lock:
            if not self._notes.closed:
                with suppress(OSError):
                    os.killpg(self.process.pid, signal.SIGKILL)  # With whatever it has started.
                self.process.wait()
                self._final_notes = os.pread(self._notes.fileno(), POSITIONS_BYTES + 2**14, 0)
                self._notes.close()
                self._control.close()

    def death(self, slot: int) -> Failure:
        """Of a child that has stopped."""
        status = self.process.returncode
        sample = memoryview(self._final_notes[:POSITIONS_BYTES]).cast("q")[slot]
        how = f"exit status {status}" if status >= 0 else f"signal {-status}, {signal.strsignal(-status)}"
        account = f"crashed its process ({how})."
        if status == -signal.SIGKILL:
            account += " A common cause is too little memory."
        traceback = self._final_notes[POSITIONS_BYTES:].decode(errors="replace")
        frames = re.findall(r"^  File .*", traceback, re.MULTILINE)
        if own := [
            each for each in frames if os.path.dirname(__file__) not in each and "<string>" not in each
        ]:
            account += " It was here, most recent call first:\n" + "\n".join(own)
        return Failure(sample, "crash", account)


class _Channel:
    """A connection to a child, for one thread at a time."""

    def __init__(self, child: _Child, connection: Connection, slot: int) -> None:
        self.child, self.connection, self.slot = child, connection, slot
        self._lacks_code = slot == 0

    def ask(self, code: Code, request: tuple[Any, ...]) -> tuple[BBDistError | None, Any]:
        if self._lacks_code:
            self.connection.send(code)
            self._lacks_code = False
        self.connection.send(request)
        while not self.connection.poll(5):
            if self.child.process.poll() is not None:  # A process that it forked may hold the socket open.
                raise EOFError
        return self.connection.recv()


class _ChildPool:
    """The children and their free channels, by the token of their code."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._children: dict[str, list[_Child]] = {}
        self._free: dict[str, list[_Channel]] = {}
        self._released: deque[str] = deque(maxlen=1000)
        self._is_watching = False

    def take(self, token: str, may_share: bool) -> _Channel:
        with self._lock:
            if token in self._released:
                raise BBDistError("the run has ended")
            children, free = self._children.setdefault(token, []), self._free.setdefault(token, [])
            channel = next(
                (channel for channel in reversed(free) if may_share or channel.child.connections == 1), None
            )
            if channel:
                free.remove(channel)
            else:
                channel = self._child_for(children, may_share).connect()
            channel.child.busy += 1
            if not self._is_watching:
                self._is_watching = True
                threading.Thread(target=self._stop_idle_children, name="bbdist-idle", daemon=True).start()
            return channel

    def give_back(self, token: str, channel: _Channel) -> None:
        with self._lock:
            channel.child.busy, channel.child.last_used = channel.child.busy - 1, time.monotonic()
            if channel.child in self._children.get(token, ()):
                self._free[token].append(channel)

    def discard(self, token: str, child: _Child) -> None:
        with self._lock:
            self._remove(token, child)
        child.stop()

    def release(self, token: str) -> None:
        with self._lock:
            self._released.append(token)
            children = list(self._children.get(token, ()))
        for child in children:
            self.discard(token, child)

    @staticmethod
    def _child_for(children: list[_Child], may_share: bool) -> _Child:
        if may_share and len(children) >= _SHARED_CHILDREN:
            child = min(children, key=lambda child: child.connections)
            if child.connections < MAX_CONNECTIONS:
                return child
        children.append(_Child())
        return children[-1]

    def _remove(self, token: str, child: _Child) -> None:
        if child in self._children.get(token, ()):
            self._children[token].remove(child)
            self._free[token] = [channel for channel in self._free[token] if channel.child is not child]
            if not self._children[token]:
                del self._children[token], self._free[token]

    def _stop_idle_children(self) -> None:
        """A worker outlives the runs that it serves."""
        while True:
            time.sleep(_IDLE_SECONDS / 4)
            with self._lock:
                for token, children in list(self._children.items()):
                    for child in list(children):
                        if not child.busy and time.monotonic() > child.last_used + _IDLE_SECONDS:
                            self._remove(token, child)
                            child.stop()
                if not self._children:
                    self._is_watching = False
                    return


_pool = _ChildPool()


def ask(code: Code, *request: Any, may_share: bool = False) -> Any:
    """The answer of a child to a request; see `child.Server`.

    A child that dies is replaced. It is the code's fault only if the next dies at the same sample.
    """
    deaths: Counter[int] = Counter()
    while True:
        channel = _pool.take(code.token, may_share and not deaths)
        try:
            error, answer = channel.ask(code, request)
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                channel.child.process.wait(1)  # For its own exit status.
            _pool.discard(code.token, channel.child)
            death = channel.child.death(channel.slot)
            deaths[death.sample] += 1
            from_outside = channel.child.process.returncode in (-signal.SIGKILL, -signal.SIGTERM)
            if deaths[death.sample] >= (4 if from_outside else 2) or deaths.total() >= _MOST_DEATHS:
                if death.sample < 0:
                    raise BBDistError(f"{code.name} {death.account}") from None
                raise SampleError(death, False) from None
            continue
        except BaseException:  # Such as Ctrl-C: its answer would go to the next who asks.
            _pool.discard(code.token, channel.child)
            raise
        _pool.give_back(code.token, channel)
        if error:
            raise error
        return answer


def release(code: Code) -> None:
    """Stop this process's children for the code at once, and start no more."""
    _pool.release(code.token)
