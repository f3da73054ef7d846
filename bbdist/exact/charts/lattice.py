"""The heights that a Poisson chart can take."""

from fractions import Fraction


def as_fraction(reference: float) -> Fraction:
    """The reference value, to six decimals or better. The heights are multiples of 1/denominator."""
    return Fraction(reference).limit_denominator(10**6)
