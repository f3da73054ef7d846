"""`changepoint_test`: check the options, prepare each series, test it, and gather the warnings."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from bbdist.data.changepoint.cusum import single_change
from bbdist.data.changepoint.groups import GroupedChangepointResult, each_group
from bbdist.data.changepoint.inputs import as_panel
from bbdist.data.changepoint.result import ChangepointResult
from bbdist.data.changepoint.season import prepared
from bbdist.data.changepoint.settings import Settings
from bbdist.data.changepoint.several import several_changes
from bbdist.data.files.format import FileFormat
from bbdist.data.files.notices import collected, phrased
from bbdist.data.files.selection import Selection
from bbdist.data.files.series import series_of
from bbdist.exact import checks


def changepoint_test(
    data: Any,
    *,
    gamma: float = 0.25,
    eta: float | None = None,
    changes: int | None = None,
    alpha: float = 0.05,
    sigma: Any = "sample",
    lags: int | None = None,
    finite_sample: bool = False,
    simulations: int = 100_000,
    seed: int = 0,
    season: int | None = None,
    column: str | int | Sequence[str | int] | None = None,
    label: str | int | Sequence[str | int] | None = None,
    by: str | int | Sequence[str | int] | None = None,
    where: Mapping[Any, Any] | str | Sequence[str] | None = None,
    across: bool = False,
    sort: bool = False,
    missing: str | float | Sequence[str | float] | None = None,
    drop_missing: bool = False,
    file_format: FileFormat | None = None,
) -> ChangepointResult | GroupedChangepointResult:
    """Test a series for one change in its mean, with the weighted CUSUM statistic of Franke et al. (2020).

    The null hypothesis is that the mean is constant; the alternative, that it changes once, at an unknown time.
    With `changes`, several are sought, as by Bai and Perron (1998). The intervals of the dates follow Bai (1997).
    The residuals are checked for dependence, a season, a trend and further changes. What is found is logged, and
    stands in the result's `warnings`.

    Args:
        data: A list or array of shape (n,) or (n, d), a dict of columns, an object of pandas, xarray, polars
            or pyarrow, a path, or an open file. Several columns give the multivariate test.
        gamma: The exponent of the weight, in [0, 0.5]. Larger values see changes near the ends better.
            At 0.5 with eta = 0 the Darling–Erdős law is used.
        eta: The share of the series at each end in which no change is sought, in [0, 0.5[; by default 0.
            With `changes`, the least share of any segment; by default 0.15.
        changes: Find up to this many changes, at most 10, in up to 50,000 observations of up to 10 columns.
        alpha: The level of the test.
        sigma: 'sample', 'residual' (about the change), 'long-run' (for dependent data), or the known
            standard deviation. For several columns, also one for each, or their covariance matrix.
        lags: The lags of a plain Newey–West estimate, in place of the automatic 'long-run' one.
        finite_sample: Simulate the law for n Gaussian observations, in place of the limit law.
        simulations: The number of series that `finite_sample` or `changes` draws.
        seed: Their seed.
        season: Remove the means of a season of this many observations, such as 12 for months.
        column: The columns to test, by name or counted from 1. By default, all that hold observations.
        label: The column that names the rows, or several that do so together. By default, the index, or the dates.
        by: Test each group of rows with the same value in this column, or in these.
        where: Use only the rows with these values, such as `{"site": "A"}`. A list gives alternatives.
            Text serves too: "site=A", "site!=A", or a list of such.
        across: Time runs along the rows, and each row is a series.
        sort: Order the rows by their labels.
        missing: Further spellings of a missing value, such as -1 or 'M'. In a file, customary codes such as -999
            are missing values if they lie far from the rest; 'none' takes all numbers as they stand.
        drop_missing: Leave out rows with missing values, which are otherwise an error.
        file_format: What a file does not show by itself, such as its decimal mark.

    Returns:
        The `ChangepointResult`, which with `changes` is a `SeveralChangesResult`;
        with `by` or `across`, a `GroupedChangepointResult`.

    Raises:
        InputError: The data cannot be read, are too few or hold several series, or an option is out of range.

    Examples:
        >>> result = bbdist.changepoint_test([1, 2, 0, 0, 1, 2, 1, 0, 2, 2, 5, 3, 4, 4, 3, 5, 5, 4, 3, 4])
        >>> result.reject, result.index, result.warnings
        (True, 10, [])
    """
    with collected() as notices:
        settings = Settings(gamma, eta, changes, alpha, sigma, lags, finite_sample, simulations, seed)
        season = None if season is None else checks.whole("season", season, least=2)
        selection = Selection(column, label, by, where, across, sort, missing, drop_missing)
        panel = as_panel(data, selection, file_format)

        def test(rows: Any) -> ChangepointResult:
            series = prepared(series_of(panel, rows), season)
            return single_change(series, settings) if changes is None else several_changes(series, settings)

        result = test(None) if panel.groups is None else each_group(panel.groups, test, settings.alpha)
    return dataclasses.replace(result, warnings=[phrased(notice.text) for notice in notices])
