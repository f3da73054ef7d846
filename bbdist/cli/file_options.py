"""The options of every command that reads a data file."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

_OPTIONS = (
    click.option("--sheet", metavar="NAME", help="The workbook's sheet, by name or counted from 1."),
    click.option("--delimiter", metavar="CHAR", help="What separates fields: a character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1251."),
    click.option("--header/--no-header", default=None, help="Whether the first row names the columns."),
    click.option("--skip-rows", type=int, default=0, metavar="N", help="Ignore the first N lines."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read 01/02/03."),
)


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options. The command gets them as one argument, `file_format`, a `FileFormat`."""

    @functools.wraps(command)
    def with_format(**arguments: Any) -> Any:
        from bbdist.datafiles import FileFormat

        given = {field.name: arguments.pop(field.name) for field in dataclasses.fields(FileFormat)}
        return command(file_format=FileFormat(**given), **arguments)

    decorated: Callable[..., Any] = with_format
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
