"""Whether a store has room for the samples that are asked of it."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from bbdist.errors import InputError
from bbdist.pipeline.config.config import MAX_SAMPLES, Budget
from bbdist.pipeline.config.sweeps import MAX_CHUNK_BYTES
from bbdist.pipeline.results.text import byte_size
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.chunk_sizes import MAX_CHUNKS_A_CASE
from bbdist.pipeline.store.chunks import MAX_CHUNKS, Chunks
from bbdist.pipeline.store.store import Store

log = logging.getLogger(__name__)

_DISK_BLOCK_BYTES = 4096
_BYTES_A_VARIABLE = 200
"""What a case's description and its summary say of one, beyond their first blocks."""
_MANY_FILES = 10_000


def disk_use(chunks: Chunks, count: int, *, is_new: bool) -> tuple[int, int]:
    """Return the bytes and the inodes that `count` chunks take, with the metadata and the records of a new case."""
    blocks = count * sum(-(-size // _DISK_BLOCK_BYTES) for size in chunks.object_sizes())
    # A group, an array and a record are a folder with a file each, and a variable's chunks have another folder.
    small = 2 * len(chunks.arrays) if chunks.is_table else 2 + 3 * len(chunks.arrays)
    small = (small + (4 if chunks.may_fail and chunks.count > 1 else 2)) if is_new else 0
    described = _BYTES_A_VARIABLE * len(chunks.variables) if is_new else 0
    return described + (blocks + small) * _DISK_BLOCK_BYTES, small + count * len(chunks.arrays)


class LayoutAdvice:
    """The count of the files that a job's new cases make, which advises a table once they will be a great many."""

    def __init__(self, cases: Sequence[StoredCase]) -> None:
        self._left = {case.id for case in cases if not (case.held or case.manifest.config.layout)}
        self._cases = len(self._left)
        self._files_as_arrays = self._files_as_table = 0

    def note(self, case: StoredCase) -> None:
        """Count a case that has been settled. The others are taken to be like those so far."""
        if case.id not in self._left or not case.length:
            return
        self._left.remove(case.id)
        chunks = case.planned_chunks(case.length)
        self._files_as_arrays += disk_use(replace(chunks, is_table=False), chunks.count, is_new=True)[1]
        self._files_as_table += disk_use(replace(chunks, is_table=True), chunks.count, is_new=True)[1]
        counted = self._cases - len(self._left)
        as_arrays = self._files_as_arrays * self._cases // counted
        as_table = self._files_as_table * self._cases // counted
        if as_arrays > max(_MANY_FILES, 1.5 * as_table):
            self._left.clear()
            log.warning(
                "This run makes about %s files and folders. With `layout: table` in its config, a new store would "
                "have %s, and be quicker. `layout: arrays` keeps it as it is, without this advice.",
                f"{as_arrays:,}",
                f"{as_table:,}",
            )


def budget_key(budget: Budget) -> str:
    return "samples" if budget.samples else "tolerance" if budget.tolerance else "half_width"


def room_problem(store: Store, lengths: Sequence[tuple[StoredCase, int]]) -> str | None:
    """Say why the cases cannot have that many samples, as the end of a sentence about the budget."""
    chunk_count = most_in_a_new_folder = new_bytes = new_files = 0
    for case, length in lengths:
        if not case.is_settled:
            new_bytes += length * case.description.bytes_per_sample
            continue
        chunks = case.planned_chunks(length)
        missing = chunks.count - len(case.present(chunks))
        chunk_count += chunks.count
        if not case.held or case.held.chunk_size != chunks.chunk_size:
            # A function's variables were not known before.
            if chunks.stored_bytes() > MAX_CHUNK_BYTES + _DISK_BLOCK_BYTES:
                return (
                    f"needs chunks of {byte_size(chunks.stored_bytes())}, which each thread holds in memory; "
                    "lower or remove chunk_size, or lower the function's batch"
                )
            most_in_a_new_folder = max(most_in_a_new_folder, chunks.count)
        elif case.held.count <= MAX_CHUNKS_A_CASE < chunks.count:  # Arrays that are there cannot be cut anew.
            log.warning(
                "A case needs more than %s chunks in one folder, which makes status and resume slow. "
                "A new store would have larger chunks.",
                f"{MAX_CHUNKS_A_CASE:,}",
            )
        size, files = disk_use(chunks, missing, is_new=case.held is None)
        new_bytes, new_files = new_bytes + size, new_files + files
    room = store.objects.room()
    if room.bytes is not None and new_bytes > room.bytes:
        return (
            f"needs {byte_size(new_bytes)} more on the store's disk, which has {byte_size(room.bytes)} free; "
            "ask for less, free some space, or choose another store"
        )
    if chunk_count > MAX_CHUNKS:
        return f"needs {chunk_count:,} chunks, and the limit is {MAX_CHUNKS:,}; ask for less, or raise chunk_size"
    if most_in_a_new_folder > MAX_CHUNKS_A_CASE:
        return (
            f"needs {most_in_a_new_folder:,} chunks of one case, and the limit for a folder is {MAX_CHUNKS_A_CASE:,}; "
            "ask for less, or raise or remove chunk_size"
        )
    if room.inodes is not None and new_files > room.inodes:
        return (
            f"needs {new_files:,} more files on the store's disk, which has {room.inodes:,} free inodes; "
            "ask for less, raise chunk_size, delete some files, or choose another store"
        )
    return None


def require_room(case: StoredCase, length: float) -> None:
    """Refuse a length that has only become known during the run."""
    if length > MAX_SAMPLES:
        problem: str | None = f"is beyond the limit of {MAX_SAMPLES:.0e}; ask for less"
    else:
        problem = room_problem(case.store, [(case, int(length))])
    if problem:
        raise InputError(f"{budget_key(case.budget)}: this takes about {length:.2g} samples, which {problem}")
