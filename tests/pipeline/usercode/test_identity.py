"""The code is part of a store's identity; and reading a store runs none of it."""

import json
import shutil
import sys

import pytest

import bbdist
from bbdist.pipeline.config.loading import load_experiment
from tests.pipeline.usercode.conftest import Study
from tests.stores import all_files, chunk_bytes, chunk_files
from tests.support import bbdist_cli

CODE = """
import dataclasses, enum, functools, logging, pathlib
import helpers
from scipy import stats

HERE = pathlib.Path(__file__).parent
LOG = logging.getLogger(__name__)
LEVEL = 1.96
WEIGHTS = np.array([1.0, 2.0])
NOISE = stats.t(5)
TRANSFORMS = {"square": lambda x: x**2}

class Side(enum.Enum):
    LEFT = -1

@dataclasses.dataclass
class Design:
    rows: int = 3
    def total(self):
        return self.rows + 0

@functools.cache
def root(n, power=0.5):
    return n**power

def unused():
    return 1

@bbdist.simulation(batch=10)
def f(rng, size, n: int = 4):
    # A comment.
    import late
    LOG.debug(HERE)
    x = NOISE.rvs(size, random_state=rng) * root(n) * WEIGHTS[1] + helpers.twice(Design().total())
    return TRANSFORMS["square"](x) * Side.LEFT.value + late.K > LEVEL
"""


@pytest.fixture
def written(study):
    return (
        study.write(CODE)
        .write("FACTOR = 2\ndef twice(x):\n    return FACTOR * x", "helpers.py")
        .write("K = 40", "late.py")
    )


def code_of(study):
    return load_experiment(study.config()).model_type.code


@pytest.mark.parametrize(
    ("file", "old", "new", "piece"),
    [
        ("study.py", "> LEVEL", ">= LEVEL", "function f"),
        ("study.py", "1.96", "1.9600001", "constant LEVEL"),
        ("study.py", "[1.0, 2.0]", "[1.0, 2.00001]", "constant WEIGHTS"),
        ("study.py", "stats.t(5)", "stats.t(6)", "constant NOISE"),
        ("study.py", "stats.t(5)", "stats.chi(5)", "constant NOISE"),
        ("study.py", "x**2", "x**4", "function <lambda>"),
        ("study.py", "LEFT = -1", "LEFT = 1", "class Side"),
        ("study.py", "int = 3", "int = 5", "class Design"),
        ("study.py", "rows + 0", "rows + 1", "function Design.total"),
        ("study.py", "power=0.5", "power=0.4", "function root"),
        ("study.py", "batch=10", "batch=20", "batch size"),
        ("helpers.py", "FACTOR * x", "FACTOR + x", "function helpers.twice"),
        ("helpers.py", "FACTOR = 2", "FACTOR = 3", "constant helpers.FACTOR"),
        ("late.py", "40", "41", "module late"),
    ],
)
def test_each_change_is_named(written, file, old, new, piece):
    before = code_of(written).pieces
    written.edit(old, new, file)
    after = code_of(written).pieces
    assert [label for label in before | after if before.get(label) != after.get(label)] == [piece]


def test_comments_layout_other_functions_and_the_folder_change_nothing(written, tmp_path):
    first = written.run(chunk_size=50).cases[0]
    written.edit("    # A comment.\n", '    """A docstring."""\n\n')
    written.edit("root(n) * WEIGHTS[1]", "(root(\n  n,\n)) * WEIGHTS[ 1 ]")
    written.edit('["square"](x)', "['square'](x)")
    written.edit("def root(n,", "\n\ndef root(n: int,")
    written.edit("return 1\n", "return 2\n")
    written.edit("K = 40", "K=40  # Why not?", "late.py")
    moved = Study(written.folder.rename(tmp_path / "elsewhere"))
    before = chunk_bytes(moved.store)
    assert moved.run(samples=400, chunk_size=50).cases[0].group == first.group
    assert before.items() < chunk_bytes(moved.store).items()


