"""The audit of a case: its metadata, its checksums, and whether its chunks are what the model gives."""

from dataclasses import dataclass, field, replace

from bbdist.advice import advice, in_shell
from bbdist.pipeline.engine.plans import Executor, Plan
from bbdist.pipeline.engine.reproducibility import SHARED_PROCESSES, Comparison, Verdict, check, was_shared
from bbdist.pipeline.engine.sampling import find_damaged
from bbdist.pipeline.store.arrays import damaged_metadata
from bbdist.pipeline.store.case import StoredCase

CODE_CHANGED = advice(
    "The model's code, or what it imports, seems to have changed, so a repair would replace sound samples. Go back to "
    "the earlier code; or {bbdist.resume:accept_change} declares that the samples' law is the same."
)
_UNCHECKED = "Checksums were verified, but no samples were computed again"
_FEWEST_RECOMPUTED = 2


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What the audit of a case has found. Chunks are given by their indices."""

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


def audit(case: StoredCase, executor: Executor, seconds: float) -> Plan[Audit]:
    """Audit a case. `seconds` is the work to spend on computing samples again, unless that finds a foreign chunk."""
    if (chunks := case.chunks(case.length)) is None:
        return Audit(metadata=[case.records.pilot_key if case.case.needs_pilot else case.metadata_key])
    metadata = damaged_metadata(case, chunks)
    if (planned := case.planned_chunks(case.length)).chunk_size != chunks.chunk_size:
        return Audit(chunks=planned.count, missing=list(range(planned.count)), metadata=metadata)
    present, wrong_size = case.present(chunks), case.listing.wrong_size(chunks.count)
    damaged = yield from find_damaged(chunks, present, executor)
    missing = sorted(set(case.listing.absent(chunks.count)) - set(wrong_size))
    report = Audit(
        chunks=chunks.count, missing=missing, damaged=sorted(wrong_size + damaged), metadata=metadata
    )
    if not (intact := sorted(set(present) - set(damaged))):
        return report

    is_shared = case.can_sample and was_shared(case)
    checked = yield from check(
        case, intact, executor, fewest=len(intact) if is_shared else _FEWEST_RECOMPUTED, seconds=seconds
    )
    origin, matches = case.origin(), checked.matches
    if len(current := origin.current_of(intact)) < len(intact):
        report = replace(
            report, note=f"{_UNCHECKED} in the chunks of earlier random streams: {' '.join(origin.reasons)}"
        )
    match checked.verdict:
        case Verdict.UNCHECKED if case.description.code_digest and not case.can_sample:
            return replace(report, note=f"{_UNCHECKED}. With --allow-code, the store's own code draws some.")
        case Verdict.UNCHECKED:
            return replace(report, note=f"{_UNCHECKED}, as {checked.reason}")
        case Verdict.STREAMS_CHANGED:
            return replace(report, note=f"{_UNCHECKED}, as the random streams have changed: {checked.reason}")
        case Verdict.FOREIGN_CHUNKS:  # Where one came from, there may be more.
            yield from Comparison.of(case).extend(matches, current, executor)
        case Verdict.CODE_CHANGED:
            report = replace(
                report,
                repairable=False,
                note=f"{SHARED_PROCESSES} Use a new one." if is_shared else in_shell(CODE_CHANGED),
            )
    return replace(
        report, recomputed=len(matches), foreign=sorted(index for index in matches if not matches[index])
    )
