"""This is the identity of a user's code as release 0.2 took it. It serves only the stores that hold such a one.

It must stay as it is, with its faults: it depends on the versions of Python and numpy, and it rounds floats.
"""

import ast
import enum
import hashlib
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from bbdist.pipeline.usercode.code import SCHEME_OF_0_2, Code
from bbdist.pipeline.usercode.definitions import Definitions, names_used
from bbdist.pipeline.usercode.fingerprint import Fingerprint


def fingerprint_type(code: Code) -> type[Fingerprint]:
    """Return the class that takes an identity as that of the code was taken."""
    if code.scheme != SCHEME_OF_0_2:
        return Fingerprint
    return _Fingerprint02OnOlderPython if code.python in ("3.11", "3.12", "3.13") else _Fingerprint02


class _Definitions02(Definitions):
    """This undoes what has changed in the forms and the names of functions since 0.2."""

    def normal_form(self, node: Any) -> Any:
        return self._form_of_tree(node) if isinstance(node, list | ast.AST) else repr(node)

    def names(self, code: CodeType, *operations: str) -> list[str]:
        return names_used(code, *(each for each in operations if each != "LOAD_FROM_DICT_OR_GLOBALS"))

    def only_in_annotations(self, code: CodeType) -> set[str]:
        return set()

    def _operations(self, code: CodeType) -> list[str]:
        return []


class _Fingerprint02(Fingerprint):
    """This undoes what has changed in the descriptions since 0.2."""

    _definitions_type = _Definitions02

    def _members(self, cls: type) -> dict[str, Any]:
        return self._written_members(cls)

    def _in_formulas(self, function: FunctionType) -> list[str]:
        return []

    def _plain(self, value: Any) -> Any:
        return f"{value:.12g}" if isinstance(value, float) else repr(value)

    def _text(self, text: str) -> str:
        return repr(text)

    def _describe_special(self, value: Any, depth: int) -> Any:
        return repr(value) if isinstance(value, enum.Enum) else None

    def _describe_method(self, value: Any, depth: int) -> Any:
        return (
            self._describe([value.__func__, value.__self__], depth) if isinstance(value, MethodType) else None
        )

    def _slots(self, cls: type) -> list[str]:
        return list(getattr(cls, "__slots__", ()))

    def _package(self, named: Any) -> str:
        return str(getattr(named, "__module__", "")).partition(".")[0]

    def _frame(self, frame: Any) -> list[Any]:
        return [list(getattr(frame, "columns", ())), frame.to_numpy()]

    def _array(self, array: np.ndarray) -> list[Any]:
        if array.dtype.kind == "f" and array.size:
            noise = 1e-12 * np.abs(array[np.isfinite(array)]).max(initial=0)
            fractions, exponents = np.frexp(np.where(np.abs(array) <= noise, 0, array))
            array = np.ldexp(fractions.astype(np.float32).astype(np.float64), exponents)
        content = hashlib.sha256(np.ascontiguousarray(array).tobytes()).hexdigest()
        return [array.dtype.str, array.shape, content]


class _Fingerprint02OnOlderPython(_Fingerprint02):
    """This leaves out the function that holds a class's annotations, which Python has only had since 3.14."""

    def _members(self, cls: type) -> dict[str, Any]:
        return {
            name: each for name, each in super()._members(cls).items() if not name.startswith("__annotate")
        }
