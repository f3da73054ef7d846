"""A store: opened, created, extended, and asked for the arrays and records that it holds."""

import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bbdist.errors import BBDistError, InputError
from bbdist.experiment.case import Case
from bbdist.experiment.extension import Manifest
from bbdist.models.base import Model
from bbdist.store import nodes
from bbdist.store.chunks import Chunks, array_path, case_group
from bbdist.store.locations import Location, objects_at, resolve_location
from bbdist.store.manifest import (
    FORMAT_KEY,
    case_entry,
    case_from_entry,
    current_provenance,
    from_attributes,
    to_attributes,
)
from bbdist.store.objects import Objects

_CASES, _RECORDS = "cases", "records"
_CLUTTER = {".DS_Store", "Thumbs.db", "lost+found"}


@dataclass(frozen=True)
class Store:
    location: str

    @classmethod
    def at(cls, location: Location) -> "Store":
        return cls(resolve_location(location))

    @property
    def objects(self) -> Objects:
        return objects_at(self.location)

    def find_manifest(self) -> Manifest | None:
        """The manifest, or None where a store may be created. Anything else at the location is an error."""
        # Listed first: a run that creates the store at this moment writes the root before all else.
        contents = set(self.objects.children("")) - _CLUTTER
        root = nodes.read_node(self.objects, "")
        if root and FORMAT_KEY in root["attributes"]:
            return self._with_unlisted_cases(from_attributes(root["attributes"], self.location))
        if {_CASES, _RECORDS} <= contents and root is None:
            raise InputError(
                f"{self.location}: the store's zarr.json is missing or damaged. Restore that file."
            )
        if contents:
            is_config = os.path.splitext(self.location)[1] in (".yaml", ".yml")
            advice = "`bbdist run` takes a config." if is_config else "Choose another path."
            raise InputError(f"{self.location} is not a bbdist store, and is left untouched. {advice}")
        return None

    def manifest(self) -> Manifest:
        manifest = self.find_manifest()
        if manifest is None:
            raise InputError(f"there is no store at {self.location}. `bbdist run CONFIG` creates one.")
        return manifest

    def provenance(self) -> dict[str, Any]:
        root = nodes.read_node(self.objects, "") or {}
        provenance = root.get("attributes", {}).get("provenance")
        return provenance if isinstance(provenance, dict) else {}

    def create(self, manifest: Manifest) -> None:
        """Of several runs that create a store at once, one wins. Read the manifest again to learn which."""
        root = nodes.group_node(to_attributes(manifest, current_provenance()))
        self.objects.put_if_absent(nodes.node_key(""), nodes.encode(root))

    def update(self, manifest: Manifest) -> None:
        self._ensure("", nodes.group_node(to_attributes(manifest, self.provenance())))
        self._ensure(_CASES, nodes.group_node({"seed": manifest.config.seed}))
        self._ensure(_RECORDS, nodes.group_node({}))

    def require_seed(self, seed: int | None) -> None:
        """Called before a run writes: it must neither revive a deleted store nor mix its samples into another."""
        found = nodes.read_node(self.objects, _CASES)  # The root has the seed too, but may be large.
        if not found or found["attributes"].get("seed") != seed:
            raise BBDistError(f"the store {self.location} was deleted or replaced during the run")

    def chunks(self, case: Case) -> Chunks | None:
        """All the samples that the case's arrays have room for, or None before there are arrays."""
        variables = dict(case.model.variables())
        documents = (nodes.read_node(self.objects, array_path(case.id, *item)) for item in variables.items())
        extents = [extent for extent in map(nodes.array_extent, documents) if extent]
        if not extents:
            return None
        length, chunk_size = max(extents)
        return Chunks(self.location, case.id, variables, chunk_size, length)

    def reserve(self, case: Case, model: Model, chunks: Chunks, varied: tuple[str, ...]) -> None:
        """Create, mend or lengthen the case's arrays, so that they have room for `chunks`."""
        existing = self.chunks(case)
        length = max(chunks.length, existing.length if existing else 0)
        documents = self._case_nodes(model, chunks, length)
        documents[case_group(case.id)]["attributes"]["entry"] = case_entry(case, varied)
        for path, document in documents.items():
            self._ensure(path, document)

    def damaged_nodes(self, model: Model, chunks: Chunks) -> list[str]:
        """The keys of the case's metadata that are missing, or would make another reader misread it."""
        damaged = []
        for path, expected in self._case_nodes(model, chunks, chunks.length).items():
            found = nodes.read_node(self.objects, path) or {}
            if found | {"attributes": None} != expected | {"attributes": None}:
                damaged.append(nodes.node_key(path))
        return damaged

    def read_record(self, name: str) -> dict[str, Any] | None:
        """A record, unless it is missing or damaged. Records can all be made again from the chunks."""
        node = nodes.read_node(self.objects, f"{_RECORDS}/{name}")
        record = node["attributes"] if node else {}
        return record if record.pop("checksum", None) == nodes.checksum(record) else None

    def write_record(self, name: str, record: dict[str, Any]) -> None:
        self.objects.put(*record_object(name, record))

    def delete_record(self, name: str) -> None:
        self.objects.delete_folder(f"{_RECORDS}/{name}")

    def record_names(self, prefix: str) -> list[str]:
        return sorted(name for name in self.objects.children(_RECORDS) if name.startswith(prefix))

    def _with_unlisted_cases(self, manifest: Manifest) -> Manifest:
        """Of runs that extend a store at once, the last one's root stands. The others' groups speak for themselves."""
        cases, varied = list(manifest.cases), list(manifest.varied)
        for name in sorted(set(self.objects.children(_CASES)) - {case.id for case in cases} - {"zarr.json"}):
            with suppress(KeyError, TypeError, ValueError):
                entry = (nodes.read_node(self.objects, case_group(name)) or {})["attributes"]["entry"]
                if (case := case_from_entry(entry)).id == name:
                    cases.append(case)
                    varied += map(str, entry["params"])
        return Manifest(manifest.config, tuple(cases), tuple(dict.fromkeys(varied)))

    def _case_nodes(self, model: Model, chunks: Chunks, length: int) -> dict[str, dict[str, Any]]:
        documents = {case_group(chunks.case_id): nodes.group_node({"model": model.model_dump(mode="json")})}
        if any(variable.timing for variable in chunks.variables.values()):
            documents |= dict.fromkeys(("timings", f"timings/{chunks.case_id}"), nodes.group_node({}))
        for name, variable in chunks.variables.items():
            path = array_path(chunks.case_id, name, variable)
            documents[path] = nodes.array_node(variable, length, chunks.chunk_size)
        return documents

    def _ensure(self, path: str, document: dict[str, Any]) -> None:
        found = nodes.read_node(self.objects, path)
        # Attributes that a user has added stay.
        document = document | {"attributes": (found["attributes"] if found else {}) | document["attributes"]}
        if found != document:
            self.objects.put(nodes.node_key(path), nodes.encode(document), durable=True)


def record_object(name: str, record: dict[str, Any]) -> tuple[str, bytes]:
    """The key and the bytes of a record. It is an empty group, which other zarr readers take in their stride."""
    node = nodes.group_node(record | {"checksum": nodes.checksum(record)})
    return nodes.node_key(f"{_RECORDS}/{name}"), nodes.encode(node)
