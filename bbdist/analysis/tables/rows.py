"""A store's samples as the rows of a data frame or of a CSV file."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Params
from bbdist.analysis.tables.samples import no_samples
from bbdist.errors import InputError, import_extra
from bbdist.models.base import Variable
from bbdist.pipeline.cases.failures import failures_in
from bbdist.pipeline.results.grouping import grouped_lines
from bbdist.pipeline.results.text import byte_size, csv_lines
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.zarr_reading import intact_chunks

if TYPE_CHECKING:
    import pandas

_CELLS_A_PIECE = 100_000
_BYTES_A_CELL = 24
"""While a frame is made, a cell is held three times: in its chunk, in its column and in the frame."""


class SampleRows:
    """The parameters, `sample`, a column a variable, and `failure` if the store's samples may have failed."""

    def __init__(self, cases: Sequence[StoredCase], names: list[str]) -> None:
        self._cases, self._names, records = cases, names, cases[0].store.records
        self._failure_kind = cache(records.failure_kind)
        self._has_failures = cases[0].manifest.config.max_failures > 0 or bool(records.names("failure-"))
        last = ["failure"] if self._has_failures else []
        taken = {"sample", *last}
        params = [_unique(name, "model.", taken) for name in cases[0].params]
        self.header = [*params, "sample", *(_unique(name, "variable.", taken) for name in names), *last]
        self.warnings: list[str] = []
        """They are known once all rows have been read."""

    def csv(self) -> Iterator[bytes]:
        """Yield the file in small pieces. A missing value is an empty cell."""
        yield csv_lines([self.header]).encode()
        step = _CELLS_A_PIECE // len(self.header) + 1
        for params, columns in self._chunks():
            for start in range(0, len(columns[0]), step):
                cells = [each[start : start + step].tolist() for each in columns]
                yield csv_lines([*params.values(), *row] for row in zip(*cells, strict=True)).encode()

    def frame(self) -> "pandas.DataFrame":
        """Return all rows, if they fit in memory."""
        pandas = import_extra("pandas", extra="notebook", purpose="a data frame of samples")
        rows = sum(case.samples_present(case.held and case.chunks(case.length)) for case in self._cases)
        if (size := rows * len(self.header) * _BYTES_A_CELL) > (free := psutil.virtual_memory().available):
            raise InputError(
                f"a frame of {rows:,} samples needs {byte_size(size)} of memory, and {byte_size(free)} are free. "
                + advice("Choose fewer with {where} or {variable}, or stream them to a file with {output}.")
            )
        params, chunks = zip(*self._chunks(), strict=True)
        design = pandas.DataFrame(params)
        sizes = [len(chunk[0]) for chunk in chunks]
        columns = [design[name].repeat(sizes).reset_index(drop=True) for name in design]
        for pieces in zip(*chunks, strict=True):
            column = pandas.Series(np.concatenate(pieces)).infer_objects()
            columns.append(column.convert_dtypes() if column.dtype == object else column)
        frame = pandas.DataFrame(dict(zip(self.header, columns, strict=True)))
        frame.attrs["warnings"] = self.warnings
        return frame

    def _chunks(self) -> Iterator[tuple[Params, list[np.ndarray]]]:
        """Yield the parameters and the other columns of each intact chunk, and note what is left out."""
        warnings, total = [], 0
        for case in self._cases:
            params = {k: json.dumps(v) if isinstance(v, list | dict) else v for k, v in case.params.items()}
            variables, read, failed = case.description.variables, 0, 0
            for start, samples in intact_chunks(case, self._names):
                size = len(next(iter(samples.values())))
                absent, failures = np.full(size, None), np.full(size, None)
                if case.description.may_fail:
                    places, codes = failures_in(samples)
                    failures[places] = list(map(self._failure_kind, codes.tolist()))
                    failed += len(places)
                columns = [
                    _decoded(samples[name], variables[name], failures) if name in samples else absent
                    for name in self._names
                ]
                read += size
                yield params, [np.arange(start, start + size), *columns, *[failures] * self._has_failures]
            warnings.append((case.params, _case_warnings(case, read, failed)))
            total += read
        if not total:
            raise no_samples(self._cases[0])
        self.warnings = grouped_lines(warnings)


def _case_warnings(case: StoredCase, read: int, failed: int) -> Iterator[str]:
    """Yield the warnings of a case, of which so many samples were read, and so many of these had failed."""
    if case.description.warning:
        yield case.description.warning
    if failed:
        yield f"{failed:,} of {read:,} samples failed. They have no values, and `failure` says why."
    if read < case.length or not read:
        lack = f"{case.length - read:,} of {case.length:,} samples" if read else "All samples"
        yield f"{lack} are left out, as their chunks are missing or damaged. `bbdist resume` adds them."


def _decoded(values: np.ndarray, variable: Variable, failures: np.ndarray) -> np.ndarray:
    """Return the values as the simulation gave them. What is missing or has failed is NaN, or else None."""
    if not (variable.labels or variable.rate) and values.dtype.kind == "f" and not variable.categories:
        return values
    present = (values == values) & ~failures.astype(bool)
    choices: Any = variable.labels or ((False, True) if variable.rate else None)
    decoded = np.full(len(values), None)
    whole = values[present].astype(int) if values.dtype.kind == "f" or choices else values[present]
    decoded[present] = np.array(choices, object)[whole] if choices else whole
    return decoded


def _unique(name: str, prefix: str, taken: set[str]) -> str:
    """Return the name, behind the prefix if another column has it, and note it as taken."""
    while name in taken:
        name = prefix + name
    taken.add(name)
    return name
