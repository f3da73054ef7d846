"""Pictures of a few cases' laws: density and tail, frequencies, the place of an extreme, and convergence."""

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from bbdist.analysis.plots.figure import EXACT_LINE, EXACT_MARK, GREY, column, drawing, plain
from bbdist.analysis.plots.subject import Shown, Subject, legend
from bbdist.pipeline.engine.shapes import Histogram, trace
from bbdist.pipeline.results.estimate_table import statistic_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MARKED_QUANTILES = 10
_MOST_MARKED_POINTS = 60
_CONVERGENCE_POINTS = 8
"""The earliest, widest intervals would flatten all the others."""


def _draw_density(axes: "Axes", shown: Shown, variable: str, histogram: Histogram, colour: str) -> bool:
    """Draw the samples' density, or their probabilities on a lattice. Tell whether an exact law was drawn."""
    edges, counts = histogram.edges, histogram.counts
    if edges[0] == edges[-1] or _is_lattice(counts):
        atoms, shares = ((edges[1:] + edges[:-1]) / 2)[counts > 0], counts[counts > 0] / histogram.total
        axes.plot(atoms, shares, "o", color=colour, markersize=3, label=shown.label)
        axes.vlines(atoms, 0, shares, color=colour, alpha=0.4)
        _label_heights(axes, "probability")
        return False
    merged = 2 ** int(np.clip(np.log2(len(counts) / (3 * counts.sum() ** (1 / 3))), 3, 8))
    edges, counts = edges[::merged], counts.reshape(-1, merged).sum(axis=1)
    density = counts / histogram.total / np.diff(edges)
    axes.stairs(density, edges, color=colour, fill=True, alpha=0.25)
    axes.stairs(density, edges, color=colour, label=shown.label)
    _label_heights(axes, "density")
    x = (edges[1:] + edges[:-1]) / 2 if len(counts) > 100 else np.linspace(edges[0], edges[-1], 202)[1:-1]
    if (exact := shown.exact(variable, "pdf", x)) is not None:
        axes.plot(x, exact, scaley=False, **EXACT_LINE)
    return exact is not None


def _label_heights(axes: "Axes", label: str) -> None:
    axes.set_ylabel(label if axes.get_ylabel() in ("", label) else "density, or probability of a dot")


def _is_lattice(counts: np.ndarray) -> bool:
    """Tell whether the samples pile up in bins that have empty neighbours, as under no continuous law."""
    beside = np.convolve(counts, [1, 0, 1], "same")
    return bool(counts[(beside == 0) & (counts > 5)].sum() > counts.sum() / 2)


def _draw_tail(
    axes: "Axes", shown: Shown, variable: str, histogram: Histogram, colour: str, upper: bool
) -> bool:
    x, below = histogram.edges[1:-1], (histogram.below + np.cumsum(histogram.counts)[:-1]) / histogram.total
    axes.plot(x, 1 - below if upper else below, color=colour)
    exact = shown.exact(variable, "sf" if upper else "cdf", x[::16])
    if exact is not None:
        axes.plot(x[::16], exact, scaley=False, **EXACT_LINE)
    marked = [
        each for each in shown.result.quantiles if each.variable == variable and np.isfinite(each.estimate)
    ]
    for found in marked[:_MOST_MARKED_QUANTILES]:
        height = 1 - found.q if upper else found.q
        left = x[0] if found.lower in (None, -math.inf) else found.lower
        right = x[-1] if found.upper in (None, math.inf) else found.upper
        axes.plot([left, right], [height, height], "|-", color=colour, markersize=9)
        axes.plot(found.estimate, height, "o", color=colour, markersize=4)
    return exact is not None


def draw_distribution(subject: Subject) -> "Figure":
    cases, variable = subject.few_cases(), subject.variable
    levels = [found.q for found in cases[0].result.quantiles if found.variable == variable]
    upper = subject.definition.tail == "upper" and max(levels, default=1) >= 0.5
    with drawing(columns=2, size=(10, 4.4)) as (figure, (density, tail)):
        # The limits come first, as a constant variable has no tail to take them from.
        tail.set_ylim(0.5 / max(shown.result.samples for shown in cases), 1.5)
        tail.set_yscale("log", nonpositive="mask")
        has_exact, beyond = False, 0.0
        for position, shown in enumerate(cases):
            histogram = shown.histogram(variable)
            beyond = max(beyond, (histogram.below + histogram.above) / histogram.total)
            has_exact |= _draw_density(density, shown, variable, histogram, f"C{position}")
            has_exact |= _draw_tail(tail, shown, variable, histogram, f"C{position}", upper)
        density.set(xlabel=subject.axis_label, ylim=(0, None))
        if beyond:
            density.set_title(f"A share of up to {beyond:.2g} lies farther out")
        tail.set(xlabel=subject.axis_label, ylabel=f"probability {'above' if upper else 'below'}")
        keys = [("exact law", EXACT_LINE)] if has_exact else []
        if levels:
            keys.append((f"quantile, with its {subject.interval}", {"marker": "o", "markersize": 4}))
        legend(density, *keys)
        subject.title(figure, "density and tail", len(cases))
    return figure


