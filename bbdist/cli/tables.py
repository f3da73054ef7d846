"""The commands that lead from a store to a table."""

import logging
from typing import Any

import click

import bbdist
from bbdist.cli.options import (
    PATH,
    cluster_options,
    confidence_option,
    json_option,
    quantiles_option,
    store_argument,
    surface_options,
    variable_option,
    where_option,
)
from bbdist.cli.output import default_output, emit

log = logging.getLogger(__name__)


@click.command(context_settings={"ignore_unknown_options": True})  # X may be negative.
@click.argument("source", type=PATH)
@click.argument("values", nargs=-1, required=True, metavar="X...")
@variable_option
@where_option
@click.option(
    "--tail",
    type=click.Choice(["upper", "lower"]),
    default="upper",
    help="P(≥ X) or P(≤ X).  [default: upper]",
)
@confidence_option
@cluster_options
@json_option
def pvalue(source: str, values: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Give the p-value of an observed statistic.

    SOURCE is a store, or a file that `export` wrote. Ties count. Beyond the samples, the answer is a bound.

    \b
    Example:
      bbdist pvalue table.json -2.91 --where n=80 --tail lower
    """
    for word in (source, *values):
        if word.startswith("--"):
            raise click.NoSuchOption(word)
    x = [click.FLOAT(value.replace("−", "-")) for value in values]
    _emit(as_json, bbdist.pvalue(source, x[0] if len(x) == 1 else x, **options))


@click.command()
@store_argument
@surface_options(required=True)
@quantiles_option
@variable_option
@where_option
@confidence_option
@cluster_options
@json_option
def fit(store: str, as_json: bool, **options: Any) -> None:
    """Fit response surfaces to a sweep, and give their limits.

    Each quantile is regressed on 1 and n^-power. `bbdist plot` draws the result, given the same options.
    """
    _emit(as_json, bbdist.fit(store, **options))


@click.command()
@store_argument
@click.option(
    "--output",
    "-o",
    type=PATH,
    metavar="FILE",
    help="A .json, .json.gz, .csv, .md or .tex file.  [default: <store's name>.json]",
)
@surface_options(required=False)
@click.option(
    "--variable", multiple=True, metavar="NAME", help="A variable; may be repeated.  [default: all]"
)
@where_option
@quantiles_option
@confidence_option
@cluster_options
@json_option
def export(store: str, output: str | None, as_json: bool, **options: Any) -> None:
    """Write a store's laws as one small file.

    `pvalue` reads a JSON file in place of the store. The other formats are tables of critical values.
    """
    _emit(as_json, bbdist.export(store, output or default_output(store, ".json"), **options))


def _emit(as_json: bool, result: Any) -> None:
    emit(as_json, result.to_dict(), result.__str__)
    for warning in result.warnings:
        log.warning("%s", warning)


COMMANDS = pvalue, fit, export
