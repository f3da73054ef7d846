"""The parameters of `weighted_bridge`, and the choice among its samplers."""

import importlib
import math
from collections.abc import Mapping
from types import ModuleType
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.models.base import DiscretisedModel, Samples, Variable
from bbdist.models.fields import FieldError, Integer, Real

MAX_N = {"adaptive": 10**7, "equidistant": 10**9}


class WeightedBridge(DiscretisedModel):
    """sup w(t)|B(t)| for a Brownian bridge B, with w(t) = (t(1 − t))^−γ on ]η, 1 − η[."""

    type: Literal["weighted_bridge"] = "weighted_bridge"
    gamma: Annotated[Real, Field(ge=0, le=0.5)]
    """The exponent γ of the weight."""
    eta: Annotated[Real, Field(ge=0, lt=0.5)] = 0.0
    """The share η that is trimmed from each end."""
    sampler: Literal["adaptive", "equidistant"]
    """A_n^ad or A_n^eq of Franke et al."""
    n: Annotated[Integer, Field(ge=2)] | None = None
    """The number of intervals into which a path is split."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.gamma == 0.5 and self.eta == 0:
            raise FieldError(
                "gamma",
                "with gamma = 0.5 and eta = 0 the supremum is infinite, by the law of the iterated "
                "logarithm; lower gamma, or trim the ends with eta > 0",
            )
        if self.n is not None and self.n > MAX_N[self.sampler]:
            raise FieldError("n", f"must be at most {MAX_N[self.sampler]:,} for the {self.sampler} sampler")
        return self

    def variables(self) -> Mapping[str, Variable]:
        return {"max": Variable(description="sup w|B|")}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        return {"max": self._sampler().sample_maxima(self.gamma, self.eta, self.n, stream, count)}

    def seconds_per_sample(self) -> float:
        assert self.n is not None
        per_point = 7e-9 * math.log2(self.n) if self.sampler == "adaptive" else 3e-9
        return self.n * per_point

    def needs_resolution(self) -> bool:
        return self.n is None

    def with_resolution(self, n: int) -> Self:
        return self.model_validate(self.model_dump() | {"n": n})

    def pilot_errors(self, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
        return self._sampler().pilot_errors(self.gamma, self.eta, n, stream, count)

    def check_tolerance(self, tolerance: float) -> None:
        if self.n is not None:
            raise FieldError("n", "'tolerance' chooses n by a pilot; remove n, or give 'samples' instead")

    def _sampler(self) -> ModuleType:
        return importlib.import_module(f"{__package__}.{self.sampler}")
