"""The error of seeking a bridge's minimum among points that are chosen in advance."""

from bbdist.models.nonadaptive.model import NonadaptiveOptimisation

__all__ = ["NonadaptiveOptimisation"]
