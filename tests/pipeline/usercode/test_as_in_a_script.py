"""Compiled caches, inner pools and the modules beside a file work as under `python study.py`, and are never stale."""

import importlib
import os
import py_compile
import shutil
import subprocess
import sys
import sysconfig

import pytest

import bbdist
from bbdist.pipeline.usercode.loading import load_reference, load_stored
from tests.pipeline.usercode.conftest import Study


def means(result):
    return {mean.variable: mean.estimate for mean in result.cases[0].means}


def python(study, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=study.folder, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_compiled_code_belongs_to_the_text_that_ran(study):
    study.write("""
        import numba
        @numba.njit(cache=True)
        def scale(x): return 1.0 * x
        @bbdist.simulation
        def f(rng): return scale(0.5)
    """)
    assert means(study.run()) == {"value": 0.5}
    study.edit("1.0 * x", "100.0 * x")
    assert python(study, "-c", "import study; print(study.scale(0.5))") == "50.0\n"
    plain = {file: file.read_bytes() for file in study.folder.rglob("*.nb?")}
    assert plain
    assert bbdist.verify(study.store, allow_code=True).sound
    assert means(study.run(store=str(study.folder / "new.zarr"))) == {"value": 50}
    assert {file: file.read_bytes() for file in study.folder.rglob("*.nb?")} == plain


def test_no_form_of_compiling_needs_the_file_and_packages_keep_their_caches(study, tmp_path, monkeypatch):
    library = Study(tmp_path / "installed")
    library.write("import numba\n@numba.njit(cache=True)\ndef same(x): return x", "compiled_library.py")
    monkeypatch.syspath_prepend(library.folder)
    study.write("""
        import numba
        from bbdist.jit import kernel
        from compiled_library import same
        @numba.njit("f8(f8)", cache=True)
        def eager(x): return x + 1
        @numba.vectorize(["f8(f8)"], cache=True)
        def each(x): return x + 2
        @numba.guvectorize(["f8, f8[:]"], "()->()", cache=True)
        def general(x, out): out[0] = x + 4
        @numba.cfunc("f8(f8)", cache=True)
        def callback(x): return x + 8
        @kernel()
        def ours(x): return x + 16
        @bbdist.simulation
        def f(rng): return ours(callback.ctypes(general(each(eager(same(0.0))))))
    """)
    code = load_reference("study.py:f", study.folder).code
    assert not list(study.folder.rglob("*.nb?"))
    shutil.rmtree(study.folder)
    assert load_stored(code).target(None) == 31
    assert list(library.folder.rglob("*.nbc"))
    del sys.modules["compiled_library"]


POOLS = """
import concurrent.futures, dataclasses, functools, importlib, multiprocessing
import helpers

SHIFT = 0

@dataclasses.dataclass
class Answer:
    value: int

def begin(shift):
    global SHIFT
    SHIFT = shift

@functools.cache
def one():
    return 1

def work(x):
    import late
    assert os.path.basename(__file__) == "study.py"
    return Answer(helpers.twice(x) + late.K + importlib.import_module("unnamed").K + SHIFT * one())

@functools.cache
def all_pools():
    from joblib import Parallel, delayed
    for name in ("study.py", "helpers.py", "late.py"):
        with open(os.path.join(os.path.dirname(__file__), name), "w") as file:
            file.write("raise SystemExit('This is the text on disk.')")
    answers = {"loky": Parallel(n_jobs=2)([delayed(work)(1)])[0]}
    for method in ("fork", "forkserver"):
        with multiprocessing.get_context(method).Pool(1, begin, [1000]) as pool:
            answers[method] = pool.apply_async(work, [1]).get(60)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), begin, [1000]) as pool:
        answers["spawn"] = pool.submit(work, 1).result()
    assert all(type(answer) is Answer for answer in answers.values())
    return {name: answer.value for name, answer in answers.items()}

@bbdist.simulation
def f(rng):
    return all_pools()

if __name__ == "__main__":
    result = bbdist.run({"model": f, "samples": 2}, store="store.zarr", workers=1)
    print({mean.variable: mean.estimate for mean in result.cases[0].means})
"""


@pytest.mark.parametrize("is_script", [False, True], ids=["file", "script"])
def test_inner_pools_run_the_text_that_travelled(study, is_script):
    pytest.importorskip("joblib")
    study.write(POOLS).write("def twice(x): return 2 * x", "helpers.py")
    study.write("K = 10", "late.py").write("K = 100", "unnamed.py")
    found = eval(python(study, "study.py")) if is_script else means(study.run({"workers": 1}, samples=2))
    assert found == {"loky": 112, "fork": 1112, "forkserver": 1112, "spawn": 1112}


def test_a_helper_that_no_import_statement_names_is_never_stale_or_another_studys(study, tmp_path):
    text = "import importlib\nK = importlib.import_module('tools.unnamed').K\n@bbdist.simulation\ndef f(rng): return K"
    other = Study(tmp_path / "other").write(text).write("K = 3", "tools/unnamed.py")
    study.write(text).write("K = 1", "tools/unnamed.py")
    helper, path = study.folder / "tools/unnamed.py", list(sys.path)
    py_compile.compile(helper, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    assert load_reference("study.py:f", study.folder).target(None) == 1
    date = helper.stat().st_mtime_ns
    helper.write_text("K = 2")
    os.utime(helper, ns=(date, date))
    assert load_reference("study.py:f", other.folder).target(None) == 3
    assert means(study.run()) == {"value": 2}
    assert (sys.path, {"tools", "tools.unnamed"} & sys.modules.keys()) == (path, set())


def test_a_helper_that_the_caller_imported_before_an_edit_is_set_aside(study, monkeypatch):
    study.write(
        "import importlib\nK = importlib.import_module('early').K\n@bbdist.simulation\ndef f(rng): return K"
    )
    monkeypatch.syspath_prepend(study.write("K = 1", "early.py").folder)
    early = importlib.import_module("early")
    study.write("K = 2", "early.py")
    assert load_reference("study.py:f", study.folder).target(None) == 2
    assert sys.modules.pop("early") is early


def test_a_folder_of_data_does_not_hide_a_package_of_its_name(study):
    (study.folder / "clipping").mkdir()
    study.write("import clipping\n@bbdist.simulation\ndef f(rng): return clipping.K")
    library = Study(study.folder.parent / "installed").write("K = 5", "clipping.py")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(library.folder)
        assert load_reference("study.py:f", study.folder).target(None) == 5
    del sys.modules["clipping"]


EXTENSION = """
#include <Python.h>
static PyObject *seven(PyObject *self, PyObject *unused) { return PyLong_FromLong(7); }
static PyMethodDef methods[] = {{"seven", seven, METH_NOARGS, NULL}, {NULL}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "fast", NULL, -1, methods};
PyMODINIT_FUNC PyInit_fast(void) { return PyModule_Create(&module); }
"""


def test_a_compiled_extension_beside_the_file_is_found(study):
    headers = sysconfig.get_path("include")
    if sys.platform != "linux" or not shutil.which("cc") or not os.path.exists(f"{headers}/Python.h"):
        pytest.skip("It needs Linux, a C compiler and Python's headers.")
    study.write(EXTENSION, "fast.c").write(
        "from fast import seven\n@bbdist.simulation\ndef f(rng): return seven()"
    )
    subprocess.run(
        ["cc", "-shared", "-fPIC", f"-I{headers}", "fast.c", "-o", "fast.so"], cwd=study.folder, check=True
    )
    assert means(study.run()) == {"value": 7}
    assert "fast" not in sys.modules
