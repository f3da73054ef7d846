"""A case's group and arrays: made, lengthened, checked and cut back."""

from collections.abc import Sequence
from dataclasses import replace

from bbdist.advice import ANOTHER_STORE
from bbdist.errors import BBDistError
from bbdist.models.base import Samples
from bbdist.pipeline.config.extension import differences
from bbdist.pipeline.store import nodes
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunks import Chunks
from bbdist.pipeline.store.description import StoredDescription
from bbdist.pipeline.store.layout import (
    DESCRIPTION,
    ENTRY_CHECKSUM,
    EXTENT,
    ORIGIN,
    TIMINGS,
    case_group,
    node_key,
    timing_group,
)
from bbdist.pipeline.store.locations import objects_at
from bbdist.pipeline.store.manifest import case_entry
from bbdist.pipeline.store.nodes import Document
from bbdist.pipeline.store.origin import Origin, witness_of


def reserve(case: StoredCase, length: int, least_seconds: float = 0, first: Samples | None = None) -> Chunks:
    """Create, repair or lengthen the case's arrays, so that they have room for `length` samples.

    `first` holds the first samples, if they have been drawn already.
    """
    case.store.require_seed(case.streams.seed)
    listed, listing = case.held, case.listing
    if listed is None and _create(case, chunks := case.planned_chunks(length, least_seconds), first):
        return chunks
    case.read_again()  # Another run may have been here since.
    _require_same_parameters(case)
    chunks, origin = case.planned_chunks(length, least_seconds), case.origin()
    if case.held and case.held.chunk_size != chunks.chunk_size:
        case.held.delete([0])
        origin = origin.without_chunks_from(0)
    if listed and listed.chunk_size != chunks.chunk_size:
        listing.clear()
    held = replace(chunks, length=max(length, case.held.length if case.held else 0))
    case.note_arrays(held)
    _write_nodes(case, _nodes(held, _attributes(case, origin)))
    return chunks


def _create(case: StoredCase, chunks: Chunks, first: Samples | None) -> bool:
    """Write the metadata of a new case, and tell whether it was new."""
    origin = Origin.today(case.description)
    origin.witness = witness_of(first, chunks.variables) if first else {}
    documents = _nodes(chunks, _attributes(case, origin))
    if case.snapshot.put_if_absent(case.metadata_key, nodes.encode(documents.pop(case.group))) is None:
        return False
    for path, document in documents.items():
        case.snapshot.put(node_key(path), nodes.encode(document))
    case.note_arrays(chunks)
    return True


def _attributes(case: StoredCase, origin: Origin) -> Document:
    """Return what a case's group or table says of the case."""
    entry = case_entry(case.case, case.manifest.varied)
    return {
        "model": case.description.parameters,
        "entry": entry,
        ENTRY_CHECKSUM: nodes.checksum(entry),
        DESCRIPTION: StoredDescription.of(case.description, case.sampler.measured).model_dump(mode="json"),
        ORIGIN: origin.model_dump(mode="json"),
    }


def is_superseded(chunks: Chunks) -> bool:
    """Tell whether a simultaneous run has given the arrays another chunk size, so that these must not be written."""
    extent = nodes.array_extent(nodes.read_node(objects_at(chunks.location), chunks.arrays[0].path))
    return extent is not None and extent.chunk_size != chunks.chunk_size


def damaged_metadata(case: StoredCase, chunks: Chunks) -> list[str]:
    """Return the keys of the metadata that is missing, or would make another reader misread the case."""
    damaged = []
    for path, expected in _nodes(chunks, {}).items():
        found = nodes.read_node(case.snapshot, path)
        same_extent = nodes.array_extent(found) == nodes.array_extent(expected)
        if not (same_extent and nodes.reads_alike(found, expected)):
            damaged.append(node_key(path))
    return damaged


def delete_chunks(case: StoredCase, indices: Sequence[int]) -> None:
    if indices and case.held:
        case.held.delete(indices)
        case.list_again()


def kept_chunks(case: StoredCase, length: int) -> Chunks | None:
    """Return what `cut_back` leaves. A lone chunk shrinks to the size that a new store would give it."""
    if case.held is None:
        return None
    length = min(length, case.held.length)
    size = case.chunk_size_for(length) if case.can_sample else case.manifest.config.chunk_size or length
    is_lone = 0 < length <= size < case.held.chunk_size
    return replace(case.held, length=length, chunk_size=size if is_lone else case.held.chunk_size)


def cut_back(case: StoredCase, length: int, record_names: list[str]) -> None:
    """Delete all but the first `length` samples; with 0, the whole case. Chunks go first, as they are the bulk."""
    if case.held and (kept := kept_chunks(case, length)):
        delete_chunks(case, [index for index in case.listing.occupied() if index >= kept.count])
        if length:
            first = case.held.read(0) if kept.chunk_size != case.held.chunk_size else None
            origin = case.origin().without_chunks_from(kept.count)
            _write_nodes(case, _nodes(kept, {ORIGIN: origin.model_dump(mode="json")}))
            if first:
                kept.write(0, {name: values[: kept.chunk_size] for name, values in first.items()})
    case.records.delete_beyond(length, record_names)
    if not length:
        # The metadata goes first, or the next run would restore the case from it.
        case.store.objects.delete(node_key(case.group))
        case.store.objects.delete_folder(timing_group(case.id))
        case.store.objects.delete_folder(case.group)
    case.read_again()
    case.list_again()


def _require_same_parameters(case: StoredCase) -> None:
    """Refuse parameters other than the group's, as a repeated pilot or a simultaneous run might have."""
    sampled = case.attributes().get("model")
    if isinstance(sampled, dict) and (found := next(differences(sampled, case.description.parameters), None)):
        raise BBDistError(
            f"{case.group} in {case.store.location} holds samples with {'.'.join(found.key)} = {found.there}, and "
            f"this run would add some with {found.here}. " + ANOTHER_STORE
        )


def _write_nodes(case: StoredCase, documents: dict[str, Document]) -> None:
    for path, document in documents.items():
        nodes.ensure_node(case.snapshot, path, document)


def _nodes(chunks: Chunks, attributes: Document) -> dict[str, Document]:
    """Return a case's documents by their paths. A table takes the place of its group."""
    documents = {case_group(chunks.case_id): nodes.group_node({})}
    if any(variable.timing for variable in chunks.variables.values()):
        documents |= dict.fromkeys((TIMINGS, timing_group(chunks.case_id)), nodes.group_node({}))
    documents |= {array.path: nodes.array_node(array, chunks.extent) for array in chunks.arrays}
    documents[case_group(chunks.case_id)]["attributes"] |= {EXTENT: chunks.extent._asdict(), **attributes}
    return documents
