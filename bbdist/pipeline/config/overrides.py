"""Changes to a config from outside its file: `--set model.gamma=0.3`."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from bbdist.advice import Message
from bbdist.errors import InputError
from bbdist.pipeline.config.config import BUDGET_KEYS
from bbdist.pipeline.config.document import Document, parse_document
from bbdist.pipeline.config.sweeps import assign

Overrides = Mapping[str, Any] | Iterable[str]
"""Dotted keys with their values, or texts of the form KEY=VALUE with the value in YAML."""

_ORIGIN = Message("overrides", "--set")


def apply_overrides(document: Document, overrides: Overrides) -> tuple[str, ...]:
    """Change the document, and return the changes as a command line would give them."""
    if isinstance(overrides, str):
        overrides = [overrides]
    changes = dict(overrides) if isinstance(overrides, Mapping) else dict(map(_parse, overrides))
    for name, value in changes.items():
        for rival in _rivals(name):
            if ".".join(rival) not in changes:
                document.data = _without(document.data, rival)
        key = _key(name)
        if key[0] in ("model", "sweep") and isinstance(listed := document.data.get("cases"), list):
            parameter = (name.partition(".")[2],)
            cases = [_without(each, parameter) if isinstance(each, Mapping) else each for each in listed]
            document.data = {**document.data, "cases": cases}
        if key[0] == "sweep" and len(key) == 2:
            document.data = {**document.data, "sweep": _mapping(document.data.get("sweep")) | {key[1]: value}}
        else:
            document.data = assign(document.data, name, value)
        document.origins = {at: origin for at, origin in document.origins.items() if at[: len(key)] != key}
        document.origins[key] = _ORIGIN
    return tuple(f"{name}={as_typed(value)}" for name, value in changes.items())


def as_typed(value: Any) -> str:
    """A value as YAML that reads back to it."""
    if isinstance(value, str) and value.isidentifier() and parse_document(value, "").data == value:
        return value
    return json.dumps(value, ensure_ascii=False, default=_as_json)


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _key(name: str) -> tuple[str, ...]:
    # The names under `sweep` have dots of their own.
    return tuple(name.split(".", 1) if name.startswith("sweep.") else name.split("."))


def _parse(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or not all(name.strip().split(".")):
        raise InputError(_ORIGIN + f" {text}: write KEY=VALUE, such as " + _ORIGIN + " model.gamma=0.3")
    return name.strip(), parse_document(value, _ORIGIN + f" {name}", at=_key(name.strip())).data


def _rivals(name: str) -> list[tuple[str, ...]]:
    """The keys that say the same thing in another way, and so give way to `name`."""
    section, _, parameter = name.partition(".")
    if name in BUDGET_KEYS:
        return [(key,) for key in (*BUDGET_KEYS, "max_n") if (name, key) != ("tolerance", "max_n")]
    if section == "half_width":
        return [("samples",), ("tolerance",), ("max_n",)]
    if section == "model" and parameter:
        return [("sweep", parameter)]
    return [("model", parameter)] if section == "sweep" and parameter else []


def _mapping(value: Any) -> dict[str, Any]:
    return dict(value) if isinstance(value, Mapping) else {}


def _without(data: Mapping[str, Any], key: tuple[str, ...]) -> dict[str, Any]:
    if len(key) == 1:
        return {name: value for name, value in data.items() if name != key[0]}
    inner = data.get(key[0])
    return {**data, key[0]: _without(dict(inner), key[1:])} if isinstance(inner, Mapping) else dict(data)
