"""`quantile_error`: how far Q_ε lands from the true quantile (Franke et al., section 5.2).

A replication does what the `tolerance` budget does, pilot included, once for each ε.

The order of the error leaves the pilot's cost out. That is about 4,000 paths whatever ε, so it has no part in the
limit, but it would mask the order over the tolerances that one can afford to repeat.
"""

import math
import time
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.models.base import Findings, Samples, SequentialModel, Statistics, Variable
from bbdist.models.bridges.error_studies import curves
from bbdist.models.bridges.error_studies.curves import Point
from bbdist.models.estimators import quantile_rank
from bbdist.models.fields import FieldError, Integer, Real
from bbdist.models.pilot import PAIRS, Pilot, samples_for

MIN_TOLERANCE = 2e-4
"""A replication holds its ε⁻² samples in memory."""
PAPER_ORDERS = {"adaptive": 0.5, "equidistant": 0.25}


class QuantileError(SequentialModel):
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
        curve = [_measured(statistics, tolerance, confidence) for tolerance in self.tolerance]
        sampler = str(self.process.sampler)
        order = curves.order_of(curves.fit(list(map(_work, curve)), curves.column(curve, "error")))
        paper_order = PAPER_ORDERS.get(sampler)
        costly = curves.finer_half(curve)  # The other runs may be so short that their set-up shows.
        time_growth = curves.growth(list(map(_work, costly)), list(map(_seconds_after_pilot, costly)))
        timed_order = order / time_growth if order and time_growth else None
        extrapolated = [_extrapolated(curve, sampler, tolerance) for tolerance in self.extrapolate]
        values = {
            "parameter": "tolerance",
            "curve": curve + extrapolated,
            "order": order,
            "paper_order": paper_order,
            "order_against_seconds": timed_order,
        }
        shown = curves.error_curve(curve + extrapolated, "tolerance", "tolerance ε", target="error = ε")
        if order is None:
            sentence = "An order needs two tolerances that differ in cost."
            return Findings(values=values, curve=shown, sentences=(sentence,))
        ratios = [point["error"] / point["tolerance"] for point in curve]
        cost = "the evaluations after the pilot" if paper_order else "the number of samples"
        published = f" (Franke et al.: 1/{1 / paper_order:.0f})" if paper_order else ""
        sentences = [
            f"The error is {min(ratios):.2f} to {max(ratios):.2f} times ε, and falls with order {order:.2f} in "
            f"{cost}{published}."
        ]
        if timed_order is not None:
            sentences.append(f"Against their run time the order is {timed_order:.2f}.")
        sentences += [
            f"Extrapolated, not run: ε = {point['tolerance']:g} gives an error of {point['error']:.2g} "
            f"in {_rounded(point['seconds'])} s."
            for point in extrapolated
        ]
        return Findings(values=values, curve=shown, sentences=tuple(sentences))


def _measured(statistics: Mapping[str, Statistics], tolerance: float, confidence: float) -> Point:
    n, pilot = statistics.get(f"n_{tolerance}"), statistics.get(f"pilot_seconds_{tolerance}")
    of_pilot = {"mean_n": n.mean if n else None, "pilot_seconds": pilot.mean if pilot else 0.0}
    return {"tolerance": tolerance} | curves.measured_point(statistics, tolerance, confidence) | of_pilot


def _work(point: Point) -> float:
    """The evaluations after the pilot. Without a pilot each sample costs the same, and counts as one."""
    return float(samples_for(point["tolerance"]) * (point["mean_n"] or 1))


def _seconds_after_pilot(point: Point) -> float:
    return point["seconds"] - point["pilot_seconds"]


def _extrapolated(curve: Sequence[Point], sampler: str, tolerance: float) -> Point:
    """The error stays a fixed multiple of ε, and an evaluation costs what it did at the last point."""
    last, n = curve[-1], _extrapolated_n(curve, sampler, tolerance)
    more_work = _work({"tolerance": tolerance, "mean_n": n}) / _work(last)
    pilot_seconds = last["pilot_seconds"] * n / last["mean_n"] if n else 0.0
    return {
        "tolerance": tolerance,
        "error": tolerance * fmean(point["error"] / point["tolerance"] for point in curves.finer_half(curve)),
        "lower": None,
        "upper": None,
        "seconds": pilot_seconds + more_work * _seconds_after_pilot(last),
        "extrapolated": True,
        "mean_n": n,
        "pilot_seconds": pilot_seconds,
    }


def _extrapolated_n(curve: Sequence[Point], sampler: str, tolerance: float) -> float | None:
    """A power of 1/ε; or of log(1/ε) for the adaptive sampler, whose error falls faster than any power."""
    if (last_n := curve[-1]["mean_n"]) is None:
        return None
    scale = (lambda epsilon: -math.log(epsilon)) if sampler == "adaptive" else (lambda epsilon: 1 / epsilon)
    law = curves.fit([scale(point["tolerance"]) for point in curve], curves.column(curve, "mean_n"))
    return max(law.at(scale(tolerance)), last_n) if law else last_n


def _rounded(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):,.12g}"


def _child(stream: np.random.SeedSequence, *key: int) -> np.random.SeedSequence:
    """An independent stream. Unlike `spawn`, this leaves the parent as it was."""
    return np.random.SeedSequence(stream.entropy, spawn_key=(*stream.spawn_key, *key))
