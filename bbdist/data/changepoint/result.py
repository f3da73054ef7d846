"""The result of a change-point test, for programs and for people."""

import dataclasses
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bbdist.analysis.plots.cusum import cusum_figure
from bbdist.analysis.plots.figure import save_figure
from bbdist.data.changepoint.decision import Decision
from bbdist.data.changepoint.season import Prepared
from bbdist.data.changepoint.settings import Settings
from bbdist.data.changepoint.wording import date_text, json_label, measures, p_text, rounded_up
from bbdist.pipeline.results.text import WarnedResult, printable, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAWS = {
    "weighted_bridge": "limit law",
    "darling_erdos": "Darling–Erdős approximation",
    "multiple_breaks": "limit law",
    "finite_sample": "simulated law for Gaussian data",
}
_SIGMAS = {
    "known": "given",
    "sample": "sample standard deviation",
    "residual": "from the residuals about the change",
    "long-run": "long-run estimate",
}


@dataclass(frozen=True, kw_only=True)
class Change:
    """One change in the mean: its date with a 95% confidence interval, its p-value, and the means around it."""

    index: int
    """The number of observations before the change."""
    label: Any
    """The date or label of the last of them; None if the data have no labels."""
    lower: int
    """The first index in the interval."""
    upper: int
    """The last one."""
    lower_label: Any
    """The label of `lower`."""
    upper_label: Any
    """The label of `upper`."""
    p_value: float
    """Of several changes, that of this one given the others. 2.2e-308 stands for anything smaller."""
    mean_before: float | tuple[float, ...]
    """The mean back to the previous change; for several columns, one for each."""
    mean_after: float | tuple[float, ...]
    """The mean up to the next change."""

    def to_dict(self) -> dict[str, Any]:
        """For JSON."""
        return json_fields(self)


