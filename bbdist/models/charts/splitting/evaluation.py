"""The probability that a process passes a given height, and the alarm rule that this makes of a threshold.

The probability is exact where the law is known, and else comes from tilted paths.
"""

import math
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

import numpy as np

from bbdist.errors import InputError
from bbdist.models.charts import Chart
from bbdist.models.charts.splitting import processes
from bbdist.models.charts.splitting.processes import LEAST_CHANCE, ChartOrBridge, Method, SplitProcess

CONTRADICTION = 4.5
"""Standard errors. Chance goes beyond them in one run of 100,000."""
LARGEST_ERROR = 0.35
"""Relative. With more, fewer than ten paths carry an estimate, and they cannot tell its error."""
_LEAST_PATHS, _MOST_PATHS = 2000, 100_000
_SHARE_OF_THE_RUN = 0.2
EXACT_DIGITS, ATOM_DIGITS = 7, 5
_CLEARANCE = 1e-8
"""Relative. A rule keeps this far above an atom, which the user's arithmetic may round either way."""


class Evaluation(NamedTuple):
    probability: float
    error: float
    """Its standard error; 0 if it is exact."""

    def is_above(self, probability: float) -> bool:
        return self.probability - CONTRADICTION * self.error > probability * (1 + 1e-6)

    def is_below(self, probability: float) -> bool:
        return self.probability + CONTRADICTION * self.error < probability * (1 - 1e-6)


def exact_chance(process: ChartOrBridge, height: float, *, inclusive: bool = False) -> float | None:
    with suppress(InputError):  # The exact methods have a range.
        if (law := processes.exact_law(process)) is not None:
            return float(law.sf(math.nextafter(height, -math.inf) if inclusive else height))
    return None


def evaluate(
    process: ChartOrBridge, height: float, paths_of_the_run: int, *, inclusive: bool = False
) -> Evaluation | None:
    """P(max > height), or with `inclusive` P(max ≥ height); None where neither way can tell."""
    from bbdist.models.charts.splitting.tilting import chance_by_tilting

    if inclusive and height <= 0:
        return Evaluation(1.0, 0.0)
    if (exact := exact_chance(process, height, inclusive=inclusive)) is not None:
        return Evaluation(exact, 0.0)
    walk = SplitProcess.at_height(process, height).walk()
    ceiling = walk.at(height) if inclusive else walk.above(height)
    paths = int(min(max(_SHARE_OF_THE_RUN * paths_of_the_run, _LEAST_PATHS), _MOST_PATHS))
    chance, relative_error = chance_by_tilting(walk, ceiling, paths, np.random.Generator(np.random.SFC64(1)))
    # Plain paths that all alarm show no error.
    error = max(chance * relative_error, chance / paths, walk.unseen_chance(ceiling, paths))
    return Evaluation(chance, error) if error < LARGEST_ERROR * chance else None


def remedy(process: ChartOrBridge, method: Method, *, is_contradicted: bool = False) -> str:
    """What to change, if a run cannot vouch for its result."""
    if method == "tilting" and is_contradicted:
        return "chance does that to one run in 100,000, so raise budget, and report it as a fault if it stays"
    if method == "levels" and isinstance(process, Chart):
        return "raise budget, or leave out 'levels' and 'importance': copied paths cannot climb by a few rare jumps"
    if method == "ensemble":
        return "run the config into another store, by today's method"
    return "raise budget, tenfold or more"


class Rule(NamedTuple):
    """A threshold as it is printed, and the false-alarm probability of just that number."""

    printed: str
    attained: Evaluation | None
    is_a_height: bool
    """Whether the chart can stand at just this number."""

    @classmethod
    def above(cls, process: ChartOrBridge, height: float, digits: int, paths_of_the_run: int) -> "Rule":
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
            printed = rounded(height * (1 + _CLEARANCE) if digits < 8 else height, digits, up=True)
        return cls(printed, evaluate(process, float(printed), paths_of_the_run), is_a_height)

    def sentence(self, process: ChartOrBridge, alpha: float) -> str:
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
