"""Paths, arrays, lists, and the objects of pandas, xarray, polars and pyarrow, as one kind of table.

None of these libraries is imported here.
"""

import dataclasses
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from bbdist.advice import advice
from bbdist.data.files import Column, FileFormat, Table, read_table
from bbdist.data.files.cells import cell_text, marked_missing
from bbdist.data.files.format import MAX_COLUMNS, checked_format
from bbdist.data.files.notices import warn
from bbdist.data.files.reshaping import time_columns
from bbdist.data.files.roles import Role, role_of
from bbdist.data.files.selection import Panel, Selection, select
from bbdist.errors import InputError

_TIME_DIMENSION = re.compile(r"t|\w*(time|date|year|month|day|period|step)s?", re.IGNORECASE)


def as_panel(data: Any, selection: Selection, file_format: FileFormat | None) -> Panel:
    if isinstance(data, str | os.PathLike) or hasattr(type(data), "read"):
        return select(read_table(data, file_format, selection.missing_words), selection)

    is_grid, is_xarray = False, hasattr(type(data), "dims")
    if is_xarray:
        data, selection, is_grid = _from_xarray(data, selection)
    elif hasattr(type(data), "collect_schema") and hasattr(type(data), "collect"):
        data = data.collect()
    elif isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    named = isinstance(data, Mapping) or hasattr(type(data), "columns")
    contents = _named_contents(data) if named else _array_contents(data)
    if len({len(values) for _, values in contents}) != 1:
        raise InputError("the data must have at least one column, and all columns the same length")
    levels = _index_levels(data)
    columns = [
        _column(name, position, values, selection, is_index=position > len(contents))
        for position, (name, values) in enumerate(contents + levels, 1)
    ]
    table = Table(
        columns=columns,
        lines=range(1, len(contents[0][1]) + 1),
        format=checked_format(file_format),
        is_array=is_grid or not named,
    )
    if len(levels) == 1 and selection.label is None and not selection.across and _is_label(data.index, table):
        selection = dataclasses.replace(selection, label=columns[-1])
    panel = select(table, selection)
    # A series that is all of the data, and dated by one level of their index, has its tuples as labels.
    is_whole = not (panel.groups or selection.where) and selection.label is None
    has_tuples = len(levels) > 1 and not is_xarray
    labels = panel.labels
    if is_whole and has_tuples and labels and [each.is_index for each in labels.columns] == [True]:
        labels.shown = data.index
    return panel


def _from_xarray(data: Any, selection: Selection) -> tuple[Any, Selection, bool]:
    """A pandas object with time running down, the selection from it, and whether it has a column a point."""
    is_array = not isinstance(data, Mapping)
    if selection.by is None and selection.where is None:
        data = data.squeeze([name for name, size in data.sizes.items() if size == 1])
    if not data.sizes:
        raise InputError("the data have no dimension along which time could run")
    time = _time_dimension(data, selection.label)
    points = [name for name in data.sizes if name != time]
    if selection.across:
        selection = dataclasses.replace(selection, across=False, by=selection.by or points)
    is_unselected = (selection.by, selection.where, selection.label) == (None, None, None)
    if is_array and len(points) == 1 and is_unselected:
        frame = data.transpose(time, *points).to_pandas()
        dates = [each for each in data.coords.values() if each.dims == (time,) and each.dtype.kind == "M"]
        if dates:
            frame.index = dates[0].values
        if selection.column is None:
            warn(
                f"Testing the {frame.shape[1]:,} series along '{points[0]}' together. "
                + advice("For one test each, give {by}.", by=str(points[0]))
            )
        return frame.rename_axis(time if time in data.coords else None), selection, True
    order = [*points, time]
    frame = data.to_dataframe(data.name or "value", order) if is_array else data.to_dataframe(order)
    if not points and time not in data.coords:
        frame = frame.rename_axis(None)
    # Coordinates can date and group the observations, but are none.
    frame = frame.set_index([name for name in data.coords if name in frame.columns], append=True)
    return frame, selection, False


