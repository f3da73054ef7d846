"""The error of seeking a bridge's minimum among points chosen in advance (Alabert and Caballero, section 5)."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.exact.conditioned.points import LARGEST, MAX_EVALUATIONS, PointsError, checked_variance
from bbdist.models.base import Samples, SequentialModel, Variable, generator_of
from bbdist.models.fields import FieldError, Integer, Real


class NonadaptiveOptimisation(SequentialModel):
    """The lowest of a bridge's values at n inner points and both ends of [0, 1], less its true minimum."""

    type: Literal["nonadaptive_optimisation"] = "nonadaptive_optimisation"
    n: Annotated[Integer, Field(ge=0, le=MAX_EVALUATIONS)]
    """The number of points between the ends."""
    strategy: Literal["equidistant", "random", "equiprobable"] = "equidistant"
    """Evenly spaced, uniformly random, or cutting intervals that are equally likely to hold the minimum."""
    start: Real = 0.0
    """The bridge's value at time 0."""
    end: Real = 0.0
    """Its value at time 1."""
    variance: Real = 1.0
    """The variance that the motion gains in one unit of time."""

    default_quantiles: ClassVar[tuple[float, ...]] = (0.5, 0.95)

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        for name in ("start", "end"):
            if abs(getattr(self, name)) > LARGEST:
                raise FieldError(name, f"must be at most {LARGEST:g} in size; rescale it")
        try:
            checked_variance(self.variance)
        except PointsError as error:
            raise FieldError(error.argument, error.complaint) from None
        return self

    def variables(self) -> Mapping[str, Variable]:
        return {"error": Variable(description="The lowest value found, less the true minimum")}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.exact.conditioned.designs import rising_equiprobable_points
        from bbdist.models.bridges.nonadaptive.kernels import fill_errors

        times = np.linspace(0, 1, self.n + 2)
        if self.strategy == "equiprobable":
            times[1:-1] = rising_equiprobable_points(self.n, self._rise())
        generator, errors = generator_of(stream), np.empty(count)
        fill_errors(generator, np.diff(times), self.strategy == "random", self._rise(), errors)
        return {"error": errors * math.sqrt(self.variance)}

    def seconds_per_sample(self) -> float:
        return 2e-8 * (self.n + 2)

    def exact_mean(self, variable: str) -> float | None:
        from bbdist.exact.conditioned.designs import equidistant_mean_error, random_mean_error

        if self.strategy == "equiprobable" and self._rise():
            return None
        mean_error = random_mean_error if self.strategy == "random" else equidistant_mean_error
        return float(mean_error(self.n, self._rise())) * math.sqrt(self.variance)

    def _rise(self) -> float:
        return abs(self.end - self.start) / math.sqrt(self.variance)
