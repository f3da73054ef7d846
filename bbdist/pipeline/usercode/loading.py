"""From what a config's `model.type` names to a user's simulation. This runs the user's modules."""

import inspect
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from bbdist.errors import InputError, suggestion
from bbdist.models.base import Model
from bbdist.pipeline.usercode.code import MAIN_MODULE, PYTHON, Code, Piece, users_traceback
from bbdist.pipeline.usercode.decorator import mark_of
from bbdist.pipeline.usercode.fingerprint import Fingerprint
from bbdist.pipeline.usercode.fingerprint_0_2 import fingerprint_type
from bbdist.pipeline.usercode.foreign import package_versions
from bbdist.pipeline.usercode.importing import (
    Namespace,
    imported_names,
    is_installed,
    local_sources,
    read_source,
)
from bbdist.pipeline.usercode.parameters import UserType
from bbdist.pipeline.usercode.pickling import dumps
from bbdist.pipeline.usercode.processes import pool

_FORMS = "write FILE.py:NAME or package.module:NAME"
_MAX_PICKLE_BYTES = 16 * 2**20
_loading = threading.local()


def is_reference(text: str) -> bool:
    return ":" in text or text.lower().endswith(".py")


def is_simulation(target: object) -> bool:
    """Nothing else is ever called."""
    return mark_of(target) is not None or (isinstance(target, type) and issubclass(target, Model))


def refuse_while_loading() -> None:
    if getattr(_loading, "active", False):
        raise InputError(
            "this file starts a run as it is loaded. Put that under `if __name__ == '__main__':`"
        )


def load_reference(reference: str, folder: Path, children: int = 0) -> UserType:
    """Load what FILE.py:NAME or MODULE:NAME names, from the config's folder, and meanwhile start some children."""
    place, name = reference.rsplit(":", 1) if ":" in reference else (reference, "")
    place, name = place.strip(), name.strip()
    if place == "__main__":
        return load_object(_member(sys.modules[place], name, place), reference)
    if place.lower().endswith(".py"):
        code = _file_code(folder / os.path.expanduser(place), name)
    else:
        code = _module_code(place, folder, name)
    pool.start_early(code, children)
    namespace = Namespace(code)
    with _running(namespace, place):
        module = import_module(str(code.module))
    with namespace.entered():
        target = _member(module, name, place)
        found = Fingerprint.of_module(target, code)
    imports = {each for item in code.sources.items() for each in imported_names(*item)}
    listings = {} if code.sources else found.definitions.listings()
    versions = package_versions(found.modules | imports)
    code = replace(code, pieces=found.pieces, listings=listings, versions=versions)
    return UserType(reference, target, code, namespace)


def load_object(target: Any, reference: str | None = None) -> UserType:
    """A function or class of this process, as it stands now."""
    if not is_simulation(target):
        raise InputError(_unmarked(getattr(target, "__name__", repr(target)[:60])))
    home = getattr(sys.modules.get(target.__module__), "__dict__", {})
    file = home.get("__file__")
    is_importable = target.__module__ != "__main__" and home.get(target.__name__) is target
    if file and is_importable and is_installed(file):
        return load_reference(f"{target.__module__}:{target.__name__}", Path(file).parent)
    folder = Path(file).resolve().parent if file and os.path.isfile(file) else Path.cwd()
    is_own = _own_modules_test(target, folder)
    if isinstance(target, type) and issubclass(target, Model):
        target.model_rebuild()
    found = Fingerprint(target, str(folder), is_own)
    own_modules = list(filter(is_own, found.modules))
    code = Code(
        name=target.__name__,
        module=None,
        pickled=_pickled(target, own_modules),
        folder=str(folder),
        sources=local_sources(folder, found.lazy_imports),
        listings=found.definitions.listings(),
        versions=package_versions(found.modules | found.lazy_imports),
    )
    found.add_lazy_imports(code)
    code = replace(code, pieces=found.pieces)
    reference = reference or f"{target.__module__}:{target.__name__}"
    return UserType(reference, target, code, Namespace(code), own_modules)


def load_stored(code: Code) -> UserType:
    """The code that a store keeps."""
    if code.pickled is not None and code.python != PYTHON:
        raise InputError(
            f"its code was saved from Python {code.python}, and this is {PYTHON}. Run its script again."
        )
    namespace = Namespace(code)
    with _running(namespace, code.name):
        target = namespace.load()
    if not is_simulation(target):
        raise InputError(_unmarked(code.name))
    return UserType(code.name, target, code, namespace)


