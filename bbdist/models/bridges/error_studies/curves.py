"""What both studies share: their process, the points of a curve, and the power law through them."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from bbdist.models.base import Statistics, Variable
from bbdist.models.bridges.brownian_motion import BrownianMotion
from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.estimators import mean_interval
from bbdist.models.findings import CurvePoint, ErrorCurve

MAX_POINTS = 100

Point = dict[str, Any]
StudiedProcess = Annotated[WeightedBridge | BrownianMotion, Field(discriminator="type")]

POINTS = (
    Field(max_length=MAX_POINTS),
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
)
"""For a field that lists the points of a curve. A lone number is a list of one."""
ASCENDING = AfterValidator(lambda points: tuple(sorted(set(points))))
DESCENDING = AfterValidator(lambda points: tuple(sorted(set(points), reverse=True)))


class PowerLaw(NamedTuple):
    """y = constant · x^−order."""

    order: float
    log_constant: float

    def at(self, x: float) -> float:
        return math.exp(min(self.log_constant - self.order * math.log(x), 200))  # A wild fit stays finite.


def fit(x: Sequence[float], y: Sequence[float], *, zero_at: float | None = None) -> PowerLaw | None:
    """Least squares in logarithms, over the positive points. None if they hold no two different x.

    Errors that are measured against a reference at x = `zero_at` lack the reference's own error. They are
    fitted by constant · (x^−order − zero_at^−order), as a straight line would overstate the order.
    """
    points = [point for point in zip(x, y, strict=True) if min(point) > 0]
    if len({x for x, _ in points}) < 2:
        return None
    log_x, log_y = np.log(points).T
    if zero_at is None:
        slope, intercept = np.polyfit(log_x, log_y, 1)
        return PowerLaw(-float(slope), float(intercept))

    from scipy import optimize

    def log_constants(order: float) -> np.ndarray:
        return log_y + order * log_x - np.log(-np.expm1(order * (log_x - math.log(zero_at))))

    best = optimize.minimize_scalar(lambda order: log_constants(order).var(), bounds=(1e-3, 1e3))
    return PowerLaw(float(best.x), float(log_constants(best.x).mean()))


def order_of(law: PowerLaw | None) -> float | None:
    return None if law is None else law.order


def growth(x: Sequence[float], seconds: Sequence[float]) -> float | None:
    """The power of x with which the run time grows. None if the timings show no growth."""
    law = fit(x, seconds)
    return -law.order if law and law.order < 0 else None


def finer_half(curve: Sequence[Point]) -> Sequence[Point]:
    """The points nearest to the limit: the last half, and three at least."""
    return curve[-max(3, math.ceil(len(curve) / 2)) :]


def measured_point(statistics: Mapping[str, Statistics], x: float, confidence: float) -> Point:
    error = statistics[f"error_{x}"]
    lower, upper = mean_interval(error, confidence)
    return {
        "error": error.mean,
        "lower": None if lower is None else max(lower, 0.0),
        "upper": upper,
        "seconds": statistics[f"seconds_{x}"].mean,
        "extrapolated": False,
    }


def error_curve(points: Sequence[Point], parameter: str, label: str, target: str | None = None) -> ErrorCurve:
    """The points as tables and pictures take them."""
    typed = tuple(
        CurvePoint(
            setting=point[parameter],
            seconds=point["seconds"],
            error=point["error"],
            lower=point["lower"],
            upper=point["upper"],
            variable=None if point["extrapolated"] else f"error_{point[parameter]}",
        )
        for point in points
    )
    return ErrorCurve(parameter=parameter, label=label, points=typed, target=target)


def column(curve: Sequence[Point], key: str) -> list[float]:
    return [point[key] for point in curve]


def mean_only(description: str, *, timing: bool = False) -> Variable:
    return Variable(description=description, quantiles=False, timing=timing)
