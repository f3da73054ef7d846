"""Response surfaces: the simulated quantiles, the fitted curves with their limits, and the residuals."""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bbdist.analysis.plots.figure import GREY, MAX_CURVES, drawing, plain, spread
from bbdist.analysis.tables.fits import Fit, FitResult
from bbdist.pipeline.results.estimate_table import with_interval
from bbdist.pipeline.results.labels import interval_name, labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 3


def draw_surfaces(result: FitResult) -> "Figure":
    """Draw two panels a fit, as on one scale the levels would hide each other's curvature."""
    fits = spread(result.fits, MAX_CURVES)
    columns = min(len(fits), _COLUMNS)
    rows = math.ceil(len(fits) / columns)
    size = max(7, 4.2 * columns), 5 * rows
    with drawing(rows=2 * rows, columns=columns, size=size, height_ratios=[2, 1] * rows) as (figure, axes):
        panels = np.array(axes).reshape(rows, 2, columns).transpose(0, 2, 1).reshape(-1, 2)
        for fit, (above, below) in zip(fits, panels, strict=False):
            _draw_fit(result, fit, above, below)
        for unused in panels[len(fits) :].flat:
            unused.remove()
        notes = [f"powers {', '.join(f'{power:g}' for power in result.powers)}"]
        notes += [f"{len(fits)} of {len(result.fits)} fits"] if len(fits) < len(result.fits) else []
        notes += ["see the warnings"] if result.warnings else []
        topic = f"surfaces with {interval_name(result.confidence)}s"
        figure.suptitle(f"{plain(result.name, 50)}: {topic} ({'; '.join(notes)})")
    return figure


def _draw_fit(result: FitResult, fit: Fit, above: "Axes", below: "Axes") -> None:
    """Draw a fit against the leading term, so that the limit lies at 0."""
    found, power = fit.regression, min(result.powers)
    z, x = -special.ndtri((1 - result.confidence) / 2), found.n**-power
    along = np.linspace(1e-6, 1, 200) * x[0]
    curve, errors = found.at(along ** (-1 / power))
    above.fill_between(along, curve - z * errors, curve + z * errors, color="C0", alpha=0.2, linewidth=0)
    above.plot(along, curve, color="C0", label="surface")
    above.errorbar(x, found.values, z * found.errors, fmt="o", markersize=3, color="black", label="simulated")
    limit = " ".join(with_interval(fit.limit, fit.lower, fit.upper))
    bar = [[fit.limit - fit.lower], [fit.upper - fit.limit]]
    above.errorbar([0], [fit.limit], bar, fmt="s", markersize=4, color="C1", label=f"limit {limit}")
    above.set(title=plain(labelled(fit.params, f"q = {fit.q:.15g}"), 45), ylabel=plain(fit.variable, 30))
    above.legend(fontsize="small")

    below.sharex(above)
    below.axhspan(-z, z, color=GREY, alpha=0.12, linewidth=0)
    below.plot(x, (found.values - found.at(found.n)[0]) / found.errors, "o", markersize=3, color="black")
    x_label = plain(result.over, 30) + f"$^{{-{power:g}}}$"
    below.set(title=f"lack of fit: {found.p_text}", xlabel=x_label, ylabel="residual / error")
