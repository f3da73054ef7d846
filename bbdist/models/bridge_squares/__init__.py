"""The supremum of a weighted sum of squared Brownian bridges."""

from bbdist.models.bridge_squares.model import BridgeSquares

__all__ = ["BridgeSquares"]
