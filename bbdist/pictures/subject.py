"""What a picture is drawn from, and the habits that all pictures of a store share."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.engine import shapes
from bbdist.engine.plans import Workers
from bbdist.engine.results import read_result
from bbdist.errors import InputError, suggestion
from bbdist.models.base import Model, Variable
from bbdist.pictures.figure import GREY, plain
from bbdist.reduce.estimates import Estimate, FrequencyEstimate
from bbdist.reporting.case_result import CaseResult
from bbdist.reporting.labels import case_label, telling_params
from bbdist.reporting.result import Result
from bbdist.store.case import StoredCase

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

MAX_CURVES = 6
"""As many as there are colours."""


@dataclass(frozen=True)
class Shown:
    """A case that has samples."""

    case: StoredCase
    result: CaseResult
    params: dict[str, Any]
    """Those that tell it from the others."""
    workers: Workers

    @property
    def model(self) -> Model:
        return self.case.model

    def histogram(self, variable: str) -> shapes.Histogram:
        return shapes.histogram(self.case, variable, self.workers)

    def trace(self, variable: str, points: int) -> list[tuple[int, Estimate]]:
        return shapes.trace(self.case, variable, points, self.workers)

    def frequencies(self, variable: str) -> list[FrequencyEstimate]:
        return [found for found in self.result.frequencies if found.variable == variable]

    @property
    def label(self) -> str:
        return plain(case_label(self.params), 70)

    def estimates(self, variable: str) -> list[Estimate]:
        """The variable's quantiles, or its mean where it has none."""
        quantiles: list[Estimate] = [found for found in self.result.quantiles if found.variable == variable]
        return quantiles or [found for found in self.result.means if found.variable == variable]

    def exact(self, variable: str, method: str, x: np.ndarray) -> np.ndarray | None:
        """The values of a method of the exact law, if there is such a law and it has that method."""
        with suppress(InputError):
            if self.case.manifest.config.exact and (
                function := getattr(self.model.exact_law(variable), method, None)
            ):
                return np.asarray(function(x), float)
        return None


@dataclass(frozen=True)
class Subject:
    """A store's result, its cases that have samples, and the variable to show."""

    result: Result
    cases: list[Shown]
    variable: str
    is_chosen: bool = False
    """Whether the user has named the variable."""

    @property
    def having(self) -> list[Shown]:
        """The cases that have the variable: a parameter, such as `maximum`, may change a model's variables."""
        return [shown for shown in self.cases if self.variable in shown.model.variables()]

    @property
    def model(self) -> Model:
        return self.having[0].model

    @property
    def definition(self) -> Variable:
        return self.model.variables()[self.variable]

    @property
    def axis_label(self) -> str:
        """The variable's description where that is a short formula, and else its name."""
        description = self.definition.description
        return plain(
            description if len(description) <= 24 and not description.startswith("The") else self.variable
        )

    def few_cases(self, most: int = MAX_CURVES) -> list[Shown]:
        """All cases, or a few spread evenly over them."""
        having = self.having
        return [having[i] for i in np.unique(np.linspace(0, len(having) - 1, most).round().astype(int))]

    def title(self, figure: "Figure", topic: str, shown: int | None = None) -> None:
        notes = [] if self.result.complete else ["partial run"]
        if shown is not None and shown < len(self.cases):
            notes.append(f"{shown} of {len(self.cases)} cases")
        figure.suptitle(
            f"{plain(self.result.name, 50)}: {topic}" + (f" ({', '.join(notes)})" if notes else "")
        )


@dataclass(frozen=True)
class Picture:
    """A kind of picture."""

    caption: str
    suits: Callable[[Subject], bool]
    draw: Callable[[Subject], "Figure"]
    any_variable: bool = False
    """Whether it shows the variable that is asked for, and not one of its own choice."""


def read_subject(stored: Sequence[StoredCase], variable: str | None, workers: Workers) -> Subject:
    result = read_result(stored, stored[0].manifest.config, workers)
    each = zip(stored, result.cases, telling_params([case.params for case in result.cases]), strict=True)
    cases = [
        Shown(case, found, params, workers)
        for case, found, params in each
        if found.means or found.frequencies
    ]
    models = [shown.model for shown in cases] or [case.model for case in stored]
    names = list(dict.fromkeys(name for model in models for name in model.variables()))
    if variable is not None and names and variable not in names:
        raise InputError(f"the store has no variable '{variable}'; {suggestion(variable, names)}")
    return Subject(result, cases, variable or next(iter(names), ""), is_chosen=variable is not None)


def as_floats(values: Sequence[float | None]) -> np.ndarray:
    """With NaN, which matplotlib leaves out, for None."""
    return np.array(values, float)


def legend(axes: "Axes", *keys: tuple[str, dict[str, Any]]) -> None:
    """The curves' own labels, and grey keys for what the line styles and markers mean."""
    for label, style in keys:
        axes.plot([], [], label=label, color=GREY)[0].set(**style)
    handles, labels = axes.get_legend_handles_labels()
    if labels and axes.figure:
        columns = max(1, min(len(labels), 110 // (8 + max(map(len, labels)))))
        axes.figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize="small")


def plain_log_ticks(axis: "Axis") -> None:
    """More labels on a logarithmic axis that spans too little for powers of ten alone."""
    from matplotlib.ticker import LogLocator, NullFormatter

    lowest, highest = axis.get_view_interval()
    if highest < 300 * lowest:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if highest > 20 * lowest else (1, 1.5, 2, 3, 5, 7)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
