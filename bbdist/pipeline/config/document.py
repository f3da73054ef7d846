"""YAML to plain data, remembering the line of every value.

The data is built here from the parser's events, not by PyYAML's loader, which reads `4e8` as text and
`010` as 8, keeps the last of two equal keys, and expands aliases without bound.
"""

import logging
import re
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, NoReturn

import yaml

from bbdist.advice import advice
from bbdist.decoding import FALLBACK_ENCODING, decode_text, detect_encoding
from bbdist.errors import InputError

log = logging.getLogger(__name__)

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 500_000

STARTER = advice("{bbdist.init} writes a starter config.")

Key = tuple[str | int, ...]

_NUMBER = re.compile(r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]{1,4})?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False, ".nan": float("nan")}
_WORDS |= {sign + ".inf": float(sign + "inf") for sign in ("", "+", "-")}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# Text pasted from a page or a word processor brings no-break spaces and typographic minus signs.
_PASTED = str.maketrans("\xa0−", " -")
_PLAIN_TAGS = (None, "!", "tag:yaml.org,2002:str", "tag:yaml.org,2002:int", "tag:yaml.org,2002:float")
_TEXT_FIELDS = {("name",), ("store",), ("cluster", "walltime"), ("cluster", "account"), ("cluster", "queue")}


@dataclass
class Document:
    """A config as plain data, and where each part of it came from."""

    data: Any
    source: str
    origins: dict[Key, str] = field(default_factory=dict)

    def refuse(self, key: Key, message: str, kind: type[InputError] = InputError) -> NoReturn:
        """Raise the error for the value at `key`, with its file, line and field."""
        prefixes = (key[:length] for length in range(len(key), -1, -1))
        origin = next((self.origins[prefix] for prefix in prefixes if prefix in self.origins), self.source)
        name = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in key)
        raise kind(origin + (f": {name[1:]}: " if key else ": ") + message) from None


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. " + STARTER) from None
    except IsADirectoryError:
        hint = advice("{bbdist.resume} continues a store.")
        raise InputError(f"{path} is a folder, not a config. " + hint) from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the config: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        limit = f"{MAX_BYTES // 2**20} MiB"
        raise InputError(f"{path}: a config may have at most {limit}. Is this the right file?")
    document = parse_document(decode_text(data), str(path))
    if detect_encoding(data) == FALLBACK_ENCODING and not str(document.data).isascii():
        remedy = "Save it as UTF-8 if names look wrong."
        log.warning("%s is not UTF-8, and was read as Windows-1252. %s", path, remedy)
    return document


def parse_document(text: str, source: str, at: Key = ()) -> Document:
    """Parse YAML that is a whole config, or the value of the field `at`."""
    try:
        return _Builder(text, source).build(at)
    except yaml.MarkedYAMLError as error:
        index = error.problem_mark.line if error.problem_mark else 0
        line = "".join(text.split("\n")[index : index + 1])
        remedy = "check the indentation, colons and brackets"
        if "\t" in line:
            remedy = "indent with spaces, not tabs"
        if error.context_mark and error.context_mark.line != index:
            remedy += f" from line {error.context_mark.line + 1} on"
        raise InputError(source + f", line {index + 1}: not valid YAML ({error.problem}); {remedy}") from None
    except (yaml.YAMLError, UnicodeError):
        raise InputError(f"{source}: this is not a text file; a config is written in YAML") from None


class _Builder:
    def __init__(self, text: str, source: str) -> None:
        self.typed, self.events = text, yaml.parse(text.translate(_PASTED), Loader=_LOADER)
        self.document = Document(None, source)
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def build(self, at: Key) -> Document:
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                first, self.document.origins[at] = self.document.data, self._origin(event)
                value = self._value(next(self.events), at)
                if first is not None and value is not None:
                    self.document.refuse(at, "a second document starts here; keep one config in a file")
                self.document.data = value if first is None else first
        return self.document

    def _origin(self, event: Any) -> str:
        return self.document.source + f", line {event.start_mark.line + 1}"

    def _value(self, event: Any, key: Key) -> Any:
        self.document.origins.setdefault(key, self._origin(event))
        if len(key) > MAX_DEPTH:
            self.document.refuse(key[:2], f"is nested more than {MAX_DEPTH} levels deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                self.document.refuse(key, f"the alias *{event.anchor} has no complete anchor before it")
            value, size = self.anchors[str(event.anchor)]
            self._count(size, key)
            return value
        if event.tag not in _PLAIN_TAGS:
            self.document.refuse(key, "YAML tags are not allowed; write a plain value")
        before = self.values
        self._count(1, key)
        if isinstance(event, yaml.ScalarEvent):
            is_text = bool(event.style) or (key in _TEXT_FIELDS and event.value not in ("", "~", "null"))
            value = self._as_typed(event) if is_text else _scalar(event.value)
        else:
            value = self._mapping(key) if isinstance(event, yaml.MappingStartEvent) else self._sequence(key)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def _as_typed(self, event: Any) -> str:
        """A text's value with the characters that were replaced for the parser's sake."""
        typed = self.typed[event.start_mark.index : event.end_mark.index]
        if typed == typed.translate(_PASTED):
            return event.value
        with suppress(yaml.YAMLError):  # Out of its place, a scalar of several lines may not parse.
            for scalar in yaml.parse(typed, Loader=_LOADER):
                if isinstance(scalar, yaml.ScalarEvent):
                    return scalar.value
        return event.value

    def _count(self, values: int, key: Key) -> None:
        self.values += values
        if self.values > MAX_VALUES:
            problem = f"a config may hold at most {MAX_VALUES:,} values, aliases expanded"
            self.document.refuse(key[:2], problem)

    def _sequence(self, key: Key) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if items and isinstance(event, yaml.ScalarEvent) and re.fullmatch(r"0\d\d", event.value):
                problem = f"'{event.value}' looks like part of a number; write 1000, not 1,000"
                self.document.refuse(key, problem)
            items.append(self._value(event, (*key, len(items))))
        return items

    def _mapping(self, key: Key) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                self.document.refuse(key, "a key must be a plain name")
            child = (*key, event.value)
            earlier, self.document.origins[child] = self.document.origins.get(child), self._origin(event)
            if event.value in entries:
                first_line = str(earlier).rpartition(", ")[2]
                self.document.refuse(child, f"duplicate key, first given on {first_line}; remove one of them")
            entries[event.value] = self._value(next(self.events), child)
        merged = entries.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                self.document.refuse((*key, "<<"), "only mappings can be merged")
            entries = defaults | entries
        return entries


def _scalar(text: str) -> Any:
    if len(text) > 100 or not _NUMBER.fullmatch(text):
        return _WORDS.get(text.lower(), text)
    number = Decimal(text.replace("_", ""))
    # 1e6 and 2.5e6 are counts. But 1.0 stays a float, for a user's parameter that has no annotation.
    is_whole = number == number.to_integral_value() and number.adjusted() < 40
    return int(number) if is_whole and ("." not in text or "e" in text.lower()) else float(number)
