"""The supremum of a Brownian motion: the test case of Franke et al., section 3, whose law is known."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.models.base import DiscretisedModel, Law, Samples, Variable, generator_of
from bbdist.models.bridges.weighted_bridge import MAX_N, WeightedBridge
from bbdist.models.fields import FieldError, Integer

MEAN_SUPREMUM = math.sqrt(2 / math.pi)


class BrownianMotion(DiscretisedModel):
    """S(W) = sup W(t) over 0 < t ≤ 1 for a Brownian motion W. It has the law of |W(1)|."""

    type: Literal["brownian_motion"] = "brownian_motion"
    sampler: Literal["exact", "adaptive", "equidistant"] | None = None
    """`exact`, or A_n^ad or A_n^eq of Franke et al. If left out: `adaptive` with n, else `exact`."""
    n: Annotated[Integer, Field(ge=2)] | None = None
    """The number of points at which the adaptive or equidistant sampler evaluates a path."""

    @model_validator(mode="before")
    @classmethod
    def _name_the_sampler(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and given.get("sampler") is None:
            return {**given, "sampler": "exact" if given.get("n") is None else "adaptive"}
        return given

    @model_validator(mode="after")
    def _check_n(self) -> Self:
        if self.n is None:
            return self
        if self.sampler == "exact":
            raise FieldError("n", "the exact sampler has no grid; remove n, or give 'sampler: adaptive'")
        if self.n > (limit := MAX_N[str(self.sampler)]):
            raise FieldError("n", f"must be at most {limit:,} for the {self.sampler} sampler")
        return self

    def variables(self) -> Mapping[str, Variable]:
        return {"max": Variable(description="sup W")}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        if self.sampler == "exact":
            return {"max": np.abs(generator_of(stream).standard_normal(count))}
        from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler

        assert self.n is not None
        return {
            "max": GridSampler(self.sampler == "adaptive", motion=True).maxima([self.n], stream, count)[0]
        }

    def seconds_per_sample(self) -> float:
        return 1e-8 if self.sampler == "exact" else self._bridge().seconds_per_sample()

    def is_prefix_stable(self) -> bool:
        return self.sampler != "equidistant"

    def samples_per_block(self) -> int:
        return super().samples_per_block() if self.sampler == "exact" else self._bridge().samples_per_block()

    def bias_remedy(self) -> str | None:
        return None if self.sampler == "exact" else "raise n"

    def _bridge(self) -> WeightedBridge:
        """A model that runs the same kernels."""
        return WeightedBridge(gamma=0, sampler=self.sampler, n=self.n)

    def exact_law(self, variable: str) -> Law:
        from scipy import stats

        return stats.halfnorm()

    def exact_mean(self, variable: str) -> float:
        return MEAN_SUPREMUM

    def needs_resolution(self) -> bool:
        return self.sampler != "exact" and self.n is None

    def with_resolution(self, n: int) -> Self:
        return self.model_validate({"sampler": self.sampler, "n": n})

    def pilot_errors(self, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
        from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler

        return GridSampler(self.sampler == "adaptive", motion=True).pilot_errors(n, stream, count)

    def check_tolerance(self, tolerance: float) -> None:
        if self.n is not None:
            raise FieldError("n", "'tolerance' chooses n by a pilot; remove n, or give 'samples' instead")


def equidistant_error(n: int) -> float:
    """E(S(W) − A_n^eq) by Spitzer's identity. It approaches −ζ(1/2)/√(2πn) = 0.5826/√n."""
    return MEAN_SUPREMUM - float(np.sum(np.arange(1, n) ** -0.5)) / math.sqrt(2 * math.pi * n)
