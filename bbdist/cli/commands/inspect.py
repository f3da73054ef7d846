from typing import Any

import click

import bbdist
from bbdist.cli.options import json_option
from bbdist.cli.pipeline_options import cluster_options, emit_result, store_argument


@click.command("inspect")
@store_argument
@click.option(
    "--quantile", "quantiles", type=float, multiple=True, metavar="Q", help="A level; may be repeated."
)
@click.option("--confidence", type=float, metavar="C", help="The level of the intervals.")
@cluster_options
@click.option("--csv", "as_csv", is_flag=True, help="Print the result as CSV.")
@json_option
def command(store: str, quantiles: tuple[float, ...], as_csv: bool, as_json: bool, **options: Any) -> None:
    """Show the estimates of a store, finished or not.

    The quantiles and the confidence default to those of the config.
    """
    if as_csv and as_json:
        raise click.UsageError("give only one of --csv and --json")
    emit_result(bbdist.inspect(store, quantiles=quantiles or None, **options), as_json, as_csv)
