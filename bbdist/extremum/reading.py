"""The times and the values in a table."""

import re

import numpy as np

from bbdist.datafiles import Column, Table
from bbdist.datafiles.codes import spelled, suspects
from bbdist.datafiles.format import quoted
from bbdist.datafiles.notices import note, warn
from bbdist.datafiles.roles import YEAR, Role, is_named, role_of
from bbdist.datafiles.table import listed
from bbdist.errors import InputError

_TIME = re.compile(rf"t|times?|timestamp|zeit|temps|tiempo|{YEAR.pattern}")
_VALUE = re.compile(r"values?|wert|valeur|valor")


def point_columns(table: Table, time_key: str | int | None, value_key: str | int | None) -> list[Column]:
    """Those that the user names; or that their header names; or the only two of numbers, the times first."""
    chosen = [None if key is None else table.column(key) for key in (time_key, value_key)]
    if chosen[0] is not None and chosen[0] is chosen[1]:
        raise InputError(
            f"{quoted(chosen[0].name)} cannot hold both the times and the values; name two columns"
        )
    # Beside named columns, one without a name is a row number or a side calculation.
    has_names = any(column.names for column in table.columns)
    numeric = [column for column in table.columns if column.is_numeric and (column.names or not has_names)]
    for index, pattern in enumerate((_TIME, _VALUE)):
        named = [column for column in table.columns if column not in chosen and is_named(column, pattern)]
        if chosen[index] is None and len(named) == 1:
            chosen[index] = named[0]
    rest = [column for column in numeric if column not in chosen]
    if None in chosen and len(rest) != chosen.count(None):
        _refuse_dates([column for column in table.columns if len(rest) < chosen.count(None)])
        raise InputError(
            f"cannot tell the times and the values among {listed(table.columns)}; the file needs two columns "
            "of numbers, or name them with --time-column and --value-column"
        )
    columns = [column or rest.pop(0) for column in chosen]
    _refuse_dates(columns[:1])
    if len(table.columns) > 2 and None in (time_key, value_key):
        note(f"The times and the values are {listed(columns)}.")
    return columns


def warn_of_codes(table: Table, values: np.ndarray) -> None:
    for code in suspects(values[np.isfinite(values)]).codes:
        warn(
            f"{spelled(code)} in {table.where(np.flatnonzero(values == code))} is taken as a point of the path. "
            "If it stands for a missing value, delete the row."
        )


def _refuse_dates(columns: list[Column]) -> None:
    for column in columns:
        if role_of(column) == Role.DATES:
            raise InputError(
                f"{quoted(column.name)} holds dates, but the variance needs a unit of time; "
                "write the times as numbers, such as days since the first"
            )
