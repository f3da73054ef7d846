"""A case's small objects, each read once; and one listing of a bucket in place of several requests a case."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from bbdist.errors import BBDistError
from bbdist.pipeline.store.layout import CASES, RECORDS, TIMINGS, node_key
from bbdist.pipeline.store.locations import objects_at
from bbdist.pipeline.store.objects import Entry
from bbdist.pipeline.store.records import pack, unpack
from bbdist.pipeline.store.store import Store

_FEWEST_CASES, _MOST_KEYS_A_CASE = 4, 300
"""A bucket is listed whole only if that saves requests: not for a few cases, nor for cases of many chunks."""
_INDEX = "index"
_CASE_OF_KEY = re.compile(rf"(?:{CASES}/|{TIMINGS}/|{RECORDS}/\w+-)([0-9a-f]{{16}})\b")


@dataclass
class Snapshot:
    """The `Objects` of one case, as far as they have been seen or written. What it lacks, it asks the store for."""

    location: str
    listed: dict[str, Entry] | None = None
    """All of the case's keys, if a listing has shown them."""
    contents: dict[str, bytes | None] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    """Those that the contents are known to have."""

    def get(self, key: str) -> bytes | None:
        if key not in self.contents:
            is_absent = self.listed is not None and key not in self.listed
            self.contents[key] = None if is_absent else objects_at(self.location).get(key)
            if self.listed and not is_absent:
                self.versions[key] = self.listed[key].version
        return self.contents[key]

    def put(self, key: str, content: Any, durable: bool = False) -> str:
        return self._note_written(key, content, objects_at(self.location).put(key, content, durable))

    def put_if_absent(self, key: str, data: bytes, durable: bool = False) -> str | None:
        if (version := objects_at(self.location).put_if_absent(key, data, durable)) is not None:
            return self._note_written(key, data, version)
        self.forget()
        return None

    def _note_written(self, key: str, content: bytes, version: str) -> str:
        self.contents[key], self.versions[key] = content, version
        return version

    def files(self, folder: str) -> list[Entry]:
        if self.listed is None:
            return objects_at(self.location).files(folder)
        return [entry for key, entry in self.listed.items() if key == f"{folder}/{entry.name}"]

    def children(self, folder: str) -> list[str]:
        if self.listed is None:
            return objects_at(self.location).children(folder)
        return list(
            {key[len(folder) + 1 :].split("/")[0] for key in self.listed if key.startswith(f"{folder}/")}
        )

    def delete_folder(self, folder: str) -> None:
        self.forget()
        objects_at(self.location).delete_folder(folder)

    def forget(self) -> None:
        """Ask the store anew for everything."""
        self.renew(None)

    def renew(self, listed: dict[str, Entry] | None) -> None:
        """Take a new listing, and keep the contents whose versions it confirms."""
        self.listed, current = listed, {key: entry.version for key, entry in (listed or {}).items()}
        self.versions = dict(self.versions.items() & current.items())
        self.contents = {key: self.contents[key] for key in self.versions}

    def copy(self) -> "Snapshot":
        return replace(self, contents=dict(self.contents), versions=dict(self.versions))


def _cases_of(key: str, case_ids: Collection[str]) -> Collection[str]:
    """Return those of the cases that an object belongs to. The group of all run times belongs to each."""
    if key == node_key(TIMINGS):
        return case_ids
    return [found[1]] if (found := _CASE_OF_KEY.match(key)) and found[1] in case_ids else []


def renew_all(store: Store, snapshots: Mapping[str, Snapshot], cases_in_store: int) -> None:
    """Bring the snapshots of some cases, by their ids, up to date."""
    is_worth_it = len(snapshots) >= _FEWEST_CASES
    everything = store.objects.all_files(_MOST_KEYS_A_CASE * cases_in_store) if is_worth_it else None
    by_case: dict[str, dict[str, Entry]] = {case_id: {} for case_id in snapshots}
    for key, entry in (everything or {}).items():
        for case_id in _cases_of(key, snapshots):
            by_case[case_id][key] = entry
    for case_id, snapshot in snapshots.items():
        snapshot.renew(None if everything is None else by_case[case_id])


def new_snapshots(store: Store, case_ids: Iterable[str], cases_in_store: int) -> dict[str, Snapshot]:
    """Return a snapshot for each case. In a bucket they begin with its listing, and with what its index holds."""
    snapshots = {case_id: Snapshot(store.location) for case_id in case_ids}
    if store.is_remote and len(snapshots) >= _FEWEST_CASES and (index := store.records.read(_INDEX)):
        for key, (version, text) in json.loads(unpack(index["metadata"])).items():
            for snapshot in map(snapshots.__getitem__, _cases_of(key, snapshots)):
                snapshot.contents[key], snapshot.versions[key] = text.encode("latin-1"), version
    renew_all(store, snapshots, cases_in_store)
    return snapshots


def save_index(store: Store, snapshots: Iterable[Snapshot]) -> None:
    """Copy the cases' metadata into one record, from which a reader takes whatever still has the same version."""
    metadata = {
        key: (version, content.decode("latin-1"))
        for snapshot in snapshots
        for key, version in snapshot.versions.items()
        if snapshot.listed and not key.startswith(RECORDS) and (content := snapshot.contents[key])
    }
    if metadata:
        with suppress(BBDistError):  # It only saves time.
            store.records.write(_INDEX, {"metadata": pack(json.dumps(metadata, sort_keys=True).encode())})
