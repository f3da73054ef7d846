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
from bbdist.analysis.plots.subject import Subject
from bbdist.analysis.plots.sweep import (
    draw_levels,
    draw_power,
    draw_sweep,
    has_levels,
    has_power,
    swept_count,
)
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
_MOST_OVERLAID_VALUES = 3
_MOST_FURTHER_VARIABLES = 5


def suitable_kinds(subject: Subject) -> list[str]:
    """The kinds of picture that a store with samples can give, the most telling first."""
    is_number, values = subject.definition.categories is None, swept_count(subject)
    # A variable without quantiles is of interest only for its mean.
    sweep_first = values > _MOST_OVERLAID_VALUES or not subject.definition.quantiles
    suits = [
        ("cost", is_study(subject)),
        ("error", is_study(subject)),
        ("location", subject.theory.given_points() is not None),
        ("levels", has_levels(subject)),
        ("power", has_power(subject)),
        ("sweep", is_number and values > 1 and sweep_first),
        ("distribution" if is_number else "frequencies", True),
        ("sweep", is_number and values > 1 and not sweep_first),
        ("convergence", is_number),
        ("threshold", has_thresholds(subject)),
    ]
    return [kind for kind, is_suitable in suits if is_suitable]


def pictures_for_a_report(subject: Subject) -> list[tuple[Picture, Subject]]:
    """Those that are worth their room on a page."""
    if not subject.cases:
        return []
    kinds = suitable_kinds(subject)
    if is_study(subject):
        kinds = ["cost", "error"]  # The others show one point of a curve.
    elif subject.definition.rate:
        kinds = [kind for kind in kinds if kind in ("power", "convergence")]
    elif "sweep" in kinds and swept_count(subject) < 3:
        kinds.remove("sweep")
    chosen = [(PICTURES[kind], subject) for kind in kinds]
    if not subject.description.has_main_variable:
        variables = subject.description.variables
        others = [name for name in variables if name != subject.variable and variables[name].quantiles]
        for name in others[:_MOST_FURTHER_VARIABLES]:
            other = replace(subject, variable=name, is_chosen=True)
            chosen.append((PICTURES[suitable_kinds(other)[0]], other))
    return chosen
