"""The errors that are shown to a user as one message, without a traceback."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

from bbdist.advice import in_shell

EXTRAS = {
    "plot": "matplotlib jinja2",
    "notebook": "pandas xarray",
    "s3": "botocore",
    "cluster": "dask-jobqueue",
}
"""The libraries of each extra. Advice names these, as bbdist itself is on no package index."""


class BBDistError(Exception):
    """The work failed. The message names the cause and the remedy."""

    exit_status = 1
    """Of the command."""

    @property
    def shell_message(self) -> str | None:
        """The message as the command prints it, if that differs."""
        shell = in_shell(str(self))
        return None if shell == str(self) else shell


class InputError(BBDistError, ValueError):
    """The input is wrong, and nothing was changed."""

    exit_status = 2


class UnknownKeyword(InputError, TypeError):
    """A function was given a keyword that it does not take."""


class StoreConflict(InputError):
    """A config or its code contradicts what a store holds."""


class WorkerProblem(BBDistError):
    """A worker cannot take part in a run. `problem` continues the sentence "a worker …"."""

    def __init__(self, problem: str, address: str | None = None) -> None:
        super().__init__(problem, address)
        self.problem, self.address = problem, address

    def __str__(self) -> str:
        return (f"the worker {self.address} " if self.address else "a worker ") + self.problem


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else all of them."""
    known = sorted(choices)
    nearest = difflib.get_close_matches(str(word).lower(), known, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(known)}"


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BBDistError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f"Install the libraries of bbdist's '{extra}' extra: pip install {EXTRAS[extra]}"
        ) from error


def error_text(error: BaseException) -> str:
    """Return the line that a log or a run's record keeps of an error."""
    return in_shell(str(error)) if isinstance(error, BBDistError) else f"{type(error).__name__}: {error}"