def draw_frequencies(subject: Subject) -> "Figure":
    cases = subject.few_cases()
    width, has_exact = 0.8 / len(cases), False
    with drawing() as (figure, (axes,)):
        for position, shown in enumerate(cases):
            found = [each for each in shown.result.frequencies if each.variable == subject.variable]
            x, colour = np.arange(len(found)) + (position - (len(cases) - 1) / 2) * width, f"C{position}"
            axes.bar(x, column(found, "estimate"), width, color=colour, alpha=0.6, label=shown.label)
            axes.vlines(x, column(found, "lower"), column(found, "upper"), color=colour)
            axes.plot(x, column(found, "exact"), **EXACT_MARK)
            has_exact |= found[0].exact is not None
        axes.set(xlabel=subject.axis_label, ylabel="frequency", ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        if labels := [plain(label, 20) for label in subject.definition.labels]:
            axes.set_xticks(range(len(labels)), labels, rotation=90 if sum(map(len, labels)) > 70 else 0)
        legend(axes, *([("exact", EXACT_MARK)] if has_exact else []))
        subject.title(figure, f"frequencies with {subject.interval}s", len(cases))
    return figure


def draw_location(subject: Subject) -> "Figure":
    """Draw the points that a path is conditioned on, beside how far its extreme goes and above where it lies."""
    candidates = subject.few_cases(4)
    cases = [(shown, points) for shown in candidates if (points := shown.case.theory.given_points())]
    first, variables = cases[0][1], subject.description.variables
    with drawing(rows=2, columns=2, size=(10, 6), width_ratios=[3, 2]) as (figure, panels):
        path, spare, location, depth = panels
        path.sharex(location)
        spare.remove()
        depth.set_subplotspec(depth.get_gridspec()[:, 1])  # type: ignore[index]
        for position, (shown, points) in enumerate(cases):
            colour, few = f"C{position}", len(points.times) <= _MOST_MARKED_POINTS
            path.plot(points.times, points.values, "o:" if few else "-", color=colour, markersize=4)
            _draw_density(depth, shown, points.extreme, shown.histogram(points.extreme), colour)
            _draw_density(location, shown, points.time, shown.histogram(points.time), colour)
            if few and len(cases) == 1:
                for t in points.times:
                    location.axvline(t, color=GREY, linewidth=0.5)
        path.set(title="The given points", ylabel="value")
        depth.set(title=variables[first.extreme].description, xlabel="value", ylim=(0, None))
        location.set(title=variables[first.time].description, xlabel="time", ylim=(0, None))
        legend(location, ("exact law", EXACT_LINE))
        subject.title(figure, first.topic, len(cases))
    return figure


def draw_convergence(subject: Subject) -> "Figure":
    cases = subject.few_cases()
    rows, columns = (1, len(cases)) if len(cases) <= 3 else (2, math.ceil(len(cases) / 2))
    size = max(7, 3.4 * columns + 2), 1 + 3.2 * rows
    with drawing(rows=rows, columns=columns, size=size) as (figure, panels):
        for position, (axes, shown) in enumerate(zip(panels, cases, strict=False)):
            steps = trace(shown.case, subject.variable, _CONVERGENCE_POINTS, shown.executor)
            counts, found = zip(*steps, strict=True)
            lower, upper = column(found, "lower"), column(found, "upper")
            if shown.is_dependent(subject.variable):  # The first samples alone may not show it.
                axes.vlines(counts[-1], lower[-1], upper[-1], color=f"C{position}", alpha=0.2, linewidth=8)
            else:
                axes.fill_between(counts, lower, upper, color=f"C{position}", alpha=0.2, linewidth=0)
            axes.plot(counts, column(found, "estimate"), "o-", color=f"C{position}", markersize=3)
            if (last := found[-1]).exact is not None:
                axes.axhline(last.exact, **EXACT_LINE)
            axes.set(xscale="log", xlabel="samples", ylabel=statistic_name(last))
            axes.set_title(textwrap.fill(shown.label, 32))
            axes.ticklabel_format(axis="y", useOffset=False)
        for spare in panels[len(cases) :]:
            spare.remove()
        band = subject.interval, {"linewidth": 8, "alpha": 0.2}
        legend(panels[0], band, *([] if last.exact is None else [("exact", EXACT_LINE)]))
        subject.title(figure, f"the estimate of {subject.axis_label} as samples come in", len(cases))
    return figure
