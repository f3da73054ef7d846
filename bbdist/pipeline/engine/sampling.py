"""The second step: computing the chunks that are missing or damaged, and counting the values of all.

Both are one pass, so only counts return from the workers. Order statistics would take a second pass, but a
large case mostly does without: a preview of its first few chunks shows where the wanted ranks will lie, and
the pass over the others counts finely there as it goes. A wrong guess costs the second pass, and changes no result.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from bbdist.models.base import Samples
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.failures import failures_in, without_failures
from bbdist.pipeline.cases.sampler import Drawn, Failure, Warned
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.pacing import Pacer
from bbdist.pipeline.engine.plans import Plan, Stage, Task, Threads, batches, chunk_tasks, stop_if_abandoned
from bbdist.pipeline.engine.sampler import CaseSampler
from bbdist.pipeline.estimates.estimates import wanted_ranks
from bbdist.pipeline.estimates.summary import WarningCount
from bbdist.pipeline.estimates.survey import Survey
from bbdist.pipeline.estimates.tally import NO_WINDOWS, Windows, likely_windows
from bbdist.pipeline.store.arrays import is_superseded
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunks import Chunks
from bbdist.pipeline.store.origin import Witness, witness_of
from bbdist.pipeline.store.records import CaseRecords
from bbdist.pipeline.store.store import Store

_PREVIEW_SHARE = 1 / 64
_PREVIEW_SAMPLES = range(2**17, 2**23)


class ChunkWentBad(Exception):
    """A chunk that the first pass found sound is so no longer, or another run has changed the size of all."""


@dataclass
class Counts:
    """What a pass over some chunks has found."""

    surveys: dict[str, Survey]
    sound: list[int] = field(default_factory=list)
    """The chunks that were counted."""
    damaged: int = 0
    """How many were left out, as they failed their checksum."""
    written: dict[int, int] = field(default_factory=dict)
    """The stamps of the chunks that were computed."""
    superseded: bool = False
    """Whether the pass was given up, as the arrays have another chunk size now."""
    failures: Counter[int] = field(default_factory=Counter)
    """The samples that failed, by the code of their kind."""
    example: Failure | None = None
    """One of them."""
    python_warnings: dict[str, WarningCount] = field(default_factory=dict)
    witness: Witness = field(default_factory=dict)
    """The first samples, if they were computed."""
    guesses: dict[str, Windows] = field(default_factory=dict)
    """Where the values were counted finely."""
    preview: list[int] = field(default_factory=list)
    """The chunks that the guesses were made from, and that have not been counted finely."""

    @classmethod
    def empty(cls, chunks: Chunks) -> "Counts":
        return cls(
            {
                name: Survey(
                    variable, chunks.block_size if chunks.whole_blocks else None, has_gaps=chunks.may_fail
                )
                for name, variable in chunks.variables.items()
            }
        )

    def merge(self, other: "Counts") -> None:
        for name, survey in other.surveys.items():
            self.surveys[name].merge(survey)
        self.sound += other.sound
        self.damaged += other.damaged
        self.written |= other.written
        self.superseded |= other.superseded
        self.failures += other.failures
        self.add_example(other.example)
        for category, count in other.python_warnings.items():
            self.add_warnings(category, count)

    def values_at_hand(self) -> Samples | None:
        """Return the values of each variable that has any, if one small chunk holds them all."""
        found = {name: survey.values for name, survey in self.surveys.items() if survey.values is not None}
        return found if all(name in found for name, survey in self.surveys.items() if survey.count) else None

    def add_warnings(self, category: str, count: WarningCount) -> None:
        """Count calls that have issued Python warnings. The earliest one stays as the example."""
        known = self.python_warnings.get(category, count._replace(calls=0))
        first = min(known, count, key=lambda each: each.sample)
        self.python_warnings[category] = first._replace(calls=known.calls + count.calls)

    def add_example(self, failure: Failure | None) -> None:
        """Keep a failure as the example, preferring one with a traceback to one that was only read."""
        if failure and (self.example is None or (failure.kind and not self.example.kind)):
            self.example = failure


def sample(
    case: StoredCase,
    chunks: Chunks,
    query: Query,
    executor: Threads,
    pacer: Pacer,
    on_samples: Callable[[int], None],
    kept: Drawn | None = None,
    share: Callable[[list[int]], list[int]] = list,
) -> Plan[Counts]:
    """Compute those of the chunks that are missing or damaged, and count them all; or only a `share` of them.

    `kept` holds the first samples, if they have been drawn already.
    """
    present, absent = share(case.listing.present(chunks.count)), share(case.listing.absent(chunks.count))
    were_absent, sampler, so_far = set(absent), CaseSampler(case, chunks.length), Counts({})

    def note(part: Counts) -> None:
        for index, stamp in part.written.items():
            case.listing.add_written(index, stamp)
        if part.witness and not case.origin().witness:
            case.save_witness(part.witness)
        on_samples(chunks.samples_in(were_absent.intersection(part.sound)))
        so_far.merge(Counts({}, failures=part.failures, example=part.example))
        if so_far.example and so_far.failures.total() > sampler.allowed_failures:
            raise sampler.error(so_far.example, True)

    counts = yield from _Pass(case.description, chunks, executor, sampler, pacer, note, kept).over(
        present, absent, query
    )
    if counts.superseded:
        raise ChunkWentBad
    if not were_absent <= counts.written.keys():  # Another run wrote some, or a task that was then lost.
        case.list_again()
    return counts


def count(case: StoredCase, chunks: Chunks, query: Query, executor: Threads) -> Plan[Counts]:
    """Count the chunks that are sound, and write nothing."""
    return _Pass(case.description, chunks, executor).over(case.listing.present(chunks.count), [], query)


def find_damaged(chunks: Chunks, indices: Sequence[int], executor: Threads) -> Plan[list[int]]:
    """Return those of the chunks that fail their checksum. Unlike counting, this loads no kernel."""
    damaged: list[int] = []
    yield Stage(chunk_tasks(partial(_unreadable, chunks), chunks, indices, executor), damaged.extend)
    return damaged


def _unreadable(chunks: Chunks, indices: Sequence[int]) -> list[int]:
    return [index for index in indices if chunks.read(index) is None]


@dataclass(frozen=True)
class _Pass:
    description: Description
    chunks: Chunks
    executor: Threads
    sampler: CaseSampler | None = None
    pacer: Pacer | None = None
    note: Callable[[Counts], None] = lambda part: None
    kept: Drawn | None = None

    def over(self, present: list[int], absent: list[int], query: Query) -> Plan[Counts]:
        """Count the preview, and then the rest."""
        total = self.chunks.samples_in(present + absent)
        previewed = min(int(total * _PREVIEW_SHARE), _PREVIEW_SAMPLES[-1])
        old = -(-previewed // self.chunks.chunk_size) if previewed in _PREVIEW_SAMPLES else 0
        if old:  # All wait for the preview, so each thread has a part in it.
            old = max(old, min(self.executor.expected_threads(), (len(present) + len(absent)) // 16))
        new = max(0, old - len(present))
        preview = yield from self._stage(present[:old], absent[:new], {})
        guesses = {}
        for name, survey in preview.surveys.items():
            ranks = wanted_ranks(self.description, name, query, total) if survey.count else None
            if ranks and (windows := likely_windows(survey.tally, ranks, total)):
                guesses[name] = windows
        counts = yield from self._stage(present[old:], absent[new:], guesses)
        counts.merge(preview)
        counts.sound.sort()
        counts.guesses, counts.preview = guesses, preview.sound
        return counts

    def _stage(self, present: list[int], absent: list[int], guesses: Mapping[str, Windows]) -> Plan[Counts]:
        counts = Counts.empty(self.chunks)

        def on_result(part: Counts) -> None:
            counts.merge(part)
            self.note(part)

        task = partial(_sample_and_count, self.chunks, self.sampler, guesses)
        to_compute: Iterable[Task] = ()
        if self.pacer and self.sampler:
            next_size = partial(
                self.pacer.chunks_for_a_task, self.chunks, self.sampler.sampler.seconds_per_sample()
            )
            to_compute = (partial(task, batch, self._kept_for(batch)) for batch in batches(absent, next_size))
        yield Stage(chain(to_compute, chunk_tasks(task, self.chunks, present, self.executor)), on_result)
        return counts

    def _kept_for(self, indices: Sequence[int]) -> Drawn | None:
        return self.kept if self.kept and indices[0] * self.chunks.chunk_size < len(self.kept) else None


def _sample_and_count(
    chunks: Chunks,
    sampler: CaseSampler | None,
    guesses: Mapping[str, Windows],
    indices: Sequence[int],
    kept: Drawn | None = None,
) -> Counts:
    """Read or compute each of the chunks, and count it. This task may run twice without harm."""
    counts = Counts.empty(chunks)
    # A lone chunk is checked just before it is written.
    counts.superseded = sampler is not None and chunks.count > 1 and is_superseded(chunks)
    for index in indices:
        if counts.superseded:
            break
        stop_if_abandoned()
        start = index * chunks.chunk_size
        samples = None if kept and len(kept) >= start + chunks.chunk_size else chunks.read(index)
        if sampler and (samples is None or _fails_too_often(samples, sampler)):
            drawn = _draw(sampler, start, start + chunks.chunk_size, kept)
            counts.add_example(drawn.example)
            _count(chunks, index, chunks.within_length(index, drawn.samples), drawn.warned, guesses, counts)
            _write(chunks, index, drawn, sampler, counts)  # Only now, as counting checks the values.
            if guesses:  # There will be no second pass, most likely.
                chunks.done_with(index)
        elif samples is None:
            counts.damaged += 1
        else:
            warned = _records(chunks).python_warnings(start) if chunks.may_fail else {}
            _count(chunks, index, samples, warned, guesses, counts)
    return counts


def _draw(sampler: CaseSampler, start: int, stop: int, kept: Drawn | None) -> Drawn:
    """Draw those of the samples that the case's trial has not kept."""
    if kept is None or len(kept) <= start:
        return sampler.draw(start, stop)
    first = kept.cut(start, stop)
    return first + sampler.draw(len(kept), stop) if len(kept) < stop else first


