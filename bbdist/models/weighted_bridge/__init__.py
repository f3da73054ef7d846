"""The supremum of a weighted Brownian bridge.

Examples:
    >>> import numpy as np
    >>> from bbdist.models.weighted_bridge import WeightedBridge
    >>> maxima = WeightedBridge(gamma=0).sample(np.random.SeedSequence(1), 100_000)["max"]
    >>> print(f"{maxima.mean():.2f}")  # That of Kolmogorov's law is √(π/2) log 2.
    0.87
"""

from bbdist.models.weighted_bridge.model import WeightedBridge

__all__ = ["WeightedBridge"]
