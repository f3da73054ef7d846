"""The config's JSON Schema, for editors."""

import ast
import inspect
from itertools import pairwise
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from bbdist.models.registry import model_types
from bbdist.pipeline.config.config import BUDGET_KEYS, Config
from bbdist.pipeline.config.section import Section

# To a YAML 1.1 parser, 4e8 and 1e-3 are text.
_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^[-+]?[0-9._]+([eE][-+]?[0-9]+)?$"}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def schema() -> dict[str, Any]:
    """The JSON Schema of a config: its keys, their types and their ranges.

    The rules that tie several keys together are checked only by bbdist itself.

    Returns:
        The schema, in draft 2020-12.

    Examples:
        >>> bbdist.schema()["properties"]["confidence"]["default"]
        0.95
    """
    types = dict(sorted(model_types().items()))
    classes: list[type[BaseModel]] = [Config, *types.values()]
    _, found = models_json_schema([(each, "validation") for each in classes])
    definitions = _as_written(found["$defs"])
    for each in (*Section.__subclasses__(), *classes):
        properties = definitions.get(each.__name__, {}).get("properties", {})
        for name, text in _field_docstrings(each).items():
            if name in properties:
                properties[name] = dict(sorted((properties[name] | {"description": text}).items()))
    root = definitions.pop("Config")
    for model in types.values():
        definitions[model.__name__]["required"] = ["type"]  # The others may come from a sweep.
    properties = root["properties"]
    type_names = {"anyOf": [{"enum": list(types)}, {"type": "string", "pattern": "^.+:[^:]+$"}]}
    properties["model"] = {
        "description": properties["model"]["description"],
        "type": "object",
        "required": ["type"],
        "properties": {"type": type_names},
        "allOf": [
            {"if": {"properties": {"type": {"const": name}}}, "then": {"$ref": f"#/$defs/{model.__name__}"}}
            for name, model in types.items()
        ],
    }
    # One value may stand for a list of one.
    properties["quantiles"]["anyOf"].append(properties["quantiles"]["anyOf"][0]["items"])
    properties["sweep"]["additionalProperties"] = True
    properties["name"]["type"] = ["string", "number"]
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "bbdist config"}
    return head | root | {"oneOf": [{"required": [key]} for key in BUDGET_KEYS], "$defs": definitions}


def _field_docstrings(schema: type[BaseModel]) -> dict[str, str]:
    """pydantic can read them too, but at every start, where that takes a tenth of a small run."""
    found = {}
    for base in reversed(schema.__mro__[: schema.__mro__.index(BaseModel)]):
        (definition,) = ast.parse(inspect.getsource(base)).body
        for pair in pairwise(getattr(definition, "body", ())):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = inspect.cleandoc(text)
    return found


def _as_written(node: Any) -> Any:
    """pydantic's schema, with standard names for bounds, without titles, and admitting numbers as text."""
    if isinstance(node, list):
        return [_as_written(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {
        _BOUNDS.get(key, key): _as_written(value)
        for key, value in node.items()
        if key not in ("title", "discriminator")
    }
    if node.get("type") in ("number", "integer"):
        return node | _NUMBER_AS_TEXT | {"type": [node["type"], "string"]}
    return node
