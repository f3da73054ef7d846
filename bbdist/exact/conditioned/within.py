"""Where a bridge has its minimum, given the minimum's value: equation (9).

Let the minimum come after the share s of the interval, A and B spreads under the ends. In z = s/(1 − s),
(9) is proportional to (1 + z) z^(−3/2) exp(−m²/2), with m = B√z − A/√z. That is an inverse Gaussian law
with weight B/(A + B), mixed with the reciprocal of another. For a free motion z has Lévy's law, A²/N².

`before` is s and `after` is 1 − s, each with its own digits.
"""

import numpy as np
from scipy import special

from bbdist.exact.conditioned.bridges import Bridges

Share = np.ndarray | float


def pdf(bridges: Bridges, depths: np.ndarray, before: Share, after: Share) -> np.ndarray:
    left, right = bridges.heights(depths)
    root = np.sqrt(before) / np.sqrt(after)
    distance = np.where(bridges.free, 0, right) * root - left / root
    log_factor = np.log(left) + np.log(np.where(bridges.free, after, right / (left + right)))
    return np.exp(log_factor - 1.5 * (np.log(before) + np.log(after)) - distance**2 / 2) / np.sqrt(2 * np.pi)


def cdf(bridges: Bridges, depths: np.ndarray, root: float) -> np.ndarray:
    """For a single bridge. `root` is √z."""
    left, right = bridges.heights(depths)
    if bridges.free.all():
        return special.erfc(left / root / np.sqrt(2))
    distance, reflected = right * root - left / root, right * root + left / root
    mirror = special.erfcx(reflected / np.sqrt(2)) * np.exp(-(distance**2) / 2) / 2
    return special.ndtr(distance) + (right - left) / (left + right) * mirror


def mean(bridges: Bridges, depths: np.ndarray) -> np.ndarray:
    left, right = bridges.heights(depths)
    shares, start = left / (left + right), left[:, bridges.free]
    shares[:, bridges.free] = np.sqrt(np.pi / 2) * start * special.erfcx(start / np.sqrt(2))
    return shares
