"""Results on stdout, and their warnings on stderr."""

import logging
from pathlib import PurePath
from typing import Any

import click

from bbdist.pipeline.results.text import WarnedResult, json_text, printable

log = logging.getLogger(__name__)

_WAY_TO_ALL = "The same command with --full shows all."


def emit(as_json: bool, result: Any, text: str | None = None) -> None:
    """Print a result or a dict, for a program or for a person. `text` takes the place of its own."""
    if as_json:
        click.echo(json_text(result if isinstance(result, dict) else result.to_dict()))
    else:
        own = result.to_text if isinstance(result, WarnedResult) else result.__str__  # Warnings go to stderr.
        click.echo(printable(own() if text is None else text))


def emit_with_warnings(as_json: bool, result: Any) -> None:
    emit(as_json, result)
    for warning in result.warnings:
        log.warning("%s", warning)


def emit_estimates(as_json: bool, result: Any, *, full: bool, as_csv: bool = False) -> None:
    """Print a `Result`, and log each kind of its warnings once."""
    # This loads numpy, which the start of a command must not wait for.
    from bbdist.pipeline.results.result import grouped_warnings

    if as_csv:
        click.echo(result.to_csv())
    else:
        text = None if as_json else result.to_text(full=full, way_to_all=_WAY_TO_ALL, warnings=False)
        emit(as_json, result, text)
    for warning in grouped_warnings(result):
        log.warning("%s", warning)


def default_output(store: str, ending: str) -> str:
    """Return a file in the working directory, named like the store."""
    return (PurePath(store).name.removesuffix(".zarr") or "store") + ending
