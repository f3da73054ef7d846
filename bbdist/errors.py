"""The errors that are shown to a user as one message, without a traceback.

Their advice is written with commands and flags. `speaking_python` rephrases it where it leaves a public function.
"""

import difflib
import importlib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType

EXTRAS = {
    "plot": "matplotlib jinja2",
    "notebook": "pandas xarray",
    "s3": "botocore",
    "cluster": "dask-jobqueue cryptography",
}
"""The libraries of each extra. Advice names these, as bbdist itself is on no package index."""

_ADVICE = re.compile(
    r"(?<!\w)'[^'\n]*'"  # Quoted text is the user's, and is passed over.
    r"|`bbdist (?P<command>\w+)(?: CONFIG| --(?P<option>[a-z-]+))?`"
    r"|`(?:bbdist|dask) [^`]*`|bbdist replay .*"  # So is a whole command, which works as it stands.
    r"|\(--[^()]*, or (?P<both_ways>[^()]*) in Python\)"
    r"|(?<!\S)--set(?: (?P<setting>[\w.]+=[\w.]*\w))?(?![\w-])"
    r"|(?<!\S)--(?P<flag>accept-change|allow-code|connect-timeout|patience|scheduler(?:-file)?|store|workers)"
    r"(?: SECONDS)?(?![\w-])"
)
_SWITCHES = ("accept-change", "allow-code", "repair", "undo")


class BBDistError(Exception):
    """The work failed. The message names the cause and the remedy."""

    exit_status = 1
    """Of the command."""
    shell_message: str | None = None
    """The message as the command prints it, if that differs."""


class InputError(BBDistError, ValueError):
    """The input is wrong, and nothing was changed."""

    exit_status = 2


@contextmanager
def speaking_python() -> Iterator[None]:
    """Around a public function: its errors name functions and keywords, in place of commands and flags."""
    try:
        yield
    except BBDistError as error:
        if (message := _ADVICE.sub(_in_python, str(error))) != str(error):
            error.shell_message, error.args = str(error), (message,)
        raise


def _in_python(found: re.Match[str]) -> str:
    flag = found["flag"] or found["option"]
    keyword = flag.replace("-", "_") + ("=True" if flag in _SWITCHES else "=...") if flag else ""
    if found["command"]:
        return f"`bbdist.{found['command']}({keyword})`"
    if found["both_ways"]:
        return f"({found['both_ways']})"
    if found[0].startswith("--set"):
        return f"overrides=[{found['setting']!r}]" if found["setting"] else "overrides"
    return f"`{keyword}`" if flag else found[0]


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
