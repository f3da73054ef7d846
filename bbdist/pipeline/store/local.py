"""Objects as files in a folder."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bbdist.errors import BBDistError
from bbdist.pipeline.store.objects import AccessDenied, Content, Entry, Room, Streamed, pieces_of
from bbdist.pipeline.store.outages import StoreUnavailable
from bbdist.pipeline.store.page_cache import drop_soon, preallocate

_PARTIAL = ".partial"
_FEW_INODES = 16  # The writers that failed have given theirs back.
_PASSING = {"ESTALE", "EIO", "EREMOTEIO", "ETIMEDOUT", "EAGAIN", "EBUSY", "EINTR", "ENOLCK", "ESHUTDOWN"}
_PASSING |= {"ENOTCONN", "ECONNRESET", "ECONNABORTED", "ECONNREFUSED"}
_PASSING |= {"EHOSTDOWN", "EHOSTUNREACH", "ENETDOWN", "ENETUNREACH"}
"""What network file systems give while a server is away, or a file is replaced from another node."""
_ABSENT = (FileNotFoundError, NotADirectoryError)

_Publish = Callable[[Path, Path], bool | None]
"""What gives a temporary file its name. It returns False if it has not."""


class LocalObjects:
    def __init__(self, root: str) -> None:
        self.root = Path(root)

    def get(self, key: str) -> bytes | None:
        with self._explained("read"), suppress(*_ABSENT, IsADirectoryError):
            return (self.root / key).read_bytes()
        return None

    def put(self, key: str, content: Content, durable: bool = False) -> str:
        return self._write(key, content, durable, os.replace)

    def put_if_absent(self, key: str, data: bytes, durable: bool = False) -> str | None:
        return self._write(key, data, durable, _publish_if_absent) or None

    def overwrite(self, key: str, data: bytes) -> None:
        with self._explained("write"), open(self.root / key, "r+b", buffering=0) as file:
            file.write(data.ljust(os.fstat(file.fileno()).st_size))

    def try_writing(self, folder: str) -> None:
        self._write(f"{folder}/probe", b"probe", False, lambda temporary, target: temporary.unlink())

    def done_with(self, key: str) -> None:
        drop_soon(self.root / key)

    def delete(self, *keys: str) -> None:
        for key in keys:
            with self._explained("write"), suppress(*_ABSENT):
                (self.root / key).unlink()

    def delete_folder(self, folder: str) -> None:
        shutil.rmtree(self.root / folder, ignore_errors=True)  # Another run may be deleting it too.

    def files(self, folder: str) -> list[Entry]:
        found = []
        with self._explained("read"), suppress(*_ABSENT), os.scandir(self.root / folder) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):  # A writer has just renamed it.
                    status = entry.stat()
                    found.append(Entry(entry.name, status.st_size, str(status.st_mtime_ns)))
        return found

    def all_files(self, most: int) -> None:
        return None

    def children(self, folder: str) -> list[str]:
        path = self.root / folder
        with self._explained("read"), suppress(*_ABSENT):
            return [path.name] if path.is_file() else [n for n in os.listdir(path) if not _is_temporary(n)]
        return []

    def room(self) -> Room:
        try:
            found = os.statvfs(next(path for path in (self.root, *self.root.parents) if path.exists()))
        except OSError:
            return Room()
        # ramfs and some FUSE mounts report a size of 0, and btrfs no inodes.
        return Room(
            found.f_bavail * found.f_frsize if found.f_blocks else None,
            found.f_favail if found.f_files else None,
        )

    def leftovers(self) -> list[str]:
        return [
            os.path.relpath(os.path.join(folder, name), self.root)
            for folder, _, names in os.walk(self.root)
            for name in filter(_is_temporary, names)
        ]

    def _write(self, key: str, content: Content, durable: bool, publish: _Publish) -> str:
        target = self.root / key
        with self._explained("write"):
            try:
                return _write_beside(target, content, durable, publish)
            except FileNotFoundError:  # The folder is new, or another run took our file for a leftover.
                target.parent.mkdir(parents=True, exist_ok=True)
                return _write_beside(target, content, durable, publish)

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cannot = f"cannot {action} the store {self.root}: {error.strerror}."
            if _may_pass(error):
                raise StoreUnavailable(cannot) from None
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise BBDistError(f"{cannot} {self._remedy_for_a_full_disk(error)}") from None
            raise AccessDenied(f"{cannot} Check the path and its permissions.") from None

    def _remedy_for_a_full_disk(self, error: OSError) -> str:
        remedy = "free some space"
        if (inodes := self.room().inodes) is not None and inodes < _FEW_INODES:
            remedy = "the disk is out of inodes, so delete some files, however small"
        elif error.errno == errno.EDQUOT:
            remedy = "free some space, or some inodes if the quota limits the number of files"
        return f"The finished chunks are kept: {remedy}, then run the same command again."


def _write_beside(target: Path, content: Content, durable: bool, publish: _Publish) -> str:
    temporary = target.with_name(f".bbdist-{secrets.token_hex(8)}{_PARTIAL}")
    try:
        with temporary.open("wb") as file:
            if isinstance(content, Streamed):
                preallocate(file.fileno(), content.size)
            file.writelines(pieces_of(content))
            if durable:
                file.flush()
                os.fsync(file.fileno())
        version = str(temporary.stat().st_mtime_ns)
        return "" if publish(temporary, target) is False else version
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise


def _publish_if_absent(temporary: Path, target: Path) -> bool:
    """Give a file its name unless that is taken, and tell whether it was free."""
    is_free = True
    try:
        os.link(temporary, target)  # Atomic, on NFS too, and fails if the target is there.
    except FileExistsError:
        is_free = False
    except OSError as error:
        if _may_pass(error):
            raise
        if is_free := not target.exists():  # A file system without hard links.
            os.replace(temporary, target)
    temporary.unlink(missing_ok=True)
    return is_free


def _may_pass(error: OSError) -> bool:
    return errno.errorcode.get(error.errno or 0) in _PASSING


def _is_temporary(name: str) -> bool:
    return name.startswith(".bbdist-") and name.endswith(_PARTIAL)
