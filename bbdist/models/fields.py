"""Field types that all models share. Add bounds with `Annotated[Real, Field(gt=0)]`."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator


def _refuse_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _without_negative_zero(value: float) -> float:
    return value + 0.0  # −0.0 equals 0.0, but would be written differently into an identity.


Real = Annotated[float, BeforeValidator(_refuse_truth_value), AfterValidator(_without_negative_zero)]
Integer = Annotated[int, BeforeValidator(_refuse_truth_value)]


class FieldError(ValueError):
    """Raised by a validator that looks at several fields, to name the one whose line is reported."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field
