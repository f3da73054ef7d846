"""The `zarr.json` documents of groups and arrays."""

import hashlib
import json
from typing import Any

import numpy as np

from bbdist.models.base import Variable
from bbdist.store.objects import Objects


def node_key(path: str) -> str:
    return f"{path}/zarr.json" if path else "zarr.json"


def read_node(objects: Objects, path: str) -> dict[str, Any] | None:
    """The document at `path`, or None if it is missing or torn."""
    try:
        document = json.loads(objects.get(node_key(path)) or b"")
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) and isinstance(document.get("attributes"), dict) else None


def encode(document: dict[str, Any]) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def group_node(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def array_node(variable: Variable, length: int, chunk_size: int) -> dict[str, Any]:
    """A 1-D array without compression, which gains little on random numbers, and with a checksum."""
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [length],
        "data_type": variable.dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [chunk_size]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        # Other readers show a missing chunk as the fill value, so it must not look like a sample.
        "fill_value": "NaN" if np.dtype(variable.dtype).kind == "f" else int(~np.zeros((), variable.dtype)),
        "codecs": [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}],
        "dimension_names": ["sample"],
        "attributes": {"long_name": variable.description, "checksum": checksum([length, chunk_size])},
    }


def array_extent(document: dict[str, Any] | None) -> tuple[int, int] | None:
    """The length and the chunk size that an array's document states, unless they are damaged."""
    match document:
        case {
            "shape": [int(length)],
            "chunk_grid": {"configuration": {"chunk_shape": [int(chunk_size)]}},
            "attributes": {"checksum": stated},
        }:
            if stated == checksum([length, chunk_size]) and min(length, chunk_size) > 0:
                return length, chunk_size
    return None
