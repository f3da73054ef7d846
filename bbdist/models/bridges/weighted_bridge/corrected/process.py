"""What is sampled: the largest ‖X‖/b, for a stationary Ornstein–Uhlenbeck process X and a boundary b."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Process:
    """A weighted bridge in logit time s, or a weighted motion in the time s = −log t."""

    gamma: float
    dimension: int = 1
    mirrored: bool = True
    """A bridge is even in s, and ends far from 0 on both sides. A motion has only s ≥ 0, and ends at 0."""

    @property
    def repulsion(self) -> float:
        """κ: ‖X‖ moves like a single coordinate of X in the added potential κ/r²."""
        return (self.dimension - 1) * (self.dimension - 3) / 8

    def log_boundary(self, times: np.ndarray) -> np.ndarray:
        return (1 - 2 * self.gamma) * (np.logaddexp(times / 2, -times / 2) if self.mirrored else times / 2)

    def tilt(self, times: np.ndarray) -> np.ndarray:
        """The slope of log b, as a share of its limit."""
        return np.tanh(times / 2) if self.mirrored else np.ones_like(times)
