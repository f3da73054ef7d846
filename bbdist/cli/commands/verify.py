import sys
from typing import Any

import click

import bbdist
from bbdist.cli.options import emit, json_option
from bbdist.cli.pipeline_options import cluster_options, quiet_option, store_argument


@click.command("verify")
@store_argument
@click.option("--repair", is_flag=True, help="Compute missing and damaged chunks again.")
@cluster_options
@quiet_option
@json_option
def command(store: str, quiet: bool, as_json: bool, **options: Any) -> None:
    """Check every chunk of a store.

    The exit status is 1 if any is missing or damaged.
    """
    found = bbdist.verify(store, progress=not quiet, **options)
    emit(as_json, found.to_dict(), found.__str__)
    sys.exit(0 if found.sound else 1)
