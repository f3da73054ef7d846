"""The entry point: the list of commands, and the process around them, with its log, its signals and its exit."""

import gc
import io
import logging
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

import click

from bbdist.advice import in_shell
from bbdist.cli import answers, plots, runs, stores, tables
from bbdist.errors import BBDistError
from bbdist.pipeline.results.text import printable
from bbdist.version import __version__

_GRACE_SECONDS = 3.0


@click.group(
    commands=[*runs.COMMANDS, *stores.COMMANDS, *plots.COMMANDS, *tables.COMMANDS, *answers.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="bbdist")
def cli() -> None:
    """Critical values and p-values by simulation, on a laptop or a cluster."""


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
        _set_up()
        cli(prog_name="bbdist")
    except BBDistError as error:
        _tell("Error: ", in_shell(str(error)))
        _exit_now(error.exit_status)
    except OSError as error:  # Such as stdout on a full disk.
        _tell("Error: ", str(error))
        _exit_now(1)
    except Interrupted as interruption:
        _exit_now(interruption.exit_status)
    except SystemExit as leaving:
        try:
            sys.stderr.flush()
        except OSError:  # Python would turn a log that cannot be written into exit status 120.
            _exit_now(int(leaving.code or 0))
        raise
    finally:
        gc.freeze()  # Spares the interpreter a last, slow search for garbage on its way out.


class Interrupted(BaseException):
    """SIGINT, SIGTERM or SIGHUP. It is no KeyboardInterrupt, which click would turn into exit status 1."""

    def __init__(self, signal_number: int) -> None:
        self.exit_status = 128 + signal_number


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if isinstance(record.args, tuple):
            record.args = tuple(map(in_shell, record.args))
        _tell("Warning: " if record.levelno >= logging.WARNING else "", record.getMessage())


def _tell(heading: str, message: str) -> None:
    with suppress(OSError):  # sys.stderr is looked up each time, as a progress bar redirects it.
        print(heading + printable(message), file=sys.stderr, flush=True)


def _set_up() -> None:
    # Small matrices only: BLAS threads would cost start-up time, and compete with the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # By default, a fifth of the start goes on searching new modules for garbage. So the first search comes late.
    gc.set_threshold(1_000_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(100_000))
    sys.setswitchinterval(2e-4)  # A worker between two kernels should not wait 5 ms for the GIL.
    sys.stderr = sys.stderr or open(os.devnull, "w")  # noqa: SIM115 (closed by the caller; print would use stdout)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("bbdist").addHandler(_Handler())
    logging.getLogger("bbdist").setLevel(logging.INFO)
    logging.getLogger("distributed.client").disabled = True  # It adds a traceback for a lost scheduler.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it.
        signal.signal(signal.SIGHUP, _interrupt)


def _exit_now(status: int) -> NoReturn:
    """Leave without waiting for threads that are inside a kernel. A store is sound at every moment."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(status)


def _interrupt(number: int, _: object) -> NoReturn:
    interruption = Interrupted(number)
    for again in (signal.SIGINT, signal.SIGTERM):
        signal.signal(again, lambda *_: os._exit(interruption.exit_status))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # A closing terminal sends it more than once.
    # Tidying up may hang on a lost scheduler, and an exception raised inside a finaliser is swallowed.
    deadline = threading.Timer(_GRACE_SECONDS, os._exit, [interruption.exit_status])
    deadline.daemon = True
    deadline.start()
    with suppress(OSError):
        os.write(2, b"\nInterrupted. What was finished is kept: the same command continues from there.\n")
    raise interruption
