"""What a picture is drawn from, and the legend that all pictures of a store share."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.analysis.plots.figure import GREY, MAX_CURVES, plain, spread
from bbdist.analysis.tables.choice import asked_query, chosen_variables, method_and_measure
from bbdist.analysis.tables.samples import summarise
from bbdist.errors import InputError
from bbdist.models.base import Theory, Variable
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.engine import shapes
from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.engine.results import read_result
from bbdist.pipeline.estimates.estimates import Estimate
from bbdist.pipeline.results.case_result import CaseResult
from bbdist.pipeline.results.estimate_table import statistic_kind
from bbdist.pipeline.results.labels import case_label, interval_name, telling_params
from bbdist.pipeline.results.result import Result
from bbdist.pipeline.store.case import StoredCase

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class View:
    """What is chosen to be seen, as by the arguments of `plot`."""

    variables: Sequence[str] = ()
    statistic: str | None = None
    x: str | None = None
    panels: Sequence[str] = ()
    nominal: Sequence[float] = ()
    is_users: bool = False
    """Whether a user can choose otherwise, which is not so in a report."""

    @property
    def is_of_sweep(self) -> bool:
        """Whether it has choices that only the picture of a sweep can follow."""
        return bool(self.statistic or self.x or self.panels or self.nominal)


def measure(variable: str) -> str:
    """Return a variable's name without its method: `covers` for `ml.covers`."""
    return method_and_measure(variable)[1]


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

    def swept_estimates(self, variables: Sequence[str], statistic: str | None) -> list[Estimate]:
        """Return the variables' estimates of a statistic.

        By default they are the model's own, or else the quantiles, the frequencies, or the first that is asked for.
        """
        by_variable: dict[str, list[Estimate]] = {name: [] for name in variables}
        wanted = ("mean", "rate") if statistic == "mean" else (statistic,)
        for each in self.result.estimates():
            if each.variable in by_variable and (not statistic or statistic_kind(each) in wanted):
                by_variable[each.variable].append(each)
        chosen = []
        for name, estimates in by_variable.items():
            if estimates and not statistic and (own := self.result.presentation.estimates.get(name)):
                estimates = [Estimate(variable=name, confidence=estimates[0].confidence, **asdict(own))]
            chosen += [each for each in estimates if type(each) is type(estimates[0])]
        return chosen

    def exact(self, variable: str, method: str, x: np.ndarray) -> np.ndarray | None:
        """Return the values of a method of the exact law, if there is such a law and it has that method."""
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
    view: View

    @cached_property
    def having(self) -> list[Shown]:
        """The cases that have the variable: a parameter, such as `maximum`, may change a model's variables."""
        return [shown for shown in self.cases if self.variable in shown.description.variables]

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """The variables of any of the cases."""
        return {name: each for shown in self.cases for name, each in shown.description.variables.items()}

    @cached_property
    def rates(self) -> list[str]:
        """The rates that the user has chosen. By default all, or among methods the first rate of each."""
        names = self.view.variables or self.variables
        rates = [name for name in names if self.variables[name].rate and not self.variables[name].auxiliary]
        siblings = self.siblings(rates[0]) if rates and not self.view.variables else []
        return siblings if len(siblings) > 1 else rates

    def siblings(self, variable: str) -> list[str]:
        """Return the variables that are the same measure, of any method."""
        return [name for name in self.variables if measure(name) == measure(variable)]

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
        """Return all cases that have values of the variable, or a few spread evenly over them."""
        cases = [
            shown
            for shown in self.having
            if any(each.variable == self.variable and each.samples for each in shown.result.estimates())
        ]
        return spread(cases, most) if cases else []

    def title(self, figure: "Figure", topic: str, shown: int | None = None, subtitle: str = "") -> None:
        """Give the figure its title, which tells of doubts and of cases that are not shown."""
        notes = [] if self.result.complete else ["partial run"]
        if any(case.warnings for case in self.result.cases):
            has_failures = any(case.failures for case in self.result.cases)
            notes.append("samples failed" if has_failures else "see the warnings")
        if shown is not None and shown < len(self.cases):
            notes.append(f"{shown:,} of {len(self.cases):,} cases")
        remark = f" ({', '.join(notes)})" if notes else ""
        figure.suptitle(f"{plain(self.result.name, 50)}: {topic}{remark}\n{subtitle}".strip())


def read_subject(stored: Sequence[StoredCase], view: View, executor: Executor) -> Subject:
    """Read the cases' results, and find the variables that the view names."""
    config = stored[0].manifest.config
    statistics = "mean" if view.statistic == "rate" else view.statistic
    query = asked_query("plot", config, quantiles=None, statistics=statistics, confidence=None, exact=None)
    result = read_result(stored, query, executor)
    each = zip(stored, result.cases, telling_params([case.params for case in result.cases]), strict=True)
    cases = [Shown(case, found, params, executor) for case, found, params in each if found.samples]
    sampled = [shown.case for shown in cases] or stored
    names = list(dict.fromkeys(name for case in sampled for name in case.description.variables))
    if view.variables and names:
        view = replace(view, variables=chosen_variables(view.variables, names))
    elif view.statistic and cases:
        # The first variable may lack the statistic, as a rate lacks `sd`.
        names = [each.variable for each in cases[0].swept_estimates(names, view.statistic)] or names
    return Subject(result, cases, next(iter(view.variables or names), ""), view)


def legend(axes: "Axes", *keys: tuple[str, dict[str, Any]]) -> None:
    """Add a legend of the curves' own labels, and of grey keys for what the line styles and markers mean."""
    for label, style in keys:
        axes.plot([], [], label=label, color=GREY)[0].set(**style)
    handles, labels = axes.get_legend_handles_labels()
    if labels and axes.figure:
        characters = int(14 * axes.figure.bbox.width / axes.figure.dpi)
        columns = max(1, min(len(labels), characters // (8 + max(map(len, labels)))))
        axes.figure.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize="small")
