"""How a sample that failed is stored: as NaN in each of its floats, with the kind of failure in the NaN's spare bits.

So other readers skip it as they skip any NaN, and a simulation that never fails pays nothing.
"""

import zlib

import numpy as np

from bbdist.models.base import Samples

TIMEOUT, CRASH = "timeout", "crash"
"""The kinds of failure that may depend on the machine. The others are named after exceptions."""
NOT_DRAWN = "not drawn"
"""The rest of a chunk beyond the budget, where that gave trouble. The chunk is drawn anew once it is needed."""
_CODE_BITS = 22
"""What a float32 has to spare."""
_QUIET_NAN = {"float32": (np.uint32, 0x7FC << 20), "float64": (np.uint64, 0x7FF8 << 48)}


def failure_code(kind: str) -> int:
    return zlib.crc32(kind.encode()) % 2**_CODE_BITS


def mark_failed(samples: Samples, where: np.ndarray | slice, kind: str) -> None:
    """Mark samples as failed, in place. Integers get the fill value of their arrays."""
    for values in samples.values():
        if values.dtype.kind == "f":
            bits, nan = _QUIET_NAN[values.dtype.name]
            values.view(bits)[where] = nan | failure_code(kind)
        else:
            values[where] = ~np.zeros((), values.dtype)


def failures_in(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """Return the places of the samples that failed, and their codes."""
    values = next(values for values in samples.values() if values.dtype.kind == "f")
    places = np.flatnonzero(np.isnan(values))
    return places, values[places].view(_QUIET_NAN[values.dtype.name][0]) % 2**_CODE_BITS


def failed_with(samples: Samples, *kinds: str) -> np.ndarray:
    """Return, for each sample, whether it has failed in one of these ways."""
    places, codes = failures_in(samples)
    failed = np.zeros(len(next(iter(samples.values()))), bool)
    failed[places] = np.isin(codes, list(map(failure_code, kinds)))
    return failed


def without_failures(samples: Samples) -> Samples:
    """Return the samples that have not failed."""
    places, _ = failures_in(samples)
    return {name: np.delete(values, places) for name, values in samples.items()} if len(places) else samples
