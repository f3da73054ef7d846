"""The share of each category of a variable."""

from typing import TYPE_CHECKING

import numpy as np

from bbdist.pictures.figure import drawing
from bbdist.pictures.subject import Picture, Subject, as_floats, legend
from bbdist.pictures.sweep import EXACT_MARK

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw(subject: Subject) -> "Figure":
    cases = subject.few_cases()
    width, has_exact = 0.8 / len(cases), False
    with drawing() as (figure, (axes,)):
        for position, shown in enumerate(cases):
            found = shown.frequencies(subject.variable)
            x = np.arange(len(found)) + (position - (len(cases) - 1) / 2) * width
            axes.bar(
                x,
                [each.estimate for each in found],
                width,
                color=f"C{position}",
                alpha=0.6,
                label=shown.label,
            )
            lower, upper = (
                as_floats([each.lower for each in found]),
                as_floats([each.upper for each in found]),
            )
            axes.vlines(x, lower, upper, color=f"C{position}")
            axes.plot(x, as_floats([each.exact for each in found]), **EXACT_MARK)
            has_exact |= found[0].exact is not None
        axes.set(xlabel=subject.axis_label, ylabel="frequency", ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        legend(axes, *([("exact", EXACT_MARK)] if has_exact else []))
        subject.title(figure, f"frequencies with {100 * found[0].confidence:g}% intervals", len(cases))
    return figure


PICTURE = Picture(
    "The share of the samples in each category.",
    lambda subject: subject.definition.categories is not None,
    _draw,
    any_variable=True,
)
