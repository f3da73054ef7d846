"""The checks of the arguments that the exact laws share."""

import math
from fractions import Fraction
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from bbdist.errors import InputError

MAX_DIMENSION = 50


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        return float(value) + 0.0  # no −0
    except OverflowError:
        raise InputError(f"{name} must be under 1e308 in size") from None


def whole(name: str, value: object, *, least: int, most: float = math.inf) -> int:
    number = real(name, value)
    if not (number.is_integer() and least <= number <= most):
        allowed = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {allowed}, not {value}")
    return int(number)


def dimension(value: object) -> int:
    return whole("dimension", value, least=1, most=MAX_DIMENSION)


def between(name: str, value: object, least: float, most: float) -> float:
    number = real(name, value)
    if not least <= number <= most:
        raise InputError(f"{name} must be from {least:g} to {most:g}, not {value}")
    return number


def gamma(value: object) -> float:
    return between("gamma", value, 0, 0.5)


def eta(value: object) -> float:
    number = real("eta", value)
    if not 0 <= number < 0.5:
        raise InputError(
            f"eta, the share trimmed from each end, must be at least 0 and under 0.5, not {value}"
        )
    return number


def as_fraction(reference: float) -> Fraction:
    """Return a Poisson chart's reference, to six decimals or better. Its heights are multiples of 1/denominator."""
    return Fraction(reference).limit_denominator(10**6)


def numbers(values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"expected a number or an array of numbers: {error}") from None


def probabilities(values: ArrayLike) -> np.ndarray:
    array = numbers(values)
    wrong = array[~((array >= 0) & (array <= 1))]
    if wrong.size:
        raise InputError(f"a probability must be from 0 to 1, not {wrong[0]}")
    return array
