"""The identity of a user's code: a digest of each function, class and constant that it reaches.

It follows names from the simulation through the user's own modules, so an edit elsewhere in a file changes nothing.
What is imported from a package counts by name only. Recomputing stored samples has to catch a change there.
"""

import ast
import dataclasses
import enum
import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any, Self

from bbdist.pipeline.usercode.code import Code, Piece
from bbdist.pipeline.usercode.decorator import mark_of
from bbdist.pipeline.usercode.definitions import Definitions, names_used
from bbdist.pipeline.usercode.importing import imported_names
from bbdist.pipeline.usercode.mentions import globals_in_formulas
from bbdist.pipeline.usercode.sketches import Floats, sketch_of
from bbdist.pipeline.usercode.values import GENERATORS, ValueDescriber, unwrapped

_DYNAMIC_LOOK_UPS = {"getattr", "globals", "vars", "eval", "exec"}
_MACHINERY = ("_abc_impl", "model_config", "model_fields", "model_computed_fields")
_MADE_BY_PYTHON = ("__annotate", "_is_protocol", "_is_runtime_protocol", "_new_member_")
_LONGEST_SHOWN = 40


class Fingerprint(ValueDescriber):
    """This takes the identity of a function or class. `is_own` tells the names of the user's own modules.

    Stores hold what it finds, so a change to any description needs a new `SCHEME`.
    """

    _definitions_type = Definitions

    def __init__(self, target: Any, folder: str, is_own: Callable[[str], bool]) -> None:
        super().__init__(folder, is_own)
        self._home = target.__module__
        self._seen: dict[int, tuple[Any, str]] = {}
        self.definitions = self._definitions_type()
        self.pieces: dict[str, Piece] = {}
        self.lazy_imports: set[str] = set()
        """The modules that are imported inside functions."""
        self.generators: dict[str, Any] = {}
        """The random generators among its constants."""
        self.functions: list[FunctionType] = []
        """The user's own functions that it reaches."""
        self._describe(target)
        if (mark := mark_of(target)) and mark.batch:
            self._add("batch size", mark.batch, str(mark.batch))
        if mark and mark.allow_missing:
            self._add("option allow_missing", True, None)
        for name, variable in mark.variables if mark else ():
            self._add(f"declaration of '{name}'", (variable.rate, variable.labels), None)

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
        """Add the modules that are imported only when a function runs. Each counts as a whole."""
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

    def _label_of(self, definition: Any) -> str:
        if isinstance(definition, type):
            return self._definition(definition, "class", definition.__module__, self._class)
        return self._definition(definition, "function", definition.__globals__["__name__"], self._function)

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
        """Add the named globals. `attributes` are those that may be read from a module; None for any."""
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
        if dataclasses.is_dataclass(cls):
            # Factories, and the defaults of slots, are not among its attributes.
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
        members |= {name: value for name, value in own.items() if self._is_own_function(unwrapped(value))}
        members |= {name: each.default for name, each in getattr(cls, "__private_attributes__", {}).items()}
        return members


def _is_machinery(name: str) -> bool:
    return name.startswith("__") or name in _MACHINERY
