"""The curve of `quantile_error`, its order, and its extrapolation.

The order leaves the pilot's cost out. That is about 4,000 paths whatever ε, so it has no part in the limit,
but it would mask the order over the tolerances that one can afford to repeat.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from bbdist.models.base import Findings, Statistics
from bbdist.models.error_studies.curves import column, fit, measured_point, order_of
from bbdist.models.pilot import samples_for

PAPER_ORDERS = {"adaptive": 0.5, "equidistant": 0.25}

Point = dict[str, Any]


def quantile_findings(
    statistics: Mapping[str, Statistics],
    confidence: float,
    sampler: str,
    tolerances: Sequence[float],
    beyond: Sequence[float],
) -> Findings:
    curve = [_measured(statistics, tolerance, confidence) for tolerance in tolerances]
    errors, paper_order = column(curve, "error"), PAPER_ORDERS.get(sampler)
    order = order_of(fit([_work(point["tolerance"], point["mean_n"]) for point in curve], errors))
    timed_order = order_of(fit([point["seconds"] - point["pilot_seconds"] for point in curve], errors))
    extrapolated = _extrapolated(curve, beyond)
    values = {
        "parameter": "tolerance",
        "curve": curve + extrapolated,
        "order": order,
        "paper_order": paper_order,
        "order_against_seconds": timed_order,
    }
    if order is None:
        return Findings(values=values, sentences=("An order needs two tolerances that differ in cost.",))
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
        f"in {point['seconds']:.2g} s."
        for point in extrapolated
    ]
    return Findings(values=values, sentences=tuple(sentences))


def _measured(statistics: Mapping[str, Statistics], tolerance: float, confidence: float) -> Point:
    n, pilot = statistics.get(f"n_{tolerance}"), statistics.get(f"pilot_seconds_{tolerance}")
    of_pilot = {"mean_n": n.mean if n else None, "pilot_seconds": pilot.mean if pilot else 0.0}
    return {"tolerance": tolerance} | measured_point(statistics, tolerance, confidence) | of_pilot


def _work(tolerance: float, n: float | None) -> float:
    """The evaluations after the pilot. Without a pilot each sample costs the same, and counts as one."""
    return float(samples_for(tolerance) * (n or 1))


def _extrapolated(curve: list[Point], tolerances: Sequence[float]) -> list[Point]:
    """The error and n follow their power laws in ε, and an evaluation costs what it did at the last point."""
    measured, last = column(curve, "tolerance"), curve[-1]
    error_law = fit(measured, column(curve, "error"))
    n_law = fit(measured, column(curve, "mean_n")) if last["mean_n"] else None
    if error_law is None:
        return []
    seconds_a_unit = (last["seconds"] - last["pilot_seconds"]) / _work(last["tolerance"], last["mean_n"])
    points = []
    for tolerance in tolerances:
        n = max(n_law.at(tolerance), last["mean_n"]) if n_law else None
        pilot_seconds = last["pilot_seconds"] * n / last["mean_n"] if n else 0.0
        points.append(
            {
                "tolerance": tolerance,
                "error": error_law.at(tolerance),
                "lower": None,
                "upper": None,
                "seconds": pilot_seconds + seconds_a_unit * _work(tolerance, n),
                "extrapolated": True,
                "mean_n": n,
                "pilot_seconds": pilot_seconds,
            }
        )
    return points
