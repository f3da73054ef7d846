"""Which random streams a case's chunks were drawn from, and how to know them again."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from pydantic import BaseModel

from bbdist.models.base import Samples, Variable
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.store import format_1

_WITNESS_SAMPLES, _WITNESS_VARIABLES = 32, 4

Witness = dict[str, list[float | None]]


class Origin(BaseModel):
    stream_changes: list[str] = []
    """Those that the model had declared."""
    generators: float
    """See `generator_probe`."""
    witness: Witness = {}
    """The first samples of today's stream. Unlike chunks, they cannot have been copied in from another run."""
    earlier_chunks: list[tuple[int, int]] = []
    """Ranges of chunks from earlier streams. They follow the same law, but cannot be computed again."""
    reasons: list[str] = []
    """Why the streams changed."""
    accepted: bool = False
    """Whether it is only the user's word that the law stayed the same."""
    whole_blocks: bool = False
    """Whether every round of `half_width` is whole blocks, as in format 1."""

    @classmethod
    def today(cls, description: Description) -> "Origin":
        return cls(stream_changes=list(description.stream_changes), generators=generator_probe())

    @classmethod
    def in_format_1(cls) -> "Origin":
        return cls(generators=format_1.GENERATOR_PROBE, whole_blocks=True)

    def succeeded_by(
        self, description: Description, reason: str, chunks: list[int], *, accepted: bool = False
    ) -> "Origin":
        """Today's origin, in which these chunks are of an earlier stream."""
        ranges: list[tuple[int, int]] = []
        for index in sorted(chunks):
            start = ranges.pop()[0] if ranges and ranges[-1][1] == index else index
            ranges.append((start, index + 1))
        history = {
            "earlier_chunks": ranges,
            "reasons": [*self.reasons, reason],
            "accepted": accepted or self.accepted,
        }
        return self.today(description).model_copy(update=history | {"whole_blocks": self.whole_blocks})

    def without_chunks_from(self, count: int) -> "Origin":
        """Return a copy that forgets the chunks from `count` on."""
        ranges = [(start, min(stop, count)) for start, stop in self.earlier_chunks if start < count]
        return self.model_copy(update={"earlier_chunks": ranges, "accepted": self.accepted and bool(ranges)})

    def current_of(self, chunks: list[int]) -> list[int]:
        """Return those of the chunks that are not of an earlier stream."""
        earlier = {index for start, stop in self.earlier_chunks for index in range(start, stop)}
        return [index for index in chunks if index not in earlier]


def witness_of(first: Samples, variables: Mapping[str, Variable]) -> Witness:
    """Pick the reference samples from a case's first ones. None stands for one that is not finite."""
    names = [name for name, variable in variables.items() if not variable.timing][:_WITNESS_VARIABLES]
    return {
        name: [
            value if math.isfinite(value) else None
            for value in first[name][:_WITNESS_SAMPLES].astype(float).tolist()
        ]
        for name in names
    }


@cache
def generator_probe() -> float:
    """Return a number that changes with numpy's random streams, as a release of numpy may let them."""
    rng = np.random.Generator(np.random.SFC64(1))
    draws: list[np.ndarray] = [
        rng.random(999),
        rng.standard_normal(999),
        rng.standard_exponential(999),
        rng.chisquare(3, 999),
    ]
    draws += [rng.permutation(999)[:99], np.random.default_rng(1).standard_normal(999)]
    return round(float(sum(each.sum() for each in draws)), 4)
