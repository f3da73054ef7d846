"""The result of one case."""

from dataclasses import dataclass, field
from typing import Any

from bbdist.models.findings import Findings
from bbdist.pipeline.estimates.estimates import (
    Estimate,
    FrequencyEstimate,
    QuantileEstimate,
    RateEstimate,
    SpreadEstimate,
)
from bbdist.pipeline.results.text import JsonResult


@dataclass(frozen=True, kw_only=True)
class CaseResult(JsonResult):
    """The estimates for one combination of a model's parameters."""

    group: str
    """The zarr group that holds the samples."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""
    model: dict[str, Any]
    """The model's type and all its parameters."""
    samples: int
    """The sound samples that the estimates are made from."""
    samples_total: int
    """The samples that are asked for."""
    complete: bool
    """Whether all of them are there, and the budget is met."""
    quantiles: tuple[QuantileEstimate, ...]
    """For each variable and level."""
    means: tuple[Estimate, ...]
    """For each variable that is a number."""
    frequencies: tuple[FrequencyEstimate, ...]
    """For each category of each variable that has categories."""
    pilot: dict[str, Any] | None
    """Under `tolerance`: the `n` that was chosen, and the `steps` to it."""
    findings: dict[str, Any]
    """The model's own results."""
    notes: tuple[str, ...]
    """The same in words."""
    warnings: tuple[str, ...]
    """Reasons to doubt the estimates."""
    failures: int = 0
    """The samples of a user's simulation that failed. They count towards `samples_total`, but not in `samples`."""
    failure_kinds: dict[str, int] = field(default_factory=dict)
    """Their numbers by the exception's name, or as "not finite"."""
    spreads: tuple[SpreadEstimate, ...] = ()
    """The `sd` and the `rms` of each number, as far as `statistics` asks for them."""
    python_warnings: dict[str, int] = field(default_factory=dict)
    """The calls of a user's simulation that issued Python warnings, by the warning's category."""
    shows_means: bool = field(default=True, repr=False, compare=False)
    """Whether `statistics` asks for the means. Rates are shown in any case."""
    shares_streams: bool = field(default=False, repr=False, compare=False)
    """Whether it has common random numbers, so that its errors may go with those of other cases."""
    presentation: Findings = field(default_factory=Findings, repr=False, compare=False)
    """The findings as tables and pictures take them. They are no part of the JSON."""

    def estimates(self) -> tuple[Estimate, ...]:
        """Return all the estimates that are asked for: quantiles, means and rates, spreads, and frequencies."""
        means = (each for each in self.means if self.shows_means or isinstance(each, RateEstimate))
        return (*self.quantiles, *means, *self.spreads, *self.frequencies)
