"""The result of one case."""

from dataclasses import asdict, dataclass
from typing import Any

from bbdist.reduce.estimates import Estimate, FrequencyEstimate, QuantileEstimate


@dataclass(frozen=True, kw_only=True)
class CaseResult:
    group: str
    """The zarr group that holds the samples."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""
    model: dict[str, Any]
    samples: int
    """The sound samples that the estimates are made from."""
    samples_total: int
    complete: bool
    quantiles: tuple[QuantileEstimate, ...]
    means: tuple[Estimate, ...]
    frequencies: tuple[FrequencyEstimate, ...]
    pilot: dict[str, Any] | None
    findings: dict[str, Any]
    """The model's own results. `notes` has them in words."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()
        }
