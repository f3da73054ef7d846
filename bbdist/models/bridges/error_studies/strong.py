"""`strong_error`: how far A_n falls short of the supremum of its own path (Franke et al., section 4.2)."""

import math
import time
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist.models.base import Findings, Model, Samples, Statistics, Variable
from bbdist.models.bridges.brownian_motion import BrownianMotion, equidistant_error
from bbdist.models.bridges.error_studies import curves
from bbdist.models.bridges.weighted_bridge import MAX_N
from bbdist.models.fields import FieldError, Integer

REFERENCE_FACTOR = 10
_MAX_COMMON_GRID_FACTOR = 1000
_MAX_EXACT_N = 10**7  # The exact error holds a whole path in memory.
_ROUNDING = 1e-12
"""Smaller errors tell of floating point, not of the sampler."""
_TIMED_SECONDS, _TIMED_PATHS = 2e-3, 32
"""A timed call is at least this long and this wide, so that its set-up vanishes and its lanes are full."""


class StrongError(Model):
    """The error |S − A_n| on one path for several n, and the run time of A_n."""

    type: Literal["strong_error"] = "strong_error"
    process: curves.StudiedProcess
    """A `weighted_bridge` or a `brownian_motion`, with the sampler `adaptive` or `equidistant` and no n."""
    n: Annotated[
        tuple[Annotated[Integer, Field(ge=2)], ...], Field(min_length=1), *curves.POINTS, curves.ASCENDING
    ]
    """The values of n."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.process.sampler not in MAX_N:
            raise FieldError("process", "needs 'sampler: adaptive' or 'sampler: equidistant'")
        plain = {"type", "gamma", "eta", "sampler"}
        if others := sorted(self.process.model_dump(exclude_defaults=True).keys() - plain):
            raise FieldError("process", f"cannot have {others[0]} here; the study's own n lists the sizes")
        if not self._adaptive and math.lcm(*self.n) > _MAX_COMMON_GRID_FACTOR * self.n[-1]:
            raise FieldError(
                "n", "these grids lie in no common grid of a fair size; take divisors of the largest n"
            )
        limit = _MAX_EXACT_N if self._reference_n is None else MAX_N[str(self.process.sampler)]
        if self._finest_n > limit:
            raise FieldError("n", f"needs paths of {self._finest_n:,} points, and the limit is {limit:,}")
        return self

    @property
    def _adaptive(self) -> bool:
        return self.process.sampler == "adaptive"

    @property
    def _common_n(self) -> int:
        """The least size of a path that shows all the A_n."""
        return self.n[-1] if self._adaptive else math.lcm(*self.n)

    @property
    def _reference_n(self) -> int | None:
        """The n whose maximum stands in for the supremum. None where that can be drawn exactly."""
        if isinstance(self.process, BrownianMotion):
            return None
        return -(-REFERENCE_FACTOR * self.n[-1] // self._common_n) * self._common_n

    @property
    def _finest_n(self) -> int:
        return self._reference_n or self._common_n

    def variables(self) -> Mapping[str, Variable]:
        errors = {f"error_{n}": curves.mean_only(f"the error at n = {n}") for n in self.n}
        return errors | {
            f"seconds_{n}": curves.mean_only(f"the CPU time of a path at n = {n}", timing=True)
            for n in self.n
        }

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        errors = {f"error_{n}": row for n, row in zip(self.n, self._errors(stream, count), strict=True)}
        self.process.with_resolution(2).sample(stream, 1)  # Compiles.
        return errors | {f"seconds_{n}": np.full(count, self._seconds_a_path(n, stream)) for n in self.n}

    def _errors(self, stream: np.random.SeedSequence, count: int) -> np.ndarray:
        from bbdist.models.bridges.brownian_motion import paths
        from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler

        if isinstance(self.process, BrownianMotion):
            errors = paths.adaptive_errors if self._adaptive else paths.equidistant_errors
            return errors(self.n, stream, count)
        sampler = GridSampler(self._adaptive, self.process.gamma, self.process.eta)
        maxima = sampler.maxima([*self.n, self._finest_n], stream, count)
        return maxima[-1] - maxima[:-1]

    def _seconds_a_path(self, n: int, stream: np.random.SeedSequence) -> float:
        model = self.process.with_resolution(n)
        paths = _TIMED_PATHS * math.ceil(_TIMED_SECONDS / (_TIMED_PATHS * model.seconds_per_sample()))
        start = time.thread_time()
        model.sample(stream, paths)
        return (time.thread_time() - start) / paths

    def is_prefix_stable(self) -> bool:
        return self._adaptive and self._reference_n is not None

    def seconds_per_sample(self) -> float:
        between_points = 2e-8 * self._finest_n if self._reference_n is None else 0
        return self.process.with_resolution(self._finest_n).seconds_per_sample() + between_points

    def exact_mean(self, variable: str) -> float | None:
        kind, _, n = variable.partition("_")
        known = kind == "error" and self._reference_n is None and not self._adaptive
        return equidistant_error(int(n)) if known else None

    def findings(self, statistics: Mapping[str, Statistics], confidence: float) -> Findings:
        curve = [{"n": n} | curves.measured_point(statistics, n, confidence) for n in self.n]
        fitted = curves.finer_half([point for point in curve if point["error"] > _ROUNDING])
        sizes, errors, seconds = (curves.column(fitted, key) for key in ("n", "error", "seconds"))
        order = curves.order_of(curves.fit(sizes, errors, zero_at=self._reference_n))
        growth = curves.growth(sizes, seconds)
        timed_order = order / growth if order and growth else None
        values = {
            "parameter": "n",
            "curve": curve,
            "reference_n": self._reference_n,
            "fitted": sizes,
            "order": order,
            "paper_order": None if self._adaptive else 0.5,
            "order_against_seconds": timed_order,
            "growth_of_seconds": growth,
        }
        shown = curves.error_curve(curve, "n", "n")
        if order is None:
            sentence = "An order needs two n with an error above rounding."
            return Findings(values=values, curve=shown, sentences=(sentence,))
        reference_n = self._reference_n
        reference = f"n = {reference_n:,} on the same path" if reference_n else "the exact supremum"
        sentences = [
            f"Measured against {reference}, the error falls with order {order:.2f} from n = {sizes[0]:,} to "
            f"{sizes[-1]:,} (Franke et al.: {'unbounded' if self._adaptive else '1/2'})."
        ]
        if timed_order:
            sentences.append(
                f"The run time grows as n^{growth:.2f}; against it the order is {timed_order:.2f}."
            )
        return Findings(values=values, curve=shown, sentences=tuple(sentences))
