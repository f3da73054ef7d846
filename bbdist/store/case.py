"""A case in its store: its model, what is asked of it, and what is held."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from bbdist.experiment.case import Case
from bbdist.experiment.extension import Manifest
from bbdist.models.base import DiscretisedModel, Model
from bbdist.models.stored import StoredModel
from bbdist.models.streams import Streams
from bbdist.reduce.precision import first_round
from bbdist.store import nodes
from bbdist.store.chunk_sizes import NEARLY_FULL, default_chunk_size
from bbdist.store.chunks import Chunks, Listing
from bbdist.store.description import Description, described
from bbdist.store.layout import DESCRIPTION, EXTENT, ORIGIN, array_path, case_group, node_key
from bbdist.store.nodes import Extent
from bbdist.store.origin import Origin
from bbdist.store.records import CaseRecords, Record
from bbdist.store.store import Store
from bbdist.usercode.model import UserModel


class StoredCase:
    """It reads each thing once, and keeps up with what is written through it.

    With `whole`, all that any config has asked for counts as asked; otherwise only the case's own budget.
    """

    def __init__(self, store: Store, manifest: Manifest, case: Case, *, whole: bool) -> None:
        self.store, self.manifest, self.case, self.whole = store, manifest, case, whole
        self.id, self.budget, self.group = case.id, case.budget, case_group(case.id)
        self.records = CaseRecords(store.records, case.id)
        self.least_chunk_seconds = 0.0
        """For arrays that are still to be made. A large cluster raises it."""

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
        self._forget("resolved_model", "_settled_model", "held", "listing")

    @property
    def is_settled(self) -> bool:
        """Whether the model and its variables are known. They are not while a pilot or a trial is still to come."""
        return self._settled_model is not None

    @property
    def model(self) -> Model:
        """The model that is sampled, once it is settled."""
        return self._settled_model or self.resolved_model or self.case.model

    @property
    def has_code(self) -> bool:
        return not isinstance(self.case.model, StoredModel)

    @cached_property
    def _settled_model(self) -> Model | None:
        model = self.resolved_model
        if isinstance(model, StoredModel):
            return described(model, self.store.objects, self.id, self.store.attributes_at(self.group))
        if isinstance(model, UserModel):
            trial = self.records.trial() or Description.read(
                self.store.attributes_at(self.group).get(DESCRIPTION)
            )
            measured = trial.measurement() if trial else None
            return model.with_measurement(measured) if measured else None
        return model

    @cached_property
    def resolved_model(self) -> Model | None:
        """The model with its resolution, unless a pilot has still to choose that."""
        model = self.case.model
        if isinstance(model, DiscretisedModel) and model.needs_resolution():
            return model.with_resolution(self.pilot["n"]) if self.pilot else None
        return model

    def save_trial(self, model: UserModel) -> None:
        self.store.require_seed(self.streams.seed)
        self.records.save_trial(Description.of(model))
        self._forget("_settled_model", "held", "listing")

    def disregard_store(self) -> None:
        """What the store has of the case is about to be deleted."""
        self.pilot = None
        if isinstance(self.case.model, UserModel):
            self._settled_model = None
        self.held = None

    def assume_trial(self, model: UserModel) -> None:
        self._forget("held", "listing")
        self._settled_model = model

    # What is asked

    @property
    def block_size(self) -> int:
        """For a built-in model, a config's chunk size sets it: such a config gives the samples that it always gave."""
        if self.held:
            return self.held.block_size
        given = None if self.model.code_digest() else self.manifest.config.chunk_size
        return given or self.model.samples_per_block()

    @property
    def first_length(self) -> int:
        """The samples that the case's budget asks for, or under `half_width` begins with."""
        if (fixed := self.budget.fixed_samples()) is not None:
            return fixed
        if not self.is_settled or not (self.has_code or self.held):
            return 0
        return self.round_length(first_round(self.model, self.manifest.config))

    def round_length(self, samples: float) -> int:
        """A round of `half_width` is whole blocks, unless it is far smaller than a built-in model's block."""
        may_be_short = not (
            self.manifest.config.chunk_size or self.model.code_digest() or self.origin().whole_blocks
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
        size = max(self.chunk_size_for(length), self.held.chunk_size if self.held else 1)
        return self._chunks_with(Extent(length, size, self.block_size))

    def chunk_size_for(self, length: int) -> int:
        """In a new store."""
        return self.manifest.config.chunk_size or default_chunk_size(
            self.model, length, self.least_chunk_seconds
        )

    def _chunks_with(self, extent: Extent) -> Chunks:
        variables, is_users = dict(self.model.variables()), self.model.code_digest() is not None
        return Chunks(self.store.location, self.id, variables, *extent, of_users_code=is_users)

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
        return self._chunks_with(extent) if extent else None

    def _extent_in_group(self) -> Extent | None:
        """For arrays whose own metadata is lost."""
        attributes = self.store.attributes_at(self.group)
        with suppress(KeyError, TypeError):
            return Extent(**attributes[EXTENT])
        if "entry" in attributes and self.has_code:  # Format 1, whose chunks were always full.
            size = self.manifest.config.chunk_size or self.model.samples_per_chunk()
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
        attributes = self.store.attributes_at(self.group)
        with suppress(ValidationError):
            return Origin.model_validate(attributes.get(ORIGIN))
        return Origin.in_format_1() if self.held else Origin.today(self.model)

    def save_origin(self, origin: Origin) -> None:
        nodes.ensure_node(
            self.store.objects, self.group, nodes.group_node({ORIGIN: origin.model_dump(mode="json")})
        )

    def read_again(self) -> None:
        """What is held. The listing stays."""
        self._forget("held")

    def _forget(self, *names: str) -> None:
        for name in names:
            self.__dict__.pop(name, None)


def stored_cases(store: Store, manifest: Manifest) -> list[StoredCase]:
    """Every case of a store, with all that was ever asked of it."""
    return [StoredCase(store, manifest, case, whole=True) for case in manifest.cases]
