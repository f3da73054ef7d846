"""A response surface: a quantile as b₀ + Σ b_j n^−p_j, by least squares weighted with the estimates' own errors.

The method is that of J. G. MacKinnon (2010), Critical values for cointegration tests. As the errors are known,
the weighted sum of squared residuals is χ², and tests the powers.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.experiment.overrides import as_typed
from bbdist.tables.choice import Params, full_name

DEFAULT_POWERS = (1.0, 2.0, 3.0)
FEWEST_FOR_A_SURFACE = 50
"""Samples beyond a quantile. With fewer, its estimate is not yet normal, nor its error well known."""

_RIVALS = ((0.5, 1.0), (1.0, 2.0), (0.5, 1.0, 1.5), (1.0, 2.0, 3.0))
_FALSE_ALARMS = 0.01


@dataclass(frozen=True)
class Form:
    """What a surface runs over, and its terms."""

    over: str
    powers: tuple[float, ...]
    smallest: float = 0
    """Cases under this are left out."""

    @classmethod
    def checked(cls, cases: Sequence[Params], over: str, powers: Any, smallest: float | None) -> "Form":
        swept = [name for name in cases[0] if any(params[name] != cases[0][name] for params in cases)]
        if not swept:
            raise InputError(f"a surface needs a sweep over {over}, and there is only one case")
        if not any(name == over or name.endswith(f".{over}") for name in swept):
            raise InputError(f"'{over}' does not vary between the cases; these do: {', '.join(swept)}")
        over = full_name(over, swept)
        for value in (params[over] for params in cases):
            if isinstance(value, bool) or not isinstance(value, int | float) or value <= 0:
                raise InputError(
                    f"a surface runs over positive numbers, and a case has {over}={as_typed(value)}"
                )
        if powers is None:
            powers = DEFAULT_POWERS
        listed = [powers] if isinstance(powers, str) or not np.iterable(powers) else powers
        powers = tuple(checks.real("each power", power) for power in listed)
        if not powers or len(set(powers)) < len(powers) or not all(0 < power <= 10 for power in powers):
            raise InputError(
                f"the powers must be different numbers above 0 and up to 10: 1 stands for 1/{over}"
            )
        form = cls(over, powers, 0 if smallest is None else checks.real("smallest", smallest))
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
            f"{self.over} with the other parameters alike, not {cases}. Sweep more{fewer}."
        )

    def others(self, params: Params) -> Params:
        return {name: value for name, value in params.items() if name != self.over}

    def groups(self, cases: Sequence[Params]) -> list[list[int]]:
        """The cases' positions, for each combination of the other parameters."""
        groups: dict[str, list[int]] = {}
        for position, params in enumerate(cases):
            if params[self.over] >= self.smallest:
                groups.setdefault(repr(self.others(params)), []).append(position)
        return [sorted(group, key=lambda i: cases[i][self.over]) for group in groups.values()]


class Regression:
    """Of one quantile."""

    def __init__(
        self, n: Iterable[float], values: Iterable[float], errors: Iterable[float], powers: Sequence[float]
    ):
        self.n, self.values, self.errors = (np.array(list(each), float) for each in (n, values, errors))
        self.powers = tuple(powers)
        design, response = terms(self.n, powers) / self.errors[:, None], self.values / self.errors
        scales = np.abs(design).max(axis=0)
        orthogonal, triangle = np.linalg.qr(design / scales)
        if not np.linalg.cond(triangle) < 1e12:
            raise InputError("these cases cannot tell the powers apart; take fewer, or sweep a wider range")
        self._root = np.linalg.inv(triangle) / scales[:, None]  # Of the coefficients' covariance.
        self.coefficients = self._root @ (orthogonal.T @ response)
        self.chi_square = float(np.sum((response - orthogonal @ (orthogonal.T @ response)) ** 2))
        self.degrees_of_freedom = len(self.n) - len(self.coefficients)
        self.p_value = float(special.chdtrc(self.degrees_of_freedom, self.chi_square))

    def at(self, n: Any) -> tuple[np.ndarray, np.ndarray]:
        """The surface, and its standard error."""
        row = terms(n, self.powers)
        return row @ self.coefficients, np.linalg.norm(row @ self._root, axis=-1)

    def coefficient_errors(self) -> np.ndarray:
        return np.linalg.norm(self._root, axis=1)

    def with_powers(self, powers: Sequence[float]) -> "Regression":
        return Regression(self.n, self.values, self.errors, powers)


def terms(n: Any, powers: Sequence[float]) -> np.ndarray:
    """1 and each n^−power, along a last axis."""
    return np.asarray(n, float)[..., None] ** -np.array([0, *powers])


def doubt_about(levels: dict[float, Regression], over: str, tests: int) -> str | None:
    """Why the surface of some levels is not to be trusted. False alarms are kept rare among so many tests."""
    alarm = _FALSE_ALARMS / tests
    q, worst = max(levels.items(), key=lambda item: (-item[1].p_value, item[1].chi_square))
    rivals = {
        powers: worst.with_powers(powers)
        for powers in _RIVALS
        if powers != worst.powers and len(powers) + 2 <= len(worst.n) and worst.n[-1] > 1.5 * worst.n[0]
    }
    fitting = [rival for rival in rivals.values() if rival.p_value >= alarm]
    if worst.p_value < alarm:
        better = fitting or sorted(
            (rival for rival in rivals.values() if rival.chi_square < worst.chi_square / 2),
            key=lambda rival: rival.chi_square,
        )
        remedy = (
            f"Try other powers, or leave out the smallest {over} (--smallest N, or smallest=N in Python)."
        )
        return (
            f"The powers {_listed(worst.powers)} do not fit (at q = {q:g}, {_p(worst)}), so the surface, its limit "
            f"and their intervals cannot be trusted. {_suggestion(better[0]) if better else remedy}"
        )
    # The test can pass wrong powers, whose limit is then far off. A rival with no more terms shows that up.
    for rival in fitting:
        (limit, error), (other, _) = worst.at(math.inf), rival.at(math.inf)
        is_better = worst.chi_square - rival.chi_square > 2 * math.log(10 * tests)
        if is_better and len(rival.powers) <= len(worst.powers) and abs(other - limit) > 2 * error:
            return f"Other powers move the limit at q = {q:g} to {other:.5g}, beyond its interval. {_suggestion(rival)}"
    return None


def _suggestion(rival: Regression) -> str:
    reason = ", as for a supremum on a grid" if rival.powers[0] == 0.5 else ""
    return (
        f"The powers {_listed(rival.powers)} fit better ({_p(rival)}){reason}: try {_option(rival.powers)}."
    )


def _p(regression: Regression) -> str:
    return f"p = {regression.p_value:.2g}" if regression.p_value > 1e-300 else "p < 1e-300"


def _listed(powers: Sequence[float]) -> str:
    return ", ".join(f"{power:g}" for power in powers)


def _option(powers: Sequence[float]) -> str:
    return f"--powers {_listed(powers).replace(' ', '')}, or powers=[{_listed(powers)}] in Python"
