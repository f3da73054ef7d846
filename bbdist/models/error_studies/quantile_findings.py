"""The curve of `quantile_error`, its order, and its extrapolation.

The order leaves the pilot's cost out. That is about 4,000 paths whatever ε, so it has no part in the limit,
but it would mask the order over the tolerances that one can afford to repeat.
"""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

from bbdist.models.base import Findings, Statistics
from bbdist.models.error_studies.curves import (
    Point,
    column,
    error_curve,
    finer_half,
    fit,
    growth,
    measured_point,
    order_of,
)
from bbdist.models.shared.pilot import samples_for

PAPER_ORDERS = {"adaptive": 0.5, "equidistant": 0.25}


def quantile_findings(
    statistics: Mapping[str, Statistics],
    confidence: float,
    sampler: str,
    tolerances: Sequence[float],
    beyond: Sequence[float],
) -> Findings:
    curve = [_measured(statistics, tolerance, confidence) for tolerance in tolerances]
    order, paper_order = (
        order_of(fit(list(map(_work, curve)), column(curve, "error"))),
        PAPER_ORDERS.get(sampler),
    )
    costly = finer_half(curve)  # The other runs may be so short that their set-up shows.
    time_growth = growth(list(map(_work, costly)), list(map(_seconds_after_pilot, costly)))
    timed_order = order / time_growth if order and time_growth else None
    extrapolated = [_extrapolated(curve, sampler, tolerance) for tolerance in beyond]
    values = {
        "parameter": "tolerance",
        "curve": curve + extrapolated,
        "order": order,
        "paper_order": paper_order,
        "order_against_seconds": timed_order,
    }
    shown = error_curve(curve + extrapolated, "tolerance", "tolerance ε", target="error = ε")
    if order is None:
        return Findings(
            values=values, curve=shown, sentences=("An order needs two tolerances that differ in cost.",)
        )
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
    return {"tolerance": tolerance} | measured_point(statistics, tolerance, confidence) | of_pilot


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
        "error": tolerance * fmean(point["error"] / point["tolerance"] for point in finer_half(curve)),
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
    law = fit([scale(point["tolerance"]) for point in curve], column(curve, "mean_n"))
    return max(law.at(scale(tolerance)), last_n) if law else last_n


def _rounded(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):,.12g}"
