"""A case in its store: its model, what is asked of it, and what is held."""

import copy
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from bbdist.errors import InputError
from bbdist.models.base import Theory
from bbdist.pipeline.cases.sampler import Measurement, Sampler
from bbdist.pipeline.cases.streams import Streams
from bbdist.pipeline.config.case import Case
from bbdist.pipeline.config.extension import Manifest
from bbdist.pipeline.estimates.precision import first_round
from bbdist.pipeline.store import nodes
from bbdist.pipeline.store.chunk_sizes import NEARLY_FULL, default_chunk_size
from bbdist.pipeline.store.chunks import Chunks, Listing
from bbdist.pipeline.store.description import StoredDescription, complete_description
from bbdist.pipeline.store.layout import DESCRIPTION, EXTENT, ORIGIN, Array, arrays_of, case_group, node_key
from bbdist.pipeline.store.nodes import Extent
from bbdist.pipeline.store.origin import Origin, Witness
from bbdist.pipeline.store.records import CaseRecords, Record, Records
from bbdist.pipeline.store.snapshot import Snapshot
from bbdist.pipeline.store.store import Store


class StoredCase:
    """A case in its store. It reads each thing once, and keeps up with what is written through it.

    With `whole`, all that any config has asked for counts as asked; otherwise only the case's own budget.
    """

    def __init__(
        self, store: Store, manifest: Manifest, case: Case, *, whole: bool, snapshot: Snapshot | None = None
    ) -> None:
        self.store, self.manifest, self.case, self.whole = store, manifest, case, whole
        self.id, self.budget, self.group = case.id, case.budget, case_group(case.id)
        self.snapshot = snapshot or Snapshot(store.location)
        self.description, self._sampler = case.description, case.sampler
        """Those of `case`, with what its pilot and its trial have settled."""
        self.pilot: Record | None = None
        self._held: Chunks | None = None
        self._is_held_known = False
        self._listing: Listing | None = None
        self._attributes: tuple[bytes | None, nodes.Document] = None, {}
        self._settle_from_the_store()

    @property
    def records(self) -> CaseRecords:
        return CaseRecords(Records(self.snapshot), self.id)

    def attributes(self) -> nodes.Document:
        """Return the attributes of the case's group, or of its table."""
        data = self.snapshot.get(self.metadata_key)
        if self._attributes[0] is not data:
            self._attributes = data, nodes.attributes_at(self.snapshot, self.group)
        return self._attributes[1]

    def for_a_task(self) -> "StoredCase":
        """Return a copy that a task may change, without what the manifest says of all the other cases."""
        alone, config = copy.copy(self), self.manifest.config.model_copy(update={"cases": [], "sweep": {}})
        alone.manifest = replace(self.manifest, config=config, cases=(self.case,), latest=())
        alone.snapshot, alone._listing = self.snapshot.copy(), self._listing and copy.deepcopy(self._listing)
        return alone

    def catch_up(self, snapshot: Snapshot, listing: Listing, held: Chunks | None) -> None:
        """Take in what a task has read and written through its copy."""
        self.snapshot, self._listing = snapshot, listing
        self.note_arrays(held)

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

    @property
    def can_sample(self) -> bool:
        return self._sampler is not None

    @property
    def sampler(self) -> Sampler:
        if self._sampler is None:
            raise InputError(f"{self.store.location}: " + self.case.obstacle)
        return self._sampler

    @property
    def theory(self) -> Theory:
        return self._sampler.theory if self._sampler else Theory()

    @property
    def is_settled(self) -> bool:
        """Whether its parameters and variables are known. They are not while a pilot or a trial is still to come."""
        if self._sampler is None:
            return bool(self.description.variables)
        return not (self.description.needs_resolution or self._sampler.needs_trial)

    def save_pilot(self, record: Record) -> None:
        self.store.require_seed(self.streams.seed)
        self.records.save_pilot(record)
        self.apply_pilot(record)

    def apply_pilot(self, record: Record) -> None:
        """Take the resolution that a pilot has chosen, and write nothing."""
        self.pilot = record
        if self.description.needs_resolution:
            self._use(self.sampler.with_resolution(record["n"]))

    def save_trial(self, measured: Measurement) -> None:
        """Record a trial, and take the one that was recorded first."""
        self.apply_trial(measured)
        # The metadata that is written next says the same, and runs need not agree on the size of a lone chunk.
        if measured.kept and len(measured.kept) == self.length == self.chunk_size_for(self.length):
            return
        self.store.require_seed(self.streams.seed)
        self.records.save_trial(StoredDescription.of(self.description, measured))
        self.apply_trial(self._stored_measurement() or measured)

    def apply_trial(self, measured: Measurement) -> None:
        """Take the variables and the cost that a trial has found, and write nothing."""
        self._use(self.sampler.with_measurement(replace(measured, kept=None)))

    def _use(self, sampler: Sampler) -> None:
        self.description, self._sampler = sampler.description, sampler
        self._is_held_known, self._listing = False, None

    def _settle_from_the_store(self) -> None:
        if self.budget.tolerance and (record := self.records.pilot()):
            self.apply_pilot(record)
        if self._sampler is None:
            attributes = self.attributes()
            self.description = complete_description(self.description, self.snapshot, self.id, attributes)
        elif (
            self._sampler.needs_trial
            and not self.description.needs_resolution
            and (measured := self._stored_measurement())
        ):
            self.apply_trial(measured)

    def _stored_measurement(self) -> Measurement | None:
        trial = self.records.trial() or StoredDescription.read(self.attributes().get(DESCRIPTION))
        return trial.measurement() if trial else None

    # What is asked

    @property
    def block_size(self) -> int:
        """The samples that one random stream serves."""
        if self.held:
            return self.held.block_size
        given = self.manifest.config.chunk_size if self.description.whole_blocks else None
        return given or self.sampler.samples_per_block()

    @property
    def first_length(self) -> int:
        """The samples that the case's budget asks for, or under `half_width` begins with."""
        if (fixed := self.budget.fixed_samples()) is not None:
            return fixed
        if not self.is_settled or not (self.can_sample or self.held):
            return 0
        return self.round_length(first_round(self.description, self.manifest.config))

    def round_length(self, samples: float) -> int:
        """Round up the length of a round of `half_width` to whole blocks, unless it is far under a large one."""
        may_be_short = self.description.whole_blocks and not (
            self.manifest.config.chunk_size or self.origin().whole_blocks
        )
        if may_be_short and samples < NEARLY_FULL * self.block_size:
            return math.ceil(samples)
        return math.ceil(min(samples, 1e30) / self.block_size) * self.block_size

    @property
    def length(self) -> int:
        """The samples that are asked for."""
        if self.whole and self.held:
            return max(self.held.length, self.budget.fixed_samples() or 0)
        return self.first_length

    def chunks(self, length: int) -> Chunks | None:
        """Return the chunks that hold or will hold the first `length` samples; None where that is not known."""
        if self.held:
            return replace(self.held, length=length)
        return self.planned_chunks(length) if self.is_settled and self.can_sample else None

    def planned_chunks(self, length: int, least_seconds: float = 0) -> Chunks:
        """Return the chunks that a run would write for the first `length` samples.

        A small budget gets one chunk of just its size. Only such a lone chunk is ever replaced by a larger one.
        """
        if self.held and (length <= self.held.chunk_size or self.held.count > 1 or not self.can_sample):
            return replace(self.held, length=length)
        size = max(self.chunk_size_for(length, least_seconds), self.held.chunk_size if self.held else 1)
        return self._chunks_with(Extent(length, size, self.block_size))

    def chunk_size_for(self, length: int, least_seconds: float = 0) -> int:
        """Return the chunk size that a new store would have. A large cluster asks for `least_seconds` of work."""
        return self.manifest.config.chunk_size or default_chunk_size(self.sampler, length, least_seconds)

    def _chunks_with(self, extent: Extent) -> Chunks:
        described = self.description
        return Chunks(
            self.store.location,
            self.id,
            described.variables,
            *extent,
            described.may_fail,
            described.whole_blocks,
            self.manifest.config.layout == "table",
        )

    def is_width_met(self) -> bool:
        """Tell whether no further round of `half_width` is due."""
        half_width = self.budget.half_width
        return half_width is None or self.records.width_met(half_width, self.manifest.config) is not None

    def latest_length(self) -> int | None:
        """Return how many samples the store's latest config needs of this case, if that is known yet."""
        if self.id not in self.manifest.latest_ids:
            return 0
        if self.budget.half_width is None:
            return self.budget.fixed_samples()
        return (self.records.width_met(self.budget.half_width, self.manifest.config) or {}).get("samples")

    def exceeds_latest_config(self) -> bool:
        latest = self.latest_length()
        return latest == 0 or (latest is not None and latest < self.length)

    # What is held

    @property
    def held(self) -> Chunks | None:
        """All the samples that the case's arrays have room for, or None before there are arrays."""
        if not self._is_held_known:
            self.note_arrays(self._read_arrays() if self.is_settled else None)
        return self._held

    def note_arrays(self, held: Chunks | None) -> None:
        """Remember the arrays, as they have just been read or written."""
        self._held, self._is_held_known = held, True

    def read_again(self) -> None:
        """Forget all metadata and records. The listing stays."""
        self.snapshot.forget()
        self._is_held_known = False

    def _read_arrays(self) -> Chunks | None:
        documents = (nodes.read_node(self.snapshot, array.path) for array in self._arrays())
        extents = [extent for extent in map(nodes.array_extent, documents) if extent]
        extent = max(extents) if extents else self._extent_in_group()
        return self._chunks_with(extent) if extent else None

    def _arrays(self) -> list[Array]:
        return arrays_of(self.id, self.description.variables, self.manifest.config.layout == "table")

    def _extent_in_group(self) -> Extent | None:
        """Return the extent that the group notes, for arrays whose own metadata is lost."""
        attributes = self.attributes()
        with suppress(KeyError, TypeError):
            return Extent(**attributes[EXTENT])
        if "entry" in attributes and self.can_sample:  # Format 1, whose chunks were always full.
            size = self.manifest.config.chunk_size or self.sampler.samples_per_chunk()
            return Extent(self.budget.fixed_samples() or size, size, size)
        return None

    @property
    def listing(self) -> Listing:
        if self._listing is None:
            self._listing = self.held.listing(self.snapshot) if self.held else Listing(len(self._arrays()))
        return self._listing

    def list_again(self) -> None:
        """Forget the listing of the chunks."""
        self._listing = self.snapshot.listed = None

    def is_reduced(self, length: int) -> bool:
        """Tell whether a summary of that many samples was ever made, whatever another program has done to it since."""
        listed = self.snapshot.listed
        return any(
            key in (listed or ()) or self.snapshot.get(key) for key in self.records.summary_keys(length)
        )

    def present(self, chunks: Chunks | None) -> list[int]:
        """Return the indices of the chunks that are there, and of the right size."""
        if chunks is None or (self.held and self.held.chunk_size != chunks.chunk_size):
            return []
        return self.listing.present(chunks.count)

    def samples_present(self, chunks: Chunks | None) -> int:
        return chunks.samples_in(self.present(chunks)) if chunks else 0

    def origin(self) -> Origin:
        attributes = self.attributes()
        with suppress(ValidationError):
            return Origin.model_validate(attributes.get(ORIGIN))
        return Origin.in_format_1() if self.held else Origin.today(self.description)

    def save_origin(self, origin: Origin) -> None:
        """Note the origin in the case's metadata as it is now, which another run may have changed."""
        node = nodes.read_node(self.store.objects, self.group) or nodes.group_node({})
        node["attributes"][ORIGIN] = origin.model_dump(mode="json")
        node.pop("consolidated_metadata", None)
        self.snapshot.put(self.metadata_key, nodes.encode(node), durable=True)

    def save_witness(self, witness: Witness) -> None:
        """Note the first samples, in the origin as it is now: another run may have changed it while they were drawn."""
        with suppress(ValidationError):
            origin = Origin.model_validate(self.store.attributes_at(self.group).get(ORIGIN))
            self.save_origin(origin.model_copy(update={"witness": origin.witness or witness}))
