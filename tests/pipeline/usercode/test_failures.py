"""Samples that raise, are not finite, crash, or have the wrong form."""

import json
import re
import shlex

import numpy as np
import pytest

import bbdist
from tests.stores import chunk_files, config, samples
from tests.support import bbdist_cli

FLAKY = """
x, luck = rng.normal(), rng.random()
print("noise") if luck < 1e-3 else None
if luck < rate:
    raise np.linalg.LinAlgError("singular")
return {"x": np.inf if luck > 1 - rate else x, "positive": x > 0, "luck": luck}
"""


@pytest.fixture
def flaky(study):
    return study.function(FLAKY, "rng, rate: float, label='a b'")


def test_an_exception_stops_the_run_with_its_traceback_and_a_command_that_repeats_it(study):
    study.function("if rng.random() < rate:\n    return helper()\nreturn 0", "rng, rate: float, label")
    study.edit("@bbdist", "def helper():\n    raise KeyError('here')\n@bbdist")
    path = study.config(sweep={"rate": [0, 0.001], "label": ["it's"]}, seed=None, samples=10, chunk_size=500)
    error = bbdist_cli("run", path, "--set", "samples=2e4", status=1, traceback=True).stderr
    assert re.search(
        r'study.py", line 9, in f\n.*\n(.*\n)?.*study.py", line 5, in helper\n.*\nKeyError', error
    ), error
    assert ("bbdist/" not in error, "max_failures" in error) == (True, True)
    assert "KeyError" in bbdist.status(study.store).error
    command = shlex.split(re.search("alone: bbdist (.*)", error)[1])
    assert "KeyError: 'here'" in bbdist_cli(*command, "--store", "elsewhere", status=1, traceback=True).stderr
    with pytest.raises(KeyError):
        bbdist.replay(path, sample=int(command[3]), where={"rate": 0.001})


