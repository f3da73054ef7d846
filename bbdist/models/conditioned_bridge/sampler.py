"""Draw each bridge's minimum by inversion and keep the deepest (section 4); then draw its time (section 6).

The paper draws the time by rejection, whose cost grows without bound as the minimum nears an end value.
But the time is a mixture of inverse Gaussian laws (see `bbdist.exact.conditioned.within`), so the trick of
Michael, Schucany and Haas applies: m² is the square of a normal, and a coin picks one of its two roots.
"""

import math

import numpy as np

from bbdist.exact.conditioned.bridges import Bridges
from bbdist.exact.conditioned.points import Points
from bbdist.jit import kernel
from bbdist.models.conditioned_bridge import exponentials
from bbdist.models.conditioned_bridge.exponentials import LANES, fill_exponentials


def sample_extremes(
    points: Points, stream: np.random.SeedSequence, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The extremes, their times and their intervals."""
    bridges = Bridges.between(points)
    # Not `spawn`, which would change the caller's stream.
    lanes, rest = (np.random.SeedSequence(seed) for seed in stream.generate_state(8).reshape(2, 4))
    generator = np.random.Generator(np.random.SFC64(rest))
    shape = bridges.left, bridges.right, bridges.spread
    depths, intervals = np.zeros(count), np.zeros(count, np.int32)
    contenders = bridges.contenders(exponentials.LARGEST)
    _deepest(exponentials.seeded(lanes), contenders[~bridges.free[contenders]], *shape, depths, intervals)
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
    drawn, deepest, holder = np.empty(LANES), np.empty(LANES), np.empty(LANES, np.int64)
    for start in range(0, len(depths), LANES):
        for lane in range(LANES):
            deepest[lane], holder[lane] = 0, 0
        for interval in contenders:
            fill_exponentials(state, drawn)
            bridge = left[interval], right[interval], spread[interval]
            for lane in range(LANES):
                depth, record, held = (
                    depth_of(drawn[lane], bridge[0], bridge[1], bridge[2]),
                    deepest[lane],
                    holder[lane],
                )
                deepest[lane] = depth if depth > record else record
                holder[lane] = interval if depth > record else held
        for lane in range(min(LANES, len(depths) - start)):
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
