"""Exact samples of the minimum of a Brownian motion through given points, and of its place."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from bbdist.exact.conditioned.points import Points, PointsError, checked_points
from bbdist.models.base import Law, Model, Samples, Variable
from bbdist.models.fields import FieldError, Real
from bbdist.models.findings import GivenPoints

if TYPE_CHECKING:
    from bbdist.exact.conditioned.law import ConditionedBridge


class ConditionedBridgeModel(Model):
    """The minimum of a Brownian motion through given points, its time and its interval, without any grid."""

    type: Literal["conditioned_bridge"] = "conditioned_bridge"
    times: tuple[Real, ...]
    """The times of the points, in increasing order."""
    values: tuple[Real, ...]
    """The path's value at each time."""
    variance: Real = 1.0
    """The variance that the motion gains in one unit of time."""
    horizon: Real | None = None
    """A time after the last, until which the motion runs on freely. It adds one interval."""
    maximum: bool = False
    """Sample `max` and `argmax` in place of `min` and `argmin`."""

    default_quantiles: ClassVar[tuple[float, ...]] = (0.05, 0.5, 0.95)

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        try:
            self._points()
        except PointsError as error:
            raise FieldError(error.argument, error.complaint) from None
        return self

    def variables(self) -> Mapping[str, Variable]:
        name = "max" if self.maximum else "min"
        return {
            name: Variable(description=f"The path's {name}imum", tail="upper" if self.maximum else "lower"),
            f"arg{name}": Variable(description=f"The time of the {name}imum"),
            "interval": Variable(
                description=f"The interval that holds the {name}imum, counted from 0",
                dtype="int32",
                quantiles=False,
                categories=len(self.times) - (self.horizon is None),
            ),
        }

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.models.bridges.conditioned_bridge.sampler import sample_extremes

        return dict(zip(self.variables(), sample_extremes(self._points(), stream, count), strict=True))

    def seconds_per_sample(self) -> float:
        return 2e-8 + 2e-9 * len(self.times)

    def exact_law(self, variable: str) -> Law | None:
        if variable == "interval":
            return None
        return _law(self).location if variable.startswith("arg") else _law(self)

    def exact_mean(self, variable: str) -> float | None:
        if variable == "interval":
            return None
        return _law(self).location.mean() if variable.startswith("arg") else _law(self).mean()

    def exact_frequencies(self, variable: str) -> np.ndarray | None:
        return _law(self).interval_probabilities() if variable == "interval" else None

    def given_points(self) -> GivenPoints:
        extreme, time, _ = self.variables()
        return GivenPoints(self.times, self.values, extreme, time, f"where the {extreme}imum lies")

    def _points(self) -> Points:
        return checked_points(
            self.times, self.values, variance=self.variance, horizon=self.horizon, maximum=self.maximum
        )


@lru_cache(maxsize=1)
def _law(model: ConditionedBridgeModel) -> "ConditionedBridge":
    """Kept, since all three variables draw on one quadrature."""
    from bbdist.exact.conditioned.law import ConditionedBridge

    return ConditionedBridge(model._points())
