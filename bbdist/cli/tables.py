"""The commands that turn a store into tables and p-values."""

from typing import Any

import click

import bbdist
from bbdist.cli import options
from bbdist.cli.options import PATH
from bbdist.cli.output import default_output, emit_with_warnings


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
@options.surface(required=False)
@click.option(
    "--variable", multiple=True, metavar="NAME", help="A variable; may be repeated.  [default: all]"
)
@options.where
@options.quantiles
@options.confidence
@options.cluster
@options.as_json
def export(store: str, output: str | None, as_json: bool, **arguments: Any) -> None:
    """Write a store's laws as one small file.

    `pvalue` reads a JSON file in place of the store. The other formats are tables of critical values.
    """
    emit_with_warnings(as_json, bbdist.export(store, output or default_output(store, ".json"), **arguments))


COMMANDS = pvalue, fit, export