def _time_dimension(data: Any, label: Any) -> Any:
    names = list(data.sizes)
    dated = [each.dims[0] for each in data.coords.values() if each.ndim == 1 and each.dtype.kind == "M"]
    chosen = list(data[label].dims) if isinstance(label, str) and label in (*names, *data.coords) else []
    found = chosen or dated or [name for name in names if _TIME_DIMENSION.fullmatch(str(name))]
    if not found and len(names) > 1:
        remedy = advice("Name another with {label}.")
        warn(f"No dimension shows itself to be the time, so '{names[0]}' is taken. " + remedy)
    return (found or names)[0]


def _named_contents(data: Any) -> list[tuple[Any, Any]]:
    if hasattr(data, "items"):
        pairs = data.items()
    else:
        pairs = ((name, data[name]) for name in getattr(data, "column_names", None) or data.columns)
    contents = [(name, values if hasattr(values, "iloc") else _as_array(values)) for name, values in pairs]
    if any(values.ndim != 1 for _, values in contents):
        raise InputError("each column must be a sequence of numbers")
    return contents


def _array_contents(data: Any) -> list[tuple[Any, Any]]:
    if hasattr(data, "iloc"):
        return [(data.name, data)]
    array = _as_array(data)
    shape = array.shape
    if array.ndim not in (1, 2):
        raise InputError(f"the data must have shape (n,) or (n, d), with time running down, not {shape}")
    if array.ndim == 2 and shape[1] > max(shape[0], MAX_COLUMNS):
        raise InputError(f"the data have shape {shape}, but time must run down the rows; transpose them")
    return [(None, values) for values in ([array] if array.ndim == 1 else array.T)]


def _as_array(data: Any) -> np.ndarray:
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, data.data)
    try:
        return np.asarray(list(data) if hasattr(data, "__next__") else data)
    except ValueError:
        raise InputError("the rows of the data differ in length") from None


def _index_levels(data: Any) -> list[tuple[Any, Any]]:
    """The levels of a pandas object's index, unless it is the default 0, 1, 2, …"""
    if not hasattr(data, "iloc"):
        return []
    index = data.index
    if index.dtype.kind in "iu" and index.name is None and np.array_equal(index, np.arange(len(index))):
        return []
    column_names = list(getattr(data, "columns", ()))
    levels = [(name, index.get_level_values(place)) for place, name in enumerate(index.names)]
    return [(None if name in column_names else name, level) for name, level in levels]


def _is_label(index: Any, table: Table) -> bool:
    """Whether an index is a better label than any column.

    Whole numbers may be left over from a filter. Text names series if it repeats, or if dates name the columns.
    """
    if index.dtype.kind in "iu":
        return False
    return role_of(table.columns[-1]) != Role.TEXT or (index.is_unique and not time_columns(table))


def _column(name: Any, position: int, values: Any, selection: Selection, *, is_index: bool) -> Column:
    names = () if name is None else (str(name),)
    column = Column(names=names, position=position, is_index=is_index, objects=values if is_index else None)
    kind = values.dtype.kind
    if kind == "M" or str(values.dtype).startswith("period"):
        objects = values if is_index else getattr(values, "array", values)
        moments = objects if kind == "M" else objects.to_timestamp()
        if getattr(moments, "tz", None) is not None:
            moments = moments.tz_convert(None)
        seconds = (np.asarray(moments, "datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        return dataclasses.replace(column, seconds=seconds, objects=objects)
    if kind == "m" and is_index:
        return dataclasses.replace(column, stored=np.asarray(values) / np.timedelta64(1, "s"))
    if kind not in "biuf":
        cells = marked_missing([cell_text(cell) for cell in values], selection.missing_words)
        return dataclasses.replace(column, cells=cells)
    # Only gaps force floats on a nullable column, as they would round large integers.
    has_gaps = not isinstance(values.dtype, np.dtype) and values.isna().any()
    stored = values.to_numpy(dtype=float, na_value=np.nan) if has_gaps else np.asarray(values)
    return dataclasses.replace(column, stored=stored)
