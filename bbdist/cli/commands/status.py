import sys

import click

import bbdist
from bbdist.cli.options import emit, json_option
from bbdist.cli.pipeline_options import store_argument


@click.command("status")
@store_argument
@click.option(
    "--watch", is_flag=True, help="Follow the run to its end. Exit with 1 unless that is 'complete'."
)
@json_option
def command(store: str, watch: bool, as_json: bool) -> None:
    """Show how far a run has come, and how it is doing."""
    found = bbdist.status(store, watch=watch)
    emit(as_json, found.to_dict(), found.__str__)
    sys.exit(1 if watch and not found.complete else 0)
