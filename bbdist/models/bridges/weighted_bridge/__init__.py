"""The supremum of a weighted Brownian bridge.

Examples:
    >>> import numpy as np
    >>> from bbdist.models.bridges.weighted_bridge import WeightedBridge
    >>> maxima = WeightedBridge(gamma=0).sample(np.random.SeedSequence(1), 100_000)["max"]
    >>> print(f"{maxima.mean():.2f}")  # That of Kolmogorov's law is √(π/2) log 2.
    0.87
"""

import logging
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bbdist import exact
from bbdist.exact.checks import MAX_DIMENSION
from bbdist.models.base import DiscretisedModel, Law, Samples, Variable
from bbdist.models.bridges.weighted_bridge.corrected import grid
from bbdist.models.fields import FieldError, Integer, Real
from bbdist.models.findings import ThresholdFunction

if TYPE_CHECKING:
    from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler

log = logging.getLogger(__name__)

DEFAULT_BIAS = 2e-5
MAX_N = {"adaptive": 10**7, "equidistant": 10**9}
MAX_ADAPTIVE_VALUES = 2 * 10**7
"""n × dimension: the adaptive sampler holds a whole path."""
_NEARLY_UNTRIMMED = 1e-3
_FEWEST_PATHS = 16


def cusum_threshold(critical_value: float, gamma: float, eta: float) -> ThresholdFunction:
    """c·(t(1 − t))^γ, at times that are dense at the ends, where it is steep."""
    t = eta + (1 - 2 * eta) * np.sin(np.linspace(0, np.pi / 2, 401)) ** 2
    return ThresholdFunction(t, critical_value * (t * (1 - t)) ** gamma, "t = k/n", r"$c\,(t(1-t))^\gamma$")


def check_bias(bias: float, dimension: int) -> None:
    if dimension > 1 and bias < grid.MIN_RADIAL_BIAS:
        raise FieldError(
            "bias",
            f"must be at least {grid.MIN_RADIAL_BIAS:g} with a dimension above 1, as samples are float32",
        )


