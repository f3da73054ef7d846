"""The modules beside a user's file: found from its imports, and loaded from their text under their own names."""

import ast
import importlib
import importlib.abc
import importlib.util
import linecache
import os
import pickle
import pkgutil
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from bbdist.decoding import decode_text
from bbdist.pipeline.usercode.code import Code, SourceFile
from bbdist.pipeline.usercode.compiled_caches import deny_disk_cache
from bbdist.pipeline.usercode.side_effects import Settings, noting_temporary_names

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


def may_be_local(module: str) -> bool:
    """Tell whether a file beside the user's may stand for the module."""
    parts = module.split(".")
    is_taken = parts[0] in sys.stdlib_module_names or parts[0] in ("bbdist", "__main__")
    return not is_taken and all(map(str.isidentifier, parts))


def is_installed(path: str) -> bool:
    in_stdlib = Path(path).is_relative_to(sysconfig.get_path("stdlib"))
    return in_stdlib or bool({"site-packages", "dist-packages"} & set(Path(path).parts))


def leading_imports(code: Code) -> str:
    """Return the statements that begin the code's module, as far as they only import installed packages."""
    statements = []
    with suppress(KeyError, SyntaxError, ValueError, ImportError):
        module = ast.parse(code.sources[str(code.module)].text)
        for node in module.body[1:] if ast.get_docstring(module) else module.body:
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            names += [node.module or ""] if isinstance(node, ast.ImportFrom) and not node.level else []
            packages = {name.partition(".")[0] for name in names}
            if not packages or not all(map(_is_library, packages)) or packages & code.sources.keys():
                break
            statements.append(ast.unparse(node))
    return "\n".join(statements)


def _is_library(package: str) -> bool:
    """Tell whether a package is bbdist, is Python's own, or is installed."""
    return not may_be_local(package) or is_installed(getattr(find_spec(package), "origin", None) or "")


def uses_its_folder(code: Code) -> bool:
    """Tell whether the code may import from its folder what does not travel with it, as a script may."""
    return bool(code.sources or code.pickled) and not is_installed(code.folder)


def _local_file(folder: Path, name: str) -> Path | None:
    if not may_be_local(name):
        return None
    stem = folder.joinpath(*name.split("."))
    candidates = stem / "__init__.py", stem.with_suffix(".py")
    return next(filter(os.path.isfile, candidates), None)


class Namespace(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """This holds the modules of one loading of a user's code. They are importable only inside `entered`.

    Beside those that travel with the code, they are those that it imports from its folder: compiled extensions,
    and helpers that no import statement names.
    """

    def __init__(self, code: Code) -> None:
        self._code, self._modules = code, dict[str, ModuleType]()
        self._settings = Settings()
        self._names, self._uses_folder = set(code.sources), uses_its_folder(code)
        sys.path_importer_cache.pop(code.folder, None)  # Its listing of the folder may be out of date.
        if self._uses_folder and code.pickled is None:
            self._names |= _imported_from(code.folder)
        deny_disk_cache(_was_loaded_here)

    def load(self) -> Any:
        """The function or class. This runs the user's modules."""
        if self._code.pickled is not None:
            return pickle.loads(self._code.pickled)
        assert self._code.module is not None
        return getattr(importlib.import_module(self._code.module), self._code.name)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Other modules of the same names are set aside meanwhile, and so are this process's settings."""
        with _LOCK, self._settings.applied():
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

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if (source := self._code.sources.get(fullname)) is None:
            return self._find_in_folder(fullname, path) if self._uses_folder else None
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
        with noting_temporary_names(text):
            exec(compile(text, file, "exec", dont_inherit=True), vars(module))

    def _find_in_folder(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        if path is not None:
            spec = PathFinder.find_spec(name, path) if name.partition(".")[0] in self._names else None
        else:
            spec = PathFinder.find_spec(name, [self._code.folder]) if may_be_local(name) else None
            if spec and spec.origin is None and self._is_elsewhere(name):
                return None  # A folder without an __init__.py gives way to a package of its name.
        if spec is None:
            return None
        self._names.add(name)
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _TextLoader(name, spec.loader.path)
        return spec

    def _is_elsewhere(self, name: str) -> bool:
        finders = [each for each in sys.meta_path if not isinstance(each, Namespace)]
        specs = filter(None, (finder.find_spec(name, None) for finder in finders))
        here = os.path.join(self._code.folder, name)
        return any(set(spec.submodule_search_locations or ()) != {here} or spec.origin for spec in specs)

    def _take_modules(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._names if name in sys.modules}


class _TextLoader(SourceFileLoader):
    """This loader ignores .pyc files, which miss an edit that keeps a file's size and the second of its date."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


def _imported_from(folder: str) -> set[str]:
    """Return the names of the folder's files that this process has imported, perhaps before an edit."""
    names = {
        each.name for each in pkgutil.iter_modules([folder]) if may_be_local(each.name)
    } & sys.modules.keys()
    return {
        name
        for name in names
        if getattr(sys.modules[name], "__file__", None) == os.path.join(folder, f"{name}.py")
    }


def _was_loaded_here(function_globals: dict[str, Any]) -> bool:
    return isinstance(function_globals.get("__loader__"), Namespace | _TextLoader)


def remember_lines(file: str, text: str) -> None:
    """For tracebacks, as the file may be elsewhere, or have been edited since."""
    linecache.cache[file] = len(text), None, [f"{line}\n" for line in text.split("\n")], file
