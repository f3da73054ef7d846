"""The `zarr.json` documents of groups and arrays."""

import hashlib
import json
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json

from bbdist.pipeline.store.layout import Array, node_key
from bbdist.pipeline.store.objects import BasicObjects

Document = dict[str, Any]


class Extent(NamedTuple):
    """The samples that an array has room for, those of a chunk, and those that one random stream serves."""

    length: int
    chunk_size: int
    block_size: int


def read_node(objects: BasicObjects, path: str) -> Document | None:
    """The document at `path`, or None if it is missing or torn."""
    try:
        document = json.loads(objects.get(node_key(path)) or b"")
    except (ValueError, RecursionError):
        return None
    if isinstance(document, dict) and isinstance(document.setdefault("attributes", {}), dict):
        return document
    return None


def attributes_at(objects: BasicObjects, path: str) -> Document:
    """Return the attributes of a group or an array; none if it is missing or torn."""
    node = read_node(objects, path)
    return node["attributes"] if node else {}


def ensure_node(objects: BasicObjects, path: str, document: Document) -> None:
    """Write the document unless it is there. A user's attributes stay; consolidated metadata would go stale.

    Only one that replaces another waits for the disk. A new one that a power cut tears is made again from the root.
    """
    found = read_node(objects, path)
    document = document | {"attributes": (found["attributes"] if found else {}) | document["attributes"]}
    if found is None or encode(found) != encode(document):  # As bytes, since NaN equals nothing.
        objects.put(node_key(path), encode(document), durable=found is not None)


def encode(content: Any) -> bytes:
    """Write JSON in ASCII. Where pydantic can do that, it is far quicker at floats."""
    with suppress(ValueError):
        if (data := to_json(content)).isascii():
            return data
    return json.dumps(content).encode()


def checksum(content: Any) -> str:
    """It survives a program that writes the JSON anew, with its keys in another order or 1.0 as 1."""
    plain = json.loads(encode(content), parse_float=_without_point)
    return _digest(json.dumps(plain, sort_keys=True))


def has_checksum(content: Any, stated: object) -> bool:
    """Format 1 took the JSON as it stood."""
    return stated == checksum(content) or stated == _digest(json.dumps(content))


def group_node(attributes: Document) -> Document:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def array_node(array: Array, extent: Extent) -> Document:
    """Return an array's document. It has a checksum, and no compression, which gains little on random numbers."""
    names = list(array.variables)
    width: list[int] = []
    label: Document = {"long_name": array.variables[names[0]].description}
    if array.is_table:
        width, label = [len(names)], {"columns": names}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [extent.length, *width],
        "data_type": array.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [extent.chunk_size, *width]}},
        "chunk_key_encoding": {
            "name": "default",
            "configuration": {"separator": "." if array.is_table else "/"},
        },
        # Other readers show a missing chunk as the fill value, so it must not look like a sample.
        "fill_value": "NaN" if array.dtype.kind == "f" else int(~np.zeros((), array.dtype)),
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}],
        "dimension_names": ["sample", "variable"] if array.is_table else ["sample"],
        "attributes": {**label, "block_size": extent.block_size, "checksum": _extent_checksum(*extent)},
    }


@lru_cache(maxsize=1024)
def _extent_checksum(*sizes: int) -> str:
    return checksum(sizes)


def array_extent(document: Document | None) -> Extent | None:
    """What an array's document states, unless that is damaged. Format 1 has one block a chunk."""
    match document:
        case {
            "shape": [int(length), *_],
            "chunk_grid": {"configuration": {"chunk_shape": [int(chunk_size), *_]}},
            "attributes": {"checksum": stated} as attributes,
        } if min(length, chunk_size) > 0:
            block_size = attributes.get("block_size")
            if isinstance(block_size, int) and stated == _extent_checksum(length, chunk_size, block_size):
                return Extent(length, chunk_size, block_size)
            if stated == _extent_checksum(length, chunk_size):
                return Extent(length, chunk_size, chunk_size)
    return None


def reads_alike(found: Document | None, expected: Document) -> bool:
    """Whether a zarr reader gets the same from both, however differently the specification lets them say it."""
    try:
        return found is not None and _meaning(found) == _meaning(expected)
    except (KeyError, TypeError, AttributeError):
        return False


def _meaning(document: Document) -> list[Any]:
    kind = [document["zarr_format"], document["node_type"]]
    if document["node_type"] != "array":
        return kind
    return [
        *kind,
        *(document[key] for key in ("shape", "data_type", "fill_value")),
        _with_defaults(document["chunk_grid"]),
        _with_defaults(document["chunk_key_encoding"]),
        [_with_defaults(codec) for codec in document["codecs"]],
        document.get("storage_transformers") or [],
        document["attributes"].get("columns") if len(document["shape"]) > 1 else None,
    ]


def _with_defaults(extension: str | Document) -> tuple[str, Document]:
    """The name and the whole configuration of a grid, an encoding or a codec."""
    spelled_out: Document = {"name": extension} if isinstance(extension, str) else extension
    defaults = {"default": {"separator": "/"}, "bytes": {"endian": "little"}}.get(spelled_out["name"], {})
    return spelled_out["name"], defaults | spelled_out.get("configuration", {})


def _without_point(number: str) -> int | float:
    value = float(number)
    return int(value) if value.is_integer() else value


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
