"""An error study's curves: the error and the run time against the parameter, and the error against the run time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.pictures.figure import drawing
from bbdist.pictures.subject import Picture, Subject, as_floats, legend
from bbdist.pictures.sweep import line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELS = {
    "n": "n",
    "tolerance": "tolerance ε",
    "seconds": "mean run time (s)",
    "error": "mean absolute error",
}
_EXTRAPOLATED: dict[str, Any] = {
    "marker": "o",
    "markersize": 4,
    "markerfacecolor": "white",
    "linestyle": ":",
    "linewidth": 1,
}
_MOST_CASES = 12


def _draw_curves(axes: "Axes", subject: Subject, x_key: str, y_key: str, *, labelled: bool) -> None:
    axes.set(xscale="log", xlabel=_LABELS[x_key], ylabel=_LABELS[y_key])
    axes.set_yscale("log", nonpositive="mask")
    for position, shown in enumerate(subject.cases[:_MOST_CASES]):
        curve: list[dict[str, Any]] = shown.result.findings["curve"]
        x, y, lower, upper = (
            as_floats([point[key] for point in curve]) for key in (x_key, y_key, "lower", "upper")
        )
        measured, style = np.array([not point["extrapolated"] for point in curve]), line_style(position)
        axes.plot(
            x[measured],
            y[measured],
            marker="o",
            markersize=4,
            label=shown.label * labelled,
            zorder=3,
            **style,
        )
        if not measured.all():
            joined = np.convolve(~measured, [1, 1, 1], "full")[1:-1] > 0
            axes.plot(x[joined], y[joined], color=style["color"], **_EXTRAPOLATED)
        if y_key == "error":
            axes.vlines(x, np.maximum(lower, y / 10), upper, color=style["color"], linewidth=1)


def _finish(figure: "Figure", axes: "Axes", subject: Subject, topic: str) -> "Figure":
    points = [point for shown in subject.cases for point in shown.result.findings["curve"]]
    legend(axes, *[("extrapolated", _EXTRAPOLATED)] * any(point["extrapolated"] for point in points))
    subject.title(figure, topic, _MOST_CASES)
    return figure


def _draw_cost(subject: Subject) -> "Figure":
    with drawing(size=(8, 5.5)) as (figure, (axes,)):
        _draw_curves(axes, subject, "seconds", "error", labelled=True)
        return _finish(figure, axes, subject, "error against cost")


def _draw_error(subject: Subject) -> "Figure":
    parameter = subject.cases[0].result.findings["parameter"]
    with drawing(columns=2, size=(10, 5)) as (figure, (error, time)):
        _draw_curves(error, subject, parameter, "error", labelled=True)
        _draw_curves(time, subject, parameter, "seconds", labelled=False)
        if parameter == "tolerance":
            error.axline(
                (1e-2, 1e-2), (1e-1, 1e-1), color="black", linewidth=0.8, linestyle="--", label="error = ε"
            )
        return _finish(figure, error, subject, f"error and run time against {_LABELS[parameter]}")


def is_study(subject: Subject) -> bool:
    return all("curve" in shown.result.findings for shown in subject.cases)


COST = Picture(
    "The error against the run time on one core. Errors of exactly 0 are left out.", is_study, _draw_cost
)
ERROR = Picture(
    "The error and the run time against the parameter that sets the accuracy.", is_study, _draw_error
)
