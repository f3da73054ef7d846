"""The one way in which kernels are compiled: without the GIL, and cached on disk."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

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
        # numba stamps the cache with the kernel's own file, and would miss an edit to a callee in another.
        dispatcher._cache._cache_file._source_stamp = _source_stamp(function.__module__)
        return cast(Function, dispatcher)

    return compile_lazily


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
