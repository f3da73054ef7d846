"""This program calls a study in a plain loop, over the streams that docs/methods/estimates.md describes.

    python plain_loop.py JSON SAMPLES.npz

It shares no code with bbdist, which only the study itself imports, for its mark.
"""

import importlib
import json
import os
import sys

import numpy as np


def seed_sequence(seed: int, case_id: str, *call: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=(int(case_id[:8], 16), int(case_id[8:], 16), 0, *call))


def generator(seed: int, case_id: str, call: int) -> np.random.Generator:
    """Return a new generator for a call. What it spawns comes from the call's own `SeedSequence`."""
    philox = np.random.Philox(key=seed_sequence(seed, case_id).generate_state(2, np.uint64))
    bits = np.random.SFC64(seed_sequence(seed, case_id, call))
    bits.state = bits.state | {"state": {"state": philox.random_raw(4 * call + 4)[-4:]}}
    return np.random.Generator(bits)


def by_name(result: object) -> dict:
    if hasattr(result, "_asdict"):  # Those of scipy's tests have more than their `_fields`, such as df.
        return {name: value for name, value in result._asdict().items() if not name.startswith("_")}
    return result if isinstance(result, dict) else {"value": result}


def draw(
    file: str, name: str, parameters: dict, seed: int, case_id: str, samples: int, batch: int | None
) -> dict:
    target, results = getattr(importlib.import_module(file.removesuffix(".py")), name), []
    for call in range(samples // (batch or 1)):
        if isinstance(target, type):
            result = target(**parameters).sample(seed_sequence(seed, case_id, call), batch)
        else:
            result = target(generator(seed, case_id, call), *([batch] if batch else []), **parameters)
        results.append(by_name(result))
    return {key: np.hstack([result[key] for result in results]).astype(float) for key in results[0]}


if __name__ == "__main__":
    sys.path[0] = os.getcwd()
    output = os.path.abspath(sys.argv[2])
    np.savez(output, **draw(**json.loads(sys.argv[1])))
