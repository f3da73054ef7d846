"""Where each thing lies in a store."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bbdist.models.base import Samples, Variable

CASES, TIMINGS, RECORDS = "cases", "timings", "records"
DESCRIPTION, EXTENT, ORIGIN = "bbdist_description", "bbdist_extent", "bbdist_origin"
ENTRY_CHECKSUM = "bbdist_entry_checksum"
"""Attributes of a case's group. The prefix keeps them apart from a user's own."""


def node_key(path: str) -> str:
    return f"{path}/zarr.json" if path else "zarr.json"


def case_group(case_id: str) -> str:
    return f"{CASES}/{case_id}"


def timing_group(case_id: str) -> str:
    return f"{TIMINGS}/{case_id}"


def record_path(name: str) -> str:
    return f"{RECORDS}/{name}"


@dataclass(frozen=True)
class Array:
    """One zarr array of a case: either one variable, or a table with a column for each of its variables."""

    path: str
    variables: Mapping[str, Variable]
    dtype: np.dtype
    is_table: bool

    @property
    def chunk_folder(self) -> str:
        return self.path if self.is_table else f"{self.path}/c"

    def chunk_name(self, index: int) -> str:
        """Return the name of a chunk's object. Those of a table have dots, as slashes would take a folder each."""
        return f"c.{index}.0" if self.is_table else str(index)

    def chunk_index(self, name: str) -> int | None:
        """Return the index of the chunk that an object holds, or None if it is no chunk."""
        digits = name[2:-2] if self.is_table else name
        return int(digits) if digits.isdecimal() and name == self.chunk_name(int(digits)) else None

    def join(self, samples: Samples) -> np.ndarray:
        """Return samples as the flat values of a chunk."""
        columns = [samples[name] for name in self.variables]
        if len(columns) == 1:
            return np.ascontiguousarray(columns[0], self.dtype)
        return np.stack(columns, axis=1, dtype=self.dtype).ravel()

    def split(self, values: np.ndarray) -> Samples:
        """Undo `join`. A change of precision keeps the mark in a failed sample's NaN."""
        columns = np.ascontiguousarray(values.reshape(-1, len(self.variables)).T)
        with np.errstate(invalid="ignore"):
            pairs = zip(self.variables.items(), columns, strict=True)
            return {name: column.astype(variable.dtype, copy=False) for (name, variable), column in pairs}


def arrays_of(case_id: str, variables: Mapping[str, Variable], is_table: bool) -> list[Array]:
    """Return a case's arrays. Run times lie apart, also from a table, as they alone are not reproducible."""
    by_path: dict[str, dict[str, Variable]] = {}
    for name, variable in variables.items():
        group = timing_group(case_id) if variable.timing else case_group(case_id)
        by_path.setdefault(group if is_table else f"{group}/{name}", {})[name] = variable
    arrays = []
    for path, held in by_path.items():
        # A table is of floats, so that a missing chunk reads as NaN.
        dtypes = {variable.dtype for variable in held.values()} | ({"float32"} if is_table else set())
        arrays.append(Array(path, held, np.result_type(*dtypes).newbyteorder("<"), is_table))
    return arrays
