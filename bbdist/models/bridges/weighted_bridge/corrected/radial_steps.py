"""The coefficients of the scheme for several coordinates.

Only the radius p = ‖X‖/b is held. A step from p to r is exact:

    r² = (p − pull · p + noise · Z)² + noise² · χ²,   with dimension − 1 degrees of freedom.

Between two times the radius is the bridge of one coordinate, weighted by exp(−∫κ/‖X‖²). So the peak is
drawn as in `steps`, and the potential is allowed for by moving it. To first order, a potential V raises
the maxima near a radius a, in a step of length h, by

    −V′h²/12 + 8V″h^2.5/(45√(2π)) − V‴h³/24 + 0.01925 V⁗h^3.5.

That is the shift which loses as many paths as V does, where their density falls to zero along a straight
line. Its first term is one more arch, and adds to the roughness. All this is `push`, a polynomial in 1/peak.
"""

import numpy as np

from bbdist.models.bridges.weighted_bridge.corrected.process import Process
from bbdist.models.bridges.weighted_bridge.corrected.steps import ROUGHNESS, steps_between

_SHARED = ("pull", "noise", "spread", "gain", "bend")
RADIAL_STEP = np.dtype([*((name, np.float32) for name in (*_SHARED, "least")), ("push", np.float32, 5)])

_SERIES = {3: 1 / 6, 4: 0.42554, 5: 1.0, 6: 2.3101}
"""The shift for V = 1/a²: the factor of h^((k + 1)/2)/a^k, by k."""


def radial_steps_between(process: Process, times: np.ndarray, least_level: float) -> np.ndarray:
    """One `RADIAL_STEP` for each of the rising times. The first only draws the start.

    The series diverges at small radii, so the push grows no further below `least_level`.
    """
    single = steps_between(process, times, least_level)
    steps = np.zeros(len(times), RADIAL_STEP)
    for name in _SHARED:
        steps[name] = single[name]

    lengths, gain = np.diff(times), single["gain"][1:].astype(float)
    gauss_times = times[:-1] + np.outer([0.5 - 12**-0.5, 0.5 + 12**-0.5], lengths)
    boundary = np.exp(process.log_boundary(gauss_times))
    # The radius is gain · boundary · peak. Each shift is the factor of 1/peak^k.
    shifts = {
        k: process.repulsion * factor * lengths ** ((k + 1) / 2) * ((gain * boundary) ** -k).mean(axis=0)
        for k, factor in _SERIES.items()
    }
    # `bend` holds the square of the boundary's own arch. Here is the rest of the square of both arches.
    roughness, own_arch = ROUGHNESS / np.sqrt(lengths), (0.5 - gain) * boundary.mean(axis=0)
    shifts[2] = 2 * roughness * own_arch * shifts[3]
    shifts[6] -= roughness * shifts[3] ** 2
    steps["push"][1:] = np.transpose([shifts[k] / boundary.mean(axis=0) for k in range(6, 1, -1)])
    steps["least"][1:] = least_level / gain
    return steps
