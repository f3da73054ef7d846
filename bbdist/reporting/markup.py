"""Tables as Markdown and LaTeX. Their cells are markup: users' text is escaped first."""

import re
from collections.abc import Sequence

from bbdist.reporting.text import one_line, printable

_LATEX_NAMES = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---:"] * len(header), *rows))


def latex_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A tabular that needs no package."""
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
        return "\\" + char if char in "&%$#_{}" else char

    return "".join(map(escaped, printable(one_line(text))))
