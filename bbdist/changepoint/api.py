"""`changepoint_test`: check the options, read the series, compute the statistic, decide."""

import logging
import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from bbdist.changepoint.covariance import METHODS
from bbdist.changepoint.cusum import weighted_cusum
from bbdist.changepoint.decision import MAX_SIMULATIONS, limit_decision, simulated_decision
from bbdist.changepoint.inputs import as_series
from bbdist.changepoint.result import ChangepointResult
from bbdist.datafiles import FileFormat
from bbdist.errors import InputError, suggestion
from bbdist.exact import checks
from bbdist.models.finite_sample.model import MAX_VALUES, FiniteSampleCusum, fewest_observations
from bbdist.models.finite_sample.weights import splits

logger = logging.getLogger(__name__)


def changepoint_test(
    data: Any,
    *,
    gamma: float = 0.25,
    eta: float = 0.0,
    alpha: float = 0.05,
    sigma: Any = "sample",
    lags: int | None = None,
    finite_sample: bool = False,
    simulations: int = 100_000,
    seed: int = 0,
    column: str | int | Sequence[str | int] | None = None,
    label: str | int | None = None,
    drop_missing: bool = False,
    file_format: FileFormat | None = None,
) -> ChangepointResult:
    """Test a series for one change in its mean, with the weighted CUSUM statistic of Franke et al. (2020).

    The null hypothesis is that the mean is constant; the alternative, that it changes once, at an unknown time.

    Args:
        data: A list or array of shape (n,) or (n, d), a pandas Series or DataFrame, a dict of columns,
            a path, or an open file. Several columns give the multivariate test.
        gamma: The exponent of the weight, in [0, 0.5]. Larger values see changes near the ends better.
            At 0.5 with eta = 0 the Darling–Erdős law is used.
        eta: The share of the series at each end in which no change is sought, in [0, 0.5[.
        alpha: The level of the test.
        sigma: 'sample', 'residual' (about the change), 'long-run' (for dependent data), or the known
            standard deviation. For several columns, also one for each, or their covariance matrix.
        lags: The lags of a plain Newey–West estimate, in place of the automatic 'long-run' one.
        finite_sample: Simulate the law for n Gaussian observations, in place of the limit law.
        simulations: The number of series that `finite_sample` draws.
        seed: Their seed.
        column: The columns to test, by name or counted from 1. By default, all that hold observations.
        label: The column that names the rows. By default, the index, or a column of dates or years.
        drop_missing: Leave out rows with missing values, which are otherwise an error.
        file_format: What a file does not show by itself, such as its decimal mark.

    Returns:
        The `ChangepointResult`.

    Raises:
        InputError: The data cannot be read or are too few, or an option is out of range.

    Examples:
        >>> result = bbdist.changepoint_test([1, 2, 0, 1, 2, 0] * 4 + [4, 5, 3, 4, 5, 3] * 4)
        >>> result.reject, result.index
        (True, 24)
    """
    gamma, eta = checks.gamma(gamma), checks.eta(eta)
    if not isinstance(alpha, numbers.Real) or not 1e-300 <= float(alpha) < 1:
        raise InputError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}")
    method = _sigma_method(sigma, lags, finite_sample)
    series = as_series(data, column=column, label=label, drop_missing=drop_missing, file_format=file_format)
    n, dimension = series.values.shape
    _check_shape(n, dimension, method, eta)
    if lags is not None:
        lags = checks.whole("lags", lags, least=0, most=n - 2)

    cusum = weighted_cusum(
        series.values,
        series.names,
        gamma=gamma,
        eta=eta,
        sigma=sigma if method == "known" else method,
        lags=lags,
    )
    if finite_sample:
        if n * dimension > MAX_VALUES:
            raise InputError(f"--finite-sample takes up to {MAX_VALUES:,} values; use the limit law")
        decision = simulated_decision(
            cusum.statistic,
            FiniteSampleCusum.model_validate(
                {"n": n, "gamma": gamma, "eta": eta, "sigma": method, "dimension": dimension}
            ),
            alpha=alpha,
            simulations=checks.whole("simulations", simulations, least=1, most=MAX_SIMULATIONS),
            seed=checks.whole("seed", seed, least=0),
        )
    else:
        decision = limit_decision(
            cusum.statistic, n=n, dimension=dimension, gamma=gamma, eta=eta, alpha=alpha
        )
    # A clean step in the middle gives the largest statistic that the sample standard deviation allows.
    if method == "sample" and math.sqrt(n - 1) * 0.25 ** (0.5 - gamma) <= decision.critical_value:
        logger.warning(
            "With %d observations this test can never reject. Use --finite-sample, or give sigma.", n
        )

    with np.errstate(divide="ignore"):
        threshold = np.where(cusum.weights > 0, decision.critical_value / cusum.weights, np.inf)
    return ChangepointResult(
        statistic=cusum.statistic,
        critical_value=decision.critical_value,
        p_value=decision.p_value,
        p_value_is_bound=decision.is_bound,
        p_value_error=decision.error,
        alpha=float(alpha),
        reject=cusum.statistic > decision.critical_value,
        index=cusum.index,
        label=None if series.labels is None else _plain(series.labels[cusum.index - 1]),
        mean_before=_per_column(cusum.mean_before),
        mean_after=_per_column(cusum.mean_after),
        sigma=_per_column(cusum.sigma),
        sigma_method=method,
        n=n,
        dropped=series.dropped,
        columns=series.names,
        gamma=gamma,
        eta=eta,
        law=decision.law,
        values=series.values,
        labels=series.labels,
        cusum=cusum.path,
        threshold=threshold,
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


def _check_shape(n: int, dimension: int, method: str, eta: float) -> None:
    if n < (fewest := fewest_observations(method, dimension)):
        columns = f" of {dimension} columns" if dimension > 1 else ""
        hint = "; observations must run down the rows, one a line" if dimension > n else ""
        raise InputError(
            f"the series is too short: the test{columns} needs {fewest} observations, not {n}{hint}"
        )
    if dimension > checks.MAX_DIMENSION:
        raise InputError(
            f"the test takes up to {checks.MAX_DIMENSION} columns, not {dimension}; choose with --column"
        )
    if not splits(n, eta):
        raise InputError(f"eta = {eta:g} leaves no place for a change among {n} observations; lower it")


def _per_column(values: np.ndarray) -> float | tuple[float, ...]:
    return float(values[0]) if len(values) == 1 else tuple(values.tolist())


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label
