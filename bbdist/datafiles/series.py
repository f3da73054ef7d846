"""From a table to a series: the observations in their order, each with its label."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bbdist.datafiles.format import quoted
from bbdist.datafiles.labels import read_labels
from bbdist.datafiles.roles import YEAR, Role, is_named, role_of, value_columns
from bbdist.datafiles.table import Column, Table, listed
from bbdist.errors import InputError

logger = logging.getLogger(__name__)

ColumnKey = str | int


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    values: np.ndarray
    """Finite numbers, of shape (n, d)."""
    names: tuple[str, ...]
    labels: Sequence[Any] | None = None
    label_column: Column | None = None
    rows: np.ndarray
    """For each observation, its row in the table, counted from 0."""
    dropped: int = 0


def series_from_table(
    table: Table,
    *,
    column: ColumnKey | Sequence[ColumnKey] | None = None,
    label: ColumnKey | None = None,
    drop_missing: bool = False,
    find_label: bool = True,
) -> Series:
    """The series in `column`, or else in every column of numbers that are no dates, years or counters."""
    label_column = None if label is None else table.column(label)
    chosen = _named_columns(table, column)
    others = [each for each in table.columns if each is not label_column and each not in chosen]
    roles = {each: role_of(each) for each in others}
    chosen = chosen or value_columns(table, roles)
    if label_column is None and find_label:
        label_column = _best_label({each: role for each, role in roles.items() if each not in chosen})

    values = np.column_stack([table.numbers(each) for each in chosen])
    labels = None if label_column is None else read_labels(table, label_column, chosen=label is not None)
    rows = _usable_rows(table, chosen, values, drop_missing)
    dropped = len(values) - len(rows)
    if dropped:
        # Without labels, the position among all rows is the only way back from the result to the data.
        values, labels = values[rows], [row + 1 if labels is None else labels[row] for row in rows.tolist()]
    if table.from_file and table.format.header is None and not chosen[0].names:
        _warn_if_header(table, values, rows)
    _warn_if_total(table, values, rows)
    names = tuple(each.name for each in chosen)
    return Series(
        values=values, names=names, labels=labels, label_column=label_column, rows=rows, dropped=dropped
    )


def _named_columns(table: Table, keys: ColumnKey | Sequence[ColumnKey] | None) -> list[Column]:
    found = []
    several = isinstance(keys, Iterable) and not isinstance(keys, str)
    each_key: Any = keys if several else [] if keys is None else [keys]
    for key in each_key:
        try:
            found.append(table.column(key))
        except InputError:
            if "," not in str(key):
                raise
            found.extend(table.column(part.strip()) for part in str(key).split(","))
    if len(set(found)) < len(found):
        raise InputError(f"a column is named twice in {listed(found)}; give each once")
    return found


def _best_label(roles: dict[Column, Role]) -> Column | None:
    def varies(column: Column) -> bool:
        """Text that repeats, such as the name of a site, tells no row from another."""
        return 2 * len(set(column.cells[:1000])) > len(column.cells[:1000])

    fit = [each for each, role in roles.items() if role > Role.TEXT or (role == Role.TEXT and varies(each))]
    # Full dates are better than a year, and a year is better than a month or a time of day.
    return max(fit, key=lambda each: (roles[each], is_named(each, YEAR)), default=None)


def _usable_rows(table: Table, columns: list[Column], values: np.ndarray, drop_missing: bool) -> np.ndarray:
    def cause(bad: np.ndarray) -> str:
        names = listed([each for each, found in zip(columns, bad.T, strict=True) if found.any()])
        return f"in {table.where(np.flatnonzero(bad.any(axis=1)))} of {names}"

    if np.isinf(values).any():
        raise InputError(f"infinite values {cause(np.isinf(values))}; correct or remove them")
    missing = np.isnan(values)
    for column, gaps in zip(columns, missing.T, strict=True):
        if len(gaps) and gaps.all():
            raise InputError(f"{quoted(column.name)} has no values; choose another with --column")
    if missing.any():
        if not drop_missing:
            raise InputError(
                f"missing values {cause(missing)}; fill them in, or leave those rows out with --drop-missing "
                "(drop_missing=True in Python)"
            )
        logger.warning("Dropped the rows with missing values %s.", cause(missing))
    return np.flatnonzero(~missing.any(axis=1))


def _warn_if_header(table: Table, values: np.ndarray, rows: np.ndarray) -> None:
    """Columns may be named by numbers: 0, 1, … by pandas, or years."""
    if len(values) < 4 or rows[0] != 0:
        return
    first, rest = values[0], values[1:]
    counts_up = np.array_equal(first, np.round(first[0]) + np.arange(len(first)))
    apart = np.all((first < rest.min(axis=0)) | (first > rest.max(axis=0)))
    is_pandas = first[0] == 0 and not (rest == first).all(axis=1).any()
    if counts_up and (is_pandas or (apart and 1900 <= first[0] <= 2100)):
        logger.warning(
            "%s is tested as an observation. If it names the columns, give --header; if not, --no-header.",
            table.where(rows[:1]),
        )


def _warn_if_total(table: Table, values: np.ndarray, rows: np.ndarray) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        is_sum = len(values) >= 8 and np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-9, atol=0)
    if is_sum and np.abs(values[-1]).max() / 2 > np.abs(values[:-1]).max():
        logger.warning(
            "%s is the sum of the rows above. If it is a total, delete it.", table.where(rows[-1:])
        )
