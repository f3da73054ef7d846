"""The variables of a user's simulation: their names, and how each kind of value is stored."""

import enum
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bbdist.errors import InputError
from bbdist.models.base import Variable
from bbdist.pipeline.usercode.flattening import MAX_VARIABLES

_NAME = re.compile(r"(?!__|\.|zarr\.json$)[^\x00-\x1f\x7f/\\]+")
_MAX_LABELS = 1000
_UNKNOWN = ", missing in the first samples"


def check_names(names: Iterable[object]) -> None:
    """Refuse names that could not name a folder, and a zarr array."""
    folded = Counter(str(name).casefold() for name in names)
    for name in names:
        if not isinstance(name, str) or not _NAME.fullmatch(name) or len(name.encode(errors="replace")) > 200:
            raise InputError(
                f"{name!r:.60} cannot name a variable: use short text without slashes, and with no dot or __ in front"
            )
        if folded[name.casefold()] > 1:
            raise InputError(
                f"the variable '{name}' differs from another only in case, which some disks ignore; rename it"
            )
    if not 1 <= len(folded) <= MAX_VARIABLES:
        raise InputError(f"a sample must have from 1 to {MAX_VARIABLES:,} variables, not {len(folded):,}")


def rate(description: str) -> Variable:
    """Return the variable of a truth value. It is stored as a float, so that it can be NaN."""
    return Variable(description=description, dtype="float32", quantiles=False, rate=True)


def unknown(name: str) -> Variable:
    """Return the variable of a name that had no value in the trial. It takes numbers."""
    return Variable(description=name + _UNKNOWN)


def is_unknown(variable: Variable) -> bool:
    return variable.description.endswith(_UNKNOWN)


def label_of(value: Any) -> str:
    """Return the name of a category: its text, or the name of an enum's member."""
    return value.name if isinstance(value, enum.Enum) else str(value)


def variable_of_type(name: str, kind: Any) -> Variable:
    """Return the variable whose values are of a type, are members of an enum, or are among a list of labels."""
    if kind in (bool, float, int):
        return rate(name) if kind is bool else Variable(description=name)
    if isinstance(kind, enum.EnumType | Sequence | set | frozenset) and not isinstance(kind, str):
        labels = list(map(label_of, kind))
        if 0 < len(set(labels)) == len(labels) <= _MAX_LABELS:
            return Variable(
                description=name,
                dtype="float32",
                quantiles=False,
                categories=len(labels),
                labels=tuple(sorted(labels) if isinstance(kind, set | frozenset) else labels),
            )
    raise InputError(
        f"declare the variable '{name}' as float, bool, an enum, or a list of up to {_MAX_LABELS:,} different "
        f"labels, not as {kind!r:.60}"
    )


def declared_variables(declared: Any, prefix: str = "") -> dict[str, Variable]:
    """Return the variables that the decorator's argument declares. A mapping in it is a group."""
    if not isinstance(declared, Mapping):
        raise InputError("variables must be a dict such as {'cox.error': float, 'chosen': ['aic', 'bic']}")
    variables: dict[str, Variable] = {}
    for name, kind in declared.items():
        if isinstance(kind, Mapping):
            variables |= declared_variables(kind, f"{prefix}{name}.")
        else:
            variables[f"{prefix}{name}"] = variable_of_type(f"{prefix}{name}", kind)
    return variables


def storable(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Return the variables of a user's class with types in which a failure can be marked."""
    if not isinstance(variables, Mapping) or not all(
        isinstance(each, Variable) for each in variables.values()
    ):
        raise InputError(
            "variables() must return a dict of bbdist.Variable, such as {'x': Variable(description='…')}"
        )
    check_names(list(variables))
    stored = {}
    for name, variable in variables.items():
        dtype = np.dtype(variable.dtype)
        if variable.labels and len(variable.labels) != variable.categories:
            raise InputError(f"the variable '{name}' must have as many labels as categories")
        if dtype.kind == "b" or variable.rate:
            stored[name] = replace(rate(variable.description), auxiliary=variable.auxiliary)
        elif dtype.kind in "iu" or dtype.name in ("float32", "float64"):
            stored[name] = replace(variable, dtype=dtype.name)
        else:
            raise InputError(
                f"the variable '{name}' has the dtype {dtype}; use float64, float32, bool or a kind of integer"
            )
    # Only NaN can mark a failure.
    if not any(each.dtype.startswith("float") for each in stored.values()):
        first = next(iter(stored))
        stored[first] = replace(stored[first], dtype="float64")
    return stored
