"""An error study's curves: the error and the run time against the parameter, and the error against the run time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.models.findings import ErrorCurve
from bbdist.pictures.figure import drawing, plain
from bbdist.pictures.subject import Picture, Shown, Subject, as_floats, legend
from bbdist.pictures.sweep import line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SECONDS, _ERROR = "mean run time (s)", "mean absolute error"
_EXTRAPOLATED: dict[str, Any] = {
    "marker": "o",
    "markersize": 4,
    "markerfacecolor": "white",
    "linestyle": ":",
    "linewidth": 1,
}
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
        x = as_floats([point.seconds if against_seconds else point.setting for point in points])
        y = as_floats([point.error if of_errors else point.seconds for point in points])
        measured = np.array([point.variable is not None for point in points])
        label = shown.label if of_errors else ""
        axes.plot(x[measured], y[measured], marker="o", markersize=4, label=label, zorder=3, **style)
        if not measured.all():
            joined = np.convolve(~measured, [1, 1, 1], "full")[1:-1] > 0
            axes.plot(x[joined], y[joined], color=style["color"], **_EXTRAPOLATED)
        if of_errors:
            lower, upper = (
                as_floats([point.lower for point in points]),
                as_floats([point.upper for point in points]),
            )
            axes.vlines(x, np.maximum(lower, y / 10), upper, color=style["color"], linewidth=1)


def _finish(figure: "Figure", axes: "Axes", subject: Subject, topic: str) -> "Figure":
    extrapolates = any(point.variable is None for shown in subject.cases for point in _curve(shown).points)
    legend(axes, *([("extrapolated", _EXTRAPOLATED)] if extrapolates else []))
    subject.title(figure, topic, _MOST_CASES)
    return figure


def _draw_cost(subject: Subject) -> "Figure":
    with drawing(size=(8, 5.5)) as (figure, (axes,)):
        _draw_curves(axes, subject, against_seconds=True, of_errors=True)
        return _finish(figure, axes, subject, "error against cost")


def _draw_error(subject: Subject) -> "Figure":
    curve = _curve(subject.cases[0])
    with drawing(columns=2, size=(10, 5)) as (figure, (error, time)):
        _draw_curves(error, subject, against_seconds=False, of_errors=True)
        _draw_curves(time, subject, against_seconds=False, of_errors=False)
        if curve.target:
            error.axline(
                (1e-2, 1e-2), (1e-1, 1e-1), color="black", linewidth=0.8, linestyle="--", label=curve.target
            )
        return _finish(figure, error, subject, f"error and run time against {plain(curve.label)}")


def is_study(subject: Subject) -> bool:
    return all(shown.result.presentation.curve for shown in subject.cases)


COST = Picture(
    "The error against the run time on one core. Errors of exactly 0 are left out.", is_study, _draw_cost
)
ERROR = Picture(
    "The error and the run time against the parameter that sets the accuracy.", is_study, _draw_error
)
