"""What the passes over a case have found, in the form that the store keeps."""

from typing import Any

from pydantic import BaseModel, ValidationError

from bbdist.models.base import Statistics


class ExactValues(BaseModel):
    """What is known of a variable without sampling. None stands for asked, but not known."""

    quantiles: dict[float, float | None] = {}
    mean: float | None = None
    frequencies: list[float] | None = None


class VariableSummary(BaseModel):
    statistics: Statistics
    order_statistics: dict[int, float] = {}
    exact: ExactValues | None = None
    histogram: list[int] | None = None


class Summary(BaseModel):
    release: str = ""
    fingerprint: str = ""
    """Of the listing of the chunks: the summary is out of date once that changes."""
    samples: int = 0
    damaged_chunks: int = 0
    variables: dict[str, VariableSummary] = {}

    @staticmethod
    def record_name(case_id: str, length: int) -> str:
        return f"summary-{case_id}-{length}"

    @classmethod
    def from_record(cls, record: dict[str, Any] | None) -> "Summary | None":
        try:
            return cls.model_validate(record)
        except ValidationError:
            return None
