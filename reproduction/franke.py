"""Franke, Hefter, Herzwurm, Ritter and Schwaar (2020): Example 5 and Figures 1 to 5."""

from collections.abc import Iterator

import bbdist
from bbdist.analysis.plots.figure import save_figure
from bbdist.analysis.plots.subject import legend
from bbdist.analysis.plots.threshold import draw_threshold
from bbdist.models.bridges.weighted_bridge import cusum_threshold
from bbdist.pipeline.results.text import duration
from reproduction.workbench import Workbench, interval, table

CRITICAL_VALUES = {0: "1.358", 0.25: "1.99", 0.45: "2.91"}
DARLING_ERDOS = {100: "3.241", 1000: "3.353"}
RUN_TIMES = {
    ("adaptive", 0.25): {1e-2: "5 s", 1e-3: "under 15 min"},
    ("adaptive", 0.45): {1e-2: "12 s", 1e-3: "under 35 min"},
    ("equidistant", 0.25): {1e-2: "2 min", 1e-3: "6 days*"},
    ("equidistant", 0.45): {1e-2: "over 2 h*", 1e-3: "6 years*"},
}


def reproduce(bench: Workbench) -> Iterator[str]:
    yield _example_5(bench)
    bridge = bench.run("franke/strong-error", error="franke-figure-2", cost="franke-figure-3")
    motion = bench.run("franke/strong-error-motion", error="franke-brownian-motion")
    header = "Process", "Sampler", "n in the fit", "Order", "Paper"
    yield table("Figures 2 and 3: the strong error", header, map(_strong_row, (*motion.cases, *bridge.cases)))
    quantile = bench.run("franke/quantile-error", error="franke-figure-4", cost="franke-figure-5")
    header = (
        "Process",
        "Sampler",
        "Error / ε",
        "Order",
        "Paper",
        "Time, ε = 0.01",
        "Paper",
        "Time, ε = 0.001",
        "Paper",
    )
    yield table("Figures 4 and 5: the quantile error", header, map(_quantile_row, quantile.cases))


def _example_5(bench: Workbench) -> str:
    result = bench.run("franke/thresholds")
    figure = bbdist.plot(result.store, kind="threshold")
    rows = []
    for case in result.cases:
        gamma, found = case.params["gamma"], case.quantiles[0]
        rows.append(
            [
                f"γ = {gamma:g}",
                CRITICAL_VALUES[gamma],
                f"{found.estimate:.3f} {interval(found, 3)}",
                f"{found.exact:.4f}",
            ]
        )
    for (length, printed), dashes in zip(DARLING_ERDOS.items(), ("--", ":"), strict=True):
        value = bbdist.quantile(0.95, gamma=0.5, length=length).quantile
        draw_threshold(
            figure.axes[0],
            cusum_threshold(value, 0.5, 0),
            value,
            f"gamma = 0.5, n = {length}",
            color="black",
            linestyle=dashes,
        )
        rows.append([f"γ = 0.5, n = {length}", printed, "", f"{value:.4f}"])
    figure.axes[0].set_ylim(0, 2)
    figure.legends.clear()
    legend(figure.axes[0])
    save_figure(figure, bench.folder / "franke-figure-1.png")
    return table(
        "Example 5 and Figure 1: critical values at 5%", ["Case", "Paper", "Q_ε, ε = 0.01", "Exact"], rows
    )


def _process(case: bbdist.CaseResult) -> list[str]:
    process = case.model["process"]
    return [f"γ = {process['gamma']}" if "gamma" in process else "Brownian motion", process["sampler"]]


def _strong_row(case: bbdist.CaseResult) -> list[str]:
    fitted, paper = case.findings["fitted"], case.findings["paper_order"]
    return [
        *_process(case),
        f"{fitted[0]:,} to {fitted[-1]:,}",
        f"{case.findings['order']:.2f}",
        paper or "unbounded",
    ]


def _quantile_row(case: bbdist.CaseResult) -> list[str]:
    points = {point["tolerance"]: point for point in case.findings["curve"]}
    ratios = [point["error"] / tolerance for tolerance, point in points.items() if not point["extrapolated"]]
    row = [*_process(case), f"{min(ratios):.2f} to {max(ratios):.2f}", f"{case.findings['order']:.2f}"]
    row.append(case.findings["paper_order"] or "")
    printed = RUN_TIMES.get((case.model["process"]["sampler"], case.model["process"]["gamma"]), {})
    for tolerance in (1e-2, 1e-3):
        seconds = points[tolerance]["seconds"]
        ours = duration(seconds) if seconds >= 1 else f"{seconds:.2g} s"
        row += [ours + "*" * points[tolerance]["extrapolated"], printed.get(tolerance, "")]
    return row