def test_tolerated_failures_are_counted_by_kind_and_left_out_of_everything(flaky, tmp_path):
    keys = {"samples": 5000, "max_failures": 0.05, "model": {"rate": 0.01}, "quantiles": [0.5]}
    case = (result := flaky.run(**keys)).cases[0]
    x, positive = (samples(flaky.store, case.group, name) for name in ("x", "positive"))
    good = np.sort(x[np.isfinite(x)])
    assert (case.complete, case.samples, case.failures) == (True, len(good), 5000 - len(good))
    assert (np.isnan(x) == np.isnan(positive)).all()
    assert case.failure_kinds == pytest.approx({"LinAlgError": 50, "not finite": 50}, abs=4 * 50**0.5)
    assert case.quantiles[0].estimate == good[-(-len(good) // 2) - 1]
    assert [found.estimate for found in case.means[:2]] == pytest.approx(
        [good.mean(), (good > 0).mean()], abs=1e-14
    )
    assert "LinAlgError" in case.warnings[0]
    assert all("failures" in text for text in (str(result), result.to_csv(), bbdist.report(flaky.store)))
    assert (
        bbdist.inspect(flaky.store).cases[0]
        == flaky.run(**keys, chunk_size=333, store=str(tmp_path / "b")).cases[0]
        == case
    )
    assert bbdist.verify(flaky.store, allow_code=True).sound

    outcomes = []
    for sample in np.flatnonzero(np.isnan(x)).tolist():
        try:
            outcomes.append(bbdist.replay(flaky.config(**keys), sample=sample).failed)
        except np.linalg.LinAlgError:
            outcomes.append("raised")
    assert [outcomes.count("raised"), outcomes.count(True)] == [
        case.failure_kinds[kind] for kind in ("LinAlgError", "not finite")
    ]
    with pytest.raises(bbdist.BBDistError, match="To run that sample alone"):
        flaky.run(**keys | {"max_failures": 0})


def test_the_share_is_that_of_the_whole_case_to_the_sample(flaky):
    keys = {"samples": 4000, "model": {"rate": 0.01}, "chunk_size": 300}
    failures = flaky.run(**keys, max_failures=0.5).cases[0].failures
    assert flaky.run(**keys, max_failures=failures / 4000).complete
    with pytest.raises(bbdist.BBDistError, match=f"than the {failures - 1} that max_failures"):
        flaky.run(**keys, max_failures=(failures - 1) / 4000)


def test_a_failure_beyond_the_budget_counts_only_once_it_is_asked_for(flaky):
    keys = {"model": {"rate": 0.001}, "chunk_size": 5000}
    assert flaky.run(**keys, samples=20).cases[0].failures == 0
    with pytest.raises(bbdist.BBDistError, match=r"LinAlgError|not finite"):
        flaky.run(**keys, samples=5000)


def test_a_corrected_function_goes_on_in_its_store(study):
    study.function("x = rng.random()\nreturn np.nan if x < 0.002 else x")
    with pytest.raises(bbdist.BBDistError, match="returned nan as 'value'"):
        study.run({"workers": 1}, samples=20_000, chunk_size=10)
    study.edit("np.nan", "x")
    case = study.run({"accept_change": True}, samples=20_000, chunk_size=5000).cases[0]
    assert (case.samples, case.failures) == (20_000, 0)


def test_an_exception_fails_its_whole_batch_and_a_nan_one_sample(study):
    study.function(
        "x = rng.random(size)\nassert x[0] > 0.1\nx[7] = np.nan\nreturn x", "rng, size", "(batch=10)"
    )
    kinds = study.run(samples=2000, max_failures=0.5).cases[0].failure_kinds
    assert kinds["AssertionError"] + 10 * kinds["not finite"] == 2000
    assert kinds["AssertionError"] == pytest.approx(200, abs=4 * 10 * 18**0.5)


def test_a_function_that_always_fails_stops_whatever_the_share(study):
    with pytest.raises(bbdist.BBDistError, match="ZeroDivisionError"):
        study.function("return 1 / 0").run(max_failures=0.99)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("import ctypes; ctypes.string_at(0)", r"(?s)crashed its process \(signal 11.*study.py\", line 7"),
        ("os._exit(3)", r"crashed its process \(exit status 3"),
        ("os.kill(os.getpid(), 9)", "too little memory"),
        ("return {'y': 1}", r"returned the keys \['y'\], where the variables are \['x', 'ok'\]"),
        ("return {'x': 1, 'ok': True, 'y': 1}", "returned the keys"),
        ("return {'x': np.ones(2), 'ok': True}", r"the keys \['x\[0\]', 'x\[1\]', 'ok'\]"),
        ("return {'x': '1.5', 'ok': True}", "'1.5' as 'x', which is no real number"),
        ("return {'x': 1j, 'ok': True}", "no real number"),
        ("return {'x': 1, 'ok': 0.5}", "was a truth value at first"),
        ("return {'x': 1}", "returned no 'ok'"),
    ],
)
def test_a_crash_or_another_form_is_explained_and_the_store_is_kept(study, action, message):
    study.function(
        f"if rng.random() < 2e-4 and os.path.exists(__file__ + '.armed'):\n    {action}\nreturn {{'x': 1, 'ok': True}}"
    )
    study.run(samples=500, chunk_size=100)
    (study.folder / "study.py.armed").touch()
    kept = chunk_files(study.store)
    with pytest.raises(bbdist.BBDistError, match=message) as caught:
        study.run({"workers": 1}, samples=50_000, max_failures=0.5 if "return" in action else 0)
    assert set(kept) <= set(chunk_files(study.store))
    sample = int(re.search(r"--sample (\d+)", str(caught.value))[1])
    study.function("return rng.random()")
    assert bbdist.replay(study.config(), sample=sample).values["value"] < 2e-4


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("rng.random(size + 1)", r"in the shape \(11,\), and not as 10 values"),
        ("rng.random((2, size))", r"in the shape \(2,\)"),
        ("0.5", r"in the shape \(\)"),
        ("{}", "from 1 to 1,000 variables"),
        ("{'../x': rng.random(size)}", "cannot name a variable"),
        ("{'t': rng.random(size), 'T': rng.random(size)}", "only in case"),
    ],
)
def test_a_batch_of_the_wrong_form(study, result, message):
    with pytest.raises(bbdist.BBDistError, match=message):
        study.function(f"return {result}", "rng, size", "(batch=10)").run()


def test_replay_chooses_its_case_and_keeps_prints_out_of_its_json(study):
    study.function("print('noise')\nreturn {'x': rng.random() + n, 'big': n > 1}", "rng, n, kind")
    path = study.config(sweep={"n": [1, 2], "kind": ["a", "b"]}, samples=5)
    stored = samples(
        study.store, json.loads(bbdist_cli("run", path, "--json").stdout)["cases"][3]["group"], "x"
    )
    done = bbdist_cli("replay", path, "--sample", 4, "--where", "n=2", "--where", "kind=b", "--json")
    assert json.loads(done.stdout)["values"] == {"x": stored[4], "big": True}
    for where, message in [
        (["n=2"], "2 cases fit.*kind='a'"),
        (["n=3"], "choose from 1, 2"),
        (["m=1"], "no parameter 'm'"),
    ]:
        with pytest.raises(bbdist.InputError, match=message):
            bbdist.replay(path, sample=0, where=where)


def test_replay_serves_a_built_in_model(finished, store):
    found = bbdist.replay(config(), sample=123, where={"gamma": 0.45})
    assert found.values == {"max": samples(store, finished.cases[1].group)[123]}
