"""The chunks of one case: read, written and listed.

A chunk is always computed and stored whole, also where the array ends inside it. Its bytes therefore
depend on its index and size alone, and an array grows by a change of its shape.
"""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import google_crc32c
import numpy as np

from bbdist.models.base import Samples, Variable
from bbdist.pipeline.cases.failures import NOT_DRAWN, failed_with, present_values
from bbdist.pipeline.store.layout import Array, arrays_of
from bbdist.pipeline.store.locations import objects_at
from bbdist.pipeline.store.nodes import Extent
from bbdist.pipeline.store.objects import BasicObjects, Entry, Streamed

MAX_CHUNKS = 10**7
_SECONDS_A_FILE, _SECONDS_A_BYTE = 0.001, 2e-9
_CHECKSUM_BYTES = 4
_PIECE_BYTES = 2**19
"""Writing a piece brings it into the processor's cache, where its checksum costs a third. And for far larger writes
Linux takes huge pages, which a virtual machine may have to fetch anew."""


@dataclass(frozen=True)
class Chunks:
    """The first `length` samples of a case."""

    location: str
    case_id: str
    variables: Mapping[str, Variable]
    length: int
    chunk_size: int
    block_size: int
    may_fail: bool = False
    whole_blocks: bool = True
    is_table: bool = False

    @cached_property
    def arrays(self) -> list[Array]:
        return arrays_of(self.case_id, self.variables, self.is_table)

    @property
    def count(self) -> int:
        return -(-self.length // self.chunk_size)

    @property
    def extent(self) -> Extent:
        return Extent(self.length, self.chunk_size, self.block_size)

    def samples_in(self, indices: Iterable[int]) -> int:
        return sum(min(self.chunk_size, self.length - index * self.chunk_size) for index in indices)

    def stored_bytes(self) -> int:
        """Return the size of one chunk, all variables together."""
        return sum(self.object_sizes())

    def object_sizes(self) -> list[int]:
        return list(map(self._object_size, self.arrays))

    def overhead_seconds(self) -> float:
        """Return the usual time that it takes to write and count one chunk."""
        return _SECONDS_A_FILE * len(self.arrays) + _SECONDS_A_BYTE * self.stored_bytes()

    def read(self, index: int, names: Collection[str] = ()) -> Samples | None:
        """Return the chunk's samples, or None unless each of its objects is there and intact.

        With `names`, only the objects that hold those variables are read.
        """
        found: Samples = {}
        for array in self.arrays:
            if names and array.variables.keys().isdisjoint(names):
                continue
            data = objects_at(self.location).get(_key(array, index))
            if data is None or len(data) != self._object_size(array):
                return None
            values = np.frombuffer(data, array.dtype, self.chunk_size * len(array.variables))
            if _checksum(values) != data[-_CHECKSUM_BYTES:]:
                return None
            found |= array.split(values)
        samples = self.within_length(index, {name: found[name] for name in self.variables if name in found})
        return None if self.may_fail and failed_with(samples, NOT_DRAWN).any() else samples

    def read_successes(self, index: int) -> Samples | None:
        """Read the chunk without failed samples and missing values, so that its arrays may differ in length."""
        samples = self.read(index)
        return present_values(samples) if samples and self.may_fail else samples

    def write(self, index: int, samples: Samples) -> int:
        """Store the chunk, and return the stamp that a listing would give it."""
        stamp = 0
        for array in self.arrays:
            content = Streamed(self._object_size(array), partial(_with_checksum, array.join(samples)))
            version = objects_at(self.location).put(_key(array, index), content)
            stamp ^= _stamp(array, Entry(array.chunk_name(index), content.size, version))
        return stamp

    def delete(self, indices: Iterable[int]) -> None:
        objects_at(self.location).delete(*(_key(array, index) for index in indices for array in self.arrays))

    def done_with(self, index: int) -> None:
        for array in self.arrays:
            objects_at(self.location).done_with(_key(array, index))

    def within_length(self, index: int, samples: Samples) -> Samples:
        count = self.samples_in([index])
        return {name: values[:count] for name, values in samples.items()}

    def listing(self, objects: BasicObjects) -> "Listing":
        """List all the case's chunks, those beyond `length` too."""
        listing = Listing(len(self.arrays))
        for array in self.arrays:
            size = self._object_size(array)
            for entry in objects.files(array.chunk_folder):
                if (index := array.chunk_index(entry.name)) is not None and index < MAX_CHUNKS:
                    listing.add_object(index, _stamp(array, entry), right_size=entry.size == size)
        return listing

    def _object_size(self, array: Array) -> int:
        return self.chunk_size * len(array.variables) * array.dtype.itemsize + _CHECKSUM_BYTES


class Listing:
    """What one look at a case's keys shows, and what a run has written since. Checksums are not read.

    Each question is about the first `count` chunks.
    """

    def __init__(self, objects_a_chunk: int) -> None:
        self._objects_a_chunk = objects_a_chunk
        self.clear()

    def clear(self) -> None:
        self._right, self._wrong = np.zeros(0, np.int32), np.zeros(0, np.int32)
        """For each chunk, how many of its objects have the right size, and how many another."""
        self._stamps = np.zeros(0, np.uint64)

    def add_object(self, index: int, stamp: int, *, right_size: bool) -> None:
        self._reach(index)
        (self._right if right_size else self._wrong)[index] += 1
        self._stamps[index] ^= np.uint64(stamp)

    def add_written(self, index: int, stamp: int) -> None:
        self._reach(index)
        self._right[index], self._wrong[index], self._stamps[index] = self._objects_a_chunk, 0, stamp

    def present(self, count: int = MAX_CHUNKS) -> list[int]:
        """Return the chunks of which every object is there, with the right size."""
        return np.flatnonzero(self._right[:count] == self._objects_a_chunk).tolist()

    def wrong_size(self, count: int) -> list[int]:
        return np.flatnonzero(self._wrong[:count]).tolist()

    def absent(self, count: int) -> list[int]:
        """Return the chunks that are missing, or of the wrong size."""
        listed = np.flatnonzero(self._right[:count] != self._objects_a_chunk).tolist()
        return listed + list(range(len(self._right), count))

    def occupied(self) -> list[int]:
        """Return all chunks of which any object is there."""
        return np.flatnonzero(self._right + self._wrong).tolist()

    def fingerprint(self, count: int) -> str:
        """Return a digest that changes when a chunk is written, touched or removed."""
        return f"{int(np.bitwise_xor.reduce(self._stamps[:count])):016x}"

    def _reach(self, index: int) -> None:
        if index >= len(self._stamps):
            for column in (self._right, self._wrong, self._stamps):
                column.resize(2 * index + 1, refcheck=False)


def _key(array: Array, index: int) -> str:
    return f"{array.chunk_folder}/{array.chunk_name(index)}"


def _stamp(array: Array, entry: Entry) -> int:
    """Return a number that tells this version of this object from any other."""
    return int.from_bytes(hashlib.sha256(f"{next(iter(array.variables))}{entry}".encode()).digest()[:8])


def _checksum(values: np.ndarray) -> bytes:
    return google_crc32c.value(values.view(np.uint8)).to_bytes(_CHECKSUM_BYTES, "little")


def _with_checksum(values: np.ndarray) -> Iterator[bytes | memoryview]:
    data, checksum = values.view(np.uint8), 0
    for start in range(0, len(data), _PIECE_BYTES):
        piece = data[start : start + _PIECE_BYTES]
        yield piece.data
        checksum = google_crc32c.extend(checksum, piece)
    yield checksum.to_bytes(_CHECKSUM_BYTES, "little")
