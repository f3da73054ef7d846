"""The law of the maximum, as an ensemble finds it.

When a path raises its peak, its weight moves from the old peak to the new one in a fine histogram. The
weight above a height is then all that has first passed it, and later thinning cannot take that away.
"""

import numpy as np

from bbdist.jit import kernel
from bbdist.models.shared.walks.base import PEAK

_CELLS = 2**14
_MASS, _LOWEST, _HIGHEST, _LIGHTEST = range(4)


class Ledger:
    def __init__(self, scale: float, mark: float, paths: int) -> None:
        """Half the cells lie below `scale`. The weight that passes `mark` is also summed on its own."""
        self._scale, self._mark, self.above_mark = scale, mark, 0.0
        self._cells = np.tile([0, np.inf, 0, np.inf], (_CELLS + 1, 1))
        self._cells[0] = 1, 0, 0, 1 / paths

    def enter(self, states: np.ndarray, peaks: np.ndarray, weights: np.ndarray) -> None:
        """Record what the paths have gained over `peaks`, and bring `peaks` up to date."""
        self.above_mark += _enter(self._cells, states, peaks, weights, self._scale, self._mark)

    def threshold(self, alpha: float) -> tuple[float, bool]:
        """The height that a weight of alpha has passed; and whether the paths ran out before that."""
        from_here_up = np.cumsum(self._cells[::-1, _MASS])[::-1]
        cell = np.flatnonzero(from_here_up > alpha).max(initial=0)
        mass, lowest, highest, lightest = self._cells[cell]
        share_above = 1 - (from_here_up[cell] - alpha) / mass
        extinct = lightest > alpha and not self._cells[cell + 1 :, _HIGHEST].any()
        return float(highest - share_above * (highest - lowest)), bool(extinct)


@kernel()
def _enter(
    cells: np.ndarray, states: np.ndarray, peaks: np.ndarray, weights: np.ndarray, scale: float, mark: float
) -> float:
    passed = 0.0
    for path in range(len(states)):
        old, new, weight = peaks[path], states[path, PEAK], weights[path]
        if new > old:
            cell = int(_CELLS * new / (new + scale))
            cells[int(_CELLS * old / (old + scale)), _MASS] -= weight
            cells[cell, _MASS] += weight
            cells[cell, _LOWEST] = min(cells[cell, _LOWEST], new)
            cells[cell, _HIGHEST] = max(cells[cell, _HIGHEST], new)
            cells[cell, _LIGHTEST] = min(cells[cell, _LIGHTEST], weight)
            passed += weight * (old <= mark < new)
            peaks[path] = new
    return passed
