"""Any value that a user's code reaches, described as plain data that no version of Python or of a package changes."""

import enum
import functools
import inspect
import io
import json
import logging
import os
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Set
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from bbdist.former_paths import former_name
from bbdist.pipeline.usercode.foreign import package_of, scipy_distribution
from bbdist.pipeline.usercode.side_effects import without_temporary_names
from bbdist.pipeline.usercode.sketches import describe_array, scalar_floats, sketch_of

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_STATEFUL = (*GENERATORS, logging.Logger, io.IOBase)
_WRAPPED = ["__func__", "fget", "py_func", "pyfunc", "__wrapped__"]
_DEEPEST_OBJECT = 3


class ValueDescriber(ABC):
    """This describes values, and leaves the user's own functions and classes in them to its subclass."""

    def __init__(self, folder: str, is_own: Callable[[str], bool]) -> None:
        self._folder, self._is_own = folder, is_own
        self._open: set[int] = set()
        """The ids of the values that are being described, as one may hold itself."""
        self.modules: set[str] = set()
        """The modules that the values use, the user's own or not."""

    @abstractmethod
    def _label_of(self, definition: Any) -> str:
        """Return what stands for one of the user's own functions or classes."""

    def _is_own_function(self, value: Any) -> bool:
        """Tell whether the user has written a function, which is not so for the methods that `dataclass` makes."""
        if not isinstance(value, FunctionType) or "__create_fn__" in value.__code__.co_qualname:
            return False
        return self._is_own(value.__globals__.get("__name__", ""))

    def _describe(self, value: Any, depth: int = 0) -> Any:
        """Describe a value as plain data. `depth` counts the objects of other packages' classes around it."""
        if not isinstance(value, enum.Enum):
            if value is None or isinstance(value, bool | int | bytes | float):
                return self._plain(value)
            if isinstance(value, str | os.PathLike):
                movable = os.fsdecode(value).replace(self._folder, ".")
                return self._text(movable)
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return f"module {former_name(value.__name__)}"
        if self._is_own_function(value) or (isinstance(value, type) and self._is_own(value.__module__)):
            return self._label_of(value)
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
            [function if self._is_own_function(unwrapped(function)) else value.__name__, owner], depth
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
        if (inner := unwrapped(value)) is not value and self._is_own_function(inner):
            return self._describe(inner)
        named = value if callable(value) and hasattr(value, "__name__") else type(value)
        self.modules.add(package := self._package(named))
        if named is value or isinstance(value, _STATEFUL):
            return f"{package}.{named.__name__}"
        return [self._describe(type(value)), self._state(value, depth)]

    def _state(self, value: Any, depth: int) -> Any:
        """Describe an object by its attributes, without the private ones that change with a package's version."""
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


def unwrapped(value: Any) -> Any:
    """Return the function inside a method, a property, a cache, numba's dispatcher or numpy's vectorize."""
    for _ in range(10):
        names = ["func"] if isinstance(value, functools.cached_property) else _WRAPPED
        inner = next((getattr(value, name) for name in names if callable(getattr(value, name, None))), None)
        if inner is None or isinstance(value, type):
            break
        value = inner
    return value


def _sorting_key(description: Any) -> str:
    return json.dumps(description, default=lambda floats: [floats.outline, sketch_of([floats])])
