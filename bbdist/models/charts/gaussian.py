"""The parameters of `gaussian_cusum`."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from bbdist.models.charts.base import Chart, Observations
from bbdist.models.fields import Integer, Real
from bbdist.models.shared.walks.base import TiltedWalk

if TYPE_CHECKING:
    from bbdist.exact.charts.law import ChartLaw


class GaussianCusum(Chart):
    """Page's chart X_t = max(X_{t−1} + Z_t − reference, 0) from X_0 = 0, for normal Z_t of variance 1."""

    type: Literal["gaussian_cusum"] = "gaussian_cusum"
    horizon: Observations
    """The number T of observations."""
    reference: Annotated[Real, Field(ge=0, le=20)] = 0.5
    """The allowance k in standard deviations: half the shift that the chart is to find."""
    sides: Annotated[Integer, Field(ge=1, le=2)] = 1
    """With 2, a second chart watches −Z_t, and the higher of the two counts."""
    shift: Annotated[Real, Field(ge=-20, le=20)] = 0.0
    """The mean of Z_t, which is 0 in control."""

    def new_walk(self) -> TiltedWalk:
        from bbdist.models.shared.walks.gaussian import GaussianWalk

        return GaussianWalk(self.horizon, self.reference, self.shift, self.sides)

    def steps_per_path(self) -> float:
        return self.horizon

    def seconds_per_sample(self) -> float:
        return 3e-8 + 4e-9 * self.horizon

    def exact_law(self, variable: str) -> "ChartLaw":
        from bbdist.exact.charts.gaussian import gaussian_cusum

        return gaussian_cusum(self.horizon, self.reference, sides=self.sides, shift=self.shift)
