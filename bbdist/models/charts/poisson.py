"""The parameters of `poisson_cusum`."""

from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from bbdist.models.charts.base import Chart, Observations
from bbdist.models.fields import Real
from bbdist.models.shared.walks.base import TiltedWalk

if TYPE_CHECKING:
    from bbdist.exact.charts.law import ChartLaw


class PoissonCusum(Chart):
    """The chart X_t = max(X_{t−1} + P_t − reference, 0) from X_0 = 0, for Poisson counts P_t."""

    type: Literal["poisson_cusum"] = "poisson_cusum"
    rate: Annotated[Real, Field(ge=1e-9, le=1e6)]
    """The mean λ of a count."""
    horizon: Observations
    """The number T of counts."""
    reference: Annotated[Real, Field(ge=0, le=1e7)] = 1.0
    """What is taken from each count."""

    def reference_fraction(self) -> Fraction:
        """The chart's heights are the multiples of one over its denominator."""
        from bbdist.exact.charts.lattice import as_fraction

        return as_fraction(self.reference)

    def lattice_parts(self) -> int:
        return self.reference_fraction().denominator

    def new_walk(self) -> TiltedWalk:
        from bbdist.models.shared.walks.poisson import PoissonWalk

        return PoissonWalk(self.rate, self.horizon, self.reference_fraction())

    def steps_per_path(self) -> float:
        return self.horizon

    def seconds_per_sample(self) -> float:
        return 3e-8 + 3e-9 * self.horizon

    def exact_law(self, variable: str) -> "ChartLaw":
        from bbdist.exact.charts.poisson import poisson_cusum

        return poisson_cusum(self.rate, self.horizon, self.reference)
