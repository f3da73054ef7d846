"""`bbdist minimum`"""

from typing import Any

import click

from bbdist.cli.file_options import file_options
from bbdist.cli.options import emit, json_option, list_option


@click.command("minimum", short_help="How low a path through given points may go, and where.")
@click.argument("data", required=False)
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
@file_options
@json_option
def command(as_json: bool, **arguments: Any) -> None:
    """Compute the law of the minimum of a Brownian motion through given points, and of its place.

    DATA is a CSV, TSV or xlsx file with a column of times and one of values, or - for standard input.
    A list is separated by commas.

    \b
    Examples:
      bbdist minimum examples/points.csv
      bbdist minimum --times 0,0.5,1 --values 0,-0.2,0.3 --variance 2 --at-value -1
    """
    from bbdist.extremum import minimum

    result = minimum(**{name: value for name, value in arguments.items() if value is not None})
    emit(as_json, result.to_dict(), result.__str__)
