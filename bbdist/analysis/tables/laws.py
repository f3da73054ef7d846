"""A simulated law in the manner of scipy's frozen distributions, its p-values, and the law of a store."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Params
from bbdist.analysis.tables.samples import count_samples, no_samples, summarise, summary_warnings
from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.distribution import elementwise
from bbdist.models.estimators import quantile_rank
from bbdist.pipeline.config.config import MAX_QUANTILES
from bbdist.pipeline.engine.plans import Executor, execute
from bbdist.pipeline.estimates.dependence import Dependence
from bbdist.pipeline.estimates.intervals import cdf_intervals
from bbdist.pipeline.estimates.summary import Summary
from bbdist.pipeline.results.estimate_table import rounding_for, with_interval
from bbdist.pipeline.results.labels import interval_name, labelled
from bbdist.pipeline.results.text import WarnedResult, one_line, text_table
from bbdist.pipeline.store.case import StoredCase

_ROUNDING = 1e-12


class BoundWarning(UserWarning):
    """A value lies beyond the samples or the table, so its probability is only a bound."""


@dataclass(frozen=True, kw_only=True)
class PValue(WarnedResult):
    """The probability of a statistic at least as extreme as `x`. For an array of values, the first five are arrays."""

    x: Any
    """The observed statistic."""
    p_value: Any
    """The share of the samples that are at least `x`, or for the lower tail at most `x`. It is never 0."""
    lower: Any
    """The lower end of its confidence interval. From an exported file, that includes the error of interpolation."""
    upper: Any
    """The upper end. The interval is [0, 1] where dependent samples allow none, and a warning then says so."""
    bound: Any
    """Whether `x` lies beyond the samples or the table. `p_value` is then the interval's upper end."""
    tail: str
    """It is "upper" for P(X ≥ x), or "lower" for P(X ≤ x)."""
    variable: str
    """The simulated statistic X."""
    params: dict[str, Any]
    """The case."""
    samples: int
    """Behind the law: for a surface, those of all its cases."""
    from_surface: bool = False
    """Whether the case was not simulated, so that the answer comes from a response surface."""
    confidence: float
    """The level of the interval."""
    warnings: tuple[str, ...]
    """Reasons to doubt the answer."""

    def to_text(self) -> str:
        columns, rows = np.array([self.x, self.p_value, self.lower, self.upper, self.bound]), []
        for x, p_value, lower, upper, bound in columns.reshape(5, -1).T.tolist():
            shown, interval = with_interval(p_value, lower, upper)
            if bound:
                show = rounding_for(p_value, lower, upper)
                shown = f"> {show(lower)} (a bound)" if upper == 1 else f"< {show(upper)} (a bound)"
            rows.append([repr(x).removesuffix(".0"), shown, interval])
        observed = "observed" if self.variable == "x" else "x"
        event = one_line(f"P({self.variable} {'≥' if self.tail == 'upper' else '≤'} {observed})")
        origin = f"{self.samples:,} samples"
        if self.from_surface:
            origin = f"a surface fitted to {origin} of other cases"
        header = [observed, "p-value", interval_name(self.confidence)]
        return f"{labelled(self.params, event)}, from {origin}\n\n{text_table(header, rows)}"


