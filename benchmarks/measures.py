"""How often the 95% intervals of `mean`, `sd` and `rms` miss, and how often they do so without a warning.

Run it as `python -m benchmarks.measures`.
"""

from scipy import stats

from bbdist.pipeline.results.text import markdown_table
from testbed.measures import outcomes

LAWS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "t(5)": stats.t(5),
    "t(3)": stats.t(3),
    "exponential": stats.expon(),
    "Poisson(0.1)": stats.poisson(0.1),
    "lognormal(1)": stats.lognorm(1),
    "lognormal(2)": stats.lognorm(2),
    "Pareto(3)": stats.pareto(3),
    "Pareto(1.1)": stats.pareto(1.1),
}


def main() -> None:
    rows = []
    for name, law in LAWS.items():
        for count in (50, 100, 1000, 10_000):
            found = outcomes(law, count, runs=2000, seed=count).values()
            cells = [f"{m.mean():.1%} / {(m & ~w).mean():.1%} / {w.mean():.0%}" for m, w in found]
            rows.append([name, f"{count:,}", *cells])
    print("Misses / misses without a warning / warnings, in 2,000 runs\n")
    print(markdown_table(["law", "samples", "mean", "sd", "rms"], rows))


if __name__ == "__main__":
    main()
