"""How many samples a case needs, and whether there is room for them.

The rounds of `half_width` depend on the samples alone, so an interrupted run replays the same ones.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from bbdist.errors import InputError
from bbdist.experiment.config import MAX_SAMPLES, Budget, Query
from bbdist.models.base import Model
from bbdist.reduce import estimates
from bbdist.reduce.summary import Summary
from bbdist.reporting.text import byte_size
from bbdist.store.chunks import Chunks

MAX_CHUNKS = 10**7
_PILOT_TAIL_SAMPLES = 100
"""The first round has this many samples beyond each quantile, enough to gauge the width of its interval."""
_MARGIN = 1.05
_BLOCK_BYTES = 4096


def first_length(model: Model, budget: Budget, query: Query, chunk_size: int) -> int:
    if (fixed := budget.fixed_samples()) is not None:
        return fixed
    levels = [q for name in model.variables() for q in estimates.wanted_quantiles(model, name, query)]
    tail = min((min(q, 1 - q) for q in levels), default=0.5)
    return _whole_chunks(_PILOT_TAIL_SAMPLES / tail, chunk_size)


def needed_length(model: Model, budget: Budget, query: Query, summary: Summary) -> float | None:
    """The forecast of the samples that give `half_width`, or None if the budget is met."""
    if budget.half_width is None:
        return None
    judged: Sequence[estimates.Estimate] = estimates.quantile_estimates(model, summary, query)
    if not judged:
        means = estimates.mean_estimates(summary, query.confidence)
        judged = [mean for mean in means if not model.variables()[mean.variable].timing]
    excess = max(
        2.0
        if found.lower is None or found.upper is None
        else (found.upper - found.lower) / 2 / budget.half_width
        for found in judged
    )
    return _MARGIN * summary.samples * min(excess, 1e100) ** 2 if excess > 1 else None


def next_round(chunks: Chunks, needed: float) -> Chunks:
    # A forecast from far below is rough. Going a tenth of the way first costs nothing, and refines it.
    length = needed / 10 if needed > 30 * chunks.length else needed
    return replace(chunks, length=_whole_chunks(length, chunks.chunk_size))


def disk_bytes(chunks: Chunks, count: int) -> int:
    """The space that `count` chunks take, as small files fill whole blocks."""
    return count * max(chunks.stored_bytes(), _BLOCK_BYTES * len(chunks.variables))


def budget_key(budget: Budget) -> str:
    return "samples" if budget.samples else "tolerance" if budget.tolerance else "half_width"


def room_problem(chunk_count: int, new_bytes: int, free_bytes: int | None) -> str | None:
    """Why that much cannot be stored, as the end of a sentence about the budget."""
    if free_bytes is not None and new_bytes > free_bytes:
        return (
            f"needs {byte_size(new_bytes)} more on the store's disk, which has {byte_size(free_bytes)} free; "
            "ask for less, free some space, or choose another store"
        )
    if chunk_count > MAX_CHUNKS:
        return f"needs {chunk_count:,} chunks, and the limit is {MAX_CHUNKS:,}; ask for less, or raise chunk_size"
    return None


def check_room(
    chunks: Chunks, length: float, chunks_present: int, budget: Budget, free_bytes: int | None
) -> None:
    """Refuse a length that has only become known during the run."""
    count = math.ceil(length / chunks.chunk_size)
    problem = room_problem(count, disk_bytes(chunks, count - chunks_present), free_bytes)
    if length > MAX_SAMPLES:
        problem = f"is beyond the limit of {MAX_SAMPLES:.0e}; ask for less"
    if problem:
        raise InputError(f"{budget_key(budget)}: this takes about {length:.2g} samples, which {problem}")


def _whole_chunks(length: float, chunk_size: int) -> int:
    return math.ceil(min(length, 1e30) / chunk_size) * chunk_size
