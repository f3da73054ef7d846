"""What a picture is drawn from, and the legend that all pictures of a store share."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.analysis.plots.figure import GREY, MAX_CURVES, plain, spread
from bbdist.analysis.tables.choice import chosen_variable
from bbdist.analysis.tables.samples import summarise
from bbdist.errors import InputError
from bbdist.models.base import Theory, Variable
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.engine import shapes
from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.engine.results import read_result
from bbdist.pipeline.estimates.estimates import Estimate
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.labels import case_label, interval_name, telling_params
from bbdist.pipeline.results.result import Result
from bbdist.pipeline.store.case import StoredCase

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Shown:
    """A case that has samples."""

    case: StoredCase
    result: CaseResult
    params: dict[str, Any]
    """Those that tell it from the others."""
    executor: Executor

    @property
    def description(self) -> Description:
        return self.case.description

    def histogram(self, variable: str) -> shapes.Histogram:
        return shapes.histogram(self.case, variable, self.executor)

    def is_dependent(self, variable: str) -> bool:
        """Tell whether the variable's samples were found not to be independent."""
        if self.description.has_independent_samples:
            return False
        (summary,) = execute([summarise(self.case, lambda *_: set(), self.executor)], self.executor)
        return variable in summary.dependences()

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
            law = self.case.theory.exact_law(variable) if self.case.manifest.config.exact else None
            if function := getattr(law, method, None):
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
        return [shown for shown in self.cases if self.variable in shown.description.variables]

    @property
    def description(self) -> Description:
        return self.having[0].description

    @property
    def theory(self) -> Theory:
        return self.having[0].case.theory

    @property
    def definition(self) -> Variable:
        return self.description.variables[self.variable]

    @property
    def axis_label(self) -> str:
        """The variable's description where that is a short formula, and else its name."""
        description = self.definition.description
        is_formula = len(description) <= 24 and not description.startswith("The")
        return plain(description if is_formula else self.variable)

    @property
    def interval(self) -> str:
        return interval_name(self.cases[0].case.manifest.config.confidence)

    def few_cases(self, most: int = MAX_CURVES) -> list[Shown]:
        """All cases, or a few spread evenly over them."""
        return spread(self.having, most)

    def title(self, figure: "Figure", topic: str, shown: int | None = None) -> None:
        notes = [] if self.result.complete else ["partial run"]
        if any(case.warnings for case in self.result.cases):
            has_failures = any(case.failures for case in self.result.cases)
            notes.append("samples failed" if has_failures else "see the warnings")
        if shown is not None and shown < len(self.cases):
            notes.append(f"{shown} of {len(self.cases)} cases")
        remark = f" ({', '.join(notes)})" if notes else ""
        figure.suptitle(f"{plain(self.result.name, 50)}: {topic}{remark}")


def read_subject(stored: Sequence[StoredCase], variable: str | None, executor: Executor) -> Subject:
    result = read_result(stored, stored[0].manifest.config, executor)
    each = zip(stored, result.cases, telling_params([case.params for case in result.cases]), strict=True)
    cases = [Shown(case, found, params, executor) for case, found, params in each if found.samples]
    sampled = [shown.case for shown in cases] or stored
    names = list(dict.fromkeys(name for case in sampled for name in case.description.variables))
    name = chosen_variable(variable, names) if names else ""
    return Subject(result, cases, name, is_chosen=variable is not None)


def legend(axes: "Axes", *keys: tuple[str, dict[str, Any]]) -> None:
    """The curves' own labels, and grey keys for what the line styles and markers mean."""
    for label, style in keys:
        axes.plot([], [], label=label, color=GREY)[0].set(**style)
    handles, labels = axes.get_legend_handles_labels()
    if labels and axes.figure:
        columns = max(1, min(len(labels), 110 // (8 + max(map(len, labels)))))
        axes.figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize="small")
