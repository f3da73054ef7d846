from typing import Any

import click

import bbdist
from bbdist.cli.options import emit, json_option
from bbdist.cli.pipeline_options import cluster_options, default_output, store_argument


@click.command("plot")
@store_argument
@click.option(
    "--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.  [default: <store's name>.png]"
)
@click.option(
    "--kind",
    metavar="KIND",
    help="distribution, convergence, sweep, threshold, location, levels, error or cost.",
)
@click.option("--variable", metavar="NAME", help="The variable to show.  [default: the model's first]")
@cluster_options
@json_option
def command(store: str, output: str | None, as_json: bool, **options: Any) -> None:
    """Draw the picture that suits a store."""
    output = output or default_output(store, ".png")
    bbdist.plot(store, output=output, **options)
    emit(as_json, {"output": output}, lambda: f"Wrote {output}")
