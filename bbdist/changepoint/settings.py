"""The options of the test, checked once for all series."""

import numbers
from dataclasses import dataclass
from typing import Any

from bbdist.changepoint.covariance import METHODS
from bbdist.changepoint.decision import MAX_SIMULATIONS
from bbdist.datafiles.notices import warn
from bbdist.errors import InputError, suggestion
from bbdist.exact import checks
from bbdist.models.multiple_breaks.grid import most_breaks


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
    """None where nothing is simulated."""
    seed: int
    changes: int | None = None
    """The most that are sought; None for the test for one."""


def checked_settings(
    gamma: Any,
    eta: Any,
    changes: Any,
    alpha: Any,
    sigma: Any,
    lags: Any,
    finite_sample: bool,
    simulations: Any,
    seed: Any,
) -> Settings:
    if eta is None:
        eta = 0.0 if changes is None else 0.15
    gamma, eta = checks.gamma(gamma), checks.eta(eta)
    if changes is not None:
        changes = _checked_changes(changes, gamma, eta, finite_sample)
    if simulates := finite_sample or changes is not None:
        least = 1 if finite_sample else 1000
        simulations = checks.whole("simulations", simulations, least=least, most=MAX_SIMULATIONS)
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
        simulations=simulations if simulates else None,
        seed=checks.whole("seed", seed, least=0) if simulates else 0,
        changes=changes,
    )


def _checked_changes(changes: Any, gamma: float, eta: float, finite_sample: bool) -> int:
    most = checks.whole("changes", changes, least=1, most=10)
    if eta < 0.01:
        raise InputError(f"with --changes, eta is the least share of a segment: 0.01 or more, not {eta:g}")
    if most > most_breaks(eta):
        raise InputError(
            f"{most} changes do not fit, as each segment takes at least eta = {eta:g} of the series; "
            f"give --changes {most_breaks(eta)}, or lower --eta to {100 // (most + 2) / 100:g}"
        )
    if finite_sample:
        raise InputError("--finite-sample is for one change; --changes allows for a short series by itself")
    if gamma not in (0.25, 0.5):
        warn("--gamma has no effect with --changes, which fits by least squares.")
    return most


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
