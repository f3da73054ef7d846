"""A response surface: a quantile as b₀ + Σ b_j n^−p_j, by least squares weighted with the estimates' own errors.

The method is that of J. G. MacKinnon (2010), Critical values for cointegration tests. As the errors are known,
the weighted sum of squared residuals is χ², and tests the powers.

Cases with common random numbers correlate, by an amount that is not known. Their errors are then bounded by what
holds for any correlation: Σ w_i x_i has a standard error of at most Σ |w_i| σ_i. And the sum of k squared residuals
is at most k times the largest squared error, which bounds the test's p-value as Bonferroni does.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bbdist.analysis.tables.choice import Params, full_name, varying, without
from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.pipeline.config.overrides import as_typed

DEFAULT_POWERS = (1.0, 2.0, 3.0)
LEAST_P_VALUE = 1e-300
FEWEST_FOR_A_SURFACE = 50
"""Samples beyond a quantile. With fewer, its estimate is not yet normal, nor its error well known."""

_RIVALS = ((0.5, 1.0), (1.0, 2.0), (0.5, 1.0, 1.5), (1.0, 2.0, 3.0))
_FALSE_ALARMS = 0.01


@dataclass(frozen=True)
class Form:
    """What a surface runs over, and its terms."""

    over: str
    powers: tuple[float, ...]
    smallest: float
    """Cases under this are left out."""

    @classmethod
    def checked(cls, cases: Sequence[Params], over: str, powers: Any, smallest: float | None) -> "Form":
        swept = varying(cases)
        if not swept:
            raise InputError(f"a surface needs a sweep over {over}, and there is only one case")
        if not any(name == over or name.endswith(f".{over}") for name in swept):
            raise InputError(f"'{over}' does not vary between the cases; these do: {', '.join(swept)}")
        over = full_name(over, swept)
        least = -math.inf if smallest is None else checks.real("smallest", smallest)
        for value in (params[over] for params in cases):
            if isinstance(value, bool) or not isinstance(value, int | float) or least <= value <= 0:
                raise InputError(
                    f"a surface runs over positive numbers, and a case has {over}={as_typed(value)}"
                )
        powers = DEFAULT_POWERS if powers is None else powers
        listed = [powers] if isinstance(powers, str) or not np.iterable(powers) else powers
        powers = tuple(checks.real("each power", power) for power in listed)
        if not powers or len(set(powers)) < len(powers) or not all(0 < power <= 10 for power in powers):
            raise InputError(
                f"the powers must be different numbers above 0 and up to 10: 1 stands for 1/{over}"
            )
        form = cls(over, powers, least)
        if (most := max(map(len, form.groups(cases)), default=0)) < form.fewest_cases:
            raise InputError(form.too_few(most))
        return form

    @property
    def fewest_cases(self) -> int:
        """One for each coefficient, and one to test them."""
        return len(self.powers) + 2

    def too_few(self, cases: int) -> str:
        fewer = f", or take fewer powers ({_option(self.powers[: cases - 2])})" if cases > 2 else ""
        return (
            f"too few cases: {len(self.powers) + 1} coefficients and their test need {self.fewest_cases} values of "
            f"{self.over} with the other parameters alike, not {cases}. Simulate more{fewer}."
        )

    def groups(self, cases: Sequence[Params]) -> list[list[int]]:
        """Return the cases' positions, for each combination of the other parameters."""
        groups: dict[str, list[int]] = {}
        for position, params in enumerate(cases):
            if params[self.over] >= self.smallest:
                groups.setdefault(repr(without(params, self.over)), []).append(position)
        return [sorted(group, key=lambda i: cases[i][self.over]) for group in groups.values()]


