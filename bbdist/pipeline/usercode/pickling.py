"""Pickles of objects that no other process could import: those of a script, a notebook, or a module beside them."""

import functools
import io
import sys
import threading
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any

import cloudpickle

from bbdist.pipeline.usercode.definitions import Definitions
from bbdist.pipeline.usercode.mentions import globals_in_formulas

_LOCK = threading.Lock()
CACHE_TYPE = type(functools.cache(int))


class _Pickler(cloudpickle.Pickler):
    @functools.cached_property
    def _definitions(self) -> Definitions:
        return Definitions()

    def reducer_override(self, obj: Any) -> Any:
        by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        if isinstance(obj, CACHE_TYPE) and obj.__module__ in by_value:
            return _cached, (obj.__wrapped__, obj.cache_parameters())  # By name, it would not be found.
        try:
            reduced = super().reducer_override(obj)
        except NameError:  # From Python 3.14 on, reading annotations evaluates them.
            if not isinstance(obj, FunctionType):
                raise
            reduced = super().reducer_override(_with_annotations_as_text(obj))
        if isinstance(obj, type) and reduced is not NotImplemented and len(reduced) > 2:
            # pydantic keeps the local variables around a class, which need not be small, or picklable at all.
            reduced[2][0].pop("__pydantic_parent_namespace__", None)
        if isinstance(obj, FunctionType) and reduced is not NotImplemented:
            # cloudpickle sends only the globals that the bytecode names.
            for name in globals_in_formulas(obj, self._definitions):
                reduced[2][1]["__globals__"][name] = obj.__globals__[name]
        return reduced


def dumps(value: Any, by_value: Iterable[str] = ()) -> bytes:
    """The functions and classes of the named modules go whole, as those of `__main__` always do."""
    with _LOCK:
        names = set(by_value) - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if name in sys.modules]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Pickler(buffer := io.BytesIO()).dump(value)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


def _with_annotations_as_text(function: FunctionType) -> FunctionType:
    """Return a copy of a function whose annotations name what is imported only for a type checker."""
    copy = FunctionType(
        function.__code__,
        function.__globals__,
        function.__name__,
        function.__defaults__,
        function.__closure__,
    )
    for name in ("__module__", "__qualname__", "__doc__", "__kwdefaults__", "__dict__"):
        setattr(copy, name, getattr(function, name))
    if sys.version_info >= (3, 14):
        from annotationlib import Format, get_annotations

        copy.__annotations__ = get_annotations(function, format=Format.STRING)
    return copy


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)
