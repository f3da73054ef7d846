"""The child process in which a user's code runs. It answers its parent's requests, and ends when that does."""

import faulthandler
import gc
import hashlib
import mmap
import os
import pickle
import random
import sys
import threading
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from bbdist.errors import BBDistError, InputError, WorkerProblem
from bbdist.models.base import Variable
from bbdist.models.findings import as_stored
from bbdist.pipeline.cases.sampler import Order, SampleError
from bbdist.pipeline.usercode import python_warnings
from bbdist.pipeline.usercode.child_loading import load_in_child
from bbdist.pipeline.usercode.code import Code, users_traceback
from bbdist.pipeline.usercode.declarations import Declaration, declaration_of_instance
from bbdist.pipeline.usercode.drawing import Caller, Stretch
from bbdist.pipeline.usercode.file_watch import FileWatch
from bbdist.pipeline.usercode.fingerprint import Fingerprint
from bbdist.pipeline.usercode.mentions import names_of_outputs, possible_inputs, texts_in

SLOTS = 1024
"""The most threads that a shared child serves."""
POSITIONS_FILE, CRASH_FILE = "positions", "crash"
"""In its folder: the sample that each slot is at, and the traceback of a crash."""
GREETING = b"bbdist answers from here on\n"
GLOBAL_GENERATORS: dict[str, Any] = {
    "numpy's global generator": np.random.get_state,
    "Python's module `random`": random.getstate,
}
_WORD_THAT_GIVES_ALL_ONES = 0x12DD9BB3
"""In the state of a Mersenne Twister, which both global generators are."""


class Server:
    """The user's code, loaded. Its public methods are the requests, and each gets its slot first."""

    def __init__(self, code: Code, folder: Path) -> None:
        self._code, self._folder, self._lock = code, folder, threading.Lock()
        with open(folder / POSITIONS_FILE, "r+b") as file:
            self._positions: Any = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        self._callers: dict[int, Caller] = {}
        self._saved_states: tuple[Any, Any] | None = None
        self._files = FileWatch(code, folder)

    def draw(
        self, slot: int, declared: Declaration, variables: Mapping[str, Variable], order: Order
    ) -> Stretch:
        """Draw the order's samples. The parameters are kept from one request to the next, with what they cache."""
        target, caller = self._loaded[0], self._callers.get(slot)
        is_warm = caller is not None and caller.declared == declared
        if caller is None or not is_warm:
            caller = self._callers[slot] = Caller(target, declared, self._positions[slot : slot + 1])
            given = dict(declared.description.parameters)
            inputs = [value for name, value in given.items() if name not in self._names_of_outputs]
            self._files.suspect([*self._possible_inputs, *texts_in(inputs)])
        before = self._generator_states() if order.watches_generators else {}
        start = time.perf_counter()
        stretch = caller.draw(order, variables)
        seconds, after = time.perf_counter() - start, self._generator_states() if before else {}
        moved = [label for label in before if before[label] != after[label]]
        return replace(stretch, seconds=seconds, is_warm=is_warm, moved=moved)

    def _generator_states(self) -> dict[str, bytes]:
        """Return a digest of the state of each generator that the code could draw from in place of its own."""
        states = {label: get_state() for label, get_state in GLOBAL_GENERATORS.items()}
        for label, generator in self._loaded[1].generators.items():
            if not isinstance(generator, random.SystemRandom):
                states[f"the generator {label}"] = generator
        return {label: hashlib.sha256(pickle.dumps(state)).digest() for label, state in states.items()}

    def skew_generators(self, slot: int, high: bool) -> None:
        """Make the next numbers of the global generators as low or as high as can be, and the later ones random.

        Results that depend on them then change, even those that would do so only rarely.
        """
        self._saved_states = self._saved_states or (np.random.get_state(), random.getstate())
        words = np.random.default_rng().integers(2**32, size=624, dtype=np.uint32)
        words[:64] = _WORD_THAT_GIVES_ALL_ONES if high else 0
        np.random.set_state(("MT19937", words, 0, 0, 0.0))
        random.setstate((3, (*words.tolist(), 0), None))

    def restore_generators(self, slot: int) -> None:
        """Undo `skew_generators`: the code may count on a seed that it has set as it loaded."""
        if states := self._saved_states:
            np.random.set_state(states[0])
            random.setstate(states[1])
        self._saved_states = None

    def call(self, slot: int, declared: Declaration, method: str, *arguments: Any) -> Any:
        """Call a method of the user's class. The answer holds none of the user's own types, which the parent lacks."""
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

    def answer(self, slot: int, request: tuple[Any, ...]) -> tuple[Exception | None, Any, Any]:
        """Carry out a request. Return its error or its value, and the files that the code has read so far."""
        method, *arguments = request
        error: Exception | None = None
        value = None
        self._files.begin_request()
        try:
            with self._lock:
                _ = self._loaded
            value = getattr(self, method)(slot, *arguments)
        except SampleError as failed:
            error = self._explained(failed)
        except BBDistError as own:
            error = own
        except MemoryError:
            error = MemoryError()  # That of a library may not be one that the parent can read.
        except ModuleNotFoundError as lack:
            error = WorkerProblem(
                f"lacks the package '{lack.name}', which {self._code.name} imports. Install it wherever workers run."
            )
        except (Exception, SystemExit) as other:
            error = BBDistError(f"{self._code.name} failed on a worker:\n{users_traceback(other)}")
        return error, value, self._files.end_request()

    def _explained(self, error: SampleError) -> SampleError:
        """Add the likely cause if a call has failed on a file that each new process builds again."""
        failure = error.args[0]
        for path in self._files.rebuilt:
            if os.path.basename(path) in failure.account.rpartition("\n")[2]:
                cause = (
                    f"\nEach process writes {path} anew as it loads the code, while others use it. Build it only if "
                    "its source is newer, or in a folder from tempfile.mkdtemp()."
                )
                return SampleError(failure._replace(account=failure.account + cause), False)
        return error

    @cached_property
    def _possible_inputs(self) -> set[str]:
        return possible_inputs(self._loaded[1].functions, self._loaded[1].definitions)

    @cached_property
    def _names_of_outputs(self) -> set[str]:
        return names_of_outputs(self._loaded[1].functions, self._loaded[1].definitions)

    @cached_property
    def _loaded(self) -> tuple[Any, Fingerprint]:
        (scratch := self._folder / "modules").mkdir(exist_ok=True)
        loaded = load_in_child(self._code, scratch)
        self._files.note_loaded()
        # Otherwise each collection of garbage would walk all that the libraries hold.
        gc.freeze()
        return loaded


