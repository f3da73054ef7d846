"""Control charts. A sample is the chart's maximum up to its horizon."""

from bbdist.models.charts.gaussian import GaussianCusum
from bbdist.models.charts.poisson import PoissonCusum
from bbdist.models.charts.survival import SurvivalCusum

__all__ = ["GaussianCusum", "PoissonCusum", "SurvivalCusum"]
