"""What a user's code returns, as arrays. Anything else is an error that says what was wrong with it."""

import enum
import numbers
import reprlib
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from bbdist.models.base import Samples, Variable
from bbdist.pipeline.cases.description import is_within
from bbdist.pipeline.cases.failures import NOT_FINITE, mark_failed
from bbdist.pipeline.usercode.flattening import BARE_NAME, SCALARS, WrongReturn, flatten
from bbdist.pipeline.usercode.variables import is_unknown, label_of

Row = Mapping[str, Any]
"""The flat result of one call: single values, or for a batch columns."""
_AFRESH = ". That gives the store other variables, so then start it afresh, with the option overwrite"


def rows_of_a_batch(result: Any) -> list[Row]:
    """Flatten a batch into one row of columns, or into a row a sample if it is a list of such results."""
    if isinstance(result, list) and not set(map(type, result)) <= SCALARS:
        return list(map(flatten, result))
    return [flatten(result, is_batch=True)]


def from_batch(rows: list[Row], variables: Mapping[str, Variable], size: int, allow_missing: bool) -> Samples:
    """Make arrays of what `rows_of_a_batch` gave."""
    if len(rows) == size and not any(np.ndim(value) for value in rows[0].values()):
        return from_rows(rows, variables, allow_missing)
    if len(rows) != 1:
        raise WrongReturn(f"a list of {len(rows):,} results, and not of {size:,}")
    columns = _completed(rows[0], variables, allow_missing)
    return {name: _column(name, columns[name], each, size, allow_missing) for name, each in variables.items()}


def from_rows(rows: Sequence[Any], variables: Mapping[str, Variable], allow_missing: bool) -> Samples:
    """Make arrays of the results of one sample each, which are dicts or bare numbers."""
    with suppress(WrongReturn, struct.error):
        if set(map(type, rows)) <= SCALARS:
            return from_batch([{BARE_NAME: rows}], variables, len(rows), allow_missing)
        return _plain_table(rows, variables) or _columns(rows, variables, allow_missing)
    # One by one, to find the first that is at fault. A dict may also turn out not to be flat.
    singles = []
    for place, row in enumerate(rows):
        try:
            singles.append(_columns([flatten(row)], variables, allow_missing))
        except WrongReturn as error:
            raise WrongReturn(str(error), place) from None
    return {name: np.concatenate([single[name] for single in singles]) for name in variables}


def _columns(rows: Sequence[Any], variables: Mapping[str, Variable], allow_missing: bool) -> Samples:
    whole = [
        _completed(row if type(row) is dict else {BARE_NAME: row}, variables, allow_missing) for row in rows
    ]
    return {
        name: _column(name, [row[name] for row in whole], each, len(rows), allow_missing)
        for name, each in variables.items()
    }


def _plain_table(rows: Sequence[Any], variables: Mapping[str, Variable]) -> Samples | None:
    """Convert all at once, in the usual case that each row has a finite number or a truth value for each variable."""
    if set(map(type, rows)) != {dict} or not all(map(list(variables).__eq__, map(list, rows))):
        return None
    values = list(chain.from_iterable(map(dict.values, rows)))
    if not set(map(type, values)) <= SCALARS:
        return None
    table = np.frombuffer(struct.pack(f"{len(values)}d", *values)).reshape(len(rows), -1).T
    rates = table[[each.rate for each in variables.values()]]
    is_special = any(each.categories or is_unknown(each) for each in variables.values())
    if is_special or not np.isfinite(table).all() or ((rates != 0) & (rates != 1)).any():
        return None
    return {
        name: column.astype(each.dtype) for (name, each), column in zip(variables.items(), table, strict=True)
    }


def _is_none(value: Any) -> bool:
    """Tell whether a value is None, or what pandas has for that."""
    return value is None or type(value).__name__ == "NAType"


def _is_missing(value: Any, allow_missing: bool) -> bool:
    return _is_none(value) or (allow_missing and isinstance(value, float | np.floating) and value != value)


def first_present(value: Any, allow_missing: bool) -> Any:
    """Return a value, or the first of a column, that tells the kind of its variable; None if all are missing."""
    values = value if isinstance(value, list | tuple) or np.ndim(value) else [value]
    return next((each for each in values if not _is_missing(each, allow_missing)), None)


def parts_of(group: str, names: Sequence[str] | Row) -> list[str]:
    """Return the other names that None stands for under this one. A result that is None stands for all."""
    return [name for name in names if name != group and (is_within(name, group) or group == BARE_NAME)]


def declaration(kinds: Mapping[str, str]) -> str:
    """Return the decorator that declares some variables, for a message."""
    entries = ", ".join(f"{name!r}: {kind}" for name, kind in kinds.items())
    return f"@bbdist.simulation(variables={{{entries}}})"


