"""How a sample that failed is stored: as NaN in each of its floats, with the kind of failure in the NaN's spare bits.

So other readers skip it as they skip any NaN, and a simulation that never fails pays nothing. A plain NaN is a
value that is missing in that variable alone.
"""

import zlib
from collections.abc import Mapping

import numpy as np

from bbdist.models.base import Samples, Variable

TIMEOUT, CRASH = "timeout", "crash"
"""The kinds of failure that may depend on the machine. The others are named after exceptions."""
NOT_FINITE = "not finite"
NOT_DRAWN = "not drawn"
"""The rest of a chunk beyond the budget, where that gave trouble. The chunk is drawn anew once it is needed."""
_CODE_BITS = 22
"""What a float32 has to spare."""
_QUIET_NAN = {"float32": (np.uint32, 0x7FC << 20), "float64": (np.uint64, 0x7FF8 << 48)}


def failure_code(kind: str) -> int:
    return zlib.crc32(kind.encode()) % 2**_CODE_BITS or 1


def blank_samples(variables: Mapping[str, Variable], count: int) -> Samples:
    """Return arrays to be filled, in which every float is missing."""
    return {
        name: np.full(count, np.nan if "float" in each.dtype else 0, each.dtype)
        for name, each in variables.items()
    }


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
    codes = values[places].view(_QUIET_NAN[values.dtype.name][0]) % 2**_CODE_BITS
    return places[codes > 0], codes[codes > 0]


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


def present_values(samples: Samples) -> Samples:
    """Return each variable's values, without those that are missing in it or belong to a sample that failed."""
    present = without_failures(samples)
    return {
        name: values[~gaps] if (gaps := np.isnan(values)).any() else values
        for name, values in present.items()
    }


def not_finite(values: np.ndarray) -> np.ndarray:
    """Return, for each value, whether it is ±∞ or a NaN that is marked as a failure."""
    found = np.isinf(values)
    if values.dtype.kind == "f":
        found[failures_in({"": values})[0]] = True
    return found
