"""What one step adds to the bias of a quantile: the part that each correction of `steps` leaves.

The powers of the step's length follow from perturbing the boundary. The factors are formulas, fits or margins:
`python -m benchmarks.error_model` derives them again. Each function returns shape (lengths, quantiles, cells).
"""

import numpy as np

from bbdist.models.bridges.weighted_bridge.corrected.process import Process
from bbdist.models.bridges.weighted_bridge.corrected.sketch import Sketch


def step_errors(process: Process, sketch: Sketch, length: np.ndarray) -> np.ndarray:
    """The size of the bias from one step of each length, in each cell. `length` has shape (lengths, 1, cells or 1)."""
    power = 1 - 2 * process.gamma
    tilt = process.tilt(sketch.times)
    # The mean arch of the boundary over a chord, relative to its height, is curvature · length²/12.
    curvature = (1 - power) * (1 + power * tilt**2) / 4
    curvature = curvature + 2 * abs(process.repulsion) / sketch.bands**4
    # These two mostly have opposite signs, so their plain sum would waste steps.
    arch = np.sqrt(_roughness(sketch, curvature, length) ** 2 + _unevenness(sketch, power, tilt, length) ** 2)
    errors = sketch.levels * curvature * arch + _other_side(sketch, length)
    if process.dimension == 1:
        return errors
    return 1.4 * errors + _radial(process, sketch, power * tilt, length)  # The sketch is rougher here.


def _roughness(sketch: Sketch, curvature: np.ndarray, length: np.ndarray) -> np.ndarray:
    """`bend` takes the factor of roughness for constant, while it grows a little with band² · length."""
    misfit = 0.004 + np.minimum(0.0035 * sketch.drifts**2 * length, 0.08)
    return misfit * (curvature * sketch.bands * sketch.density / 12**2) * length**4.5


def _unevenness(sketch: Sketch, power: float, tilt: np.ndarray, length: np.ndarray) -> np.ndarray:
    """`gain` is right if the density of maxima is straight across a step; this is its second derivative.

    The density falls off as exp(−band²/2), and rises as 1/√distance towards an end. The first part has a
    small factor since it changes sign along the path, and mostly cancels.
    """
    decay = sketch.bands * sketch.drifts
    falling = ((decay * power * tilt / 2) ** 2 + decay * power / 4) * sketch.density
    rising = _crowding(sketch) * sketch.to_end**-2.5
    return (0.1 * falling + 0.26 * rising) / 720 * length**5


def _crowding(sketch: Sketch) -> np.ndarray:
    """The density of the maxima that crowd at an end, times the root of their distance from it."""
    return sketch.end_share / np.sqrt(np.minimum(sketch.edges[-1], 0.4 / sketch.drifts**2))


def _other_side(sketch: Sketch, length: np.ndarray) -> np.ndarray:
    """Of the crossings on the other side of zero, `floor` leaves a share of about 1/depth²."""
    depth = np.minimum(sketch.bands**2 / np.sinh(length / 2), 200)  # Underflow is slow.
    near_zero = np.hypot(1, 1.7 / sketch.bands)  # The density there of a path that stays in the band.
    crossings = 0.25 * near_zero / sketch.steepness * np.sqrt(length) * np.exp(-depth)
    return crossings / np.clip(depth, 1, 10) ** 2


def _radial(process: Process, sketch: Sketch, growth: np.ndarray, length: np.ndarray) -> np.ndarray:
    """`radial_steps` takes the density of the paths for straight at the band, and ends its series.

    The density bends with the drift and the band's own motion, and is not straight at all near an end.
    And no series sees the paths that cross the whole band, from zero to its edge, in one step.
    """
    bands = sketch.bands
    ratio = np.sqrt(length) / bands
    second_term = sketch.levels * abs(process.repulsion) * 0.43 * ratio**5
    bending = 0.08 * length * (sketch.drifts**2 + (bands * growth) ** 2 + 10) + 45 * ratio**3
    at_end = 0.1 * _crowding(sketch) * np.sqrt(length) * (length / sketch.to_end) ** 1.5
    from_zero = 5 * ratio**2 * np.exp(-0.6 / ratio**2) / sketch.steepness
    return second_term * (bending * sketch.density * length + at_end) + from_zero
