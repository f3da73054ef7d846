"""The supremum of a weighted sum of squared Brownian bridges.

Examples:
    >>> import numpy as np
    >>> from bbdist.models.bridge_squares import BridgeSquares
    >>> maxima = BridgeSquares(weights=[2]).sample(np.random.SeedSequence(1), 100_000)["max"]
    >>> print(f"{maxima.mean():.1f}")  # With one weight λ it is λπ²/12.
    1.6
"""

from bbdist.models.bridge_squares.model import BridgeSquares

__all__ = ["BridgeSquares"]
