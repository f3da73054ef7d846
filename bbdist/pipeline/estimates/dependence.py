"""What a check has found of a variable's dependent samples: their cost in precision, and the words for a user."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

_TAIL_LEVELS = (*(step * 10.0**power for power in range(-5, -1) for step in (1, 2.5, 5)), 0.1, 0.2, 0.3, 0.4)
LEVELS = tuple(sorted({0.5, *(round(level, 9) for tail in _TAIL_LEVELS for level in (tail, 1 - tail))}))
"""The levels of the quantiles at which design effects are measured. Exported files rely on them."""
FEWEST_TO_WIDEN = 10
"""Fewer batches do not tell how much batches differ."""
REPEATS = "there is no interval, as random numbers repeat"
_MOST_NAMED = 5

Kind = Literal["repeats", "positions", "batches"]
_MEND_SEED = (
    "Draw only from the stream that the simulation is given, as with random_state=rng, and use a new store."
)
_OTHERS = " A variable that uses the same random numbers may be affected without showing it."
_ACCOUNTS: dict[Kind, str] = {
    "repeats": "stretches of them repeat. The likely cause is a fixed seed in the code, or a generator of its own "
    f"that each process starts anew. {_MEND_SEED}",
    "positions": "those at the same place in different batches are equal or alike. The likely cause is a fixed "
    f"seed for all or part of the randomness. {_MEND_SEED}",
    "batches": "those of one batch are alike. The likely cause is a random quantity that is drawn once for the "
    "whole batch. Draw it anew for each sample, or use smaller batches.",
}


class Dependence(BaseModel):
    """The dependence of one variable's samples.

    A design effect is the variance of an estimate over the one that independent samples would give it.
    """

    kind: Kind
    """Whether stretches repeat, the same positions of all batches are alike, or each batch shares something."""
    batches: int = Field(default=0, ge=0)
    """The number of batches in which the design effects were measured."""
    batch_size: int = Field(default=1, ge=1)
    """The largest design effect that a batch can have. It stands in for any that could not be measured."""
    of_mean: float = Field(default=1, ge=1)
    of_levels: list[float] = []
    """For the share of the samples up to the quantile at each of `LEVELS`."""
    of_categories: list[float] = []

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.has_intervals and (len(self.of_levels) != len(LEVELS) or min(self.of_levels) < 1):
            raise ValueError(f"it needs {len(LEVELS)} design effects of at least 1")
        return self

    @property
    def is_repetition(self) -> bool:
        """Whether random numbers recur, so that more samples need not bring an estimate any closer."""
        return self.kind != "batches"

    @property
    def has_intervals(self) -> bool:
        return not self.is_repetition and self.batches >= FEWEST_TO_WIDEN

    @property
    def why_withheld(self) -> str:
        if self.is_repetition:
            return REPEATS
        return f"there is no interval, as dependent samples need at least {FEWEST_TO_WIDEN} batches for one"

    def at_level(self, level: float) -> float:
        """Return the design effect of a probability or a quantile: the larger one of the measured levels around it."""
        if not (self.of_levels and LEVELS[0] <= level <= LEVELS[-1]):
            return self.batch_size
        below, above = bisect_right(LEVELS, level) - 1, bisect_left(LEVELS, level)
        return max(self.of_levels[below], self.of_levels[above])

    def of_category(self, category: int) -> float:
        """Return the design effect of a category's frequency."""
        return self.of_categories[category] if category < len(self.of_categories) else self.batch_size

    def effective_count(self, count: int, effect: float, confidence: float) -> float:
        """Return how many independent samples `count` of these are worth; one, where that is not known.

        As the effect is itself an estimate, the count shrinks until a normal interval is as wide as Student's.
        """
        from scipy import special

        if not self.has_intervals:
            return 1
        tail = (1 - confidence) / 2
        allowance = float(special.stdtrit(self.batches - 1, tail) / special.ndtri(tail)) ** 2
        return max(1, count / (effect * allowance))

    def widening(self, level: float, count: int) -> float:
        """Return the factor by which the standard error of a quantile grows."""
        return math.sqrt(count / self.effective_count(count, self.at_level(level), 0.95))


def dependence_warnings(found: Mapping[str, Dependence]) -> Iterator[str]:
    """Yield a warning for each kind of dependence, which names its variables, the likely cause and the mend."""
    groups: dict[tuple[Kind, bool], list[str]] = {}
    for name, each in found.items():
        groups.setdefault((each.kind, each.has_intervals), []).append(name)
    for (kind, has_intervals), names in groups.items():
        outcome = "Their intervals are withheld, and the estimates may be far off."
        if has_intervals:
            effect = max(max(found[name].of_mean, _usual_effect(found[name])) for name in names)
            outcome = (
                "Their intervals are widened by the variance between batches: at the mean and the usual levels, "
                f"up to {effect:,.1f} samples count as one."
            )
        yield f"The samples of {listed(names)} are not independent: {_ACCOUNTS[kind]} {outcome}" + _OTHERS


def listed(names: list[str]) -> str:
    """Return the first few names in quotes, and the number of the others."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(f"'{name}'" for name in names[:_MOST_NAMED]) + more


def _usual_effect(found: Dependence) -> float:
    """Return the largest design effect from the level 0.025 to 0.975."""
    return max(found.at_level(level) for level in LEVELS if 0.025 <= level <= 0.975)
