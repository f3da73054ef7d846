"""The laws that an exported file gives: of one of its cases, or of its surface at any n."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from scipy import special

from bbdist.advice import advice
from bbdist.analysis.tables.choice import (
    Params,
    chosen_variable,
    flattened,
    full_name,
    matching,
    require_one,
    without,
)
from bbdist.analysis.tables.exporting import regressions
from bbdist.analysis.tables.file import Surface, TableFile, read_file
from bbdist.analysis.tables.laws import SimulatedLaw, no_values
from bbdist.analysis.tables.surface import terms
from bbdist.analysis.tables.table import QuantileTable, interpolated_cdf, log_odds
from bbdist.errors import InputError
from bbdist.pipeline.estimates.intervals import cdf_intervals
from bbdist.pipeline.results.labels import labelled


@dataclass(repr=False, eq=False)
class TableLaw(SimulatedLaw):
    _table: QuantileTable
    variable: str
    params: Params
    samples: int
    confidence: float
    warnings: Sequence[str]

    def __post_init__(self) -> None:
        self._range = self._table.quantiles[0], self._table.quantiles[-1]
        self._is_float32 = self._table.dtype == "float32"
        self._dependence = self._table.dependence

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return interpolated_cdf(x, self._table.quantiles, self._table.q)

    def _quantile(self, tail: np.ndarray, *, upper: bool) -> np.ndarray:
        # Mirrored: where levels are equal, np.interp takes the last, and a quantile is the first.
        mirrored = log_odds(np.round(1 - tail, 15) if upper else tail)
        return np.interp(-mirrored, -log_odds(self._table.q)[::-1], self._table.quantiles[::-1])

    def _least_tails(self) -> tuple[float, float]:
        return self._table.q[0], 1 - self._table.q[-1]

    def _interval(self, x: np.ndarray, cdf: np.ndarray, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the binomial interval around the fewest and the most samples that the table allows."""
        levels, step = np.array(self._table.q), np.searchsorted(self._table.quantiles, x, side="right")
        before, after = levels[np.maximum(step - 1, 0)], levels[np.minimum(step, len(levels) - 1)]
        fewest = np.floor(np.maximum(self._shifted(cdf, -1), np.minimum(before, cdf)) * self.samples + 1e-4)
        fewest = np.maximum(fewest - (step == 0), 0)  # Without the sample at the first point.
        most = np.ceil(np.minimum(self._shifted(cdf, 1), np.maximum(after, cdf)) * self.samples - 1e-4)
        lower, _ = cdf_intervals(fewest, self.samples, confidence, self._dependence)
        return lower, cdf_intervals(most, self.samples, confidence, self._dependence)[1]

    def _shifted(self, cdf: np.ndarray, side: int) -> np.ndarray:
        """Return the cdf, moved to one side by the error of interpolation."""
        angle = np.arcsin(np.sqrt(cdf)) + side * np.where(cdf < 0.5, *self._table.interpolation_errors)
        return np.sin(np.clip(angle, 0, np.pi / 2)) ** 2


class SurfaceLaw(TableLaw):
    _from_surface = True

    def _interval(self, x: np.ndarray, cdf: np.ndarray, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the interval between the curves through the ends of the quantiles' intervals."""
        quantiles, levels = np.array(self._table.quantiles), self._table.q
        half_widths = -special.ndtri((1 - confidence) / 2) * np.array(self._table.errors)
        highest = np.maximum.accumulate(quantiles + half_widths)
        lowest = np.minimum.accumulate((quantiles - half_widths)[::-1])[::-1]
        lower = np.where(x < highest[0], 0, interpolated_cdf(x, highest, levels))
        upper = np.where(x > lowest[-1], 1, interpolated_cdf(x, lowest, levels))
        return self._shifted(lower, -1), self._shifted(upper, 1)


def file_law(path: str | os.PathLike[str], variable: str | None, wanted: Params) -> SimulatedLaw:
    """Return the law of the case with the wanted values; or of the surface, for an n that no case has."""
    file, warnings = read_file(path)
    known = [flattened(file.model) | case.params for case in file.cases]
    wanted = {full_name(name, chain(*known)): value for name, value in wanted.items()}
    cases = [file.cases[i] for i in matching(known, without(wanted, file.over))]
    # An editor may have sorted the keys, so the order of the variables is a list of its own.
    names = [
        each
        for each in file.variables
        if any(each in case.variables or each in case.missing for case in cases)
    ]
    name = chosen_variable(variable, names)
    if file.over in wanted:
        n = _size(file.over, wanted[file.over])
        if not any(case.params.get(file.over) == n for case in cases):
            groups = [without(case.params, file.over) for case in cases]
            require_one(list({repr(sorted(each.items())): each for each in groups}.values()))
            for surface in file.surfaces:
                if (surface.params, surface.variable) == (groups[0], name):
                    return _surface_law(file, surface, n, warnings)
    remedy = advice(" For other values, the file needs a surface of that variable: see {bbdist.export:over}.")
    cases = [file.cases[i] for i in matching(known, wanted, remedy)]
    require_one([case.params for case in cases])
    (case,) = cases
    if not case.samples_of(name):
        raise no_values(case.params, name)
    table = case.variables[chosen_variable(name, case.variables)]
    return TableLaw(
        table, name, case.params, case.samples_of(name), file.confidence, warnings + case.warnings
    )


def _size(name: str, value: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and not math.isnan(n := float("inf" if value == ".inf" else value)):
            return n
    raise InputError(f"{name} must be a number, or inf for the limit, not {value!r}")


def _surface_law(file: TableFile, surface: Surface, n: float, warnings: list[str]) -> SurfaceLaw:
    if n < min(surface.n):
        raise InputError(
            f"{file.over}={n:g} is below the smallest {file.over} of the surface, {min(surface.n):g}, "
            "where it does not hold. Simulate that case."
        )
    cases = file.cases_of(surface)
    tables = [case.variables[surface.variable] for case in cases]
    fitted = regressions(surface.n, tables, surface.q, file.powers, surface.common_random_numbers)
    errors = np.array([each.at(n)[1] for each in fitted.values()])
    quantiles = np.array(surface.coefficients) @ terms(n, file.powers)
    table = QuantileTable(
        q=surface.q,
        quantiles=np.sort(quantiles).tolist(),  # Each level is fitted alone, so neighbours may cross.
        errors=errors.tolist(),
        interpolation_errors=np.max([each.interpolation_errors for each in tables], axis=0).tolist(),
    )
    params = surface.params | {str(file.over): "inf" if n == math.inf else int(n) if n.is_integer() else n}
    warnings = [*warnings, *surface.warnings, *(warning for case in cases for warning in case.warnings)]
    if np.any(np.maximum.accumulate(quantiles - 2 * errors) > quantiles + 2 * errors):
        warnings += [labelled(params, "The surface's quantiles fall as q rises, so it does not hold here.")]
    samples = sum(case.samples_of(surface.variable) for case in cases)
    return SurfaceLaw(table, surface.variable, params, samples, file.confidence, warnings)
