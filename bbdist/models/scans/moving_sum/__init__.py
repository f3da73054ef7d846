"""The supremum of a moving sum, in continuous time.

`steps` chooses the times for a given bias and turns them into coefficients. `paths` samples, and alone
loads numba.
"""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist import exact
from bbdist.models.base import BoundedBiasModel, Law, Samples, Variable
from bbdist.models.fields import FieldError, Real
from bbdist.models.scans.moving_sum.steps import MAX_STEPS, Grid, grid_for, steps_on

_SHORTEST = 1e-9  # Of a window, and of its way: float64 must tell the times of the grid apart.


class MovingSum(BoundedBiasModel):
    """sup |B(t) − B(t − h)| over h ≤ t ≤ 1, for a Brownian bridge B: the limit of the MOSUM test.

    With a `horizon` T it is the limit in monitoring: the supremum over 1 < t ≤ T, of the same divided by
    √(2 max(1, log t)), for B(t) = W(t) − t W(1).

    >>> import numpy as np
    >>> MovingSum(bandwidth=0.15).sample(np.random.SeedSequence(1), 100)["max"].shape
    (100,)
    """

    type: Literal["moving_sum"] = "moving_sum"
    bandwidth: Annotated[Real, Field(ge=_SHORTEST, le=1)]
    """The length h of the window, as a share of the series, or in monitoring of its history."""
    bridge: bool = True
    """If false, a Brownian motion W takes the place of B, as for recursive residuals."""
    horizon: Annotated[Real, Field(gt=1, le=1e9)] | None = None
    """The end T of monitoring, in lengths of the history. If left out: the test of a whole series."""
    bias: Annotated[Real, Field(ge=1e-5, le=1e-2)] = 1e-4
    """The bias that is allowed in the quantiles from 0.5 to 0.99."""

    default_quantiles: ClassVar[tuple[float, ...]] = (0.9, 0.95, 0.99)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.horizon is None and 1 - self.bandwidth < _SHORTEST:
            raise FieldError("bandwidth", "leaves the window no room to move; lower it, or give a horizon")
        if self.horizon is not None and self.horizon - 1 < _SHORTEST:
            raise FieldError("horizon", "leaves the window no room to move; raise it")
        if (size := self.grid().size()) > MAX_STEPS:
            raise FieldError(
                "bandwidth",
                f"to keep a bias of {self.bias:g}, a path would need {size:,} steps, and the most is "
                f"{MAX_STEPS:,}; raise bandwidth or bias" + (", or lower horizon" if self.horizon else ""),
            )
        return self

    def variables(self) -> Mapping[str, Variable]:
        process = "B" if self.bridge else "W"
        divisor = "/√(2 max(1, log t))" if self.horizon else ""
        description = f"sup |{process}(t) − {process}(t − h)|{divisor}"
        return {"max": Variable(description=description, dtype="float32")}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.models.scans.moving_sum.paths import sample_maxima

        return {"max": sample_maxima(self.steps(), stream, count)}

    def grid(self) -> Grid:
        return grid_for(self.bandwidth, self.horizon, self.bias)

    def steps(self) -> np.ndarray:
        return steps_on(self.grid(), self.bridge, monitoring=self.horizon is not None)

    def seconds_per_sample(self) -> float:
        return 1e-9 * self.grid().size()

    def exact_law(self, variable: str) -> Law | None:
        is_known = self.horizon is None and self.bandwidth >= 0.5
        return exact.moving_sum(self.bandwidth, self.bridge) if is_known else None