class SimulatedLaw(ABC):
    """The law of one variable in one case. Each method takes a number or an array, and returns the same shape.

    Beyond the samples or the table, `cdf` and `sf` issue a `BoundWarning`, and give an upper bound: just under the
    least probability that is known, or on the other side 1. `ppf` and `isf` raise `InputError` there.
    `bbdist.law` makes one.
    """

    variable: str
    """The simulated statistic X."""
    params: Params
    """The case."""
    samples: int
    """Behind the law: for a surface, those of all its cases."""
    confidence: float
    """The default level of a p-value's interval."""
    warnings: Sequence[str]
    """Reasons to doubt the law."""
    _range: tuple[float, float]
    """The least and the greatest value that it knows."""
    _is_float32 = False
    _from_surface = False
    _dependence: Dependence | None = None

    @abstractmethod
    def _cdf(self, x: np.ndarray) -> np.ndarray:
        """Return the cdf for a 1-D array without NaN. Beyond the range, it stays as it is at the edge."""

    @abstractmethod
    def _quantile(self, tail: np.ndarray, *, upper: bool) -> np.ndarray:
        """Return the least x with cdf(x) ≥ tail, or for the upper tail with sf(x) ≤ tail."""

    @abstractmethod
    def _least_tails(self) -> tuple[float, float]:
        """Return the smallest probabilities of the lower tail, and of the upper one, that have a quantile."""

    def _interval(self, x: np.ndarray, cdf: np.ndarray, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the confidence interval of the cdf."""
        return cdf_intervals(np.rint(cdf * self.samples), self.samples, confidence, self._dependence)

    def cdf(self, x: ArrayLike) -> Any:
        """Return P(X ≤ x)."""
        return elementwise(lambda x: self._probability(x, upper=False), x)

    def sf(self, x: ArrayLike) -> Any:
        """Return P(X > x), as in scipy. For a discrete law that is less than the p-value, which includes ties."""
        return elementwise(lambda x: self._probability(x, upper=True), x)

    def ppf(self, q: ArrayLike) -> Any:
        """Return the q-quantile."""
        return elementwise(lambda q: self._checked_quantile(q, upper=False), checks.probabilities(q))

    def isf(self, q: ArrayLike) -> Any:
        """Return the (1 − q)-quantile: a test that rejects above it has the level q."""
        return elementwise(lambda q: self._checked_quantile(q, upper=True), checks.probabilities(q))

    def pvalue(self, x: ArrayLike, tail: str = "upper", confidence: float | None = None) -> PValue:
        """Return P(X ≥ x), or for the lower `tail` P(X ≤ x), with its `confidence` interval. See `bbdist.pvalue`."""
        given, confidence = checked_arguments(x, tail, confidence), confidence or self.confidence
        values, upper = self._as_stored(given.ravel()), tail == "upper"
        at = np.nextafter(values, -np.inf) if upper else values
        loosely = values + (-_ROUNDING if upper else _ROUNDING) * np.abs(values)
        cdf, loose_cdf = np.split(self._cdf(np.concatenate([at, np.where(values == 0, at, loosely)])), 2)
        remarks = list(self.warnings)
        near_ties = np.abs(loose_cdf - cdf) * self.samples > 0.5
        if near_ties.any():
            remarks.append(
                f"Some samples differ from {values[near_ties][0].item()!r} only in the last digits, and are not "
                "counted as ties. The interval allows for them. Round the statistic, in the simulation and here alike."
            )
        low, high = self._interval(at, cdf, confidence)
        loose_low, loose_high = self._interval(at, np.where(near_ties, loose_cdf, cdf), confidence)
        low, high = np.minimum(low, loose_low), np.maximum(high, loose_high)
        p_value, low, high = (self._complement(cdf), 1 - high, 1 - low) if upper else (cdf, low, high)

        tiny, sure = self._beyond(values, upper=upper)
        low, high = np.where(tiny, 0, low), np.where(sure, 1, high)
        fields = {"x": given, "p_value": np.where(tiny | sure, high, p_value), "lower": low, "upper": high}
        fields["bound"] = tiny | sure
        return PValue(
            **{name: a.reshape(given.shape) if given.ndim else a.item() for name, a in fields.items()},
            tail=tail,
            variable=self.variable,
            params=self.params,
            samples=self.samples,
            from_surface=self._from_surface,
            confidence=confidence,
            warnings=tuple(remarks),
        )

    def __repr__(self) -> str:
        return f"<{labelled(self.params, f'the law of {self.variable!r}')}, from {self.samples:,} samples>"

    def _complement(self, cdf: np.ndarray) -> np.ndarray:
        return 1 - cdf

    def _as_stored(self, x: np.ndarray) -> np.ndarray:
        """Return the values rounded as the samples were, so that a tie stays one."""
        with np.errstate(over="ignore"):
            return np.where(np.abs(x) < 1e38, x.astype(np.float32), x) if self._is_float32 else x

    def _probability(self, x: np.ndarray, *, upper: bool) -> np.ndarray:
        x = self._as_stored(x)
        share = self._complement(self._cdf(x)) if upper else self._cdf(x)
        tiny, sure = self._beyond(x, upper=upper)
        tiny |= share == 0
        if len(beyond := x[(tiny | sure) & np.isfinite(x)]):
            message = f"{beyond[0]:g} is beyond what the samples tell: its probability is only a bound. See `pvalue`."
            warnings.warn(message, BoundWarning, stacklevel=5)
        # Just under the least that is known, so that the curve stays monotone.
        least = max(self._least_tails()[1 if upper else 0] * self.samples, 1) / (self.samples + 1)
        return np.select([tiny & np.isinf(x), tiny, sure], [0, least, 1], share)

    def _beyond(self, x: np.ndarray, *, upper: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return which values lie beyond the range on the side of that tail, and which on the other."""
        under, over = x < self._range[0], x > self._range[1]
        return (over, under) if upper else (under, over)

    def _checked_quantile(self, q: np.ndarray, *, upper: bool) -> np.ndarray:
        below, above = np.maximum(self._least_tails(), 1 / self.samples)
        least, rest = (above, below) if upper else (below, above)
        if len(wrong := q[(q < least - 1e-15) | (q > 1 - rest + 1e-15)]):
            raise InputError(
                f"{wrong[0]:.15g} is beyond what the samples tell, which is from {least:.6g} to {1 - rest:.15g}. "
                "It needs a longer run."
            )
        return self._quantile(q, upper=upper)


def checked_arguments(x: ArrayLike, tail: str, confidence: float | None) -> np.ndarray:
    """Check the arguments of a p-value, and return the values."""
    if tail not in ("upper", "lower"):
        raise InputError(f"tail must be 'upper' or 'lower', not {tail!r}")
    if confidence is not None and not 0 < checks.real("confidence", confidence) < 1:
        raise InputError(f"confidence must be between 0 and 1, not {confidence}")
    values = checks.numbers(x)
    if not np.isfinite(values).all():
        raise InputError(f"the statistic must be a finite number, not {values[~np.isfinite(values)][0]}")
    return values


def no_values(params: Params, variable: str) -> InputError:
    """Return the error for a variable that has no law in a case."""
    lack = labelled(params, f"'{variable}' is missing in every sample, so it has no distribution. ")
    return InputError(lack + advice("Choose another {variable}, or another case."))


class StoreLaw(SimulatedLaw):
    """Exact counts and order statistics. Each call reads the samples."""

    def __init__(
        self, case: StoredCase, variable: str, executor: Callable[[], AbstractContextManager[Executor]]
    ) -> None:
        self._case, self._executor = case, executor
        self.variable, self.params = variable, case.params
        self.confidence = case.manifest.config.confidence
        self._is_float32 = case.description.variables[variable].dtype == "float32"
        self._order_statistics([], upper=False)  # Reads the count, the range and the warnings.

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        if not len(x):
            return x
        points, places = np.unique(x, return_inverse=True)
        with self._executor() as executor:
            plan = count_samples(self._case, lambda *_: set(), lambda _: {self.variable: points}, executor)
            ((summary, counts),) = execute([plan], executor)
        self._take(summary)
        return counts[self.variable][places] / self.samples

    def _complement(self, cdf: np.ndarray) -> np.ndarray:
        """Return 1 − cdf, to the last bit of the count."""
        return (self.samples - np.rint(cdf * self.samples)) / self.samples

    def _quantile(self, tail: np.ndarray, *, upper: bool) -> np.ndarray:
        batches = np.array_split(tail, max(1, math.ceil(len(tail) / MAX_QUANTILES)))
        return np.concatenate([self._order_statistics(batch.tolist(), upper=upper) for batch in batches])

    def _least_tails(self) -> tuple[float, float]:
        return 0, 0

    def _order_statistics(self, tails: list[float], *, upper: bool) -> list[float]:
        def ranks(count: int) -> list[int]:
            exact = (count + quantile_rank(-q, count) if upper else quantile_rank(q, count) for q in tails)
            return [max(rank, 1) for rank in exact]

        def wanted(name: str, count: int) -> set[int]:
            return set(ranks(count) if name == self.variable else ())

        with self._executor() as executor:
            (summary,) = execute([summarise(self._case, wanted, executor)], executor)
        self._take(summary)
        return [summary.variables[self.variable].order_statistics[rank] for rank in ranks(self.samples)]

    def _take(self, summary: Summary) -> None:
        if self.variable not in summary.variables:
            if summary.missing.get(self.variable):
                raise no_values(self.params, self.variable)
            raise no_samples(self._case)
        statistics = summary.variables[self.variable].statistics
        self.samples, self._range = statistics.count, (statistics.minimum, statistics.maximum)
        self._dependence = summary.variables[self.variable].dependence
        self.warnings = summary_warnings(self._case, summary)
