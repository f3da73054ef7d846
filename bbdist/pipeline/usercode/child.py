"""The child process in which a user's code runs. It answers requests, and ends when its parent does."""

import faulthandler
import mmap
import os
import pickle
import socket
import sys
import tempfile
import threading
from collections.abc import MutableSequence
from contextlib import suppress
from functools import cached_property
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from bbdist.errors import BBDistError, InputError, WorkerProblem
from bbdist.models.base import Variable
from bbdist.models.findings import as_stored
from bbdist.pipeline.cases.sampler import Drawn, Measurement, Order
from bbdist.pipeline.usercode import trial
from bbdist.pipeline.usercode.child_loading import load_in_child
from bbdist.pipeline.usercode.code import Code, users_traceback
from bbdist.pipeline.usercode.declarations import Declaration, declaration_of_instance
from bbdist.pipeline.usercode.drawing import Caller

MAX_CONNECTIONS = 1024
POSITIONS_BYTES = 8 * MAX_CONNECTIONS
"""The notes file begins with the sample that each connection is at. The traceback of a crash follows."""

Position = MutableSequence[int]
Variables = dict[str, Variable]


class Server:
    """Its public methods are the requests. Each gets its connection's `position` first."""

    def __init__(self, code: Code) -> None:
        self._code, self._lock = code, threading.Lock()

    def draw(self, position: Position, declared: Declaration, variables: Variables, order: Order) -> Drawn:
        return Caller(self._loaded[0], declared, variables, position).draw(order)

    def measure(self, position: Position, declared: Declaration, order: Order) -> Measurement:
        target, generators = self._loaded
        caller = Caller(target, declared, {}, position)
        return trial.measure(self._code.name, caller, order, generators)

    def call(self, _: object, declared: Declaration, method: str, *arguments: Any) -> Any:
        """A method of the user's class. The answer holds none of the user's own types, which the parent lacks."""
        model = pickle.loads(declared.arguments)
        if method == "law_method":
            variable, name, x = arguments
            return np.asarray(getattr(model.exact_law(variable), name)(x), float)
        try:
            answer = getattr(model, method)(*arguments)
        except ValueError as error:
            if method in ("with_resolution", "check_tolerance"):  # That is how they refuse.
                raise InputError(str(error)) from None
            raise
        if answer is None:
            return None
        match method:
            case "exact_law":
                return True
            case "exact_mean":
                return float(answer)
            case "findings":
                return as_stored(answer)
            case "with_resolution":
                return declaration_of_instance(answer)
        return np.asarray(answer, float)

    def serve(self, connection: Connection, position: Position) -> None:
        with connection, suppress(EOFError, OSError):
            while True:
                request, *arguments = connection.recv()
                position[0] = -1
                connection.send(self._answer(request, position, arguments))

    def _answer(self, request: str, position: Position, arguments: list[Any]) -> tuple[Exception | None, Any]:
        try:
            with self._lock:
                _ = self._loaded
            return None, getattr(self, request)(position, *arguments)
        except BBDistError as error:
            return error, None
        except ModuleNotFoundError as error:
            lacks = f"lacks the package '{error.name}', which {self._code.name} imports"
            return WorkerProblem(f"{lacks}. Install it wherever workers run."), None
        except (Exception, SystemExit) as error:
            return BBDistError(f"{self._code.name} failed on a worker:\n{users_traceback(error)}"), None

    @cached_property
    def _loaded(self) -> tuple[Any, dict[str, Any]]:
        return load_in_child(self._code, Path(tempfile.mkdtemp()))


def main(control_descriptor: int, notes_descriptor: int) -> None:
    """The parent sends the code over the control socket, and then one socket for each thread that is to be served."""
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    os.lseek(notes_descriptor, POSITIONS_BYTES, os.SEEK_SET)
    faulthandler.enable(notes_descriptor, all_threads=False)
    positions: Any = memoryview(mmap.mmap(notes_descriptor, POSITIONS_BYTES)).cast("q")
    control = socket.socket(fileno=control_descriptor)
    control.set_inheritable(False)

    def next_connection() -> Connection:
        with suppress(OSError):
            if descriptors := socket.recv_fds(control, 1, 1)[1]:
                os.set_inheritable(descriptors[0], False)
                return Connection(descriptors[0])
        os._exit(0)  # The parent is gone.

    def serve_further_connections() -> None:
        for slot in range(1, MAX_CONNECTIONS + 1):
            arguments = next_connection(), positions[slot : slot + 1]
            threading.Thread(target=server.serve, args=arguments, daemon=True).start()

    first = next_connection()
    with suppress(EOFError):
        code = first.recv()
        with suppress(OSError):  # The worker may not have it.
            os.chdir(code.working_folder)
        server = Server(code)
        threading.Thread(target=serve_further_connections, daemon=True).start()
        server.serve(first, positions[:1])  # In the main thread, which signals and some libraries need.
    os._exit(0)
