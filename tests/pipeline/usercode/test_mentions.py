"""What code names only in text counts, and what it does to its process as it loads stays with it."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest

import bbdist
from bbdist.pipeline.usercode.code import changed_pieces
from bbdist.pipeline.usercode.loading import load_reference
from testbed.processes import REPOSITORY

FORMULAS = """
KNOT, LIMIT, x, y, SIGMA = 1, 2, 3, 4, 5
def hinge(values, knot): return values - knot
@bbdist.simulation
def f(rng):
    'The errors are e ~ N(0, SIGMA).'
    return print("y ~ hinge(x, KNOT)", "z > @LIMIT", {"x": 0})
"""
SCRIPT = """
import numpy as np
import bbdist
def twice(x): return 2 * x
look_up = eval("lambda formula: eval(formula[3:], __import__('sys')._getframe(1).f_globals)", {})
@bbdist.simulation
def f(rng): return look_up("y ~ twice(np.sqrt(4))")
print(bbdist.run({"model": {"type": f}, "samples": 4}, store="s.zarr", workers=1).cases[0].means[0].estimate)
"""
ONE = {"workers": 1}


@pytest.fixture(autouse=True)
def in_the_folder(study, monkeypatch):
    monkeypatch.chdir(study.folder)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("= 1,", "= 0,", "the constant KNOT has changed from 1 to 0"),
        (" 2,", " 0,", "the constant LIMIT has changed from 2 to 0"),
        ("values - knot", "values + knot", "the function hinge has changed"),
        ("3, 4, 5", "0, 0, 0", ""),
    ],
)
def test_the_globals_of_a_formula_count_but_not_its_columns(study, old, new, named):
    before = load_reference("study.py:f", study.write(FORMULAS).folder).code.pieces
    study.edit(old, new)
    assert changed_pieces(before, load_reference("study.py:f", study.folder).code.pieces) == named


def test_the_globals_of_a_formula_travel_with_a_scripts_function(study):
    study.write(SCRIPT, "script.py")
    variables = os.environ | {"PYTHONPATH": str(REPOSITORY)}
    assert subprocess.check_output([sys.executable, "script.py"], env=variables, text=True) == "4.0\n"


def test_a_file_that_joins_those_of_a_folder_is_noticed(study):
    study.write("1", "sites/a.txt").function(
        "import glob\nreturn rng.random() < 1e-9 * sum(map(np.loadtxt, glob.glob('sites/*.txt')))"
    ).run(ONE, samples=4)
    assert study.write("Remarks", "sites/README.md").run(ONE, samples=4).complete
    with pytest.raises(bbdist.InputError, match=r"sites/\*\.txt has changed"):
        study.write("2", "sites/b.txt").run(ONE, samples=4)


def test_a_log_that_only_a_rare_call_adds_to_is_no_input(study):
    study.write("From an earlier run\n", "rare.log").function(
        "if (u := rng.random()) < 1e-3:\n    print(u, file=open('rare.log', 'a'), flush=True)\nreturn u"
    )
    assert study.run(ONE, samples=1).complete
    assert study.run(ONE, samples=10_000).complete


def test_the_notes_that_joblib_keeps_beside_a_result_are_no_input(study):
    study.write(
        """
        import joblib
        level = joblib.Memory("memory", verbose=0).cache(np.sqrt)
        @bbdist.simulation
        def f(rng): return level(2) + rng.random()
        """
    )
    load_reference("study.py:f", study.folder).target(np.random.default_rng())
    study.run(ONE, samples=4)
    (notes,) = study.folder.rglob("metadata.json")
    notes.write_text(notes.read_text() + "\n")  # It holds times, so each process writes another.
    assert study.run(ONE, samples=4).complete


def test_a_run_that_goes_on_from_an_inner_pool_warns_of_unseen_files(study, caplog):
    study.function(
        "import multiprocessing\nwith multiprocessing.Pool(1) as pool:\n    return pool.apply(abs, [rng.random()])"
    )
    for _ in range(2):
        study.run(ONE, samples=2)
    assert "runs other programs" in caplog.text


def test_the_settings_of_a_module_hold_for_its_calls_alone(study):
    study.write("3", "data/x.txt").write(
        """
        import warnings
        os.chdir("data"), np.seterr(all="raise"), warnings.simplefilter("error")
        @bbdist.simulation
        def f(rng): return np.loadtxt("x.txt") + (np.geterr()["under"] == "raise")
        """
    )
    before = os.getcwd(), np.geterr(), list(warnings.filters)
    assert bbdist.replay(study.config(), sample=0).values == {"value": 4}
    assert (os.getcwd(), np.geterr(), warnings.filters) == before


def test_a_failure_on_a_program_that_each_process_builds_anew_says_so(study):
    study.write(
        """
        os.system("echo 'exit 1' > tool.sh")
        @bbdist.simulation
        def f(rng): return __import__("subprocess").check_call(["sh", "tool.sh"])
        """
    )
    with pytest.raises(bbdist.BBDistError, match=r"writes .*tool\.sh anew as it loads.*tempfile"):
        study.run(ONE)
