"""The supremum of a weighted Brownian bridge."""

from bbdist.models.weighted_bridge.model import WeightedBridge

__all__ = ["WeightedBridge"]
