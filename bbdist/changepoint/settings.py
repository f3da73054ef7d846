"""The options of the test, checked once for all series."""

import numbers
from dataclasses import dataclass
from typing import Any

from bbdist.changepoint.covariance import METHODS
from bbdist.changepoint.decision import MAX_SIMULATIONS
from bbdist.errors import InputError, suggestion
from bbdist.exact import checks


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    gamma: float
    eta: float
    alpha: float
    method: str
    """One of `covariance.METHODS`, or 'known'."""
    sigma: Any
    """The method, or the known value."""
    lags: int | None
    simulations: int | None
    """None for the limit law."""
    seed: int


def checked_settings(
    *,
    gamma: Any,
    eta: Any,
    alpha: Any,
    sigma: Any,
    lags: Any,
    finite_sample: bool,
    simulations: Any,
    seed: Any,
) -> Settings:
    gamma, eta = checks.gamma(gamma), checks.eta(eta)
    if not isinstance(alpha, numbers.Real) or not 1e-300 <= float(alpha) < 1:
        raise InputError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}")
    method = _sigma_method(sigma, lags, finite_sample)
    return Settings(
        gamma=gamma,
        eta=eta,
        alpha=float(alpha),
        method=method,
        sigma=sigma if method == "known" else method,
        lags=None if lags is None else checks.whole("lags", lags, least=0),
        simulations=checks.whole("simulations", simulations, least=1, most=MAX_SIMULATIONS)
        if finite_sample
        else None,
        seed=checks.whole("seed", seed, least=0) if finite_sample else 0,
    )


def _sigma_method(sigma: Any, lags: int | None, finite_sample: bool) -> str:
    method = "known"
    if sigma is None or isinstance(sigma, str):
        method = "sample" if sigma is None else sigma.lower().replace("_", "-")
        if method not in METHODS:
            raise InputError(
                f"sigma must be a number or a method, not {sigma!r}; {suggestion(method, METHODS)}"
            )
    if lags is not None and method != "long-run":
        raise InputError("--lags belongs to the long-run estimate; add --sigma long-run")
    if finite_sample and method == "long-run":
        raise InputError(
            "--finite-sample simulates independent observations, and --sigma long-run is for dependent ones; "
            "leave one out"
        )
    return method