def _count(
    chunks: Chunks,
    index: int,
    samples: Samples,
    warned: Mapping[str, Warned],
    guesses: Mapping[str, Windows],
    counts: Counts,
) -> None:
    counts.sound.append(index)
    for category, (text, calls) in warned.items():
        if within := bisect_left(calls, chunks.length):
            counts.add_warnings(category, WarningCount(within, calls[0], text))
    if chunks.may_fail:
        places, codes = failures_in(samples)
        if len(places):
            counts.failures.update(codes.tolist())
            counts.add_example(Failure(index * chunks.chunk_size + int(places[0]), "", "failed."))
            samples = without_failures(samples)
    for name, survey in counts.surveys.items():
        survey.add(samples[name], guesses.get(name, NO_WINDOWS))


def _write(chunks: Chunks, index: int, drawn: Drawn, sampler: CaseSampler, counts: Counts) -> None:
    store = Store(chunks.location)
    store.require_seed(sampler.streams.seed)
    for kind in drawn.kinds:
        store.records.save_failure_kind(kind)
    if drawn.warned:
        _records(chunks).save_python_warnings(index * chunks.chunk_size, drawn.warned)
    counts.superseded = index == 0 and is_superseded(chunks)  # A lone chunk may have grown in the meantime.
    if not counts.superseded:
        counts.written[index] = chunks.write(index, drawn.samples)
    if index == 0:
        counts.witness = witness_of(drawn.samples, chunks.variables)


def _records(chunks: Chunks) -> CaseRecords:
    return CaseRecords(Store(chunks.location).records, chunks.case_id)


def _fails_too_often(stored: Samples, sampler: CaseSampler) -> bool:
    """Tell whether a stored chunk must be drawn again: for the traceback, or as the code has been corrected."""
    return sampler.sampler.description.may_fail and len(failures_in(stored)[0]) > sampler.allowed_failures
