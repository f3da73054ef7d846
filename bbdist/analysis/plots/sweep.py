"""Pictures against a parameter that varies: estimates, the size and the power of tests, and a method's error."""

import logging
import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.advice import advice
from bbdist.analysis.plots.figure import EXACT_MARK, GREY, MAX_CURVES, column, drawing, plain
from bbdist.analysis.plots.layout import SERIES, Layout, Point, lay_out, split
from bbdist.analysis.plots.subject import Shown, Subject, legend, measure
from bbdist.errors import InputError
from bbdist.models.findings import TuningError
from bbdist.pipeline.estimates.estimates import Estimate, RateEstimate
from bbdist.pipeline.results.estimate_table import statistic_name
from bbdist.pipeline.results.labels import short_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

_LINE_STYLES = ("-", "--", ":", "-.")
_UNSURE_MARK: dict[str, Any] = {"linestyle": "none", "marker": "o", "color": "0.3", "fillstyle": "none"}
_NOMINAL_LINE: dict[str, Any] = {"color": GREY, "linewidth": 3, "alpha": 0.35, "zorder": 1}
_NO_ESTIMATE = Estimate(variable="", estimate=math.nan, lower=None, upper=None, confidence=0)


def most_swept(cases: Iterable[dict[str, Any]]) -> tuple[str, set[float]]:
    """Return the numeric parameter that takes the most values, and these."""
    values: dict[str, set[float]] = defaultdict(set, {"": set()})
    for params in cases:
        for name, value in params.items():
            if isinstance(value, int | float):
                values[name].add(value)
    return max(values.items(), key=lambda item: len(item[1]))


def line_style(position: int) -> dict[str, Any]:
    """Return the style of a line: the colours come first, and then the dashes."""
    dashes, colour = divmod(position, MAX_CURVES)
    return {"color": f"C{colour}", "linestyle": _LINE_STYLES[dashes % len(_LINE_STYLES)]}


def draw_sweep(subject: Subject) -> "Figure":
    """Draw the estimates of the chosen variables, or of the first one under each method."""
    names = subject.view.variables or subject.siblings(subject.variable)
    points = _points(subject, lambda shown: shown.swept_estimates(names, subject.view.statistic))
    return _draw_points(subject, points, f"estimates with {subject.interval}s")


def draw_power(subject: Subject) -> "Figure":
    """Draw the rates."""
    points = _points(subject, lambda shown: shown.swept_estimates(subject.rates, "rate"))
    return _draw_points(subject, points, f"rates with {subject.interval}s")


def has_levels(subject: Subject) -> bool:
    if not all(shown.result.presentation.tuning for shown in subject.cases):
        return False
    return len({shown.params.get(_tuning(shown).parameter) for shown in subject.cases} - {None}) > 1


def draw_levels(subject: Subject) -> "Figure":
    """Draw a method's error against the parameter that tunes it, such as the number of levels in splitting."""

    def errors(shown: Shown) -> list[Estimate]:
        error = _tuning(shown).error
        return [replace(_NO_ESTIMATE, estimate=error, lower=error, upper=error)]

    tuning = _tuning(subject.cases[0])
    x = subject.view.x or tuning.parameter
    labels = {"x": tuning.parameter_label if x == tuning.parameter else x, "y": tuning.error_label}
    subject = replace(subject, view=replace(subject.view, x=x))
    return _draw_points(subject, _points(subject, errors), f"the error against {plain(x)}", **labels)


def _tuning(shown: Shown) -> TuningError:
    assert shown.result.presentation.tuning is not None
    return shown.result.presentation.tuning


def _points(subject: Subject, estimates_of: Callable[[Shown], list[Estimate]]) -> list[Point]:
    """Return a point for each case, variable and statistic. Where a case lacks the estimate, it is a gap."""
    by_case = [
        {(each.variable, statistic_name(each)): each for each in estimates_of(shown)}
        for shown in subject.cases
    ]
    series = {key: dict(zip(SERIES, key, strict=True)) for estimates in by_case for key in estimates}
    if not series:
        mend = advice("choose another {variable} or {statistic}")
        raise InputError(f"'{subject.variable}' has no {subject.view.statistic or 'estimates'}; " + mend)
    points = []
    for shown, estimates in zip(subject.cases, by_case, strict=True):
        params = {}
        for name, value in shown.params.items():
            factor = f"model.{name}" if name in SERIES else name
            params[factor] = str(value) if isinstance(value, list | dict) else value
        points += [Point(params | series[key], estimates.get(key, _NO_ESTIMATE)) for key in series]
    return points


