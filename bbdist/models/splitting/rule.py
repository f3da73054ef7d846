"""An alarm rule: a threshold as it is printed, and the false-alarm probability of just that number."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

import bbdist.models.splitting.process as processes
from bbdist.models.charts.base import Chart
from bbdist.models.splitting.evaluation import Evaluation, evaluate
from bbdist.models.splitting.process import LEAST_CHANCE
from bbdist.models.weighted_bridge import WeightedBridge

EXACT_DIGITS, ATOM_DIGITS = 7, 5
_CLEARANCE = 1e-8
"""Relative. A rule keeps this far above an atom, which the user's arithmetic may round either way."""


class Rule(NamedTuple):
    printed: str
    attained: Evaluation | None
    is_a_height: bool
    """Whether the chart can stand at just this number."""

    @classmethod
    def above(
        cls, process: Chart | WeightedBridge, height: float, digits: int, paths_of_the_run: int
    ) -> "Rule":
        """Rounded up, so that a chart which stands at the height raises no alarm."""
        parts = processes.lattice_parts(process)
        is_a_height = height == 0
        if parts and parts.bit_count() == 1:
            # Halves and quarters add up exactly in floating point. Tenths do not, nor does what is nearly a half.
            is_a_height = (getattr(process, "reference", 0.0) * parts).is_integer()
        if is_a_height:
            printed = f"{Decimal(height):f}"
        elif parts:
            step = Decimal(1).scaleb(-math.ceil(math.log10(parts)) - 1)
            printed = f"{(Decimal(height) + step / 2).quantize(step, ROUND_CEILING):f}"
        else:
            printed = rounded(height * (1 + _CLEARANCE * (digits < 8)), digits, up=True)
        return cls(printed, evaluate(process, float(printed), paths_of_the_run), is_a_height)

    def sentence(self, process: Chart | WeightedBridge, alpha: float) -> str:
        assert self.attained is not None
        probability, error = self.attained
        strictly = " (not when it equals it)" if self.is_a_height else ""
        most = "at most " if not error or self.attained.is_below(alpha) else "about "
        attained = in_words(probability, 4 if float(f"{probability:.4g}") <= alpha else 8)
        if error:
            attained = f"{probability:.3g}, with a standard error of {100 * error / probability:.2g}%"
        return (
            f"Raise the alarm when {processes.watched(process)} exceeds {self.printed}{strictly}, for a false-alarm "
            f"probability of {most}{alpha:.12g}{processes.within(process)}: this rule attains {attained}."
        )


def rounded(value: float, digits: int, *, up: bool) -> str:
    """To that many significant digits."""
    number = Decimal(repr(float(value)))
    step = Decimal(1).scaleb(min(number.adjusted() + 1 - digits, 0))
    return f"{number.quantize(step, ROUND_CEILING if up else ROUND_FLOOR):f}" if value else "0"


def digits_for(lower: float | None, upper: float | None) -> int:
    """The significant digits that an interval supports."""
    if lower is None or upper is None or upper - lower <= _CLEARANCE * upper:
        return ATOM_DIGITS
    return min(max(math.floor(math.log10(upper)) - math.floor(math.log10(upper - lower)) + 2, 3), 10)


def in_words(probability: float, digits: int) -> str:
    """No alarm is impossible, though its probability may underflow."""
    return f"{probability:.{digits}g}" if probability >= LEAST_CHANCE else f"less than {LEAST_CHANCE:g}"
