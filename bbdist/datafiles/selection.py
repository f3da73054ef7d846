"""From a table to a panel: the rows that are wanted, the columns to test, the labels, and the groups."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbdist.datafiles.cells import is_number, loose_numbers
from bbdist.datafiles.format import quoted
from bbdist.datafiles.labels import Labels, read_labels
from bbdist.datafiles.notices import warn
from bbdist.datafiles.panels import filtered, grouped, refuse_several_series, telling_columns
from bbdist.datafiles.reshaping import rows_as_series, time_columns, years_by_months
from bbdist.datafiles.roles import (
    Role,
    best_label,
    first_numbers,
    looks_like_years,
    role_of,
    runs_like_years,
    value_columns,
)
from bbdist.datafiles.table import Column, ColumnKey, Table
from bbdist.errors import InputError

ColumnKeys = Column | ColumnKey | Sequence[ColumnKey] | None


@dataclass(frozen=True, kw_only=True)
class Selection:
    """What the user says about the series in a table. `changepoint_test` explains the fields."""

    column: ColumnKeys = None
    label: ColumnKeys = None
    by: ColumnKeys = None
    where: Any = None
    across: bool = False
    sort: bool = False
    missing: Any = None
    drop_missing: bool = False

    @property
    def missing_words(self) -> set[str]:
        return {text.lower() for text in self._missing if not is_number(text)}

    @property
    def missing_numbers(self) -> list[float]:
        numbers = (loose_numbers([text])[0] for text in self._missing)
        return [number for number in numbers if number is not None and not math.isnan(number)]

    @property
    def _missing(self) -> list[str]:
        is_several = isinstance(self.missing, Iterable) and not isinstance(self.missing, str)
        given = self.missing if is_several else [] if self.missing is None else [self.missing]
        return [str(each).strip() for each in given]


@dataclass(frozen=True, kw_only=True, eq=False)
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
    is_reshaped: bool = False


def select(table: Table, selection: Selection) -> Panel:
    table = filtered(table, selection.where)
    if selection.across:
        return _across(table, selection)
    chosen, label, by = map(table.named, (selection.column, selection.label, selection.by))
    if not chosen and not table.is_array and (long := years_by_months(table)):
        *kept, _, value = long.columns
        years = [each for each in kept if runs_like_years(each)][:1]
        return _panel(long, selection, [value], years, long.named(selection.by), is_reshaped=True)
    if not label and not table.is_array and (times := time_columns(table)):
        roles = {role_of(each) for each in table.columns if each not in times}
        fact = f"runs along the rows, from {quoted(times[0].name)} to {quoted(times[-1].name)}"
        if not chosen and Role.DATES not in roles:
            raise InputError(
                f"time {fact}; give --across to test each row as a series, or choose with --column"
            )
        if chosen and max(roles, default=Role.VALUES) == Role.TEXT:
            warn(f"Time {fact}, but the test runs down them. To test each row, give --across.")
    return _panel(table, selection, chosen, label, by)


def _across(table: Table, selection: Selection) -> Panel:
    if table.named(selection.column):
        raise InputError(
            "with --across each row is a series, so --column does not apply; choose with --where COLUMN=VALUE"
        )
    naming = table.named(selection.by) or table.named(selection.label)
    times = time_columns(table) or [each for each in table.columns if each.is_numeric and not each.is_index]
    if not (times := [each for each in times if each not in naming]):
        raise InputError("--across finds no columns of numbers; give --delimiter if they are split wrongly")
    if not naming:
        others, same = (
            [each for each in table.columns if each not in times],
            np.zeros(len(table.lines), dtype=int),
        )
        texts = [each for each in others if not each.is_numeric]
        naming = telling_columns(same, texts) or telling_columns(same, others) or texts[:1]
        if not naming or len(grouped(naming)[0]) < len(table.lines):
            lines = Column(names=(), position=0, cells=[f"{table.unit} {line}" for line in table.lines])
            table, naming = dataclasses.replace(table, columns=[*table.columns, lines]), [*naming, lines]
    long = rows_as_series(table, times)
    *_, time, value = long.columns
    return _panel(long, selection, [value], [time], long.named(naming), is_reshaped=True)


def _panel(
    table: Table,
    selection: Selection,
    chosen: list[Column],
    label: list[Column],
    by: list[Column],
    *,
    is_reshaped: bool = False,
) -> Panel:
    names, groups = grouped(by) if by else ([], None)
    others = [each for each in table.columns if each not in (*chosen, *label, *by)]
    if table.is_array and not chosen:
        chosen = _whole_array(others)
        others = [each for each in others if each not in chosen]
    # A column shows its role within a series, so the rows of each are put together.
    order = None if groups is None else np.argsort(groups, kind="stable")
    roles = {each: role_of(each if order is None else each.take(order[:5000])) for each in others}

    # Dates come first, as they may claim further columns. A counter is the label only if it is not tested.
    is_chosen, labels = bool(label), None
    if label := label or _best(roles, lambda each: roles[each] > Role.COUNTER):
        labels = read_labels(table, label, others=others, chosen=is_chosen)
        refuse_several_series(labels, groups, by, others)
        roles |= {each: Role.CALENDAR for each in labels.columns if each in roles}
    chosen = chosen or value_columns(table, roles, groups)
    if labels is None and (label := _best(roles, lambda each: each not in chosen)):
        labels = read_labels(table, label, others=[], chosen=False)
        refuse_several_series(labels, groups, by, others)

    rows = None
    if groups is not None and order is not None:
        rows = dict(zip(names, np.split(order, np.cumsum(np.bincount(groups))[:-1]), strict=False))
    values = np.column_stack([table.numbers(each) for each in chosen])
    return Panel(
        table=table,
        selection=selection,
        columns=chosen,
        values=values,
        labels=labels,
        groups=rows,
        is_reshaped=is_reshaped,
    )


def _best(roles: dict[Column, Role], is_free: Callable[[Column], bool]) -> list[Column]:
    best = best_label({each: role for each, role in roles.items() if is_free(each)})
    return [] if best is None else [best]


def _whole_array(columns: list[Column]) -> list[Column]:
    """An array is tested as it is given, without looking for dates."""
    columns = [each for each in columns if not each.is_index]
    for each in columns:
        if each.stored is not None and looks_like_years(first_numbers(each)):
            warn(
                f"{each.name} looks like years, but is tested. If it is the label, give --label {each.position}."
            )
    if not columns:
        raise InputError("no column is left to test")
    return columns
