"""What a user's code returns, as arrays. Anything else is an error that says what was wrong with it."""

import numbers
import reprlib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from bbdist.errors import InputError
from bbdist.models.base import Samples, Variable
from bbdist.pipeline.usercode.declarations import check_names, rate

BARE_NAME = "value"
_SCALARS = {float, int, bool, np.float64, np.float32, np.int64, np.bool_}


class WrongReturn(Exception):
    """The message continues "the simulation returned …". `place` counts the results that were given."""

    def __init__(self, message: str, place: int = 0) -> None:
        super().__init__(message)
        self.place = place


def named(result: Any) -> Mapping[str, Any]:
    if isinstance(result, Mapping):
        return result
    if hasattr(result, "_asdict"):  # A named tuple. Those of scipy's tests have private fields too.
        return {name: value for name, value in result._asdict().items() if not name.startswith("_")}
    if hasattr(result, "columns") and hasattr(result, "items"):  # A data frame.
        return dict(result.items())
    return {BARE_NAME: result}


def variables_in(result: Any, timing: Sequence[str]) -> dict[str, Variable]:
    """The variables, as the first result shows them."""
    values = named(result)
    try:
        check_names(list(values))
    except InputError as error:
        raise WrongReturn(f"a dict that will not do: {error}") from None
    if lacking := set(timing) - values.keys():
        raise WrongReturn(f"no '{min(lacking)}', which its `timing` names")
    if values.keys() <= set(timing):
        raise WrongReturn("nothing but run times; return a result beside them")
    variables = {}
    for name in sorted(values, key=lambda name: name in timing):  # The main one comes first.
        if name in timing:
            variables[name] = Variable(description=name, quantiles=False, timing=True)
        elif _numbers(name, values[name]).dtype == bool:
            variables[name] = rate(name)
        else:
            variables[name] = Variable(description=name)
    return variables


def from_batch(result: Any, variables: Mapping[str, Variable], size: int) -> Samples:
    values = named(result)
    _check_keys(values, variables)
    return {name: _column(name, values[name], variable, (size,)) for name, variable in variables.items()}


def from_rows(results: list[Any], variables: Mapping[str, Variable]) -> Samples:
    """From the results of one sample each."""
    try:
        if set(map(type, results)) <= _SCALARS:
            return from_batch(results, variables, len(results))
        rows = [result if type(result) is dict else named(result) for result in results]
        if set(map(len, rows)) <= {len(variables)}:
            return from_batch({name: [row[name] for row in rows] for name in variables}, variables, len(rows))
    except (WrongReturn, KeyError):
        pass
    # One by one, to find the first that is at fault.
    checked = [_from_row(result, variables, place) for place, result in enumerate(results)]
    return {name: np.array([row[name] for row in checked], each.dtype) for name, each in variables.items()}


def _from_row(result: Any, variables: Mapping[str, Variable], place: int) -> Samples:
    try:
        values = named(result)
        _check_keys(values, variables)
        return {name: _column(name, values[name], variable, ()) for name, variable in variables.items()}
    except WrongReturn as error:
        raise WrongReturn(str(error), place) from None


def _check_keys(values: Mapping[str, Any], variables: Mapping[str, Variable]) -> None:
    if values.keys() != variables.keys():
        found, expected = (reprlib.repr(list(each)) for each in (values, variables))
        raise WrongReturn(
            f"the keys {found}, where the variables are {expected}. Return the same keys every time"
        )


def _numbers(name: str, value: Any) -> np.ndarray:
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.is_masked(value) else np.asarray(value)
        if array.dtype == object and all(isinstance(each, numbers.Real | Decimal) for each in array.flat):
            array = array.astype(float)
        if array.dtype.kind in "biuf":
            return array
    except (ValueError, TypeError, OverflowError):
        pass
    raise WrongReturn(f"{reprlib.repr(value)} as '{name}', which is no real number and no truth value")


def _column(name: str, value: Any, variable: Variable, shape: tuple[int, ...]) -> np.ndarray:
    array = _numbers(name, value)
    if array.shape != shape:
        one = "one number; for several, return a dict with a name for each"
        wanted = f"{shape[0]:,} values in one dimension" if shape else one
        raise WrongReturn(f"'{name}' in the shape {array.shape}, and not as {wanted}")
    finite = array[np.isfinite(array)]
    if variable.rate and array.dtype != bool and not np.isin(finite, (0, 1)).all():
        raise WrongReturn(
            f"numbers as '{name}', which was a truth value at first. Use float() or bool() throughout"
        )
    if variable.categories and not np.isin(finite, range(variable.categories)).all():
        raise WrongReturn(f"a '{name}' that is none of its categories, 0 to {variable.categories - 1}")
    with np.errstate(all="ignore"):
        stored = array.astype(variable.dtype)
    if stored.dtype.kind != "f" and (stored != array).any():
        raise WrongReturn(f"a '{name}' that its dtype {variable.dtype} cannot hold")
    return stored
