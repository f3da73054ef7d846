"""What the calibrations of `splitting` say, for programs and in words."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from bbdist.errors import InputError
from bbdist.models.base import Statistics
from bbdist.models.charts.splitting import evaluation, processes
from bbdist.models.charts.splitting.evaluation import CONTRADICTION, LARGEST_ERROR, Rule, evaluate, rounded
from bbdist.models.charts.splitting.uncertainty import Calibrations, Threshold, allowed_miss, root_mean_square
from bbdist.models.findings import Findings, OwnEstimate, TuningError

_TOLERATED_EXTINCTION = 0.01
"""With more, the calibrations say nothing of how high the threshold may be."""
_TOLERATED_EXCESS = 1.05
"""A simulated rule that attains more than this times alpha is not recommended."""
_WIDE = 0.9999
_FEW = 6


@dataclass(frozen=True)
class Question:
    """What was asked, and how: the height that the process passes with probability alpha."""

    process: processes.ChartOrBridge
    alpha: float
    true_threshold: float | None
    """If the user has given it."""
    method: processes.Method
    nominal_error: float
    """Of a method that does not measure its own."""
    paths: int
    """Of all calibrations together."""

    def slope(self, height: float) -> float:
        """About how fast log P(max > height) falls."""
        return processes.SplitProcess.at_alpha(self.process, self.alpha).walk().tilt(height)

    def remedy(self, *, is_contradicted: bool = False) -> str:
        return evaluation.remedy(self.process, self.method, is_contradicted=is_contradicted)

    def exact_threshold(self) -> float | None:
        with suppress(InputError):  # The exact methods have a range.
            if (law := processes.exact_law(self.process)) is not None:
                return float(law.isf(self.alpha))
        return None


def threshold_findings(
    question: Question, statistics: Mapping[str, Statistics], confidence: float
) -> Findings:
    found, calibrations = statistics["threshold"], _calibrations(question, statistics)
    exact, simulated = question.exact_threshold(), calibrations.threshold(confidence)
    extinct = round(statistics["extinct"].mean * found.count)
    doubts = [*_doubts(question, calibrations, extinct), *_contradictions(question, calibrations, exact)]
    if doubts:
        simulated = Threshold(simulated.estimate, at_atom=simulated.at_atom)
    height, rule = _recommendation(question, simulated, found, exact)
    if not doubts and rule.attained and not _is_kept(question, rule):
        simulated = Threshold(simulated.estimate, at_atom=simulated.at_atom)
        doubts.append(
            f"A check with tilted paths contradicts the simulation's {simulated.estimate:.6g}: even {rule.printed} "
            f"is exceeded too often; {question.remedy()}."
        )
    sentences = [_advice(question, rule)]
    sentences += _simulation(question, simulated, exact, confidence, found.count, doubts)
    truth, rmse = exact if question.true_threshold is None else question.true_threshold, None
    if truth is not None:
        rmse = root_mean_square(found, about=truth)
        sentences.append(
            f"Against the true threshold of {truth:.7g}, one calibration has an RMSE of {rmse:.3g}."
        )
    attained = rule.attained if _is_kept(question, rule) else None
    lower, upper = _bounds(question, simulated)
    values = {
        "threshold": height,
        "rule": float(rule.printed) if attained else None,
        "attained": attained.probability if attained else None,
        "attained_error": attained.error if attained else None,
        "exact": exact is not None,
        "estimate": simulated.estimate,
        "lower": lower,
        "upper": upper,
        "confidence": confidence,
        "true_threshold": truth,
        "rmse": rmse,
        "steps": statistics["steps"].mean,
        "extinct": extinct,
    }
    warnings = (*doubts, *_lesser_warnings(question, calibrations, extinct))
    estimate = OwnEstimate(estimate=simulated.estimate, lower=lower, upper=upper, exact=truth)
    return Findings(
        values=values,
        sentences=tuple(sentences),
        warnings=(*warnings, *processes.caveats(question.process, question.method)),
        estimates={"threshold": estimate},
        intervals={"threshold": None} if doubts else {},
        tuning=None if rmse is None else _error_by_levels(rmse),
    )


def _calibrations(question: Question, statistics: Mapping[str, Statistics]) -> Calibrations:
    found, parts = statistics["threshold"], processes.lattice_parts(question.process)
    if question.method == "tilting":
        return Calibrations(found, root_mean_square(statistics["error"]), statistics["atom"].maximum, parts)
    has_ties = found.maximum == 0 or (found.count > 2 and found.median in (found.minimum, found.maximum))
    atom = math.inf if parts or has_ties else 0
    return Calibrations(found, found.std * question.slope(found.mean), atom, parts)


def _error_by_levels(rmse: float) -> TuningError:
    return TuningError(
        parameter="levels",
        parameter_label="levels (1 is plain Monte Carlo)",
        error=rmse,
        error_label="RMSE of the threshold",
    )


# Whether the run can vouch for its interval


def _doubts(question: Question, calibrations: Calibrations, extinct: int) -> Iterator[str]:
    if extinct > _TOLERATED_EXTINCTION * calibrations.thresholds.count:
        yield _extinction(question, extinct, calibrations.thresholds.count)
    elif question.method == "tilting" and calibrations.error > LARGEST_ERROR:
        yield (
            f"Only about {calibrations.error**-2:.0f} path(s) of a calibration decide its threshold, too few to tell "
            f"its error; {question.remedy()}."
        )


def _contradictions(question: Question, calibrations: Calibrations, exact: float | None) -> Iterator[str]:
    """The chance of an alarm at the ends of a wide interval, by the exact law or by paths of their own."""
    if question.method == "tilting" and exact is None:  # The rule's own evaluation is check enough.
        return
    wide, count = calibrations.threshold(_WIDE), calibrations.thresholds.count
    lower, upper, miss = wide.lower, wide.upper, 1.0
    if lower is None or upper is None or count < _FEW or question.method == "tilting":
        lower = upper = wide.estimate
        miss = _allowed_miss(question, calibrations)
    above = evaluate(question.process, upper, question.paths)
    reached = evaluate(question.process, lower, question.paths, inclusive=True)
    if above and above.is_above(question.alpha * miss):
        fact = f"{upper:.6g} is exceeded with a probability of {above.probability:.3g}"
    elif reached and reached.is_below(question.alpha / miss):
        fact = f"{lower:.6g} is reached with a probability of only {reached.probability:.3g}"
    else:
        return
    witness = "A check with tilted paths" if exact is None else f"The exact threshold, {exact:.7g},"
    advice = question.remedy(is_contradicted=True)
    yield f"{witness} contradicts the simulation's {wide.estimate:.6g}: {fact}; {advice}."


def _allowed_miss(question: Question, calibrations: Calibrations) -> float:
    count = calibrations.thresholds.count
    if question.method != "tilting":
        return allowed_miss(question.nominal_error, count, CONTRADICTION)
    # A median errs by a quarter more than a mean, and a mean between small atoms by up to one of them.
    atom = min(calibrations.atom, 2 * calibrations.error)
    return allowed_miss(calibrations.error, count, 1.25 * CONTRADICTION) * (1 + atom)


def _lesser_warnings(question: Question, calibrations: Calibrations, extinct: int) -> Iterator[str]:
    found, given = calibrations.thresholds, question.true_threshold
    if 0 < extinct <= _TOLERATED_EXTINCTION * found.count:
        yield _extinction(question, extinct, found.count)
    if given is not None:
        wide = calibrations.threshold(_WIDE)
        reach = math.log(_allowed_miss(question, calibrations)) / question.slope(wide.estimate)
        if found.count >= _FEW and wide.lower is not None and wide.upper is not None:
            reach = max(reach, wide.upper - wide.estimate, wide.estimate - wide.lower)
        if abs(given - wide.estimate) > reach + found.std + 1e-4 * given:
            yield f"The given true_threshold, {given:.7g}, contradicts the simulation's {wide.estimate:.6g}; check it."


def _extinction(question: Question, extinct: int, count: int) -> str:
    return (
        f"In {extinct:,} of {count:,} calibrations the paths died out before they were as rare as alpha, so their "
        f"thresholds may be too low; {question.remedy()}."
    )


# The rule, and the words


def _recommendation(
    question: Question, simulated: Threshold, found: Statistics, exact: float | None
) -> tuple[float, Rule]:
    """The threshold and its rule. Between two atoms, or if the estimate looks too low, that is the upper bound."""
    if exact is not None:
        return exact, Rule.above(question.process, exact, evaluation.EXACT_DIGITS, question.paths)
    highest = found.maximum if simulated.upper is None else simulated.upper
    digits = evaluation.digits_for(simulated.lower, simulated.upper)
    for height in (highest,) if simulated.at_atom else (simulated.estimate, highest):
        rule = Rule.above(question.process, height, digits, question.paths)
        if rule.attained and rule.attained.probability - 2 * rule.attained.error <= question.alpha:
            break
    return _clear_of(question, height, 1) if simulated.at_atom else height, rule


def _is_kept(question: Question, rule: Rule) -> bool:
    if rule.attained is None:
        return False
    return not rule.attained.is_above(question.alpha * (_TOLERATED_EXCESS if rule.attained.error else 1))


def _bounds(question: Question, simulated: Threshold) -> tuple[float | None, float | None]:
    if simulated.lower is None or simulated.upper is None or not simulated.at_atom:
        return simulated.lower, simulated.upper
    return _clear_of(question, simulated.lower, -1), _clear_of(question, simulated.upper, 1)


def _clear_of(question: Question, atom: float, side: int) -> float:
    """Off a lattice, the last digits of an atom depend on who computes it."""
    return atom if processes.lattice_parts(question.process) else atom * (1 + side * 1e-9)


def _advice(question: Question, rule: Rule) -> str:
    if _is_kept(question, rule):
        return rule.sentence(question.process, question.alpha)
    reason = f"attains {rule.attained.probability:.3g}" if rule.attained else "could not be evaluated"
    return (
        f"No threshold was found for a false-alarm probability of {question.alpha:.12g}"
        f"{processes.within(question.process)}: the simulation suggests {rule.printed}, which {reason}; "
        f"{question.remedy()}."
    )


def _simulation(
    question: Question,
    simulated: Threshold,
    exact: float | None,
    confidence: float,
    count: int,
    doubts: list[str],
) -> Iterator[str]:
    estimate, lower, upper = simulated[:3]
    digits = 12 if processes.lattice_parts(question.process) else evaluation.digits_for(lower, upper)
    if exact is not None:
        yield f"That threshold is exact. As a check, the simulation gives {estimate:.{digits}g}."
    if doubts:
        yield "The simulation gives no interval; the warning says why."
    elif lower is None or upper is None:
        noun = "calibrations" if count > 1 else "calibration"
        yield f"An interval for the threshold needs more than {count} {noun}; raise samples."
    else:
        bounds = f"{lower:.12g}, {upper:.12g}"
        if digits < 12:
            bounds = f"{rounded(lower, digits, up=False)}, {rounded(upper, digits, up=True)}"
        advice = " To narrow it, raise budget rather than samples." if simulated.limited_by_budget else ""
        if exact is not None and not lower <= exact <= upper:
            advice += " It misses the exact threshold, by no more than chance allows."
        yield (
            f"The simulation's {100 * confidence:.10g}% interval is [{bounds}]; "
            f"unlike the table's, it allows for the bias of a calibration.{advice}"
        )
