"""The supremum of a weighted Brownian motion, sampled by the corrected scheme of `weighted_bridge`."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist import exact
from bbdist.exact.checks import MAX_DIMENSION
from bbdist.models.base import BoundedBiasModel, Law, Samples, Variable
from bbdist.models.bridges.weighted_bridge import DEFAULT_BIAS, check_bias
from bbdist.models.bridges.weighted_bridge.corrected import grid
from bbdist.models.fields import FieldError, Integer, Real


class WeightedMotion(BoundedBiasModel):
    """sup ‖W(t)‖/t^γ over 0 < t ≤ 1 for a Brownian motion W: the limit in sequential monitoring."""

    type: Literal["weighted_motion"] = "weighted_motion"
    gamma: Annotated[Real, Field(ge=0, le=0.5)]
    """The exponent γ of the weight, at most 0.4999."""
    dimension: Annotated[Integer, Field(ge=1, le=MAX_DIMENSION)] = 1
    """The number of independent coordinates of W."""
    bias: Annotated[Real, Field(ge=grid.MIN_BIAS, le=grid.MAX_BIAS)] = DEFAULT_BIAS
    """The bound on the bias of the quantiles from 0.01 to 0.99."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.gamma > grid.MAX_UNTRIMMED_GAMMA:
            raise FieldError(
                "gamma",
                "at 0.5 the supremum is infinite, and so near it a path would need an unreasonable number of "
                f"steps; lower gamma to {grid.MAX_UNTRIMMED_GAMMA}",
            )
        check_bias(self.bias, self.dimension)
        return self

    def variables(self) -> Mapping[str, Variable]:
        norm = "|W(t)|" if self.dimension == 1 else "‖W(t)‖"
        return {"max": Variable(description=f"sup {norm}/t^γ", dtype="float32")}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.models.bridges.weighted_bridge.corrected.paths import sample_maxima

        steps = grid.motion_steps_for(self.gamma, self.bias, self.dimension)
        return {"max": sample_maxima(steps, stream, count, self.dimension)}

    def seconds_per_sample(self) -> float:
        return 0.7 * grid.nominal_seconds(self.gamma, 0, self.bias, self.dimension)

    def exact_law(self, variable: str) -> Law:
        return exact.weighted_motion(self.gamma, self.dimension)

    def exact_mean(self, variable: str) -> float:
        return exact.weighted_motion(self.gamma, self.dimension).quick_mean()
