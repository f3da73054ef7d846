"""Notes and warnings that repeat over cases or variables, said once."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from string import ascii_lowercase
from typing import Any

from bbdist.pipeline.results.labels import case_label, labelled, telling_params

_NAME = r"'[^']*'(?!\w)"
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?"
_DETAIL = re.compile(rf"(?<![\w.])({_NAME}(?:, {_NAME})*(?: and [\d,]+ more)?|{_NUMBER})")
"""What may differ between lines of one kind: a list of quoted names, or a number."""
_PYTHON_WARNING = re.compile(r"The simulation issued (\w+) in ([\d,]+) call\(s\), first (.*)", re.DOTALL)
_MOST_APART, _MOST_NAMES = 3, 5


def grouped_lines(cases: Sequence[tuple[dict[str, Any], Iterable[str]]], *, merges: bool = True) -> list[str]:
    """Return each kind of line once, after the cases that have it. A case is its parameters and its lines.

    If `merges` is true, many lines that differ only in numbers and names become one, with ranges and lists.
    """
    params = telling_params([params for params, _ in cases])
    kinds: dict[object, list[tuple[int, str]]] = defaultdict(list)
    for position, (_, own) in enumerate(cases):
        for line in own:
            kinds[_kind(line) if merges else line].append((position, line))
    lines = []
    for members in (group for kind in kinds.values() for group in _by_names(kind)):
        texts = list(dict.fromkeys(line for _, line in members))
        having = [params[position] for position in dict(members)]
        issued = [match for _, line in members if (match := _PYTHON_WARNING.match(line))]
        if len(issued) > 1:
            calls = sum(int(match[2].replace(",", "")) for match in issued)
            counts = f"{issued[0][1]} in {calls:,} call(s) of {len(having):,} cases"
            lines.append(f"The simulation issued {counts}, first for {case_label(having[0])} {issued[0][3]}")
        elif len(texts) > 1 and len(members) <= _MOST_APART:
            lines += [labelled(params[position], line) for position, line in members]
        else:
            lines.append(_placed(having, len(cases), _merged(texts)))
    return lines


def footnotes(remarks: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the letter of each remark, and the note of each letter. Remarks of one kind share a note."""
    kinds = defaultdict(list)
    for remark in dict.fromkeys(remarks):
        kinds[_kind(remark)].append(remark)
    marked = {ascii_lowercase[i % 26] * (i // 26 + 1): alike for i, alike in enumerate(kinds.values())}
    letters = {remark: letter for letter, alike in marked.items() for remark in alike}
    return letters, {letter: _merged(alike) for letter, alike in marked.items()}


def _kind(line: str) -> tuple[str, ...]:
    """Return a line's words between its names and numbers, or the category of a Python warning."""
    issued = _PYTHON_WARNING.match(line)
    return ("issued", issued[1]) if issued else tuple(_DETAIL.split(line)[::2])


def _by_names(members: list[tuple[int, str]]) -> list[list[tuple[int, str]]]:
    """Split lines of one kind by the variables that they name, if that makes only a few groups."""
    groups = defaultdict(list)
    for position, line in members:
        groups[() if _PYTHON_WARNING.match(line) else tuple(re.findall(_NAME, line))].append((position, line))
    return list(groups.values()) if len(groups) <= _MOST_APART else [members]


def _merged(lines: Sequence[str]) -> str:
    """Return one line for several of a kind."""
    return "".join(map(_merged_part, zip(*map(_DETAIL.split, lines), strict=True)))


def _merged_part(versions: Sequence[str]) -> str:
    """Return one text for the versions of a part of a line: the range of numbers, or the list of names."""
    if len(set(versions)) == 1:
        return versions[0]
    if names := list(dict.fromkeys(re.findall(_NAME, " ".join(versions)))):
        has_more = len(names) > _MOST_NAMES or any(each.endswith("more") for each in versions)
        return " or ".join(names[:_MOST_NAMES] + (["others"] if has_more else []))
    numbers = sorted(versions, key=lambda text: float(text.replace(",", "").removesuffix("%")))
    return f"{numbers[0]} to {numbers[-1]}"


def _placed(having: list[dict[str, Any]], total: int, text: str) -> str:
    """Return the text after the number of the cases that have it, and what these have in common."""
    first = having[0]
    if len(having) == 1:
        return labelled(first, text)
    if len(having) == total:
        return f"In all {total:,} cases: {text}"
    shared = case_label(
        {name: first[name] for name in first if all(each[name] == first[name] for each in having)}
    )
    which = f"all with {shared}" if shared else f"such as {case_label(first)}"
    return f"In {len(having):,} of {total:,} cases, {which}: {text}"
