"""How a design is laid out: one factor along the axis, some across panels, and the others as lines."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bbdist.advice import advice
from bbdist.analysis.plots.figure import spread
from bbdist.analysis.tables.choice import full_name
from bbdist.errors import InputError
from bbdist.pipeline.estimates.estimates import Estimate
from bbdist.pipeline.results.labels import short_value

SERIES = ("variable", "statistic")
"""These factors tell the estimates of one case apart."""
_READABLE_LINES, _MOST_LINES, _MOST_PANELS = 8, 24, 48


class Point(NamedTuple):
    """An estimate, and the value of each factor there."""

    factors: dict[str, Any]
    estimate: Estimate

    def label(self, names: Sequence[str]) -> str:
        """Return the values of these factors as a legend or a panel's title has them."""
        values = {name: short_value(self.factors[name]) or "none" for name in names}
        return ", ".join(value if name in SERIES else f"{name} = {value}" for name, value in values.items())


def split(points: Sequence[Point], names: Sequence[str]) -> dict[str, list[Point]]:
    """Return the points by their label in these factors, in the config's order."""
    groups = defaultdict(list)
    for point in points:
        groups[point.label(names)].append(point)
    return groups


@dataclass
class Layout:
    """The points that are drawn, and the role of each factor that varies among them."""

    points: list[Point]
    x: str
    panels: list[str]
    lines: list[str] = field(default_factory=list)
    thinned: list[str] = field(default_factory=list)
    """What is left of the factors that have lost values, in words."""

    def values(self, name: str) -> list[Any]:
        """Return the values that a factor takes."""
        return list(dict.fromkeys(point.factors[name] for point in self.points))

    def numbers(self, name: str) -> list[float]:
        """Return a factor's numbers in order, if it has no other values but None."""
        given = [value for value in self.values(name) if value is not None]
        are_numbers = all(type(each) in (int, float) and math.isfinite(each) for each in given)
        return sorted(given) if are_numbers else []

    def count(self, *names: str) -> int:
        """Return the number of the combinations of these factors that occur."""
        return len({tuple(point.factors[name] for name in names) for point in self.points})

    def keep(self, name: str, values: set[Any]) -> None:
        """Drop the points at which a factor has none of these values."""
        self.points = [point for point in self.points if point.factors[name] in values]


def lay_out(points: list[Point], x: str | None, panels: Sequence[str]) -> Layout:
    """Give each factor a role. Those that the user has not placed become lines, or else panels."""
    names = list(points[0].factors)
    layout = Layout(points, _factor(x, names) if x else "", [_factor(name, names) for name in panels])
    if len({layout.x, *layout.panels}) <= len(panels):
        raise InputError("a factor has one place; " + advice("name each only once in {x} and {panels}"))
    if (count := layout.count(*layout.panels)) > _MOST_PANELS:
        mend = advice("choose fewer factors with {panels}, or fewer cases with {where}")
        raise InputError(f"that makes {count:,} panels, and at most {_MOST_PANELS} can be read; " + mend)
    free = [name for name in names if name not in layout.panels and layout.count(name) > 1]
    if not x:
        merits = {name: (name not in SERIES, len(layout.numbers(name)), layout.count(name)) for name in free}
        layout.x = max(reversed(free), key=merits.__getitem__, default="variable")
    # A case that leaves a number to its model, as None, has no place on the axis.
    if numbers := layout.numbers(layout.x):
        layout.keep(layout.x, set(numbers))

    # What a study compares, its variables and named methods, is best seen side by side in one panel.
    free.sort(key=lambda name: (name not in SERIES, bool(layout.numbers(name))))
    rest: list[str] = []
    for name in (name for name in free if name != layout.x):
        fits = layout.count(*layout.lines, name) <= (_MOST_LINES if panels else _READABLE_LINES)
        (layout.lines if fits else rest).append(name)
    layout.lines.sort(key=layout.count, reverse=True)
    _place_in_panels(layout, rest)
    return layout


def _factor(given: str, names: list[str]) -> str:
    """Return the factor that a user means, who may give the full name of a nested model's parameter."""
    short = str(given).rpartition(".")[2]
    return short if given not in names and short in names else full_name(given, names)


def _place_in_panels(layout: Layout, names: list[str]) -> None:
    """Make panels of two factors at most, unless the user has chosen the panels, and hold the others at one value."""
    across = [] if layout.panels else names[:2]
    layout.panels += across
    for name in names:
        values = layout.values(name)
        most = 1 if name not in across else 20 if len(across) == 1 else 5
        if len(values) > most:
            layout.keep(name, set(spread(values, most)))
            layout.thinned.append(f"{most} of {len(values):,} values of {name}")
