"""The errors that are shown to a user as one message, without a traceback."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

EXTRAS = {
    "plot": "matplotlib jinja2",
    "notebook": "pandas xarray",
    "s3": "botocore",
    "cluster": "dask-jobqueue cryptography",
}
"""The libraries of each extra. Advice names these, as bbdist itself is on no package index."""


class BBDistError(Exception):
    """The work failed. The message names the cause and the remedy."""

    exit_status = 1


class InputError(BBDistError, ValueError):
    """The input is wrong, and nothing was changed."""

    exit_status = 2


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else all of them."""
    known = sorted(choices)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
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
