"""One path a sample: its values at the points, and then its exact minimum between them."""

import math

import numpy as np

from bbdist.jit import kernel
from bbdist.models.bridges.conditioned_bridge.sampler import depth_of

_NEVER = 45.0
"""A bridge that needs an exponential this large to set a record (3e-20) is spared the draw."""


@kernel()
def fill_errors(
    generator: np.random.Generator, lengths: np.ndarray, random: bool, rise: float, errors: np.ndarray
) -> None:
    """The bridge goes from 0 to `rise`. If `random`, the intervals' `lengths` are drawn anew for each path."""
    spreads, path = np.sqrt(lengths), np.zeros(len(lengths) + 1)
    for sample in range(len(errors)):
        if random:
            _draw_spacings(generator, lengths, spreads)
        lowest, error = _draw_bridge(generator, lengths, spreads, rise, path), 0.0
        for index in range(len(lengths)):
            left, right = path[index] - lowest, path[index + 1] - lowest
            if 2 * (left + error) * (right + error) < _NEVER * lengths[index]:
                error = max(error, depth_of(generator.standard_exponential(), left, right, spreads[index]))
        errors[sample] = error


@kernel(inline="always")
def _draw_spacings(generator: np.random.Generator, lengths: np.ndarray, spreads: np.ndarray) -> None:
    """The gaps between sorted uniforms are exponentials, divided by their sum."""
    total = 0.0
    for index in range(len(lengths)):
        lengths[index] = generator.standard_exponential()
        total += lengths[index]
    for index in range(len(lengths)):
        lengths[index] /= total
        spreads[index] = math.sqrt(lengths[index])


@kernel(inline="always")
def _draw_bridge(
    generator: np.random.Generator, lengths: np.ndarray, spreads: np.ndarray, rise: float, path: np.ndarray
) -> float:
    """A motion, tilted to end at `rise`. Returns its lowest value."""
    for index in range(len(lengths)):
        path[index + 1] = path[index] + spreads[index] * generator.standard_normal()
    tilt, time, lowest = rise - path[-1], 0.0, 0.0
    for index in range(len(lengths)):
        time += lengths[index]
        path[index + 1] += tilt * time
        lowest = min(lowest, path[index + 1])
    return lowest
