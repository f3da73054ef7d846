"""The commands that need no store: exact values, and answers about a user's data."""

from typing import Any

import click

import bbdist
from bbdist.cli import options
from bbdist.cli.options import PATH, list_option, offering
from bbdist.cli.output import emit

_FORMATS = "text", "csv", "markdown", "latex", "json"

length_option = click.option(
    "--length",
    type=int,
    metavar="N",
    help="At gamma = 0.5 and eta = 0: the Darling–Erdős value for a series of N observations.",
)
monitoring_option = click.option(
    "--monitoring", is_flag=True, help="For sequential monitoring: the law of sup |W(t)|/t^gamma on ]0, 1]."
)


@click.command(short_help="Compute a quantile of sup w|B|, without sampling.")
@click.argument("q", type=float, required=False)
@click.option("--gamma", type=float, required=True, help="The weight's exponent, from 0 to 0.5.")
@click.option("--eta", type=float, default=0.0, show_default=True, help="The share trimmed from each end.")
@click.option("--dimension", type=int, default=1, show_default=True, help="The dimension of B, up to 50.")
@click.option("--alpha", type=float, help="In place of Q: the tail probability 1 - Q, however small.")
@length_option
@monitoring_option
@options.as_json
def quantile(as_json: bool, **arguments: Any) -> None:
    """Compute the Q-quantile of sup |B(t)|/(t(1 - t))^gamma over eta < t < 1 - eta, without sampling.

    \b
    Examples:
      bbdist quantile 0.95 --gamma 0.25
      bbdist quantile --alpha 1e-20 --gamma 0.5 --eta 0.15 --dimension 3
    """
    result = bbdist.quantile(**arguments)
    emit(as_json, result, f"{result.quantile:.7f}")


@click.command(short_help="Print a table of critical values, without sampling.")
@list_option("--gamma", help="The weight's exponents.  [default: 0,0.15,0.25,0.35,0.45,0.49]")
@list_option("--eta", help="The shares trimmed from each end.  [default: 0]")
@list_option("--dimension", kind=click.INT, help="The dimensions of B.  [default: 1]")
@list_option("--quantile", "--q", "-q", "q", help="The levels q.  [default: 0.9,0.95,0.99]")
@list_option("--alpha", help="In place of q: the tail probabilities 1 - q, however small.")
@length_option
@monitoring_option
@click.option("--format", type=click.Choice(_FORMATS, case_sensitive=False), help="[default: text]")
@click.option("--digits", type=click.IntRange(0, 7), help="The decimals shown.  [default: 4; 7 in CSV]")
@options.as_json
def table(as_json: bool, format: str | None, digits: int | None, **arguments: Any) -> None:
    """Print quantiles of sup |B(t)|/(t(1 - t))^gamma for all combinations of the lists.

    A list is separated by commas, or given by repeating its option.

    \b
    Example:
      bbdist table --gamma 0,0.25,0.45 --eta 0 --eta 0.1 --quantile 0.95,0.99 --format latex
    """
    if as_json and format not in (None, "json"):
        raise click.UsageError(f"give either --json or --format {format}, not both")
    result = bbdist.table(**{name: value for name, value in arguments.items() if value is not None})
    as_json = as_json or format == "json"
    emit(as_json, result, None if as_json else result.render(format or "text", digits=digits))


def _sigma(text: str) -> str | list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        return text


