"""A case in its store: its model, what is asked of it, and what is held."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from bbdist.errors import BBDistError
from bbdist.experiment.case import Case, Streams
from bbdist.experiment.extension import Manifest, differences
from bbdist.models.base import DiscretisedModel, Model, samples_in_half_a_second
from bbdist.models.stored import StoredModel
from bbdist.reduce.precision import first_round
from bbdist.store import nodes
from bbdist.store.chunks import Chunks, Listing
from bbdist.store.description import Description, Origin, described
from bbdist.store.layout import TIMINGS, array_path, case_group, node_key, timing_group
from bbdist.store.manifest import case_entry
from bbdist.store.nodes import Document, Extent
from bbdist.store.records import CaseRecords, Record
from bbdist.store.store import Store

_NEARLY_FULL = 0.75


class StoredCase:
    """It reads each thing once, and keeps up with what is written through it.

    With `whole`, all that any config has asked for counts as asked; otherwise only the case's own budget.
    """

    def __init__(self, store: Store, manifest: Manifest, case: Case, *, whole: bool) -> None:
        self.store, self.manifest, self.case, self.whole = store, manifest, case, whole
        self.id, self.budget, self.group = case.id, case.budget, case_group(case.id)
        self.records = CaseRecords(store.records, case.id)

    @property
    def params(self) -> dict[str, Any]:
        return self.case.params(self.manifest.varied)

    @property
    def streams(self) -> Streams:
        return self.manifest.streams(self.case)

    @property
    def metadata_key(self) -> str:
        return node_key(self.group)

    # The model

    @cached_property
    def pilot(self) -> Record | None:
        return self.records.pilot() if self.budget.tolerance else None

    def save_pilot(self, record: Record) -> None:
        self.store.require_seed(self.streams.seed)
        self.records.save_pilot(record)
        self.assume_pilot(record)

    def assume_pilot(self, record: Record) -> None:
        self.pilot = record
        self._forget("_settled_model", "held", "listing")

    @property
    def is_settled(self) -> bool:
        """Whether the model and its variables are known. They are not while a pilot is still to come."""
        return self._settled_model is not None

    @property
    def model(self) -> Model:
        """The model that is sampled, once it is settled."""
        return self._settled_model or self.case.model

    @property
    def has_code(self) -> bool:
        return not isinstance(self.case.model, StoredModel)

    @cached_property
    def _settled_model(self) -> Model | None:
        model = self.case.model
        if isinstance(model, StoredModel):
            return described(model, self.store.objects, self.id, self.store.attributes_at(self.group))
        if isinstance(model, DiscretisedModel) and model.needs_resolution():
            return model.with_resolution(self.pilot["n"]) if self.pilot else None
        return model

    # What is asked

    @property
    def block_size(self) -> int:
        """A config's own chunk size is also its block size, so that it gives the samples that it always gave."""
        if self.held:
            return self.held.block_size
        return self.manifest.config.chunk_size or self.model.samples_per_block()

    @property
    def first_length(self) -> int:
        """The samples that the case's budget asks for, or under `half_width` begins with."""
        if (fixed := self.budget.fixed_samples()) is not None:
            return fixed
        if not self.is_settled or not (self.has_code or self.held):
            return 0
        return first_round(self.model, self.manifest.config, self.block_size)

    @property
    def length(self) -> int:
        """The samples that are asked for."""
        if self.whole and self.held:
            return max(self.held.length, self.budget.fixed_samples() or 0)
        return self.first_length

    def chunks(self, length: int) -> Chunks | None:
        """The first `length` samples, in the chunks that there are or will be. None where that is not known."""
        if self.held:
            return replace(self.held, length=length)
        return self.planned_chunks(length) if self.is_settled and self.has_code else None

    def planned_chunks(self, length: int) -> Chunks:
        """The first `length` samples, in the chunks that a run would write.

        A small budget gets one chunk of just its size. Only such a lone chunk is ever replaced by a larger one.
        """
        if self.held and (length <= self.held.chunk_size or self.held.count > 1 or not self.has_code):
            return replace(self.held, length=length)
        full = samples_in_half_a_second(self.model.seconds_per_sample())
        size = self.manifest.config.chunk_size or (length if length < _NEARLY_FULL * full else full)
        size = max(size, self.held.chunk_size if self.held else 1)
        return Chunks(
            self.store.location, self.id, dict(self.model.variables()), length, size, self.block_size
        )

    def is_width_met(self) -> bool:
        """Whether no further round of `half_width` is due."""
        half_width = self.budget.half_width
        return half_width is None or self.records.width_met(half_width, self.manifest.config) is not None

    def latest_length(self) -> int | None:
        """The samples that the store's latest config needs of this case, if that is known yet."""
        if self.id not in self.manifest.latest:
            return 0
        if self.budget.half_width is None:
            return self.budget.fixed_samples()
        return (self.records.width_met(self.budget.half_width, self.manifest.config) or {}).get("samples")

    def exceeds_latest_config(self) -> bool:
        latest = self.latest_length()
        return latest == 0 or (latest is not None and latest < self.length)

    # What is held

    @cached_property
    def held(self) -> Chunks | None:
        """All the samples that the case's arrays have room for, or None before there are arrays."""
        if not self.is_settled:
            return None
        variables = dict(self.model.variables())
        arrays = (
            nodes.read_node(self.store.objects, array_path(self.id, *item)) for item in variables.items()
        )
        extents = [extent for extent in map(nodes.array_extent, arrays) if extent]
        extent = max(extents) if extents else self._extent_in_group()
        return Chunks(self.store.location, self.id, variables, *extent) if extent else None

    def _extent_in_group(self) -> Extent | None:
        """For arrays whose own metadata is lost."""
        attributes = self.store.attributes_at(self.group)
        with suppress(KeyError, TypeError):
            return Extent(**attributes["extent"])
        if "entry" in attributes and self.has_code:  # Format 1, whose chunks were always full.
            size = self.manifest.config.chunk_size or samples_in_half_a_second(
                self.model.seconds_per_sample()
            )
            return Extent(self.budget.fixed_samples() or size, size, size)
        return None

    @cached_property
    def listing(self) -> Listing:
        return self.held.listing() if self.held else Listing(len(self.model.variables()))

    def list_again(self) -> None:
        self._forget("listing")

    def present(self, chunks: Chunks | None) -> list[int]:
        """Those of the chunks that are there, and of the right size."""
        if chunks is None or (self.held and self.held.chunk_size != chunks.chunk_size):
            return []
        return self.listing.present(chunks.count)

    def samples_present(self, chunks: Chunks | None) -> int:
        return chunks.samples_in(self.present(chunks)) if chunks else 0

    def origin(self) -> Origin:
        try:
            return Origin.model_validate(self.store.attributes_at(self.group).get("origin"))
        except ValidationError:
            return Origin.in_format_1(self.store.provenance())

    def save_origin(self, origin: Origin) -> None:
        nodes.ensure_node(
            self.store.objects, self.group, nodes.group_node({"origin": origin.model_dump(mode="json")})
        )

    def damaged_metadata(self, chunks: Chunks) -> list[str]:
        """The keys of the metadata that is missing, or would make another reader misread the case."""
        damaged = []
        for path, expected in self._nodes(chunks).items():
            found = nodes.read_node(self.store.objects, path)
            if not nodes.reads_alike(found, expected) or nodes.array_extent(found) != nodes.array_extent(
                expected
            ):
                damaged.append(node_key(path))
        return damaged

    def reserve(self, length: int) -> Chunks:
        """Create, repair or lengthen the case's arrays, so that they have room for `length` samples."""
        self.store.require_seed(self.streams.seed)
        listed, listing = self.held, self.listing
        self._forget("held")  # Another run may have been here since.
        chunks, attributes = self.planned_chunks(length), self.store.attributes_at(self.group)
        for name, there, here in differences(attributes.get("model", {}), self.model.all_parameters()):
            raise BBDistError(
                f"{self.group} in {self.store.location} holds samples with {'.'.join(name)} = {there}, and this "
                f"run would add some with {here}. Choose another store with --store."
            )
        if self.held and self.held.chunk_size != chunks.chunk_size:
            self.held.delete(0)
        if listed and listed.chunk_size != chunks.chunk_size:
            listing.clear()
        self.held = replace(chunks, length=max(length, self.held.length if self.held else 0))
        entry = case_entry(self.case, self.manifest.varied)
        self._write_nodes(
            self.held,
            {
                "model": self.model.all_parameters(),
                "entry": entry,
                "entry_checksum": nodes.checksum(entry),
                "description": Description.of(self.model).model_dump(mode="json"),
                "origin": attributes.get("origin") or Origin.today(self.model).model_dump(mode="json"),
            },
        )
        return chunks

    def delete_chunks(self, indices: Iterable[int]) -> None:
        for index in indices:
            assert self.held is not None
            self.held.delete(index)
            self._forget("listing")

    def cut_back(self, length: int, record_names: list[str]) -> None:
        """Delete all but the first `length` samples; with 0, the whole case. Chunks go first, as they are the bulk."""
        if self.held:
            kept = replace(self.held, length=length)
            self.delete_chunks([index for index in self.listing.occupied() if index >= kept.count])
            if length:
                self._write_nodes(kept, {})
        self.records.delete_beyond(length, record_names)
        if not length:
            self.store.objects.delete(node_key(self.group))  # Or the group would speak for itself.
            self.store.objects.delete_folder(timing_group(self.id))
            self.store.objects.delete_folder(self.group)
        self._forget("held", "listing")

    def _write_nodes(self, chunks: Chunks, group_attributes: Document) -> None:
        documents = self._nodes(chunks)
        documents[self.group]["attributes"] |= group_attributes
        for path, document in documents.items():
            nodes.ensure_node(self.store.objects, path, document)

    def _nodes(self, chunks: Chunks) -> dict[str, Document]:
        documents = {self.group: nodes.group_node({"extent": chunks.extent._asdict()})}
        if any(variable.timing for variable in chunks.variables.values()):
            documents |= dict.fromkeys((TIMINGS, timing_group(self.id)), nodes.group_node({}))
        for name, variable in chunks.variables.items():
            documents[array_path(self.id, name, variable)] = nodes.array_node(variable, chunks.extent)
        return documents

    def _forget(self, *names: str) -> None:
        for name in names:
            self.__dict__.pop(name, None)


def stored_cases(store: Store, manifest: Manifest) -> list[StoredCase]:
    """Every case of a store, with all that was ever asked of it."""
    return [StoredCase(store, manifest, case, whole=True) for case in manifest.cases]
