"""Results on stdout."""

import logging
from collections.abc import Callable
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import click

from bbdist.reporting.text import json_text, printable

if TYPE_CHECKING:
    from bbdist.reporting.result import Result

log = logging.getLogger(__name__)


def emit(as_json: bool, document: Any, text: Callable[[], str]) -> None:
    """Print a result to stdout, for a program or for a person."""
    click.echo(json_text(document) if as_json else printable(text()))


def emit_result(result: "Result", as_json: bool, as_csv: bool = False, *, full: bool) -> None:
    if as_csv:
        click.echo(result.to_csv())
    elif as_json:
        click.echo(json_text(result.to_dict()))
    else:
        click.echo(printable(result.to_text(full=full, way_to_all="The same command with --full shows all.")))
    for warning in result.warnings():
        log.warning(warning)


def default_output(store: str, ending: str) -> str:
    """A file in the working directory, named like the store."""
    return (PurePath(store).name.removesuffix(".zarr") or "store") + ending
