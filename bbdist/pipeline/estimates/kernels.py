"""The loops over samples. Keys and cells are explained in `tally`."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import config, extending, types

from bbdist.jit import kernel

_SIGN = np.uint64(1 << 63)
_PIECE = 256
_LINE_BYTES, _AHEAD_BYTES = 64, 4096
_LIMB = 2**18 - 1
_MARK = -(2**31)
_clean_tables: list[np.ndarray] = []
"""Counts for all cells, at 0. Clearing the few that a pass has used costs far less than a new table."""


@kernel(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _key(value: float) -> np.uint64:
    bits = np.float64(np.float64(value) + 0.0).view(np.uint64)  # Adding 0.0 turns −0.0 into 0.0.
    return bits ^ (np.uint64(np.int64(bits) >> 63) | _SIGN)


def _prefetch_instruction(typing_context: Any, address: Any) -> Any:
    """A hint to bring that address into the cache. It may lie beyond an array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], function_type)
        reading, keep_near, data = flag(0), flag(3), flag(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), reading, keep_near, data])

    return types.void(address), generate


_prefetch: Any = extending.intrinsic(_prefetch_instruction)
if getattr(config, "DISABLE_JIT", False):
    _prefetch = lambda address: None  # noqa: E731 (plain Python has no such instruction)


@kernel()
def exact_sums(values: np.ndarray) -> tuple[int, np.ndarray]:
    """Return the least exponent of up to 2²⁵ values, and a row an exponent that gives Σx and Σx² exactly.

    A mantissa is a·2³⁶ + b·2¹⁸ + c. The columns are the sums of ±(a·2¹⁸ + b) and ±c, and of the five
    coefficients of its square in powers of 2¹⁸.
    """
    # Subnormal numbers have the scale of the first exponent.
    least, greatest = 2047, 1
    for i in range(len(values)):
        if values[i] != 0:
            exponent = max(1, int(np.float64(values[i]).view(np.int64) >> 52) & 2047)
            least, greatest = min(least, exponent), max(greatest, exponent)
    least = min(least, greatest)
    sums = np.zeros((greatest - least + 1, 7), np.int64)
    for i in range(len(values)):
        bits = np.float64(values[i]).view(np.int64)
        exponent, sign = int(bits >> 52) & 2047, 1 | (bits >> 63)
        mantissa = (bits & (2**52 - 1)) | (np.int64(exponent > 0) << 52)
        a, b, c = mantissa >> 36, (mantissa >> 18) & _LIMB, mantissa & _LIMB
        row = sums[max(0, exponent - least)]
        row[0] += sign * (mantissa >> 18)
        row[1] += sign * c
        row[2] += a * a
        row[3] += 2 * a * b
        row[4] += 2 * a * c + b * b
        row[5] += 2 * b * c
        row[6] += c * c
    return least, sums


class Scan(NamedTuple):
    """What one pass over some values has found."""

    cells: np.ndarray
    """The occupied coarse cells, in order."""
    counts: np.ndarray
    keys: np.ndarray
    """Of the values in the wanted cells."""
    extremes: np.ndarray
    """The least key and the greatest."""
    sums: np.ndarray
    """Σd and Σd², where d is a value less the first of its block, to keep its digits. Shape (blocks, 2)."""


def scan(values: np.ndarray, block_size: int, shift: int, wanted: np.ndarray) -> Scan:
    """All in one pass, as a chunk is larger than the processor's fast caches."""
    try:
        table = _clean_tables.pop()
    except IndexError:
        table = np.zeros(2 ** (64 - shift), np.int32)
    table[wanted] = _MARK  # The sign of a count then tells a wanted cell from the others for free.
    # The arrays are made here, as compiling that would take longer than all the rest.
    keys, sums = np.empty(len(values), np.uint64), np.empty((-(-len(values) // block_size), 2))
    found, least, greatest = _scan(values, block_size, shift, np.empty(_PIECE, np.uint32), table, keys, sums)
    table[wanted] &= ~_MARK
    first, last = int(least) >> shift, int(greatest) >> shift
    cells = first + np.flatnonzero(table[first : last + 1] != 0)
    counts = table[cells].astype(np.int64)
    table[cells] = 0
    _clean_tables.append(table)
    return Scan(cells.astype(np.uint64), counts, keys[:found], np.array([least, greatest], np.uint64), sums)


@kernel(fastmath={"reassoc"}, _nrt=False)
def _scan(
    values: np.ndarray,
    block_size: int,
    shift: int,
    cells: np.ndarray,
    table: np.ndarray,
    keys: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, np.uint64, np.uint64]:
    """Returns the number of keys, the least key and the greatest."""
    found = 0
    least = greatest = _key(values[0])
    for index in range(len(sums)):
        block = values[index * block_size : (index + 1) * block_size]
        first, total, squares = np.float64(block[0]), 0.0, 0.0
        for start in range(0, len(block), _PIECE):
            piece = block[start : start + _PIECE]
            for offset in range(0, _PIECE * piece.itemsize, _LINE_BYTES):  # Memory works while we count.
                _prefetch(np.int64(piece.ctypes.data) + _AHEAD_BYTES + offset)
            # A loop of its own, as it can be vectorised, and the counting cannot.
            for i in range(len(piece)):
                key, difference = _key(piece[i]), piece[i] - first
                cells[i] = key >> np.uint64(shift)
                least, greatest = min(least, key), max(greatest, key)
                total += difference
                squares += difference * difference
            for i in range(len(piece)):
                count = table[cells[i]] + 1
                table[cells[i]] = count
                if count < 0:
                    keys[found] = _key(piece[i])
                    found += 1
        sums[index, 0], sums[index, 1] = total, squares
    return found, least, greatest


@kernel()
def count_bins(values: np.ndarray, least: float, greatest: float, bins: int) -> np.ndarray:
    """Counts below `least`, in `bins` equal parts of the range up to `greatest`, and above. Shape (bins + 2,)."""
    counts, width = np.zeros(bins + 2, np.int64), greatest - least if greatest > least else 1.0
    for i in range(len(values)):
        if values[i] < least:
            counts[0] += 1
        elif values[i] > greatest:
            counts[-1] += 1
        else:
            counts[1 + min(max(int((values[i] - least) / width * bins), 0), bins - 1)] += 1
    return counts
