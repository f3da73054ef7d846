"""Alabert and Caballero (2017): Tables 1 to 3 and Figures 2 to 4."""

from collections.abc import Iterator

import bbdist
from reproduction.workbench import Workbench, interval, table

TABLE_1 = 0.05722062072176488, 0.3539550244743264, 0.003053658531871728, 0.3498434691309963
SECTION_4 = (0.3501, 0.3715), (0.0955, 0.1169), (0.2362, 0.2576), (0.2758, 0.2972)
POINT_COUNTS = 2, 4, 8, 16, 32, 64
# By the bridge's end value and the strategy: the lower bounds for each number of points, then the upper ones.
TABLES_2_AND_3 = {
    (1, "equidistant"): (
        (0.2390, 0.2025, 0.1659, 0.1280, 0.0920, 0.0663),
        (0.2517, 0.2132, 0.1745, 0.1341, 0.0963, 0.0694),
    ),
    (1, "random"): (
        (0.2547, 0.2163, 0.1759, 0.1376, 0.1040, 0.0778),
        (0.2729, 0.2320, 0.1891, 0.1475, 0.1111, 0.0838),
    ),
    (0, "equidistant"): (
        (0.3417, 0.2552, 0.1944, 0.1390, 0.0987, 0.0712),
        (0.3549, 0.2649, 0.2023, 0.1447, 0.1028, 0.0741),
    ),
    (0, "random"): (
        (0.3791, 0.3002, 0.2183, 0.1651, 0.1198, 0.0851),
        (0.4012, 0.3194, 0.2317, 0.1760, 0.1283, 0.0910),
    ),
    (1, "equiprobable"): (
        (0.1975, 0.1637, 0.1275, 0.0909, 0.0677, 0.0491),
        (0.2144, 0.1780, 0.1387, 0.0991, 0.0741, 0.0538),
    ),
}
_COLUMNS = "Paper", "Ours, 95%", "Exact"


def reproduce(bench: Workbench) -> Iterator[str]:
    sets = bench.run("alabert/table-1").cases
    rows = [
        [f"Set {number}, first interval", f"{printed:.13f}", interval(found, 5), f"{found.exact:.13f}"]
        for number, (printed, found) in enumerate(
            zip(TABLE_1, (case.frequencies[0] for case in sets), strict=True), 1
        )
    ]
    rows += [
        [f"Set 2, interval {found.category + 1}", _printed(*bounds), interval(found), f"{found.exact:.4f}"]
        for bounds, found in zip(SECTION_4, sets[1].frequencies, strict=True)
    ]
    yield table("Table 1 and section 4: which interval holds the minimum", ["Case", *_COLUMNS], rows)

    cases = [
        *bench.run("alabert/table-2", sweep="alabert-table-2").cases,
        *bench.run("alabert/table-3").cases,
    ]
    header = "Bridge to", "Points", "n", *_COLUMNS, "Narrower by"
    yield table("Tables 2 and 3: the error of non-adaptive optimisation", header, map(_error_row, cases))

    figures = [
        bench.run(f"alabert/figure-{number}", location=f"alabert-figure-{number}") for number in (2, 3, 4)
    ]
    mean = figures[0].cases[0].means[0]
    median = next(
        found for found in figures[0].cases[0].quantiles if (found.variable, found.q) == ("min", 0.5)
    )
    rows = [
        ["Mean", _printed(-0.4939, -0.4884), interval(mean), f"{mean.exact:.7f}"],
        ["Median", "-0.4814", interval(median), f"{median.exact:.7f}"],
    ]
    yield table("Figures 2 to 4: the minimum and its place", ["Figure 2", *_COLUMNS], rows)


def _printed(lower: float, upper: float) -> str:
    return f"[{lower:.4f}, {upper:.4f}]"


def _error_row(case: bbdist.CaseResult) -> list[object]:
    end, strategy, n = (case.model[key] for key in ("end", "strategy", "n"))
    lower, upper = (bounds[POINT_COUNTS.index(n)] for bounds in TABLES_2_AND_3[end, strategy])
    found = case.means[0]
    exact = "" if found.exact is None else f"{found.exact:.4f}" + " †" * (not lower <= found.exact <= upper)
    narrower = f"{(upper - lower) / (found.upper - found.lower):.0f}"
    return [f"(1, {end:g})", strategy, n, _printed(lower, upper), interval(found), exact, narrower]
