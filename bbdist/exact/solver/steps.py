"""Where the equation is solved: a strip under the boundary, cut into time steps.

The strip reaches down to ‖X‖² = 0, unless the boundary is so high that only a layer under it matters.
Time runs from large s to s = 0. It starts where crossings stop being negligible, or else at the trimmed
end. There the solution begins as a jump; so the strip opens from width 0 like √time, and in the
variable √time the solution is smooth.
"""

import math
from collections.abc import Iterator

import numpy as np

from bbdist.exact.solver import chi_square
from bbdist.exact.solver.boundary import Boundary

NEGLIGIBLE = 26.0
"""What is smaller by a factor exp(−NEGLIGIBLE) is left out."""
REACH = 7.0
"""In standard deviations, how far the boundary is felt while the strip opens."""


class Strip:
    """The domain of the equation for the value x of the supremum."""

    def __init__(self, boundary: Boundary, dimension: int, x: float) -> None:
        self.boundary, self.dimension = boundary, dimension
        self.lowest = lowest = (x * boundary.lowest) ** 2
        """The boundary for ‖X‖² at s = 0."""
        self.busiest = busiest = max(lowest, dimension)
        """The boundary's level where crossings are most frequent."""

        self.layer: float | None = None
        """The width, if the strip does not reach down to 0."""
        room = min(busiest - dimension, 400.0)
        if chi_square.decay(busiest, -room, dimension) < -NEGLIGIBLE:
            self.layer = -chi_square.shift_for(busiest, -NEGLIGIBLE, dimension)

        rise = busiest - lowest + chi_square.shift_for(busiest, NEGLIGIBLE, dimension)
        self.start = boundary.time_of(math.log1p(rise / lowest) / 2) if boundary.exponent else math.inf
        """The first s."""
        self.opening = 0.0
        """The time that the strip takes to open; 0 if it starts open."""
        if boundary.length < self.start:
            self.start = boundary.length
            level = lowest * math.exp(2 * boundary.growth(np.asarray(self.start)))
            width, spread = self.layer or level, REACH * math.sqrt(level)
            # ‖X‖² has the variance 4·level and a drift below `dimension` in a unit of time.
            self.opening = (width / (spread + math.sqrt(spread**2 + dimension * width))) ** 2

    def rise(self, s: np.ndarray | float) -> np.ndarray:
        """The boundary for ‖X‖², less `lowest`."""
        return self.lowest * np.expm1(2 * self.boundary.growth(np.asarray(s)))

    def over_busiest(self, rise: np.ndarray | float) -> np.ndarray:
        """Return how far the boundary is above `busiest`, or 0. It keeps its digits however high both are."""
        return np.maximum(rise - (self.busiest - self.lowest), 0)


class Stages:
    """The strip at the stages of all steps. The arrays have the shape (steps, stages)."""

    def __init__(self, strip: Strip, nodes: np.ndarray, refinement: float) -> None:
        first, elapsed, length = np.array(list(_steps(strip, refinement))).T[:, :, None]
        opens = elapsed < strip.opening
        root = np.sqrt(elapsed)
        root_step = length / (root + np.sqrt(elapsed + length))
        roots = root + root_step * nodes
        s = first - np.where(opens, root_step * nodes * (root + roots), length * nodes)
        log_speed = -2 * strip.boundary.slope(s)

        self.pace = np.where(opens, 2 * roots * root_step, length)
        """The derivative of time by the step's own variable in [0, 1]."""
        self.rise = strip.rise(s)
        self.level = strip.lowest + self.rise
        self.level_speed = self.level * log_speed
        self.width = (strip.layer or self.level) * np.where(opens, roots / math.sqrt(strip.opening or 1), 1)
        self.width_speed = self.width * (opens / (2 * roots**2) + (0 if strip.layer else log_speed))
        self.whole = ~opens[:, 0] & (strip.layer is None)
        """For each step, whether the strip reaches down to 0."""


def _steps(strip: Strip, refinement: float) -> Iterator[tuple[float, float, float]]:
    """Each step's first s, the time before it, and its length."""
    s, elapsed = strip.start, 0.0
    while s > 0:
        length = min(_boundary_step(strip, s), _start_step(strip, elapsed)) / refinement
        if s < 1.05 * length:
            length = s
        opens_fully = elapsed < strip.opening < elapsed + 1.05 * length and strip.opening - elapsed < s
        if opens_fully:
            length = strip.opening - elapsed
        yield s, elapsed, length
        s, elapsed = s - length, strip.opening if opens_fully else elapsed + length


def _boundary_step(strip: Strip, s: float) -> float:
    """A step over which the boundary and the rate of crossings change little; longer where these are rare."""
    boundary, dimension = strip.boundary, strip.dimension
    if not boundary.exponent:
        return math.inf
    growth = float(boundary.growth(np.asarray(s)))
    rise = strip.lowest * math.expm1(2 * growth)
    level = strip.lowest + rise
    rarity = chi_square.decay(strip.busiest, float(strip.over_busiest(rise)), dimension)
    fall = (1.0 + 0.4 * rarity) / (max(level - dimension, 0) + 3 * math.sqrt(dimension))
    length = s - math.copysign(boundary.time_of(abs(growth - fall)), growth - fall)
    if boundary.mirrored:  # the boundary bends around s = 0
        length = min(length, 1 + s / 2, max(s / 2, boundary.time_of(fall / 2)))
    return length


def _start_step(strip: Strip, elapsed: float) -> float:
    """A step that follows the solution as it settles after the jump at a trimmed end."""
    if not strip.opening:
        return math.inf
    if elapsed < strip.opening:
        root_step = math.sqrt(strip.opening) / (1 + (strip.layer or strip.lowest) // 15)
        return root_step * (2 * math.sqrt(elapsed) + root_step)
    settling = strip.lowest / 8 if strip.layer else max(1, 8 / strip.lowest)
    return elapsed * (0.8 + elapsed * settling / 8)
