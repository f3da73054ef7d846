"""The one way in which kernels are compiled: without the GIL, and cached on disk."""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

from bbdist.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])

_UNDOCUMENTED_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")
"""They only save time, so a numba that lacks them does without."""


def kernel(**options: Any) -> Callable[[Function], Function]:
    """A decorator that compiles a function with numba on its first call. Write `@kernel()`, with the brackets.

    The function releases the GIL, and divides by zero as numpy does. Its machine code is kept on disk, and made
    anew when its source changes, or a kernel or constant of its project that it uses.

    Args:
        **options: Further options of `numba.njit`, such as `fastmath`.

    Returns:
        The decorator. A call of what it returns raises numba's `TypingError` if numba cannot compile the function.

    Examples:
        >>> from bbdist.jit import kernel
        >>> @kernel()
        ... def harmonic(n):
        ...     return sum([1 / k for k in range(1, n + 1)])
        >>> round(harmonic(1000), 4)
        7.4855
    """
    options = {name: value for name, value in options.items() if _is_supported(name)}

    def compile_lazily(function: Function) -> Function:
        njit = numba.njit(nogil=True, error_model="numpy", **options)
        try:
            return cast(Function, _with_cache(njit(function)))
        except (RuntimeError, AttributeError, ImportError):
            # No directory is writable, NUMBA_DISABLE_JIT is set, or numba's cache is no longer as we know it.
            return cast(Function, njit(function))

    return compile_lazily


@contextmanager
def compiling_seconds() -> Iterator[list[float]]:
    """A list that receives, at the end of the block, the time spent in it on compiling and loading kernels."""
    seconds: list[float] = []
    with ExitStack() as stack:
        with suppress(ImportError, ValueError):  # Without numba's events, the list stays empty.
            from numba.core.event import install_timer

            stack.enter_context(install_timer("numba:compiler_lock", seconds.append))
        yield seconds


@cache
def _is_supported(option: str) -> bool:
    descriptor = getattr(numba.njit(lambda: 0), "targetdescr", None)
    return option not in _UNDOCUMENTED_OPTIONS or hasattr(getattr(descriptor, "options", None), option)


def _with_cache(dispatcher: Any) -> Any:
    from numba.core.serialize import dumps

    dispatcher.enable_caching()
    numbas_cache, function = dispatcher._cache, dispatcher.py_func
    if not hasattr(numbas_cache, "_cache_file"):  # No cache is better than numba's own, which can be stale.
        raise AttributeError("_cache_file")
    stem = Path(numbas_cache.cache_path, f"{function.__module__}.{function.__name__}")
    numbas_cache._cache_file = _CacheFiles(stem, _stamp(function.__module__), dumps)
    if function.__module__.startswith("bbdist."):  # A user's kernel may need an extension of numba.
        with suppress(AttributeError, ImportError):
            _load_without_the_compiler(numbas_cache)
    return dispatcher


def _load_without_the_compiler(numbas_cache: Any) -> None:
    """numba imports all that it can compile before it loads anything: a fifth of a second, which only a miss needs."""
    from numba.core.runtime import rtsys

    start_runtime, load = rtsys.initialize, numbas_cache._load_overload

    def load_overload(signature: Any, context: Any) -> Any:
        start_runtime(context)
        return load(signature, context)

    numbas_cache.load_overload = load_overload


class _CacheFiles:
    """One file for each compilation, named by a digest of all that went into it.

    numba's own scheme misses an edit to a callee in another file, and numbers its files through an index,
    which workers that compile at the same moment, perhaps for different CPUs, can leave pointing at each
    other's code.
    """

    def __init__(self, stem: Path, source_stamp: str, dumps: Callable[[Any], bytes]) -> None:
        self._stem, self._stamp, self._dumps = stem, source_stamp, dumps

    def load(self, key: object) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.loads(self._path(key).read_bytes())
        return None

    def save(self, key: object, compiled: Any) -> None:
        temporary = self._path(key).with_suffix(f".{secrets.token_hex(8)}")
        with suppress(OSError):  # A full disk costs the next run its head start, and nothing else.
            try:
                temporary.write_bytes(self._dumps(compiled))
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
            home = sys.modules.get(str(getattr(value, "__module__", "")))
            module = value if isinstance(value, ModuleType) else home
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
