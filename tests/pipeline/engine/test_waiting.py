"""What keeps small runs and large sweeps quick, and their output short."""

import os
import re

import pytest

import bbdist
from bbdist.pipeline.engine import exact_values
from tests.stores import chunk_files, config, flip_bit, write_config
from tests.support import bbdist_cli, environment

SWEEP = {
    "seed": 3,
    "model": {"type": "weighted_bridge"},
    "sweep": {"gamma": [step / 25 for step in range(12)]},
    "samples": 2000,
    "quantiles": [step / 20 for step in range(10, 19)],
}


def test_a_brief_run_loads_no_scheduler(store, tmp_path):
    profiled = environment(PYTHONPROFILEIMPORTTIME="1")
    report = bbdist_cli("run", write_config(tmp_path, config()), "--store", store, env=profiled).stderr
    loaded = set(re.findall(r"\| +(\w+)$", report, re.MULTILINE))
    assert "numba" in loaded
    assert "distributed" not in loaded


def test_exact_values_come_after_all_sampling_and_are_kept(store, monkeypatch):
    chunks_by_then, compute = [], exact_values.exact_values

    def watched(*arguments):
        chunks_by_then.append(len(chunk_files(store)))
        return compute(*arguments)

    monkeypatch.setattr(exact_values, "exact_values", watched)
    result = bbdist.run(SWEEP, store=store, workers=1)
    assert bbdist.run(SWEEP, store=store) == result
    assert chunks_by_then == [12] * 12
    assert result.cases[0].quantiles[0].exact == pytest.approx(0.8275735552)  # Kolmogorov's median.


def test_a_large_sweep_prints_a_summary_and_on_request_all(store):
    result = bbdist.run(SWEEP, store=store)
    means = [case.means[0].estimate for case in result.cases]
    short, full = (bbdist_cli("inspect", store, *option).stdout for option in ([], ["--full"]))
    (row,) = (line.split() for line in short.splitlines() if line.split()[:2] == ["max", "mean"])
    assert float(row[2]) == pytest.approx(min(means), abs=1e-3)
    assert full.count("2,000") == 120
    assert "120 of 120 estimates are compatible" in short
    assert "This is a summary of 120 estimates. The same command with --full shows all." in short
    assert full == result.to_text() + "\n"
    assert "to_text()" in str(result)


def test_a_finished_run_loads_no_kernel_and_still_mends_a_chunk_that_rots_in_silence(store, tmp_path):
    first, arguments = (
        bbdist.run(config(), store=store),
        ("run", write_config(tmp_path, config()), "--store", store),
    )
    report = bbdist_cli(*arguments, env=environment(PYTHONPROFILEIMPORTTIME="1")).stderr
    assert not re.search(r"\| +numba$", report, re.MULTILINE)

    chunk = chunk_files(store)[-1]
    sound, times = chunk.read_bytes(), chunk.stat()
    flip_bit(chunk, position=1)
    os.utime(chunk, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert bbdist.run(config(), store=store) == first
    assert chunk.read_bytes() == sound
