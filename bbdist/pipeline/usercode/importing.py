"""The modules beside a user's file: found from its imports, and loaded from their text under their own names."""

import ast
import importlib
import importlib.abc
import importlib.util
import linecache
import os
import pickle
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from bbdist.decoding import decode_text
from bbdist.pipeline.usercode.code import Code, SourceFile

_LOCK = threading.RLock()


def read_source(folder: Path, path: Path) -> SourceFile:
    """As Python would decode it; or else as an editor would."""
    data = path.read_bytes()
    try:
        text = importlib.util.decode_source(data)
    except (SyntaxError, UnicodeError):
        text = decode_text(data)
    return SourceFile(path.relative_to(folder).as_posix(), decode_text(data) if "\0" in text else text)


def imported_names(module: str, source: SourceFile) -> Iterator[str]:
    """The modules that any import statement in it may mean, those inside functions too."""
    package = module if source.path.endswith("__init__.py") else module.rpartition(".")[0]
    with suppress(SyntaxError, ValueError, ImportError):  # Loading it reports these, with their place.
        for node in ast.walk(ast.parse(source.text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def local_sources(folder: Path, names: Iterable[str]) -> dict[str, SourceFile]:
    """Those of the modules that lie in the folder, with all there that they import."""
    sources: dict[str, SourceFile] = {}
    pending = list(names)
    while pending:
        name = pending.pop()
        if name in sources or not (path := _local_file(folder, name)):
            continue
        sources[name] = read_source(folder, path)
        pending += imported_names(name, sources[name])
        while name := name.rpartition(".")[0]:
            if _local_file(folder, name):
                pending.append(name)
            else:  # A folder without an __init__.py.
                sources[name] = SourceFile(f"{name.replace('.', '/')}/__init__.py", "")
    return sources


def _local_file(folder: Path, name: str) -> Path | None:
    parts = name.split(".")
    if parts[0] in (*sys.stdlib_module_names, "bbdist") or not all(map(str.isidentifier, parts)):
        return None
    stem = folder.joinpath(*parts)
    candidates = stem / "__init__.py", stem.with_suffix(".py")
    return next(filter(os.path.isfile, candidates), None)


class Namespace(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """The modules of one loading of a user's code. They are importable only inside `entered`."""

    def __init__(self, code: Code) -> None:
        self._code, self._modules = code, dict[str, ModuleType]()

    def load(self) -> Any:
        """The function or class. This runs the user's modules."""
        if self._code.pickled is not None:
            return pickle.loads(self._code.pickled)
        assert self._code.module is not None
        return getattr(importlib.import_module(self._code.module), self._code.name)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Other modules of the same names are set aside meanwhile."""
        with _LOCK:
            others = self._take_modules()
            self.enter_for_good()
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._modules = self._take_modules()
                sys.modules.update(others)

    def enter_for_good(self) -> None:
        self._take_modules()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if (source := self._code.sources.get(fullname)) is None:
            return None
        # It keeps the path that it had, so that files beside it are found wherever the folder is shared.
        file = os.path.join(self._code.folder, source.path)
        inside = [os.path.dirname(file)] if source.path.endswith("__init__.py") else None
        return importlib.util.spec_from_file_location(
            fullname, file, loader=self, submodule_search_locations=inside
        )

    def exec_module(self, module: ModuleType) -> None:
        text, file = self._code.sources[module.__name__].text, str(module.__file__)
        remember_lines(file, text)
        if "\0" in text:  # Python's own error has no place.
            line = text.count("\n", 0, text.index("\0")) + 1
            raise SyntaxError("it has a null byte; delete that", (file, line, None, None))
        exec(compile(text, file, "exec", dont_inherit=True), vars(module))

    def _take_modules(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._code.sources if name in sys.modules}


def remember_lines(file: str, text: str) -> None:
    """For tracebacks, as the file may be elsewhere, or have been edited since."""
    linecache.cache[file] = len(text), None, [f"{line}\n" for line in text.split("\n")], file