@dataclass(frozen=True, kw_only=True)
class ChangepointResult(WarnedResult):
    """The outcome of a test for a change in the mean: the verdict, the place of the change, and the means around it.

    `reject`, `statistic > critical_value` and `p_value <= alpha` are always the same truth. Only for one of
    several groups is `reject` stricter: it is then `p_value_adjusted <= alpha`.
    """

    statistic: float
    """T_n(w)/σ."""
    critical_value: float
    """What the statistic must exceed."""
    p_value: float
    """That of the hypothesis of a constant mean."""
    p_value_is_bound: bool
    """Whether the p-value is only the smallest that floating point, or the number of simulations, allows."""
    p_value_error: float | None
    """The Monte Carlo standard error of a simulated p-value."""
    alpha: float
    """The level."""
    reject: bool
    """Whether the change is significant."""
    index: int
    """The number of observations before the change, which is estimated whether or not it is significant."""
    label: Any
    """The date or label of the last of them; None if the data have no labels."""
    lower: int | None = None
    """The first index in the 95% confidence interval for `index`, which holds if there is a change."""
    upper: int | None = None
    """The last one."""
    lower_label: Any = None
    """The label of `lower`."""
    upper_label: Any = None
    """The label of `upper`."""
    changes: list[Change] = field(default_factory=list, hash=False)
    """The significant changes, in order of time."""
    mean_before: float | tuple[float, ...]
    """The mean up to `index`. For several columns, one for each; likewise `mean_after` and `sigma`."""
    mean_after: float | tuple[float, ...]
    """The mean after `index`."""
    sigma: float | tuple[float, ...]
    """The σ of the noise, as the test took it."""
    sigma_method: str
    """'known', 'sample', 'residual' or 'long-run'."""
    degrees_of_freedom: float | None = None
    """Those of the automatic long-run σ, for which the critical value and the p-value allow."""
    n: int
    """The number of observations that were tested."""
    dropped: int
    """The number of rows that were left out for a missing value."""
    season: int | None = None
    """The period whose means were removed."""
    columns: tuple[str, ...]
    """The names of the tested columns."""
    gamma: float
    """The exponent of the weight."""
    eta: float
    """The share that is trimmed from each end."""
    law: str
    """That of the p-value: 'weighted_bridge', 'darling_erdos', 'finite_sample' or 'multiple_breaks'."""
    group: str | None = None
    """For one of several groups, its name."""
    p_value_adjusted: float | None = None
    """For one of several groups, the p-value that allows for their number."""
    warnings: list[str] = field(default_factory=list, hash=False)
    """What may make the verdict wrong, each with its remedy. Empty for clean data."""

    values: np.ndarray = field(repr=False, compare=False)
    """The observations, of shape (n, d), less any season."""
    labels: Sequence[Any] | None = field(repr=False, compare=False)
    """Their dates or labels, if they have any."""
    cusum: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    """|T_k|/(σ√n) for k = 1 … n − 1."""
    threshold: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    """What `cusum` must exceed somewhere for the test to reject; infinite where η trims."""
    _sigma_texts: ClassVar = _SIGMAS

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        return ": ".join(self._clauses())

    def to_dict(self) -> dict[str, Any]:
        """Everything but the arrays, as JSON can hold it."""
        changes = [change.to_dict() for change in self.changes]
        return json_fields(self) | {"changes": changes, "verdict": self.verdict}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The series above the CUSUM path and its threshold, saved if a path is given."""
        labels, (first, *rest) = self.labels, self._clauses()
        figure = cusum_figure(
            title=[first if self.group is None else f"{self.group} – {first}", *rest],
            values=self.values,
            names=[f"{name}, less its season" if self.season else name for name in self.columns],
            tick_label=None if labels is None else lambda k: str(json_label(labels[k - 1]) or ""),
            changes=[(change.lower, change.index, change.upper) for change in self.changes],
            index=self.index,
            cusum=self.cusum,
            threshold=self.threshold,
        )
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_text(self) -> str:
        """Return what `print` shows, without the warnings."""
        facts = (f"{name:<16}{value}" for name, value in self._facts().items() if value)
        return printable("\n".join([self.verdict, "", *facts, "", self._table()]))

    def _clauses(self) -> list[str]:
        """Return the parts of the verdict, which are also the lines of a plot's title."""
        adjusted = self.p_value_adjusted
        name, p = ("p", self.p_value) if adjusted is None else ("adjusted p", adjusted)
        relation = ("" if self.p_value_is_bound else "= ") + p_text(p, self.alpha, self.p_value_is_bound)
        level = f"at the {100 * self.alpha:.6g}% level ({name} {relation})."
        if not self.reject:
            return [f"No significant change in the mean {level}"]
        if len(self.changes) < 2:
            return [f"The mean changes after {self._place()}", f"significant {level}"]
        *first, last = (date_text(change.label, change.index) for change in self.changes)
        dates = f"{'observations ' if self.label is None else ''}{', '.join(first)} and {last}"
        return [f"The mean changes {len(self.changes)} times, after {dates}", f"significant {level}"]

    def _facts(self) -> dict[str, str]:
        p_value = f"at most {rounded_up(self.p_value)}" if self.p_value_is_bound else f"{self.p_value:.4g}"
        if self.p_value_error is not None:
            p_value += f" (Monte Carlo error {self.p_value_error:.2g})"
        law, sigma = _LAWS[self.law], self._sigma_texts[self.sigma_method]
        if self.degrees_of_freedom is not None:
            law += ", allowing for the error of sigma"
            sigma += f", with {self.degrees_of_freedom:,.1f} degrees of freedom"
        return {
            "observations": f"{self.n:,}" + (f" ({self.dropped:,} dropped)" if self.dropped else ""),
            "statistic": f"{self.statistic:.6g} (gamma = {self.gamma:g}, eta = {self.eta:g})",
            "critical value": f"{self.critical_value:.6g} ({law})",
            "p-value": p_value,
            "change" if self.reject else "best candidate": f"after {self._place()}",
            "95% interval": _interval_text(self) if self.reject else "",
            "sigma": sigma,
            "season": f"{self.season} observations, removed" if self.season else "",
        }

    def _table(self) -> str:
        per_column = np.column_stack([self.mean_before, self.mean_after, self.sigma]).tolist()
        rows = ([name, *measures(*row)] for name, row in zip(self.columns, per_column, strict=True))
        return text_table(["column", "mean before", "mean after", "sigma"], rows)

    def _place(self) -> str:
        count, date = f"observation {self.index} of {self.n}", date_text(self.label, self.index)
        return count if json_label(self.label) in (None, "", self.index) else f"{date} ({count})"


