"""A conditioned bridge's points, beside how low its minimum is and above where it lies."""

from typing import TYPE_CHECKING

from bbdist.pictures.distribution import EXACT, draw_density
from bbdist.pictures.figure import GREY, drawing
from bbdist.pictures.subject import Picture, Subject, legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MARKED_POINTS = 60


def _draw(subject: Subject) -> "Figure":
    cases = subject.few_cases(4)
    extreme, time, _ = subject.model.variables()
    with drawing(rows=2, columns=2, size=(10, 6), width_ratios=[3, 2]) as (figure, panels):
        path, spare, location, depth = panels
        path.sharex(location)
        spare.remove()
        depth.set_subplotspec(depth.get_gridspec()[:, 1])  # type: ignore[index]
        for position, shown in enumerate(cases):
            colour, model = f"C{position}", shown.model.model_dump()
            few = len(model["times"]) <= _MOST_MARKED_POINTS
            path.plot(model["times"], model["values"], "o:" if few else "-", color=colour, markersize=4)
            histograms = {
                name: subject.shapes.histogram(shown.case, name) for name in shown.model.variables()
            }
            value_name, time_name, _ = histograms
            draw_density(depth, shown, value_name, histograms[value_name], colour)
            draw_density(location, shown, time_name, histograms[time_name], colour)
            for t in model["times"] if few and len(cases) == 1 else ():
                location.axvline(t, color=GREY, linewidth=0.5)
        path.set(title="The given points", ylabel="value")
        depth.set(title=subject.model.variables()[extreme].description, xlabel="value", ylim=(0, None))
        location.set(title=subject.model.variables()[time].description, xlabel="time", ylim=(0, None))
        legend(location, ("exact law", EXACT))
        subject.title(figure, f"where the {extreme}imum lies", len(cases))
    return figure


PICTURE = Picture(
    "The given points, and the densities of the extreme value and of its time.",
    lambda subject: subject.model.type == "conditioned_bridge",
    _draw,
)
