"""What the charts have in common: plain Monte Carlo on the walk that splitting uses too."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from bbdist.models.base import Model, Samples, Variable, generator_of
from bbdist.models.fields import Integer
from bbdist.models.shared.walks.base import TiltedWalk, draw_seeds

MAX_STEPS = 10**7

Observations = Annotated[Integer, Field(ge=1, le=MAX_STEPS)]


class Chart(Model):
    @abstractmethod
    def new_walk(self) -> TiltedWalk: ...

    @abstractmethod
    def steps_per_path(self) -> float:
        """The mean number of observations or events up to the horizon, roughly."""

    def row_width(self) -> int:
        """A bound on the floats that hold the state of one path."""
        return 6

    def lattice_parts(self) -> int | None:
        """If the chart's heights are the multiples of 1/parts: that number."""
        return None

    def variables(self) -> Mapping[str, Variable]:
        return {"max": Variable(description="the chart's maximum up to the horizon")}

    def is_prefix_stable(self) -> bool:
        return True

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        walk = chart_walk(self)
        return {"max": walk.continued_peaks(walk.start(1), draw_seeds(generator_of(stream), count))[0]}


@lru_cache(maxsize=16)
def chart_walk(chart: Chart) -> TiltedWalk:
    return chart.new_walk()
