"""From the user's data to series that are ready for a test: chosen, ordered, without gaps and without a season.

Nothing here depends on what is then sought in them, be it one change or several.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from bbdist.changepoint.cusum import standardised
from bbdist.changepoint.season import clock_of, without_season
from bbdist.datafiles import Panel, Series, series_of
from bbdist.datafiles.format import quoted
from bbdist.datafiles.notices import Notice, collected
from bbdist.errors import InputError

Outcome = TypeVar("Outcome")


@dataclass(frozen=True, kw_only=True, eq=False)
class Prepared:
    series: Series
    """With a season, its values are adjusted, and keep their overall mean."""
    season: int | None = None
    phase: np.ndarray | None = None
    """Each observation's place in the season."""
    spent: int = 0
    """The degrees of freedom that the season's means have taken."""


def prepare(panel: Panel, rows: np.ndarray | None, season: int | None) -> Prepared:
    """The series in these rows of the panel, or in all."""
    series = series_of(panel, rows)
    if season is None:
        return Prepared(series=series)
    n = len(series.values)
    if n < 2 * season:
        raise InputError(f"--season {season} needs two whole seasons, {2 * season} observations, not {n}")
    phase = clock_of(series).phases(season)
    deviations, exponents, _ = standardised(series.values)
    adjusted = np.column_stack([without_season(column, phase) for column in deviations.T])
    for name, before, after in zip(series.names, deviations.T, adjusted.T, strict=True):
        if np.ptp(after) <= 1e-12 * np.ptp(before):
            raise InputError(f"{quoted(name)} is the same in each season, so there is no change to test for")
    values = np.ldexp(adjusted + np.ldexp(series.values.astype(float), -exponents).mean(axis=0), exponents)
    return Prepared(
        series=dataclasses.replace(series, values=values),
        season=season,
        phase=phase,
        spent=len(np.unique(phase)) - 1,
    )


def each_group(
    panel: Panel, season: int | None, test: Callable[[Prepared], Outcome]
) -> dict[str, tuple[Outcome | InputError, list[Notice]]]:
    """For each group, the outcome of `test` or the reason that there is none, and the warnings."""
    found: dict[str, tuple[Outcome | InputError, list[Notice]]] = {}
    groups = panel.groups or {}
    # Groups of one length follow each other, as they can share a simulated law.
    for name, rows in sorted(groups.items(), key=lambda group: len(group[1])):
        with collected() as notices:
            try:
                found[name] = test(prepare(panel, rows, season)), notices
            except InputError as error:
                found[name] = error, []
    return {name: found[name] for name in groups}
