"""The long-run σ of dependent noise, and what its uncertainty does to the test.

The estimate is that of an autoregression, fitted by Burg's method. With partial autocorrelations k_j,

    σ = σ_innovations / Π (1 − k_j),    Var log σ ≈ (1/2 + Σ (1 + k_j)/(1 − k_j)) / n.

So σ is about as uncertain as a standard deviation with ν = 1/(2 Var log σ) degrees of freedom. These are few: 4
where n(1 − ρ) = 15. `Allowance` treats them as Student's t does.
"""

import math
from dataclasses import dataclass

import numpy as np

from bbdist.advice import advice
from bbdist.data.changepoint.covariance import plain_factor
from bbdist.data.files.notices import warn

_MAX_ORDER = 12
# These two are calibrated on AR(1) noise: python -m benchmarks.changepoint_size_power long-run
_TAIL = 0.95
_SHORTFALL = 0.45
# The level holds down to a span of 15. Fitting the change makes the span look longer, and most so in false alarms.
_DOUBTFUL_SPAN = 22
# For the same reason a slow component looks smaller, by about this factor. It is calibrated on ARMA(1, 1) noise.
_HIDDEN_BY_THE_CHANGE = 1.3


@dataclass(frozen=True, kw_only=True, eq=False)
class LongRun:
    factor: np.ndarray
    """F, of shape (d, d), with FᵀF the sum of all autocovariances."""
    freedom: float
    """The degrees of freedom ν."""
    span: float
    """The series' length in units of its memory, n(1 − ρ) for AR(1) noise. Of several columns, a mean."""
    doubt: float = 0.0
    """How many times as large σ may be, if the noise seems to have a slow component."""

    def check(self, n: int, statistic: float, critical_value: float) -> None:
        """Warn where the level may not hold. The statistic is one that is proportional to 1/σ."""
        if self.span < min(_DOUBTFUL_SPAN, n / 2):
            warn(
                f"The series is short for its dependence (n(1 − ρ) is estimated at {self.span:.0f}), so even the "
                "long-run sigma may not hold the level. A change may be a false alarm, and a true one may be missed. "
                "Test a longer series, or the differences if it wanders like a price.",
                "persistence",
            )
        elif critical_value < statistic < self.doubt * critical_value:
            warn(
                "The series is short for its dependence: the noise seems to have a slow component, which the long-run "
                "sigma underrates, so the change may be a false alarm. "
                + advice("Test a longer series, or give a known {sigma}."),
                "persistence",
            )


def long_run(residuals: np.ndarray, means: int, weights: np.ndarray, gamma: float) -> LongRun:
    """The estimate from residuals of shape (n, d), less this many means, for a test with these CUSUM weights."""
    n = len(residuals)
    plain = plain_factor(residuals, means)
    white = residuals @ np.linalg.inv(plain)
    # In these directions the columns are uncorrelated also one step apart, so each has a fit of its own.
    lagged = white[1:].T @ white[:-1]
    directions = np.linalg.eigh(lagged + lagged.T)[1]
    components = (white @ directions).T
    sigmas, variances, spans = np.array([_autoregression(each) for each in components]).T
    # Under negative dependence a single observation outweighs the long-run σ. The variance is then raised by what
    # one observation counts in the weighted path, beside the path's own largest variance.
    floor = min(1.0, (0.5 * weights.max() ** 2 / _largest_variance(gamma) + math.log(n)) / n)
    sigmas = np.sqrt(sigmas**2 + floor * np.maximum(1 - sigmas**2, 0))
    return LongRun(
        factor=sigmas[:, None] * (directions.T @ plain),
        freedom=float(1 / (2 * variances.mean())),
        span=float(1 / np.mean(1 / spans)),
        doubt=_HIDDEN_BY_THE_CHANGE * float(np.max([_slow_sigma(each) for each in components] / sigmas)),
    )


@dataclass(frozen=True)
class Allowance:
    """The map from a statistic with an estimated long-run σ to the scale of the limit law, and back.

    Its logarithm is the one that turns a Wald statistic into a likelihood ratio, and gives the tail of a power.
    The constant makes up for the peaks of a Brownian bridge that a smooth series lacks.
    """

    freedom: float
    gamma: float

    def to_limit(self, statistic: float) -> float:
        ratio = statistic / math.sqrt(self._scale)
        logarithm = math.log1p(ratio**2) if ratio < 1e100 else 2 * math.log(ratio)
        return math.sqrt(self._scale * logarithm) + self._shortfall

    def from_limit(self, value: float) -> float:
        exponent = max(value - self._shortfall, 0) ** 2 / self._scale
        return math.sqrt(self._scale * math.expm1(min(exponent, 690)))

    @property
    def _scale(self) -> float:
        return _TAIL * self.freedom * _largest_variance(self.gamma)

    @property
    def _shortfall(self) -> float:
        return _SHORTFALL * math.sqrt(_largest_variance(self.gamma) / self.freedom)


def _largest_variance(gamma: float) -> float:
    """That of the weighted bridge, at t = 1/2."""
    return float(0.25 ** (1 - 2 * gamma))


def _autoregression(noise: np.ndarray) -> tuple[float, float, float]:
    """For noise of variance 1: the long-run σ, the variance of its logarithm, and the span."""
    n = len(noise)
    forward = backward = noise
    unexplained, gain, variance, criterion = 1.0, 1.0, 0.5 / n, 0.0
    fits = []
    for order in range(1, max(1, min(_MAX_ORDER, math.isqrt(n) // 2)) + 1):
        forward, backward = forward[1:], backward[:-1]
        squares = float(forward @ forward + backward @ backward)
        partial = 2 * float(forward @ backward) / squares if squares > 0 else 0.0
        forward, backward = forward - partial * backward, backward - partial * forward
        unexplained *= max(1 - partial**2, 1e-12)
        # Taking out two means biases the correlations down.
        partial += (2 + 4 * partial * (order == 1)) / n
        partial = min(max(partial, 1 / n - 1), 1 - 2 / n)
        gain *= 1 - partial
        variance += (1 + partial) / (1 - partial) / n
        if order > 1:  # A term that lowers σ invites false alarms, so it needs better evidence.
            criterion += n * math.log1p(-(partial**2)) + (3 if partial > 0 else 2 * math.log(n))
        fits.append((criterion, math.sqrt(unexplained) / gain, variance, n * gain))
    return min(fits)[1:]


def _slow_sigma(noise: np.ndarray) -> float:
    """The long-run σ of an ARMA(1, 1) fit, if it fits better than AR(1) and finds a larger one. Otherwise 0.

    A slow component under independent noise has many small partial autocorrelations, none of which earns a place in
    the autoregression. ARMA(1, 1) predicts from the sum of the past with weights decay^k, and AR(1) has decay = 0.
    """
    n, fits = len(noise), []
    for decay in (0, 0.3, 0.5, 0.7, 0.85):
        past = np.convolve(noise, decay ** np.arange(40))[: n - 1]
        slope = float(past @ noise[1:]) / max(float(past @ past), 1e-300)
        variance = max(float(noise @ noise - slope * (past @ noise[1:])) / n, 1e-300)
        fits.append((variance, math.sqrt(variance) * (1 - decay) / max(1 - decay - slope, 2 / n)))
    (ar_variance, ar_sigma), (variance, sigma) = fits[0], min(fits)
    return sigma if n * math.log(ar_variance / variance) > 1 and sigma > ar_sigma else 0.0