def _draw_points(subject: Subject, points: list[Point], topic: str, x: str = "", y: str = "") -> "Figure":
    """Draw the points as small multiples with one legend. `x` and `y` replace the usual labels of the axes."""
    layout, nominal = lay_out(points, subject.view.x, subject.view.panels), subject.view.nominal
    if layout.thinned and subject.view.is_users:
        mend = advice("Choose with {where}, {variable}, {x} and {panels}.")
        log.warning("%s", f"To stay readable, the picture shows {', '.join(layout.thinned)}. " + mend)
    panels, estimates = split(layout.points, layout.panels), [point.estimate for point in layout.points]
    styles, keys = _styles(layout)
    rows = math.ceil(len(panels) / 5)
    if len(layout.panels) > 1 and layout.count(layout.panels[-1]) <= 8:
        rows = layout.count(*layout.panels[:-1])
        ordered = [point for row in split(layout.points, layout.panels[:-1]).values() for point in row]
        panels = split(ordered, layout.panels)
    columns = math.ceil(len(panels) / rows)
    size = max(8, 1 + 2.5 * columns), max(5, 1.6 + 2.1 * rows)
    # Different measures, such as a bias and a coverage, have no common scale.
    shares_y = "variable" not in layout.panels or len(set(map(measure, layout.values("variable")))) == 1
    with drawing(rows=rows, columns=columns, size=size, sharex=True, sharey=shares_y) as (figure, grid):
        places = _mark_x_axis(grid, layout)
        for axes, (title, own) in zip(grid, panels.items(), strict=False):
            axes.set_title("\n".join(map(plain, textwrap.wrap(title, 34, max_lines=3))), fontsize="small")
            for label, line in split(own, layout.lines).items():
                by_place = {places[each.factors[layout.x]]: each.estimate for each in line}
                _draw_line(axes, by_place, styles[label])
            for level in nominal:
                axes.axhline(level, **_NOMINAL_LINE)
        for spare in grid[len(panels) :]:
            spare.remove()
        for axes in grid[: len(panels)][-columns:]:
            axes.set_xlabel(plain(x or layout.x))
            axes.tick_params(labelbottom=True)
        for axes in grid[: len(panels) : columns]:
            axes.set_ylabel(plain(y) or _y_label(subject, layout))
        if shares_y and not any(isinstance(each, RateEstimate) for each in estimates):
            _choose_y_scale(grid[0], np.append(column(estimates, "estimate"), nominal))
        keys += [(f"nominal {level:g}", _NOMINAL_LINE) for level in nominal]
        keys += [("exact", EXACT_MARK)] if any(each.exact is not None for each in estimates) else []
        keys += [("no interval", _UNSURE_MARK)] if any(map(_lacks_interval, estimates)) else []
        legend(grid[0], *keys)
        params = [name for name in points[0].factors if name not in SERIES]
        remarks = [layout.points[0].label([name]) for name in params if layout.count(name) == 1]
        if gaps := sum(not math.isfinite(each.estimate) for each in estimates):
            remarks.append(f"{gaps:,} missing or infinite estimate(s) left out")
        subject.title(figure, topic, layout.count(*params), plain(", ".join(remarks), 90))
    return figure


def _styles(layout: Layout) -> tuple[dict[str, dict[str, Any]], list[tuple[str, dict[str, Any]]]]:
    """Return each line's style by its label, and the legend's keys. Dashes stand for the last factor if they can."""
    coloured, dashed = layout.lines[:-1], layout.lines[-1:]
    if not coloured or layout.count(*coloured) > MAX_CURVES or layout.count(*dashed) > len(_LINE_STYLES):
        coloured, dashed = layout.lines, []
    firsts = {label: line[0] for label, line in split(layout.points, layout.lines).items()}
    examples = list(firsts.values())
    colours = {label: line_style(i) for i, label in enumerate(split(examples, coloured))}
    dashes = {
        label: {"linestyle": _LINE_STYLES[i]} for i, label in enumerate(split(examples, dashed)) if label
    }
    styles = {
        label: colours[point.label(coloured)] | dashes.get(point.label(dashed), {})
        for label, point in firsts.items()
    }
    return styles, [(plain(label, 70), style) for label, style in (colours | dashes).items() if label]


