"""How far each case of a store has come, from its metadata and one listing of its chunks."""

from dataclasses import dataclass, replace

from bbdist.engine import budget as sizing
from bbdist.engine.pilot import sampling_model
from bbdist.experiment.case import Case, bytes_per_sample, default_chunk_size
from bbdist.experiment.config import Config
from bbdist.models.base import Model
from bbdist.store.chunks import Chunks
from bbdist.store.store import Store


@dataclass(frozen=True)
class Workload:
    case: Case
    model: Model | None
    """None while a pilot has still to choose n."""
    chunks: Chunks | None
    present: list[int]

    @property
    def samples_total(self) -> int:
        return self.chunks.length if self.chunks else self.case.budget.fixed_samples() or 0

    @property
    def samples_done(self) -> int:
        return self.chunks.samples_in(self.present) if self.chunks else 0

    @property
    def chunk_count(self) -> int:
        return self.chunks.count if self.chunks else 0

    @property
    def bytes_to_write(self) -> int:
        if self.chunks is None:
            return self.samples_total * bytes_per_sample(self.case.model)
        return sizing.disk_bytes(self.chunks, self.chunk_count - len(self.present))


def first_chunks(store: Store, config: Config, case: Case, model: Model, *, whole: bool) -> Chunks:
    """The samples that the budget asks for at first; with `whole`, also all that was asked for earlier."""
    existing = store.chunks(case)
    chunk_size = existing.chunk_size if existing else config.chunk_size or default_chunk_size(model)
    length = sizing.first_length(model, case.budget, config, chunk_size)
    chunks = Chunks(store.location, case.id, dict(model.variables()), chunk_size, length)
    if whole and existing:
        return replace(chunks, length=max(existing.length, case.budget.fixed_samples() or 0))
    return chunks


def workload(store: Store, config: Config, case: Case, *, whole: bool) -> Workload:
    model = sampling_model(store, case)
    if model is None:
        return Workload(case, None, None, [])
    chunks = first_chunks(store, config, case, model, whole=whole)
    return Workload(
        case, model, chunks, chunks.listing().present if chunks.count <= sizing.MAX_CHUNKS else []
    )
