"""The time and memory of `pvalue`, `fit` and `export` on 4·10⁸ samples, beside a tenth of them.

    python -m benchmarks.tables

The store takes 3.2 GB in the temporary folder. Each command starts from the store as the run left it.
"""

import shutil
import tempfile
from pathlib import Path

import yaml

from benchmarks.whole_run import Measured, measure

SAMPLES = 4 * 10**8
MODEL = {"type": "weighted_bridge", "sampler": "equidistant", "gamma": 0}
GRIDS = [4, 6, 8, 12]
"""The sampler is at its fastest here. Only the commands' cost matters, not how well the surface fits."""


def measure_commands(samples: int) -> dict[str, Measured]:
    """`pvalue` reads one case, so it gets a store whose one case has all the samples."""
    many = [f"{1 + i / 1000}" for i in range(1000)]
    surface = "--over", "n", "--powers", "0.5,1"
    with tempfile.TemporaryDirectory() as folder:
        file = f"{folder}/table.json"
        of_one_case = {
            "`pvalue`, one value": ("pvalue", 1.2),
            "`pvalue`, 1,000 values": ("pvalue", *many),
            "`export` to JSON": ("export", "--output", file),
        }
        of_a_sweep = {
            "`fit`, three new levels": (
                "fit",
                *surface,
                "--quantile=0.9",
                "--quantile=0.975",
                "--quantile=0.99",
            ),
            "`export` to JSON, with a surface": ("export", "--output", file, *surface),
            "`export` to LaTeX, a new level": (
                "export",
                "--output",
                f"{folder}/table.tex",
                "--quantile=0.99",
            ),
        }
        found = _on_a_store(Path(folder), GRIDS[-1:], samples, of_one_case)
        found |= _on_a_store(Path(folder), GRIDS, samples, of_a_sweep)
        return found | {"`pvalue` from that file": measure("pvalue", file, 1.2, "--where", "n=10")}


def _on_a_store(
    folder: Path, grids: list[int], samples: int, commands: dict[str, tuple]
) -> dict[str, Measured]:
    config, store, records = folder / "config.yaml", folder / "store", folder / "records"
    content = {
        "seed": 1,
        "model": MODEL,
        "sweep": {"n": grids},
        "samples": samples // len(grids),
        "exact": False,
    }
    config.write_text(yaml.safe_dump(content))
    measure("run", config, "--store", store)
    shutil.copytree(store / "records", records)
    measure("pvalue", store, 1, "--where", f"n={grids[0]}")  # A run leaves its chunks out of the page cache.
    found = {}
    for name, (command, *options) in commands.items():
        shutil.copytree(records, store / "records", dirs_exist_ok=True)
        found[name] = measure(command, store, *options)
    shutil.rmtree(store)
    shutil.rmtree(records)
    return found


def main() -> None:
    measure_commands(10**5)  # Compiles.
    small, full = measure_commands(SAMPLES // 10), measure_commands(SAMPLES)
    print("| Command | 4·10⁸ samples | 4·10⁷ samples | Ratio of times | Ratio of memory |")
    print("| --- | --- | --- | --- | --- |")
    for name, large in full.items():
        costs = [f"{each.seconds:.1f} s, {each.peak_bytes / 1e6:.0f} MB" for each in (large, small[name])]
        ratios = large.seconds / small[name].seconds, large.peak_bytes / small[name].peak_bytes
        print(f"| {name} | {' | '.join(costs)} | {ratios[0]:.1f} | {ratios[1]:.2f} |")


if __name__ == "__main__":
    main()
