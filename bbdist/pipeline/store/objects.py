"""Named blobs, each written whole or not at all: all that a store asks of a disk or a bucket."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from bbdist.errors import BBDistError


class AccessDenied(BBDistError):
    """The permissions or the credentials of this process do not allow a request."""


class Streamed(NamedTuple):
    """A large object, whose pieces are made as they are written, and anew for each attempt."""

    size: int
    pieces: Callable[[], Iterable[bytes | memoryview]]


Content = bytes | Streamed


def pieces_of(content: Content) -> Iterable[bytes | memoryview]:
    return content.pieces() if isinstance(content, Streamed) else [content]


class Entry(NamedTuple):
    name: str
    size: int
    version: str
    """Changes when the object is written again."""


class Room(NamedTuple):
    """What is free. None stands for unknown, or unlimited."""

    bytes: int | None = None
    inodes: int | None = None


class BasicObjects(Protocol):
    """The part of `Objects` that a case's snapshot stands in for."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, content: Content, durable: bool = False) -> str:
        """Write the object, and return its version."""

    def put_if_absent(self, key: str, data: bytes, durable: bool = False) -> str | None:
        """Write the object and return its version; or None, if there is one already."""

    def delete_folder(self, folder: str) -> None:
        """Delete a folder with all that is in it."""

    def files(self, folder: str) -> list[Entry]: ...

    def children(self, folder: str) -> list[str]:
        """Return the names of the files and folders directly inside."""


class Objects(BasicObjects, Protocol):
    """All that a store asks of a disk or a bucket."""

    def overwrite(self, key: str, data: bytes) -> None:
        """Write text over an object in its place: not atomically, but without the room for a copy."""

    def try_writing(self, folder: str) -> None:
        """Raise the error that a write there would, and leave nothing."""

    def done_with(self, key: str) -> None:
        """A hint that the object will not be read again soon."""

    def delete(self, *keys: str) -> None: ...

    def all_files(self, most: int) -> dict[str, Entry] | None:
        """List the whole store by key; or return None if it has more objects, or if single requests are as quick."""

    def room(self) -> Room: ...

    def leftovers(self) -> list[str]:
        """Return the keys of the temporary files, which killed writers leave behind."""
