"""The small records of a store: their names, and what each holds. All can be made again from the chunks."""

from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from bbdist.experiment.config import Query
from bbdist.reduce.summary import Summary
from bbdist.store import nodes
from bbdist.store.layout import RECORDS, node_key, record_path
from bbdist.store.objects import Objects

Record = dict[str, Any]

_FORMAT_1_ORDER = ("n", "error", "tolerance", "pairs", "steps", "half_width", "quantiles", "confidence")


@dataclass(frozen=True)
class Records:
    """Each is the attributes of an empty group, which other zarr readers take in their stride."""

    objects: Objects

    def read(self, name: str) -> Record | None:
        """None if it is missing or damaged."""
        node = nodes.read_node(self.objects, record_path(name))
        record = node["attributes"] if node else {}
        stated = record.pop("checksum", None)
        is_sound = nodes.has_checksum(record, stated) or nodes.has_checksum(
            _as_format_1_had_it(record), stated
        )
        return record if is_sound else None

    def write(self, name: str, record: Record) -> None:
        self.objects.put(*record_object(name, record))

    def delete(self, name: str) -> None:
        self.objects.delete_folder(record_path(name))

    def names(self, prefix: str = "") -> list[str]:
        return sorted(name for name in self.objects.children(RECORDS) if name.startswith(prefix))


@dataclass(frozen=True)
class CaseRecords:
    """The records of one case."""

    records: Records
    case_id: str

    @property
    def pilot_key(self) -> str:
        return node_key(record_path(self._name("pilot")))

    def pilot(self) -> Record | None:
        """The `n` that the pilot chose, its `tolerance` and `pairs`, and the `steps` that led there."""
        return self.records.read(self._name("pilot"))

    def save_pilot(self, record: Record) -> None:
        self.records.write(self._name("pilot"), record)

    def pilot_failed(self) -> bool:
        return self.records.read(self._name("capped")) is not None

    def save_pilot_failure(self, max_n: int | None) -> None:
        self.records.write(self._name("capped"), {"max_n": max_n})

    def width_met(self, half_width: float, query: Query) -> Record | None:
        """The record that these intervals are narrow enough. Since format 2 it says at how many `samples`."""
        record = self.records.read(self._name("narrow"))
        demand = _demand(half_width, query)
        return record if record and {key: record.get(key) for key in demand} == demand else None

    def save_width_met(self, half_width: float, query: Query, samples: int) -> None:
        self.records.write(self._name("narrow"), _demand(half_width, query) | {"samples": samples})

    def summary(self, length: int) -> Summary | None:
        """Of the first `length` samples."""
        try:
            return Summary.model_validate(self.records.read(self._name("summary", length)))
        except ValidationError:
            return None

    def save_summary(self, summary: Summary) -> None:
        self.records.write(self._name("summary", summary.samples), summary.model_dump(mode="json"))

    def delete_beyond(self, length: int, names: list[str]) -> None:
        """Delete those of the named records that tell of more samples; with a length of 0, all the case's."""
        for name in names:
            kind, _, details = name.partition(f"-{self.case_id}")
            summarised = int(details[1:]) if kind == "summary" and details[1:].isdecimal() else 0
            if kind != name and (length == 0 or summarised > length):
                self.records.delete(name)

    def _name(self, kind: str, *details: object) -> str:
        return "-".join(map(str, (kind, self.case_id, *details)))


def record_object(name: str, record: Record) -> tuple[str, bytes]:
    """The key and the bytes of a record."""
    node = nodes.group_node(record | {"checksum": nodes.checksum(record)})
    return node_key(record_path(name)), nodes.encode(node)


def _as_format_1_had_it(value: Any) -> Any:
    """Its checksums depend on the order of the keys. These records are dear to make again."""
    if isinstance(value, dict) and value.keys() <= set(_FORMAT_1_ORDER):
        return {key: _as_format_1_had_it(value[key]) for key in _FORMAT_1_ORDER if key in value}
    return list(map(_as_format_1_had_it, value)) if isinstance(value, list) else value


def _demand(half_width: float, query: Query) -> Record:
    return {"half_width": half_width, "quantiles": query.quantiles, "confidence": query.confidence}
