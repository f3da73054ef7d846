"""Rates against a parameter that varies: the size and the power of tests."""

from typing import TYPE_CHECKING

import numpy as np

from bbdist.pictures.figure import drawing, plain
from bbdist.pictures.subject import MAX_CURVES, Picture, Shown, Subject, as_floats, legend
from bbdist.pictures.sweep import LINE_STYLES, choose_x_scale, line_style
from bbdist.reduce.estimates import Estimate
from bbdist.reporting.labels import case_label, short_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES = MAX_CURVES * len(LINE_STYLES)


def _rates(subject: Subject) -> list[str]:
    """All that there are, unless the user has named a variable."""
    variables = subject.model.variables()
    names = [subject.variable] if subject.is_chosen else list(variables)
    return [name for name in names if variables[name].rate and not variables[name].auxiliary]


def _abscissa(subject: Subject) -> tuple[str, list[object]]:
    """The parameter along the axis, and its values: of the numbers, if any, the one with the most values."""
    choices = []
    for name in subject.cases[0].params:
        values = list({repr(shown.params[name]): shown.params[name] for shown in subject.cases}.values())
        is_number = all(type(value) in (int, float) for value in values)
        choices.append(
            ((is_number and len(values) > 1, len(values)), name, sorted(values) if is_number else values)
        )
    _, name, values = max(reversed(choices), key=lambda choice: choice[0], default=(0, "", []))
    return name, values


def _estimate(shown: Shown, rate: str) -> Estimate | None:
    return next((found for found in shown.result.means if found.variable == rate), None)


def _draw(subject: Subject) -> "Figure":
    (parameter, values), rates = _abscissa(subject), _rates(subject)
    is_number = all(type(value) in (int, float) for value in values)
    groups: dict[str, list[Shown]] = {}
    for shown in sorted(subject.cases, key=lambda shown: values.index(shown.params[parameter])):
        others = {name: value for name, value in shown.params.items() if name != parameter}
        groups.setdefault(case_label(others), []).append(shown)
    lines = [
        (group, label, style, rate) for group, label in enumerate(groups) for style, rate in enumerate(rates)
    ]
    # Where both fit, a colour stands for a group of cases and a dash pattern for a rate.
    by_style = 1 < len(groups) <= MAX_CURVES and len(rates) <= len(LINE_STYLES)
    with drawing(size=(8, 5)) as (figure, (axes,)):
        for position, (group, label, style, rate) in enumerate(lines[:_MOST_LINES]):
            points = [
                (shown.params[parameter], found)
                for shown in groups[label]
                if (found := _estimate(shown, rate))
            ]
            x = as_floats([value if is_number else values.index(value) for value, _ in points])
            look = line_style(group + MAX_CURVES * style if by_style else position)
            name = ", ".join(filter(None, [label, rate if len(rates) > 1 else ""]))
            if by_style:
                name = "" if style else label
            axes.plot(
                x,
                [found.estimate for _, found in points],
                marker="o",
                markersize=3,
                label=plain(name, 70),
                **look,
            )
            lower, upper = (
                as_floats([found.lower for _, found in points]),
                as_floats([found.upper for _, found in points]),
            )
            axes.vlines(x, lower, upper, color=look["color"])
        if is_number:
            choose_x_scale(axes, np.array(values, float).tolist())
        else:
            axes.set_xticks(range(len(values)), [plain(short_value(value), 20) for value in values])
        axes.set(xlabel=plain(parameter), ylabel=plain(f"rate of {rates[0]}") if len(rates) == 1 else "rate")
        axes.set_ylim(0, min(1.02, axes.get_ylim()[1]))
        keys = [(plain(rate), {"linestyle": each}) for rate, each in zip(rates, LINE_STYLES, strict=False)]
        legend(axes, *(keys if by_style and len(rates) > 1 else []))
        cut = f", the first {_MOST_LINES} of {len(lines)} lines" if len(lines) > _MOST_LINES else ""
        subject.title(
            figure, f"rates with {100 * subject.cases[0].result.means[0].confidence:g}% intervals{cut}"
        )
    return figure


PICTURE = Picture(
    "The rates against the parameter that varies.",
    lambda subject: bool(_rates(subject)) and len(_abscissa(subject)[1]) > 1,
    _draw,
    any_variable=True,
)
