"""The estimate against the number of samples."""

from typing import TYPE_CHECKING, Any

from bbdist.pictures.distribution import EXACT, has_estimates
from bbdist.pictures.figure import drawing
from bbdist.pictures.subject import Picture, Subject, as_floats, legend
from bbdist.reporting.estimate_table import statistic_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_POINTS = 8
"""The earliest, widest intervals would flatten all the others."""


def _draw(subject: Subject) -> "Figure":
    cases = subject.few_cases()
    rows, columns = (1, len(cases)) if len(cases) <= 3 else (2, -(-len(cases) // 2))
    with drawing(rows=rows, columns=columns, size=(max(7, 3.4 * columns + 2), 1 + 3.2 * rows)) as (
        figure,
        panels,
    ):
        for position, (axes, shown) in enumerate(zip(panels, cases, strict=False)):
            counts, trace = zip(*shown.trace(subject.variable, _SHOWN_POINTS), strict=True)
            lower, upper = (
                as_floats([each.lower for each in trace]),
                as_floats([each.upper for each in trace]),
            )
            axes.fill_between(counts, lower, upper, color=f"C{position}", alpha=0.2, linewidth=0)
            axes.plot(counts, [each.estimate for each in trace], "o-", color=f"C{position}", markersize=3)
            if (last := trace[-1]).exact is not None:
                axes.axhline(last.exact, **EXACT)
            axes.set(xscale="log", xlabel="samples", ylabel=statistic_name(last), title=shown.label)
            axes.ticklabel_format(axis="y", useOffset=False)
        for spare in panels[len(cases) :]:
            spare.remove()
        band = {"linewidth": 8, "alpha": 0.2}
        keys: list[tuple[str, dict[str, Any]]] = [(f"{100 * last.confidence:g}% interval", band)]
        if last.exact is not None:
            keys.append(("exact", EXACT))
        legend(panels[0], *keys)
        subject.title(figure, f"the estimate of {subject.axis_label} as samples come in", len(cases))
    return figure


PICTURE = Picture(
    "The estimate and its interval, from the first samples to all of them.", has_estimates, _draw
)
