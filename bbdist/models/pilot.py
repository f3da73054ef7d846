"""The rule of Q_ε (Franke et al., section 5.1): the least n = 10·2^i that is accurate enough, then ⌈ε⁻²⌉ samples."""

import math
from fractions import Fraction
from typing import Any, Protocol

from bbdist.errors import InputError

PAIRS = 1000
"""The paths from which the error at one n is estimated."""
_FIRST_N = 10
_DEFAULT_CAP_SECONDS = 0.02
"""Without `max_n`, the pilot gives up where one sample nominally takes this long."""


def samples_for(tolerance: float) -> int:
    """⌈ε⁻²⌉, for ε as the decimal that was written."""
    return math.ceil(Fraction(repr(tolerance)) ** -2)


class Refinable(Protocol):
    """A model or a sampler whose resolution can be chosen."""

    def identity(self) -> dict[str, Any]: ...
    def with_resolution(self, n: int) -> "Refinable": ...
    def seconds_per_sample(self) -> float: ...


class Pilot:
    """The search for n. Until it is `settled`, its user estimates the error at `n` and lets it `observe` that."""

    def __init__(self, model: Refinable, tolerance: float, max_n: int | None) -> None:
        self._model, self._tolerance, self._max_n = model, tolerance, max_n
        self.n, self.settled = _FIRST_N, False
        self.steps: list[dict[str, Any]] = []

    def observe(self, error: float) -> None:
        self.steps.append({"n": self.n, "error": error})
        if error <= self._tolerance:
            self.settled = True
        elif self._allows(2 * self.n):
            self.n *= 2
        else:
            given = {name: value for name, value in self._model.identity().items() if name != "type"}
            raise InputError(
                f"tolerance: the pilot reached its cap at n = {self.n:,} with an error of {error:.2g}, "
                f"above the tolerance {self._tolerance:g}, for {', '.join(f'{k} = {v}' for k, v in given.items())}. "
                "Raise max_n or leave that case out; or raise tolerance or change the sampler, in another store."
            )

    def _allows(self, n: int) -> bool:
        try:
            self._model.with_resolution(2 * n)  # The finer of the pair must be within the model's own limit.
        except ValueError:
            return False
        if self._max_n:
            return n <= self._max_n
        return self._model.with_resolution(n).seconds_per_sample() <= _DEFAULT_CAP_SECONDS
