"""The identity of a user's code: a digest of each function, class and constant that it reaches.

It follows names from the simulation through the user's own modules, so an edit elsewhere in a file changes nothing.
What is imported from a package counts by name only. Recomputing stored samples has to catch a change there.
"""

import ast
import dataclasses
import enum
import functools
import hashlib
import inspect
import io
import json
import logging
import os
import random
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any, Self

import numpy as np

from bbdist.former_paths import former_name
from bbdist.pipeline.usercode.code import Code, Piece
from bbdist.pipeline.usercode.decorator import mark_of
from bbdist.pipeline.usercode.definitions import Definitions, names_used
from bbdist.pipeline.usercode.foreign import package_of, scipy_distribution
from bbdist.pipeline.usercode.importing import imported_names
from bbdist.pipeline.usercode.mentions import globals_in_formulas
from bbdist.pipeline.usercode.side_effects import without_temporary_names
from bbdist.pipeline.usercode.sketches import Floats, describe_array, scalar_floats, sketch_of

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_STATEFUL = (*GENERATORS, logging.Logger, io.IOBase)
_DYNAMIC_LOOK_UPS = {"getattr", "globals", "vars", "eval", "exec"}
_WRAPPED = ["__func__", "fget", "py_func", "pyfunc", "__wrapped__"]
_MACHINERY = ("_abc_impl", "model_config", "model_fields", "model_computed_fields")
_MADE_BY_PYTHON = ("__annotate", "_is_protocol", "_is_runtime_protocol", "_new_member_")
_DEEPEST_OBJECT = 3
_LONGEST_SHOWN = 40


