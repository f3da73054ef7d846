"""The one way in which kernels are compiled: without the GIL, and cached on disk."""

import hashlib
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import serialize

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
        dispatcher._cache._cache_file = _CacheFiles(stem, _source_stamp(function.__module__))
        return cast(Function, dispatcher)

    return compile_lazily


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
        made_from = repr((sys.version, numba.__version__, self._stamp, key))
        return Path(f"{self._stem}.{hashlib.sha256(made_from.encode()).hexdigest()[:20]}.nbc")


@cache
def _source_stamp(module_name: str) -> str:
    """A digest of a module's source, and of every module of the same package that it draws on."""
    package = module_name.partition(".")[0]
    found, pending = set(), [module_name]
    while pending:
        name = pending.pop()
        if name in found or name.partition(".")[0] != package or name not in sys.modules:
            continue
        found.add(name)
        pending.extend(_home_of(value) for value in vars(sys.modules[name]).values())
    files = (getattr(sys.modules[name], "__file__", None) for name in sorted(found))
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in files if file)).hexdigest()


def _home_of(value: object) -> str:
    if isinstance(value, ModuleType):
        # A package's attributes depend on what happens to be imported, which would unsettle the stamp.
        return "" if "__path__" in vars(value) else value.__name__
    return str(getattr(value, "__module__", ""))