class Regression:
    """The weighted least-squares fit of one quantile's surface."""

    def __init__(
        self,
        n: Iterable[float],
        values: Iterable[float],
        errors: Iterable[float],
        powers: Sequence[float],
        is_correlated: bool = False,
    ):
        self.n, self.values, self.errors = (np.array(list(each), float) for each in (n, values, errors))
        self.powers, self.is_correlated = tuple(powers), is_correlated
        design, response = terms(self.n, powers) / self.errors[:, None], self.values / self.errors
        scales = np.abs(design).max(axis=0)
        orthogonal, triangle = np.linalg.qr(design / scales)
        if not np.linalg.cond(triangle) < 1e12:
            raise InputError("these cases cannot tell the powers apart; take fewer, or sweep a wider range")
        self._root = np.linalg.inv(triangle) / scales[:, None]  # Of the coefficients' covariance.
        self._orthogonal = orthogonal
        self.coefficients = self._root @ (orthogonal.T @ response)
        self.chi_square = float(np.sum((response - orthogonal @ (orthogonal.T @ response)) ** 2))
        self.degrees_of_freedom = len(self.n) - len(self.coefficients)
        self.p_value = float(special.chdtrc(self.degrees_of_freedom, self.chi_square))
        if is_correlated:
            self.p_value = min(1.0, len(self.n) * float(special.chdtrc(1, self.chi_square / len(self.n))))

    @property
    def p_text(self) -> str:
        """The p-value of the lack of fit, as it is shown."""
        sign = "≤" if self.is_correlated else "="
        return f"p {sign} {self.p_value:.2g}" if self.p_value > LEAST_P_VALUE else f"p < {LEAST_P_VALUE:g}"

    def at(self, n: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the surface at `n`, a number or an array, and its standard error."""
        row = terms(n, self.powers)
        return row @ self.coefficients, self._error(row @ self._root)

    def coefficient_errors(self) -> np.ndarray:
        """Return the standard errors of the coefficients."""
        return self._error(self._root)

    def rivals(self) -> Iterator["Regression"]:
        """Yield the fits with the other usual powers, as far as the cases can test them."""
        for powers in _RIVALS:
            if powers != self.powers and len(powers) + 2 <= len(self.n):
                with suppress(InputError):
                    yield Regression(self.n, self.values, self.errors, powers, self.is_correlated)

    def _error(self, root: np.ndarray) -> np.ndarray:
        """Return the standard errors of combinations of the coefficients. `hypot` keeps squares from overflowing."""
        if self.is_correlated:
            return np.abs(root @ self._orthogonal.T).sum(axis=-1)
        return np.hypot.reduce(root, axis=-1)


def terms(n: Any, powers: Sequence[float]) -> np.ndarray:
    """Return 1 and each n^−power, along a last axis."""
    return np.asarray(n, float)[..., None] ** -np.array([0, *powers])


def doubt_about(levels: dict[float, Regression], over: str, tests: int) -> str | None:
    """Return why the surface of some levels is not to be trusted. False alarms are kept rare among so many tests."""
    alarm = _FALSE_ALARMS / tests
    q, worst = max(levels.items(), key=lambda item: (-item[1].p_value, item[1].chi_square))
    if worst.p_value < alarm:
        rivals = [rival for rival in worst.rivals() if rival.chi_square < worst.chi_square]
        fitting = [rival for rival in rivals if rival.p_value >= alarm]
        better = fitting or [rival for rival in rivals if rival.chi_square < worst.chi_square / 4]
        remedy = (
            f"Try other powers, or leave out the smallest {over} (--smallest N, or smallest=N in Python)."
        )
        if better:
            powers = better[0].powers
            remedy = f"The powers {_listed(powers)} fit better ({better[0].p_text}): try {_option(powers)}."
        return (
            f"The powers {_listed(worst.powers)} do not fit (at q = {q:g}, {worst.p_text}), so the surface, its limit "
            f"and their intervals cannot be trusted. {remedy}"
        )
    slower = [(q, rival) for q, each in levels.items() if (rival := _slower_rival(each, alarm))]
    if 3 * len(slower) < len(levels):
        return None
    q, rival = slower[len(slower) // 2]
    how = "better" if rival.p_value > levels[q].p_value else "too"
    return (
        f"The powers 0.5, 1, as for a supremum on a grid, fit {how} ({rival.p_text}), and move the limit at "
        f"q = {q:g} to {rival.coefficients[0]:.5g}. Unless theory rules them out, use {_option(rival.powers)}."
    )


def _slower_rival(found: Regression, alarm: float) -> Regression | None:
    """Return the surface in n^−1/2 and 1/n, if it fits, is mostly its first term, and has another limit.

    Over a few cases, higher powers mimic n^−1/2 well enough to pass the test, and yet miss the limit by far.
    """
    rival = next(found.rivals(), None)
    if min(found.powers) <= 0.5 or rival is None or rival.powers != (0.5, 1):
        return None
    limit, slow, fast = rival.coefficients
    is_slow = abs(slow) > max(4 * rival.coefficient_errors()[1], abs(fast) / math.sqrt(found.n[0]))
    is_other = abs(limit - found.coefficients[0]) > found.coefficient_errors()[0]
    return rival if is_slow and is_other and rival.p_value >= alarm else None


def _listed(powers: Sequence[float]) -> str:
    return ", ".join(f"{power:g}" for power in powers)


def _option(powers: Sequence[float]) -> str:
    return f"--powers {_listed(powers).replace(' ', '')}, or powers=[{_listed(powers)}] in Python"
