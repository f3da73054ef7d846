"""Pictures against a parameter that varies: estimates, the size and the power of tests, and a method's error."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.analysis.plots.figure import EXACT_MARK, MAX_CURVES, column, drawing, plain
from bbdist.analysis.plots.subject import Shown, Subject, legend
from bbdist.analysis.tables.choice import without
from bbdist.models.findings import TuningError
from bbdist.pipeline.estimates.estimates import Estimate
from bbdist.pipeline.results.estimate_table import statistic_name
from bbdist.pipeline.results.labels import case_label, short_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LINE_STYLES = ("-", "--", ":", "-.")
_UNSURE_MARK: dict[str, Any] = {"linestyle": "none", "marker": "o", "color": "0.3", "fillstyle": "none"}
_MOST_LINES = MAX_CURVES * len(_LINE_STYLES)


def most_swept(cases: Iterable[dict[str, Any]]) -> tuple[str, set[float]]:
    """The numeric parameter that takes the most values, and these."""
    values: dict[str, set[float]] = defaultdict(set, {"": set()})
    for params in cases:
        for name, value in params.items():
            if isinstance(value, int | float):
                values[name].add(value)
    return max(values.items(), key=lambda item: len(item[1]))


def swept_count(subject: Subject) -> int:
    return len(most_swept(shown.params for shown in subject.having)[1])


def line_style(position: int) -> dict[str, Any]:
    dashes, colour = divmod(position % _MOST_LINES, MAX_CURVES)
    return {"color": f"C{colour}", "linestyle": _LINE_STYLES[dashes]}


def draw_sweep(subject: Subject) -> "Figure":
    parameter, values = most_swept(shown.params for shown in subject.having)
    groups = _groups(subject.having, parameter, sorted(values))
    lines = [
        (label, cases, found)
        for label, cases in groups.items()
        for found in zip(*(_estimates(shown, subject.variable) for shown in cases), strict=False)
    ]
    estimates = [each for _, _, found in lines for each in found]
    statistics = {statistic_name(found[0]) for _, _, found in lines}
    with drawing(size=(8, 5)) as (figure, (axes,)):
        for position, (label, cases, found) in enumerate(lines[:_MOST_LINES]):
            x = [shown.params[parameter] for shown in cases]
            name = _joined(label, statistic_name(found[0])) if len(statistics) > 1 else label
            _draw_line(axes, x, found, name, position)
            axes.plot(x, [each.estimate if each.upper is None else np.nan for each in found], **_UNSURE_MARK)
            axes.plot(x, column(found, "exact"), **EXACT_MARK)
        by_factors = _choose_x_scale(axes, sorted(values))
        _choose_y_scale(axes, column(estimates, "estimate"), 4 if by_factors else 100)
        statistic = statistics.pop() if len(statistics) == 1 else "quantile"
        is_own = subject.variable in subject.having[0].result.presentation.estimates
        axes.set_xlabel(plain(parameter))
        axes.set_ylabel(subject.axis_label if is_own else f"{statistic} of {subject.axis_label}")
        marks = [("exact", EXACT_MARK)] if any(each.exact is not None for each in estimates) else []
        if any(each.upper is None for each in estimates):
            marks.append(("no interval", _UNSURE_MARK))
        legend(axes, *marks)
        topic = f"estimates with {subject.interval}s{_cut_short(lines)}"
        subject.title(figure, topic, sum(map(len, groups.values())))
    return figure


def _estimates(shown: Shown, variable: str) -> list[Estimate]:
    """The model's own estimate of the variable, if it has one."""
    estimates = shown.estimates(variable)
    if own := shown.result.presentation.estimates.get(variable):
        return [Estimate(variable=variable, confidence=estimates[0].confidence, **asdict(own))]
    return estimates


def has_power(subject: Subject) -> bool:
    return bool(_rates(subject)) and len(_abscissa(subject)[1]) > 1


def draw_power(subject: Subject) -> "Figure":
    (parameter, values), rates = _abscissa(subject), _rates(subject)
    groups = _groups(subject.cases, parameter, values)
    lines = list(product(enumerate(groups), enumerate(rates)))
    # Where both fit, a colour stands for a group of cases and a dash pattern for a rate.
    by_style = 1 < len(groups) <= MAX_CURVES and len(rates) <= len(_LINE_STYLES)
    with drawing(size=(8, 5)) as (figure, (axes,)):
        for position, ((colour, label), (dashes, rate)) in enumerate(lines[:_MOST_LINES]):
            cases = [shown for shown in groups[label] if rate in shown.description.variables]
            x = [shown.params[parameter] for shown in cases]
            x = x if _are_numbers(values) else list(map(values.index, x))
            found = [each for shown in cases for each in shown.result.means if each.variable == rate]
            if by_style:
                _draw_line(axes, x, found, "" if dashes else label, colour + MAX_CURVES * dashes)
            else:
                _draw_line(axes, x, found, _joined(label, rate) if len(rates) > 1 else label, position)
        if _are_numbers(values):
            _choose_x_scale(axes, values)
        else:
            axes.set_xticks(range(len(values)), [plain(short_value(value), 20) for value in values])
        axes.set(xlabel=plain(parameter), ylabel=plain(f"rate of {rates[0]}") if len(rates) == 1 else "rate")
        axes.set_ylim(0, min(1.02, axes.get_ylim()[1]))
        keys = [(plain(rate), {"linestyle": each}) for rate, each in zip(rates, _LINE_STYLES, strict=False)]
        legend(axes, *(keys if by_style and len(rates) > 1 else []))
        subject.title(figure, f"rates with {subject.interval}s{_cut_short(lines)}")
    return figure


