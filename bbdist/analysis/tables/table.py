"""A law as a table of quantiles, and how a case's samples become one.

Between its points the log odds of the cdf are a straight line, which keeps it monotone. An atom stands twice,
with the levels at both ends of its jump. How far the line strays from the samples' own cdf is not assumed: a last
pass counts them at many points within each step, and the table states the worst that these counts allow.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy import special

from bbdist.analysis.tables.quantiles import grid, quantile, ranks_for, rounded
from bbdist.analysis.tables.samples import count_samples
from bbdist.models.estimators import quantile_rank
from bbdist.pipeline.engine.plans import Executor, Plan
from bbdist.pipeline.estimates.dependence import Dependence
from bbdist.pipeline.estimates.summary import Summary, VariableSummary
from bbdist.pipeline.store.case import StoredCase

Level = Annotated[float, Field(ge=0, le=1)]
Error = Annotated[float, Field(ge=0)]

_SURE = 800.0
"""Log odds that stand for a probability of 0 or 1."""
_DISCRETE_FINENESS = 4


class FileSection(BaseModel):
    """Of an exported file."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class QuantileTable(FileSection):
    q: list[Level] = []
    """Empty in a file that has the same for all."""
    quantiles: list[float] = Field(min_length=1)
    errors: list[Error]
    """Standard errors. An atom has 0: what is uncertain there is its probability."""
    interpolation_errors: list[Error] = Field(min_length=2, max_length=2)
    """The most by which arcsin √p of the samples differs from that of the line: below the median, and above."""
    dtype: Literal["float32"] | None = None
    """If the atoms were rounded to that."""
    dependence: Dependence | None = None
    """It is set if the samples are not independent. The errors allow for it, at worst as those of a single sample."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if len(self.errors) != len(self.quantiles):
            raise ValueError("quantiles and errors differ in length")
        if self.quantiles != sorted(self.quantiles) or self.q != sorted(self.q):
            raise ValueError("q and quantiles must increase")
        return self

    def atoms(self) -> set[float]:
        return {x for x, after in zip(self.quantiles, self.quantiles[1:], strict=False) if x == after}


def log_odds(q: np.ndarray | Sequence[float]) -> np.ndarray:
    return np.clip(special.logit(q), -_SURE, _SURE)


def interpolated_cdf(x: np.ndarray, quantiles: np.ndarray | list[float], q: Sequence[float]) -> np.ndarray:
    """Return the cdf at x, which beyond the table is the level at its edge."""
    return special.expit(np.interp(x, quantiles, log_odds(q)))


def tabulate(
    case: StoredCase, variables: Sequence[str], executor: Executor
) -> Plan[tuple[Summary, dict[str, QuantileTable]]]:
    summary, tables = yield from _tabulate(case, variables, executor, 1)
    coarse = [name for name, table in tables.items() if table.atoms() and any(table.interpolation_errors)]
    if coarse:  # Atoms may lie between those that were found.
        tables |= (yield from _tabulate(case, coarse, executor, _DISCRETE_FINENESS))[1]
    return summary, tables


def _tabulate(
    case: StoredCase, variables: Sequence[str], executor: Executor, fineness: int
) -> Plan[tuple[Summary, dict[str, QuantileTable]]]:
    """Atoms are sought at `fineness` ranks for each level of the grid."""

    def ranks(name: str, count: int) -> set[int]:
        if name not in variables:
            return set()
        return ranks_for(grid(count), count, atoms=False) | _probes(count, fineness)

    def points(summary: Summary) -> dict[str, np.ndarray]:
        wanted = [name for name in summary.variables if name in variables]
        return {name: each for name in wanted if len(each := _points(summary.variables[name], fineness))}

    summary, counts = yield from count_samples(case, ranks, points, executor)
    tables = {}
    for name, each in points(summary).items():
        if (table := _table(summary.variables[name], fineness, each, counts[name])) is None:
            continue
        tables[name] = table
        if table.atoms() and case.description.variables[name].dtype == "float32":
            table.dtype = "float32"
    return summary, tables


def _probes(count: int, fineness: int) -> set[int]:
    ranks = [quantile_rank(q, count) for q in grid(count)]
    if fineness > 1:
        ranks = [1, *ranks, count]
    places = np.arange((len(ranks) - 1) * fineness + 1) / fineness
    return set(np.interp(places, range(len(ranks)), ranks).round().astype(int).tolist())


def _probed(found: VariableSummary, fineness: int) -> np.ndarray:
    """Return the finite values at the probes. Infinite samples are counted, but lie beyond the table."""
    values = np.unique([found.order_statistics[rank] for rank in _probes(found.statistics.count, fineness)])
    return values[np.isfinite(values)]


def _points(found: VariableSummary, fineness: int) -> np.ndarray:
    """Return where the samples are counted: at the probes, just below them, and finely between them."""
    count, probed = found.statistics.count, _probed(found, fineness)
    parts = int(np.clip(math.sqrt(count) / 4, 16, 512)) // fineness
    between = np.linspace(probed[:-1], probed[1:], parts, endpoint=False).ravel()
    return np.unique(np.concatenate([probed, np.nextafter(probed, -np.inf), between]))


def _table(
    found: VariableSummary, fineness: int, points: np.ndarray, at_most: np.ndarray
) -> QuantileTable | None:
    count = found.statistics.count
    rows, atoms = [], set()
    for x in _probed(found, fineness).tolist():
        place = np.searchsorted(points, x)
        below, up_to = at_most[place - 1 : place + 1].tolist()
        # Samples in float32 tie by chance, but by far less than a standard error.
        if up_to - below > max(1, math.sqrt(up_to * (1 - below / count)) / 4):
            atoms.add(x)
            rows += [(x, below / count, 0.0), (x, up_to / count, 0.0)]
    estimates = {q: quantile(found, q) for q in grid(count)}
    rows += [(each.value, q, each.error) for q, each in estimates.items() if each.value not in atoms]
    if not (rows := [row for row in rows if np.isfinite(row).all()]):
        return None
    values, levels, errors = np.array(sorted(rows)).T

    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    precisions = np.minimum(errors, np.minimum(gaps[:-1], gaps[1:]))
    precisions[[0, -1]] = 0  # The ends tell which samples lie beyond the table.
    quantiles = list(map(rounded, values.tolist(), precisions.tolist()))
    line = interpolated_cdf(points, quantiles, levels.tolist())
    return QuantileTable(
        q=levels.tolist(),
        quantiles=quantiles,
        errors=[rounded(error, error) for error in errors.tolist()],
        interpolation_errors=_interpolation_errors(points, line, at_most / count, values[[0, -1]]),
        dependence=found.dependence,
    )


def _interpolation_errors(
    points: np.ndarray, line: np.ndarray, counted: np.ndarray, ends: np.ndarray
) -> list[float]:
    """From one point to the next both cdfs rise: that bounds their distance. Adjacent floats have nothing between."""
    left, right = points[:-1], points[1:]
    matters = (np.nextafter(left, np.inf) < right) & (left >= ends[0]) & (right <= ends[1])
    halves = matters & (line[:-1] <= 0.5), matters & (line[1:] >= 0.5)
    line, counted = np.arcsin(np.sqrt([line, counted]))
    distances = np.maximum(counted[1:] - line[:-1], line[1:] - counted[:-1])
    worst = [float(np.max(distances, where=half, initial=0)) for half in halves]
    return [rounded(1.05 * each, each) if each > 1e-12 else 0.0 for each in worst]  # Never rounded down.
