"""Bai and Perron's statistics for several breaks, in continuous time.

`grid` chooses the candidate times for a given bias. `partitions` finds the best partitions on them, and adds
what lies between the candidates. Only `partitions` loads numba.
"""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist import exact
from bbdist.models.base import BoundedBiasModel, Law, Samples, Variable
from bbdist.models.fields import FieldError, Integer, Real
from bbdist.models.scans.multiple_breaks import grid

_ONE_BATCH = 64  # The lanes, which are all computed however few samples are asked for.


class MultipleBreaks(BoundedBiasModel):
    """Bai and Perron's sup F(k) for k = 1 to `breaks`, and their maximum UDmax, when nothing changes.

    sup F(k) is the largest Σ ‖ΔB‖²/Δt over the segments between k breaks, which lie at least η from each
    other and from the ends, divided by k. B is a Brownian bridge. As in the tables of Bai and Perron (1998),
    it is not divided by the dimension.

    >>> import numpy as np
    >>> sorted(MultipleBreaks(breaks=2).sample(np.random.SeedSequence(1), 100))
    ['sup_f_1', 'sup_f_2', 'ud_max']
    """

    type: Literal["multiple_breaks"] = "multiple_breaks"
    breaks: Annotated[Integer, Field(ge=1, le=10)]
    """The largest number of breaks. Its segments, one more than the breaks, must fit: (breaks + 1) η ≤ 1."""
    eta: Annotated[Real, Field(gt=0, lt=0.5)] = 0.15
    """The trimming η: the least length of a segment."""
    dimension: Annotated[Integer, Field(ge=1, le=10)] = 1
    """The number of coordinates of B: of the parameters that may change."""
    bias: Annotated[Real, Field(ge=1e-3, le=0.5)] = 0.01
    """The bias that is allowed in the quantiles from 0.5 to 0.99."""

    default_quantiles: ClassVar[tuple[float, ...]] = (0.9, 0.95, 0.99)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        least_eta = grid.steps_per_segment(self.breaks, self.dimension, self.bias) / grid.MAX_POINTS
        if self.eta < least_eta:
            raise FieldError(
                "eta",
                f"to keep a bias of {self.bias:g}, a path would need over {grid.MAX_POINTS:,} points; "
                f"raise eta to {1.05 * least_eta:.2g}, or raise bias. "
                "For one break, bbdist.exact.sequential_breaks(0, eta) takes any eta",
            )
        if self.breaks > (most := grid.most_breaks(self.eta)):
            raise FieldError(
                "breaks",
                f"{self.breaks + 1} segments of at least eta = {self.eta:g} do not fit into 1; "
                f"lower breaks to {most}, or eta to {1000 // (self.breaks + 1) / 1000:g}",
            )
        return self

    def variables(self) -> Mapping[str, Variable]:
        names = {f"sup_f_{k}": f"sup F({k})" for k in range(1, self.breaks + 1)} | {"ud_max": "UDmax"}
        return {name: Variable(description=text, dtype="float32") for name, text in names.items()}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        from bbdist.models.scans.multiple_breaks.partitions import sample_sup_f

        sup_f = sample_sup_f(self.grids(), self.dimension, stream, count)
        return dict(zip(self.variables(), [*sup_f, np.max(sup_f, axis=0)], strict=True))

    def grids(self) -> tuple[grid.Grid, ...]:
        return grid.grids_for(self.breaks, self.eta, self.dimension, self.bias)

    def seconds_per_sample(self) -> float:
        seconds = 0.0
        for each in self.grids():
            points = len(each.times)
            segments = (points - each.period) ** 2 / 2 if each.most > 1 else 0
            seconds += 4e-10 * points * (self.dimension + each.most**2 / 2)
            seconds += 6e-11 * segments * (self.dimension + each.most - 1)
        return seconds

    def samples_per_block(self) -> int:
        return max(super().samples_per_block(), _ONE_BATCH)

    def samples_per_chunk(self) -> int:
        return self.samples_per_block()

    def exact_law(self, variable: str) -> Law | None:
        if variable == "sup_f_1" or self.breaks == 1:
            return exact.sequential_breaks(0, self.eta, self.dimension)
        return None
