"""The supremum of a Brownian motion."""

from bbdist.models.brownian_motion.model import BrownianMotion

__all__ = ["BrownianMotion"]
