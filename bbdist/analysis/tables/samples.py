"""What tables need of a case's samples: order statistics, and counts. Both take bounded memory."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Where, conditions, flattened, matching
from bbdist.errors import BBDistError, InputError
from bbdist.models.base import Variable
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.engine.plans import Executor, Plan, Stage, chunk_tasks
from bbdist.pipeline.engine.reduction import Reduction, until_chunks_hold
from bbdist.pipeline.engine.results import case_result
from bbdist.pipeline.engine.sampling import ChunkWentBad
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunks import Chunks
from bbdist.pipeline.store.opening import fetch_summaries, stored_cases
from bbdist.pipeline.store.store import Store

Ranks = Callable[[str, int], set[int]]
"""The order statistics that are wanted of a variable with that many samples."""
Arrays = Mapping[str, np.ndarray]

_NO_ESTIMATES = Query(quantiles=[], exact=False)
_FEW_POINTS = 12
"""Up to here, comparing a chunk with each is quicker than sorting it."""


def summarise(case: StoredCase, ranks: Ranks, executor: Executor, *, rereads: bool = False) -> Plan[Summary]:
    """Return the summary of the intact samples, without those that failed."""
    if (chunks := case.held and case.chunks(case.length)) is None:
        return Summary()
    reduction = Reduction(
        case, chunks, _NO_ESTIMATES, executor, known_values=False, further_ranks=ranks, rereads=rereads
    )
    return (yield from reduction.summarise())


def count_samples(
    case: StoredCase, ranks: Ranks, points_for: Callable[[Summary], Arrays], executor: Executor
) -> Plan[tuple[Summary, Arrays]]:
    """Return the summary, and by variable how many of the very same samples are at most each of some points."""
    rereads = False

    def attempt() -> Plan[tuple[Summary, Arrays]]:
        nonlocal rereads
        summary = yield from summarise(case, ranks, executor, rereads=rereads)
        points = points_for(summary) if summary.variables else {}
        chunks = case.chunks(case.length)
        if not points or chunks is None:
            return summary, {}
        totals, samples = {name: np.zeros(len(each), np.int64) for name, each in points.items()}, 0

        def on_result(part: tuple[int, Arrays]) -> None:
            nonlocal samples
            samples += part[0]
            for name, counts in part[1].items():
                totals[name] += counts

        task = partial(_count_chunks, chunks, points)
        yield Stage(chunk_tasks(task, chunks, case.present(chunks), executor), on_result)
        if samples != summary.samples:  # A chunk can rot without a change to its time stamp.
            rereads = True
            raise ChunkWentBad
        return summary, totals

    return until_chunks_hold(case, attempt)


def summary_warnings(case: StoredCase, summary: Summary) -> list[str]:
    result = case_result(case, _NO_ESTIMATES, summary, case.length)
    return [labelled(case.params, line) for line in result_warnings(result)]


def result_warnings(result: CaseResult) -> list[str]:
    """Return what a reader of a case's samples must know, without the case's parameters."""
    warnings, drawn = list(result.warnings), result.samples + result.failures
    if not result.samples:
        warnings.append("There are no samples yet, so the case is left out.")
    elif not result.complete:
        warnings.append(f"The run is partial: {drawn:,} of {result.samples_total:,} samples are there.")
    return warnings


def chosen_cases(store: Store, where: Where, remedy: str = "") -> list[StoredCase]:
    """Return the store's cases that have the wanted values. `remedy` is for a value that none has."""
    if os.path.isfile(store.location):
        raise InputError(f"{store.location} is a file, and this needs the store with the samples")
    cases = stored_cases(store, store.manifest())
    known = [flattened(case.description.parameters) | case.params for case in cases]
    fetch_summaries(chosen := [cases[i] for i in matching(known, conditions(where), remedy)])
    return chosen


def variables_of(cases: Sequence[StoredCase]) -> dict[str, Variable]:
    """Return the variables of any of the cases, first those that have quantiles."""
    sampled = [case for case in cases if case.held]
    variables = {name: each for case in sampled for name, each in case.description.variables.items()}
    if not variables:
        raise no_samples(cases[0])
    return dict(sorted(variables.items(), key=lambda item: not item[1].quantiles))


def no_samples(case: StoredCase) -> BBDistError:
    text = labelled(case.params, f"{case.store.location} has no sound samples yet. ")
    return BBDistError(text + advice("{bbdist.status} shows how its run is doing."))


def _count_chunks(chunks: Chunks, points: Arrays, indices: Sequence[int]) -> tuple[int, Arrays]:
    """Return the number of samples in the intact chunks, and their counts. This is the task."""
    sound, totals = [], {name: np.zeros(len(each), np.int64) for name, each in points.items()}
    for index in indices:
        if (samples := chunks.read_successes(index)) is None:
            continue
        sound.append(index)
        for name, each in points.items():
            if len(each) <= _FEW_POINTS:
                totals[name] += [np.count_nonzero(samples[name] <= point) for point in each]
            else:
                totals[name] += np.searchsorted(np.sort(samples[name]), each, side="right")
    return chunks.samples_in(sound), totals
