"""Phinikettos and Gandy (2010): the two tables of the RMSE by the number of levels."""

from collections.abc import Iterator

import bbdist
from reproduction.workbench import Workbench, interval, table

LEVELS = 1, 2, 3, 4, 5, 7, 10
POISSON = {
    0.01: (0.418, 0.367, 0.322, 0.284, 0.268, 0.558, 0.828),
    0.001: (1.038, 0.534, 0.489, 0.515, 0.594, 0.813, 1.273),
}
SURVIVAL = {
    0.01: (0.0975, 0.0621, 0.0561, 0.0594, 0.0638, 0.0694, 0.0822),
    0.001: (0.2852, 0.1044, 0.0897, 0.0812, 0.0877, 0.0973, 0.1081),
}


def reproduce(bench: Workbench) -> Iterator[str]:
    poisson = bench.run("phinikettos/poisson", levels="phinikettos-poisson")
    yield _rmse_table(
        "The Poisson chart", poisson, POISSON, ("28", "35"), [_truth(poisson, alpha) for alpha in POISSON]
    )
    plain = bench.run("phinikettos/survival-plain").cases[0].quantiles
    survival = bench.run("phinikettos/survival", levels="phinikettos-survival")
    truths = [f"{found.estimate:.3f} {interval(found, 3)}" for found in plain]
    yield _rmse_table("The survival chart", survival, SURVIVAL, ("7.11", "9.25"), truths)


def _truth(result: bbdist.Result, alpha: float) -> str:
    return next(
        f"{case.findings['true_threshold']:g}" for case in result.cases if case.model["alpha"] == alpha
    )


def _rmse_table(
    title: str, result: bbdist.Result, printed: dict, printed_truths: tuple, truths: list[str]
) -> str:
    ours = {(case.model["alpha"], case.model["levels"]): case.findings["rmse"] for case in result.cases}
    rows = [["Threshold", *(cell for pair in zip(truths, printed_truths, strict=True) for cell in pair)]]
    for position, levels in enumerate(LEVELS):
        cells = (
            cell for alpha in printed for cell in (f"{ours[alpha, levels]:#.3g}", printed[alpha][position])
        )
        rows.append([f"RMSE, m = {levels}", *cells])
    return table(title, ["", *(cell for alpha in printed for cell in (f"α = {alpha}", "Slides"))], rows)
