"""One quantile of a limit law, chosen by its parameters: `bbdist quantile`."""

import logging
import math
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from scipy import special

from bbdist.advice import Message
from bbdist.errors import InputError
from bbdist.exact import checks, laws
from bbdist.exact.distribution import Distribution

log = logging.getLogger(__name__)

_MAX_DARLING_ERDOS_DIMENSION = 5  # Above it, simulated tests at the 5% level reject over 10% of the time.


@dataclass(frozen=True, kw_only=True)
class CriticalValue:
    """A quantile of a limit law, with the parameters that it belongs to. `float` gives the quantile."""

    quantile: float
    """The critical value."""
    q: float
    """Its level."""
    alpha: float
    """1 − q, with all its digits where q rounds to 1."""
    law: str
    """The function of `bbdist.exact` that gives the law."""
    gamma: float
    """The exponent γ of the weight."""
    eta: float
    """The share η that is trimmed from each end."""
    dimension: int
    """The number of coordinates."""
    length: int | None
    """The series' length, for a Darling–Erdős value."""

    def __float__(self) -> float:
        return self.quantile

    def to_dict(self) -> dict[str, Any]:
        """For JSON, where an infinite quantile is null."""
        return asdict(self) | {"quantile": self.quantile if math.isfinite(self.quantile) else None}


def quantile(
    q: float | None = None,
    *,
    gamma: float,
    eta: float = 0,
    dimension: int = 1,
    alpha: float | None = None,
    length: int | None = None,
    monitoring: bool = False,
) -> CriticalValue:
    """The q-quantile of sup ‖B(t)‖/(t(1 − t))^γ over η < t < 1 − η, without sampling.

    It is the critical value at the level 1 − q of the weighted CUSUM test of a constant mean (Franke et al., 2020).

    Args:
        q: The probability, between 0 and 1.
        gamma: The exponent γ of the weight, in [0, 0.5].
        eta: The share η that is trimmed from each end, in [0, 0.5[.
        dimension: The number of coordinates of B.
        alpha: In place of `q`: the tail probability 1 − q, however small.
        length: At γ = 1/2 and η = 0, the series' length, for the Darling–Erdős value.
        monitoring: Take the law of sup ‖W(t)‖/t^γ over 0 < t ≤ 1, for sequential monitoring.

    Returns:
        The `CriticalValue`.

    Raises:
        InputError: A value is out of range, or the supremum is infinite.

    Examples:
        >>> round(bbdist.quantile(0.95, gamma=0.25).quantile, 6)
        2.00078
    """
    value = critical_value(q, alpha, gamma, eta, dimension, length, monitoring)
    if math.isinf(value.quantile):
        raise InputError(why_infinite(monitoring))
    if length is not None and value.length is None:
        raise InputError(LENGTH_UNUSED)
    return value


LENGTH_UNUSED = "the series' length matters only for the bridge with gamma = 0.5 and eta = 0; leave it out"


def why_infinite(monitoring: bool) -> str:
    if monitoring:
        return laws.INFINITE_MOTION
    return laws.INFINITE_BRIDGE + " (" + Message("length=N", "--length N") + ")"


def critical_value(
    q: float | None,
    alpha: float | None,
    gamma: float,
    eta: float,
    dimension: int,
    length: int | None,
    monitoring: bool,
) -> CriticalValue:
    """As `quantile`, but an infinite supremum gives inf, and a length that is not needed is ignored."""
    q, alpha = levels(q, alpha)
    gamma, eta, dimension = checks.gamma(gamma), checks.eta(eta), checks.dimension(dimension)
    if monitoring and eta:
        raise InputError("the monitoring limit has no trimmed ends; leave eta out")
    unbounded = gamma == 0.5 and eta == 0
    needs_length = unbounded and not monitoring
    length = checks.whole("length", length, least=3) if needs_length and length is not None else None
    law: Distribution | None
    if length:
        name, law = "darling_erdos", laws.darling_erdos(length, dimension)
    elif monitoring:
        name, law = "weighted_motion", None if unbounded else laws.weighted_motion(gamma, dimension)
    else:
        name, law = "weighted_bridge", None if unbounded else laws.weighted_bridge(gamma, eta, dimension)
    value = math.inf if law is None else float(law.isf(alpha) if alpha < q else law.ppf(q))
    if length and (fault := darling_erdos_fault(value, alpha, dimension)):
        log.warning("%s Trim the ends with eta > 0.", fault)
    return CriticalValue(
        quantile=value, q=q, alpha=alpha, law=name, gamma=gamma, eta=eta, dimension=dimension, length=length
    )


def darling_erdos_fault(value: float, alpha: float, dimension: int) -> str | None:
    """A sentence, where a test with this critical value is known not to keep its level."""
    if value < math.sqrt(special.chdtri(dimension, alpha)):
        fault = "is under the quantile for a single split of the series"
    elif dimension > _MAX_DARLING_ERDOS_DIMENSION:
        fault = "is too low"
    else:
        return None
    return f"The Darling–Erdős value {value:.4g} {fault}, so a test would reject too often in dimension {dimension}."


def levels(q: float | None, alpha: float | None) -> tuple[float, float]:
    """q and α = 1 − q, from the one that is given."""
    if (q is None) == (alpha is None):
        raise InputError("give either q, such as 0.95, or alpha = 1 − q, such as 0.05")
    name = "q" if alpha is None else "alpha"
    given = checks.real(name, q if alpha is None else alpha)
    if not 0 < given < 1:
        hint = ""
        if 1 < given < 100:
            hint = f"; for {given:g}% write {given / 100:g}"
        elif given == 1 and name == "q":
            hint = "; for a q very near 1, give alpha = 1 − q instead"
        raise InputError(f"{name} must be above 0 and under 1, not {given:g}{hint}")
    other = float(1 - Decimal(repr(given)))  # in decimals, so that 1 − 0.95 is 0.05
    return (given, other) if alpha is None else (other, given)
