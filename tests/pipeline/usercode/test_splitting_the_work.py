"""The same samples and results however the work is split, with real processes and real kills."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bbdist
from bbdist.models.base import Variable
from bbdist.pipeline.cases.streams import Streams
from bbdist.pipeline.estimates.survey import Survey
from bbdist.pipeline.usercode.drawing import generators
from testbed.processes import wait_until
from tests.pipeline.usercode.conftest import Study
from tests.stores import chunk_files, samples
from tests.support import start_cli

FORMS = {
    "one": """
@bbdist.simulation
def f(rng): return {'x': rng.normal(size=rng.integers(1, 5)).sum(), 'y': rng.integers(2, dtype='int32') > 0}
""",
    "batch": "@bbdist.simulation(batch=70)\ndef f(rng, size): return {'x': rng.normal(size=(3, size)).sum(axis=0)}",
    "class": """
class f(bbdist.Model):
    def variables(self): return {'x': bbdist.Variable(description='', dtype='float32')}
    def sample(self, stream, count): return {'x': np.random.default_rng(stream).normal(size=(3, count)).sum(axis=0)}
""",
}
SLOW = "time.sleep(0.004)\nreturn rng.normal()"


@pytest.mark.parametrize("form", FORMS)
def test_workers_chunks_parts_and_steps_change_nothing(study, tmp_path, form):
    whole = study.write(FORMS[form]).run(samples=3001).cases[0]
    values = samples(study.store, whole.group, "x")
    assert len(np.unique(values)) > 2995
    for number in (1, 2):
        study.run({"part": f"{number}/2"}, samples=3001, chunk_size=97, store=str(tmp_path / "parts"))
    assert bbdist.resume(tmp_path / "parts", allow_code=True, workers=3).cases[0] == whole
    study.run({"workers": 1}, samples=10, store=str(tmp_path / "steps"))
    assert study.run(samples=3001, chunk_size=1000, store=str(tmp_path / "steps")).cases[0] == whole
    for other in ("parts", "steps"):
        np.testing.assert_array_equal(samples(tmp_path / other, whole.group, "x"), values)
    assert bbdist.replay(study.config(), sample=2345).values["x"] == values[2345]


@given(st.integers(0, 10**13), st.integers(0, 5000))
def test_a_call_gets_the_same_numbers_wherever_its_stretch_begins(start, offset):
    streams, call = Streams(3, "0123456789abcdef"), start + offset
    *_, in_a_stretch = (
        (rng.random(dtype="float32"), rng.spawn(1)[0].random() if i == offset else 0)
        for i, rng in enumerate(generators(streams, range(start, call + 1)))
    )
    alone = next(generators(streams, range(call, call + 1)))
    assert in_a_stretch == (alone.random(dtype="float32"), alone.spawn(1)[0].random())


def test_the_calls_are_independent():
    draws = np.array(
        [
            [*rng.random(3), rng.spawn(1)[0].random()]
            for rng in generators(Streams(0, "0" * 16), range(20_000))
        ]
    )
    columns = np.column_stack([draws[1:], draws[:-1]])
    assert np.abs(np.corrcoef(columns.T) - np.eye(8)).max() < 4.5 / 20_000**0.5
    assert min(stats.kstest(column, "uniform").pvalue for column in draws.T) > 1e-3


@given(st.lists(st.floats(-1e300, 1e300), min_size=2, max_size=30), st.integers(1, 29))
def test_moments_are_exact_however_the_samples_are_cut(values, cut):
    survey = Survey(Variable(description=""))
    for piece in filter(None, (values[:cut], values[cut:])):
        survey.add(np.array(piece))
    exact = [Fraction(value) for value in values]
    mean = sum(exact) / len(exact)
    variance = sum((value - mean) ** 2 for value in exact) / (len(exact) - 1)
    found = survey.statistics()
    assert found.mean == float(mean)
    assert abs(Fraction(found.std) ** 2 - variance) <= variance / 10**15 or found.std < 1e-300


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return np.random.normal()", "numpy's global generator"),
        ("return np.random.random() < 1e-9", "numpy's global generator"),
        ("return random.random()", "module `random`"),
        ("return SHARED.normal()", "the generator SHARED"),
        ("return np.random.default_rng().normal()", "another 'value' the second time"),
        ("return {'x': rng.normal(), 'when': time.time()}", "another 'when' the second time"),
        ("return rng.normal() + DESIGN[0]", "the constant DESIGN has changed"),
    ],
)
def test_a_function_that_is_not_reproducible_is_refused_before_any_chunk(study, body, cause):
    constants = "np.random.seed(0)\nSHARED = np.random.default_rng(1)\n"
    constants += "DESIGN = np.random.default_rng().normal(size=3)\n"
    with pytest.raises(bbdist.InputError, match=f"not reproducible.*{cause}"):
        study.write(f"{constants}@bbdist.simulation\ndef f(rng): {body}").run(samples=10**7)
    assert not chunk_files(study.store)


def test_a_parameter_that_is_shuffled_in_place_is_refused(study):
    study.function("rng.shuffle(data)\nreturn data[0]", "rng, data: np.ndarray")
    with pytest.raises(bbdist.InputError, match="change a parameter in place"):
        study.run(model={"data": list(range(50))})


def test_the_remedies_for_that_work(study):
    body = "start = time.perf_counter()\nnp.random.seed(rng.integers(2**32))\n"
    body += "return {'seconds': time.perf_counter() - start, 'x': np.random.normal()}"
    case = study.function(body, mark="(timing='seconds')").run().cases[0]
    assert [found.variable for found in case.means] == ["x", "seconds"]
    assert bbdist.verify(study.store, allow_code=True).cases[0].recomputed == 1


def test_the_chunks_follow_the_measured_cost_and_each_process_has_one_blas_thread(study, tmp_path):
    body = "from threadpoolctl import threadpool_info\n"
    body += "assert {each['num_threads'] for each in threadpool_info()} == {1}\n"
    slow = study.function(body + "time.sleep(0.3)\nreturn 1").run({"dry_run": True}, samples=1000)
    assert (slow.cases[0].chunk_size, slow.cases[0].core_seconds > 300) == (1, True)
    assert study.function("return 1").run({"dry_run": True}, samples=10**8).cases[0].chunk_size > 1000


def test_a_run_that_is_killed_and_whose_children_are_killed_ends_the_same(study, tmp_path):
    undisturbed = (
        study.function(SLOW).run(samples=1500, store=str(tmp_path / "undisturbed"), chunk_size=50).cases
    )
    path = study.config(samples=1500, chunk_size=20)
    for number in (signal.SIGKILL, signal.SIGINT):
        run, before = start_cli("run", path), len(chunk_files(study.store))
        wait_until(lambda: len(chunk_files(study.store)) > before + 2)  # noqa: B023
        children = psutil.Process(run.pid).children()
        os.killpg(run.pid, number)
        assert "Traceback" not in run.communicate()[1]
        wait_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in children), 10)  # noqa: B023
    run, before = start_cli("run", path), len(chunk_files(study.store))
    for step in (3, 9):
        wait_until(lambda: len(chunk_files(study.store)) > before + step)  # noqa: B023
        psutil.Process(run.pid).children()[0].kill()
    assert (run.communicate(), run.returncode)[1] == 0
    assert bbdist.inspect(study.store).cases == undisturbed


def test_files_of_one_name_reach_late_workers_and_do_not_disturb_each_other(processes, client, tmp_path):
    studies = [Study(tmp_path / name) for name in "ab"]
    for offset, study in enumerate(studies):
        study.write(f"OFFSET = {100 * offset}", "lib/constants.py").write(
            "from lib.constants import OFFSET", "helpers.py"
        )
        study.function("import helpers\ntime.sleep(0.004)\nreturn helpers.OFFSET + rng.normal()")
        bbdist.submit(study.config(samples=600), client=client)
        for file in list(study.folder.rglob("*.py")):
            file.unlink()
    first = processes.start_worker("--nthreads", 2)
    wait_until(lambda: chunk_files(studies[0].store))
    first.kill()
    processes.start_worker("--nthreads", 2)
    assert all(bbdist.status(study.store, watch=True).complete for study in studies)
    near, far = (samples(each.store, bbdist.inspect(each.store).cases[0].group, "value") for each in studies)
    np.testing.assert_allclose(far - near, 100)

    chunk_files(studies[1].store)[0].unlink()
    with pytest.raises(bbdist.InputError, match="allow_code=True"):
        bbdist.submit(studies[1].store, client=client)
    bbdist.submit(studies[1].store, client=client, allow_code=True)
    assert bbdist.status(studies[1].store, watch=True).complete


def test_two_runs_of_one_process_keep_their_helpers_apart(tmp_path):
    def mean(offset):
        study = Study(tmp_path / str(offset)).write(f"K = {offset}", "helpers.py")
        study.write("from helpers import K\n@bbdist.simulation\ndef f(rng): return K")
        return study.run({"part": "1/1"}) and bbdist.inspect(study.store).cases[0].means[0].estimate

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(mean, [1, 2])) == [1, 2]


@pytest.mark.parametrize(
    "code",
    [
        "import rare\n@bbdist.simulation\ndef f(rng): return 1",
        "@bbdist.simulation\ndef f(rng):\n    import rare",
    ],
)
def test_a_package_that_a_worker_lacks_is_named(study, processes, client, tmp_path, monkeypatch, code):
    Study(tmp_path / "here").write("", "rare.py")
    monkeypatch.syspath_prepend(tmp_path / "here")
    processes.start_worker()
    with pytest.raises(bbdist.BBDistError, match=r"the worker tcp://\S+ lacks the package 'rare'"):
        study.write(code).run({"client": client}, max_failures=0.9)
