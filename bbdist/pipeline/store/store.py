"""A store as a whole: found, created, and told what it is to hold."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from bbdist.advice import advice
from bbdist.errors import BBDistError, InputError
from bbdist.pipeline.config.case import Case
from bbdist.pipeline.config.config import Config
from bbdist.pipeline.config.extension import Manifest
from bbdist.pipeline.store import nodes
from bbdist.pipeline.store.layout import CASES, ENTRY_CHECKSUM, RECORDS, TIMINGS, case_group, node_key
from bbdist.pipeline.store.locations import Location, objects_at, resolve_location
from bbdist.pipeline.store.manifest import (
    FORMAT_KEY,
    case_from_entry,
    current_provenance,
    fits_its_id,
    from_attributes,
    to_attributes,
)
from bbdist.pipeline.store.nodes import Document
from bbdist.pipeline.store.objects import Objects
from bbdist.pipeline.store.records import Records

_FIXED_KEYS = {"seed", "chunk_size", "common_random_numbers", "layout"}
"""The keys of a config that the group of all cases repeats, in case the root is lost."""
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

    @property
    def is_remote(self) -> bool:
        """Whether each request takes a round trip, so that they are worth sending side by side."""
        return "://" in self.location

    @property
    def records(self) -> Records:
        return Records(self.objects)

    def find_manifest(self, config: Config | None = None) -> Manifest | None:
        """Return the manifest, or None where a store may be created. Anything else at the location is an error.

        With a config, a manifest that is lost is put together again from that and the cases' own groups.
        """
        # Listed first: a run that creates the store at this moment writes the root before all else.
        contents = set(self.objects.children("")) - _CLUTTER
        root = self.attributes_at("")
        if FORMAT_KEY in root:
            return self._with_unlisted_cases(from_attributes(root, self.location, self.attributes_at))
        if {CASES, RECORDS} <= contents and isinstance(self.attributes_at(CASES).get("seed"), int):
            if config is None:
                raise InputError(
                    f"{self.location}: the store's zarr.json is missing or damaged. "
                    + advice("{bbdist.run} writes it anew, and keeps the samples.")
                )
            return self._recovered(config)
        if {CASES, RECORDS} <= contents and not root:
            raise InputError(
                f"{self.location}: zarr.json and {node_key(CASES)} are both missing or damaged, and with them the "
                "seed. Restore one of them."
            )
        if contents:
            is_config = os.path.splitext(self.location)[1] in (".yaml", ".yml")
            remedy = advice("{bbdist.run} takes a config.") if is_config else "Choose another path."
            raise InputError(f"{self.location} is not a bbdist store, and is left untouched. " + remedy)
        return None

    def manifest(self) -> Manifest:
        manifest = self.find_manifest()
        if manifest is None:
            raise InputError(f"there is no store at {self.location}. " + advice("{bbdist.run} creates one."))
        return manifest

    def exists(self) -> bool:
        """Tell whether anything of a store is here, its root or not."""
        return bool({node_key(""), CASES} & set(self.objects.children("")))

    def provenance(self) -> Document:
        provenance = self.attributes_at("").get("provenance")
        return provenance if isinstance(provenance, dict) else {}

    def create(self, manifest: Manifest) -> None:
        """Create the store. Of several runs that do so at once, one wins: read the manifest again to learn which."""
        root = nodes.group_node(to_attributes(manifest, current_provenance()))
        self.objects.put_if_absent(node_key(""), nodes.encode(root), durable=True)

    def update(self, manifest: Manifest) -> None:
        """Write the manifest in today's format. The cases of earlier formats need no change."""
        provenance = self.provenance() or current_provenance() | {"recovered": True}
        nodes.ensure_node(self.objects, "", nodes.group_node(to_attributes(manifest, provenance)))
        nodes.ensure_node(
            self.objects, CASES, nodes.group_node(manifest.config.model_dump(include=_FIXED_KEYS))
        )
        nodes.ensure_node(self.objects, RECORDS, nodes.group_node({}))

    def require_seed(self, seed: int | None) -> None:
        """Called before a run writes: it must neither revive a deleted store nor mix its samples into another."""
        if self.attributes_at(CASES).get("seed") != seed:  # The root has the seed too, but may be large.
            raise BBDistError(f"the store {self.location} was deleted or replaced during the run")

    def delete(self) -> None:
        """Delete the store, unless something else is here. The root goes last, so that a second call can finish."""
        contents, own = set(self.objects.children("")) - _CLUTTER, (CASES, TIMINGS, RECORDS)
        if contents and not (FORMAT_KEY in self.attributes_at("") or "seed" in self.attributes_at(CASES)):
            raise InputError(
                f"{self.location} is not a bbdist store, and is left untouched. Choose another path."
            )
        if foreign := contents - {*own, node_key("")}:
            raise InputError(
                f"{self.location} holds '{min(foreign)}', which is not bbdist's, and is left untouched. Move that out."
            )
        for folder in own:
            self.objects.delete_folder(folder)
        self.objects.delete(node_key(""))

    def try_writing(self) -> None:
        """Try writing where a run's workers do."""
        for folder in (CASES, RECORDS):
            self.objects.try_writing(folder)

    def stores_inside(self) -> list["Store"]:
        """Return the stores directly in this folder, unless it is a store itself."""
        if self.exists():
            return []
        inside = (Store(f"{self.location.rstrip('/')}/{name}") for name in sorted(self.objects.children("")))
        return [
            store
            for store in inside
            if CASES in store.objects.children("") and RECORDS in store.objects.children("")
        ]

    def attributes_at(self, path: str) -> Document:
        """Return the attributes of a group or an array; none if it is missing or torn."""
        return nodes.attributes_at(self.objects, path)

    def _recovered(self, config: Config) -> Manifest:
        """Put a lost manifest together from a config and from what the groups say."""
        found, noted = self._with_unlisted_cases(Manifest(config, (), (), ())), self.attributes_at(CASES)
        model = found.cases[0].description.identity if found.cases else config.model
        fixed = {key: noted.get(key, Config.model_fields[key].default) for key in _FIXED_KEYS}
        return replace(found, config=config.model_copy(update=fixed | {"model": model}))

    def _with_unlisted_cases(self, manifest: Manifest) -> Manifest:
        """Add the cases that only have groups: of runs that extend a store at once, the last one's root stands."""
        cases, varied = list(manifest.cases), list(manifest.varied)
        for case, names in self._cases_in_groups(besides={case.id for case in cases}):
            cases.append(case)
            varied += names
        return replace(manifest, cases=tuple(cases), varied=tuple(dict.fromkeys(varied)))

    def _cases_in_groups(self, besides: set[str]) -> Iterator[tuple[Case, list[str]]]:
        """Yield the cases from their groups, each with the parameters that varied when it was written."""
        for name in sorted(set(self.objects.children(CASES)) - besides - {node_key("")}):
            with suppress(KeyError, TypeError, ValueError, AttributeError):
                attributes = self.attributes_at(case_group(name))
                entry = attributes["entry"]
                is_sound = nodes.has_checksum(entry, attributes.get(ENTRY_CHECKSUM)) or fits_its_id(entry)
                if is_sound and entry["group"] == case_group(name):
                    yield case_from_entry(entry, self.attributes_at), list(map(str, entry["params"]))
