import click

import bbdist
from bbdist.cli.options import emit, json_option
from bbdist.cli.pipeline_options import store_argument


@click.command("status")
@store_argument
@json_option
def command(store: str, as_json: bool) -> None:
    """Show how far a run has come, and how it is doing."""
    found = bbdist.status(store)
    emit(as_json, found.to_dict(), found.__str__)
