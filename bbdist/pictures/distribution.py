"""A variable's density and tail, with the exact law and the quantiles' intervals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.engine.shapes import Histogram
from bbdist.pictures.figure import drawing
from bbdist.pictures.subject import Picture, Shown, Subject, legend
from bbdist.reduce.estimates import QuantileEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

EXACT: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
_MOST_MARKED_QUANTILES = 10


def draw_density(axes: "Axes", shown: Shown, variable: str, histogram: Histogram, colour: str) -> bool:
    """Draw the samples' density, or their probabilities on a lattice. Tell whether an exact law was drawn."""
    edges, counts = histogram.edges, histogram.counts
    if edges[0] == edges[-1] or _is_lattice(counts):
        atoms = _atoms(histogram)
        axes.plot(
            atoms, counts[counts > 0] / histogram.total, "o", color=colour, markersize=3, label=shown.label
        )
        axes.vlines(atoms, 0, counts[counts > 0] / histogram.total, color=colour, alpha=0.4)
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
        axes.plot(x, exact, scaley=False, **EXACT)
    return exact is not None


def _label_heights(axes: "Axes", label: str) -> None:
    axes.set_ylabel(label if axes.get_ylabel() in ("", label) else "density, or probability of a dot")


def _is_lattice(counts: np.ndarray) -> bool:
    """Whether the samples pile up in bins that have empty neighbours, as no continuous law would have them."""
    beside = np.convolve(counts, [1, 0, 1], "same")
    return bool(counts[(beside == 0) & (counts > 5)].sum() > counts.sum() / 2)


def _atoms(histogram: Histogram) -> np.ndarray:
    return ((histogram.edges[1:] + histogram.edges[:-1]) / 2)[histogram.counts > 0]


def _draw_tail(
    axes: "Axes", shown: Shown, variable: str, histogram: Histogram, colour: str, upper: bool
) -> bool:
    x, below = histogram.edges[1:-1], (histogram.below + np.cumsum(histogram.counts)[:-1]) / histogram.total
    axes.plot(x, 1 - below if upper else below, color=colour)
    exact = shown.exact(variable, "sf" if upper else "cdf", x[::16])
    if exact is not None:
        axes.plot(x[::16], exact, scaley=False, **EXACT)
    for found in shown.estimates(variable)[:_MOST_MARKED_QUANTILES]:
        if isinstance(found, QuantileEstimate):
            height = 1 - found.q if upper else found.q
            bounds = [
                x[0] if found.lower is None else found.lower,
                x[-1] if found.upper is None else found.upper,
            ]
            axes.plot(bounds, [height] * 2, "|-", color=colour, markersize=9)
            axes.plot(found.estimate, height, "o", color=colour, markersize=4)
    return exact is not None


def _draw(subject: Subject) -> "Figure":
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
            has_exact |= draw_density(density, shown, variable, histogram, f"C{position}")
            has_exact |= _draw_tail(tail, shown, variable, histogram, f"C{position}", upper)
        density.set(xlabel=subject.axis_label, ylim=(0, None))
        if beyond:
            density.set_title(f"A share of up to {beyond:.2g} lies farther out")
        tail.set(xlabel=subject.axis_label, ylabel=f"probability {'above' if upper else 'below'}")
        keys = [("exact law", EXACT)] if has_exact else []
        if isinstance(first := cases[0].estimates(variable)[0], QuantileEstimate):
            keys.append(
                (f"quantile, with its {100 * first.confidence:g}% interval", {"marker": "o", "markersize": 4})
            )
        legend(density, *keys)
        subject.title(figure, "density and tail", len(cases))
    return figure


def has_estimates(subject: Subject) -> bool:
    return subject.definition.categories is None


PICTURE = Picture(
    "The samples' density and tail, with the exact law where it is known.",
    has_estimates,
    _draw,
    any_variable=True,
)
