"""The audit of a case: its metadata, its checksums, and whether its chunks are what the model gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from bbdist.engine.plans import Plan, Stage, Workers, chunk_tasks
from bbdist.engine.recomputation import (
    LONGEST_CHECK_SECONDS,
    Recomputation,
    declared_stream_change,
    generator_change,
    spread_over,
)
from bbdist.store.arrays import damaged_metadata
from bbdist.store.case import StoredCase
from bbdist.store.chunks import Chunks

CODE_CHANGED = (
    "The model's code, or what it imports, seems to have changed, so a repair would replace sound samples. Go back to "
    "the earlier code; or `bbdist resume --accept-change` declares that the samples' law is the same."
)
_FEWEST_RECOMPUTED = 2


@dataclass(frozen=True, kw_only=True)
class Audit:
    """Chunks are given by their indices."""

    chunks: int = 0
    """How many are asked for."""
    missing: list[int] = field(default_factory=list)
    """Chunks that are not in the store."""
    damaged: list[int] = field(default_factory=list)
    """Chunks that are truncated or fail their checksum."""
    foreign: list[int] = field(default_factory=list)
    """Chunks with a right checksum whose samples the model does not give."""
    repairable: bool = True
    """False if the foreign chunks may well be the right ones, and the model's code what has changed."""
    recomputed: int = 0
    """How many were compared with the model."""
    metadata: list[str] = field(default_factory=list)
    """The keys of metadata that is missing or damaged."""
    note: str | None = None
    """Why chunks could not be compared."""


def audit(case: StoredCase, workers: Workers, seconds: float) -> Plan[Audit]:
    """`seconds` is the work to spend on computing samples again, unless that finds a foreign chunk."""
    if (chunks := case.chunks(case.length)) is None:
        return Audit(metadata=[case.records.pilot_key if case.case.needs_pilot else case.metadata_key])
    metadata = damaged_metadata(case, chunks)
    if (planned := case.planned_chunks(case.length)).chunk_size != chunks.chunk_size:
        return Audit(chunks=planned.count, missing=list(range(planned.count)), metadata=metadata)
    present, wrong_size, unsound = case.present(chunks), case.listing.wrong_size(chunks.count), list[int]()
    yield Stage(chunk_tasks(partial(_find_unsound, chunks), chunks, present, workers), unsound.extend)
    found = Audit(
        chunks=chunks.count,
        missing=sorted(set(case.listing.absent(chunks.count)) - set(wrong_size)),
        damaged=sorted(wrong_size + unsound),
        metadata=metadata,
    )
    if sound := sorted(set(present) - set(unsound)):
        return (yield from _compare_with_the_model(found, case, chunks, sound, workers, seconds))
    return found


def _compare_with_the_model(
    found: Audit, case: StoredCase, chunks: Chunks, sound: list[int], workers: Workers, seconds: float
) -> Plan[Audit]:
    unchecked = "Only checksums vouch for"
    if not case.has_code and case.model.code_digest():
        return replace(
            found, note=f"{unchecked} the samples. With --allow-code, the store's own code draws some again."
        )
    if not case.has_code:
        return replace(found, note=f"{unchecked} the samples, as the code that drew them is not at hand.")
    origin, recomputation = case.origin(), Recomputation.of(case, chunks)
    if reason := declared_stream_change(case, origin):
        return replace(
            found, note=f"{unchecked} the samples, as the model's random streams have changed: {reason}"
        )
    if recomputation.seconds_a_chunk > LONGEST_CHECK_SECONDS:
        return replace(found, note=f"{unchecked} the samples, as each takes too long to compute again.")
    current = origin.current_of(sound)
    if len(current) < len(sound):
        found = replace(
            found, note=f"{unchecked} the chunks of earlier random streams: {' '.join(origin.reasons)}"
        )
    tried = spread_over(current, max(_FEWEST_RECOMPUTED, int(seconds / recomputation.seconds_a_chunk)))
    verdicts = yield from recomputation.reproduced(tried, workers)
    if all(verdicts.values()):
        return replace(found, recomputed=len(verdicts))
    is_same_code = (yield from recomputation.first_samples(origin)).fit_the_witness
    if is_same_code or (is_same_code is None and any(verdicts.values())):
        # Where one came from, there may be more.
        verdicts |= yield from recomputation.reproduced(sorted(set(current) - set(tried)), workers)
    elif reason := generator_change(case, origin):
        return replace(found, note=f"{unchecked} the samples, as {reason}")
    else:
        found = replace(found, repairable=False, note=CODE_CHANGED)
    return replace(
        found, recomputed=len(verdicts), foreign=sorted(index for index in verdicts if not verdicts[index])
    )


def _find_unsound(chunks: Chunks, indices: Sequence[int]) -> list[int]:
    return [index for index in indices if chunks.read(index) is None]
