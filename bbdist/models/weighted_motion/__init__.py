"""The supremum of a weighted Brownian motion."""

from bbdist.models.weighted_motion.model import WeightedMotion

__all__ = ["WeightedMotion"]
