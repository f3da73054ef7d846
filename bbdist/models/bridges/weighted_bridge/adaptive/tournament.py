"""Priority queues for several paths side by side, as tournament trees.

Each interval has a slot, which is a leaf, and every other node holds the largest key of its 32 children.
Changing a leaf replays its matches up to the root, each in a few SIMD instructions: two matches for a
thousand slots. No branch depends on the scores, which is where a binary heap loses its time.

With 2^b leaves, slot s is node 2^b + s. The children of node i are `tree[i, lane, :]`, so node i itself is
`tree[i // 32, lane, i % 32]`. But all lanes play the same final, so its players lie lane beside lane, in `final`.

A key is one integer: the bits of the score, which order as the score does, with the lowest b of them
replaced by the slot. Scores must not be negative.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from bbdist.models.lanes.rows import ROWS_AT_ONCE, largest_in_rows, raise_to_columns
from bbdist.models.lanes.simd import aligned_zeros, bits_of, inlined, prefer_wide_vectors

_LEVEL_BITS = 5
_FAN_OUT = 1 << _LEVEL_BITS
_largest_children = largest_in_rows(_FAN_OUT)


class Queues(NamedTuple):
    """One queue a lane."""

    tree: np.ndarray
    tops: np.ndarray
    """A single record; see `_top`."""
    leaves: int
    final_shift: int
    """Slot s plays under the finalist s >> this."""


def empty_queues(slots: int, lanes: int, width: int) -> Queues:
    """`width` is that of the vectors of scores: a multiple of `ROWS_AT_ONCE`, and at least `lanes`."""
    bits = max(_LEVEL_BITS, (slots - 1).bit_length())
    tree = aligned_zeros((2 << (bits - _LEVEL_BITS), lanes, _FAN_OUT), np.dtype(np.int64))
    return Queues(tree, aligned_zeros((1,), _top(width)), 1 << bits, (bits - 1) // _LEVEL_BITS * _LEVEL_BITS)


@cache  # numba takes a millisecond over each new dtype object.
def _top(width: int) -> np.dtype:
    """As one record its rows lie at fixed offsets, which shows the compiler that they do not overlap."""
    return np.dtype(
        [
            ("final", "i8", (_FAN_OUT, width)),
            ("best", "i8", width),  # The slot with the highest score.
            ("winners", "i8", width),  # The key that is on its way up,
            ("places", "i8", width),  # its place in the flat tree,
            ("families", "i8", width),  # and where it and its siblings begin.
        ]
    )


@inlined
def clear(queues: Queues) -> None:
    """Leave only slot 0, with the score 0."""
    top = queues.tops[0]
    for lane in range(len(top.best)):
        top.best[lane] = 0
        for finalist in range(_FAN_OUT):
            top.final[finalist, lane] = 0
    _clear_new_families(queues, 0)


@inlined
def advance(queues: Queues, replacing: np.ndarray, slot: int, added: np.ndarray) -> None:
    """In each lane, give the best slot a new score, fill the next slot, and find the one that is then best."""
    prefer_wide_vectors()
    top = queues.tops[0]
    _clear_new_families(queues, slot)
    _add(queues, slot, added)
    _replace_best(queues, replacing)
    for first in range(0, (slot >> queues.final_shift) + 1, ROWS_AT_ONCE):
        raise_to_columns(top.winners, top.final, first)
    for lane in range(len(top.best)):
        top.best[lane] = top.winners[lane] & (queues.leaves - 1)


@inlined
def _clear_new_families(queues: Queues, slot: int) -> None:
    """Those of which the slot is the first leaf. Cleared any earlier, they would only crowd the cache."""
    keys, size = queues.tree.flat, queues.tree.shape[1] * _FAN_OUT
    for shift in range(_LEVEL_BITS, queues.final_shift + 1, _LEVEL_BITS):
        if slot & ((1 << shift) - 1) == 0:
            first = ((queues.leaves + slot) >> shift) * size
            for place in range(first, first + size):
                keys[place] = 0


@inlined
def _add(queues: Queues, slot: int, scores: np.ndarray) -> None:
    tree, tops, leaves, final_shift = queues
    top, keys, lanes = tops[0], tree.flat, tree.shape[1]
    finalist = np.uint64(slot >> final_shift)  # Unsigned, which spares numba's check for a negative index.
    for lane in range(len(top.best)):
        top.winners[lane] = _key(scores[lane], slot, leaves)
        top.final[finalist, lane] = max(top.final[finalist, lane], top.winners[lane])
    for shift in range(0, final_shift, _LEVEL_BITS):
        node = (leaves + slot) >> shift
        first = (node >> _LEVEL_BITS) * lanes * _FAN_OUT + (node & (_FAN_OUT - 1))
        for lane in range(lanes):
            place = first + lane * _FAN_OUT
            keys[place] = max(keys[place], top.winners[lane])


@inlined
def _replace_best(queues: Queues, scores: np.ndarray) -> None:
    """And replay its matches, up to the final."""
    tree, tops, leaves, final_shift = queues
    top, keys, lanes = tops[0], tree.flat, tree.shape[1]
    for lane in range(len(top.best)):
        top.winners[lane] = _key(scores[lane], top.best[lane], leaves)
    for shift in range(0, final_shift, _LEVEL_BITS):
        for lane in range(len(top.best)):
            node = (leaves + top.best[lane]) >> shift
            top.families[lane] = ((node >> _LEVEL_BITS) * lanes + min(lane, lanes - 1)) * _FAN_OUT
            top.places[lane] = top.families[lane] + (node & (_FAN_OUT - 1))
        # All lanes write before any reads: a wide load stalls on a narrow store that is still under way.
        for lane in range(lanes):
            keys[top.places[lane]] = top.winners[lane]
        for first in range(0, lanes, ROWS_AT_ONCE):
            _largest_children(tree, top.families, top.winners, first)
    for lane in range(lanes):
        top.final[np.uint64(top.best[lane] >> final_shift), lane] = top.winners[lane]


@inlined
def _key(score: float, slot: int, leaves: int) -> int:
    return bits_of(score) & -leaves | slot
