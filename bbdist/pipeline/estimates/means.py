"""The estimates that come from moments: means, rates, standard deviations and roots of mean squares."""

import math
from dataclasses import replace

import numpy as np

from bbdist.models.base import Statistics, Variable
from bbdist.models.estimators import mean_interval
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.config.config import Query
from bbdist.pipeline.estimates import intervals
from bbdist.pipeline.estimates.estimates import (
    CONFLICT_CONFIDENCE,
    Estimate,
    RateEstimate,
    SpreadEstimate,
    completed,
    encloses,
    sampled_variables,
    share_error,
    without_samples,
)
from bbdist.pipeline.estimates.moments import Moments
from bbdist.pipeline.estimates.summary import ExactValues, Summary, VariableSummary

DOMINANT_SHARE = 0.2
"""Where one sample makes up this much of the variance, the next such sample may be far larger."""
_SKEWNESS_SAMPLES = range(3, 2**17)
"""A mean's skewness is measured for so many samples. With more, only a dominant sample could make it matter."""
_TOO_FEW = "the bounds need at least 2 samples"
_UNRELIABLE = "do not rely on the interval"


def wanted_spreads(variable: Variable, query: Query) -> list[str]:
    """Return those of "sd" and "rms" that are asked for, if the variable is a number."""
    is_number = not (variable.rate or variable.categories)
    return [each for each in dict.fromkeys(query.statistics) if each != "mean" and is_number]


def wanted_moments(variable: Variable, statistics: Statistics, query: Query) -> list[str]:
    """Return the statistics whose estimates need the moments of their terms."""
    if not 0 < statistics.maximum - statistics.minimum < math.inf:
        return []
    is_judged = not (variable.rate or variable.categories or variable.auxiliary or variable.timing)
    return ["mean"] * (is_judged and statistics.count in _SKEWNESS_SAMPLES) + wanted_spreads(variable, query)


def mean_estimates(
    description: Description, summary: Summary, confidence: float, allowance: float = 0
) -> tuple[Estimate, ...]:
    """Return the mean of each number, and the rate of each truth value."""
    estimates = []
    for name, variable, found in sampled_variables(description, summary):
        if variable.categories:
            continue
        if found is None:
            estimate = without_samples(RateEstimate if variable.rate else Estimate, name, confidence)
        elif variable.rate:
            estimate = _rate(name, found, confidence)
        else:
            estimate = _mean(name, variable, found, confidence, allowance)
        estimates.append(completed(estimate, summary))
    return tuple(estimates)


def spread_estimates(description: Description, summary: Summary, query: Query) -> tuple[SpreadEstimate, ...]:
    """Return the `sd` and the `rms` of each number, as far as the query asks for them."""
    return tuple(
        completed(_spread(name, statistic, found, query.confidence), summary)
        for name, variable, found in sampled_variables(description, summary)
        for statistic in wanted_spreads(variable, query)
    )


def largest_share_of_variance(statistics: Statistics) -> float:
    """Return the share of the variance that the farthest sample makes up; 1 if all are equal."""
    if statistics.std == 0:
        return 1
    farthest = max(statistics.maximum - statistics.mean, statistics.mean - statistics.minimum)
    return (farthest / statistics.std) ** 2 / (statistics.count - 1)


def _mean(
    name: str, variable: Variable, found: VariableSummary, confidence: float, allowance: float
) -> Estimate:
    statistics, exact = found.statistics, (found.exact or ExactValues()).mean
    if found.infinite:
        spoilt = without_samples(Estimate, name, confidence)
        return replace(spoilt, estimate=statistics.minimum + statistics.maximum, message=_spoilt(found))
    lower, upper = _mean_bounds(found, confidence)
    # Far in the tails, Student's interval needs a fair sample of a skewed law.
    is_judged = exact is not None and statistics.count >= 1000 and statistics.std > 0
    effect = found.dependence.of_mean if found.dependence else 1
    return Estimate(
        variable=name,
        estimate=statistics.mean,
        lower=lower,
        upper=upper,
        confidence=confidence,
        exact=exact,
        compatible=encloses(_mean_bounds(found, CONFLICT_CONFIDENCE), exact, allowance)
        if is_judged
        else None,
        message=_TOO_FEW if lower is None else _warning_of_mean(variable, found, confidence),
        standard_error=None if lower is None else statistics.std * math.sqrt(effect / statistics.count),
    )


def _mean_bounds(found: VariableSummary, confidence: float) -> tuple[float | None, float | None]:
    """Return Student's interval; for dependent samples, that of their batches."""
    from scipy import special

    statistics, dependence = found.statistics, found.dependence
    if dependence is None:
        return mean_interval(statistics, confidence)
    effective = dependence.effective_count(statistics.count, dependence.of_mean, confidence)
    half_width = -float(special.ndtri((1 - confidence) / 2)) * statistics.std / math.sqrt(effective)
    return statistics.mean - half_width, statistics.mean + half_width


