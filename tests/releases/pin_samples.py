"""Pins the id and the first samples of each model and sampler: `python -m tests.releases.pin_samples`.

It refuses to replace samples unless their model has declared a further change of its law or its streams.
"""

import json
from pathlib import Path

import numpy as np

from bbdist.models.base import declared_changes
from bbdist.pipeline.cases.streams import Purpose, Streams
from bbdist.pipeline.config.loading import load_experiment
from tests.releases.write_stores import BRIDGE, GAUSSIAN, MODELS, POISSON, SURVIVAL

PINS = Path(__file__).parent.parent / "fixtures/first-samples.json"
MOTION = {"type": "brownian_motion"}
PINNED_MODELS = MODELS | {
    "radial": BRIDGE | {"eta": 0.1, "dimension": 3},
    "adaptive, one coordinate": BRIDGE | {"n": 200},
    "equidistant": BRIDGE | {"sampler": "equidistant", "n": 3000},
    "equidistant, radial": BRIDGE | {"sampler": "equidistant", "n": 50, "dimension": 2},
    "motion, exact": MOTION,
    "motion, equidistant": MOTION | {"sampler": "equidistant", "n": 50},
    "free end": MODELS["conditioned_bridge"] | {"horizon": 2, "maximum": True},
    "random design": MODELS["nonadaptive_optimisation"] | {"strategy": "random"},
    "two sides": GAUSSIAN | {"sides": 2},
    "Weibull": SURVIVAL | {"shape": 1.5},
    "levels": {"type": "splitting", "process": POISSON, "alpha": 1e-3, "budget": 300, "levels": 3},
    "split bridge": {"type": "splitting", "process": BRIDGE, "alpha": 1e-3, "budget": 200},
    "split survival": {"type": "splitting", "process": SURVIVAL, "alpha": 1e-6, "budget": 200},
    "monitoring": {"type": "moving_sum", "bandwidth": 0.25, "horizon": 4},
    "breaks of a vector": {"type": "multiple_breaks", "breaks": 5, "dimension": 2},
    "error of a motion": {"type": "strong_error", "process": MOTION | {"sampler": "adaptive"}, "n": [5, 20]},
}
PINNED_MODELS |= {
    f"{name}, revision 1": PINNED_MODELS[name] | {"revision": 1}
    for name in ("splitting", "false_alarm", "split bridge")
}


def case_of(name):
    return load_experiment({"model": PINNED_MODELS[name], "samples": 1}).cases[0]


def pin(name):
    case = case_of(name)
    samples = case.sampler.model.sample(Streams(1, case.id).stream(Purpose.SAMPLES, 0), 8)
    return {
        "id": case.id,
        "parameters": case.sampler.model.all_parameters(),
        "block_size": case.sampler.model.samples_per_block(),
        "changes": len(
            declared_changes(case.sampler.model, "law") + declared_changes(case.sampler.model, "stream")
        ),
        "samples": {
            key: samples[key].tolist()
            for key, each in case.sampler.model.variables().items()
            if not each.timing
        },
    }


def same_samples(first, second):
    """Up to another CPU's rounding."""
    return first.keys() == second.keys() and all(
        np.allclose(first[key], second[key], 1e-4, 1e-6) for key in first
    )


if __name__ == "__main__":
    old = json.loads(PINS.read_text()) if PINS.exists() else {}
    new = {name: pin(name) for name in PINNED_MODELS}
    for name in old.keys() & new.keys():
        if old[name]["changes"] == new[name]["changes"] and not same_samples(
            old[name]["samples"], new[name]["samples"]
        ):
            raise SystemExit(
                f"{name} gives other samples. Declare that in its law_changes or stream_changes."
            )
    PINS.write_text(
        "{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(new[name])}" for name in new) + "\n}\n"
    )
