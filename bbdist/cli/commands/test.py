"""`bbdist test`"""

from typing import Any

import click

from bbdist.cli.file_options import file_options
from bbdist.cli.options import emit, json_option


def _sigma(text: str) -> str | list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        return text


@click.command(name="test", context_settings={"show_default": True})
@click.argument("data")
@click.option(
    "--column", multiple=True, metavar="NAME", help="A column to test, by name or from 1. Repeatable."
)
@click.option("--label", metavar="NAME", help="The column of dates or labels.")
@click.option("--drop-missing", is_flag=True, help="Leave out rows with missing values.")
@click.option("--gamma", default=0.25, help="The weight's exponent, 0 to 0.5. Larger sees the ends better.")
@click.option("--eta", default=0.0, help="The share at each end in which no change is sought.")
@click.option("--alpha", default=0.05, help="The level of the test.")
@click.option(
    "--sigma",
    default="sample",
    help="The known standard deviation, or its estimate: sample, residual or long-run (for dependent data).",
)
@click.option("--lags", type=int, help="With --sigma long-run: Newey-West with this many lags.")
@click.option("--finite-sample", is_flag=True, help="Simulate the law for this many Gaussian observations.")
@click.option("--simulations", default=100_000, help="How many series --finite-sample draws.")
@click.option("--seed", default=0, help="The seed of --finite-sample.")
@click.option("--plot", metavar="FILE", help="Draw the series and the CUSUM path (.png, .svg, .pdf).")
@file_options
@json_option
def command(data: str, sigma: str, plot: str | None, as_json: bool, **options: Any) -> None:
    """Test a series for a change in its mean.

    DATA is a CSV, TSV or xlsx file, a file of one number a line, or - for standard input. Several columns
    give the multivariate test. The exit status is 0 whatever the verdict.
    """
    from bbdist.changepoint import changepoint_test
    from bbdist.reporting.figure import check_figure_path

    if plot is not None:
        check_figure_path(plot)
    result = changepoint_test(data, sigma=_sigma(sigma), **options)
    if plot is not None:
        result.plot(plot)
    emit(as_json, result.to_dict(), result.__str__)
