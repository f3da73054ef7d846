"""Tables that hold several series: choosing rows, grouping them, and noticing that they need it."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bbdist.datafiles.cells import cell_text, parse_number
from bbdist.datafiles.format import quoted
from bbdist.datafiles.labels import Labels
from bbdist.datafiles.notices import argument
from bbdist.datafiles.table import Column, Table, folded, keys_of, listed
from bbdist.errors import InputError

_MOST_KEYS = 4


def filtered(table: Table, where: Any) -> Table:
    """The rows that meet all conditions. Several values for one column are alternatives."""
    conditions: dict[tuple[Column, bool], set[str]] = {}
    for key, is_wanted, value in _conditions(where):
        column = table.column(key)
        conditions.setdefault((column, is_wanted), set()).update(_spellings(column, cell_text(value)))
    if not conditions:
        return table
    met = [
        [(cell in cells) == is_wanted for cell in column.texts]
        for (column, is_wanted), cells in conditions.items()
    ]
    if not len(rows := np.flatnonzero(np.all(met, axis=0))):
        raise InputError(f"no row meets the conditions on {listed([column for column, _ in conditions])}")
    return table.take(rows)


def grouped(columns: Sequence[Column]) -> tuple[list[str], np.ndarray]:
    """The names of the groups, in the order in which they appear, and the number of each row's group."""
    numbers: dict[tuple[str, ...], int] = {}
    keys = zip(
        *([unicodedata.normalize("NFC", cell) for cell in each.texts] for each in columns), strict=True
    )
    groups = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=int)
    return [", ".join(key) for key in numbers], groups


def telling_columns(cells: np.ndarray, candidates: Sequence[Column]) -> list[Column]:
    """A few columns that tell apart nearly all rows with equal numbers in `cells`. Empty if there are none."""
    codes = {column: grouped([column])[1] for column in candidates}
    repeats = first = _repeats(cells)
    found: list[Column] = []
    while codes and repeats > first // 100 and len(found) < _MOST_KEYS:
        best = min(
            codes,
            key=lambda each: (_repeats(_paired(cells, codes[each])), codes[each].max(), each.is_numeric),
        )
        cells = _paired(cells, codes.pop(best))
        found.append(best)
        repeats = _repeats(cells)
    return found if repeats <= first // 100 else []


def refuse_several_series(
    labels: Labels, groups: np.ndarray | None, by: list[Column], others: list[Column]
) -> None:
    """Refuse dates that repeat or start again, if some of the `others` explain it."""
    times = labels.times
    if times is None or np.all(times[1:] > times[:-1]) or np.all(times[1:] < times[:-1]):
        return
    others = [each for each in others if each not in labels.columns]
    found, fault = _explain_repeats(times, groups, others), "repeat"
    if not found and not by:
        found, fault = [each for each in others if _changes_at_restarts(each, times)][:1], "start again"
    if found:
        wheres = " ".join(f"--where {argument(f'{each.key}={each.texts[0]}')}" for each in found)
        raise InputError(
            f"the dates in {listed(labels.columns)} {fault}, so there are several series, told apart by "
            f"{listed(found)}; test each with --by {keys_of(by + found)}, or one with {wheres} "
            f"(if the rows are one series, give --label {keys_of(labels.columns + found)})"
        )


def _explain_repeats(times: np.ndarray, groups: np.ndarray | None, others: list[Column]) -> list[Column]:
    # Each unreadable date counts as one of its own.
    cells = np.unique(times, return_inverse=True, equal_nan=False)[1]
    cells = cells if groups is None else _paired(groups, cells)
    if _repeats(cells) < max(2, len(cells) // 10):
        return []
    # Measurements tell rows apart too, but have far more values than there are rows of one date.
    most = 1.5 * np.bincount(cells).max()
    limits = {each: most if each.is_numeric and not each.is_index else len(cells) / 2 for each in others}
    return telling_columns(cells, [each for each in others if len(set(each.texts)) <= limits[each]])


def _changes_at_restarts(column: Column, times: np.ndarray) -> bool:
    """Whether the column parts the rows into blocks, in each of which time runs one way."""
    steps = np.sign(np.diff(times))
    restarts = steps != (1 if steps.sum() >= 0 else -1)
    if not restarts.any() or np.isnan(steps).any() or restarts.mean() > 1 / 3:
        return False
    codes = grouped([column])[1]
    changes = np.diff(codes) != 0
    return bool(changes.sum() == codes.max() <= 2 * restarts.sum() and changes[restarts].all())


def _conditions(where: Any) -> Iterator[tuple[Any, bool, Any]]:
    """Each column, whether the value is wanted or unwanted, and the value."""
    if isinstance(where, Mapping):
        for key, given in where.items():
            is_several = isinstance(given, Iterable) and not isinstance(given, str)
            if is_several and not (given := list(given)):
                raise InputError(f"no value is given for {quoted(str(key))} in `where=`")
            yield from ((key, True, value) for value in (given if is_several else [given]))
        return
    for text in where if isinstance(where, list | tuple) else [] if where is None else [where]:
        if not isinstance(text, str) or "=" not in text:
            raise InputError(
                f"a condition names a column and a value, as --where site=A does; {text!r} does not"
            )
        key, _, value = text.partition("=")
        yield key.removesuffix("!").strip(), not key.endswith("!"), value


def _spellings(column: Column, value: str) -> set[str]:
    """The cells that are this value."""
    present = dict.fromkeys(column.texts)
    plain = _plain(value)
    if found := {value} & present.keys() or {cell for cell in present if _plain(cell) == plain}:
        return found
    shown = ", ".join(map(quoted, list(present)[:10])) + (", ..." if len(present) > 10 else "")
    raise InputError(f"no row has {quoted(value)} in {quoted(column.name)}; there are {shown}")


def _plain(cell: str) -> str | float:
    """So that 44 matches 00044, and a name matches in any case."""
    number = parse_number(cell, ".") if len(cell) < 16 else None
    return folded(cell) if number is None else number


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A number for each distinct pair."""
    return np.unique(first * (second.max(initial=0) + 1) + second, return_inverse=True)[1]


def _repeats(cells: np.ndarray) -> int:
    return len(cells) - len(np.unique(cells))
