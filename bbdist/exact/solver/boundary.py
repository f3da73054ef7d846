"""A weighted supremum as a boundary for a stationary Ornstein–Uhlenbeck process X, dX = −X/2 ds + dW.

The supremum is at most x just when ‖X‖ stays under x·b. The time s ≥ 0 counts away from the point
where b is lowest, and b(s) = b(0)·exp(growth(s)).
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Boundary(ABC):
    exponent: float
    """1 − 2γ."""
    length: float = math.inf
    """The range of s."""
    mirrored: ClassVar[bool]
    """Whether the boundary goes on, as its own mirror image, over s < 0."""

    @property
    @abstractmethod
    def lowest(self) -> float:
        """b(0)."""

    @abstractmethod
    def growth(self, s: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def slope(self, s: np.ndarray) -> np.ndarray:
        """The derivative of `growth`."""

    @abstractmethod
    def time_of(self, growth: float) -> float:
        """The inverse of `growth`, for a positive exponent."""


class BridgeBoundary(Boundary):
    """X(s) = B(t)/√(t(1 − t)) at s = log(t/(1 − t)), and b(s) = (2 cosh(s/2))^(1 − 2γ)."""

    mirrored = True

    @property
    def lowest(self) -> float:
        return 2**self.exponent

    def growth(self, s: np.ndarray) -> np.ndarray:
        # log cosh(s/2), with all its digits near 0 and without overflow; past 80 it is a straight line.
        near = np.minimum(s, 80.0)
        return self.exponent * (np.log1p(2 * np.sinh(near / 4) ** 2) + (s - near) / 2)

    def slope(self, s: np.ndarray) -> np.ndarray:
        return self.exponent / 2 * np.tanh(s / 2)

    def time_of(self, growth: float) -> float:
        log_cosh = growth / self.exponent
        return 2 * (log_cosh + math.log1p(math.sqrt(-math.expm1(-2 * log_cosh))))


class MotionBoundary(Boundary):
    """X(s) = W(t)/√t at s = −log t, and b(s) = exp((1 − 2γ)s/2)."""

    mirrored = False

    @property
    def lowest(self) -> float:
        return 1.0

    def growth(self, s: np.ndarray) -> np.ndarray:
        return self.exponent / 2 * s

    def slope(self, s: np.ndarray) -> np.ndarray:
        return np.full_like(s, self.exponent / 2)

    def time_of(self, growth: float) -> float:
        return 2 * growth / self.exponent


def logit_range(eta: float) -> float:
    """The length of a bridge's boundary, log((1 − η)/η), with all its digits at both extremes."""
    if eta > 0.25:
        return 2 * math.atanh(1 - 2 * eta)
    return math.log1p(-eta) - math.log(eta) if eta else math.inf
