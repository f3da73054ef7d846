"""Priority queues for several paths side by side, as tournament trees.

Each interval has a slot, which is a leaf, and every other node holds the larger key of its two children.
Changing a leaf replays its matches up to the root: a fixed number of steps with no branch to mispredict,
which is where a binary heap loses its time. Node i of a lane is `tree[i, lane]`, its children are 2i and
2i + 1, and the root is 1.

A key is one integer: the bits of the score, which order as the score does, with the lowest of them
replaced by the slot.
"""

import numpy as np

from bbdist.models.weighted_bridge.elementary import arithmetic, bits_of

_ONE = np.uint64(1)  # Unsigned indices spare numba's check for negative ones.


@arithmetic
def leaves_for(slots: int) -> int:
    """The number of leaves of a tree with so many slots: a power of two. The tree has twice as many nodes."""
    leaves = 2
    while leaves < slots:
        leaves *= 2
    return leaves


@arithmetic
def best_slot(tree: np.ndarray, lane: int) -> int:
    """The slot with the highest score."""
    return tree[1, lane] & (len(tree) // 2 - 1)


@arithmetic
def enter(tree: np.ndarray, lane: int, slot: int, score: float) -> None:
    """Give a slot a new score, which must not be negative."""
    leaves = len(tree) // 2
    key = bits_of(score) & -leaves | slot
    node = np.uint64(leaves + slot)
    while node > _ONE:
        tree[node, lane] = key
        key = max(key, tree[node ^ _ONE, lane])
        node >>= _ONE
    tree[1, lane] = key
