"""The check of reproducibility: does today's code still give the samples that a case holds?

Each of three signs misses what another catches: the changes that a model declares, the digest of a user's code (see
`stored_code`), and the first samples of some chunks, drawn once more. The last also shows chunks from another run,
whose checksums are right. `admission` and `audit` turn the verdict into actions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial

import numpy as np

from bbdist.models.base import Samples
from bbdist.pipeline.cases.description import Tolerance
from bbdist.pipeline.cases.failures import CRASH, TIMEOUT, failed_with
from bbdist.pipeline.cases.sampler import Failure
from bbdist.pipeline.engine.plans import Executor, Plan, Stage, call, chunk_tasks
from bbdist.pipeline.engine.sampler import CaseSampler
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunks import Chunks
from bbdist.pipeline.store.origin import Origin, Witness, witness_of

LONGEST_CHECK_SECONDS = 600.0
"""Where a single sample takes longer, none is drawn again."""
_CHUNKS_IN_DOUBT = 3
_WHOLE_CHECKS, _SHORT_CHECK = 25, 0.05
SHARED_PROCESSES = (
    "Release 0.2 let the calls for this store share processes, which may have given wrong samples."
)


class Verdict(Enum):
    """What the check has found."""

    SAME = auto()
    STREAMS_CHANGED = auto()
    """The law is the same, but the model or numpy now gives other samples of it."""
    CODE_CHANGED = auto()
    FOREIGN_CHUNKS = auto()
    """The code still gives the case's first samples, but some chunks are not from it."""
    UNCHECKED = auto()


@dataclass(frozen=True)
class Check:
    """A verdict with its evidence."""

    verdict: Verdict
    reason: str = ""
    """Why the streams have changed, or why nothing was drawn."""
    matches: dict[int, bool] = field(default_factory=dict)
    """For each chunk that was compared, whether today's code gives its first samples."""
    witness: Witness = field(default_factory=dict)
    """The case's first samples from today's code, if they were drawn and the store lacks them."""
    files: Sequence[str] = ()
    """The labels of the files that the code has read for them."""


def check(
    case: StoredCase,
    intact: list[int],
    executor: Executor,
    *,
    fewest: int,
    seconds: float = 0,
    longest: float = LONGEST_CHECK_SECONDS,
    share: float = 1,
) -> Plan[Check]:
    """Compare the `fewest` of the `intact` chunks with today's code, or as many as `seconds` of work allow.

    Nothing is drawn if one chunk's share would take over `longest` seconds.
    """
    if not case.can_sample:
        return Check(Verdict.UNCHECKED, "the code that drew them is not at hand.")
    origin, comparison = case.origin(), Comparison.of(case, share)
    declared = declared_stream_change(case, origin)
    if comparison.seconds_a_chunk > longest:
        if declared:
            return Check(Verdict.STREAMS_CHANGED, declared)
        return Check(Verdict.UNCHECKED, "each takes too long to compute again.")
    witness, fits_witness, fits_first, files = yield from call(partial(comparison.draw_first, origin.witness))
    if declared:
        return Check(Verdict.STREAMS_CHANGED, declared, witness=witness)

    current = origin.current_of(intact)
    matches = {0: fits_first} if 0 in current and fits_first is not None else {}
    yield from comparison.extend(
        matches, _spread(current, max(fewest, int(seconds / comparison.seconds_a_chunk))), executor
    )
    if not (matches and all(matches.values())):
        yield from comparison.extend(matches, _spread(current, _CHUNKS_IN_DOUBT), executor)
    if all(matches.values()) and (fits_witness is not False or not intact):
        return Check(Verdict.SAME, matches=matches, witness={} if fits_witness else witness, files=files)
    if fits_witness or (fits_witness is None and any(matches.values())):
        return Check(Verdict.FOREIGN_CHUNKS, matches=matches)
    # In code that declares nothing, an upgrade of any other package could be the cause too.
    if case.description.declares_changes and have_generators_changed(case, origin):
        return Check(Verdict.STREAMS_CHANGED, "numpy's generators give other numbers.", witness=witness)
    return Check(Verdict.CODE_CHANGED, matches=matches, witness=witness)


