"""Computing stored samples again: does today's code give them, and are they this run's at all?

A checksum cannot tell a chunk from another run, and a model's declared changes cannot tell of code that it
imports. The first samples of a chunk, drawn once more, show both.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bbdist.engine.events import Observer
from bbdist.engine.job import Job
from bbdist.engine.plans import Plan, Stage, Workers, call, carry_out, chunk_tasks
from bbdist.engine.sampling import Sampler
from bbdist.errors import InputError
from bbdist.store.case import StoredCase
from bbdist.store.chunks import Chunks
from bbdist.store.description import Origin

LONGEST_CHECK_SECONDS = 600.0
"""Where a single sample takes longer, none is computed again."""
_CHECK_SECONDS = 0.002
_CHEAP_SECONDS = 1.0
_CHUNKS_BEFORE_A_RUN = 3
_ROUNDING = 1e-4
"""Relative. Some kernels work in float32."""
_COMPARED = 1000
_DIVERGING_SHARE = 0.02
"""Another CPU's rounding can send a path down another branch now and then."""


def check_continuity(
    job: Job, workers: Workers, observers: Sequence[Observer], *, accept_change: bool = False
) -> None:
    """Refuse to add to samples that today's code does not give, unless their law is known to be the same."""
    begun = [case for case in job.cases if case.held]
    if not begun:  # New cases must not stand beside those of another law either.
        others = (StoredCase(job.store, job.manifest, case, whole=True) for case in job.manifest.cases)
        begun = next(([case] for case in others if case.has_code and case.held), [])
    plans = (_check_case(case, case is begun[0], accept_change) for case in begun)
    for case, origin in zip(begun, carry_out(plans, workers, observers), strict=True):
        if origin:
            case.save_origin(origin)


def declared_stream_change(case: StoredCase, origin: Origin) -> str | None:
    """Why the model now draws other samples of the same law, if it says that it does."""
    today = Origin.today(case.model).stream_changes
    if len(today) == len(origin.stream_changes):
        return None
    return " ".join(sorted(set(today) ^ set(origin.stream_changes)))


def library_change(case: StoredCase, origin: Origin) -> str | None:
    """numpy and numba may change their random streams between releases, though not the laws."""
    today = Origin.today(case.model).libraries
    changes = [
        f"{name} {then} has become {today[name]}."
        for name, then in origin.libraries.items()
        if today.get(name, then) != then
    ]
    return " ".join(changes) or None


def seconds_a_check(case: StoredCase, chunks: Chunks) -> float:
    return _checked_samples(case, chunks) * case.model.seconds_per_sample()


def spread_over(indices: Sequence[int], most: int) -> list[int]:
    """The first, the last, and others evenly between them."""
    places = np.linspace(0, len(indices) - 1, min(most, len(indices))).round().astype(int)
    return [indices[place] for place in places]


def reproduced(
    case: StoredCase, chunks: Chunks, indices: Sequence[int], workers: Workers
) -> Plan[dict[int, bool]]:
    """For each of the chunks that is sound, whether it begins as today's code would have it."""
    found: dict[int, bool] = {}
    task = partial(_compare, *_comparison(case, chunks))
    yield Stage(chunk_tasks(task, chunks, indices, workers, seconds_a_check(case, chunks)), found.update)
    return found


def _check_case(case: StoredCase, is_first: bool, accept_change: bool) -> Plan[Origin | None]:
    """The case's new origin, if its random streams have changed."""
    assert case.held is not None
    origin, stored = case.origin(), case.listing.present()
    if reason := declared_stream_change(case, origin):
        return origin.succeeded_by(case.model, reason, stored)
    is_done = case.is_width_met() and case.samples_present(case.chunks(case.length)) == case.length
    if seconds_a_check(case, case.held) > (
        _CHEAP_SECONDS if is_done and not is_first else LONGEST_CHECK_SECONDS
    ):
        return None
    verdicts: dict[int, bool] = {}
    for index in spread_over(origin.current_of(case.present(case.held)), _CHUNKS_BEFORE_A_RUN):
        verdicts |= yield from call(partial(_compare, *_comparison(case, case.held), [index]))
        if any(verdicts.values()):
            return None
    if not verdicts:
        return None
    if reason := library_change(case, origin):
        return origin.succeeded_by(case.model, reason, stored)
    if accept_change:
        return origin.succeeded_by(case.model, "A change was declared harmless.", stored)
    raise InputError(
        f"{case.model.type} no longer gives the samples in {case.group} of {case.store.location}, which is left as "
        "it was. Its code, or code that it imports, has changed; or the chunks are from another run. Choose another "
        "store with --store, or give --accept-change if the law of the samples is the same."
    )


def _checked_samples(case: StoredCase, chunks: Chunks) -> int:
    least = 1 if case.model.is_prefix_stable() else chunks.block_size
    return min(chunks.chunk_size, max(least, int(_CHECK_SECONDS / case.model.seconds_per_sample())))


def _comparison(case: StoredCase, chunks: Chunks) -> tuple[Chunks, Sampler, int]:
    return chunks, Sampler(case.model, case.streams, chunks.block_size), _checked_samples(case, chunks)


def _compare(chunks: Chunks, sampler: Sampler, count: int, indices: Sequence[int]) -> dict[int, bool]:
    """The task."""
    verdicts = {}
    for index in indices:
        if (stored := chunks.read(index)) is not None:
            start = index * chunks.chunk_size
            drawn = sampler.draw(start, start + min(count, chunks.samples_in([index])))
            names = [name for name, variable in chunks.variables.items() if not variable.timing]
            verdicts[index] = all(_agree(stored[name][: len(drawn[name])], drawn[name]) for name in names)
    return verdicts


def _agree(stored: np.ndarray, drawn: np.ndarray) -> bool:
    """Up to rounding. Samples of the commonest value agree by chance, so they do not count in favour."""
    stored, drawn = stored.astype(float), drawn.astype(float)
    scale = np.median(np.abs(stored))
    differs = ~np.isclose(stored, drawn, rtol=_ROUNDING, atol=_ROUNDING * scale, equal_nan=True)
    telling = np.flatnonzero(differs | (stored != np.median(stored)))[:_COMPARED]
    return bool(differs[telling].sum() <= _DIVERGING_SHARE * len(telling))
