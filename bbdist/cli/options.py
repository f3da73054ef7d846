"""Options and output that the commands share."""

from collections.abc import Callable
from typing import Any

import click

from bbdist.reporting.text import json_text, printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def emit(as_json: bool, document: Any, text: Callable[[], str]) -> None:
    """Print a result to stdout, for a program or for a person."""
    click.echo(json_text(document) if as_json else printable(text()))
