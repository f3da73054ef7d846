"""The commands by name. Each is loaded only when it is wanted."""

import importlib
import pkgutil

import click

from bbdist.cli import commands
from bbdist.version import __version__


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(entry.name for entry in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{commands.__name__}.{cmd_name}").command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="bbdist")
def cli() -> None:
    """Quantiles of weighted Brownian bridges and related processes."""
