"""`quantile_error`: how far Q_ε lands from the true quantile (Franke et al., section 5.2).

A replication does what the `tolerance` budget does, pilot included, once for each ε.
"""

import time
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.models.base import Findings, Model, Samples, Statistics, Variable
from bbdist.models.error_studies import curves
from bbdist.models.error_studies.quantile_findings import quantile_findings
from bbdist.models.fields import FieldError, Integer, Real
from bbdist.models.shared.estimators import quantile_rank
from bbdist.models.shared.pilot import PAIRS, Pilot, samples_for

MIN_TOLERANCE = 2e-4
"""A replication holds its ε⁻² samples in memory."""


class QuantileError(Model):
    """The error |F⁻¹(q) − Q_ε| for several tolerances ε, and the run time of Q_ε."""

    type: Literal["quantile_error"] = "quantile_error"
    process: curves.StudiedProcess
    """A `weighted_bridge` or a `brownian_motion`, with any sampler and no n."""
    tolerance: Annotated[
        tuple[Annotated[Real, Field(gt=0, lt=1)], ...], Field(min_length=1), *curves.POINTS, curves.DESCENDING
    ]
    """The values of ε at which Q_ε is run."""
    extrapolate: Annotated[
        tuple[Annotated[Real, Field(ge=1e-9)], ...], *curves.POINTS, curves.DESCENDING
    ] = ()
    """Smaller values of ε, whose error and run time are taken from the fit."""
    q: Annotated[Real, Field(gt=0, lt=1)] = 0.95
    """The level of the quantile."""
    max_n: Annotated[Integer, Field(ge=10)] | None = None
    """The largest n that a pilot may try."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        least = self.tolerance[-1]
        if self.process.n is not None:
            raise FieldError("process", "cannot have n here, as each replication's pilot chooses it")
        if least < MIN_TOLERANCE:
            raise FieldError(
                "tolerance", f"must be at least {MIN_TOLERANCE:g}; list smaller ones under 'extrapolate'"
            )
        if self.extrapolate and len(self.tolerance) < 2:
            raise FieldError("extrapolate", "needs a fit, and so at least two values of tolerance")
        if self.extrapolate and self.extrapolate[0] >= least:
            raise FieldError("extrapolate", f"must lie below the smallest tolerance, {least:g}")
        try:
            self.process.check_tolerance(min((least, *self.extrapolate)))
        except FieldError as error:
            raise FieldError("process", f"{error.field}: {error}") from None
        return self

    def variables(self) -> Mapping[str, Variable]:
        kinds = {"error": "the error", "seconds": "the CPU time"}
        if self.process.needs_resolution():
            kinds |= {"n": "the pilot's choice of n", "pilot_seconds": "the pilot's part of the CPU time"}
        return {
            f"{kind}_{tolerance}": curves.mean_only(f"{text} at ε = {tolerance}", timing="seconds" in kind)
            for kind, text in kinds.items()
            for tolerance in self.tolerance
        }

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        # The solver's last digits may depend on the machine's threads, and samples must not.
        truth = round(float(self.process.exact_law("max").ppf(self.q)), 8)
        ready = self.process.with_resolution(2) if self.process.needs_resolution() else self.process
        ready.sample(stream, 1)  # Compiles.
        samples = {name: np.empty(count) for name in self.variables()}
        for replication in range(count):
            for place, tolerance in enumerate(self.tolerance):
                for kind, value in self._run(tolerance, truth, _child(stream, replication, place)).items():
                    samples[f"{kind}_{tolerance}"][replication] = value
        return samples

    def _run(self, tolerance: float, truth: float, stream: np.random.SeedSequence) -> dict[str, float]:
        """One whole Q_ε."""
        model, found, start = self.process, {}, time.thread_time()
        if model.needs_resolution():
            pilot = Pilot(model, tolerance, self.max_n)
            while not pilot.settled:
                pilot.observe(float(model.pilot_errors(pilot.n, _child(stream, pilot.n), PAIRS).mean()))
            model = model.with_resolution(pilot.n)
            found = {"n": pilot.n, "pilot_seconds": time.thread_time() - start}
        maxima = model.sample(stream, samples_for(tolerance))["max"]
        place = quantile_rank(self.q, len(maxima)) - 1
        maxima.partition(place)
        return found | {"error": abs(float(maxima[place]) - truth), "seconds": time.thread_time() - start}

    def is_prefix_stable(self) -> bool:
        return True

    def seconds_per_sample(self) -> float:
        return sum(map(self._nominal_seconds, self.tolerance))

    def _nominal_seconds(self, tolerance: float) -> float:
        if not self.process.needs_resolution():
            return 1e-4 + samples_for(tolerance) * self.process.seconds_per_sample()
        gamma = getattr(self.process, "gamma", 0)
        likely_n = 200 if self.process.sampler == "adaptive" else tolerance ** -(2 + 12 * gamma**3)
        path = self.process.with_resolution(int(min(10 + likely_n, 1e7))).seconds_per_sample()
        return (4 * PAIRS + samples_for(tolerance)) * path  # The pilot's paths of 2n, n, n/2, … add up to 4n.

    def findings(self, statistics: Mapping[str, Statistics], confidence: float) -> Findings:
        return quantile_findings(
            statistics, confidence, str(self.process.sampler), self.tolerance, self.extrapolate
        )


def _child(stream: np.random.SeedSequence, *key: int) -> np.random.SeedSequence:
    """An independent stream. Unlike `spawn`, this leaves the parent as it was."""
    return np.random.SeedSequence(stream.entropy, spawn_key=(*stream.spawn_key, *key))
