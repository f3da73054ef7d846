"""Many warnings as a few notes: those that differ only in their numbers become one, with ranges for the numbers."""

import re
from collections.abc import Iterable, Sequence
from string import ascii_lowercase

from bbdist.analysis.tables.choice import Params
from bbdist.pipeline.results.labels import case_label

# Quoted names are taken whole, so that their digits are no numbers.
_NAME_OR_NUMBER = re.compile(r"((?<!\w)'[^']*'|(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")
_MOST_NAMED = 3


def footnotes(remarks: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the letter of each remark, and the note of each letter."""
    letters: dict[str, str] = {}
    notes = {}
    for number, alike in enumerate(_kinds((each, each) for each in dict.fromkeys(remarks))):
        letter = ascii_lowercase[number % 26] * (number // 26 + 1)
        letters |= dict.fromkeys(alike, letter)
        notes[letter] = _merged(list(alike))
    return letters, notes


def grouped_warnings(warnings: Iterable[tuple[Params, str]]) -> list[str]:
    """Return a line for each kind of warning, after the cases that have it, or their number."""
    lines = []
    for alike in _kinds((warning, case_label(params)) for params, warning in warnings):
        cases = list(dict.fromkeys(label for labels in alike.values() for label in labels))
        where = (
            "; ".join(cases) if len(cases) <= _MOST_NAMED else f"In {len(cases):,} cases, such as {cases[0]}"
        )
        lines.append((where and f"{where}: ") + _merged(list(alike)))
    return lines


def _kinds(tagged: Iterable[tuple[str, str]]) -> Iterable[dict[str, list[str]]]:
    """Sort texts by their words between the names and numbers. Each text keeps its tags."""
    kinds: dict[tuple[str | bool, ...], dict[str, list[str]]] = {}
    for text, tag in tagged:
        words = tuple(
            part[:1] == "'" if i % 2 else part for i, part in enumerate(_NAME_OR_NUMBER.split(text))
        )
        kinds.setdefault(words, {}).setdefault(text, []).append(tag)
    return kinds.values()


def _merged(texts: Sequence[str]) -> str:
    """Return one text for several of a kind."""
    merged = ""
    for column in zip(*map(_NAME_OR_NUMBER.split, texts), strict=True):
        parts = list(dict.fromkeys(column))
        if len(parts) == 1 or parts[0].startswith("'"):
            more = len(parts) - _MOST_NAMED
            merged += ", ".join(parts[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
        else:
            parts.sort(key=lambda number: float(number.replace(",", "")))
            merged += f"{parts[0]} to {parts[-1]}"
    return merged
