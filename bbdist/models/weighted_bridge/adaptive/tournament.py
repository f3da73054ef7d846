"""Priority queues for several paths side by side, as tournament trees.

Each interval has a slot, which is a leaf, and every other node holds the largest key of its 32 children.
Changing a leaf replays its matches up to the root, each in a few SIMD instructions: two matches for a
thousand slots. No branch depends on the scores, which is where a binary heap loses its time.

With 2^b leaves, slot s is node 2^b + s. The children of node i are `tree[i, lane, :]`, so node i itself is
`tree[i // 32, lane, i % 32]`.

A key is one integer: the bits of the score, which order as the score does, with the lowest b of them
replaced by the slot. Scores must not be negative.
"""

from typing import Any, NamedTuple

import numpy as np

from bbdist.models.lanes.simd import ROWS_AT_ONCE, aligned_zeros, bits_of, inlined, largest_in_rows

_LEVEL_BITS = 5
_FAN_OUT = 1 << _LEVEL_BITS
_largest_children = largest_in_rows(_FAN_OUT)


class Queues(NamedTuple):
    """One queue a lane."""

    tree: np.ndarray
    best: np.ndarray
    """The slot with the highest score. Unsigned, which spares numba's check for a negative index."""
    winners: np.ndarray
    """The key that is on its way up."""
    families: np.ndarray
    """Where it and its siblings begin, in the flat tree. Both arrays are padded to whole vectors."""
    leaves: int


def empty_queues(slots: int, lanes: int) -> Queues:
    leaves = max(_FAN_OUT, 1 << (slots - 1).bit_length())
    tree = aligned_zeros((2 * leaves // _FAN_OUT, lanes, _FAN_OUT), np.dtype(np.int64))
    winners, families = np.zeros((2, lanes + -lanes % ROWS_AT_ONCE), np.int64)
    return Queues(tree, np.zeros(lanes, np.uint64), winners, families, leaves)


@inlined
def clear(queues: Queues) -> None:
    """Give every slot the score 0, with slot 0 as the best."""
    keys = queues.tree.flat
    for i in range(queues.tree.size):
        keys[i] = 0
    queues.best[:] = 0


@inlined
def add(queues: Queues, slot: int, scores: np.ndarray) -> None:
    """Fill an empty slot, the same in each lane. It competes from the next `replace_best` on."""
    keys, leaves, stride = queues.tree.flat, queues.leaves, queues.tree.shape[1] * _FAN_OUT
    for lane in range(len(scores)):
        queues.winners[lane] = _key(scores[lane], slot, leaves)
    node = leaves + slot
    while node > 1:
        first = (node >> _LEVEL_BITS) * stride + (node & (_FAN_OUT - 1))
        is_leaf, node = node >= leaves, node >> _LEVEL_BITS
        for lane in range(len(scores)):
            place, key = first + lane * _FAN_OUT, queues.winners[lane]
            keys[place] = key if is_leaf else max(keys[place], key)


@inlined
def replace_best(queues: Queues, scores: np.ndarray) -> None:
    """In each lane, give the best slot a new score, and find the slot that is then best."""
    tree, best, winners, families, leaves = queues
    lanes, keys, stride = len(scores), tree.flat, tree.shape[1] * _FAN_OUT
    for lane in range(lanes):
        winners[lane] = _key(scores[lane], np.int64(best[lane]), leaves)
    shift = 0
    while leaves >> shift > 1:
        # All lanes write before any reads: a wide load stalls on a narrow store that is still under way.
        for lane in range(lanes):
            node = (leaves + np.int64(best[lane])) >> shift
            families[lane] = (node >> _LEVEL_BITS) * stride + lane * _FAN_OUT
            keys[families[lane] + (node & (_FAN_OUT - 1))] = winners[lane]
        for first in range(0, lanes, ROWS_AT_ONCE):
            _largest_children(tree, families, winners, first)
        shift += _LEVEL_BITS
    for lane in range(lanes):
        best[lane] = winners[lane] & (leaves - 1)


@inlined
def _key(score: float, slot: Any, leaves: int) -> int:
    return bits_of(score) & -leaves | slot