def kind_of(value: Any) -> str:
    """Return how a variable with such a value is declared."""
    if isinstance(value, str):
        return f"[{reprlib.repr(str(value))}, ...]"
    return (
        type(value).__name__
        if isinstance(value, enum.Enum)
        else "bool"
        if isinstance(value, bool | np.bool_)
        else "float"
    )


def _completed(row: Row, variables: Mapping[str, Variable], allow_missing: bool) -> Row:
    """Return a row with exactly the variables, in their order. It may lack those of a group that is None."""
    if row.keys() == variables.keys():
        return {name: row[name] for name in variables}
    whole = dict(row)
    for name in [name for name in row if name not in variables and _is_missing(row[name], allow_missing)]:
        if parts := parts_of(name, variables):
            whole = dict.fromkeys(parts) | whole
            del whole[name]
    if new := [name for name in whole if name not in variables]:
        kinds = {name: kind_of(first_present(whole[name], allow_missing)) for name in new}
        raise WrongReturn(
            f"the keys {reprlib.repr(list(row))}, where the variables are {reprlib.repr(list(variables))}. Return "
            f"the same keys every time, or declare those that the first samples lack: {declaration(kinds)}"
            + _AFRESH
        )
    if len(whole) < len(variables) and not allow_missing:
        lacking = next(name for name in variables if name not in whole)
        raise WrongReturn(f"no '{lacking}'. Return the same keys every time, with None for a missing value")
    return dict.fromkeys(variables) | whole


def as_numbers(name: str, value: Any) -> np.ndarray:
    """Return a value or a column as an array of numbers or truth values."""
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.is_masked(value) else np.asarray(value)
        if array.dtype == object and all(
            isinstance(x, numbers.Real | Decimal | np.bool_) for x in array.flat
        ):
            array = array.astype(float)
        if array.dtype.kind in "biuf":
            return array
    except (ValueError, TypeError, OverflowError):
        pass
    shown = value[0] if isinstance(value, list) and len(value) == 1 else value
    raise WrongReturn(f"{reprlib.repr(shown)} as '{name}', which is no real number and no truth value")


def _column(name: str, values: Any, variable: Variable, size: int, allow_missing: bool) -> np.ndarray:
    """Return a variable's values as they are stored: missing ones as plain NaN, and those that fail marked."""
    values, is_none = [None] * size if values is None else values, None
    if variable.labels and np.ndim(values):
        values = [None if _is_missing(x, allow_missing) else _category(name, x, variable) for x in values]
    if not np.ma.isMaskedArray(values) and hasattr(values, "__len__"):
        values = _array_if_possible(values)
    if getattr(values, "dtype", None) == np.dtype(object) and values.ndim == 1:
        is_none = np.array(list(map(_is_none, values)))
        values = [False if none else value for value, none in zip(values, is_none, strict=True)]
    array = as_numbers(name, values)
    if array.shape != (size,):
        raise WrongReturn(f"'{name}' in the shape {array.shape}, and not as {size:,} values in one dimension")
    _check_values(name, array if is_none is None else array[~is_none], variable, allow_missing)
    with np.errstate(all="ignore"):
        stored = array.astype(variable.dtype)
    if stored.dtype.kind != "f":
        if (stored != array).any() or (is_none is not None and is_none.any()):
            raise WrongReturn(f"a '{name}' that its dtype {variable.dtype} cannot hold")
        return stored
    is_nan = np.isnan(stored)
    stored[is_nan] = np.nan
    if not allow_missing and is_nan.any():
        mark_failed({name: stored}, is_nan, NOT_FINITE)
    if is_none is not None:
        stored[is_none] = np.nan
    return stored


def _array_if_possible(values: Any) -> Any:
    """Return a column as an array; or as it is, if it is ragged or text, for the message that refuses it."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, OverflowError):
        return values
    return values if array.dtype.kind in "SU" else array


def _check_values(name: str, values: np.ndarray, variable: Variable, allow_missing: bool) -> None:
    """Refuse values that are not of the variable's kind."""
    if values.dtype == bool:
        if len(values) and is_unknown(variable):
            lack = "which was missing in the first samples. Declare it"
            raise WrongReturn(f"a truth value as '{name}', {lack}: {declaration({name: 'bool'})}" + _AFRESH)
        return
    if variable.rate or variable.categories:
        values = values[~np.isnan(values) if allow_missing else np.isfinite(values)]
    if variable.rate and not np.isin(values, (0, 1)).all():
        raise WrongReturn(
            f"numbers as '{name}', which was a truth value at first. Use float() or bool() throughout"
        )
    if variable.categories and not np.isin(values, range(variable.categories)).all():
        raise WrongReturn(f"a '{name}' that is none of its categories, 0 to {variable.categories - 1}")


def _category(name: str, value: Any, variable: Variable) -> int:
    """Return the number under which a category is stored."""
    if (label := label_of(value)) not in variable.labels:
        known = reprlib.repr(list(variable.labels))
        raise WrongReturn(f"{reprlib.repr(value)} as '{name}', which is none of its categories, {known}")
    return variable.labels.index(label)
