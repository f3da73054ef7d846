"""What the calibrations of `splitting` say, for programs and in words."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import bbdist.models.splitting.process as processes
from bbdist.errors import InputError
from bbdist.models.base import Statistics
from bbdist.models.charts.base import Chart
from bbdist.models.findings import Findings, OwnEstimate, TuningError
from bbdist.models.splitting.uncertainty import Threshold, continuous_threshold, lattice_threshold
from bbdist.models.weighted_bridge import WeightedBridge

_TOLERATED_EXTINCTION = 0.01
"""With more, the calibrations say nothing of how high the threshold may be."""


@dataclass(frozen=True)
class Question:
    """What was asked: the height that the process passes with probability alpha."""

    process: Chart | WeightedBridge
    alpha: float
    true_threshold: float | None
    """If the user has given it."""


def threshold_findings(
    question: Question, statistics: Mapping[str, Statistics], confidence: float
) -> Findings:
    found, extinct_share = statistics["threshold"], statistics["extinct"].mean
    tilt = processes.SplitProcess.at_alpha(question.process, question.alpha).walk().tilt(found.mean)
    if parts := processes.lattice_parts(question.process):
        threshold = lattice_threshold(found, tilt, confidence, parts)
    else:
        threshold = continuous_threshold(found, tilt, confidence)
    warnings = processes.unused_keys(question.process)
    if extinct := round(extinct_share * found.count):
        warnings += (
            f"In {extinct:,} of {found.count:,} calibrations the paths died out before they were as rare as "
            "alpha, so their thresholds may be too low; raise budget.",
        )
    if unsafe := extinct_share > _TOLERATED_EXTINCTION:
        threshold = threshold._replace(upper=None)
    truth = _true_threshold(question)
    spread = found.std * math.sqrt(1 - 1 / found.count)
    rmse = None if truth is None else math.hypot(spread, found.mean - truth)
    sentences = [*_rule(question, threshold, confidence, found.count, unsafe=unsafe)]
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
    own = OwnEstimate(estimate=threshold.estimate, lower=threshold.lower, upper=threshold.upper, exact=truth)
    return Findings(
        values=values,
        sentences=tuple(sentences),
        warnings=warnings,
        estimates={"threshold": own},
        tuning=None if rmse is None else _error_by_levels(rmse),
    )


def _error_by_levels(rmse: float) -> TuningError:
    return TuningError(
        parameter="levels",
        parameter_label="levels (1 is plain Monte Carlo)",
        error=rmse,
        error_label="RMSE of the threshold",
    )


def _true_threshold(question: Question) -> float | None:
    if question.true_threshold is not None:
        return question.true_threshold
    law = processes.exact_law(question.process)
    try:
        return None if law is None else float(law.isf(question.alpha))
    except InputError:
        return None


def _rule(
    question: Question, threshold: Threshold, confidence: float, count: int, *, unsafe: bool
) -> Iterator[str]:
    process, (estimate, lower, upper) = question.process, _rounded(question, threshold)
    at_atom = processes.lattice_parts(process) or threshold.estimate == 0  # Any chart may stay at 0.
    most, strictly = ("at most ", " (not when it equals it)") if at_atom else ("", "")
    promise = f"for a false-alarm probability of {most}{question.alpha:.12g}{processes.within(process)}"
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


def _rounded(question: Question, threshold: Threshold) -> list[str | None]:
    """The estimate and its bounds, with the digits that the interval supports."""
    estimate, lower, upper, _ = threshold
    style = ".12g" if processes.lattice_parts(question.process) else ".5g"
    if style == ".5g" and lower is not None and upper is not None and upper > lower:
        style = f".{min(max(0, 1 - math.floor(math.log10(upper - lower))), 9)}f"
    return [None if value is None else format(value, style) for value in (estimate, lower, upper)]
