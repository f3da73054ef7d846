"""The entry point: the list of commands, and errors and signals turned into messages and exit statuses."""

import gc
import sys
from contextlib import suppress
from typing import NoReturn

import click

from bbdist.cli import answers, runs, stores, tables
from bbdist.cli.process import Interrupted, exit_now, set_up
from bbdist.errors import BBDistError
from bbdist.reporting.text import printable
from bbdist.version import __version__


@click.group(
    commands=[*runs.COMMANDS, *stores.COMMANDS, *tables.COMMANDS, *answers.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="bbdist")
def cli() -> None:
    """Quantiles of weighted Brownian bridges and related processes."""


@cli.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script for a shell's tab completion.

    \b
    Put its line into the shell's start-up file:
      eval "$(bbdist completion bash)"    # ~/.bashrc
      eval "$(bbdist completion zsh)"     # ~/.zshrc, after compinit
      bbdist completion fish | source     # ~/.config/fish/config.fish
    """
    from click.shell_completion import shell_complete

    shell_complete(cli, {}, "bbdist", "_BBDIST_COMPLETE", f"{shell}_source")


def main() -> None:
    try:
        set_up()
        cli(prog_name="bbdist")
    except BBDistError as error:
        _fail(str(error), error.exit_status)
    except OSError as error:  # Such as stdout on a full disk.
        _fail(str(error), 1)
    except Interrupted as interruption:
        exit_now(interruption.exit_status)
    except SystemExit as leaving:
        try:
            sys.stderr.flush()
        except OSError:  # Python would turn a log that cannot be written into exit status 120.
            exit_now(int(leaving.code or 0))
        raise
    finally:
        gc.freeze()  # Spares the interpreter a last, slow search for garbage on its way out.


def _fail(message: str, status: int) -> NoReturn:
    with suppress(OSError):
        print(f"Error: {printable(message)}", file=sys.stderr)
    exit_now(status)
