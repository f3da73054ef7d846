"""The times at which splitting looks at a weighted bridge.

In logit time the bridge is a stationary Ornstein–Uhlenbeck process X, and the statistic is the supremum
of ‖X‖/b. The grid suits the heights from some `level` up. It covers the window in which such a height
can be reached, in steps so short that a path's importance changes little within one. An unwatched run-in
comes first, since a path that is to be extreme early in the window must already be high at its start.
"""

import math
from dataclasses import dataclass

import numpy as np

_SPREAD_A_STEP = 0.5
_LONGEST_STEP = 0.1
_CUT = 14
"""The window ends where crossings have become about exp(−this) times as frequent as in its middle."""


@dataclass(frozen=True)
class BridgeGrid:
    gamma: float
    eta: float
    dimension: int
    level: float

    @property
    def lowest(self) -> float:
        """b(0)."""
        return 2 ** (1 - 2 * self.gamma)

    def boundary(self, times: np.ndarray) -> np.ndarray:
        return np.exp((1 - 2 * self.gamma) * np.logaddexp(times / 2, -times / 2))

    @property
    def end(self) -> float:
        """The window is from −end to end."""
        trimmed = math.log1p(-self.eta) - math.log(self.eta) if self.eta else math.inf
        if self.gamma == 0.5:
            return trimmed
        far = max(self._squared_radius, self.dimension) + 2 * math.sqrt(_CUT * self.dimension) + 2 * _CUT
        log_cosh = math.log(far / self._squared_radius) / (2 - 4 * self.gamma)
        return min(trimmed, 2 * (log_cosh + math.log1p(math.sqrt(-math.expm1(-2 * log_cosh)))))

    @property
    def run_in_steps(self) -> int:
        return math.ceil((self._squared_radius + self.dimension) / _SPREAD_A_STEP)

    @property
    def window_steps(self) -> int:
        return max(4, math.ceil(2 * self.end / min(_LONGEST_STEP, 1 / self.run_in_steps)))

    def times(self) -> np.ndarray:
        """Where each step ends. The first step comes from the stationary law."""
        # Each step of the run-in settles an equal share of the variance of X at the start of the window.
        run_in = np.log(np.arange(1, self.run_in_steps + 1) / self.run_in_steps) - self.end
        return np.append(run_in, np.linspace(-self.end, self.end, self.window_steps + 1)[1:])

    @property
    def _squared_radius(self) -> float:
        """Of X at the level. Below the lower limit lies no mass, and above the upper one no float."""
        return min(max(self.level * self.lowest, 0.1), 40) ** 2