def main(folder: str, imports: str) -> None:
    """Serve the parent, which sends the code and whether the child is shared, and then its requests."""
    requests, answers = _take_standard_streams()
    python_warnings.install()
    with suppress(Exception):  # The code itself will meet the same error.
        exec(imports, {})
    faulthandler.enable(open(Path(folder, CRASH_FILE), "wb"), all_threads=False)  # noqa: SIM115 (open for good)
    sending, own_id = threading.Lock(), os.getpid()

    def serve(slot: int, request: tuple[Any, ...]) -> None:
        try:
            message = pickle.dumps((slot, server.answer(slot, request)), protocol=5)
            if os.getpid() == own_id:  # A fork that the code forgot to end must not answer too.
                with sending:
                    answers.write(message)
                    answers.flush()
                return
        except BaseException as error:  # Such as a KeyboardInterrupt that the code raises.
            if not isinstance(error, BrokenPipeError):
                print(users_traceback(error), file=sys.stderr)
        os._exit(1)

    with suppress(EOFError, pickle.UnpicklingError):  # The parent is gone.
        code, is_shared = pickle.load(requests)
        with suppress(OSError):  # The worker may not have it.
            os.chdir(code.working_folder)
        server, threads = Server(code, Path(folder)), ThreadPoolExecutor(SLOTS)
        while True:
            if is_shared:
                threads.submit(serve, *pickle.load(requests))
            else:
                serve(*pickle.load(requests))  # In the main thread, which signals and some libraries need.
    os._exit(0)


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes for the parent. The code and its subprocesses get no input, and what they print goes to stderr."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "r+b") as nothing:
        os.dup2(nothing.fileno(), 0)
        os.dup2(2 if sys.stderr else nothing.fileno(), 1)
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    answers.write(GREETING)
    return requests, answers
