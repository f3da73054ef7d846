"""The files that a user's code reads, as part of its identity.

The first task that sees a file records its digest in the store, and every task checks all files before its samples
are used. So no run mixes two versions of a file. One is read again only if its size, times or inode have changed.
"""

import hashlib
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from bbdist.advice import ANOTHER_STORE_OR_ACCEPT
from bbdist.errors import StoreConflict
from bbdist.pipeline.cases.sampler import FileReads
from bbdist.pipeline.store.objects import AccessDenied
from bbdist.pipeline.store.records import Record
from bbdist.pipeline.store.store import Store
from bbdist.pipeline.usercode.code import Code
from bbdist.pipeline.usercode.file_watch import locate, names_matching, signature_of

_INPUT, _PROGRAMS = "input-", "programs"
_SETTLED_SECONDS = 2.0
"""A file that has changed more recently might change again without getting another time."""
_LISTED = 3


class InputFiles:
    """What one process knows of the files behind a store's samples."""

    def __init__(self, store: Store, code: Code) -> None:
        self._store, self._code, self._lock = store, code, threading.Lock()
        records = filter(None, map(store.records.read, store.records.names(_INPUT)))
        self._known = {record["file"]: record for record in records}
        self._starts_programs = False

    def require_unchanged(self, reads: FileReads) -> None:
        """Record the files that are new to the store, and stop the run if any other has changed."""
        with self._lock:
            self.record_new(reads.labels)
            if reads.starts_programs and not self._starts_programs:
                self._store.records.write_once(_PROGRAMS, {})
                self._starts_programs = True
            if changed := self.changed():
                raise StoreConflict(
                    f"{files_changed(changed)} during the run. The samples in {self._store.location} are all from the "
                    "earlier version: restore that to go on. " + ANOTHER_STORE_OR_ACCEPT
                )

    def record_new(self, labels: Iterable[str]) -> list[str]:
        """Record the files that are new to the store, and return their paths."""
        new = []
        for label in labels:
            if label not in self._known and (record := self._examine(label)):
                self._known[label] = self._store.records.write_once(_name(label), record)
                new.append(locate(label, self._code))
        return new

    def changed(self) -> list[str]:
        """Return the paths of the files whose content differs from their records. One that is gone may be a cache."""
        changed = []
        for label, known in self._known.items():
            if (now := self._examine(label, known)) and now["sha256"] != known["sha256"]:
                changed.append(locate(label, self._code))
            elif now:
                self._known[label] = now
        return changed

    def record_anew(self) -> None:
        """Record the files as they are now, which also spares later runs from reading them again."""
        for label, known in self._known.items():
            if (now := self._examine(label, known)) and now != self._store.records.read(_name(label)):
                self._store.records.write(_name(label), now)

    def _examine(self, label: str, known: Record | None = None) -> Record | None:
        """Return a file's record as it would be now; or None if it cannot be read."""
        path = locate(label, self._code)
        if names := names_matching(path):
            digest = hashlib.sha256(ascii(names).encode()).hexdigest()
            return {"file": label, "sha256": digest, "signature": None}
        if (signature := signature_of(path)) is None:
            return None
        if known and known["signature"] == list(signature):
            return known
        is_settled = abs(time.time() - signature[2] / 1e9) > _SETTLED_SECONDS
        with suppress(OSError), open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
            is_settled &= signature_of(path) == signature
            return {"file": label, "sha256": digest, "signature": list(signature) if is_settled else None}
        return None


@lru_cache(maxsize=16)
def _shared(store: Store, token: str) -> list[InputFiles]:
    """Return the place for the one `InputFiles` that all tasks of a run share in this process."""
    return []


def input_files_of_the_run(store: Store, code: Code) -> InputFiles:
    """Return this process's `InputFiles` for the run that has loaded the code."""
    place = _shared(store, code.token)
    if not place:
        place.append(InputFiles(store, code))
    return place[0]


def changed_files(store: Store, code: Code, *, accept: bool = False, may_write: bool = True) -> list[str]:
    """Return the paths of the files that have changed since samples were drawn from them."""
    files = InputFiles(store, code)
    changed = files.changed()
    if may_write and (accept or not changed):
        with suppress(AccessDenied):  # A finished store may be read-only.
            files.record_anew()
    return changed


def record_new_files(store: Store, code: Code, labels: list[str]) -> list[str]:
    """Record those of the files that the store does not know, and return their paths."""
    with suppress(AccessDenied):
        return InputFiles(store, code).record_new(labels)
    return []


def the_files(paths: list[str]) -> str:
    """Name some files in a sentence."""
    more = f" and {len(paths) - _LISTED:,} more" if len(paths) > _LISTED else ""
    return f"the file{'s' * (len(paths) > 1)} {', '.join(paths[:_LISTED])}{more}"


def files_changed(paths: list[str]) -> str:
    """Say that files have changed, as the start of a sentence."""
    return f"{the_files(paths)} {'has' if len(paths) == 1 else 'have'} changed"


def starts_programs(store: Store) -> bool:
    """Tell whether the store's samples came from code that runs other programs."""
    return store.records.read(_PROGRAMS) is not None


def forget_files(store: Store) -> None:
    """Delete the records of the files, in a store that has no samples."""
    for name in [*store.records.names(_INPUT), _PROGRAMS]:
        store.records.delete(name)


def _name(label: str) -> str:
    return _INPUT + hashlib.sha256(label.encode(errors="surrogateescape")).hexdigest()[:16]