class WeightedBridge(DiscretisedModel):
    """sup w(t)‖B(t)‖ for a Brownian bridge B, with w(t) = (t(1 − t))^−γ on ]η, 1 − η[."""

    type: Literal["weighted_bridge"] = "weighted_bridge"
    gamma: Annotated[Real, Field(ge=0, le=0.5)]
    """The exponent γ of the weight."""
    eta: Annotated[Real, Field(ge=0, lt=0.5)] = 0.0
    """The share η that is trimmed from each end."""
    dimension: Annotated[Integer, Field(ge=1, le=MAX_DIMENSION)] = 1
    """The number of independent coordinates of B."""
    sampler: Literal["corrected", "adaptive", "equidistant"] | None = None
    """`corrected`, or A_n^ad or A_n^eq of Franke et al. If left out: `adaptive` with n, else `corrected`."""
    n: Annotated[Integer, Field(ge=2)] | None = None
    """The number of intervals into which the adaptive or equidistant sampler splits a path."""
    bias: Annotated[Real, Field(ge=grid.MIN_BIAS, le=grid.MAX_BIAS)] | None = None
    """The corrected sampler's bound on the bias of the quantiles from 0.01 to 0.99. If left out: 2e-5.

    After validation it is set exactly when the sampler is `corrected`.
    """

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        """Spell out the sampler and its bias, so that leaving them out makes no other identity."""
        if not isinstance(given, Mapping):
            return given
        filled = dict(given)
        if filled.get("sampler") is None:
            filled["sampler"] = "corrected" if filled.get("n") is None else "adaptive"
        if filled["sampler"] == "corrected" and filled.get("bias") is None:
            filled["bias"] = DEFAULT_BIAS
        return filled

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.gamma == 0.5 and self.eta == 0:
            raise FieldError(
                "gamma",
                "with gamma = 0.5 and eta = 0 the supremum is infinite, by the law of the iterated "
                "logarithm; lower gamma, or trim the ends with eta > 0",
            )
        if self.sampler == "corrected":
            self._check_corrected()
        elif self.bias is not None:
            raise FieldError(
                "bias",
                f"belongs to the corrected sampler, while n sets the accuracy of the {self.sampler} one; "
                "remove bias, or give 'sampler: corrected' without n",
            )
        elif self.n is not None and self.n > MAX_N[str(self.sampler)]:
            raise FieldError(
                "n", f"must be at most {MAX_N[str(self.sampler)]:,} for the {self.sampler} sampler"
            )
        elif self.sampler == "adaptive" and (self.n or 0) * self.dimension > MAX_ADAPTIVE_VALUES:
            raise FieldError(
                "n", f"n × dimension must be at most {MAX_ADAPTIVE_VALUES:,} for the adaptive sampler"
            )
        return self

    def _check_corrected(self) -> None:
        if self.n is not None:
            raise FieldError(
                "n",
                "the corrected sampler picks its own grid from 'bias'; remove n, or give 'sampler: adaptive'",
            )
        check_bias(self.bias or DEFAULT_BIAS, self.dimension)
        if self.eta == 0 and self.gamma > grid.MAX_UNTRIMMED_GAMMA:
            raise FieldError(
                "gamma",
                "so near 0.5, and with eta = 0, a path would need an unreasonable number of steps; "
                f"lower gamma to {grid.MAX_UNTRIMMED_GAMMA}, or trim the ends with eta > 0, however small",
            )

    def variables(self) -> Mapping[str, Variable]:
        dtype = "float32" if self.sampler == "corrected" else "float64"
        return {"max": Variable(description="sup w|B|" if self.dimension == 1 else "sup w‖B‖", dtype=dtype)}

    def sample(self, stream: np.random.SeedSequence, count: int) -> Samples:
        if self.bias is not None:
            from bbdist.models.bridges.weighted_bridge.corrected.paths import sample_maxima

            steps = grid.steps_for(self.gamma, self.eta, self.bias, self.dimension)
            return {"max": sample_maxima(steps, stream, count, self.dimension)}
        assert self.n is not None
        return {"max": self._grid_sampler().maxima([self.n], stream, count)[0]}

    def seconds_per_sample(self) -> float:
        if self.bias is not None:
            return grid.nominal_seconds(self.gamma, self.eta, self.bias, self.dimension)
        assert self.n is not None
        if self.sampler == "adaptive":
            per_point = 3e-8 if self.dimension == 1 else 2.5e-7 + 6e-9 * self.dimension
            return self.n * per_point * max(1, self.n / 1000) ** (1 / 3)
        return 2e-8 + (5e-9 if self.dimension == 1 else 2.5e-8) * self.n * (1 - 2 * self.eta)

    def is_prefix_stable(self) -> bool:
        return self.sampler != "equidistant"

    def samples_per_block(self) -> int:
        full = super().samples_per_block()
        if self.is_prefix_stable():
            return full
        # A block is computed whole, so it is short. But its paths share the cost of the grid's weights.
        return min(full, max(full // 16, _FEWEST_PATHS))

    def bias_remedy(self) -> str:
        return "raise n" if self.bias is None else "lower bias"

    def threshold_function(self, critical_value: float) -> ThresholdFunction:
        return cusum_threshold(critical_value, self.gamma, self.eta)

    def exact_law(self, variable: str) -> Law:
        return exact.weighted_bridge(self.gamma, self.eta, self.dimension)

    def exact_mean(self, variable: str) -> float:
        return exact.weighted_bridge(self.gamma, self.eta, self.dimension).quick_mean()

    def needs_resolution(self) -> bool:
        return self.sampler != "corrected" and self.n is None

    def with_resolution(self, n: int) -> Self:
        return self.model_validate(self.model_dump() | {"n": n})

    def pilot_errors(self, n: int, stream: np.random.SeedSequence, count: int) -> np.ndarray:
        return self._grid_sampler().pilot_errors(n, stream, count)

    def check_tolerance(self, tolerance: float) -> None:
        if self.n is not None:
            raise FieldError("n", "'tolerance' chooses n by a pilot; remove n, or give 'samples' instead")
        if self.bias is not None and self.bias > tolerance:
            advice = f"give the model 'bias: {tolerance:g}' or less"
            if tolerance < (least := grid.MIN_BIAS if self.dimension == 1 else grid.MIN_RADIAL_BIAS):
                advice = f"neither can be below {least:g}"
            raise FieldError("bias", f"{self.bias:g} is above the tolerance of {tolerance:g}; {advice}")
        if self.sampler == "equidistant" and self.gamma > 0.45 and self.eta < _NEARLY_UNTRIMMED:
            log.warning(
                "With gamma = %g and eta = %g the maximum often lies nearer to an end than an equidistant grid "
                "reaches, so the pilot underestimates the error (it sees about a third at gamma = 0.49). "
                "Use 'sampler: corrected' or 'sampler: adaptive'.",
                self.gamma,
                self.eta,
            )

    def _grid_sampler(self) -> "GridSampler":
        """Return the adaptive or the equidistant sampler. This loads numba."""
        from bbdist.models.bridges.weighted_bridge.grid_sampler import GridSampler

        return GridSampler(self.sampler == "adaptive", self.gamma, self.eta, self.dimension)
