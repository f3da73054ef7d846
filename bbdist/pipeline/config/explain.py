"""pydantic's errors in a user's words: which field, what is wrong, and the remedy."""

import re
import reprlib
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from bbdist.errors import suggestion
from bbdist.models.fields import FieldError
from bbdist.models.registry import model_types
from bbdist.pipeline.config.config import Config
from bbdist.pipeline.config.document import Key

_RULES = {
    **dict.fromkeys(["int_type", "int_parsing", "int_from_float"], "must be a whole number"),
    **dict.fromkeys(["float_type", "float_parsing"], "must be a number"),
    **dict.fromkeys(["bool_type", "bool_parsing"], "must be true or false"),
    **dict.fromkeys(["list_type", "tuple_type"], "must be a list"),
    **dict.fromkeys(
        ["dict_type", "model_type", "model_attributes_type"], "must be a mapping of keys to values"
    ),
    **dict.fromkeys(["literal_error", "enum"], "must be {expected}"),
    "string_type": "must be text",
    "finite_number": "must be a finite number",
    "greater_than": "must be greater than {gt}",
    "greater_than_equal": "must be greater than or equal to {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be less than or equal to {le}",
    "too_short": "must have at least {min_length} item(s)",
    "too_long": "must have at most {max_length} items",
    "string_too_short": "must have at least {min_length} character(s)",
    "string_too_long": "must have at most {max_length} characters",
}
"""What a value must be, by the type of pydantic's error."""


def explain(error: ValidationError, schema: type[BaseModel], data: Any) -> tuple[Key, str]:
    """The key within `data` and the message for the most telling of the errors."""
    # A misspelt key also makes the right one missing; the misspelling is the cause.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key, parent = _locate(problem["loc"], data, keep_last=problem["type"] == "missing")
    context = problem.get("ctx", {})
    match problem["type"]:
        case "extra_forbidden":
            return key, _unknown_key(str(key[-1]), _owner(key, parent, schema), data)
        case "missing":
            return key, "is missing; add it"
        case "union_tag_not_found":
            return (*key, "type"), "is missing; add it"
        case "union_tag_invalid":
            choices = re.findall(r"'(\w+)'", context["expected_tags"])
            tag = context["tag"]
            return (*key, "type"), f"'{tag}' is not allowed here; {suggestion(tag, choices)}"
        case "literal_error" if choices := re.findall(r"'([\w-]+)'", context["expected"]):
            given = problem["input"]
            return key, f"{reprlib.repr(given)} is unknown; {suggestion(str(given), choices)}"
        case "string_pattern_mismatch" | "string_type" if key[:1] == ("cluster",):
            form = {"memory": "an amount such as 4GB", "walltime": "a time such as 01:00:00"}
            return key, f"must be {form.get(str(key[-1]), 'one word, of letters, digits and _.,@:+-')}"
        case "value_error" | "assertion_error":
            cause = context["error"]
            return (*key, *cause.field.split(".")) if isinstance(cause, FieldError) else key, str(cause)
    return key, _wrong_value(problem, key)


def _locate(location: Key, data: Any, *, keep_last: bool) -> tuple[Key, Any]:
    """The location without the labels that pydantic adds for the branches of a union; and its parent."""
    key: list[str | int] = []
    parent = data
    for position, part in enumerate(location):
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, Mapping) and part in data):
            key.append(part)
            parent, data = data, data[part]
        elif keep_last and position == len(location) - 1:
            key.append(part)
    return tuple(key), parent


def _owner(key: Key, parent: Any, schema: type[BaseModel]) -> type[BaseModel]:
    """The class whose keys `parent` may have."""
    if len(key) == 1:
        return schema
    if str(parent.get("type")) in model_types():
        return model_types()[parent["type"]]
    annotation = _keys_of(schema)[str(key[0])].annotation
    branches: tuple[Any, ...] = (annotation, *getattr(annotation, "__args__", ()))
    return next((branch for branch in branches if hasattr(branch, "model_fields")), schema)


def _unknown_key(name: str, owner: type[BaseModel], data: Any) -> str:
    if owner is Config and isinstance(data.get("model"), Mapping):
        model = model_types().get(str(data["model"].get("type")))
        if model and name in model.model_fields:
            return "unknown key here; indent it under 'model'"
    elif owner is not Config and name in Config.model_fields:
        return "unknown key here; it belongs at the top level, without indentation"
    if not (keys := _keys_of(owner)):
        return "unknown key; this simulation has no parameters"
    return f"unknown key; {suggestion(name, keys)}"


def _keys_of(schema: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in schema.model_fields.items()}


def _wrong_value(problem: ErrorDetails, key: Key) -> str:
    """Say what a value must be, and what it is."""
    value, kind = problem["input"], problem["type"]
    context = problem.get("ctx", {})
    rule = _RULES[kind].format_map(context) if kind in _RULES else f"is wrong ({problem['msg']})"
    if value is None:
        return f"has no value; it {rule}"
    hint = ""
    if isinstance(value, str) and re.fullmatch(r"[\d.,' %]*\d[\d.,' %]*", value):
        hint = "; write numbers like 0.25, 1000000 or 1e6, and lists like [0.9, 0.95]"
    elif isinstance(value, int | float) and 1 < value < 100 and key[:1] in (("quantiles",), ("confidence",)):
        hint = f"; for {value:g}% write {value / 100:g}"
    elif isinstance(value, list) and kind in ("int_type", "float_type") and key[:1] != ("quantiles",):
        hint = "; to run several values of a parameter, list them under 'sweep'"
    return f"{rule}, not {reprlib.repr(value)}{hint}"
