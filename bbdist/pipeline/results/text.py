"""Tables as text, CSV, HTML, Markdown, LaTeX and JSON. Users' text stays text in each.

The cells of Markdown and LaTeX tables are markup: users' text is escaped first.
"""

import csv
import html
import io
import json
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

_LATEX_NAMES = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}
_LATEX_SYMBOLS = {"≤": r"\leq", "≥": r"\geq", "∞": r"\infty", "√": r"\surd", "−": "-", "ς": r"\varsigma"}
_LATEX_SYMBOLS |= zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)


def printable(text: str) -> str:
    """Return the text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(
        ascii(char)[1:-1] if char != "\n" and unicodedata.category(char) in ("Cc", "Cs") else char
        for char in text
    )


def one_line(text: str) -> str:
    """Return a name with its line breaks spelled out, so that it cannot pass for further lines of output."""
    return re.sub("[\n\r\v\f\x1c-\x1e\x85\u2028\u2029]", lambda found: ascii(found[0])[1:-1], text)


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return columns aligned with spaces. Nothing is cut or wrapped, whatever the terminal's width."""
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV in which a spreadsheet takes no text for a formula. Pass numbers as numbers; NaN is left empty."""
    return csv_lines([header, *rows]).removesuffix("\n")


def csv_lines(rows: Iterable[Sequence[object]]) -> str:
    """Return rows as `csv_table` writes them, each with the end of its line."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def escape(text: str) -> str:
    # In a notebook, text between dollar signs would be typeset as a formula; an element of its own parts them.
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---:"] * len(header), *rows))


def latex_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a tabular that needs no package."""
    first, *others = (" & ".join(row) + r" \\" for row in (header, *rows))
    opening = rf"\begin{{tabular}}{{{'r' * len(header)}}}"
    return "\n".join([opening, r"\hline", first, r"\hline", *others, r"\hline", r"\end{tabular}"])


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&$~]", r"\\\g<0>", printable(one_line(text)))


def latex_text(text: str) -> str:
    def escaped(char: str) -> str:
        if char in _LATEX_NAMES:
            return rf"\{_LATEX_NAMES[char]}{{}}"
        if char in "[*":  # At the start of a row, either would be an argument of the \\ before it.
            return f"{{{char}}}"
        if char in _LATEX_SYMBOLS:
            return f"${_LATEX_SYMBOLS[char]}$"
        # pdflatex knows Greek letters only by their names.
        if "Α" <= char <= "Ω" or "α" <= char <= "ω":
            name = unicodedata.name(char, "SIGMA").split()[-1].replace("LAMDA", "LAMBDA")
            return f"$\\{name.lower() if char.islower() else name.title()}$"
        return "\\" + char if char in "&%$#_{}" else char

    return "".join(map(escaped, printable(one_line(text))))


def latex_formula(text: str) -> str:
    """Return a number as a formula, with powers of ten and infinity as mathematics has them."""
    formula = re.sub(r"(?<=\d)e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", text).replace("inf", r"\infty")
    return f"${formula}$"


class JsonResult:
    """A dataclass that a command prints."""

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: the fields, as dicts, lists, numbers and text."""
        return _plain_fields(self)


class WarnedResult(JsonResult):
    """A result that has `warnings`. They follow its text wherever it is printed."""

    def to_text(self) -> str:
        """Return the result as text, without its warnings."""
        raise NotImplementedError

    def __str__(self) -> str:
        warnings = warning_lines(self.warnings)  # type: ignore[attr-defined]
        return "\n\n".join(filter(None, [printable(self.to_text()), warnings]))


def warning_lines(warnings: Iterable[str]) -> str:
    return "\n".join(printable(f"Warning: {warning}") for warning in warnings)


def _plain_fields(value: Any) -> Any:
    if is_dataclass(value):
        return {each.name: _plain_fields(getattr(value, each.name)) for each in fields(value) if each.repr}
    if isinstance(value, dict):
        return {name: _plain_fields(each) for name, each in value.items()}
    if isinstance(value, tuple | list):
        return list(map(_plain_fields, value))
    value = value.tolist() if hasattr(value, "tolist") else value
    return json_number(value) if isinstance(value, float) else value


def json_number(value: float) -> float | str | None:
    """Return a number as strict JSON can hold it: NaN as null, and ±∞ as text that `float` reads."""
    return value if math.isfinite(value) else None if math.isnan(value) else json.dumps(value)


def json_text(document: Any) -> str:
    """Return strict JSON: a NaN or an infinity is an error here, not a surprise for the reader."""
    return json.dumps(document, indent=2, allow_nan=False)


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return None if isinstance(cell, float) and math.isnan(cell) else cell


def byte_size(count: float) -> str:
    return _with_prefix(count, ("bytes", "kB", "MB", "GB", "TB", "PB"))


def rounded_count(count: float) -> str:
    return _with_prefix(count, ("", "thousand", "million", "billion", "trillion"))


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"


def _with_prefix(value: float, units: Sequence[str]) -> str:
    power = 0
    while value >= 999.5 and power < len(units) - 1:
        value, power = value / 1000, power + 1
    return f"{value:.3g} {units[power]}".rstrip()
