from typing import Any

import click

import bbdist
from bbdist.cli.options import emit, json_option
from bbdist.cli.pipeline_options import cluster_options, default_output, store_argument


@click.command("report")
@store_argument
@click.option("--output", "-o", metavar="FILE", help="An .html file.  [default: <store's name>.html]")
@cluster_options
@json_option
def command(store: str, output: str | None, as_json: bool, **cluster: Any) -> None:
    """Write one self-contained HTML page about a store."""
    output = output or default_output(store, ".html")
    bbdist.report(store, output=output, **cluster)
    emit(as_json, {"output": output}, lambda: f"Wrote {output}")
