import shlex

import click

import bbdist
from bbdist.cli.options import emit, json_option


@click.command("init")
@click.argument("path", default="experiment.yaml")
@json_option
def command(path: str, as_json: bool) -> None:
    """Write a commented config to start from."""
    written = str(bbdist.init(path))
    emit(
        as_json, {"path": written}, lambda: f"Wrote {written}. Run it with: bbdist run {shlex.quote(written)}"
    )
