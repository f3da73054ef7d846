from typing import Any

import click

import bbdist
from bbdist.cli.options import emit, json_option
from bbdist.cli.pipeline_options import scheduler_options, store_argument


@click.command("cancel")
@store_argument
@scheduler_options
@json_option
def command(store: str, as_json: bool, **cluster: Any) -> None:
    """Stop the runs on a store. What they have finished is kept."""
    found = bbdist.cancel(store, **cluster)
    emit(as_json, found.to_dict(), found.__str__)
