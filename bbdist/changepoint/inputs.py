"""Paths, arrays, lists and pandas objects as one kind of series. pandas is never imported here."""

import dataclasses
import logging
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bbdist.datafiles import Column, FileFormat, Series, Table, read_table, series_from_table
from bbdist.datafiles.cells import cell_text
from bbdist.datafiles.labels import warn_if_unordered
from bbdist.datafiles.roles import Role, looks_like_years, role_of
from bbdist.datafiles.series import ColumnKey
from bbdist.errors import InputError

logger = logging.getLogger(__name__)


def as_series(
    data: Any,
    *,
    column: ColumnKey | Sequence[ColumnKey] | None,
    label: ColumnKey | None,
    drop_missing: bool,
    file_format: FileFormat | None,
) -> Series:
    if not isinstance(file_format, FileFormat | None):
        raise InputError(f"file_format must be such as bbdist.FileFormat(decimal=','), not {file_format!r}")
    if isinstance(data, str | os.PathLike) or hasattr(type(data), "read"):
        table = read_table(data, file_format)
        return series_from_table(table, column=column, label=label, drop_missing=drop_missing)

    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    named = isinstance(data, Mapping) or hasattr(type(data), "columns")
    contents = _named_contents(data) if named else _array_contents(data)
    if len({len(values) for _, values in contents}) != 1:
        raise InputError("the data must have at least one column, and all columns the same length")
    table = Table(
        columns=[_column(name, place, values) for place, (name, values) in enumerate(contents, 1)],
        lines=range(1, len(contents[0][1]) + 1),
        format=file_format or FileFormat(),
    )
    if column is None and not named:
        column = _all_but_label(table, label)
    index = _own_index(data) if label is None else None
    dated = index is not None and index.dtype.kind not in "iu"
    series = series_from_table(
        table, column=column, label=label, drop_missing=drop_missing, find_label=named and not dated
    )
    if series.label_column is not None and not _outranks(index, series.label_column):
        own = contents[series.label_column.position - 1][1]
        if _kind(own) == "M":
            return dataclasses.replace(series, labels=_take(getattr(own, "array", own), series))
    elif index is not None:
        _check_order(table, index)
        return dataclasses.replace(series, labels=_take(index, series))
    return series


def _named_contents(data: Any) -> list[tuple[Any, Any]]:
    pairs = data.items() if hasattr(data, "items") else ((name, data[name]) for name in data.columns)
    contents = [(name, values if hasattr(values, "iloc") else _as_array(values)) for name, values in pairs]
    if any(values.ndim != 1 for _, values in contents):
        raise InputError("each column must be a sequence of numbers")
    return contents


def _array_contents(data: Any) -> list[tuple[Any, Any]]:
    if hasattr(data, "iloc"):
        return [(data.name, data)]
    array = _as_array(data)
    if array.ndim not in (1, 2):
        raise InputError(
            f"the data must have shape (n,) or (n, d), with time running down, not {array.shape}"
        )
    if array.ndim == 2 and array.shape[1] > max(array.shape[0], 1000):
        raise InputError(
            f"the data have shape {array.shape}, but time must run down the rows; transpose them"
        )
    return [(None, values) for values in ([array] if array.ndim == 1 else array.T)]


def _as_array(data: Any) -> np.ndarray:
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        return np.asarray(list(data) if hasattr(data, "__next__") else data)
    except ValueError:
        raise InputError("the rows of the data differ in length") from None


def _kind(values: Any) -> str:
    return values.dtype.kind


def _column(name: Any, position: int, values: Any) -> Column:
    names = () if name is None else (str(name),)
    if _kind(values) not in "biuf":
        if isinstance(values.dtype, np.dtype) and _kind(values) == "M":
            values = np.asarray(values, "datetime64[s]").astype(str).tolist()
        return Column(names=names, position=position, cells=[cell_text(cell) for cell in values])
    # Only gaps force floats on a nullable column, as they would round large integers.
    has_gaps = not isinstance(values.dtype, np.dtype) and values.isna().any()
    stored = values.to_numpy(dtype=float, na_value=np.nan) if has_gaps else np.asarray(values)
    return Column(names=names, position=position, stored=stored)


def _all_but_label(table: Table, label: ColumnKey | None) -> list[ColumnKey]:
    """An array is tested as it is given, without looking for dates."""
    columns = [each for each in table.columns if label is None or each is not table.column(label)]
    for each in columns:
        if each.stored is not None and looks_like_years(each.stored[:1000].astype(float)):
            logger.warning(
                "%s looks like years, but is tested. If it is the label, pass label=%d.",
                each.name,
                each.position,
            )
    return [each.position for each in columns]


def _own_index(data: Any) -> Any:
    """The index of a pandas object, unless it is the default 0, 1, 2, …"""
    if not hasattr(data, "iloc"):
        return None
    index = data.index
    is_default = _kind(index) in "iu" and index.name is None and np.array_equal(index, np.arange(len(index)))
    return None if is_default else index


def _outranks(index: Any, column: Column) -> bool:
    """Whole numbers in an index may be left over from a filter, but years are better labels than text."""
    return index is not None and role_of(column) == Role.TEXT and looks_like_years(np.asarray(index, float))


def _check_order(table: Table, index: Any) -> None:
    timelike = _kind(index) in "iufMm" or index.inferred_type in ("period", "date", "datetime")
    if timelike and not index.is_monotonic_increasing:
        keys = [None if missing else key for key, missing in zip(index, index.isna(), strict=True)]
        warn_if_unordered(table, [keys], index)


def _take(labels: Any, series: Series) -> Any:
    return labels[series.rows] if series.dropped else labels
