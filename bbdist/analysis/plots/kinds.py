"""The kinds of picture, and the choice among them."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from bbdist.analysis.plots.distribution import (
    draw_convergence,
    draw_distribution,
    draw_frequencies,
    draw_location,
)
from bbdist.analysis.plots.errors import draw_cost, draw_error, is_study
from bbdist.analysis.plots.figure import MAX_CURVES
from bbdist.analysis.plots.subject import Subject, View, measure
from bbdist.analysis.plots.sweep import draw_levels, draw_power, draw_sweep, has_levels, most_swept
from bbdist.analysis.plots.threshold import draw_thresholds, has_thresholds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Picture(NamedTuple):
    draw: Callable[[Subject], "Figure"]
    caption: str


PICTURES = {
    "cost": Picture(draw_cost, "The error against the run time on one core. Errors of 0 are left out."),
    "error": Picture(draw_error, "The error and the run time against the parameter that sets the accuracy."),
    "location": Picture(draw_location, "The given points, and the densities of the extreme and of its time."),
    "levels": Picture(draw_levels, "The method's error, against the parameter that tunes it."),
    "power": Picture(draw_power, "The rates against the parameter that varies."),
    "distribution": Picture(draw_distribution, "The samples' density and tail, with any exact law."),
    "frequencies": Picture(draw_frequencies, "The share of the samples in each category."),
    "sweep": Picture(draw_sweep, "The estimates against the parameter that varies."),
    "convergence": Picture(draw_convergence, "The estimate and its interval, from the first samples to all."),
    "threshold": Picture(draw_thresholds, "The test rejects where the CUSUM path crosses its threshold."),
}
FOR_ANY_VARIABLE = ("power", "distribution", "frequencies", "sweep")
"""These show the variable that is asked for, and not one of their own choice."""
OF_A_SWEEP = ("levels", "power", "sweep")
"""These are laid out by the factors of the design."""
_MOST_OVERLAID_VALUES = 3
_MOST_FURTHER_MEASURES = 7


def suitable_kinds(subject: Subject) -> list[str]:
    """Return the kinds of picture that a store with samples can give, the most telling first."""
    is_number, cases = subject.definition.categories is None, len(subject.having)
    has_values, view = bool(subject.few_cases()), subject.view
    is_sweep = cases > 1 or len(view.variables) > 1 or view.is_of_sweep
    # A number without quantiles is of interest only for its mean.
    is_mean = is_number and not subject.definition.quantiles
    sweep_first = is_mean or cases > MAX_CURVES or _swept_count(subject) > _MOST_OVERLAID_VALUES
    are_rates = view.statistic in (None, "rate") and len(subject.rates) >= max(1, len(view.variables))
    suits = [
        ("cost", is_study(subject)),
        ("error", is_study(subject)),
        ("location", subject.theory.given_points() is not None),
        ("levels", has_levels(subject)),
        ("power", is_sweep and are_rates),
        ("sweep", is_sweep and sweep_first),
        ("distribution" if is_number else "frequencies", has_values),
        ("sweep", is_sweep and not sweep_first),
        ("convergence", is_number and has_values),
        ("threshold", has_thresholds(subject)),
    ]
    return [kind for kind, is_suitable in suits if is_suitable]


def pictures_for_a_report(subject: Subject) -> list[tuple[Picture, Subject]]:
    """Return the pictures that are worth their room on a page."""
    if not subject.cases:
        return []
    kinds = suitable_kinds(subject)
    if is_study(subject):
        kinds = ["cost", "error"]  # The others show one point of a curve.
    elif subject.definition.rate:
        kinds = [kind for kind in kinds if kind in ("power", "convergence")]
    elif "sweep" in kinds and _swept_count(subject) < 3 and len(subject.cases) <= MAX_CURVES:
        kinds.remove("sweep")
    chosen = [(PICTURES[kind], subject) for kind in kinds]
    if not subject.description.has_main_variable:
        shown = {measure(name) for name in (subject.variable, *(subject.rates if "power" in kinds else ()))}
        measures = {measure(name): name for name in subject.variables if measure(name) not in shown}
        for name in list(measures.values())[:_MOST_FURTHER_MEASURES]:
            other = replace(subject, variable=name, view=View(subject.siblings(name)))
            if not other.definition.rate or "power" in suitable_kinds(other):
                chosen += [(PICTURES[kind], other) for kind in suitable_kinds(other)[:1]]
    return chosen


def _swept_count(subject: Subject) -> int:
    """Return the most values that a numeric parameter takes."""
    return len(most_swept(shown.params for shown in subject.having)[1])
