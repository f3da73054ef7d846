"""A case's samples as the zarr library reads them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import zarr
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import MemoryStore, StorePath

from bbdist.models.base import Samples
from bbdist.pipeline.cases.failures import NOT_DRAWN, failed_with
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.nodes import array_node
from bbdist.pipeline.store.objects import Objects


class _ChunkGone(Exception):
    """A chunk is not there. Told so, zarr would fill it in."""


class _ObjectStore(MemoryStore):
    """A read-only zarr store over ours, with its retries. Reading a chunk needs only `get`."""

    def __init__(self, objects: Objects) -> None:
        super().__init__(read_only=True)
        self._objects = objects

    async def get(self, key: str, prototype: BufferPrototype, byte_range: Any = None) -> Buffer:  # type: ignore[override]
        if (data := self._objects.get(key)) is None:
            raise _ChunkGone
        return prototype.buffer.from_bytes(data)


def intact_chunks(case: StoredCase, names: Sequence[str]) -> Iterator[tuple[int, Samples]]:
    """Yield each intact chunk within the budget: the number of its first sample, and those of the variables it has.

    Where samples may fail, a variable of floats is added if need be, as only floats tell of failures.
    """
    if (chunks := case.held and case.chunks(case.length)) is None:
        return
    names = [name for name in names if name in chunks.variables]
    floats = [name for name, each in chunks.variables.items() if np.dtype(each.dtype).kind == "f"]
    if chunks.may_fail and not set(names) & set(floats):
        names.append(floats[0])
    # The metadata is made anew, cut to the budget, so that damage to it misreads nothing.
    store = _ObjectStore(case.store.objects)
    arrays = [
        (array, zarr.Array.from_dict(StorePath(store, array.path), array_node(array, chunks.extent)))
        for array in chunks.arrays
        if not array.variables.keys().isdisjoint(names)
    ]
    for index in case.present(chunks):
        start, found = index * chunks.chunk_size, Samples()
        try:
            for array, opened in arrays:
                found |= array.split(np.asarray(opened[start : start + chunks.chunk_size]))
        except (_ChunkGone, ValueError):  # The second is zarr's for a checksum that does not fit.
            continue
        samples = {name: found[name] for name in names}
        if samples and not (chunks.may_fail and failed_with(samples, NOT_DRAWN).any()):
            yield start, samples