def _draw_line(axes: "Axes", by_place: dict[float, Estimate], style: dict[str, Any]) -> None:
    """Draw estimates with their intervals and exact values. matplotlib leaves out what is not finite."""
    x = sorted(by_place)
    estimates = [by_place[place] for place in x]
    axes.plot(x, column(estimates, "estimate"), marker="o", markersize=3, **style)
    axes.vlines(x, column(estimates, "lower"), column(estimates, "upper"), color=style["color"], linewidth=1)
    if unsure := [place for place in x if _lacks_interval(by_place[place])]:
        axes.plot(unsure, [by_place[place].estimate for place in unsure], **_UNSURE_MARK)
    if any(each.exact is not None for each in estimates):
        axes.plot(x, column(estimates, "exact"), **EXACT_MARK)


def _lacks_interval(found: Estimate) -> bool:
    """Tell whether an estimate can be drawn, but not its interval."""
    return math.isfinite(found.estimate) and bool({found.lower, found.upper} & {None, math.inf, -math.inf})


def _y_label(subject: Subject, layout: Layout) -> str:
    """Return what the lines have in common, such as "rate of covers"."""
    variables, statistics = layout.values("variable"), layout.values("statistic")
    if len(statistics) > 1:
        statistics = list({"quantile" if "-quantile" in name else name.split()[0] for name in statistics})
    statistic = plain(statistics[0]) if len(statistics) == 1 else "estimate"
    if variables == [subject.variable]:
        if subject.variable in subject.having[0].result.presentation.estimates and not subject.view.statistic:
            return subject.axis_label
        return f"{statistic} of {subject.axis_label}"
    measures = set(map(measure, variables))
    return f"{statistic} of {plain(measures.pop())}" if len(measures) == 1 else statistic


def _mark_x_axis(grid: list["Axes"], layout: Layout) -> dict[Any, float]:
    """Give the panels' shared axis its scale or its names, and return the place of each value on it."""
    if numbers := layout.numbers(layout.x):
        # A panel with gaps at its ends keeps the whole axis.
        grid[0].update_datalim([(numbers[0], 0), (numbers[-1], 0)], updatey=False)
        grid[0].locator_params(axis="x", integer=all(type(each) is int for each in numbers))
        _choose_x_scale(grid[0], numbers)
        return dict(zip(numbers, numbers, strict=True))
    values = layout.values(layout.x)
    step = math.ceil(len(values) / 12)
    labels = [plain(short_value(value) or "none", 20) for value in values[::step]]
    is_crowded = sum(map(len, labels)) > (24 if layout.panels else 70)
    for axes in grid:
        axes.set_xticks(range(0, len(values), step), labels, rotation=90 if is_crowded else 0)
    return {value: place for place, value in enumerate(values)}


def _choose_x_scale(axes: "Axes", x: list[float]) -> None:
    """Make the axis logarithmic for values that grow by factors."""
    if x[0] > 0 and x[-1] >= 16 * x[0] and np.median(x) < x[-1] / 3:
        axes.set_xscale("log")
        if len(x) <= 8:
            axes.set_xticks(x, [f"{value:g}" for value in x])
            axes.set_xticks([], minor=True)


def _choose_y_scale(axes: "Axes", y: np.ndarray) -> None:
    """Make the axis logarithmic for a wide range, with more labels where powers of ten are too few."""
    from matplotlib.ticker import LogLocator, NullFormatter

    y, factor = y[np.isfinite(y)], 4 if axes.get_xscale() == "log" else 100
    if len(y) and y.min() > 0 and y.max() / factor > y.min():
        axes.set_yscale("log")
        lowest, highest = axes.yaxis.get_view_interval()
        if highest < 300 * lowest:
            steps = (1, 2, 5) if highest > 20 * lowest else (1, 1.5, 2, 3, 5, 7)
            axes.yaxis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
            axes.yaxis.set_major_formatter("{x:g}")
