"""Field types that all models share. Add bounds with `Annotated[Real, Field(gt=0)]`.

Examples:
    >>> from pydantic import TypeAdapter
    >>> from bbdist.models.fields import Integer, Real
    >>> TypeAdapter(Integer).validate_python(1e3), TypeAdapter(Real).validate_python(-0.0)
    (1000, 0.0)
"""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator


def _refuse_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _without_negative_zero(value: float) -> float:
    return value + 0.0  # −0.0 equals 0.0, but would be written differently into an identity.


Real = Annotated[float, BeforeValidator(_refuse_truth_value), AfterValidator(_without_negative_zero)]
"""A float, for which a truth value is refused, and in which −0.0 becomes 0.0."""
Integer = Annotated[int, BeforeValidator(_refuse_truth_value)]
"""A whole number, for which a truth value is refused."""


class FieldError(ValueError):
    """Raised by a validator that looks at several fields, to name the one whose line is reported.

    Args:
        field: The name of that parameter.
        message: What is wrong with it, and the remedy. It is shown after the name.
    """

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field
