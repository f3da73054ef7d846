"""The commands that draw a store."""

from typing import Any

import click

import bbdist
from bbdist.cli import options
from bbdist.cli.options import PATH, offering
from bbdist.cli.output import default_output, emit

_KINDS = "distribution, power, frequencies, convergence, sweep, threshold, location, levels, error, cost, fit"


@click.command()
@click.argument("store", type=PATH)
@options.output("A .png, .svg or .pdf", ".png")
@click.option(
    "--kind", metavar="KIND", shell_complete=offering(*_KINDS.split(", ")), help=f"One of {_KINDS}."
)
@click.option("--variable", multiple=True, metavar="NAME", help="A variable or a pattern; may be repeated.")
@click.option("--statistic", metavar="NAME", help="What a sweep shows: mean, sd, rms or rate.")
@click.option("--x", metavar="NAME", help="The parameter along a sweep's axis.")
@click.option("--panels", multiple=True, metavar="NAME", help="A panel for each value; may be repeated.")
@options.list_option("--nominal", help="Levels to mark with a line, such as 0.95.")
@options.surface(required=False)
@options.quantiles
@options.where
@options.cluster
@options.as_json
def plot(store: str, output: str | None, as_json: bool, **arguments: Any) -> None:
    """Draw the picture that suits a store.

    With --over, it shows what `fit` finds: the points, the surfaces and the residuals.
    """
    output = output or default_output(store, ".png")
    bbdist.plot(store, output=output, **arguments)
    emit(as_json, {"output": output}, f"Wrote {output}")


@click.command()
@click.argument("store", type=PATH)
@options.output("An .html", ".html")
@options.cluster
@options.as_json
def report(store: str, output: str | None, as_json: bool, **cluster: Any) -> None:
    """Write one self-contained HTML page about a store."""
    output = output or default_output(store, ".html")
    bbdist.report(store, output=output, **cluster)
    emit(as_json, {"output": output}, f"Wrote {output}")


COMMANDS = plot, report
