"""numba's cache on disk is kept from the user's own functions, so that compiled code belongs to the text that ran.

numba stamps its cache from the file on disk, which need not be that text or be there at all, and its key has no
constants. The entries also name their module, which a plain `import` of the same file calls otherwise.
"""

import importlib.abc
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_CACHING = "numba.core.caching"

GlobalsTest = Callable[[dict[str, Any]], bool]
_tests: list[GlobalsTest] = []


def deny_disk_cache(is_users: GlobalsTest) -> None:
    """From now on, numba keeps nothing on disk for a function whose globals pass the test.

    numba is not imported for this, as that is slow and most simulations do without it.
    """
    if is_users in _tests:
        return
    _tests.append(is_users)
    if len(_tests) > 1:
        return
    if _CACHING in sys.modules:
        _amend(sys.modules[_CACHING])
    else:
        sys.meta_path.insert(0, _Finder())


def _amend(caching: ModuleType) -> None:
    """Every cache of numba, for `njit`, `vectorize`, `guvectorize` and `cfunc` alike, is made by one base class."""

    def new(cls: type, py_func: Any = None, *_: Any, **__: Any) -> Any:
        is_users = any(test(getattr(py_func, "__globals__", {})) for test in _tests)
        return caching.NullCache() if is_users else object.__new__(cls)

    caching.Cache.__new__ = staticmethod(new)


class _Finder(importlib.abc.MetaPathFinder):
    """This import hook waits for numba's module of caches."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(fullname, path) if fullname == _CACHING else None
        if spec and spec.origin:
            spec.loader = _AmendingLoader(fullname, spec.origin)
        return spec


class _AmendingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _amend(module)
