"""The options that several commands share."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PATH = click.Path(readable=False)
"""Any text, which the shell completes as a path. The functions check it."""


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
full = click.option("--full", is_flag=True, help="Print the whole table of a large sweep, not a summary.")
allow_code = click.option(
    "--allow-code",
    is_flag=True,
    help="Run the user's code that the store keeps. Only for a store that you trust.",
)
accept_change = click.option(
    "--accept-change",
    is_flag=True,
    help="Declare that a change in the model's code has left its law as it was.",
)
quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
quantiles = click.option(
    "--quantile",
    "quantiles",
    type=float,
    multiple=True,
    callback=lambda context, option, levels: levels or None,
    metavar="Q",
    help="A level; may be repeated.",
)
statistics = click.option(
    "--statistic",
    "statistics",
    multiple=True,
    callback=lambda context, option, names: names or None,
    metavar="NAME",
    help="mean, sd or rms; may be repeated.",
)
confidence = click.option("--confidence", type=float, metavar="C", help="The level of the intervals.")
variable = click.option("--variable", metavar="NAME", help="The variable.  [default: the model's first]")
where = click.option("--where", multiple=True, metavar="NAME=VALUE", help="Choose cases; may be repeated.")
config = _together(
    click.option("--store", type=PATH, help="Where the samples go, in place of the config's store."),
    click.option(
        "--set", "overrides", metavar="KEY=VALUE", multiple=True, help="Change a config key: model.gamma=0.3."
    ),
)
scheduler = _together(
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Use the dask scheduler at this address; 'local' starts a cluster on this machine.",
    ),
    click.option(
        "--scheduler-file", type=PATH, metavar="FILE", help="Use the dask scheduler that wrote this file."
    ),
    click.option(
        "--connect-timeout",
        type=click.FloatRange(0, 10**6, min_open=True),
        metavar="SECONDS",
        help="How long to wait for the scheduler or its file.  [default: 30]",
    ),
    click.option(
        "--patience",
        type=click.FloatRange(0),
        metavar="SECONDS",
        help="How long to wait out an outage of the store, the network or the workers.  [default: 600]",
    ),
)
cluster = _together(
    click.option("--workers", type=int, metavar="N", help="Use N cores of this machine.  [default: all]"),
    scheduler,
)
_format_options = _together(
    click.option("--sheet", metavar="NAME", help="The workbook's sheet, by name or counted from 1."),
    click.option("--delimiter", metavar="CHAR", help="What separates fields: a character, tab or space."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The file's encoding, such as cp1251."),
    click.option("--header/--no-header", default=None, help="Whether the first row names the columns."),
    click.option("--skip-rows", type=int, default=0, metavar="N", help="Ignore the first N lines."),
    click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read 01/02/03."),
)


def data_file(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options of a data file. The command gets them as one argument, `file_format`, a `FileFormat`."""

    @functools.wraps(command)
    def with_format(**arguments: Any) -> Any:
        from bbdist.data.files import FileFormat
        from bbdist.data.files.notices import on_command_line

        given = {field.name: arguments.pop(field.name) for field in dataclasses.fields(FileFormat)}
        with on_command_line():  # The warnings in the result then name flags.
            return command(file_format=FileFormat(**given), **arguments)

    return _format_options(with_format)


def output(files: str, ending: str) -> Decorator:
    help = f"{files} file.  [default: <store's name>{ending}]"
    return click.option("--output", "-o", type=PATH, metavar="FILE", help=help)


def offering(*words: str) -> Callable[[click.Context, click.Parameter, str], list[str]]:
    """Completion for an option whose value the function checks."""
    return lambda context, option, typed: [word for word in words if word.startswith(typed)]


def list_option(*names: str, kind: click.ParamType = click.FLOAT, help: str) -> Callable[[Any], Any]:
    """An option that takes numbers with commas between them, and may be repeated."""

    def split(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[float] | None:
        words = " ".join(texts).replace(",", " ").split()
        return [kind.convert(word, option, context) for word in words] if texts else None

    return click.option(*names, multiple=True, callback=split, metavar="LIST", help=help)


def surface(*, required: bool) -> Decorator:
    return _together(
        click.option("--over", required=required, metavar="NAME", help="The swept parameter n of a surface."),
        list_option("--powers", help="The powers of 1/n; 0.5,1 for a supremum on a grid.  [default: 1,2,3]"),
        click.option("--smallest", type=float, metavar="N", help="Fit only the cases whose n is at least N."),
    )
