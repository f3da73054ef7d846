"""How often the 95% intervals of `mean`, `sd` and `rms` miss, and how often they do so without a warning.

Run it as `python -m benchmarks.measures`.
"""

import numpy as np
from scipy import stats

from bbdist.pipeline.results.text import markdown_table
from testbed.measures import outcomes


class Contaminated:
    """Normal values, of which one in a hundred is ten times as large."""

    def rvs(self, size: tuple[int, int], random_state: np.random.Generator) -> np.ndarray:
        return random_state.normal(size=size) * np.where(random_state.random(size) < 0.01, 10, 1)

    def mean(self) -> float:
        return 0

    def std(self) -> float:
        return 1.99**0.5


LAWS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "t(5)": stats.t(5),
    "t(3)": stats.t(3),
    "1% outliers": Contaminated(),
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
