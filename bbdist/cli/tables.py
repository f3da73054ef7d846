"""The commands that turn a store into tables and p-values."""

from typing import Any

import click

import bbdist
from bbdist.cli import options
from bbdist.cli.options import PATH
from bbdist.cli.output import default_output, emit_with_warnings

_variables = click.option(
    "--variable",
    multiple=True,
    metavar="NAME",
    help="A variable or a group; may be repeated.  [default: all]",
)


@click.command(context_settings={"ignore_unknown_options": True, "show_default": True})  # X may be negative.
@click.argument("source", type=PATH)
@click.argument("values", nargs=-1, required=True, metavar="X...")
@options.variable
@options.where
@click.option("--tail", type=click.Choice(["upper", "lower"]), default="upper", help="P(≥ X) or P(≤ X).")
@options.confidence
@options.cluster
@options.as_json
def pvalue(source: str, values: tuple[str, ...], as_json: bool, **arguments: Any) -> None:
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
    emit_with_warnings(as_json, bbdist.pvalue(source, x[0] if len(x) == 1 else x, **arguments))


@click.command()
@click.argument("store", type=PATH)
@options.surface(required=True)
@click.option("--output", "-o", type=PATH, metavar="FILE", help="Also write a .csv, .md or .tex file.")
@options.quantiles
@options.variable
@options.where
@options.confidence
@options.cluster
@options.as_json
def fit(store: str, as_json: bool, **arguments: Any) -> None:
    """Fit response surfaces to a sweep, and give their limits.

    Each quantile is regressed on 1 and n^-power. `bbdist plot` draws the result, given the same options.
    """
    emit_with_warnings(as_json, bbdist.fit(store, **arguments))


@click.command()
@click.argument("store", type=PATH)
@options.output("A .json, .json.gz, .csv, .md or .tex", ".json")
@click.option(
    "--statistic",
    multiple=True,
    metavar="[TITLE=][VARIABLE:]NAME",
    help="quantile, mean, rate, sd, rms or frequency; may be repeated.",
)
@click.option("--columns", multiple=True, metavar="LIST", help="The factors that go across: shift,method.")
@click.option("--digits", type=int, metavar="N", help="Decimals.  [default: as the intervals support]")
@click.option("--standard-errors", is_flag=True, help="Show Monte Carlo standard errors.")
@options.surface(required=False)
@_variables
@options.where
@options.quantiles
@options.confidence
@options.cluster
@options.as_json
def export(store: str, output: str | None, as_json: bool, **arguments: Any) -> None:
    """Write a store's laws as a small file, or its estimates as a table.

    `pvalue` reads a JSON file in place of the store. The other formats are tables for a paper.

    \b
    Example:
      bbdist export study.zarr -o t.tex --statistic Bias=error:mean --statistic covers:rate
    """
    emit_with_warnings(as_json, bbdist.export(store, output or default_output(store, ".json"), **arguments))


@click.command()
@click.argument("store", type=PATH)
@options.output("A .csv", ".csv")
@_variables
@options.where
@options.as_json
def samples(store: str, output: str | None, as_json: bool, **arguments: Any) -> None:
    """Write the samples as CSV, a line for each replication."""
    emit_with_warnings(as_json, bbdist.samples(store, output or default_output(store, ".csv"), **arguments))


COMMANDS = pvalue, fit, export, samples
