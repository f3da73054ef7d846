import click

import bbdist
from bbdist.cli.options import json_option
from bbdist.reporting.text import json_text


@click.command("schema")
@json_option
def command(as_json: bool) -> None:
    """Print the config's JSON Schema, for editors."""
    click.echo(json_text(bbdist.schema()))
