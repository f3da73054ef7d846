"""Exact samples of the minimum of a Brownian motion through given points, and of its place."""

from bbdist.models.conditioned_bridge.model import ConditionedBridgeModel

__all__ = ["ConditionedBridgeModel"]