def _rates(subject: Subject) -> list[str]:
    """All that there are, unless the user has named a variable."""
    variables = subject.description.variables
    names = [subject.variable] if subject.is_chosen else list(variables)
    return [name for name in names if variables[name].rate and not variables[name].auxiliary]


def _abscissa(subject: Subject) -> tuple[str, list[Any]]:
    """The parameter along the axis, and its values: of the numbers, if any, the one with the most values."""
    choices = []
    for name in reversed(subject.cases[0].params):
        values = list({repr(shown.params[name]): shown.params[name] for shown in subject.cases}.values())
        if len(values) > 1:
            choices.append((name, sorted(values) if _are_numbers(values) else values))
    return max(choices, key=lambda choice: (_are_numbers(choice[1]), len(choice[1])), default=("", []))


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def has_levels(subject: Subject) -> bool:
    if not all(shown.result.presentation.tuning for shown in subject.cases):
        return False
    return len({shown.params.get(_tuning(shown).parameter) for shown in subject.cases} - {None}) > 1


def draw_levels(subject: Subject) -> "Figure":
    """A method's error against the parameter that tunes it, such as the number of levels in splitting."""
    tuning = _tuning(subject.cases[0])
    settings = {shown.params[tuning.parameter] for shown in subject.having} - {None}
    groups = _groups(subject.having, tuning.parameter, sorted(settings))
    with drawing() as (figure, (axes,)):
        for position, (label, cases) in enumerate(groups.items()):
            x, y = [shown.params[tuning.parameter] for shown in cases], column(map(_tuning, cases), "error")
            axes.plot(x, y, marker="o", markersize=4, label=plain(label, 70), **line_style(position))
        axes.set(xlabel=plain(tuning.parameter_label), ylabel=plain(tuning.error_label), ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        legend(axes)
        subject.title(figure, f"the error against {plain(tuning.parameter)}", sum(map(len, groups.values())))
    return figure


def _tuning(shown: Shown) -> TuningError:
    assert shown.result.presentation.tuning is not None
    return shown.result.presentation.tuning


def _groups(cases: list[Shown], parameter: str, values: list[Any]) -> dict[str, list[Shown]]:
    """The cases that have one of the values, in their order, by the label of the other parameters."""
    groups = defaultdict(list)
    placed = [shown for shown in cases if shown.params[parameter] in values]
    for shown in sorted(placed, key=lambda shown: values.index(shown.params[parameter])):
        groups[case_label(without(shown.params, parameter))].append(shown)
    return groups


def _draw_line(axes: "Axes", x: list[float], found: Sequence[Estimate], label: str, position: int) -> None:
    style = line_style(position)
    axes.plot(x, column(found, "estimate"), marker="o", markersize=3, label=plain(label, 70), **style)
    axes.vlines(x, column(found, "lower"), column(found, "upper"), color=style["color"])


def _joined(label: str, name: str) -> str:
    return f"{label}, {name}" if label else name


def _cut_short(lines: Sequence[object]) -> str:
    return f", the first {_MOST_LINES} of {len(lines)} lines" if len(lines) > _MOST_LINES else ""


def _choose_x_scale(axes: "Axes", x: list[float]) -> bool:
    """Logarithmic for values that grow by factors. Tell whether it is: the estimates then follow more readily."""
    by_factors = bool(x[0] > 0 and x[-1] >= 16 * x[0] and np.median(x) < x[-1] / 3)
    if by_factors:
        axes.set_xscale("log")
        if len(x) <= 8:
            axes.set_xticks(x, [f"{value:g}" for value in x])
            axes.set_xticks([], minor=True)
    return by_factors


def _choose_y_scale(axes: "Axes", y: np.ndarray, factor: float) -> None:
    """Logarithmic beyond that factor, with more labels if the axis spans too little for powers of ten alone."""
    from matplotlib.ticker import LogLocator, NullFormatter

    if y.min() > 0 and y.max() > factor * y.min():
        axes.set_yscale("log")
        lowest, highest = axes.yaxis.get_view_interval()
        if highest < 300 * lowest:
            steps = (1, 2, 5) if highest > 20 * lowest else (1, 1.5, 2, 3, 5, 7)
            axes.yaxis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
            axes.yaxis.set_major_formatter("{x:g}")