def _warning_of_mean(variable: Variable, found: VariableSummary, confidence: float) -> str | None:
    """Say why Student's interval cannot be trusted, if it cannot."""
    statistics, count = found.statistics, found.statistics.count
    if variable.auxiliary or variable.timing:
        return None
    if statistics.std == 0:
        return _all_equal(count, confidence)
    if count >= 200 and (share := largest_share_of_variance(statistics)) >= DOMINANT_SHARE:
        return f"one sample makes up {share:.0%} of the variance, which may be infinite; {_UNRELIABLE}"
    # Cochran's rule asks for 25 · skewness² samples. The second bound is beyond what normal samples show by chance.
    skewness = found.moments.get("mean", Moments()).skewness
    if abs(skewness) > max(math.sqrt(count) / 5, 3.3 * math.sqrt(6 / count)):
        return f"the samples are too few for their skewness of {skewness:.1f}; {_UNRELIABLE}"
    return None


def _all_equal(count: int, confidence: float) -> str:
    unseen = intervals.unseen_share(count, confidence)
    return (
        f"all samples are equal, so the interval ignores other values, whose probability may be {unseen:.2g}"
    )


def _spoilt(found: VariableSummary) -> str:
    return f"{found.infinite:,} sample(s) are infinite, which spoils it; quantiles still hold"


def _rate(name: str, found: VariableSummary, confidence: float) -> Estimate:
    count, exact = found.statistics.count, (found.exact or ExactValues()).mean
    hits, effect = round(found.statistics.mean * count), found.dependence.of_mean if found.dependence else 1

    def bounds(level: float) -> tuple[float, float]:
        if found.dependence:
            return intervals.widened_share(hits, count, level, found.dependence, effect)
        return intervals.rate_interval(hits, count, level)

    lower, upper = bounds(confidence)
    return RateEstimate(
        variable=name,
        estimate=hits / count,
        lower=lower,
        upper=upper,
        confidence=confidence,
        exact=exact,
        compatible=None if exact is None else encloses(bounds(CONFLICT_CONFIDENCE), exact),
        standard_error=share_error(hits, count, effect),
    )


def _spread(name: str, statistic: str, found: VariableSummary | None, confidence: float) -> SpreadEstimate:
    """Estimate an sd or an rms. Its standard error is that of its square, by the delta method."""
    blank = without_samples(SpreadEstimate, name, confidence, statistic=statistic)
    if found is None:
        return blank
    if found.infinite:
        return replace(blank, estimate=math.inf, message=_spoilt(found))
    statistics, count = found.statistics, found.statistics.count
    value = statistics.std
    if statistic == "rms":
        value = math.hypot(statistics.mean, statistics.std * math.sqrt((count - 1) / count))
    if count < 2:
        return replace(blank, estimate=value if statistic == "rms" else math.nan, message=_TOO_FEW)
    moments = found.moments.get(statistic, Moments())
    # The design effect of squares is not measured, so each batch counts as one sample.
    effective = max(2, count / found.dependence.batch_size) if found.dependence else count
    from_the_mean = 2 / (count - 1) if statistic == "sd" else 0
    relative_error = math.sqrt((moments.variation**2 + from_the_mean) / effective)
    asymmetry = moments.skewness / math.sqrt(effective)
    lower, upper = (
        value * math.sqrt(max(0, 1 - relative_error * quantile))
        for quantile in _hall_quantiles(asymmetry, effective, confidence)
    )
    message = _all_equal(count, confidence) if statistics.std == 0 else None
    # The limit is from benchmarks/measures.py. The squares of normal samples have a skewness of 2.8.
    if abs(asymmetry) > min(max(3.5 / math.sqrt(effective), 0.25), 0.35):
        message = f"the samples are too few for the skewness of their squares, {moments.skewness:.1f}; {_UNRELIABLE}"
    error = value * relative_error / 2
    return replace(blank, estimate=value, lower=lower, upper=upper, message=message, standard_error=error)


def _hall_quantiles(asymmetry: float, count: float, confidence: float) -> list[float]:
    """Return the upper and the lower quantile of a studentised mean whose terms have skewness/√count = `asymmetry`.

    They invert Hall's (1992) transformation, which removes the skewness of Student's statistic.
    """
    from scipy import special

    critical = -float(special.stdtrit(count - 1, (1 - confidence) / 2))
    if abs(asymmetry) < 1e-6:
        return [critical, -critical]
    upper, lower = (
        3 / asymmetry * (np.cbrt(1 + asymmetry * (np.array([critical, -critical]) - asymmetry / 6)) - 1)
    )
    return [max(float(upper), 0), min(float(lower), 0)]
