"""Draw each bridge's minimum by inversion and keep the deepest (section 4); then draw its time (section 6).

The paper draws the time by rejection, whose cost grows without bound as the minimum nears an end value.
But the time is a mixture of inverse Gaussian laws (see `bbdist.exact.conditioned.bridges`), so the trick of
Michael, Schucany and Haas applies: m² is the square of a normal, and a coin picks one of its two roots.
"""

import math

import numpy as np

from bbdist.exact.conditioned.bridges import Bridges
from bbdist.exact.conditioned.points import Points
from bbdist.jit import kernel
from bbdist.models.base import generator_of
from bbdist.models.lanes.simd import log2
from bbdist.models.lanes.ziggurat import next_word

WIDTH = 256
"""The samples that are drawn side by side, each with a generator of its own."""
_LARGEST_EXPONENTIAL = 53 * math.log(2)
"""A uniform has 52 bits. Beyond lies 1e-16 of the law."""
_ONE = np.float64(1).view(np.uint64)


def sample_extremes(
    points: Points, stream: np.random.SeedSequence, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The extremes, their times and their intervals."""
    bridges = Bridges.between(points)
    # Not `spawn`, which would change the caller's stream.
    lanes, rest = (np.random.SeedSequence(seed) for seed in stream.generate_state(8).reshape(2, 4))
    generator = generator_of(rest)
    shape = bridges.left, bridges.right, bridges.spread
    depths, intervals = np.zeros(count), np.zeros(count, np.int32)
    contenders = bridges.contenders(_LARGEST_EXPONENTIAL)
    state = lanes.generate_state(4 * WIDTH, np.uint64)
    _deepest(state, contenders[~bridges.free[contenders]], *shape, depths, intervals)
    if points.free_end:
        free = np.abs(generator.standard_normal(count)) * bridges.spread[-1] - bridges.left[-1]
        intervals[free >= depths] = len(bridges) - 1
        np.maximum(depths, free, out=depths)
    times = np.empty(count)
    _locate(generator, points.edges, *shape, bridges.free, depths, intervals, times)
    depths *= points.outward
    depths += points.best
    return depths, times, intervals


@kernel(inline="always")
def depth_of(exponential: float, left: float, right: float, spread: float) -> float:
    """How far under the level 0 a bridge between these heights goes: the root of 2AB = E.

    It is written without a difference of large numbers, so a steep bridge keeps its digits.
    """
    reach = exponential * (spread * spread)
    return (reach - 2 * left * right) / (math.sqrt((right - left) ** 2 + 2 * reach) + (left + right))


@kernel()
def _deepest(
    state: np.ndarray,
    contenders: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    spread: np.ndarray,
    depths: np.ndarray,
    intervals: np.ndarray,
) -> None:
    drawn, deepest, holder = np.empty(WIDTH), np.empty(WIDTH), np.empty(WIDTH, np.int64)
    for start in range(0, len(depths), WIDTH):
        for lane in range(WIDTH):
            deepest[lane], holder[lane] = 0, 0
        for interval in contenders:
            fill_exponentials(state, drawn)
            bridge = left[interval], right[interval], spread[interval]
            for lane in range(WIDTH):
                depth = depth_of(drawn[lane], bridge[0], bridge[1], bridge[2])
                record, held = deepest[lane], holder[lane]
                deepest[lane] = depth if depth > record else record
                holder[lane] = interval if depth > record else held
        for lane in range(min(WIDTH, len(depths) - start)):
            depths[start + lane], intervals[start + lane] = deepest[lane], holder[lane]


@kernel()
def _locate(
    generator: np.random.Generator,
    edges: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    spread: np.ndarray,
    free: np.ndarray,
    depths: np.ndarray,
    intervals: np.ndarray,
    times: np.ndarray,
) -> None:
    for sample, interval in enumerate(intervals):
        a = (left[interval] + depths[sample]) / spread[interval]
        b = (right[interval] + depths[sample]) / spread[interval]
        normal = abs(generator.standard_normal())
        # The time cuts the interval in the ratio before² : after².
        before, after = a, normal
        if not free[interval]:
            root = (normal + math.sqrt(normal * normal + 4 * a * b)) / 2
            later = generator.random() * (a + b) * (root * root + a * b) < a * (b * b + root * root)
            before, after = (root, b) if later else (a, root)
        start, end = edges[interval], edges[interval + 1]
        times[sample] = min(start + (end - start) * (before**2 / (before**2 + after**2)), end)


@kernel(fastmath={"contract"})
def fill_exponentials(state: np.ndarray, out: np.ndarray) -> None:
    """One from each SFC64 generator. `state` holds their first words, then their second, third and counter.

    The compiler turns this loop into vector instructions, which numpy's ziggurat and libm's logarithm would prevent.
    """
    for lane in range(WIDTH):
        (a, b, c, counter), word = next_word(
            (state[lane], state[WIDTH + lane], state[2 * WIDTH + lane], state[3 * WIDTH + lane])
        )
        state[lane], state[WIDTH + lane], state[2 * WIDTH + lane], state[3 * WIDTH + lane] = a, b, c, counter
        one_to_two = np.uint64((word >> np.uint64(12)) | _ONE).view(np.float64)
        out[lane] = -math.log(2) * log2(one_to_two - (1 - 2.0**-53))
