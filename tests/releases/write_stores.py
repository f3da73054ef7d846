"""Writes the tiny stores that pin a release, with the results that this release gives for them.

    python tests/releases/write_stores.py tests/fixtures/format-N [NAME ...]

Run it with the release that introduces a format, and never again for that format. The store of a user's code, in
`own`, is from `bbdist run study.yaml --store study.zarr --part 1/2`, and `whole.json` has the cases of a whole run.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import bbdist

BRIDGE = {"type": "weighted_bridge", "gamma": 0.25}
POISSON = {"type": "poisson_cusum", "rate": 1, "horizon": 20}
GAUSSIAN = {"type": "gaussian_cusum", "horizon": 20}
SURVIVAL = {"type": "survival_cusum", "arrival_rate": 1, "horizon": 20, "hazard_ratio": 2, "scale": 5}
MODELS = {
    "weighted_bridge": BRIDGE,
    "adaptive": BRIDGE | {"n": 40, "dimension": 2},
    "weighted_motion": {"type": "weighted_motion", "gamma": 0.15},
    "bridge_squares": {"type": "bridge_squares", "weights": [1, 0.4, 0.1]},
    "brownian_motion": {"type": "brownian_motion", "n": 30},
    "finite_sample_cusum": {"type": "finite_sample_cusum", "n": 30, "gamma": 0.25},
    "conditioned_bridge": {"type": "conditioned_bridge", "times": [0, 0.4, 1], "values": [0, 0.2, -0.1]},
    "nonadaptive_optimisation": {"type": "nonadaptive_optimisation", "n": 4},
    "gaussian_cusum": GAUSSIAN,
    "poisson_cusum": POISSON,
    "survival_cusum": SURVIVAL,
    "splitting": {"type": "splitting", "process": POISSON, "alpha": 1e-3, "budget": 300},
    "false_alarm": {"type": "false_alarm", "process": GAUSSIAN, "threshold": 6, "budget": 200},
    "moving_sum": {"type": "moving_sum", "bandwidth": 0.15},
    "multiple_breaks": {"type": "multiple_breaks", "breaks": 3},
    "strong_error": {"type": "strong_error", "process": BRIDGE | {"sampler": "adaptive"}, "n": [5, 20]},
    "quantile_error": {"type": "quantile_error", "process": BRIDGE, "tolerance": [0.2, 0.1]},
}
SMALL = {"seed": 11, "samples": 40, "chunk_size": 16}
UNSAMPLED = {"seed": 11, "chunk_size": 64}

# Each config, and the change that tops its store up.
CONFIGS = {name: ({"model": model} | SMALL, {"samples": 70}) for name, model in MODELS.items()} | {
    "pilot": (
        UNSAMPLED | {"model": BRIDGE | {"sampler": "adaptive"}, "tolerance": 0.1},
        {"sweep.gamma": [0.25, 0.1]},
    ),
    "half_width": (
        UNSAMPLED | {"model": BRIDGE, "half_width": 0.06, "quantiles": [0.5]},
        {"half_width": 0.04},
    ),
    "partial": (SMALL | {"model": GAUSSIAN, "sweep": {"reference": [0.25, 1]}}, {"samples": 70}),
    "default_chunk_size": ({"seed": 11, "model": BRIDGE | {"n": 50_000}, "samples": 20}, {"samples": 70}),
    "default_chunk_size_equidistant": (
        {"seed": 11, "model": BRIDGE | {"n": 10**6, "sampler": "equidistant"}, "samples": 20},
        {"samples": 70},
    ),
}


def write(folder: Path, names: list[str]) -> None:
    expected = {}
    for name in names or CONFIGS:
        config, top_up = CONFIGS[name]
        store, config = folder / f"{name}.zarr", config | {"name": name}
        bbdist.run(config, store=store, **({"part": "1/2"} if name == "partial" else {}))
        opened = bbdist.inspect(store).to_dict()["cases"]
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(store, Path(scratch, "store"))
            resumed = bbdist.resume(copy).to_dict()["cases"]
            topped_up = bbdist.run(config, store=copy, overrides=top_up).to_dict()["cases"]
        results = {"opened": opened, "resumed": resumed, "topped_up": topped_up}
        expected[name] = {"config": config, "top_up": top_up} | results
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]), sys.argv[2:])
