"""The points that a path is conditioned on, beside how far its extreme goes and above where it lies."""

from typing import TYPE_CHECKING

from bbdist.models.base import GivenPoints
from bbdist.pictures.distribution import EXACT, draw_density
from bbdist.pictures.figure import GREY, drawing
from bbdist.pictures.subject import Picture, Shown, Subject, legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MARKED_POINTS = 60


def _points(shown: Shown) -> GivenPoints:
    points = shown.model.given_points()
    assert points is not None
    return points


def _draw(subject: Subject) -> "Figure":
    cases = subject.few_cases(4)
    first, variables = _points(cases[0]), cases[0].model.variables()
    with drawing(rows=2, columns=2, size=(10, 6), width_ratios=[3, 2]) as (figure, panels):
        path, spare, location, depth = panels
        path.sharex(location)
        spare.remove()
        depth.set_subplotspec(depth.get_gridspec()[:, 1])  # type: ignore[index]
        for position, shown in enumerate(cases):
            colour, points = f"C{position}", _points(shown)
            few = len(points.times) <= _MOST_MARKED_POINTS
            path.plot(points.times, points.values, "o:" if few else "-", color=colour, markersize=4)
            draw_density(depth, shown, points.extreme, shown.histogram(points.extreme), colour)
            draw_density(location, shown, points.time, shown.histogram(points.time), colour)
            if few and len(cases) == 1:
                for t in points.times:
                    location.axvline(t, color=GREY, linewidth=0.5)
        path.set(title="The given points", ylabel="value")
        depth.set(title=variables[first.extreme].description, xlabel="value", ylim=(0, None))
        location.set(title=variables[first.time].description, xlabel="time", ylim=(0, None))
        legend(location, ("exact law", EXACT))
        subject.title(figure, first.topic, len(cases))
    return figure


PICTURE = Picture(
    "The given points, and the densities of the extreme value and of its time.",
    lambda subject: subject.model.given_points() is not None,
    _draw,
)
