"""Advice that names options and commands in its reader's own terms: as flags in a shell, and as keywords in Python.

    "The store holds other samples. " + advice("Choose another with {store}, or give {accept_change}.")

A template is always a literal of ours. A user's text is only ever joined to a message, so nothing can rewrite it.
"""

import shlex
from collections.abc import Iterable
from string import Formatter
from typing import Any, NamedTuple, Self

_SWITCHES = {"overwrite", "accept_change", "allow_code", "repair", "undo"}
_SWITCHES |= {"across", "drop_missing", "finite_sample", "header", "sort"}
_FILE_FORMAT_FIELDS = {"date_order", "decimal", "delimiter", "encoding", "header", "sheet", "skip_rows"}
_FLAGS = {"overrides": "--set"}
"""The flags that are not named after their keywords."""


class Message(str):
    """Text with two wordings. As a string it speaks to a Python caller, and `shell` speaks to the command line.

    `+`, `joined` and `str` keep both wordings. An f-string keeps only the first.
    """

    shell: str

    def __new__(cls, python: str, shell: str) -> Self:
        message = super().__new__(cls, python)
        message.shell = shell
        return message

    def __add__(self, other: str) -> str:
        return joined([self, other])

    def __radd__(self, other: str) -> str:
        return joined([other, self])

    def __str__(self) -> str:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (super().__str__(), self.shell)


class Option(NamedTuple):
    """An option of a function and of its command, with a value if the advice names one."""

    keyword: str
    value: Any = None

    def in_shell(self) -> str:
        """Return the flag as a command line takes it."""
        flag = _FLAGS.get(self.keyword, "--" + self.keyword.replace("_", "-"))
        if self.value is False:
            return flag.replace("--", "--no-")
        if isinstance(self.value, dict):
            return " ".join(f"{flag} {shlex.quote(f'{name}={each}')}" for name, each in self.value.items())
        return flag if self.value is None else f"{flag} {shlex.quote(str(self.value))}"

    def in_python(self) -> str:
        """Return the keyword argument as a call takes it."""
        unnamed = "True" if self.keyword in _SWITCHES else "..."
        argument = f"{self.keyword}={unnamed if self.value is None else repr(self.value)}"
        return f"FileFormat({argument})" if self.keyword in _FILE_FORMAT_FIELDS else argument


def advice(template: str, **values: Any) -> Message:
    """Fill a template with options and commands.

    | Field | In a shell | In Python |
    | --- | --- | --- |
    | `{store}` | `--store` | `store=...` |
    | `{sigma}`, with `sigma="long-run"` | `--sigma long-run` | `sigma='long-run'` |
    | `{bbdist.verify:repair}` | `bbdist verify --repair` | `bbdist.verify(repair=True)` |
    """
    python = shell = ""
    for text, name, detail, _ in Formatter().parse(template):
        python, shell = python + text, shell + text
        if name and name.startswith("bbdist."):
            options = [Option(detail)] if detail else []
            operands = ["CONFIG"] if name == "bbdist.run" else []
            python += f"`{name}({', '.join(map(Option.in_python, options))})`"
            shell += f"`{' '.join([*name.split('.'), *operands, *map(Option.in_shell, options)])}`"
        elif name:
            option = Option(name, values.get(name))
            python, shell = f"{python}`{option.in_python()}`", shell + option.in_shell()
    return Message(python, shell)


def joined(parts: Iterable[str], separator: str = "") -> str:
    """Join texts as `str.join` does, and keep both wordings of the messages among them."""
    texts = list(parts)
    return Message(separator.join(texts), separator.join(map(in_shell, texts)))


def in_shell(value: Any) -> Any:
    """Return a message in the command line's wording, and anything else as it is."""
    return value.shell if isinstance(value, Message) else value


ANOTHER_STORE = advice("Choose another store with {store}.")
ANOTHER_STORE_OR_ACCEPT = advice(
    "Choose another store with {store}, or give {accept_change} if the samples' law is the same."
)
OVERWRITE = advice(" {bbdist.run:overwrite} deletes the store, and starts afresh.")
