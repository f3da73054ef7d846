"""The part of a reduction that checks the samples of a user's code for dependence."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bbdist.pipeline.cases.failures import failures_in
from bbdist.pipeline.engine.plans import Plan, Stage
from bbdist.pipeline.engine.sampling import ChunkWentBad, Counts
from bbdist.pipeline.estimates.independence import LEVEL_OF_A_CASE, LEVEL_OF_A_SUSPECT, Prefix, Verdict, check
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.store.chunks import Chunks

_VALUES_A_TASK = 2**22

Checked = tuple[int, dict[str, Verdict]]
"""The number of batches that had samples, and the verdicts by variable."""


def add_verdicts(summary: Summary, chunks: Chunks, counts: Counts) -> Plan[None]:
    """Check the first sound samples, and put what is found into the summary."""
    names = [name for name in summary.variables if not chunks.variables[name].timing]
    summary.checked_batches = 0
    if names:
        yield from _check_at(LEVEL_OF_A_CASE / len(names), names, summary, chunks, counts)
    others = [name for name in names if summary.variables[name].dependence is None]
    if 0 < len(others) < len(names):  # Variables mostly share their random numbers.
        yield from _check_at(LEVEL_OF_A_SUSPECT / len(others), others, summary, chunks, counts)


def _check_at(level: float, names: list[str], summary: Summary, chunks: Chunks, counts: Counts) -> Plan[None]:
    """Check the named variables, each at that level."""
    # A partial store may lack its first chunks.
    start = counts.sound[0] * chunks.chunk_size // chunks.block_size * chunks.block_size
    prefix = Prefix.of(chunks.block_size, chunks.length - start)
    parts: list[Checked | None] = []
    if (
        chunks.count == 1
        and (at_hand := counts.values_at_hand())
        and not (counts.failures or summary.missing)
    ):
        grids = prefix.empty_grids(len(names))
        grids.reshape(len(names), -1)[:, : chunks.length] = [at_hand[name] for name in names]
        parts.append(_checked(chunks, grids, level, names))
    else:
        stop = start + prefix.rows * prefix.batch_size
        indices = [index for index in counts.sound if index * chunks.chunk_size < stop]
        step = max(1, _VALUES_A_TASK // (prefix.rows * prefix.width))
        task = partial(_read_and_check, chunks, indices, prefix, start, level)
        yield Stage((partial(task, names[i : i + step]) for i in range(0, len(names), step)), parts.append)
    for part in parts:
        if part is None:
            raise ChunkWentBad
        summary.checked_batches, verdicts = part
        for name, verdict in verdicts.items():
            summary.variables[name].dependence, summary.variables[name].likely_seeds = verdict


def _read_and_check(
    chunks: Chunks, indices: Sequence[int], prefix: Prefix, start: int, level: float, names: Sequence[str]
) -> Checked | None:
    """Check some variables, as a task. It returns None if a chunk has gone bad since the first pass."""
    # Only floats show which samples failed.
    marker = next(name for name in (*names, *chunks.variables) if "float" in chunks.variables[name].dtype)
    grids = prefix.empty_grids(len(names))
    for index in indices:
        if (samples := chunks.read(index, {*names, marker})) is None:
            return None
        columns = np.array([samples[name] for name in names], float)
        columns[:, failures_in(samples)[0]] = np.nan
        prefix.place(grids, index * chunks.chunk_size - start, columns)
    return _checked(chunks, grids, level, names)


def _checked(chunks: Chunks, grids: np.ndarray, level: float, names: Sequence[str]) -> Checked:
    """Judge the grids of the named variables."""
    categories = [chunks.variables[name].categories or 0 for name in names]
    # The tests need finite values, and care mostly for their order.
    grids = np.clip(grids, -1e300, 1e300)
    verdicts = check(grids, chunks.block_size, level, categories)
    return int((~np.isnan(grids)).any(axis=(0, 2)).sum()), dict(zip(names, verdicts, strict=True))
