"""The null law of the weighted CUSUM statistic for n Gaussian observations."""

from bbdist.models.bridges.finite_sample.model import FiniteSampleCusum

__all__ = ["FiniteSampleCusum"]