def share_of_checking(position: int, cases: int) -> float:
    """Return how long a check of the case at that position may draw, as a share of the usual time.

    All cases run the same code. So among very many, an even spread gets the whole check, and the others a short one.
    """
    return 1 if cases <= 2 * _WHOLE_CHECKS or position % -(-cases // _WHOLE_CHECKS) == 0 else _SHORT_CHECK


def was_shared(case: StoredCase) -> bool:
    """Tell whether calls have shared processes for this case. Any sample may then be wrong, so all are compared."""
    return bool(case.sampler.measured and case.sampler.measured.was_shared)


def declared_stream_change(case: StoredCase, origin: Origin) -> str | None:
    """Return the model's reason why it now draws other samples of the same law, if it gives one."""
    today = case.description.stream_changes
    if len(today) == len(origin.stream_changes):
        return None
    return " ".join(sorted(set(today) ^ set(origin.stream_changes)))


def have_generators_changed(case: StoredCase, origin: Origin) -> bool:
    """Tell whether numpy's generators give other numbers than when the case was sampled."""
    return origin.generators != Origin.today(case.description).generators


@dataclass(frozen=True)
class Comparison:
    """The comparison of any chunk's first `count` samples with the same ones drawn again."""

    chunks: Chunks
    sampler: CaseSampler
    count: int
    tolerance: Tolerance
    seconds_a_chunk: float

    @classmethod
    def of(cls, case: StoredCase, share: float = 1) -> "Comparison":
        """Return the comparison of a case, with that share of the usual work on a chunk."""
        assert case.held is not None
        chunks = replace(case.held, length=max(case.held.length, case.length))
        tolerance, cost = case.description.tolerance, case.sampler.seconds_per_sample()
        least = 1 if case.sampler.is_prefix_stable() else chunks.block_size
        wanted = chunks.chunk_size if was_shared(case) else max(least, int(share * tolerance.seconds / cost))
        count = min(chunks.chunk_size, chunks.length, wanted)
        return cls(chunks, CaseSampler(case), count, tolerance, count * cost)

    def draw_first(self, noted: Witness) -> tuple[Witness, bool | None, bool | None, list[str]]:
        """Draw the first samples.

        Tell also whether they are the noted ones, whether chunk 0 begins with them, and which files were read.
        """
        drawn = self._draw_again(0, stored := self.chunks.read(0))
        # The witness does not say why a sample failed, and the cause may have been a timeout.
        noted_samples = {name: np.array(values, float)[: self.count] for name, values in noted.items()}
        for name, values in noted_samples.items():
            np.copyto(values, drawn[name][: len(values)], where=np.isnan(values), casting="unsafe")
        return (
            witness_of(drawn, self.chunks.variables),
            self._agree(noted_samples, drawn) if noted else None,
            self._agree(stored, drawn) if stored else None,
            self.sampler.files_read,
        )

    def extend(self, matches: dict[int, bool], indices: Sequence[int], executor: Executor) -> Plan[None]:
        """Add to `matches` those of the chunks that it lacks, and that are intact."""
        lacking = [index for index in indices if index not in matches]
        yield Stage(
            chunk_tasks(self._compare, self.chunks, lacking, executor, self.seconds_a_chunk), matches.update
        )

    def _compare(self, indices: Sequence[int]) -> dict[int, bool]:
        matches = {}
        for index in indices:
            if stored := self.chunks.read(index):
                matches[index] = self._agree(stored, self._draw_again(index, stored))
        return matches

    def _draw_again(self, index: int, stored: Samples | None) -> Samples:
        """Draw a chunk's first samples, but not the calls that have hung or crashed in it."""
        start, known = index * self.chunks.chunk_size, []
        for kind in (TIMEOUT, CRASH) if stored and self.chunks.may_fail else ():
            samples = start + np.flatnonzero(failed_with(stored or {}, kind))
            firsts = np.unique(np.maximum(samples - samples % self.chunks.block_size, start))
            known += [Failure(first, kind, "") for first in firsts.tolist()]
        return self.sampler.draw(
            start, start + min(self.count, self.chunks.samples_in([index])), known
        ).samples

    def _agree(self, stored: Samples, drawn: Samples) -> bool:
        names = [name for name in stored if not self.chunks.variables[name].timing]
        count = min(len(stored[names[0]]), len(drawn[names[0]]))
        places = np.arange(count)
        if self.chunks.may_fail:  # A call that times out today says nothing of the stored sample.
            places = places[~failed_with(drawn, TIMEOUT)[:count]]
        return not len(places) or all(
            _are_close(stored[name][places], drawn[name][places], self.tolerance) for name in names
        )


def _spread(indices: Sequence[int], most: int) -> list[int]:
    """Pick the first, the last, and others evenly between them."""
    places = np.linspace(0, len(indices) - 1, min(most, len(indices))).round().astype(int)
    return [indices[place] for place in places]


def _are_close(stored: np.ndarray, drawn: np.ndarray, tolerance: Tolerance) -> bool:
    """Compare up to rounding. Samples of the commonest value agree by chance, so they do not count in favour."""
    if stored.tobytes() == drawn.tobytes():
        return True
    stored, drawn = stored.astype(float), drawn.astype(float)
    numbers = np.nan_to_num(stored, posinf=0, neginf=0)
    noise = tolerance.rounding * np.median(np.abs(numbers))
    differs = ~np.isclose(stored, drawn, rtol=tolerance.rounding, atol=noise, equal_nan=True)
    telling = np.flatnonzero(differs | (numbers != np.median(numbers)))[: tolerance.most_compared]
    return bool(differs[telling].sum() <= tolerance.diverging_share * len(telling))
