"""bbdist on a numba, llvmlite and dask that lack the private parts which it otherwise uses."""

import json
import subprocess
import sys

import pytest

from tests.support import environment

# It edits the libraries' source as they load, so that they still work but the old names are gone.
LATER_RELEASE = """
import importlib.machinery, json, re, sys
edits, load = json.loads(sys.argv[1]), importlib.machinery.SourceFileLoader.get_code

def get_code(self, name):
    if name not in edits:
        return load(self, name)
    source = self.get_source(name)
    for old, new in edits[name].items():
        source, count = re.subn(old, new, source)
        assert count, f"{name} has no {old}"
    return compile(source, self.path, "exec")

importlib.machinery.SourceFileLoader.get_code = get_code
"""
KERNELS = """
import numpy as np
from bbdist.jit import compiling_seconds, kernel
from bbdist.models.lanes.simd import exp2, prefer_wide_vectors

@kernel(_nrt=False)
def powers(values):
    prefer_wide_vectors()
    for i in range(len(values)):
        values[i] = exp2(values[i])

def report():
    with compiling_seconds() as seconds:
        powers(values := np.arange(4.0))
    return [values.tolist(), len(seconds), "prefer-vector-width" in powers.inspect_llvm(powers.signatures[0])]
"""
ATTRIBUTES_IN_NO_SET = """
class _Attributes:
    def __init__(self): self._set = FunctionAttributes()
    def __getattr__(self, name): return getattr(self._set, name)
    def __contains__(self, name): return name in self._set
    def __len__(self): return len(self._set)

class Function("""
RUNS = """
import bbdist
from distributed import Client, LocalCluster

config = {"seed": 1, "model": {"type": "brownian_motion"}, "samples": 1000, "exact": False}
loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
with LocalCluster(n_workers=0, processes=False, threads_per_worker=1, **loopback) as cluster:
    place = {"scheduler": cluster.scheduler_address}
    waiting = bbdist.submit(config, store="submitted", **place).state
    cluster.scale(1)
    complete = bbdist.status("submitted", watch=True).complete
    same = bbdist.inspect("submitted").cases == bbdist.run(config, store="run", **place).cases
print(json.dumps([waiting, complete, same]))
"""


def output_with(edits, program, folder):
    command = [sys.executable, "-B", "-c", LATER_RELEASE + program, json.dumps(edits)]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def kernel_report(edits, folder):
    (folder / "toy.py").write_text(KERNELS)
    cache = f"import os; os.environ['NUMBA_CACHE_DIR'] = {str(folder / 'cache')!r}\n"
    report = output_with(edits, f"{cache}import toy; print(json.dumps(toy.report()))", folder)
    return [*report, bool(list(folder.rglob("*.nb[ci]")))]


def test_with_todays_numba_a_kernel_is_timed_wide_and_cached(tmp_path):
    assert kernel_report({}, tmp_path) == [[1, 2, 4, 8], 1, True, True]


def test_without_the_private_parts_of_numba_and_llvmlite_it_is_only_right(tmp_path):
    edits = {
        "numba.core.caching": {r"\b_cache_file\b": "_renamed"},
        "numba.core.options": {r"\b(_nrt|no_cpython_wrapper|no_cfunc_wrapper) =": r"renamed_\1 ="},
        "numba.core.cpu": {r'"(_nrt|no_cpython_wrapper|no_cfunc_wrapper)"': r'"renamed_\1"'},
        "numba.core.extending": {r"no_cpython_wrapper": "renamed_no_cpython_wrapper"},
        "numba.core.event": {"def install_timer": "def renamed"},
        "numba.core.dispatcher": {r"ev\.install_timer": "ev.renamed"},
        "llvmlite.ir.values": {
            r"\nclass Function\(": ATTRIBUTES_IN_NO_SET,
            r"attributes = FunctionAttributes\(": "attributes = _Attributes(",
        },
    }
    assert kernel_report(edits, tmp_path) == [[1, 2, 4, 8], 0, False, False]


WITHOUT_CACHE = {"numba.core.dispatcher": {r"\._cache\b": "._renamed"}}
WITHOUT_PICKLER = {
    "numba.core.serialize": {r"(?<![.\w])dumps\(": "renamed("},
    "numba.core.pythonapi": {r"serialize\.dumps": "serialize.renamed"},
    "numba.core.caching": {"import dumps": "import renamed as dumps"},
}


@pytest.mark.parametrize("edits", [WITHOUT_CACHE, WITHOUT_PICKLER], ids=["cache", "pickler"])
def test_without_numbas_cache_or_its_pickler_nothing_is_cached(edits, tmp_path):
    assert kernel_report(edits, tmp_path) == [[1, 2, 4, 8], 1, True, False]


def test_without_numbas_own_loader_our_kernels_load_as_usual(tmp_path):
    program = "from bbdist.models.lanes.ziggurat import next_word as f; import numpy as np\n"
    program += "print(f(tuple(np.arange(4, dtype=np.uint64)))[1])"
    assert output_with({"numba.core.caching": {"_load_overload": "_renamed"}}, program, tmp_path) == 0 + 1 + 3


def test_without_the_private_parts_of_dask_runs_still_complete(tmp_path):
    edits = {
        "distributed.client": {r"\._timeout\b": "._renamed"},
        "distributed.scheduler": {r'"(versions|get_task_status)": self\.\1,': ""},
    }
    assert output_with(edits, RUNS, tmp_path) == ["waiting", True, True]
