"""The one way in which kernels are compiled: without the GIL, and cached on disk."""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, serialize

from bbdist.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba; `options` go to `numba.njit`. Write `@kernel()`."""

    def compile_lazily(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if dispatcher is function:  # NUMBA_DISABLE_JIT is set.
            return function
        try:
            dispatcher.enable_caching()
        except RuntimeError:  # No writable directory: each process compiles for itself.
            return cast(Function, dispatcher)
        stem = Path(dispatcher._cache.cache_path, f"{function.__module__}.{function.__name__}")
        dispatcher._cache._cache_file = _CacheFiles(stem, _stamp(function.__module__))
        return cast(Function, dispatcher)

    return compile_lazily


@contextmanager
def compiling_seconds() -> Iterator[list[float]]:
    """A list that receives, at the end of the block, the time spent in it on compiling and loading kernels."""
    seconds: list[float] = []
    with event.install_timer("numba:compiler_lock", seconds.append):
        yield seconds


class _CacheFiles:
    """One file for each compilation, named by a digest of all that went into it.

    numba's own scheme misses an edit to a callee in another file, and numbers its files through an index,
    which workers that compile at the same moment, perhaps for different CPUs, can leave pointing at each
    other's code.
    """

    def __init__(self, stem: Path, source_stamp: str) -> None:
        self._stem, self._stamp = stem, source_stamp

    def load(self, key: object) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads(self._path(key).read_bytes())
        return None

    def save(self, key: object, compiled: Any) -> None:
        temporary = self._path(key).with_suffix(f".{secrets.token_hex(8)}")
        with suppress(OSError):  # A full disk costs the next run its head start, and nothing else.
            try:
                temporary.write_bytes(serialize.dumps(compiled))
                temporary.replace(self._path(key))
            finally:
                temporary.unlink(missing_ok=True)

    def flush(self) -> None:
        """Nothing can be out of date."""

    def _path(self, key: object) -> Path:
        made_from = repr((__version__, sys.version, numba.__version__, np.__version__, self._stamp, key))
        return Path(f"{self._stem}.{hashlib.sha256(made_from.encode()).hexdigest()[:20]}.nbc")


def _stamp(module_name: str) -> str:
    """A digest of the source and the constants of a module, and of each module of its project that it draws on.

    numba bakes constants into the machine code. Their values count, as nothing shows where they came from.
    """
    digest = hashlib.sha256()
    for module in _modules_behind(module_name):
        if file := getattr(module, "__file__", None):
            digest.update(_source_of(file))
        for name, value in vars(module).items():
            if not name.startswith("__") and _is_constant(value):
                digest.update(name.encode() + _bytes_of(value))
    return digest.hexdigest()


def _modules_behind(module_name: str) -> list[ModuleType]:
    if (start := sys.modules.get(module_name)) is None:
        return []
    found, pending = {module_name: start}, [start]
    while pending:
        for value in list(vars(pending.pop()).values()):
            module = (
                value
                if isinstance(value, ModuleType)
                else sys.modules.get(str(getattr(value, "__module__", "")))
            )
            if module is not None and module.__name__ not in found and _share_a_project(module, start):
                found[module.__name__] = module
                # A package's attributes depend on what happens to be imported, which would unsettle the stamp.
                if "__path__" not in vars(module):
                    pending.append(module)
    return [found[name] for name in sorted(found)]


def _share_a_project(module: ModuleType, other: ModuleType) -> bool:
    """Whether they are of one package, or lie in one folder."""
    if module.__name__.partition(".")[0] == other.__name__.partition(".")[0]:
        return True
    file, other_file = vars(module).get("__file__"), vars(other).get("__file__")
    return bool(file and other_file) and os.path.dirname(str(file)) == os.path.dirname(str(other_file))


@cache
def _source_of(file: str) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError:
        return secrets.token_bytes(16)  # What cannot be read cannot be vouched for.


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | complex | str | bytes | np.generic | np.ndarray | np.dtype)


def _bytes_of(constant: object) -> bytes:
    if isinstance(constant, tuple):
        return b",".join(map(_bytes_of, constant))
    if isinstance(constant, np.ndarray):
        return repr((constant.dtype, constant.shape)).encode() + constant.tobytes()
    return repr(constant).encode()
