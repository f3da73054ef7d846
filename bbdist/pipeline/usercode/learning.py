"""Learning a function's variables from its first results."""

import enum
import numbers
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from bbdist.errors import InputError
from bbdist.models.base import Variable
from bbdist.pipeline.usercode.decorator import Mark
from bbdist.pipeline.usercode.flattening import WrongReturn, flatten
from bbdist.pipeline.usercode.returns import Row, as_numbers, declaration, first_present, kind_of, parts_of
from bbdist.pipeline.usercode.variables import check_names, is_unknown, unknown, variable_of_type


def learnt_variables(
    known: Mapping[str, Variable], rows: Sequence[Row], mark: Mark
) -> Mapping[str, Variable]:
    """Return the known variables with those that the results add. It does not matter how they are split up."""
    open_names = unknown_names(known)
    if known and not open_names and (not mark.allow_missing or known.keys() >= set[str]().union(*rows)):
        return known
    variables, declared = dict(known), dict(mark.variables)
    for place, row in enumerate(rows):
        if variables and row.keys() == variables.keys() and all(row[name] is None for name in open_names):
            continue
        try:
            # The results of a flat function have only been copied.
            flat = flatten(row) if mark.batch is None else row
            shown = {
                name: declared.get(name) or _variable_like(name, value, mark)
                for name, value in flat.items()
                if name not in variables or name in open_names
            }
        except WrongReturn as error:
            raise WrongReturn(str(error), place) from None
        if not variables:
            variables = _merged(shown, declared)
        elif mark.allow_missing:
            variables = _merged(variables, shown)
        else:
            expected = {name for group in open_names for name in (group, *parts_of(group, shown))}
            variables = _merged(variables, {name: each for name, each in shown.items() if name in expected})
        open_names = unknown_names(variables)
    return variables if variables == known and known else _checked(variables, mark)


def with_groups_of(variables: Mapping[str, Variable], others: Mapping[str, Variable]) -> dict[str, Variable]:
    """Return a case's variables, with what other cases have in place of each name that has had no value."""
    wanted = {name for group in unknown_names(variables) for name in (group, *parts_of(group, others))}
    shown = {name: each for name, each in others.items() if name in wanted and not is_unknown(each)}
    return dict(sorted(_merged(variables, shown).items(), key=lambda item: item[1].timing))


def unknown_names(variables: Mapping[str, Variable]) -> list[str]:
    """Return the names that have had no value so far, and so may be of any kind, or groups."""
    return [name for name, variable in variables.items() if is_unknown(variable)]


def _merged(earlier: Mapping[str, Variable], later: Mapping[str, Variable]) -> dict[str, Variable]:
    """Join two sets of variables. A name that was only None gives its place to what it turns out to be."""
    both, merged = {**earlier, **later}, dict[str, Variable]()
    for name, variable in both.items():
        if is_unknown(earlier.get(name, variable)) or is_unknown(variable):
            merged |= {part: both[part] for part in parts_of(name, both)} or {name: variable}
        else:
            merged[name] = variable
    return merged


def _checked(variables: dict[str, Variable], mark: Mark) -> dict[str, Variable]:
    """Return the variables with the run times last, unless they cannot be stored."""
    try:
        check_names(list(variables))
    except InputError as error:
        raise WrongReturn(f"a result that will not do: {error}") from None
    if (lacking := set(mark.timing) - variables.keys()) and not unknown_names(variables):
        raise WrongReturn(f"no '{min(lacking)}', which its `timing` names")
    if variables.keys() <= set(mark.timing):
        raise WrongReturn("nothing but run times; return a result beside them")
    return dict(sorted(variables.items(), key=lambda item: item[1].timing))


def _variable_like(name: str, values: Any, mark: Mark) -> Variable:
    """Return the variable that has such a value, or such a column."""
    value = first_present(values, mark.allow_missing)
    if name in mark.timing:
        return Variable(description=name, quantiles=False, timing=True)
    if value is None:
        return unknown(name)
    if isinstance(value, enum.Enum) and not isinstance(value, numbers.Real):
        return variable_of_type(name, type(value))
    if isinstance(value, str):
        shown = reprlib.repr(str(value))
        raise WrongReturn(
            f"{shown} as '{name}', which is no real number and no truth value. For a category, list all its "
            f"values: {declaration({name: kind_of(value)})}"
        )
    return variable_of_type(name, bool if as_numbers(name, value).dtype == bool else float)
