"""Arguments, options and output that the commands on configs and stores share."""

import logging
from collections.abc import Callable
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import click

from bbdist.cli.options import emit

if TYPE_CHECKING:
    from bbdist.reporting.result import Result

log = logging.getLogger(__name__)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _together(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


store_argument = click.argument("store")
quiet_option = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
config_options = _together(
    click.option("--store", metavar="PATH", help="Where the samples go, in place of the config's store."),
    click.option(
        "--set", "overrides", metavar="KEY=VALUE", multiple=True, help="Change a config key: model.gamma=0.3."
    ),
)
scheduler_options = _together(
    click.option("--scheduler", metavar="ADDRESS", help="Use the dask scheduler at this address."),
    click.option("--scheduler-file", metavar="FILE", help="Use the dask scheduler that wrote this file."),
    click.option(
        "--connect-timeout",
        type=click.FloatRange(0, 10**6, min_open=True),
        metavar="SECONDS",
        help="How long to wait for the scheduler or its file.  [default: 30]",
    ),
)
cluster_options = _together(
    click.option("--workers", type=int, metavar="N", help="Use N cores of this machine.  [default: all]"),
    scheduler_options,
)


def emit_result(result: "Result", as_json: bool, as_csv: bool = False) -> None:
    if as_csv:
        click.echo(result.to_csv())
    else:
        emit(as_json, result.to_dict(), result.__str__)
    for warning in result.warnings():
        log.warning(warning)


def default_output(store: str, ending: str) -> str:
    """A file in the working directory, named like the store."""
    return (PurePath(store).name.removesuffix(".zarr") or "store") + ending
