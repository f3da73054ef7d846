"""Options and output that the commands share."""

from collections.abc import Callable
from typing import Any

import click

from bbdist.reporting.text import json_text, printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def emit(as_json: bool, document: Any, text: Callable[[], str]) -> None:
    """Print a result to stdout, for a program or for a person."""
    click.echo(json_text(document) if as_json else printable(text()))


def list_option(*names: str, kind: click.ParamType = click.FLOAT, help: str) -> Callable[[Any], Any]:
    """An option that takes numbers with commas between them, and may be repeated."""

    def split(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[float] | None:
        words = " ".join(texts).replace(",", " ").split()
        return [kind.convert(word, option, context) for word in words] if texts else None

    return click.option(*names, multiple=True, callback=split, metavar="LIST", help=help)
