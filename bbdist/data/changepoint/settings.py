"""The options of the test: checked once for all series, and then against the shape of each."""

import numbers
from dataclasses import dataclass
from typing import Any

from bbdist.advice import advice
from bbdist.data.changepoint.covariance import METHODS
from bbdist.data.files.notices import SeriesError, warn
from bbdist.errors import InputError, suggestion
from bbdist.exact import checks
from bbdist.models.bridges.finite_sample import splits
from bbdist.models.scans.multiple_breaks.grid import most_breaks


@dataclass(eq=False)
class Settings:
    """`changepoint_test` explains the fields."""

    gamma: float
    eta: Any
    changes: int | None
    alpha: float
    sigma: Any
    lags: int | None
    finite_sample: bool
    simulations: int
    seed: int

    def __post_init__(self) -> None:
        if self.eta is None:
            self.eta = 0.0 if self.changes is None else 0.15
        self.gamma, self.eta = checks.gamma(self.gamma), checks.eta(self.eta)
        if self.changes is not None:
            self._check_changes()
        if self.finite_sample or self.changes:
            least = 1 if self.finite_sample else 1000
            self.simulations = checks.whole("simulations", self.simulations, least=least, most=10**8)
            self.seed = checks.whole("seed", self.seed, least=0)
        if not isinstance(self.alpha, numbers.Real) or not 1e-300 <= float(self.alpha) < 1:
            raise InputError(f"alpha must lie between 0 and 1, such as 0.05, not {self.alpha!r}")
        self.alpha = float(self.alpha)
        self._check_sigma()

    @property
    def method(self) -> str:
        """One of `covariance.METHODS`, or 'known'."""
        return self.sigma if isinstance(self.sigma, str) else "known"

    @property
    def is_plain(self) -> bool:
        """Whether σ is an estimate for independent data."""
        return self.method in ("sample", "residual")

    def check_shape(self, n: int, dimension: int, fewest: int) -> None:
        test, most = (advice("{changes}"), 10) if self.changes else ("the test", checks.MAX_DIMENSION)
        if n < fewest:
            columns = f" of {dimension} columns" if dimension > 1 else ""
            raise SeriesError(
                "the series is too short: " + test + f"{columns} needs {fewest} observations, not {n}",
                advice("observations must run down the rows, or else give {across}") if dimension > n else "",
                advice("seek fewer changes with a larger {eta}") if self.changes else "",
            )
        if dimension > most:
            cause = test + f" takes up to {most} columns, not {dimension}"
            raise SeriesError(cause, advice("choose with {column}"))
        if not splits(n, self.eta):
            cause = f"eta = {self.eta:g} leaves no place for a change among {n} observations"
            raise SeriesError(cause, "lower it")
        if self.lags is not None:
            checks.whole("lags", self.lags, least=0, most=n - 2)

    def _check_changes(self) -> None:
        self.changes = checks.whole("changes", self.changes, least=1, most=10)
        most, eta = self.changes, self.eta
        if eta < 0.01:
            rule = advice("with {changes}, eta is the least share of a segment: 0.01 or more")
            raise InputError(rule + f", not {eta:g}")
        if most > most_breaks(eta):
            raise InputError(
                f"{most} changes do not fit, as each segment takes at least eta = {eta:g} of the series; "
                + advice("give {changes}, or lower {eta} to ", changes=most_breaks(eta))
                + f"{100 // (most + 2) / 100:g}"
            )
        if self.finite_sample:
            rule = advice("{finite_sample} is for one change; {changes} allows for a short series by itself")
            raise InputError(rule)
        if self.gamma not in (0.25, 0.5):
            warn(advice("{gamma} has no effect with {changes}, which fits by least squares."))

    def _check_sigma(self) -> None:
        if self.sigma is None or isinstance(self.sigma, str):
            method = "sample" if self.sigma is None else self.sigma.lower().replace("_", "-")
            if method not in METHODS:
                hint = suggestion(method, METHODS)
                raise InputError(f"sigma must be a number or a method, not {self.sigma!r}; {hint}")
            self.sigma = method
        if self.lags is not None:
            if self.method != "long-run":
                rule = advice("{lags} belongs to the long-run estimate; add {sigma}", sigma="long-run")
                raise InputError(rule)
            self.lags = checks.whole("lags", self.lags, least=0)
        if self.finite_sample and self.method == "long-run":
            raise InputError(
                advice("{finite_sample} simulates independent observations, ")
                + advice("and {sigma} is for dependent ones; leave one out", sigma="long-run")
            )
