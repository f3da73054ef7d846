"""Named blobs, each written whole or not at all: all that a store asks of a disk or a bucket."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol

from bbdist.errors import InputError

Location = str | os.PathLike[str]


class Entry(NamedTuple):
    name: str
    size: int
    version: str
    """Changes when the object is written again."""


class Objects(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, *parts: bytes | memoryview, durable: bool = False) -> None: ...

    def put_if_absent(self, key: str, data: bytes) -> None: ...

    def delete_folder(self, folder: str) -> None: ...

    def files(self, folder: str) -> Iterator[Entry]: ...

    def children(self, folder: str) -> list[str]:
        """The names of the files and folders directly inside."""

    def free_bytes(self) -> int | None: ...

    def remove_leftovers(self) -> None:
        """Remove what killed writers left behind."""


def resolve_location(location: Location) -> str:
    """The one spelling of a location that means the same in every worker's working directory."""
    text = os.fspath(location)
    scheme, rest = (
        (match[1].lower(), match[2]) if (match := re.match(r"(\w+)://(.*)", text, re.S)) else ("", text)
    )
    if not rest or "\0" in rest:
        raise InputError("the store's location is empty or not a valid path")
    if scheme in ("", "file"):
        return str(Path(os.path.expanduser(rest)).resolve())
    raise InputError(f"{scheme}:// stores are not supported; give a path")


@cache
def objects_at(location: str) -> Objects:
    from bbdist.store.local import LocalObjects

    return LocalObjects(location)
