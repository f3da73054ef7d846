"""From a table to a panel: the rows that are wanted, the columns to test, the labels, and the groups."""

import dataclasses
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbdist.advice import advice
from bbdist.data.files.cells import cell_text, is_number, loose_numbers, parse_number
from bbdist.data.files.labels import Labels, read_labels
from bbdist.data.files.notices import quoted, warn
from bbdist.data.files.reshaping import rows_as_series, time_columns, years_by_months
from bbdist.data.files.roles import (
    Role,
    best_label,
    looks_like_years,
    role_of,
    runs_like_years,
    value_columns,
)
from bbdist.data.files.table import Column, Table, as_list, folded, listed
from bbdist.errors import InputError

_MOST_KEYS = 4


@dataclass(frozen=True)
class Selection:
    """What the user says about the series in a table. `changepoint_test` explains the fields."""

    column: Any = None
    label: Any = None
    by: Any = None
    where: Any = None
    across: bool = False
    sort: bool = False
    missing: Any = None
    drop_missing: bool = False

    @property
    def missing_words(self) -> set[str]:
        """The spellings of a missing value that are no numbers, in lower case."""
        texts = (str(each).strip() for each in as_list(self.missing))
        return {text.lower() for text in texts if not is_number(text)}

    @property
    def missing_numbers(self) -> list[float]:
        numbers = (loose_numbers([str(each).strip()])[0] for each in as_list(self.missing))
        return [number for number in numbers if number is not None]


@dataclass(frozen=True, eq=False)
class Panel:
    """The numbers of one series or of many, with their gaps still in them."""

    table: Table
    selection: Selection
    columns: list[Column]
    values: np.ndarray
    """Of shape (rows, columns), with NaN where a cell is missing."""
    labels: Labels | None
    groups: dict[str, np.ndarray] | None = None
    """The rows of each series, by its name. None if the table is one series."""


def select(table: Table, selection: Selection) -> Panel:
    table = _filtered(table, selection.where)
    if selection.across:
        return _across(table, selection)
    chosen, label, by = map(table.named, (selection.column, selection.label, selection.by))
    if not chosen and not table.is_array and (long := years_by_months(table)):
        *kept, _, value = long.columns
        years = [each for each in kept if runs_like_years(each)][:1]
        return _panel(long, selection, [value], years, long.named(selection.by))
    if not label and not table.is_array and (times := time_columns(table)):
        roles = {role_of(each) for each in table.columns if each not in times}
        fact = f"runs along the rows, from {quoted(times[0].name)} to {quoted(times[-1].name)}"
        if not chosen and Role.DATES not in roles:
            remedy = advice("give {across} to test each row as a series, or choose with {column}")
            raise InputError(f"time {fact}; " + remedy)
        if chosen and max(roles, default=Role.VALUES) == Role.TEXT:
            warn(f"Time {fact}, but the test runs down them. " + advice("To test each row, give {across}."))
    return _panel(table, selection, chosen, label, by)


def _across(table: Table, selection: Selection) -> Panel:
    if table.named(selection.column):
        cause = advice("with {across} each row is a series, so {column} does not apply; ")
        raise InputError(cause + advice("choose with {where}", where={"COLUMN": "VALUE"}))
    naming = table.named(selection.by) or table.named(selection.label)
    times = time_columns(table) or [each for each in table.columns if each.is_numeric and not each.is_index]
    if not (times := [each for each in times if each not in naming]):
        cause = advice("{across} finds no columns of numbers; ")
        raise InputError(cause + advice("give {delimiter} if they are split wrongly"))
    if not naming:
        others = [each for each in table.columns if each not in times]
        same = np.zeros(len(table.lines), dtype=int)
        texts = [each for each in others if not each.is_numeric]
        naming = _telling_columns(same, texts) or _telling_columns(same, others) or texts[:1]
        if not naming or len(_grouped(naming)[0]) < len(table.lines):
            lines = Column(names=(), position=0, cells=[f"{table.unit} {line}" for line in table.lines])
            table, naming = dataclasses.replace(table, columns=[*table.columns, lines]), [*naming, lines]
    long = rows_as_series(table, times)
    *_, time, value = long.columns
    return _panel(long, selection, [value], [time], long.named(naming))


def _panel(
    table: Table, selection: Selection, chosen: list[Column], label: list[Column], by: list[Column]
) -> Panel:
    names, groups = _grouped(by) if by else ([], None)
    others = [each for each in table.columns if each not in (*chosen, *label, *by)]
    if table.is_array and not chosen:
        chosen = _whole_array(others)
        others = [each for each in others if each not in chosen]
    # A column shows its role within a series, so the rows of each are put together.
    order = None if groups is None else np.argsort(groups, kind="stable")
    roles = {each: role_of(each if order is None else each.take(order[:5000])) for each in others}

    # Dates come first, as they may claim further columns. A counter is the label only if it is not tested.
    is_chosen, labels = bool(label), None
    if label := label or best_label({each: role for each, role in roles.items() if role > Role.COUNTER}):
        labels = read_labels(table, label, others=others, chosen=is_chosen)
        _refuse_several_series(labels, groups, by, others)
        roles |= {each: Role.CALENDAR for each in labels.columns if each in roles}
    chosen = chosen or value_columns(table, roles, groups)
    if labels is None and (label := best_label({each: roles[each] for each in roles if each not in chosen})):
        labels = read_labels(table, label, others=[], chosen=False)
        _refuse_several_series(labels, groups, by, others)

    rows = None
    if groups is not None and order is not None:
        rows = dict(zip(names, np.split(order, np.cumsum(np.bincount(groups))[:-1]), strict=False))
    values = np.column_stack([table.numbers(each) for each in chosen])
    return Panel(table, selection, chosen, values, labels, rows)


