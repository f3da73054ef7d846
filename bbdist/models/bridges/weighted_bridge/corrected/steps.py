"""The coefficients of the scheme on a given grid.

The path is held as p = X/b, so that the sample is the largest |p|. A step from p to r is exact:

    r = p − pull · p + noise · Z,   Z standard normal.

Between two times X is a Brownian bridge on another clock. If the boundary were straight on that clock,
twice the maximum on the side of zero that p + r is on would be exactly

    peak = |p + r| + root,   root = √((r − p)² + spread · E),   E standard exponential.

Three corrections, each of one or two instructions, make long steps accurate:

- The boundary arches over its chord. `gain` is 1/2 for a chord that is lifted by the mean of the arch.
- What is left of the arch makes the boundary rough, and a rough one is crossed more. `bend` takes that back.
- The maximum may lie on the other side of zero. A peak is therefore at least `floor` + `slope` · root.

The step's maximum is then peak · (gain − bend · peak).
"""

import numpy as np

from bbdist.models.bridges.weighted_bridge.corrected.process import Process

STEP = np.dtype(
    [(name, np.float32) for name in ("pull", "noise", "spread", "gain", "bend", "floor", "slope")]
)

ROUGHNESS = 0.52
"""Scallops of mean depth δ and length h lower a boundary by this times δ²/√h. It is 18√(2π) ζ(7/2)/π⁴."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def steps_between(process: Process, times: np.ndarray, low_level: float) -> np.ndarray:
    """One `STEP` for each of the rising times. The first only draws the start, as noise · Z.

    The other side of zero matters only to small samples; it is allowed for best at `low_level`.
    """
    lengths, logs = np.diff(times), process.log_boundary(times)
    boundary = np.exp(logs)
    left, right = boundary[:-1], boundary[1:]
    mean = _WEIGHTS / 2 @ np.exp(process.log_boundary(times[:-1] + np.outer((_NODES + 1) / 2, lengths)))
    mean_chord = (left + right) * 2 * np.tanh(lengths / 4) / lengths
    lift = mean / mean_chord - 1
    spread = 4 * np.sinh(lengths / 2) / (left * right)
    gain = 0.5 / (1 + lift)

    steps = np.zeros(len(times), STEP)
    steps["noise"] = np.sqrt(np.append(1, -np.expm1(-lengths))) / boundary
    later = steps[1:]
    later["pull"] = -np.expm1(-lengths / 2 - np.diff(logs))
    later["spread"] = spread
    later["gain"] = gain
    later["bend"] = ROUGHNESS * lift**2 / np.sqrt(lengths) * mean * gain**2
    later["floor"], later["slope"] = _other_side(spread, low_level / gain)
    return steps


def _other_side(spread: np.ndarray, peak: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The line in root that stands for the crossings on the other side of zero.

    The chances of passing a peak P on the two sides go as exp(±2P|p + r|/spread). Integrated over p + r,
    the lesser one is made up by raising |p + r| to at least spread/(2P). So P is also passed when
    root > P − spread/(2P), and the line is the tangent of that curve at the given peak.
    """
    least_sum = spread / (2 * peak)
    slope = 1 / (1 + least_sum / peak)
    return peak - slope * (peak - least_sum), slope
