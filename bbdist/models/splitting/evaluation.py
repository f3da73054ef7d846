"""The probability that a process passes a given height: exact where its law is known, and else by tilted paths."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bbdist.errors import InputError
from bbdist.models.charts.base import Chart
from bbdist.models.splitting.process import Method, SplitProcess, exact_law
from bbdist.models.weighted_bridge import WeightedBridge

CONTRADICTION = 4.5
"""Standard errors. Chance goes beyond them in one run of 100,000."""
LARGEST_ERROR = 0.35
"""Relative. With more, fewer than ten paths carry an estimate, and they cannot tell its error."""
_LEAST_PATHS, _MOST_PATHS = 2000, 100_000
_SHARE_OF_THE_RUN = 0.2


class Evaluation(NamedTuple):
    probability: float
    error: float
    """Its standard error; 0 if it is exact."""

    def is_above(self, probability: float) -> bool:
        return self.probability - CONTRADICTION * self.error > probability * (1 + 1e-6)

    def is_below(self, probability: float) -> bool:
        return self.probability + CONTRADICTION * self.error < probability * (1 - 1e-6)


def exact_chance(process: Chart | WeightedBridge, height: float, *, inclusive: bool = False) -> float | None:
    with suppress(InputError):  # The exact methods have a range.
        if (law := exact_law(process)) is not None:
            return float(law.sf(math.nextafter(height, -math.inf) if inclusive else height))
    return None


def evaluate(
    process: Chart | WeightedBridge, height: float, paths_of_the_run: int, *, inclusive: bool = False
) -> Evaluation | None:
    """P(max > height), or with `inclusive` P(max ≥ height); None where neither way can tell."""
    from bbdist.models.splitting.tilting import chance_by_tilting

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


def remedy(process: Chart | WeightedBridge, method: Method, *, is_contradicted: bool = False) -> str:
    """What to change, if a run cannot vouch for its result."""
    if method == "tilting" and is_contradicted:
        return "chance does that to one run in 100,000, so raise budget, and report it as a fault if it stays"
    if method == "levels" and isinstance(process, Chart):
        return "raise budget, or leave out 'levels' and 'importance': copied paths cannot climb by a few rare jumps"
    if method == "ensemble":
        return "run the config into another store, by today's method"
    return "raise budget, tenfold or more"
