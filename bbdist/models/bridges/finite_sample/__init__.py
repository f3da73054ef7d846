"""The null law of the weighted CUSUM statistic for n Gaussian observations."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.models.base import Samples, SequentialModel, Variable
from bbdist.models.fields import FieldError, Integer, Real

MAX_VALUES = 10**7


def splits(n: int, eta: float) -> range:
    """Return the k with η·n < k < (1 − η)·n. It may be empty."""
    # 0.29 × 100 is 28.999999999999996, yet k = 29 is meant to be left out. The upper end follows by symmetry.
    first = math.floor(eta * n * (1 + 1e-14)) + 1
    return range(first, n - first + 1)


def cusum_weights(n: int, gamma: float, eta: float) -> np.ndarray:
    """Return w(k/n) at the places k = 1 … n − 1 where a series can be split."""
    first = splits(n, eta).start
    k = np.arange(first, n // 2 + 1, dtype=float)
    weights = np.zeros(n - 1)
    # The right half mirrors the left, which saves half of the powers.
    weights[first - 1 : n // 2] = weights[::-1][first - 1 : n // 2] = (k * (n - k) / n**2) ** -gamma
    return weights


def fewest_observations(sigma: str, dimension: int) -> int:
    """The shortest series whose statistic is finite and not the same for all data."""
    return {"known": 2, "sample": dimension + 2}.get(sigma, dimension + 3)


class FiniteSampleCusum(SequentialModel):
    """T_n(w)/σ for n independent Gaussian observations without a change.

    Its law depends neither on their mean nor on their covariance, so standard normals serve for all data.
    """

    type: Literal["finite_sample_cusum"] = "finite_sample_cusum"
    n: Annotated[Integer, Field(ge=2)]
    """The number of observations."""
    gamma: Annotated[Real, Field(ge=0, le=0.5)]
    """The exponent γ of the weight."""
    eta: Annotated[Real, Field(ge=0, lt=0.5)] = 0.0
    """The share η that is trimmed from each end."""
    sigma: Literal["known", "sample", "residual"] = "sample"
    """Whether σ is known, the sample standard deviation, or that of the residuals about the change."""
    dimension: Annotated[Integer, Field(ge=1, le=1000)] = 1
    """The number of values in one observation."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.n * self.dimension > MAX_VALUES:
            raise FieldError("n", f"n × dimension must be at most {MAX_VALUES:,}; use the limit law instead")
        if self.n < (fewest := fewest_observations(self.sigma, self.dimension)):
            raise FieldError("n", f"must be at least {fewest} to estimate sigma in this way")
        if not splits(self.n, self.eta):
            raise FieldError("eta", f"leaves no place for a change among {self.n} observations; lower it")
        return self

    def variables(self) -> Mapping[str, Variable]:
        return {"max": Variable(description="T_n(w)/σ")}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.models.bridges.finite_sample.kernels import null_statistics

        weights = cusum_weights(self.n, self.gamma, self.eta)
        estimated, about_change = self.sigma != "known", self.sigma == "residual"
        statistics, noise = np.empty(count), np.empty((self.dimension, self.n))
        null_statistics(np.random.default_rng(stream), weights, estimated, about_change, noise, statistics)
        return {"max": statistics}

    def seconds_per_sample(self) -> float:
        whitening = 0 if self.sigma == "known" else 0.5e-9 * self.dimension
        return 3e-8 + self.n * self.dimension * (7e-9 + whitening)