@dataclass(frozen=True, kw_only=True)
class SeveralChangesResult(ChangepointResult):
    """The outcome of a search for up to M changes, which stand in `changes`.

    `statistic` is UDmax, and `p_value` that of no change at all. `index`, its interval and its means are those
    of the change with the smallest p-value, or of the best candidate. `cusum` and `threshold` are empty.
    """

    shortest_segment: int
    """The least number of observations between two changes, or a change and an end."""
    sup_f: list[float] = field(hash=False)
    """sup F(1) to sup F(M), on the scale of their limit laws."""
    partitions: list[list[int]] = field(hash=False)
    """The least-squares indices of 0 to M changes, significant or not."""
    sums_of_squares: list[float | tuple[float, ...]] = field(hash=False)
    """Those of their residuals; for several columns, one for each."""
    _sigma_texts: ClassVar = _SIGMAS | {"residual": "from the residuals"}

    def _facts(self) -> dict[str, str]:
        facts = super()._facts()
        search = f"UDmax; M = {len(self.sup_f)}, segments of {self.shortest_segment} or more"
        sigmas = ", ".join(f"{each:.6g}" for each in np.atleast_1d(self.sigma))
        facts |= {"statistic": f"{self.statistic:.6g} ({search})", "sigma": f"{sigmas} ({facts['sigma']})"}
        return {name: text for name, text in facts.items() if name not in ("change", "95% interval")}

    def _table(self) -> str:
        if not self.changes:
            return super()._table()
        header = ["change after", "observation", "95% interval", "p-value", "mean before", "mean after"]
        return text_table(header, map(self._row, self.changes))

    def _row(self, change: Change) -> list[str]:
        date, means = date_text(change.label, change.index), means_text(change, self.sigma)
        p_value = p_text(change.p_value, self.alpha, change.p_value <= sys.float_info.min)
        return [date, str(change.index), _interval_text(change), p_value, *means]


def shared_fields(
    series: Prepared, settings: Settings, decision: Decision, changes: list[Change]
) -> dict[str, Any]:
    """Those of a result that are the same for one change and for several. It repeats its clearest change."""
    clearest = min(changes, key=lambda change: change.p_value)
    reject = decision.statistic > decision.critical_value
    return {
        **vars(clearest),
        **decision._asdict(),
        "alpha": settings.alpha,
        "reject": reject,
        "changes": changes if reject else [],
        "n": len(series.values),
        "dropped": series.dropped,
        "season": series.season,
        "columns": series.names,
        "eta": settings.eta,
        "values": series.values,
        "labels": series.labels,
    }


def means_text(change: Change, sigma: float | tuple[float, ...]) -> list[str]:
    """The means before and after, each of all columns."""
    columns = np.column_stack([change.mean_before, change.mean_after, sigma]).tolist()
    return [", ".join(measures(*each)[side] for each in columns) for side in (0, 1)]


def _interval_text(change: Change | ChangepointResult) -> str:
    return f"{date_text(change.lower_label, change.lower)} to {date_text(change.upper_label, change.upper)}"


def json_fields(result: Any) -> dict[str, Any]:
    """Return the fields that a dataclass shows in its repr, as JSON can hold them."""
    document = {each.name: getattr(result, each.name) for each in dataclasses.fields(result) if each.repr}
    lists = {name: list(value) for name, value in document.items() if isinstance(value, tuple)}
    labels = {name: json_label(value) for name, value in document.items() if name.endswith("label")}
    return document | lists | labels
