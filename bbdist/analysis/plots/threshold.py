"""The threshold functions that a test's path must stay under (Franke et al., Figure 1)."""

from typing import TYPE_CHECKING, Any

from bbdist.analysis.plots.figure import drawing
from bbdist.analysis.plots.subject import Subject, legend
from bbdist.models.findings import ThresholdFunction
from bbdist.pipeline.results.estimate_table import statistic_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_threshold(
    axes: "Axes", function: ThresholdFunction, critical_value: float, label: str, **style: Any
) -> None:
    value = f"c = {critical_value:.3f}"
    axes.plot(function.x, function.y, label=f"{label}: {value}" if label else value, **style)
    axes.set(xlabel=function.x_label, ylabel=function.y_label)


def draw_thresholds(subject: Subject) -> "Figure":
    cases = subject.few_cases()
    with drawing() as (figure, (axes,)):
        for shown in cases:
            found = shown.result.quantiles[0]
            if function := shown.case.theory.threshold_function(found.estimate):
                draw_threshold(axes, function, found.estimate, shown.label)
        axes.set(xlim=(0, 1), ylim=(0, None))
        legend(axes)
        subject.title(figure, f"threshold functions, with c the {statistic_name(found)}", len(cases))
    return figure


def has_thresholds(subject: Subject) -> bool:
    return subject.theory.threshold_function(1) is not None and bool(subject.cases[0].result.quantiles)