def pieces_comparable_to(kept: Code, loaded: UserType) -> dict[str, Piece]:
    """Return the identity of the loaded code, taken in the scheme of the code that a store keeps."""
    code, fingerprint = loaded.code, fingerprint_type(kept)
    if code.scheme == kept.scheme:
        return code.pieces
    if code.pickled is not None:
        found = fingerprint(loaded.target, code.folder, _own_modules_test(loaded.target, Path(code.folder)))
        found.add_lazy_imports(code)
        return found.pieces
    namespace = Namespace(code)  # A new one, as checking the parameters may have filled the modules' caches.
    with _running(namespace, code.name):
        return fingerprint.of_module(namespace.load(), code).pieces


def _file_code(path: Path, name: str) -> Code:
    file = path.resolve()
    try:
        main = read_source(file.parent, file)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}. The path is relative to the config."
        ) from None
    sources = local_sources(file.parent, imported_names(MAIN_MODULE, main)) | {MAIN_MODULE: main}
    return Code(name=name, module=MAIN_MODULE, folder=str(file.parent), sources=sources)


def _module_code(module: str, folder: Path, name: str) -> Code:
    parts = module.split(".")
    if not all(map(str.isidentifier, parts)):
        raise InputError(f"'{module[:60]}' is neither a .py file nor a module; {_FORMS}")
    if parts[0] in sys.stdlib_module_names or "__main__" in parts:  # Some of these act when imported.
        raise InputError(_unmarked(f"{module}:{name}"))
    folder = folder.resolve()
    return Code(name=name, module=module, folder=str(folder), sources=local_sources(folder, [module]))


@contextmanager
def _running(namespace: Namespace, place: str) -> Iterator[None]:
    """The user's modules run here as in a child: with one BLAS thread, and printing nothing into a result."""
    _loading.active = True
    try:
        with namespace.entered(), redirect_stdout(sys.stderr), threadpool_limits(1, "blas"):
            yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except ModuleNotFoundError as error:
        if f"{place}.".startswith(f"{error.name}."):
            raise InputError(
                f"there is no module '{place}', installed or beside the config; {_FORMS}"
            ) from None
        raise InputError(f"{place} imports '{error.name}', which is not installed. Install it.") from None
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {place} failed:\n{users_traceback(error)}") from None
    finally:
        _loading.active = False


def _member(module: Any, name: str, place: str) -> Any:
    members = vars(module)
    if is_simulation(members.get(name)):
        return members[name]
    if name in members:
        raise InputError(_unmarked(name))
    choices = [key for key, each in members.items() if is_simulation(each) and not inspect.isabstract(each)]
    if not choices:
        raise InputError(f"{place} has no simulation. Put @bbdist.simulation above a function in it.")
    if not name:
        raise InputError(f"name the simulation too, as in {place}:{choices[0]}")
    raise InputError(f"{place} has no '{name[:60]}'; {suggestion(name, choices)}")


def _unmarked(name: str) -> str:
    return f"'{name}' is no simulation. Mark a function with @bbdist.simulation, or subclass bbdist.Model."


def _pickled(target: Any, own_modules: list[str]) -> bytes:
    try:
        pickled = dumps(target, own_modules)
    except Exception as error:
        raise InputError(
            f"{target.__name__} uses an object that cannot be sent to the workers ({error}). Make that object "
            "inside the function, or put the function in a file and name it as FILE.py:NAME."
        ) from None
    if len(pickled) > _MAX_PICKLE_BYTES:
        raise InputError(
            f"{target.__name__} uses {len(pickled) // 2**20} MiB of data, which would travel with every task; "
            f"the limit is {_MAX_PICKLE_BYTES // 2**20}. Put it in a file that loads the data itself, "
            "and name it as FILE.py:NAME."
        )
    return pickled


def _own_modules_test(target: Any, folder: Path) -> Callable[[str], bool]:
    return lambda name: name in (target.__module__, "__main__") or _lies_in(name, folder)


def _lies_in(module: str, folder: Path) -> bool:
    """Whether the module was imported from the folder itself, as a script's helpers are."""
    file, top = getattr(sys.modules.get(module), "__file__", None), module.partition(".")[0]
    if not file or top == "bbdist" or is_installed(file):
        return False
    return Path(file).resolve() == folder / f"{top}.py" or Path(file).resolve().is_relative_to(folder / top)