@click.command(context_settings={"show_default": True})
@click.argument("data", type=PATH)
@click.option(
    "--column", multiple=True, metavar="NAME", help="A column to test, by name or from 1. Repeatable."
)
@click.option("--label", metavar="NAME", help="The column of dates or labels; or several, with commas.")
@click.option("--by", multiple=True, metavar="COLUMN", help="One test for each group of rows. Repeatable.")
@click.option(
    "--where",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="Use only these rows; with !=, all others. Repeatable.",
)
@click.option("--across", is_flag=True, help="Time runs along the rows, and each row is a series.")
@click.option("--sort", is_flag=True, help="Order the rows by their labels.")
@click.option(
    "--missing",
    multiple=True,
    metavar="CODE",
    help="A further spelling of a missing value. Repeatable. With none, codes such as -999 are numbers.",
)
@click.option("--drop-missing", is_flag=True, help="Leave out rows with missing values.")
@click.option("--season", type=int, metavar="P", help="Remove the means of a season of P observations.")
@click.option("--gamma", default=0.25, help="The weight's exponent, 0 to 0.5. Larger sees the ends better.")
@click.option("--changes", type=int, metavar="M", help="Find up to M changes, each with its interval.")
@click.option(
    "--eta",
    type=float,
    help="The share at each end in which no change is sought; with --changes, the least share of a segment.  "
    "[default: 0; with --changes, 0.15]",
)
@click.option("--alpha", default=0.05, help="The level of the test.")
@click.option(
    "--sigma",
    default="sample",
    shell_complete=offering("sample", "residual", "long-run"),
    help="The known standard deviation, or its estimate: sample, residual or long-run (for dependent data).",
)
@click.option("--lags", type=int, help="With --sigma long-run: Newey-West with this many lags.")
@click.option("--finite-sample", is_flag=True, help="Simulate the law for this many Gaussian observations.")
@click.option("--simulations", default=100_000, help="How many series --finite-sample or --changes draws.")
@click.option("--seed", default=0, help="The seed of these draws.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the series and its changes (.png, .svg, .pdf).")
@options.data_file
@options.as_json
def test(data: str, sigma: str, plot: str | None, as_json: bool, **arguments: Any) -> None:
    """Test a series for a change in its mean.

    DATA is a CSV, TSV or xlsx file, a file of one number a line, or - for standard input. It may be packed
    with gzip or zip. Several columns give the multivariate test. The exit status is 0 whatever the verdict.

    \b
    Examples, on the files that `bbdist examples` writes:
      bbdist test examples/nile.csv --sigma long-run
      bbdist test examples/nile.csv --changes 5
      bbdist test examples/stations.csv --by station --season 12 --drop-missing
    """
    from bbdist.analysis.plots.figure import check_figure_path

    if plot is not None:
        check_figure_path(plot)
    result = bbdist.changepoint_test(data, sigma=_sigma(sigma), **arguments)
    if plot is not None:
        result.plot(plot)
    emit(as_json, result)


@click.command(short_help="How low a path through given points may go, and where.")
@click.argument("data", type=PATH, required=False)
@list_option("--times", help="In place of DATA: the times, in increasing order.")
@list_option("--values", help="In place of DATA: the value at each time.")
@click.option("--variance", type=float, help="The variance gained in one unit of time.  [default: 1]")
@click.option("--horizon", type=float, metavar="T", help="Let the path run on freely until this time.")
@click.option("--maximum", is_flag=True, help="Answer for the maximum instead.")
@list_option("--quantile", "-q", "quantiles", help="The levels of the quantiles.  [default: 0.05,0.5,0.95]")
@list_option("--at-value", "at_values", help="Give the cdf and the density of the minimum at these values.")
@list_option("--at-time", "at_times", help="The same for its time. With --at-value, the joint density too.")
@click.option(
    "--compare",
    type=(int, int),
    multiple=True,
    metavar="I J",
    help="How likely is interval I to go lower than J? Counted from 0. Repeatable.",
)
@click.option(
    "--error-bound", type=float, metavar="EPS", help="Prove the intervals' probabilities to within EPS."
)
@click.option(
    "--bound-method",
    type=click.Choice(["monotone", "derivative"]),
    help="The proof; derivative is the paper's, and slower.  [default: monotone]",
)
@click.option("--time-column", metavar="NAME", help="The column of times, by name or from 1.")
@click.option("--value-column", metavar="NAME", help="The column of values, by name or from 1.")
@options.data_file
@options.as_json
def minimum(as_json: bool, **arguments: Any) -> None:
    """Compute the law of the minimum of a Brownian motion through given points, and of its place.

    DATA is a CSV, TSV or xlsx file with a column of times and one of values, or - for standard input.
    A list is separated by commas.

    \b
    Examples, the first on a file that `bbdist examples` writes:
      bbdist minimum examples/points.csv
      bbdist minimum --times 0,0.5,1 --values 0,-0.2,0.3 --variance 2 --at-value -1
    """
    result = bbdist.minimum(**{name: value for name, value in arguments.items() if value is not None})
    emit(as_json, result)


COMMANDS = quantile, table, test, minimum
