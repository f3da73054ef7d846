"""Small experiments, and stores as seen from outside bbdist."""

from pathlib import Path

import yaml
import zarr

from bbdist.pipeline.config.loading import load_experiment
from bbdist.pipeline.engine.job import Job
from testbed.sites import chunk_bytes as chunk_bytes
from testbed.sites import chunk_files as chunk_files

CHEAP_MODEL = {"type": "weighted_bridge", "sampler": "equidistant", "n": 16}


def config(**changes):
    """Two cases of 10 chunks each, the last one cut short. A key set to None is left out."""
    base = {
        "seed": 7,
        "model": CHEAP_MODEL,
        "sweep": {"gamma": [0.25, 0.45]},
        "samples": 950,
        "chunk_size": 100,
    }
    return {key: value for key, value in (base | changes).items() if value is not None}


def slow_config(seconds, **changes):
    """60 chunks that together take about that long on one core."""
    return config(model=CHEAP_MODEL | {"n": int(seconds * 4e4)}, samples=3000, **changes)


def write_config(folder, data):
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump(data))
    return path


def admit(source, store, **overrides):
    """Take a config into a store, as a run does before its first task."""
    job = Job.of_experiment(load_experiment(source, overrides), store)
    job.admit()
    return job


def samples(store, group, variable="max"):
    return zarr.open_group(store, mode="r")[group][variable][:]


def write_times(store):
    return {path: (path.stat().st_mtime_ns, path.stat().st_ino) for path in chunk_files(store)}


def all_files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def flip_bit(path, position=11):
    data = bytearray(path.read_bytes())
    data[position] ^= 0x10
    path.write_bytes(data)
