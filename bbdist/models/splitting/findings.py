"""What the calibrations of `splitting` say, for programs and in words."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from bbdist.errors import InputError
from bbdist.models.base import Findings, Statistics
from bbdist.models.charts import PoissonCusum
from bbdist.models.splitting import process as processes
from bbdist.models.splitting.uncertainty import Threshold, continuous_threshold, lattice_threshold

if TYPE_CHECKING:
    from bbdist.models.splitting.model import Splitting

_TOLERATED_EXTINCTION = 0.01
"""With more, the calibrations say nothing of how high the threshold may be."""


def threshold_findings(
    model: "Splitting", statistics: Mapping[str, Statistics], confidence: float
) -> Findings:
    found, extinct_share = statistics["threshold"], statistics["extinct"].mean
    tilt = model.split_process().walk().tilt(found.mean)
    if isinstance(model.process, PoissonCusum):
        threshold = lattice_threshold(found, tilt, confidence, model.process.reference_fraction().denominator)
    else:
        threshold = continuous_threshold(found, tilt, confidence)
    warnings = processes.unused_keys(model.process)
    if extinct := round(extinct_share * found.count):
        warnings += (
            f"In {extinct:,} of {found.count:,} calibrations the paths died out before they were as rare as "
            "alpha, so their thresholds may be too low; raise budget.",
        )
    if unsafe := extinct_share > _TOLERATED_EXTINCTION:
        threshold = threshold._replace(upper=None)
    truth = _true_threshold(model)
    spread = found.std * math.sqrt(1 - 1 / found.count)
    rmse = None if truth is None else math.hypot(spread, found.mean - truth)
    sentences = [*_rule(model, threshold, confidence, found.count, unsafe=unsafe)]
    if truth is not None:
        sentences.append(
            f"Against the true threshold of {truth:.7g}, one calibration has an RMSE of {rmse:.3g}."
        )
    values = {
        "threshold": threshold.estimate,
        "lower": threshold.lower,
        "upper": threshold.upper,
        "confidence": confidence,
        "true_threshold": truth,
        "rmse": rmse,
        "steps": statistics["steps"].mean,
        "extinct": extinct,
    }
    return Findings(values=values, sentences=tuple(sentences), warnings=warnings)


def _true_threshold(model: "Splitting") -> float | None:
    if model.true_threshold is not None:
        return model.true_threshold
    law = processes.exact_law(model.process)
    try:
        return None if law is None else float(law.isf(model.alpha))
    except InputError:
        return None


def _rule(
    model: "Splitting", threshold: Threshold, confidence: float, count: int, *, unsafe: bool
) -> Iterator[str]:
    process, (estimate, lower, upper) = model.process, _rounded(model, threshold)
    at_atom = isinstance(process, PoissonCusum) or threshold.estimate == 0  # Any chart may stay at 0.
    most, strictly = ("at most ", " (not when it equals it)") if at_atom else ("", "")
    promise = f"for a false-alarm probability of {most}{model.alpha:.12g}{processes.within(process)}"
    if unsafe:
        least = f" It is at least {lower}." if lower else ""
        yield f"No threshold was found {promise}: the paths got no further than about {estimate}.{least}"
        return
    yield f"Raise the alarm when {processes.watched(process)} exceeds {estimate}{strictly}, {promise}."
    if lower is None:
        yield f"An interval for the threshold needs more than {count} calibration{'s' * (count > 1)}; raise samples."
    else:
        advice = " To narrow it, raise budget rather than samples." if threshold.limited_by_budget else ""
        yield (
            f"The threshold's {100 * confidence:.10g}% interval is [{lower}, {upper}]; "
            f"unlike the table's, it allows for the bias of a calibration.{advice}"
        )


def _rounded(model: "Splitting", threshold: Threshold) -> list[str | None]:
    """The estimate and its bounds, with the digits that the interval supports."""
    estimate, lower, upper, _ = threshold
    style = ".12g" if isinstance(model.process, PoissonCusum) else ".5g"
    if style == ".5g" and lower is not None and upper is not None and upper > lower:
        style = f".{min(max(0, 1 - math.floor(math.log10(upper - lower))), 9)}f"
    return [None if value is None else format(value, style) for value in (estimate, lower, upper)]