class Fingerprint:
    """This takes the identity of a function or class. `is_own` tells the names of the user's own modules.

    Stores hold what it finds, so a change to any description needs a new `SCHEME`.
    """

    _definitions_type = Definitions

    def __init__(self, target: Any, folder: str, is_own: Callable[[str], bool]) -> None:
        self._folder, self._is_own, self._home = folder, is_own, target.__module__
        self._seen: dict[int, tuple[Any, str]] = {}
        self._open: set[int] = set()
        self.definitions = self._definitions_type()
        self.pieces: dict[str, Piece] = {}
        self.modules: set[str] = set()
        """All that it uses, the user's own or not."""
        self.lazy_imports: set[str] = set()
        """The modules that are imported inside functions."""
        self.generators: dict[str, Any] = {}
        """The random generators among its constants."""
        self.functions: list[FunctionType] = []
        """The user's own that it reaches."""
        self._describe(target)
        if (mark := mark_of(target)) and mark.batch:
            self._add("batch size", mark.batch, str(mark.batch))

    @classmethod
    def of_module(cls, target: Any, code: Code) -> Self:
        """Take the identity of code that is loaded by name. What travels with it is its own, and so is its package."""
        package = str(code.module).partition(".")[0]
        found = cls(
            target, code.folder, lambda name: name in code.sources or name.partition(".")[0] == package
        )
        found.add_lazy_imports(code)
        return found

    def add_lazy_imports(self, code: Code) -> None:
        """A module that is imported only when a function runs counts as a whole."""
        pending = list(self.lazy_imports)
        while pending:
            name = pending.pop()
            if name in code.sources and f"module {name}" not in self.pieces:
                with suppress(SyntaxError, ValueError):
                    self._add(
                        f"module {name}", self.definitions.normal_form(ast.parse(code.sources[name].text))
                    )
                    pending += imported_names(name, code.sources[name])
                pending += [inner for inner in code.sources if inner.startswith(f"{name}.")]

    def _add(self, label: str, description: Any, shown: str | None = None) -> None:
        floats: list[Floats] = []

        def set_aside(each: Floats) -> Any:
            floats.append(each)
            return each.outline

        outline = json.dumps(description, default=set_aside)
        self.pieces[label] = Piece(
            hashlib.sha256(outline.encode()).hexdigest()[:16], shown, sketch_of(floats)
        )

    def _qualified(self, module: str, name: str) -> str:
        return name if module == self._home else f"{module}.{name}"

    def _definition(self, value: Any, kind: str, module: str, describe: Callable[[Any], Any]) -> str:
        """Give a function or class a piece of its own, and return its label."""
        if id(value) not in self._seen:
            label = f"{kind} {self._qualified(module, value.__qualname__.rpartition('<locals>.')[2])}"
            taken = {other for _, other in self._seen.values()}
            while label in taken:  # As for two lambdas.
                label += "′"
            self._seen[id(value)] = value, label
            self.modules.add(module)
            self._add(label, describe(value))
        return self._seen[id(value)][1]

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        self.functions.append(function)
        names = self.definitions.names(code, "LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
        dynamic = _DYNAMIC_LOOK_UPS.intersection(names)
        attributes = None if dynamic else self.definitions.names(code, "LOAD_ATTR", "LOAD_METHOD")
        for name in names_used(code, "IMPORT_NAME"):
            self.lazy_imports.add(name or function.__globals__.get("__package__") or "")
        if dynamic - {"getattr"}:
            names = list(function.__globals__)
        self._globals(function.__globals__, names, attributes)
        self._globals(function.__globals__, self._in_formulas(function), None)
        cells, unused = {}, self.definitions.only_in_annotations(code)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if name in unused:
                continue
            with suppress(ValueError):  # It is empty.
                cells[name] = cell.cell_contents
                self._follow(name, cells[name], attributes)
        values = function.__defaults__, function.__kwdefaults__, cells
        return [self.definitions.normal_form_of(code), self._describe(values)]

    def _in_formulas(self, function: FunctionType) -> list[str]:
        return globals_in_formulas(function, self.definitions)

    def _globals(self, namespace: dict[str, Any], names: list[str], attributes: list[str] | None) -> None:
        """`attributes` are those that may be read from a module; None for any."""
        for name in names:
            if name not in namespace or name.startswith("__"):
                continue
            value, label = namespace[name], self._qualified(namespace.get("__name__", ""), name)
            self._follow(label, value, attributes)
            description = self._describe(value)
            if description not in (f"function {label}", f"class {label}"):
                is_short = isinstance(value, int | float | str) and len(repr(value)) <= _LONGEST_SHOWN
                kind = "name" if callable(value) or isinstance(value, ModuleType) else "constant"
                self._add(f"{kind} {label}", description, repr(value) if is_short else None)

    def _follow(self, label: str, value: Any, attributes: list[str] | None) -> None:
        if isinstance(value, GENERATORS):
            self.generators[label] = value
        if isinstance(value, ModuleType) and self._is_own(value.__name__) and id(value) not in self._open:
            self._open.add(id(value))
            self._globals(vars(value), list(vars(value)) if attributes is None else attributes, attributes)
            self._open.remove(id(value))

    def _class(self, cls: type) -> Any:
        return self._describe([cls.__bases__, dict(sorted(self._members(cls).items()))])

    def _members(self, cls: type) -> dict[str, Any]:
        """Return what the user has put into a class. What Python makes of that differs between its versions."""
        written = self._written_members(cls).items()
        members = {name: value for name, value in written if not name.startswith(_MADE_BY_PYTHON)}
        if issubclass(cls, tuple) and "_fields" in members:
            for name in (*members["_fields"], "_make", "_replace", "_asdict"):
                members.pop(name, None)
        if dataclasses.is_dataclass(
            cls
        ):  # Factories, and the defaults of slots, are not among its attributes.
            members["dataclass fields"] = [
                [
                    each.name,
                    *(way for way in (each.default, each.default_factory) if way is not dataclasses.MISSING),
                ]
                for each in dataclasses.fields(cls)
            ]
        return members

    def _written_members(self, cls: type) -> dict[str, Any]:
        own = {name: value for name, value in vars(cls).items() if not name.startswith("__pydantic")}
        if issubclass(cls, enum.Enum):
            members: dict[str, Any] = {member.name: member.value for member in cls}
        else:
            members = {name: value for name, value in own.items() if not _is_machinery(name)}
        members |= {name: value for name, value in own.items() if self._is_own_function(_unwrapped(value))}
        members |= {name: each.default for name, each in getattr(cls, "__private_attributes__", {}).items()}
        return members

    def _is_own_function(self, value: Any) -> bool:
        """The methods that `dataclass` writes are not."""
        if not isinstance(value, FunctionType) or "__create_fn__" in value.__code__.co_qualname:
            return False
        return self._is_own(value.__globals__.get("__name__", ""))

    def _describe(self, value: Any, depth: int = 0) -> Any:
        """As plain data. `depth` counts the objects of other packages' classes around it."""
        if not isinstance(value, enum.Enum):
            if value is None or isinstance(value, bool | int | bytes | float):
                return self._plain(value)
            if isinstance(value, str | os.PathLike):
                return self._text(
                    os.fsdecode(value).replace(self._folder, ".")
                )  # So that the folder can move.
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return f"module {former_name(value.__name__)}"
        if self._is_own_function(value):
            return self._definition(value, "function", value.__globals__["__name__"], self._function)
        if isinstance(value, type) and self._is_own(value.__module__):
            return self._definition(value, "class", value.__module__, self._class)
        if id(value) in self._open:
            return "itself"
        self._open.add(id(value))
        try:
            return self._describe_special(value, depth) or self._describe_compound(value, depth)
        except Exception:  # An object of any package may refuse to be looked into.
            return type(value).__name__
        finally:
            self._open.remove(id(value))

    def _plain(self, value: Any) -> Any:
        return scalar_floats(value) if isinstance(value, float) else repr(value)

    def _text(self, text: str) -> str:
        return ascii(without_temporary_names(str(text)))

    def _describe_special(self, value: Any, depth: int) -> Any:
        """Describe an object that its attributes or items would describe badly. Return None for any other."""
        if isinstance(value, enum.Enum):
            return self._describe([type(value), value.name, value.value], depth)
        if isinstance(value, complex):
            return ["complex", self._array(np.asarray(value))]
        if isinstance(value, list | tuple | Set | Mapping) and self._is_own(type(value).__module__):
            return [self._describe(type(value)), self._describe_compound(value, depth)]
        if distribution := scipy_distribution(value):
            self.modules.add("scipy")
            return self._describe(distribution, depth)
        return None

    def _describe_method(self, value: Any, depth: int) -> Any:
        """Describe a bound method, which in one version of a package may be built in. Return None for all else."""
        owner = getattr(value, "__self__", None) if inspect.isroutine(value) else None
        if owner is None or isinstance(owner, ModuleType):
            return None
        function = getattr(value, "__func__", None)
        return self._describe(
            [function if self._is_own_function(_unwrapped(function)) else value.__name__, owner], depth
        )

    def _describe_compound(self, value: Any, depth: int) -> Any:
        if isinstance(value, list | tuple):
            return [type(value).__name__, *(self._describe(item, depth) for item in value)]
        if isinstance(value, Set):
            return ["set", *sorted((self._describe(item, depth) for item in value), key=_sorting_key)]
        if isinstance(value, Mapping):
            return ["mapping", *(self._describe(item, depth) for item in value.items())]
        if isinstance(value, np.ndarray | np.generic):
            array = np.asarray(value)
            return self._describe(array.tolist(), depth) if array.dtype.hasobject else self._array(array)
        if isinstance(value, functools.partial):
            return self._describe([value.func, value.args, value.keywords], depth)
        if method := self._describe_method(value, depth):
            return method
        if (inner := _unwrapped(value)) is not value and self._is_own_function(inner):
            return self._describe(inner)
        named = value if callable(value) and hasattr(value, "__name__") else type(value)
        self.modules.add(package := self._package(named))
        if named is value or isinstance(value, _STATEFUL):
            return f"{package}.{named.__name__}"
        return [self._describe(type(value)), self._state(value, depth)]

    def _state(self, value: Any, depth: int) -> Any:
        """Of an object. Another package's private attributes change with its version, and are left out."""
        attributes = dict(getattr(value, "__dict__", {}))
        if self._is_own(type(value).__module__):
            slots = {name: getattr(value, name, None) for name in self._slots(type(value))}
            return self._describe(attributes | slots, depth)
        if hasattr(value, "to_numpy"):  # A data frame.
            return self._describe(self._frame(value), depth)
        if attributes and depth < _DEEPEST_OBJECT:
            public = {name: item for name, item in sorted(attributes.items()) if not name.startswith("_")}
            return self._describe(public, depth + 1)
        return None if attributes or " at 0x" in repr(value) else repr(value)

    def _slots(self, cls: type) -> list[str]:
        members = (item for base in cls.__mro__ for item in vars(base).items())
        return sorted(name for name, member in members if inspect.ismemberdescriptor(member))

    def _package(self, named: Any) -> str:
        return package_of(named)

    def _frame(self, frame: Any) -> list[Any]:
        return [
            list(getattr(frame, "columns", ())),
            np.asarray(getattr(frame, "index", ())),
            frame.to_numpy(),
        ]

    def _array(self, array: np.ndarray) -> list[Any]:
        return describe_array(array)


def _unwrapped(value: Any) -> Any:
    """The function inside a method, a property, a cache, numba's dispatcher or numpy's vectorize."""
    for _ in range(10):
        names = ["func"] if isinstance(value, functools.cached_property) else _WRAPPED
        inner = next((getattr(value, name) for name in names if callable(getattr(value, name, None))), None)
        if inner is None or isinstance(value, type):
            break
        value = inner
    return value


def _is_machinery(name: str) -> bool:
    return name.startswith("__") or name in _MACHINERY


def _sorting_key(description: Any) -> str:
    return json.dumps(description, default=lambda floats: [floats.outline, sketch_of([floats])])
