"""A large study in one row a variable and statistic: its extremes, and the factor that moves it most."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bbdist.pipeline.estimates.estimates import Estimate
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.estimate_table import error_text, estimate_cells, statistic_name, without_empty
from bbdist.pipeline.results.labels import short_value, telling_params

_FEWEST_CASES, _MOST_ESTIMATES = 10, 100


def is_large(cases: Sequence[CaseResult]) -> bool:
    """Tell whether the table of all estimates is too long to read."""
    return len(cases) >= _FEWEST_CASES and sum(len(case.estimates()) for case in cases) > _MOST_ESTIMATES


def overview_table(cases: Sequence[CaseResult]) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows. Those of one variable stand together."""
    params = telling_params([case.params for case in cases])
    levels = {
        name: np.unique([repr(each[name]) for each in params], return_inverse=True)[1] for name in params[0]
    }
    factors = {name: codes for name, codes in levels.items() if codes.any()}
    places = [", ".join(short_value(each[name]) or "-" for name in factors) for each in params]
    by_variable: dict[str, dict[str, dict[int, Estimate]]] = defaultdict(lambda: defaultdict(dict))
    for position, case in enumerate(cases):
        for each in case.estimates():
            by_variable[each.variable][statistic_name(each)][position] = each
    rows = [
        [
            variable,
            statistic,
            *_extremes(by_case, places),
            _mover(by_case, factors, cases[0].shares_streams),
            *_limits(by_case),
        ]
        for variable, statistics in by_variable.items()
        for statistic, by_case in statistics.items()
    ]
    at = f"at {', '.join(factors)}"
    header = ["variable", "statistic", "lowest", at, "highest", at, "varies with", "largest SE", "missing"]
    return without_empty(header, rows, kept=6)


def overview_notes(cases: Sequence[CaseResult]) -> list[str]:
    """Return the key to the overview, and how the estimates agree with their exact values."""
    samples = sum(case.samples for case in cases)
    notes = [
        f"These are the extremes of {len(cases):,} cases with {samples:,} samples. "
        "A factor's percentage is its share of the variance between the cases."
    ]
    verdicts = [each.compatible for case in cases for each in case.estimates() if each.compatible is not None]
    if verdicts:
        notes.append(
            f"{sum(verdicts):,} of {len(verdicts):,} estimates are compatible with their exact values."
        )
    return notes


def _extremes(by_case: dict[int, Estimate], places: list[str]) -> list[str]:
    """Return the lowest and the highest estimate, each with its case."""
    values = {position: each.estimate for position, each in by_case.items() if not math.isnan(each.estimate)}
    if not values:
        return ["none", "", "none", ""]
    ends = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
    return [cell for end in ends for cell in (estimate_cells(by_case[end])[0], places[end])]


def _mover(by_case: dict[int, Estimate], factors: dict[str, np.ndarray], are_paired: bool) -> str:
    """Return the factor with the largest main effect on the finite estimates, unless chance explains them."""
    finite = {position: each for position, each in by_case.items() if math.isfinite(each.estimate)}
    values = np.array([each.estimate for each in finite.values()])
    if len(set(values)) < 2:
        return ""
    # The unit keeps the squares of huge or tiny numbers finite.
    unit = max(max(abs(each.estimate), each.standard_error or 0) for each in finite.values())
    deviations = values / unit - np.mean(values / unit)
    noise = np.array([(each.standard_error or 0) / unit for each in finite.values()]) ** 2
    # Without any effect, the sum of squares has about the mean Σ SE² and the variance 2 Σ SE⁴. With common random
    # numbers, the variance may be up to 2 (Σ SE²)².
    spread = math.sqrt(2) * (noise.sum() if are_paired else math.sqrt(noise @ noise))
    if (total := deviations @ deviations) <= noise.sum() + 3 * spread:
        return "chance"
    shares = {}
    for name, codes in factors.items():
        own = codes[list(finite)]
        shares[name] = np.sum(np.bincount(own, deviations) ** 2 / np.maximum(np.bincount(own), 1)) / total
    strongest = max(shares, key=shares.__getitem__)
    return f"{strongest} ({shares[strongest]:.0%})"


def _limits(by_case: dict[int, Estimate]) -> list[str]:
    """Return the largest standard error, and the missing samples with the cases that have no estimate."""
    errors = [each.standard_error for each in by_case.values() if each.standard_error is not None]
    missing = sum(each.missing for each in by_case.values())
    empty = sum(math.isnan(each.estimate) for each in by_case.values())
    counts = [f"{missing:,}" if missing else "", f"no estimate in {empty:,} case(s)" if empty else ""]
    return [error_text(max(errors, default=None)), "; ".join(filter(None, counts))]