def _whole_array(columns: list[Column]) -> list[Column]:
    """An array is tested as it is given, without looking for dates."""
    columns = [each for each in columns if not each.is_index]
    for each in columns:
        if each.stored is not None and looks_like_years(each):
            remedy = advice("If it is the label, give {label}.", label=each.position)
            warn(f"{each.name} looks like years, but is tested. " + remedy)
    if not columns:
        raise InputError("no column is left to test")
    return columns


def _filtered(table: Table, where: Any) -> Table:
    """The rows that meet all conditions. Several values for one column are alternatives."""
    conditions: dict[tuple[Column, bool], set[str]] = {}
    for key, is_wanted, value in _conditions(where):
        column = table.column(key)
        conditions.setdefault((column, is_wanted), set()).update(_spellings(column, cell_text(value)))
    if not conditions:
        return table
    met = [[(cell in cells) == wanted for cell in each.texts] for (each, wanted), cells in conditions.items()]
    if not len(rows := np.flatnonzero(np.all(met, axis=0))):
        raise InputError(f"no row meets the conditions on {listed([column for column, _ in conditions])}")
    return table.take(rows)


def _grouped(columns: Sequence[Column]) -> tuple[list[str], np.ndarray]:
    """The names of the groups, in the order in which they appear, and the number of each row's group."""
    numbers: dict[tuple[str, ...], int] = {}
    texts = [[unicodedata.normalize("NFC", cell) for cell in each.texts] for each in columns]
    groups = np.array([numbers.setdefault(key, len(numbers)) for key in zip(*texts, strict=True)], dtype=int)
    return [", ".join(key) for key in numbers], groups


def _telling_columns(keys: np.ndarray, candidates: Sequence[Column]) -> list[Column]:
    """A few columns that tell apart nearly all rows with equal `keys`. Empty if there are none."""
    groups = {column: _grouped([column])[1] for column in candidates}
    tolerated = _repeats(keys) // 100

    def merit(column: Column) -> tuple[int, int, bool]:
        return _repeats(_paired(keys, groups[column])), groups[column].max(), column.is_numeric

    found: list[Column] = []
    while groups and _repeats(keys) > tolerated and len(found) < _MOST_KEYS:
        found.append(min(groups, key=merit))
        keys = _paired(keys, groups.pop(found[-1]))
    return found if _repeats(keys) <= tolerated else []


def _refuse_several_series(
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
        where = {each.key: each.texts[0] for each in found}
        by_keys, label_keys = (",".join(each.key for each in given + found) for given in (by, labels.columns))
        raise InputError(
            f"the dates in {listed(labels.columns)} {fault}, so there are several series, "
            f"told apart by {listed(found)}; "
            + advice("test each with {by}, or one with {where} ", by=by_keys, where=where)
            + advice("(if the rows are one series, give {label})", label=label_keys)
        )


def _explain_repeats(times: np.ndarray, groups: np.ndarray | None, others: list[Column]) -> list[Column]:
    # Each unreadable date counts as one of its own.
    keys = np.unique(times, return_inverse=True, equal_nan=False)[1]
    keys = keys if groups is None else _paired(groups, keys)
    if _repeats(keys) < max(2, len(keys) // 10):
        return []
    # Measurements tell rows apart too, but have far more values than there are rows of one date.
    most = 1.5 * np.bincount(keys).max()
    limits = {each: most if each.is_numeric and not each.is_index else len(keys) / 2 for each in others}
    return _telling_columns(keys, [each for each in others if len(set(each.texts)) <= limits[each]])


def _changes_at_restarts(column: Column, times: np.ndarray) -> bool:
    """Whether the column parts the rows into blocks, in each of which time runs one way."""
    steps = np.sign(np.diff(times))
    restarts = steps != (1 if steps.sum() >= 0 else -1)
    if not restarts.any() or np.isnan(steps).any() or restarts.mean() > 1 / 3:
        return False
    groups = _grouped([column])[1]
    changes = np.diff(groups) != 0
    return bool(changes.sum() == groups.max() <= 2 * restarts.sum() and changes[restarts].all())


def _conditions(where: Any) -> Iterator[tuple[Any, bool, Any]]:
    """Each column, whether the value is wanted or unwanted, and the value."""
    if isinstance(where, Mapping):
        for key, given in where.items():
            if not (values := [None] if given is None else as_list(given)):
                raise InputError(f"no value is given for {quoted(str(key))} in " + advice("{where}"))
            yield from ((key, True, value) for value in values)
        return
    for text in as_list(where):
        if not isinstance(text, str) or "=" not in text:
            rule = advice("a condition names a column and a value, as {where} does; ", where={"site": "A"})
            raise InputError(rule + f"{text!r} does not")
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


def _repeats(keys: np.ndarray) -> int:
    return len(keys) - len(np.unique(keys))
