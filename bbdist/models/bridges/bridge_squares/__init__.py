"""The supremum of a weighted sum of squared Brownian bridges.

Examples:
    >>> import numpy as np
    >>> from bbdist.models.bridges.bridge_squares import BridgeSquares
    >>> maxima = BridgeSquares(weights=[2]).sample(np.random.SeedSequence(1), 100_000)["max"]
    >>> print(f"{maxima.mean():.1f}")  # With one weight λ it is λπ²/12.
    1.6
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from bbdist import exact
from bbdist.exact.checks import MAX_DIMENSION
from bbdist.models.base import BoundedBiasModel, Law, Samples, Variable
from bbdist.models.bridges.bridge_squares.scheme import scheme_for
from bbdist.models.fields import Real

MAX_WEIGHTS = 5000
_SCALES = (1e-100, 1e100)  # So that the variance of the samples neither underflows nor overflows.
_ROUNDING = 1e-10  # An eigenvalue that is zero comes out within this share of the largest, on either side.


class BridgeSquares(BoundedBiasModel):
    """sup Σ λ_j B_j(t)² for independent Brownian bridges B_j: the limit for functional data."""

    type: Literal["bridge_squares"] = "bridge_squares"
    weights: Annotated[tuple[Real, ...], Field(min_length=1, max_length=MAX_WEIGHTS)]
    """The λ_j, in any order: not negative, and not all zero."""
    bias: Annotated[Real, Field(ge=1e-5, le=1e-2)] = 1e-4
    """The bias that is allowed in the quantiles from 0.01 to 0.99, in units of the largest weight."""

    @field_validator("weights")
    @classmethod
    def _check_weights(cls, weights: tuple[float, ...]) -> tuple[float, ...]:
        largest, least = max(weights), min(weights)
        if least < -_ROUNDING * max(largest, 0):
            raise ValueError(f"must not be negative, but one is {least:g}; leave it out, or set it to 0")
        if largest == 0:
            raise ValueError("are all zero; at least one must be positive")
        if not _SCALES[0] <= largest <= _SCALES[1]:
            raise ValueError(
                f"the largest must be from {_SCALES[0]:g} to {_SCALES[1]:g}; divide all by {largest:g}, "
                "and multiply the quantiles by it"
            )
        return tuple(max(weight, 0.0) for weight in weights)

    def variables(self) -> Mapping[str, Variable]:
        return {"max": Variable(description="sup Σ λ_j B_j²")}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.models.bridges.bridge_squares.refine import sample_paths

        maxima = sample_paths(scheme_for(self.weights, self.bias), stream, count)[0]
        return {"max": max(self.weights) * maxima}

    def seconds_per_sample(self) -> float:
        scheme = scheme_for(self.weights, self.bias)
        return scheme.depth * scheme.reach * (2e-8 + 2e-9 * len(scheme.weights))

    def exact_law(self, variable: str) -> Law | None:
        return self._equal_weights()

    def exact_mean(self, variable: str) -> float | None:
        law = self._equal_weights()
        return law.mean() if law else None

    def _equal_weights(self) -> "_EqualWeights | None":
        positive = [weight for weight in self.weights if weight]
        known = len(set(positive)) == 1 and len(positive) <= MAX_DIMENSION
        return _EqualWeights(weight=positive[0], dimension=len(positive)) if known else None


class _EqualWeights:
    """This is the law of λ sup ‖B‖², which the model has if all its positive weights equal λ."""

    def __init__(self, weight: float, dimension: int) -> None:
        self._weight, self._norm = weight, exact.weighted_bridge(0, 0, dimension)

    def cdf(self, x: Any) -> Any:
        return self._norm.cdf(np.sqrt(np.maximum(x, 0) / self._weight))

    def ppf(self, q: Any) -> Any:
        return self._weight * self._norm.ppf(q) ** 2

    def mean(self) -> float:
        return self._weight * math.hypot(self._norm.mean(), self._norm.std()) ** 2
