"""Random bits for all lanes: Chris Doty-Humphrey's SFC64, the generator that numpy ships under that name.

It needs only sums, shifts and exclusive ors, which every vector unit has. Each pair of lanes has a
generator of its own, with 192 bits of seed, and takes the two halves of its 64-bit words. A counter in
the state guarantees a period of 2^64, and that different seeds do not meet within as many words.

The state is a value, so that it stays in registers: each draw returns the next state beside its result.
"""

from typing import TypeAlias

import numpy as np

from bbdist.models.lanes.vectors import LANES, LongWords, Words, bits_as_words, inlined, load

GENERATORS = LANES // 2
_WARM_UP = 4  # Words that SFC64's own seeding discards, for each of the three that seed it.

State: TypeAlias = tuple[LongWords, LongWords, LongWords, int]


def seeds_from(stream: np.random.SeedSequence) -> np.ndarray:
    """What a kernel passes to `seeded`: three words for each generator. Shape (3, GENERATORS)."""
    return stream.generate_state(3 * GENERATORS, np.uint64).reshape(GENERATORS, 3).T.copy()


@inlined
def seeded(seeds: np.ndarray) -> State:
    state = load(seeds, 0), load(seeds, GENERATORS), load(seeds, 2 * GENERATORS), 1
    # The compiler would unroll a constant count, which delays a first run by a fifth.
    for _ in range(_WARM_UP * (seeds.size // GENERATORS)):
        state = draw_words(state)[0]
    return state


@inlined
def draw_words(state: State) -> tuple[State, Words]:
    a, b, c, counter = state
    result = a + b + counter
    rotated = (c << 24) | (c >> 40)
    return (b ^ (b >> 11), c + (c << 3), rotated + result, counter + 1), bits_as_words(result)
