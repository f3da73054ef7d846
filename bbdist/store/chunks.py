"""The chunks of one case: read, written and listed.

A chunk is always computed and stored whole, also where the array ends inside it. Its bytes therefore
depend on its index alone, and an array grows by a change of its shape and nothing else.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import google_crc32c
import numpy as np

from bbdist.models.base import Samples, Variable
from bbdist.store.locations import objects_at

_CHECKSUM_BYTES = 4


@dataclass(frozen=True)
class Listing:
    """What one look at the keys shows. Checksums are not read."""

    present: list[int]
    """The chunks of which every object is there, with the right size."""
    missing: list[int]
    wrong_size: list[int]
    fingerprint: str
    """Changes when a chunk is written, touched or removed."""

    @property
    def absent(self) -> list[int]:
        return sorted(self.missing + self.wrong_size)


@dataclass(frozen=True)
class Chunks:
    """The first `length` samples of a case."""

    location: str
    case_id: str
    variables: dict[str, Variable]
    chunk_size: int
    length: int

    @property
    def count(self) -> int:
        return -(-self.length // self.chunk_size)

    def samples_in(self, indices: Iterable[int]) -> int:
        return sum(min(self.chunk_size, self.length - index * self.chunk_size) for index in indices)

    def stored_bytes(self) -> int:
        """The size of one chunk, all variables together."""
        return sum(map(self._object_size, self.variables.values()))

    def read(self, index: int) -> Samples | None:
        """The chunk's samples, or None unless each of its objects is there and sound."""
        samples = {}
        for name, variable in self.variables.items():
            data = objects_at(self.location).get(f"{self._folder(name)}/{index}")
            if data is None or len(data) != self._object_size(variable):
                return None
            values = np.frombuffer(data, _little_endian(variable), self.chunk_size)
            if _checksum(values) != data[-_CHECKSUM_BYTES:]:
                return None
            samples[name] = values
        return self.within_length(index, samples)

    def write(self, index: int, samples: Samples) -> None:
        for name, variable in self.variables.items():
            values = np.ascontiguousarray(samples[name], _little_endian(variable))
            objects_at(self.location).put(f"{self._folder(name)}/{index}", values.data, _checksum(values))

    def done_with(self, index: int) -> None:
        for name in self.variables:
            objects_at(self.location).done_with(f"{self._folder(name)}/{index}")

    def within_length(self, index: int, samples: Samples) -> Samples:
        count = self.samples_in([index])
        return {name: values[:count] for name, values in samples.items()}

    def listing(self) -> Listing:
        sound_objects = np.zeros(self.count, np.int32)
        wrong_size = np.zeros(self.count, bool)
        fingerprint = 0
        for name, variable in self.variables.items():
            size = self._object_size(variable)
            for entry in objects_at(self.location).files(self._folder(name)):
                index = int(entry.name) if entry.name.isdecimal() else self.count
                if index < self.count and entry.name == str(index):
                    sound_objects[index] += entry.size == size
                    wrong_size[index] |= entry.size != size
                    # Combined by xor, as a listing comes in any order.
                    fingerprint ^= int.from_bytes(hashlib.sha256(f"{name}{entry}".encode()).digest()[:16])
        present = sound_objects == len(self.variables)
        indices = (np.flatnonzero(mask).tolist() for mask in (present, ~present & ~wrong_size, wrong_size))
        return Listing(next(indices), next(indices), next(indices), f"{fingerprint:032x}")

    def _folder(self, name: str) -> str:
        return f"{array_path(self.case_id, name, self.variables[name])}/c"

    def _object_size(self, variable: Variable) -> int:
        return self.chunk_size * np.dtype(variable.dtype).itemsize + _CHECKSUM_BYTES


def case_group(case_id: str) -> str:
    return f"cases/{case_id}"


def array_path(case_id: str, name: str, variable: Variable) -> str:
    return f"timings/{case_id}/{name}" if variable.timing else f"{case_group(case_id)}/{name}"


def _little_endian(variable: Variable) -> np.dtype:
    return np.dtype(variable.dtype).newbyteorder("<")


def _checksum(values: np.ndarray) -> bytes:
    return google_crc32c.value(values.view(np.uint8)).to_bytes(_CHECKSUM_BYTES, "little")
