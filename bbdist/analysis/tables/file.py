"""An exported file: what it holds, and how it is written and read."""

# ruff: noqa: RUF012 (pydantic copies the defaults)

import gzip
import hashlib
import json
import os
import re
import zlib
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Params
from bbdist.analysis.tables.table import FileSection, Level, QuantileTable
from bbdist.decoding import decode_text
from bbdist.errors import InputError
from bbdist.version import __version__

FORMAT_KEY, FORMAT_VERSION = "bbdist_table", 1
_CHECKED_KEYS = ("model", "confidence", "variables", "q", "cases", "over", "powers", "surfaces")
Positive = Annotated[float, Field(gt=0)]


class FileCase(FileSection):
    params: Params
    samples: int = Field(ge=1)
    failures: int = 0
    warnings: list[str] = []
    variables: dict[str, QuantileTable] = Field(min_length=1)
    missing: dict[str, Annotated[int, Field(ge=0)]] = {}

    def samples_of(self, variable: str) -> int:
        """Return the number of samples that have the variable."""
        return self.samples - self.missing.get(variable, 0)


class Surface(FileSection):
    params: Params
    """All but the one that it runs over."""
    variable: str
    n: list[Positive]
    """The cases that it was fitted to."""
    q: list[Level] = Field(min_length=2)
    coefficients: list[list[float]]
    """For each level: of 1, and of each n^−power."""
    p_values: list[Level]
    """For each level, of the lack of fit."""
    common_random_numbers: bool = False
    warnings: list[str] = []


class TableFile(FileSection):
    name: str
    model: Params
    """The parameters that all cases share."""
    config: dict[str, Any] = {}
    seed: int | float | None = None
    provenance: dict[str, Any] = {}
    confidence: float = Field(gt=0, lt=1)
    variables: list[str] = Field(min_length=1)
    """The main one first."""
    descriptions: dict[str, str] = {}
    q: list[Level] = []
    cases: list[FileCase] = Field(min_length=1)
    over: str | None = None
    powers: list[Positive] = []
    surfaces: list[Surface] = []

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        if not all(case.variables.keys() <= set(self.variables) for case in self.cases):
            raise ValueError("a case has a variable that the file does not list")
        if any(case.samples_of(name) < 1 for case in self.cases for name in case.variables):
            raise ValueError("a case has a table of a variable that all its samples lack")
        for table in self.tables():
            table.q = table.q or self.q
            if len(table.q) != len(table.quantiles) or table.q != sorted(table.q):
                raise ValueError("each table needs an increasing q for each quantile")
        for surface in self.surfaces:
            cases = self.cases_of(surface)
            if (
                [len(row) for row in surface.coefficients] != [len(self.powers) + 1] * len(surface.q)
                or surface.q != sorted(surface.q)
                or not len(cases) == len(surface.n) > len(self.powers) + 1
                or not all(_errors_at(case.variables[surface.variable], surface.q) for case in cases)
            ):
                raise ValueError("a surface does not fit its levels, its powers or its cases")
        return self

    def tables(self) -> list[QuantileTable]:
        return [table for case in self.cases for table in case.variables.values()]

    def cases_of(self, surface: Surface) -> list[FileCase]:
        wanted = (surface.params | {str(self.over): n} for n in surface.n)
        having = [case for case in self.cases if surface.variable in case.variables]
        return [case for params in wanted for case in having if case.params == params]

    def encode(self, *, compressed: bool) -> bytes:
        """Return JSON with each list of numbers on one line. The commonest levels stand once."""
        common = Counter(tuple(table.q) for table in self.tables()).most_common(1)[0][0]
        file = self.model_copy(deep=True, update={"q": list(common)})
        for table in file.tables():
            table.q = [] if table.q == file.q else table.q
        content = {FORMAT_KEY: FORMAT_VERSION} | file.model_dump(exclude_defaults=True)
        text = json.dumps(content | {"checksum": _checksum(content)}, indent=1, allow_nan=False)
        text = re.sub(r"\[\n[-+.,\de\s]+\]", lambda numbers: "".join(numbers[0].split()), text) + "\n"
        return gzip.compress(text.encode(), mtime=0) if compressed else text.encode()


def read_file(path: str | os.PathLike[str]) -> tuple[TableFile, list[str]]:
    """Return the file, and warnings about it. Its encoding, its layout and the order of its keys may have changed."""
    content = _parsed(path)
    if not isinstance(content, dict) or not isinstance(content.get(FORMAT_KEY), int):
        raise InputError(f"{path} is neither a store nor a table that " + advice("{bbdist.export} wrote"))
    if content[FORMAT_KEY] != FORMAT_VERSION:
        raise InputError(
            f"{path} has the table format {content[FORMAT_KEY]!r}, and bbdist {__version__} knows only "
            f"{FORMAT_VERSION}. Upgrade bbdist."
        )
    if "checksum" in content and content["checksum"] != _checksum(content):
        raise InputError(
            f"{path} was changed after its export: its checksum does not fit. Export it again; or, if the change is "
            "meant, delete the key 'checksum'."
        )
    try:
        file = TableFile.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key, problem = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        problem = f"{key}: {problem}" if key else problem
        raise InputError(f"{path} is damaged ({problem}). Export it again.") from None
    warning = f"{path} has no checksum, so its numbers may have been edited."
    return file, [] if "checksum" in content else [warning]


def _parsed(path: str | os.PathLike[str]) -> Any:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            data = file.read()
        text = decode_text(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).strip()
        return json.loads(text, parse_float=_number) if text[:1] in "{" else None
    except FileNotFoundError:
        raise InputError(f"there is no store or exported file at {path}") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is cut short or damaged: it is no JSON at line {error.lineno}. Copy or export it again."
        ) from None
    except (EOFError, zlib.error, gzip.BadGzipFile, RecursionError):
        raise InputError(f"{path} is cut short or damaged. Copy or export it again.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def _number(text: str) -> float:
    """Parse a number, as an integer if it is whole: other programs write 100000 as 1e+05 or 100000.0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _errors_at(table: QuantileTable, levels: list[float]) -> bool:
    errors = dict(zip(table.q, table.errors, strict=True))
    return all(errors.get(q) for q in levels)


def _checksum(content: dict[str, Any]) -> str:
    """Return the checksum of all that decides an answer, with every number as a float."""
    text = json.dumps({key: content.get(key) for key in _CHECKED_KEYS})
    checked = json.loads(text, parse_int=float, parse_float=lambda number: float(number) + 0.0)  # No −0.
    return hashlib.sha256(json.dumps(checked, sort_keys=True).encode()).hexdigest()[:16]
