"""The small records of a store: their names, and what each holds. All can be made again from the chunks."""

import base64
import json
import re
import zlib
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from bbdist.pipeline.cases.failures import failure_code
from bbdist.pipeline.cases.sampler import Warned
from bbdist.pipeline.config.config import HalfWidth, Query
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.store import format_1, nodes
from bbdist.pipeline.store.description import StoredDescription
from bbdist.pipeline.store.layout import RECORDS, node_key, record_path
from bbdist.pipeline.store.objects import BasicObjects

Record = dict[str, Any]

_SUMMARIES = ("reduction", "summary")
"""The second is format 1's. It is only read, so that a reader leaves such a store as its release knows it."""


@dataclass(frozen=True)
class Records:
    """A store's records. Each is the attributes of an empty group, which disturbs no other zarr reader."""

    objects: BasicObjects

    def read(self, name: str) -> Record | None:
        """Return a record, or None if it is missing or damaged."""
        record = nodes.attributes_at(self.objects, record_path(name))
        if not record:
            return None
        stated = record.pop("checksum", None)
        is_sound = nodes.has_checksum(record, stated) or nodes.has_checksum(
            format_1.in_written_order(record), stated
        )
        return record if is_sound else None

    def write(self, name: str, record: Record) -> None:
        self.objects.put(*record_object(name, record))

    def write_once(self, name: str, record: Record) -> Record:
        """Write a record unless it is there, and return the one that stands. Of simultaneous writers, one wins."""
        self.objects.put_if_absent(*record_object(name, record), durable=True)
        if (first := self.read(name)) is None:  # A damaged one was in the way.
            self.write(name, record)
        return record if first is None else first

    def delete(self, name: str) -> None:
        self.objects.delete_folder(record_path(name))

    def failure_kind(self, code: int) -> str:
        """Return the name behind the code in a failed sample's NaN."""
        return (self.read(f"failure-{code:06x}") or {}).get("kind", "unknown")

    def save_failure_kind(self, kind: str) -> None:
        self.write(f"failure-{failure_code(kind):06x}", {"kind": kind})

    def names(self, prefix: str = "") -> list[str]:
        return sorted(name for name in self.objects.children(RECORDS) if name.startswith(prefix))

    def names_by_case(self) -> dict[str, list[str]]:
        """Return the names of the records, by the id of the case that they may belong to."""
        by_case = defaultdict(list)
        for name in self.names():
            by_case[name.partition("-")[2].partition("-")[0]].append(name)
        return by_case

    def longest_summaries(self) -> dict[str, int]:
        """Return, by the id of a case, the most samples that any run has reduced."""
        longest: dict[str, int] = {}
        for name in self.names(f"{_SUMMARIES[0]}-"):
            if found := re.fullmatch(r"\w+-(\w+)-(\d+)", name):
                longest[found[1]] = max(longest.get(found[1], 0), int(found[2]))
        return longest


@dataclass(frozen=True)
class CaseRecords:
    """The records of one case."""

    records: Records
    case_id: str

    @property
    def pilot_key(self) -> str:
        return node_key(record_path(self._name("pilot")))

    def pilot(self) -> Record | None:
        """Return the `n` that the pilot chose, its `tolerance` and `pairs`, and the `steps` that led there."""
        return self.records.read(self._name("pilot"))

    def save_pilot(self, record: Record) -> None:
        self.records.write(self._name("pilot"), record)

    def trial(self) -> StoredDescription | None:
        """Return what the trial of a user's code has found."""
        return StoredDescription.read(self.records.read(self._name("trial")))

    def save_trial(self, description: StoredDescription) -> None:
        """Record a trial. The first stands, so that runs which start at once agree on the size of the chunks."""
        self.records.write_once(self._name("trial"), description.model_dump(mode="json"))

    def pilot_failed(self) -> bool:
        return self.records.read(self._name("capped")) is not None

    def save_pilot_failure(self, max_n: int | None) -> None:
        self.records.write(self._name("capped"), {"max_n": max_n})

    def width_met(self, half_width: HalfWidth, query: Query) -> Record | None:
        """Return the record that these intervals are narrow enough. Since format 2 it says at how many `samples`."""
        record = self.records.read(self._name("narrow"))
        demand = _demand(half_width, query)
        return record if record and {key: record.get(key) for key in demand} == demand else None

    def save_width_met(self, half_width: HalfWidth, query: Query, samples: int) -> None:
        self.records.write(self._name("narrow"), _demand(half_width, query) | {"samples": samples})

    def summary(self, length: int) -> Summary | None:
        """Return the kept summary of the first `length` samples."""
        for kind in _SUMMARIES:
            if record := self.records.read(self._name(kind, length)):
                with suppress(ValidationError):
                    return Summary.model_validate(record)
        return None

    def summary_keys(self, length: int) -> list[str]:
        """Return the keys under which a summary of that many samples may be kept."""
        return [node_key(record_path(self._name(kind, length))) for kind in _SUMMARIES]

    def save_summary(self, summary: Summary) -> None:
        self.records.write(
            self._name(_SUMMARIES[0], summary.samples),
            json.loads(summary.model_dump_json(exclude_defaults=True)),
        )

    def python_warnings(self, start: int) -> dict[str, Warned]:
        """Return the Python warnings that were issued in the chunk which begins with that sample."""
        record = self.records.read(self._name("warnings", start)) or {}
        return {
            category: Warned(text, (start + np.flatnonzero(np.frombuffer(unpack(flags), bool))).tolist())
            for category, (text, flags) in record.get("categories", {}).items()
        }

    def save_python_warnings(self, start: int, warned: Mapping[str, Warned]) -> None:
        """Record a chunk's Python warnings, with a flag for each sample."""
        categories = {
            category: [text, pack(np.bincount(np.array(calls) - start).astype(bool).tobytes())]
            for category, (text, calls) in sorted(warned.items())
        }
        self.records.write(self._name("warnings", start), {"categories": categories})

    def delete_beyond(self, length: int, names: list[str]) -> None:
        """Delete those of the named records that tell of more samples; with a length of 0, all the case's."""
        for name in names:
            kind, _, details = name.partition(f"-{self.case_id}")
            # A summary is named after its length, and a chunk's warnings after its first sample.
            reach = int(details[1:]) + (kind not in _SUMMARIES) if details[1:].isdecimal() else 0
            if kind != name and (length == 0 or reach > length):
                self.records.delete(name)

    def _name(self, kind: str, *details: object) -> str:
        return "-".join(map(str, (kind, self.case_id, *details)))


def record_object(name: str, record: Record) -> tuple[str, bytes]:
    """Return the key and the bytes of a record."""
    node = nodes.group_node(record | {"checksum": nodes.checksum(record)})
    return node_key(record_path(name)), nodes.encode(node)


def _demand(half_width: HalfWidth, query: Query) -> Record:
    demand = {"half_width": half_width, "quantiles": query.quantiles, "confidence": query.confidence}
    spreads = sorted(set(query.statistics) - {"mean"})
    return demand | ({"spreads": spreads} if spreads else {})


def pack(data: bytes) -> str:
    """Compress data into text that a record can hold."""
    return base64.b64encode(zlib.compress(data)).decode()


def unpack(text: str) -> bytes:
    """Undo `pack`."""
    return zlib.decompress(base64.b64decode(text))
