"""How often the intervals of `splitting` hold the truth, on charts drawn at random.

    python -m benchmarks.chart_coverage [gaussian] [poisson] [survival] [rare_survival]

Each group takes about ten minutes. The exit status is 1 if one falls short of what the docs promise.
"""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import stats

from bbdist.errors import InputError
from bbdist.models.charts import Chart
from bbdist.models.charts.splitting import FalseAlarm, Splitting
from benchmarks.markdown import print_row, print_table
from testbed.plain_numpy import statistics_of
from testbed.random_charts import log_uniform, random_chart

SETTINGS = {"gaussian": 45, "poisson": 45, "survival": 15, "rare_survival": 25}
RUNS, PROBABILITY_RUNS = 40, 10
_PLAIN_SECONDS, _PLAIN_BATCH = 25, 10**6
_REFERENCE_BUDGET, _REFERENCE_CALIBRATIONS = 400_000, 8
_LONGEST_PATH_SECONDS = 3e-6
"""Nominal. Survival charts with slower paths are passed over."""


class Setting(NamedTuple):
    chart: Chart
    alpha: float
    truth: float


class Run(NamedTuple):
    miss: float
    """The estimate less the truth."""
    width: float
    """NaN without an interval."""
    covers: bool
    attained: float
    """By the printed rule, over alpha. NaN without a rule."""


def settings(group: str) -> Iterator[Setting]:
    rng = np.random.default_rng([14, *group.encode()])
    while True:
        chart = random_chart(group.removeprefix("rare_"), rng, 1000)
        if law := chart.exact_law("max"):
            alpha = log_uniform(rng, 1e-12, 1e-2)
            with suppress(InputError):  # Beyond the range of the exact law.
                yield Setting(chart, alpha, float(law.isf(alpha)))
        elif group == "rare_survival" and chart.seconds_per_sample() <= _LONGEST_PATH_SECONDS:
            alpha = log_uniform(rng, 1e-12, 1e-3)
            yield Setting(chart, alpha, reference_threshold(chart, alpha))
        elif group == "survival" and chart.seconds_per_sample() <= _LONGEST_PATH_SECONDS / 4:
            alpha = log_uniform(rng, 3e-3, 1e-2)  # Only here can plain paths tell the truth well enough.
            yield Setting(chart, alpha, plain_threshold(chart, alpha))


def plain_threshold(chart: Chart, alpha: float) -> float:
    batches = min(math.ceil(_PLAIN_SECONDS / chart.seconds_per_sample() / _PLAIN_BATCH), 150)
    kept = int(1.5 * alpha * _PLAIN_BATCH)
    highest = [
        np.partition(chart.sample(stream, _PLAIN_BATCH)["max"], -kept)[-kept:].copy()
        for stream in np.random.SeedSequence(3).spawn(batches)
    ]
    return float(np.sort(np.concatenate(highest))[-1 - int(alpha * batches * _PLAIN_BATCH)])


def reference_threshold(chart: Chart, alpha: float) -> float:
    model = Splitting(process=chart, alpha=alpha, budget=_REFERENCE_BUDGET)
    found = model.sample(np.random.SeedSequence(3), _REFERENCE_CALIBRATIONS)
    return float(model.findings(statistics_of(found), 0.95).values["estimate"])


def runs_of(setting: Setting, number: int) -> Iterator[Run]:
    model = Splitting(process=setting.chart, alpha=setting.alpha)
    for index in range(RUNS):
        found = model.sample(np.random.SeedSequence([number, index]), 10 + index % 11)
        values = model.findings(statistics_of(found), 0.95).values
        lower, upper = (math.nan if values[key] is None else values[key] for key in ("lower", "upper"))
        attained = math.nan if values["attained"] is None else values["attained"] / setting.alpha
        yield Run(
            values["estimate"] - setting.truth, upper - lower, lower <= setting.truth <= upper, attained
        )


def probability_covered(setting: Setting, number: int) -> Iterator[bool]:
    """By `false_alarm`, at the exact threshold. A run without an interval counts as a miss."""
    model = FalseAlarm(process=setting.chart, threshold=setting.truth)
    for index in range(PROBABILITY_RUNS if setting.chart.exact_law("max") else 0):
        found = model.sample(np.random.SeedSequence([number, index]), 10 + index)
        values = model.findings(statistics_of(found), 0.95).values
        yield values["lower"] is not None and values["lower"] <= values["exact"] <= values["upper"]


def study(group: str) -> bool:
    covered, given, widths, attained, probabilities = [], [], [], [], []
    for number, setting in zip(range(SETTINGS[group]), settings(group), strict=False):
        misses, width, covers, rules = np.array(list(runs_of(setting, number))).T
        covered.append(int(covers.sum()))
        given.append(int(np.isfinite(width).sum()))
        if given[-1] and (rmse := np.sqrt(np.mean(misses**2))) > 1e-9 * setting.truth:
            widths.append(np.nanmean(width) / rmse)
        attained += rules.tolist()
        probabilities += probability_covered(setting, number)
        print(f"{covered[-1]} of {given[-1]} intervals cover: {setting}", file=sys.stderr)
    coverage, without = sum(covered) / sum(given), 1 - sum(given) / (RUNS * len(given))
    print_row(
        group.replace("_", " "),
        str(len(given)),
        f"{coverage:.1%}",
        f"{min(hits / count for hits, count in zip(covered, given, strict=True) if count > RUNS / 2):.1%}",
        f"{without:.1%}",
        f"{np.median(widths):.1f}",
        f"{np.nanmax(attained):.3f}",
        f"{np.mean(probabilities):.1%}" if probabilities else "",
    )
    return coverage >= 0.93 and stats.binom.cdf(covered, given, 0.85).min() > 0.01


if __name__ == "__main__":
    header = [
        "Charts",
        "Settings",
        "Covered",
        "Worst setting",
        "No interval",
        "Width/RMSE",
        "Most attained/α",
    ]
    print_table(f"{RUNS} runs a setting, of 10 to 20 calibrations", [*header, "`false_alarm` covered"])
    results = [study(group) for group in sys.argv[1:] or SETTINGS]
    sys.exit(0 if all(results) else 1)
