"""An error study's curves: the error and the run time against the parameter, and the error against the run time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.analysis.plots.figure import EXACT_LINE, column, drawing, plain
from bbdist.analysis.plots.subject import Shown, Subject, legend
from bbdist.analysis.plots.sweep import line_style
from bbdist.models.findings import ErrorCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SECONDS, _ERROR = "mean run time (s)", "mean absolute error"
_EXTRAPOLATED: dict[str, Any] = {"marker": "o", "markersize": 4, "mfc": "white", "linestyle": ":", "lw": 1}
_MOST_CASES = 12


def _curve(shown: Shown) -> ErrorCurve:
    assert shown.result.presentation.curve is not None
    return shown.result.presentation.curve


def _draw_curves(axes: "Axes", subject: Subject, *, against_seconds: bool, of_errors: bool) -> None:
    x_label = _SECONDS if against_seconds else plain(_curve(subject.cases[0]).label)
    axes.set(xscale="log", xlabel=x_label, ylabel=_ERROR if of_errors else _SECONDS)
    axes.set_yscale("log", nonpositive="mask")
    for position, shown in enumerate(subject.cases[:_MOST_CASES]):
        points, style = _curve(shown).points, line_style(position)
        x = column(points, "seconds" if against_seconds else "setting")
        y = column(points, "error" if of_errors else "seconds")
        measured = np.array([point.variable is not None for point in points])
        label = shown.label if of_errors else ""
        axes.plot(x[measured], y[measured], marker="o", markersize=4, label=label, zorder=3, **style)
        if not measured.all():
            joined = np.convolve(~measured, [1, 1, 1], "full")[1:-1] > 0
            axes.plot(x[joined], y[joined], color=style["color"], **_EXTRAPOLATED)
        if of_errors:
            lower, upper = column(points, "lower"), column(points, "upper")
            axes.vlines(x, np.maximum(lower, y / 10), upper, color=style["color"], linewidth=1)


def _finish(figure: "Figure", axes: "Axes", subject: Subject, topic: str) -> "Figure":
    extrapolates = any(point.variable is None for shown in subject.cases for point in _curve(shown).points)
    legend(axes, *([("extrapolated", _EXTRAPOLATED)] if extrapolates else []))
    subject.title(figure, topic, _MOST_CASES)
    return figure


def draw_cost(subject: Subject) -> "Figure":
    with drawing(size=(8, 5.5)) as (figure, (axes,)):
        _draw_curves(axes, subject, against_seconds=True, of_errors=True)
        return _finish(figure, axes, subject, "error against cost")


def draw_error(subject: Subject) -> "Figure":
    curve = _curve(subject.cases[0])
    with drawing(columns=2, size=(10, 5)) as (figure, (error, time)):
        _draw_curves(error, subject, against_seconds=False, of_errors=True)
        _draw_curves(time, subject, against_seconds=False, of_errors=False)
        if curve.target:
            error.axline((1e-2, 1e-2), (1e-1, 1e-1), label=curve.target, **EXACT_LINE)
        return _finish(figure, error, subject, f"error and run time against {plain(curve.label)}")


def is_study(subject: Subject) -> bool:
    return all(shown.result.presentation.curve for shown in subject.cases)
