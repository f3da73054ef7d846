"""A simulation's result as one flat dict, whose names are dotted (`cox.error`) or indexed (`coef[0]`)."""

import dataclasses
import enum
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

BARE_NAME = "value"
MAX_VARIABLES = 1000
SCALARS = {float, int, bool, np.float64, np.float32, np.int64, np.bool_}

Parts = Iterable[tuple[Any, Any]]


class WrongReturn(Exception):
    """A result that cannot be stored. The message continues "the simulation returned …".

    `place` is the position of that result among those that were given.
    """

    def __init__(self, message: str, place: int = 0) -> None:
        super().__init__(message)
        self.place = place


def flatten(result: Any, *, is_batch: bool = False) -> dict[str, Any]:
    """Return the single values of one sample by their names; or the columns of a batch."""
    flat: dict[str, Any] = {}
    parts_of = _parts_of_a_batch if is_batch else _parts_of_a_sample

    def add(name: str, value: Any) -> None:
        if type(value) in SCALARS or (parts := parts_of(value)) is None:
            if name in flat:
                raise WrongReturn(f"two values with the name '{name}'. Rename one")
            if len(flat) == MAX_VARIABLES:
                raise WrongReturn(
                    f"more than {MAX_VARIABLES:,} values for one sample. Return their summaries"
                )
            flat[name or BARE_NAME] = value
        else:
            for key, part in parts:
                add(_join(name, key), part)

    try:
        add("", result)
    except RecursionError:
        raise WrongReturn("a value that contains itself") from None
    return flat


def _join(name: str, key: Any) -> str:
    """Return the name of a part: its key after a dot, or in brackets if that is a number."""
    if type(key) is str:
        return f"{name}.{key}" if name else key
    if isinstance(key, tuple):
        for each in key:
            name = _join(name, each)
        return name
    if isinstance(key, enum.Enum) and not isinstance(key, str):
        return _join(name, key.name)
    if isinstance(key, numbers.Real | np.bool_):
        return f"{name or BARE_NAME}[{key}]"
    if isinstance(key, str):
        return _join(name, "".join(key))
    raise WrongReturn(f"the key {key!r:.60}, which cannot name a variable. Use text or numbers")


def _named_parts(value: Any) -> Parts | None:
    """Return the fields of a mapping, a named tuple or a dataclass."""
    if isinstance(value, Mapping):
        return value.items()
    # The named tuples of scipy's tests have private fields too.
    if hasattr(value, "_asdict"):
        return [(name, part) for name, part in value._asdict().items() if not name.startswith("_")]
    if dataclasses.is_dataclass(value) and not isinstance(value, type | enum.Enum):
        return [(field.name, getattr(value, field.name)) for field in dataclasses.fields(value)]
    return None


def _parts_of_a_sample(value: Any) -> Parts | None:
    """Return the parts of one sample's value, or None if it is a single value. A data frame has a row a part."""
    if (parts := _named_parts(value)) is not None:
        return parts
    if hasattr(value, "itertuples"):
        rows = value.itertuples(name=None)
        return [((row[0], name), cell) for row in rows for name, cell in zip(value, row[1:], strict=True)]
    if hasattr(value, "items"):
        return value.items()
    if isinstance(value, list | tuple) or np.ndim(value):
        return enumerate(np.asarray(value) if isinstance(value, np.matrix) else value)
    return None


def _parts_of_a_batch(value: Any) -> Parts | None:
    """Return the parts of a batch, or None if it is one column. An array has its samples along the first axis."""
    if (parts := _named_parts(value)) is not None:
        return parts
    if hasattr(value, "columns") and hasattr(value, "items"):
        return value.items()
    if isinstance(value, tuple) and any(map(_parts_of_a_sample, value)):
        return enumerate(value)
    if isinstance(value, list) or getattr(value, "ndim", 0) < 2:
        return None
    return enumerate(np.moveaxis(value if np.ma.isMaskedArray(value) else np.asarray(value), 1, 0))