def test_a_change_is_refused_until_it_is_declared_harmless(study):
    study.write("LEVEL = 1.96\n@bbdist.simulation\ndef f(rng, n): return min(rng.normal(), LEVEL + 99)")
    study.run(sweep={"n": [1, 2]}, chunk_size=50)
    study.edit("1.96", "2.5")
    before = all_files(study.store)
    for keys in ({"sweep": {"n": [1]}}, {"sweep": {"n": [3]}}):
        with pytest.raises(
            bbdist.InputError, match=r"LEVEL has changed from 1.96 to 2.5.*store=.*accept_change=True"
        ):
            study.run(**keys)
    assert all_files(study.store) == before
    accepted = study.run({"accept_change": True}, sweep={"n": [1]}, samples=400)
    assert accepted.warnings() == []
    assert study.run(sweep={"n": [1, 2]}, samples=500).complete
    kept = [
        json.loads(path.read_text())["attributes"] for path in study.store.glob("records/code-*/zarr.json")
    ]
    assert sorted("2.5" in record["sources"]["bbdist_simulation"]["text"] for record in kept) == [False, True]
    assert "numpy" in kept[0]["versions"]

    study.edit("rng.normal()", "-rng.normal()")
    assert (
        "declared, not checked"
        in study.run({"accept_change": True}, sweep={"n": [1]}, samples=600).warnings()[0]
    )
    study.edit("return min(-rng.normal(), LEVEL + 99)", "return {'x': 1}")
    with pytest.raises(bbdist.InputError, match="now has the variables x"):
        study.run({"accept_change": True}, sweep={"n": [1]}, samples=700)


def test_a_changed_value_in_a_session_is_refused(store):
    def simulation_with(level):
        return bbdist.simulation(lambda rng: rng.normal() > level)

    for _ in range(2):
        bbdist.run({"model": simulation_with(9), "samples": 10}, store=store)
    with pytest.raises(bbdist.InputError, match="function <lambda> has changed"):
        bbdist.run({"model": simulation_with(8), "samples": 10}, store=store)


def test_a_change_in_imported_code_is_found_in_the_samples(study, tmp_path, monkeypatch):
    library = Study(tmp_path / "site-packages").write(
        "__version__ = '1.0'\ndef clip(x): return min(x, 99)", "clipping.py"
    )
    monkeypatch.syspath_prepend(library.folder)
    study.write("import clipping\n@bbdist.simulation\ndef f(rng): return clipping.clip(rng.normal())").run(
        samples=2000
    )
    library.write("__version__ = '1.10'\ndef clip(x): return min(x, 2.5)", "clipping.py")
    del sys.modules["clipping"]
    before = all_files(study.store)
    with pytest.raises(
        bbdist.InputError, match=r"no longer gives the samples .* clipping was 1.0 and is 1.10"
    ):
        study.run(samples=4000)
    assert (bbdist.verify(study.store).sound, bbdist.verify(study.store, allow_code=True).sound) == (
        True,
        False,
    )
    assert all_files(study.store) == before
    del sys.modules["clipping"]


def test_another_function_or_a_built_in_model_does_not_join(study):
    study.write("@bbdist.simulation\ndef f(rng): return 1\n@bbdist.simulation\ndef g(rng): return 1").run()
    for other in ("study.py:g", "brownian_motion"):
        with pytest.raises(bbdist.InputError, match=f"is '{other}' here, but 'study.py:f' in the store"):
            study.run({"accept_change": True}, model={"type": other})


def test_a_first_try_without_samples_is_not_in_the_way(study):
    study.function("return {'old': 1 / int(rng.random() > 0.001)}", "rng, n")
    with pytest.raises(bbdist.BBDistError, match="ZeroDivisionError"):
        study.run(model={"n": 1}, samples=10**5, chunk_size=10**5, seed=None)
    result = study.function("return {'new': rng.random()}", "rng, n").run(model={"n": 2}, seed=None)
    assert bbdist.inspect(study.store).cases == result.cases
    assert not list(study.store.glob("cases/*/old"))


def test_reading_a_store_runs_no_code(study, tmp_path):
    trace = tmp_path / "ran"
    study.write(f"open({str(trace)!r}, 'w')\n@bbdist.simulation\ndef f(rng, n): return rng.normal()")
    result = study.run(sweep={"n": [1, 2]}, chunk_size=50)
    store = shutil.copytree(study.store, tmp_path / "received")
    shutil.rmtree(study.folder)
    trace.unlink()
    chunk_files(store)[0].unlink()
    for read in (
        bbdist.status,
        bbdist.inspect,
        bbdist.verify,
        bbdist.plot,
        bbdist.report,
        bbdist.cancel,
        bbdist.trim,
    ):
        read(store)
    for arguments in (["resume"], ["verify", "--repair"]):
        assert "--allow-code" in bbdist_cli(*arguments, store, status=2).stderr
    assert not trace.exists()
    assert bbdist.verify(store, repair=True, allow_code=True).sound
    assert (trace.exists(), bbdist.inspect(store).cases) == (True, result.cases)
