"""Estimates against a parameter that varies."""

from collections import defaultdict
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.pictures.distribution import has_estimates
from bbdist.pictures.figure import drawing, plain
from bbdist.pictures.subject import (
    MAX_CURVES,
    Picture,
    Shown,
    Subject,
    as_floats,
    legend,
    plain_log_ticks,
)
from bbdist.reduce.estimates import Estimate
from bbdist.reporting.estimate_table import statistic_name
from bbdist.reporting.labels import case_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LINE_STYLES = ("-", "--", ":", "-.")
EXACT_MARK: dict[str, Any] = {
    "marker": "x",
    "linestyle": "",
    "color": "black",
    "markersize": 5,
    "markeredgewidth": 0.7,
}
_UNSURE_MARK: dict[str, Any] = {"linestyle": "none", "marker": "o", "color": "0.3", "fillstyle": "none"}
_MOST_LINES = MAX_CURVES * len(LINE_STYLES)


def swept_values(subject: Subject) -> tuple[str, set[float]]:
    """The numeric parameter that takes the most values, and these."""
    values: dict[str, set[float]] = defaultdict(set, {"": set()})
    for shown in subject.having:
        for name, value in shown.params.items():
            if isinstance(value, int | float):
                values[name].add(value)
    return max(values.items(), key=lambda item: len(item[1]))


def lines_along(subject: Subject, parameter: str) -> dict[str, list[Shown]]:
    """The cases in the parameter's order, grouped by the label of the other parameters."""
    lines = defaultdict(list)
    placed = [shown for shown in subject.having if shown.params.get(parameter) is not None]
    for shown in sorted(placed, key=lambda shown: shown.params[parameter]):
        lines[case_label({name: value for name, value in shown.params.items() if name != parameter})].append(
            shown
        )
    return lines


def line_style(position: int) -> dict[str, Any]:
    return {
        "color": f"C{position % MAX_CURVES}",
        "linestyle": LINE_STYLES[position // MAX_CURVES % len(LINE_STYLES)],
    }


def _estimates(shown: Shown, variable: str) -> list[Estimate]:
    """The model's own estimate of the variable, if it has one."""
    estimates = shown.estimates(variable)
    if own := shown.result.presentation.estimates.get(variable):
        return [Estimate(variable=variable, confidence=estimates[0].confidence, **asdict(own))]
    return estimates


def _draw(subject: Subject) -> "Figure":
    parameter, values = swept_values(subject)
    groups = lines_along(subject, parameter)
    lines = [
        (label, cases, column)
        for label, cases in groups.items()
        for column in zip(*(_estimates(shown, subject.variable) for shown in cases), strict=False)
    ]
    statistics = {statistic_name(column[0]) for _, _, column in lines}
    with drawing(size=(8, 5)) as (figure, (axes,)):
        for position, (label, cases, column) in enumerate(lines[:_MOST_LINES]):
            x, style = [shown.params[parameter] for shown in cases], line_style(position)
            name = (
                ", ".join(filter(None, [label, statistic_name(column[0])])) if len(statistics) > 1 else label
            )
            axes.plot(
                x,
                [found.estimate for found in column],
                marker="o",
                markersize=3,
                label=plain(name, 70),
                **style,
            )
            lower, upper = (
                as_floats([found.lower for found in column]),
                as_floats([found.upper for found in column]),
            )
            axes.vlines(x, lower, upper, color=style["color"])
            unsure = as_floats([found.estimate if found.upper is None else None for found in column])
            axes.plot(x, unsure, **_UNSURE_MARK)
            axes.plot(x, as_floats([found.exact for found in column]), **EXACT_MARK)
        shown_estimates = [found for _, _, column in lines for found in column]
        _choose_scales(axes, sorted(values), [found.estimate for found in shown_estimates])
        statistic = statistics.pop() if len(statistics) == 1 else "quantile"
        prefix = (
            "" if subject.variable in subject.having[0].result.presentation.estimates else f"{statistic} of "
        )
        axes.set(xlabel=plain(parameter), ylabel=prefix + subject.axis_label)
        has_exact = any(found.exact is not None for found in shown_estimates)
        marks = [("exact", EXACT_MARK)] if has_exact else []
        if any(found.upper is None for found in shown_estimates):
            marks.append(("no interval", _UNSURE_MARK))
        legend(axes, *marks)
        cut = f", the first {_MOST_LINES} of {len(lines)} lines" if len(lines) > _MOST_LINES else ""
        topic = f"estimates with {100 * shown_estimates[0].confidence:g}% intervals{cut}"
        subject.title(figure, topic, sum(map(len, groups.values())))
    return figure


def choose_x_scale(axes: "Axes", x: list[float]) -> bool:
    """Logarithmic for values that grow by factors. Tell whether it is."""
    by_factors = bool(x[0] > 0 and x[-1] >= 16 * x[0] and np.median(x) < x[-1] / 3)
    if by_factors:
        axes.set_xscale("log")
        if len(x) <= 8:
            axes.set_xticks(x, [f"{value:g}" for value in x])
            axes.set_xticks([], minor=True)
    return by_factors


def _choose_scales(axes: "Axes", x: list[float], y: list[float]) -> None:
    """The estimates follow a logarithmic parameter more readily."""
    by_factors = choose_x_scale(axes, x)
    if min(y) > 0 and max(y) > (4 if by_factors else 100) * min(y):
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis)


PICTURE = Picture(
    "The estimates against the parameter that varies.",
    lambda subject: has_estimates(subject) and len(swept_values(subject)[1]) > 1,
    _draw,
    any_variable=True,
)
