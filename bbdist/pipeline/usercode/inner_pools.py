"""The pools of processes that a user's code starts get the same code as the child that starts them.

A new process of multiprocessing or joblib inherits `sys.path`, and imports by name what it is sent. So a folder at
the front of that path holds the code, and for each of the user's modules a stub that loads the real one from it.
"""

import copyreg
import importlib
import io
import os
import pickle
import pkgutil
import sys
from functools import cache, cached_property
from multiprocessing.reduction import ForkingPickler
from pathlib import Path
from types import FunctionType
from typing import Any

from bbdist.pipeline.usercode.code import Code
from bbdist.pipeline.usercode.compiled_caches import deny_disk_cache
from bbdist.pipeline.usercode.importing import Namespace, may_be_local, remember_lines, uses_its_folder
from bbdist.pipeline.usercode.pickling import CACHE_TYPE

_CODE_FILE = "code.pickle"
_STUB = f"from {__name__} import replace_stub\n\nreplace_stub(__name__, __file__)\n"


def load_for_good(code: Code, scratch: Path) -> Any:
    """Return the function or class, loaded for this process and for all that it starts."""
    stubs = os.path.abspath(scratch / "modules")
    os.mkdir(stubs)
    Path(stubs, _CODE_FILE).write_bytes(pickle.dumps(code))
    names = {name for name in code.sources if "." not in name}
    if uses_its_folder(code):
        beside = (module.name for module in pkgutil.iter_modules([code.folder]))
        names |= {name for name in beside if may_be_local(name) and name not in sys.modules}
        sys.path.append(code.folder)  # At the end, where a json.py harms no new process.
    for name in names:
        Path(stubs, f"{name}.py").write_text(_STUB)
    sys.path.insert(0, stubs)
    return _installed(stubs).load()


def replace_stub(name: str, file: str) -> None:
    """Import the user's module in place of the stub that is being imported."""
    if _installed(os.path.dirname(file)).namespace.find_spec(name) is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    sys.modules.pop(name, None)
    importlib.import_module(name)


class _Installed:
    """This is the user's code in a process that runs no other."""

    def __init__(self, stubs: str) -> None:
        self._stubs = stubs
        self._code: Code = pickle.loads(Path(stubs, _CODE_FILE).read_bytes())
        self._numbers: dict[int, int] = {}
        for file, text in self._code.listings.items():
            remember_lines(file, text)
        self.namespace = Namespace(self._code)
        self.namespace.enter_for_good()
        if self._code.pickled is not None:
            deny_disk_cache(_came_by_value)

    def load(self) -> Any:
        return self.namespace.load() if self._code.pickled is None else self.unpickled[0]

    @cached_property
    def unpickled(self) -> tuple[Any, dict[int, Any]]:
        """This is a script's simulation, with all objects of its pickle under the numbers that they have there.

        No module holds a script's functions and classes, so a pool is sent their numbers in place of their names.
        Copies would not do: each has globals of its own, and would miss what a pool's initializer has set.
        """
        assert self._code.pickled is not None
        unpickler = pickle.Unpickler(io.BytesIO(self._code.pickled))
        target, objects = unpickler.load(), unpickler.memo.copy()
        self._numbers = {
            id(each): number
            for number, each in objects.items()
            if isinstance(each, FunctionType | type | CACHE_TYPE) and not _is_found_by_name(each)
        }
        ForkingPickler.reducer_override = staticmethod(self._reduce)  # type: ignore[method-assign]
        # joblib copies functions by itself, but not their caches.
        copyreg.pickle(CACHE_TYPE, lambda each: self._reduce(each, otherwise=each.__reduce__()))
        return target, objects

    def _reduce(self, value: Any, otherwise: Any = NotImplemented) -> Any:
        number = self._numbers.get(id(value))
        return otherwise if number is None else (_numbered, (self._stubs, number))


@cache
def _installed(stubs: str) -> _Installed:
    return _Installed(stubs)


def _numbered(stubs: str, number: int) -> Any:
    return _installed(stubs).unpickled[1][number]


def _is_found_by_name(value: Any) -> bool:
    found: Any = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def _came_by_value(function_globals: dict[str, Any]) -> bool:
    module = sys.modules.get(function_globals.get("__name__", ""))
    return getattr(module, "__dict__", None) is not function_globals
