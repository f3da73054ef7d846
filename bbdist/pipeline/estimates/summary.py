"""What the passes over a case have found, in the form that the store keeps."""

import copy
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from bbdist.models.base import Statistics
from bbdist.models.findings import Findings
from bbdist.pipeline.estimates.dependence import Dependence
from bbdist.pipeline.estimates.moments import Moments


class ExactValues(BaseModel):
    """What is known of a variable without sampling. None stands for asked, but not known."""

    quantiles: dict[float, float | None] = Field(default_factory=dict)
    mean: float | None = None
    frequencies: list[float] | None = None


class VariableSummary(BaseModel):
    """What is known of one variable's values. In JSON, ±∞ is text."""

    model_config = ConfigDict(ser_json_inf_nan="strings")

    statistics: Statistics
    """Its `mean` and `std` leave infinite values out."""
    infinite: int = 0
    moments: dict[str, Moments] = Field(default_factory=dict)
    """By statistic."""
    order_statistics: dict[int, float] = Field(default_factory=dict)
    exact: ExactValues | None = None
    histogram: list[int] | None = None
    """The counts below `bins`, in each of them, and above."""
    bins: tuple[float, float] | None = None
    dependence: Dependence | None = None
    """It is set if the samples were found not to be independent."""
    likely_seeds: int | None = None
    """The number of equally likely values, if it suggests a small set of seeds."""


class WarningCount(NamedTuple):
    """How many calls have issued Python warnings of one category, with the first sample and text."""

    calls: int
    sample: int
    text: str


class Summary(BaseModel):
    release: str = ""
    fingerprint: str = ""
    """Of the listing of the chunks: the summary is out of date once that changes."""
    samples: int = 0
    """In the sound chunks, those that failed too."""
    failures: dict[str, int] = Field(default_factory=dict)
    """By kind."""
    missing: dict[str, int] = Field(default_factory=dict)
    """By variable: the samples that lack it, though they did not fail. One that all lack is not in `variables`."""
    damaged_chunks: int = 0
    python_warnings: dict[str, WarningCount] = Field(default_factory=dict)
    """By category."""
    checked_batches: int | None = None
    """The number of batches that were checked for dependence; None without a check."""
    variables: dict[str, VariableSummary] = Field(default_factory=dict)
    findings: dict[float, Findings] = Field(default_factory=dict)
    """By confidence level. They are kept so that a reader needs no model's code."""

    def take_known_values(self, earlier: "Summary") -> None:
        """Keep what the model said of an earlier summary, as far as it still holds: a copied store keeps it all."""
        for name, found in self.variables.items():
            if name in earlier.variables:
                found.exact = copy.deepcopy(earlier.variables[name].exact)
        if self._statistics() == earlier._statistics():
            self.findings = dict(earlier.findings)

    def dependences(self) -> dict[str, Dependence]:
        """Return what was found of each variable whose samples are not independent."""
        return {name: found.dependence for name, found in self.variables.items() if found.dependence}

    def without_exact_values(self) -> "Summary":
        variables = {name: found.model_copy(update={"exact": None}) for name, found in self.variables.items()}
        return self.model_copy(update={"variables": variables})

    def _statistics(self) -> dict[str, Statistics]:
        return {name: found.statistics for name, found in self.variables.items()}
