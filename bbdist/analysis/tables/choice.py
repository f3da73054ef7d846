"""What a user chooses from a store or an exported file: cases, variables and levels."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bbdist.advice import Message
from bbdist.errors import InputError, suggestion
from bbdist.pipeline.cases.description import matching_variables
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.config.document import Document, parse_document
from bbdist.pipeline.config.loading import plain_data, validate
from bbdist.pipeline.config.overrides import as_typed

Params = dict[str, Any]
Where = Mapping[str, Any] | Sequence[str]


def asked_query(command: str, default: Query, **asked: Any) -> Query:
    """Return what is asked, with the default in place of None."""
    data = {key: getattr(default, key) if each is None else plain_data(each) for key, each in asked.items()}
    return validate(Query, Document(data, command))


def several(given: Any) -> list[Any]:
    """Return an option that may be None, one value or several as a list."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def factor_names(given: Any) -> list[str]:
    """Return the names in an option that may be repeated, and may list them with commas."""
    return [name.strip() for each in several(given) for name in str(each).split(",") if name.strip()]


def method_and_measure(variable: str) -> tuple[str, str]:
    """Return the parts of a name such as `ml.error`. A dot in a number or in final brackets parts nothing."""
    before_brackets = re.split(r"[\[(]", variable)[0] if variable.endswith(("]", ")")) else variable
    dots = [found.start() for found in re.finditer(r"(?<!\d)\.|\.(?!\d)", before_brackets)]
    return (variable[: dots[-1]], variable[dots[-1] + 1 :]) if dots else ("", variable)


def conditions(where: Where) -> Params:
    """Return the wanted values by parameter, from `{"n": 20}` or `["n=20"]`."""
    if isinstance(where, Mapping):
        return plain_data(where)
    wanted: Params = {}
    for text in where if isinstance(where, Iterable) and not isinstance(where, str) else [where]:
        name, equals, value = (part.strip() for part in str(text).partition("="))
        if not equals or name in wanted:
            raise InputError(f"cannot choose by '{text}': name each parameter once, as in n=20")
        wanted[name] = parse_document(value, f"the value of {name}").data
    return wanted


def without(params: Params, left_out: str | None) -> Params:
    return {name: value for name, value in params.items() if name != left_out}


def flattened(parameters: Mapping[str, Any], prefix: str = "") -> Params:
    """Return the parameters, with those of a nested model also under dotted names, as a sweep has them."""
    flat = {}
    for name, value in parameters.items():
        flat[prefix + name] = value
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{name}.")
    return flat


def full_name(name: str, known: Iterable[str], noun: str = "parameter") -> str:
    """Return a parameter's name, which may be given without those of the models around it, as tables show it."""
    names = list(dict.fromkeys(known))
    fitting = [name] if name in names else [each for each in names if each.endswith(f".{name}")]
    if len(fitting) != 1:
        raise InputError(f"there is no {noun} '{name}'; {suggestion(name, fitting or names)}")
    return fitting[0]


def matching(cases: Sequence[Params], wanted: Params, remedy: str = "") -> list[int]:
    """Return the positions of the cases that have the wanted values. There is at least one."""
    chosen = list(range(len(cases)))
    for given, value in wanted.items():
        name = full_name(given, (name for params in cases for name in params))
        values = [cases[i].get(name) for i in chosen]
        chosen = [i for i, each in zip(chosen, values, strict=True) if each in (value, as_typed(value))]
        if not chosen:
            choices = ", ".join(dict.fromkeys(map(as_typed, values)))
            raise InputError(f"no case has {name}={as_typed(value)}; choose from {choices[:200]}." + remedy)
    return chosen


def varying(cases: Sequence[Params]) -> list[str]:
    return [name for name, value in cases[0].items() if any(other.get(name) != value for other in cases)]


def require_one(cases: Sequence[Params]) -> None:
    if len(cases) > 1:
        first = {name: cases[0][name] for name in varying(cases)}
        flags = shlex.join(word for name in first for word in ("--where", f"{name}={as_typed(first[name])}"))
        keywords = ", ".join(f"{name}={value!r}" for name, value in first.items())
        raise InputError(f"{len(cases)} cases fit; choose one (" + Message(keywords, flags) + ")")


def chosen_variable(given: str | None, names: Iterable[str]) -> str:
    """Return the variable of that name, or by default the first."""
    known = list(names)
    if given is not None and given not in known:
        raise InputError(f"there is no variable '{given}'; {suggestion(given, known)}")
    return known[0] if given is None else given


def chosen_variables(given: str | Iterable[str], names: Iterable[str]) -> list[str]:
    """Return the variables that the given names stand for, each once, in the order in which they were asked for."""
    known, chosen = list(names), []
    for name in map(str, several(given)):
        if not (fitting := matching_variables(name, known)):
            parts = [part for each in known for part in each.rsplit(".", 1)]
            raise InputError(f"there is no variable '{name}'; {suggestion(name, {*known, *parts})}")
        chosen += fitting
    return list(dict.fromkeys(chosen))
