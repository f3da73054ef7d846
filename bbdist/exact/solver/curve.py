"""log(−log cdf) as a function of log x, and its inverse.

The curve is smooth and falls throughout. It is interpolated on a fixed row of panels, each computed when
it is first needed. So an array costs little more than one point, and no value depends on what was asked
before. A panel is halved until its last Chebyshev coefficients vanish. They would not if the solver's
values were noisy, and then the panel is refused.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from bbdist.errors import InputError

DEGREE = 12
TOLERANCE = 5e-8
MAX_HALVINGS = 3
LAST_TOLERANCE = 5e-7
"""For a piece that may not be halved again."""


class Curve:
    """A falling function, interpolated on panels of the given width, one of which starts at `origin`."""

    def __init__(self, function: Callable[[float], float], *, origin: float, width: float) -> None:
        self._origin, self._width = origin, width
        self._at = cache(lambda position: function(origin + width * position))
        self._panel = cache(lambda index: self._fit(index, index + 1, MAX_HALVINGS))

    def __call__(self, points: np.ndarray, *, derivative: int = 0) -> np.ndarray:
        positions = (points - self._origin) / self._width
        indices, values = np.floor(positions), np.empty_like(positions)
        for index in np.unique(indices):
            for piece in self._panel(index):
                inside = (piece.domain[0] <= positions) & (positions < piece.domain[1])
                values[inside] = piece.deriv(derivative)(positions[inside])
        return values / self._width**derivative

    def inverse(self, values: np.ndarray) -> np.ndarray:
        positions, remaining = np.empty_like(values), np.ones(values.shape, bool)
        while remaining.any():
            index = self._panel_of(values[remaining][0])
            for piece in self._panel(index):
                top, bottom = map(self._at, piece.domain)
                inside = remaining & (bottom < values) & (values <= top)
                positions[inside] = inverse_of(piece, values[inside])
                remaining &= ~inside
        return self._origin + self._width * positions

    def _panel_of(self, value: float) -> float:
        index = 0.0
        while self._at(index) < value:
            index -= 1
        while self._at(index + 1) >= value:
            index += 1
        return index

    def _fit(self, left: float, right: float, halvings: int) -> list[Chebyshev]:
        # The nodes include the ends, so that neighbouring pieces meet.
        positions = left + (right - left) * (1 + chebyshev.chebpts2(DEGREE + 1)) / 2
        values = np.array([self._at(position) for position in positions])
        piece = Chebyshev.fit(positions, values, DEGREE, domain=(left, right))
        tolerance = TOLERANCE if halvings else LAST_TOLERANCE
        if np.abs(piece.coef[-2:]).max() < tolerance + 1e-13 * np.abs(values).max():
            return [piece]
        if not halvings:
            x = math.exp(self._origin + self._width * left)
            raise InputError(f"the solver cannot resolve this law near x = {x:.3g}")
        middle = (left + right) / 2
        return self._fit(left, middle, halvings - 1) + self._fit(middle, right, halvings - 1)


def inverse_of(piece: Chebyshev, values: np.ndarray) -> np.ndarray:
    """Where a falling polynomial has the values. From so close a start, three of Newton's steps reach rounding."""
    table = np.linspace(piece.domain[0], piece.domain[1], 65)
    positions, slope = np.interp(-values, -piece(table), table), piece.deriv()
    for _ in range(3):
        positions -= (piece(positions) - values) / slope(positions)
    return positions
