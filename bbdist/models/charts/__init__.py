"""Control charts. A sample is the chart's maximum up to its horizon, by plain Monte Carlo on the walk of splitting."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist import exact
from bbdist.exact.checks import as_fraction
from bbdist.models.base import Law, Samples, SequentialModel, Variable, generator_of
from bbdist.models.charts.walks.base import Walk, draw_seeds
from bbdist.models.fields import FieldError, Integer, Real

MAX_STEPS = 10**7

Observations = Annotated[Integer, Field(ge=1, le=MAX_STEPS)]
Positive = Annotated[Real, Field(ge=1e-9, le=1e12)]
Groups = Annotated[tuple[Annotated[Real, Field(ge=1e-6, le=1e6)], ...], Field(min_length=1, max_length=1000)]


class Chart(SequentialModel):
    """What splitting asks of a chart."""

    @abstractmethod
    def new_walk(self) -> Walk: ...

    @abstractmethod
    def steps_per_path(self) -> float:
        """The mean number of observations or events up to the horizon, roughly."""

    def row_width(self) -> int:
        """A bound on the floats that hold the state of one path."""
        return 6

    def lattice_parts(self) -> int | None:
        """If the chart's heights are the multiples of 1/parts: that number."""
        return None

    def variables(self) -> Mapping[str, Variable]:
        return {"max": Variable(description="the chart's maximum up to the horizon")}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        walk = chart_walk(self)
        return {"max": walk.continued_peaks(walk.start(1), draw_seeds(generator_of(stream), count))[0]}


@lru_cache(maxsize=16)
def chart_walk(chart: Chart) -> Walk:
    return chart.new_walk()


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

    def new_walk(self) -> Walk:
        from bbdist.models.charts.walks.gaussian import GaussianWalk

        return GaussianWalk(self.horizon, self.reference, self.shift, self.sides)

    def steps_per_path(self) -> float:
        return self.horizon

    def seconds_per_sample(self) -> float:
        return 3e-8 + 4e-9 * self.horizon

    def exact_law(self, variable: str) -> Law:
        return exact.gaussian_cusum(self.horizon, self.reference, sides=self.sides, shift=self.shift)


class PoissonCusum(Chart):
    """The chart X_t = max(X_{t−1} + P_t − reference, 0) from X_0 = 0, for Poisson counts P_t."""

    type: Literal["poisson_cusum"] = "poisson_cusum"
    rate: Annotated[Real, Field(ge=1e-9, le=1e6)]
    """The mean λ of a count."""
    horizon: Observations
    """The number T of counts."""
    reference: Annotated[Real, Field(ge=0, le=1e7)] = 1.0
    """What is taken from each count."""

    def lattice_parts(self) -> int:
        return as_fraction(self.reference).denominator

    def new_walk(self) -> Walk:
        from bbdist.models.charts.walks.poisson import PoissonWalk

        return PoissonWalk(self.rate, self.horizon, as_fraction(self.reference))

    def steps_per_path(self) -> float:
        return self.horizon

    def seconds_per_sample(self) -> float:
        return 3e-8 + 3e-9 * self.horizon

    def exact_law(self, variable: str) -> Law:
        return exact.poisson_cusum(self.rate, self.horizon, self.reference)


class SurvivalCusum(Chart):
    """The risk-adjusted chart X = K − min K in continuous time, with K = N log ρ − (ρ − 1) Λ.

    N counts the failures, and Λ is the summed cumulative hazard of those at risk. Nobody is at risk at first.
    """

    type: Literal["survival_cusum"] = "survival_cusum"
    arrival_rate: Positive
    """The mean number of arrivals in a unit of time."""
    horizon: Positive
    """The time T for which the chart runs."""
    hazard_ratio: Annotated[Real, Field(ge=0.01, le=100)]
    """The factor ρ on the hazard that the chart is to find: above 1 a worsening, below 1 an improvement."""
    scale: Positive
    """The cumulative hazard at age a is risk · (a/scale)^shape. With shape 1 this is the mean lifetime."""
    shape: Annotated[Real, Field(ge=0.2, le=10)] = 1.0
    """The Weibull shape of the lifetimes; 1 makes them exponential."""
    follow_up: Positive | None = None
    """The age at which a survivor leaves the chart. If left out, nobody does."""
    risks: Groups = (1.0,)
    """The relative hazards of the risk groups."""
    shares: Groups | None = None
    """How often each group arrives, in any unit. If left out: equally often."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if abs(self.hazard_ratio - 1) < 1e-3:
            raise FieldError(
                "hazard_ratio", "must differ from 1 by 0.001 or more, as at 1 the chart never moves; try 2"
            )
        if self.shares is not None and len(self.shares) != len(self.risks):
            raise FieldError(
                "shares", f"has {len(self.shares)} values, and risks has {len(self.risks)}; give one for each"
            )
        if (arrivals := self.arrival_rate * self.horizon) > MAX_STEPS:
            raise FieldError(
                "arrival_rate",
                f"gives {arrivals:.3g} arrivals up to the horizon, and the limit is {MAX_STEPS:,}; "
                "are the two in the same unit of time?",
            )
        if max(self.risks) * (2e-16 * self.horizon / self.scale) ** self.shape > 0.05:
            raise FieldError(
                "scale",
                "with this shape and these risks, many lifetimes are too short to add to a time near the "
                "horizon; raise scale or shape, or lower the risks",
            )
        return self

    def new_walk(self) -> Walk:
        from bbdist.models.charts.walks.survival import Cohort, SurvivalWalk

        follow_up = (self.follow_up or math.inf) / self.scale
        return SurvivalWalk(
            Cohort(self.arrival_rate * self.scale, self.hazard_ratio, self.shape, follow_up),
            horizon=self.horizon / self.scale,
            risks=self.risks,
            shares=self._shares(),
            width=self.row_width(),
        )

    def steps_per_path(self) -> float:
        return 2 * self.arrival_rate * self.horizon

    def row_width(self) -> int:
        """The number at risk is Poisson. There is room for it even if the hazard ratio holds."""
        mean = self._mean_at_risk(min(self.hazard_ratio, 1))
        # Seven columns come before the people, who have three each: see `walks.survival_events`.
        return 7 + 3 * math.ceil(mean + 12 * math.sqrt(mean) + 30)

    def seconds_per_sample(self) -> float:
        per_event = 3e-8 if self.shape == 1 else 8e-8 + 2e-8 * self._mean_at_risk(1)
        return 1e-7 + per_event * self.steps_per_path()

    def _shares(self) -> tuple[float, ...]:
        return self.shares or (1.0,) * len(self.risks)

    def _mean_at_risk(self, hazard_factor: float) -> float:
        """A bound, by Little's law."""
        longest = min(self.follow_up or math.inf, self.horizon)
        lifetime = self.scale * math.gamma(1 + 1 / self.shape)
        stays = (min(longest, lifetime * (hazard_factor * risk) ** (-1 / self.shape)) for risk in self.risks)
        shares = self._shares()
        return (
            self.arrival_rate
            * sum(stay * share for stay, share in zip(stays, shares, strict=True))
            / sum(shares)
        )
