"""How the labels, numbers and headings of a table are written in Markdown and in LaTeX."""

import re
from collections.abc import Callable
from itertools import groupby, pairwise
from typing import NamedTuple

from bbdist.pipeline.results.text import latex_formula, latex_text, markdown_text


class Markup(NamedTuple):
    """The writers of one format. The defaults give bare text, for the header of a CSV file."""

    text: Callable[[str], str] = str
    number: Callable[[str], str] = str
    mark: str = ""
    """The template of a note's letter in a cell."""
    note: str = ""
    """The template of that letter before its note."""


MARKUPS = {
    "md": Markup(markdown_text, lambda x: x.lower().replace("inf", "∞"), "<sup>{}</sup>", "<sup>{}</sup>"),
    # A mark takes no room, so that the digits stay aligned.
    "tex": Markup(latex_text, lambda x: latex_formula(x.lower()), r"\rlap{{$^{{{}}}$}}", "$^{{{}}}$"),
}


def nested_tabular(stub: list[str], headings: list[list[str]], rows: list[list[str]]) -> str:
    """Return a tabular whose outer headings span their columns, and which repeats no label down its rows."""
    lines = [rf"\begin{{tabular}}{{{'l' * len(stub)}{'r' * len(headings)}}}", r"\hline"]
    for depth in range(1, len(headings[0])):
        cells = [""] * len(stub)
        for outer, span in groupby(each[:depth] for each in headings):
            title = outer[-1] and rf"\hrulefill\ {outer[-1]} \hrulefill"
            cells.append(rf"\multicolumn{{{len(list(span))}}}{{c}}{{{title}}}")
        lines.append(" & ".join(cells) + r" \\")
    # The power of a term such as n^-1 is raised.
    titles = (re.sub(r"\\textasciicircum\{\}(-[\d.]+)$", r"$^{\1}$", each[-1]) for each in headings)
    lines += [" & ".join([*stub, *titles]) + r" \\", r"\hline"]
    for above, row in pairwise([[], *rows]):
        same = sum(above[: i + 1] == row[: i + 1] for i in range(len(stub)))
        lines += [r"\noalign{\smallskip}"] if above and not same and len(stub) > 1 else []
        lines.append(" & ".join([*[""] * same, *row[same:]]) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])
