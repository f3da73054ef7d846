from typing import Any

import click

import bbdist
from bbdist.cli.options import json_option
from bbdist.cli.pipeline_options import cluster_options, emit_result, quiet_option, store_argument


@click.command("resume")
@store_argument
@cluster_options
@quiet_option
@json_option
def command(store: str, quiet: bool, as_json: bool, **cluster: Any) -> None:
    """Finish the run in a store, without its config."""
    emit_result(bbdist.resume(store, progress=not quiet, **cluster), as_json)
