"""A simulated law in the manner of scipy's frozen distributions, and the one that counts a store's samples."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bbdist.engine.plans import Workers, carry_out
from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.exact.distribution import elementwise
from bbdist.experiment.config import MAX_QUANTILES
from bbdist.models.shared.estimators import quantile_rank
from bbdist.reduce.intervals import rate_intervals
from bbdist.reduce.summary import Summary
from bbdist.reporting.labels import labelled
from bbdist.store.case import StoredCase
from bbdist.tables.choice import Params
from bbdist.tables.p_value import PValue
from bbdist.tables.samples import count_samples, no_samples, summarise, summary_warnings

_ROUNDING = 1e-12


class BoundWarning(UserWarning):
    """A value lies beyond the samples or the table, so its probability is only a bound."""


class SimulatedLaw(ABC):
    """The law of one variable in one case. Each method takes a number or an array, and returns the same shape.

    Beyond the samples or the table, `cdf` and `sf` issue a `BoundWarning`, and give an upper bound: just under the
    least probability that is known, or on the other side 1. `ppf` and `isf` raise `InputError` there.
    """

    variable: str
    params: Params
    samples: int
    confidence: float
    warnings: Sequence[str]
    """Reasons to doubt the law."""
    _range: tuple[float, float]
    """The least and the greatest value that it knows."""
    _is_float32 = False
    _from_surface = False

    @abstractmethod
    def _cdf(self, x: np.ndarray) -> np.ndarray:
        """For a 1-D array without NaN. Beyond the range, it stays as it is at the edge."""

    @abstractmethod
    def _quantile(self, tail: np.ndarray, *, upper: bool) -> np.ndarray:
        """The least x with cdf(x) ≥ tail, or for the upper tail with sf(x) ≤ tail."""

    @abstractmethod
    def _least_tails(self) -> tuple[float, float]:
        """The smallest probabilities of the lower tail, and of the upper one, that have a quantile."""

    def _interval(self, x: np.ndarray, cdf: np.ndarray, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """Of the cdf."""
        return rate_intervals(np.rint(cdf * self.samples), self.samples, confidence)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        return elementwise(lambda x: self._probability(x, upper=False), x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x), as in scipy. For a discrete law that is less than the p-value, which includes ties."""
        return elementwise(lambda x: self._probability(x, upper=True), x)

    def ppf(self, q: ArrayLike) -> Any:
        """The q-quantile."""
        return elementwise(
            lambda q: self._quantile(self._told(q, upper=False), upper=False), checks.probabilities(q)
        )

    def isf(self, q: ArrayLike) -> Any:
        """The (1 − q)-quantile: a test that rejects above it has the level q."""
        return elementwise(
            lambda q: self._quantile(self._told(q, upper=True), upper=True), checks.probabilities(q)
        )

    def pvalue(self, x: ArrayLike, tail: str = "upper", confidence: float | None = None) -> PValue:
        """P(X ≥ x), or for the lower tail P(X ≤ x), with its interval. See `bbdist.pvalue`."""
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
        (low, high), (loose_low, loose_high) = (
            self._interval(at, each, confidence) for each in (cdf, loose_cdf)
        )
        low, high = np.where(
            near_ties, [np.minimum(low, loose_low), np.maximum(high, loose_high)], [low, high]
        )
        p_value, low, high = (self._complement(cdf), 1 - high, 1 - low) if upper else (cdf, low, high)

        tiny, sure = self._beyond(values, upper=upper)
        low, high = np.where(tiny, 0, low), np.where(sure, 1, high)
        fields = {"x": given, "p_value": np.where(tiny | sure, high, p_value), "lower": low, "upper": high}
        fields["bound"] = tiny | sure
        return PValue(
            **{
                name: each.reshape(given.shape) if given.ndim else each.item()
                for name, each in fields.items()
            },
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
        """Rounded as the samples were, so that a tie stays one."""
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
        """Which values lie beyond the range on the side of that tail, and which on the other."""
        under, over = x < self._range[0], x > self._range[1]
        return (over, under) if upper else (under, over)

    def _told(self, q: np.ndarray, *, upper: bool) -> np.ndarray:
        least, rest = np.maximum(self._least_tails(), 1 / self.samples)[:: -1 if upper else 1]
        if len(wrong := q[(q < least - 1e-15) | (q > 1 - rest + 1e-15)]):
            raise InputError(
                f"{wrong[0]:.15g} is beyond what the samples tell, which is from {least:.6g} to {1 - rest:.15g}. "
                "It needs a longer run."
            )
        return q


def checked_arguments(x: ArrayLike, tail: str, confidence: float | None) -> np.ndarray:
    """Those of a p-value; it returns the values."""
    if tail not in ("upper", "lower"):
        raise InputError(f"the tail is 'upper' or 'lower', not {tail!r}")
    if confidence is not None and not 0 < checks.real("confidence", confidence) < 1:
        raise InputError(f"confidence must be between 0 and 1, not {confidence}")
    values = checks.numbers(x)
    if not np.isfinite(values).all():
        raise InputError(f"the statistic must be a finite number, not {values[~np.isfinite(values)][0]}")
    return values


class StoreLaw(SimulatedLaw):
    """Exact counts and order statistics. Each call reads the samples."""

    def __init__(
        self, case: StoredCase, variable: str, workers: Callable[[], AbstractContextManager[Workers]]
    ) -> None:
        self._case, self._workers = case, workers
        self.variable, self.params = variable, case.params
        self.confidence = case.manifest.config.confidence
        self._is_float32 = case.model.variables()[variable].dtype == "float32"
        self._order_statistics(lambda count: [])

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        if not len(x):
            return x
        points, places = np.unique(x, return_inverse=True)
        with self._workers() as workers:
            plan = count_samples(self._case, lambda *_: set(), lambda _: {self.variable: points}, workers)
            ((summary, counts),) = carry_out([plan], workers)
        self._take(summary)
        return counts[self.variable][places] / self.samples

    def _complement(self, cdf: np.ndarray) -> np.ndarray:
        """To the last bit of the count."""
        return (self.samples - np.rint(cdf * self.samples)) / self.samples

    def _quantile(self, tail: np.ndarray, *, upper: bool) -> np.ndarray:
        values = []
        for batch in np.array_split(tail, max(1, math.ceil(len(tail) / MAX_QUANTILES))):

            def ranks(count: int, levels: list[float] = batch.tolist()) -> list[int]:  # noqa: B008
                exact = (
                    count + quantile_rank(-q, count) if upper else quantile_rank(q, count) for q in levels
                )
                return [max(rank, 1) for rank in exact]

            values += self._order_statistics(ranks)
        return np.array(values)

    def _least_tails(self) -> tuple[float, float]:
        return 0, 0

    def _order_statistics(self, ranks: Callable[[int], list[int]]) -> list[float]:
        def wanted(name: str, count: int) -> set[int]:
            return set(ranks(count) if name == self.variable else ())

        with self._workers() as workers:
            (summary,) = carry_out([summarise(self._case, wanted, workers)], workers)
        self._take(summary)
        return [summary.variables[self.variable].order_statistics[rank] for rank in ranks(self.samples)]

    def _take(self, summary: Summary) -> None:
        if not summary.variables:
            raise no_samples(self._case)
        statistics = summary.variables[self.variable].statistics
        self.samples, self._range = statistics.count, (statistics.minimum, statistics.maximum)
        self.warnings = summary_warnings(self._case, summary)
