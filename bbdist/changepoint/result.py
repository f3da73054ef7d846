"""The result of a change-point test, for programs and for people."""

import dataclasses
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.datafiles.cells import cell_text
from bbdist.pictures.cusum import cusum_figure
from bbdist.pictures.figure import save_figure
from bbdist.reporting.text import printable, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAWS = {
    "weighted_bridge": "limit law",
    "darling_erdos": "Darling–Erdős approximation",
    "finite_sample": "simulated law for Gaussian data",
}
_SIGMAS = {
    "known": "given",
    "sample": "sample standard deviation",
    "residual": "from the residuals about the change",
    "long-run": "long-run estimate",
}


@dataclass(frozen=True, kw_only=True)
class ChangepointResult:
    """The outcome of a test for a change in the mean: the verdict, the place of the change, and the means around it.

    `reject`, `statistic > critical_value` and `p_value <= alpha` are always the same truth. Only for one of
    several groups is `reject` stricter: it is then `p_value_adjusted <= alpha`.
    """

    statistic: float
    """T_n(w)/σ."""
    critical_value: float
    p_value: float
    p_value_is_bound: bool
    """Whether the p-value is only the smallest that floating point, or the number of simulations, allows."""
    p_value_error: float | None
    """The Monte Carlo standard error of a simulated p-value."""
    alpha: float
    reject: bool
    index: int
    """The number of observations before the change, which is estimated whether or not it is significant."""
    label: Any
    """The date or label of the last of them; None if the data have no labels."""
    mean_before: float | tuple[float, ...]
    """For several columns, one for each; likewise `mean_after` and `sigma`."""
    mean_after: float | tuple[float, ...]
    sigma: float | tuple[float, ...]
    sigma_method: str
    degrees_of_freedom: float | None = None
    """Those of the automatic long-run σ, for which the critical value and the p-value allow."""
    n: int
    dropped: int
    season: int | None = None
    """The period whose means were removed."""
    columns: tuple[str, ...]
    gamma: float
    eta: float
    law: str
    group: str | None = None
    p_value_adjusted: float | None = None
    """For one of several groups, the p-value that allows for their number."""
    warnings: list[str] = field(default_factory=list, hash=False)
    """What may make the verdict wrong, each with its remedy. Empty for clean data."""

    values: np.ndarray = field(repr=False, compare=False)
    """The observations, of shape (n, d), less any season."""
    labels: Sequence[Any] | None = field(repr=False, compare=False)
    cusum: np.ndarray = field(repr=False, compare=False)
    """|T_k|/(σ√n) for k = 1 … n − 1."""
    threshold: np.ndarray = field(repr=False, compare=False)
    """What `cusum` must exceed somewhere for the test to reject; infinite where η trims."""

    @property
    def verdict(self) -> str:
        level = f"at the {100 * self.alpha:.6g}% level"
        if self.reject:
            return f"The mean changes after {self._place()}: significant {level} ({self._p_text()})."
        return f"No significant change in the mean {level} ({self._p_text()})."

    def to_dict(self) -> dict[str, Any]:
        """Everything but the arrays, as JSON can hold it."""
        document = {each.name: getattr(self, each.name) for each in dataclasses.fields(self) if each.repr}
        lists = {name: list(value) for name, value in document.items() if isinstance(value, tuple)}
        return document | lists | {"label": json_label(self.label), "verdict": self.verdict}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The series above the CUSUM path and its threshold, saved if a path is given."""
        labels = self.labels
        figure = cusum_figure(
            title=(self.verdict if self.group is None else f"{self.group} – {self.verdict}").rsplit(": ", 1),
            values=self.values,
            names=[f"{name}, less its season" if self.season else name for name in self.columns],
            tick_label=None if labels is None else lambda k: str(json_label(labels[k - 1]) or ""),
            index=self.index,
            significant=self.reject,
            cusum=self.cusum,
            threshold=self.threshold,
        )
        if path is not None:
            save_figure(figure, path)
        return figure

    def __str__(self) -> str:
        p_value = f"at most {_rounded_up(self.p_value)}" if self.p_value_is_bound else f"{self.p_value:.4g}"
        if self.p_value_error is not None:
            p_value += f" (Monte Carlo error {self.p_value_error:.2g})"
        facts = {
            "observations": f"{self.n:,}" + (f" ({self.dropped:,} dropped)" if self.dropped else ""),
            "statistic": f"{self.statistic:.6g} (gamma = {self.gamma:g}, eta = {self.eta:g})",
            "critical value": f"{self.critical_value:.6g} ({_LAWS[self.law]})",
            "p-value": p_value,
            "change" if self.reject else "best candidate": f"after {self._place()}",
            "sigma": _SIGMAS[self.sigma_method],
        }
        if self.degrees_of_freedom is not None:
            facts["critical value"] = facts["critical value"][:-1] + ", allowing for the error of sigma)"
            facts["sigma"] += f", with {self.degrees_of_freedom:,.1f} degrees of freedom"
        if self.season is not None:
            facts["season"] = f"{self.season} observations, removed"
        per_column = np.column_stack([self.mean_before, self.mean_after, self.sigma]).tolist()
        means = text_table(
            ["column", "mean before", "mean after", "sigma"],
            ([name, *measures(*row)] for name, row in zip(self.columns, per_column, strict=True)),
        )
        lines = [self.verdict, "", *(f"{name:<16}{value}" for name, value in facts.items()), "", means]
        return printable("\n".join(lines))

    def _place(self) -> str:
        count = f"observation {self.index} of {self.n}"
        label = json_label(self.label)
        return count if label in (None, "", self.index) else f"{' '.join(str(label).split())} ({count})"

    def _p_text(self) -> str:
        if self.p_value_adjusted is not None:
            return f"adjusted p {p_text(self.p_value_adjusted, self.alpha, self.p_value_is_bound)}"
        return f"p {p_text(self.p_value, self.alpha, self.p_value_is_bound)}"


def p_text(p_value: float, alpha: float, is_bound: bool) -> str:
    """'= 0.03' or '<= 1e-05', with enough digits to show on which side of the level the p-value lies."""
    if is_bound:
        return f"<= {_rounded_up(p_value)}"
    texts = (f"{p_value:.{digits}g}" for digits in range(2, 18))
    return "= " + next(text for text in texts if np.sign(float(text) - alpha) == np.sign(p_value - alpha))


def json_label(label: Any) -> Any:
    if label is None or isinstance(label, str | int):
        return label
    if isinstance(label, tuple):
        return " ".join(map(cell_text, label))
    if isinstance(label, float):
        return float(label) if math.isfinite(label) else None
    return label.item() if isinstance(label, np.integer) else cell_text(label)


def _rounded_up(bound: float) -> str:
    text = f"{bound:.2g}"
    return (
        text if float(text) >= bound else f"{float(text) + 10.0 ** (math.floor(math.log10(bound)) - 1):.2g}"
    )


def measures(before: float, after: float, sigma: float) -> list[str]:
    """The means with enough digits to show the change, however large their offset."""
    size = max(abs(before), abs(after), sigma)
    digits = min(17, 6 + max(0, int(math.log10(size) - math.log10(max(sigma, 5e-324))) - 1)) if size else 6
    return [f"{before:.{digits}g}", f"{after:.{digits}g}", f"{sigma:.6g}"]
