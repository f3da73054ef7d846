"""What a config may name, and the parameters that it may give."""

import pickle

import numpy as np
import pytest

import bbdist
from bbdist.pipeline.config.loading import load_experiment

SIGNATURE = (
    "rng, n: int, shift: float = 0.0, kind: Literal['a', 'b'] = 'a', low: Annotated[float, Field(gt=0)] = 1"
)
IMPORTS = "from typing import *\nfrom pydantic import Field\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": {}}, r"model.n: is missing"),
        ({"model": {"n": 2.5}}, r"line \d+: model.n: must be a whole number"),
        ({"model": {"n": True}}, "model.n: must be a number"),
        ({"model": {"n": 2, "shfit": 1}}, "model.shfit: unknown key; did you mean 'shift'"),
        ({"model": {"n": 2, "kind": "c"}}, "model.kind: 'c' is unknown; choose from a, b"),
        ({"model": {"n": 2, "low": 0}}, "model.low: must be greater than 0"),
        ({"model": {"n": 2, "shift": float("inf")}}, "model.shift: must be finite"),
        ({"model": {"n": [2, 3]}}, "list them under 'sweep'"),
        ({"sweep": {"n": [2, "x"]}}, r"sweep.n\[1\]: must be a whole number"),
        ({"model": {"n": 2}, "samples": None, "tolerance": 0.1}, "f has no grid to choose"),
        ({"model": {"type": "study.py:g"}}, "study.py has no 'g'; choose from f"),
        ({"model": {"type": "study.py"}}, "as in study.py:f"),
        ({"model": {"type": "absent.py:f"}}, "cannot read .*absent.py.* relative to the config"),
        ({"model": {"type": "absent.inner:f"}}, "there is no module 'absent.inner'"),
        ({"model": {"type": "f"}}, "'f' is no model; .* FILE.py:NAME"),
    ],
)
def test_mistakes_get_the_usual_messages(study, keys, message):
    study.write(f"{IMPORTS}@bbdist.simulation\ndef f({SIGNATURE}): return 1")
    with pytest.raises(bbdist.InputError, match=message):
        study.run(**keys)
    assert not study.store.exists()


@pytest.mark.parametrize(
    "name", ["study.py:plain", "study.py:os", "os:system", "numpy:ones", "study.py:Other"]
)
def test_a_config_calls_nothing_but_a_marked_function_or_a_model(study, name):
    study.write("def plain(rng): open(__file__ + '.called', 'w')\nclass Other:\n    __init__ = plain")
    with pytest.raises(bbdist.InputError, match="is no simulation"):
        study.run(model={"type": name})
    assert not list(study.folder.glob("*.called"))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def f(rng:", r"study.py, line 4: "),
        ("x = 1\0", r"study.py, line 4: it has a null byte"),
        ("import not_there", "imports 'not_there', which is not installed"),
        ("1 / 0", r'(?s)study.py", line 4.*ZeroDivisionError'),
        ("raise SystemExit(0)", "loading study.py failed"),
        ("bbdist.run(os.path.dirname(__file__) + '/config.yaml')", "if __name__"),
        ("@bbdist.simulation\ndef f(): pass", r"must take rng first"),
        ("@bbdist.simulation\ndef f(n, rng): pass", r"must take rng first"),
        ("@bbdist.simulation(batch=5)\ndef f(rng): pass", r"must take rng and size first"),
        ("@bbdist.simulation(batch=0)\ndef f(rng, size): pass", "batch must be a whole number"),
        ("@bbdist.simulation(1000)\ndef f(rng, size): pass", "marks a function, not 1000"),
        ("@bbdist.simulation\ndef f(rng, type): pass", "rename that parameter"),
        ("class f(bbdist.Model): pass", "must define sample and variables"),
    ],
)
def test_a_file_that_will_not_do_is_explained(study, code, message):
    with pytest.raises(bbdist.InputError, match=message):
        study.write(code).run()


def test_parameters_arrive_as_their_annotations_say_whatever_their_names(study):
    signature = (
        "rng, schema: tuple[int, ...], copy: np.ndarray, _x: 'float', json, sample=0.5, cap=np.inf, **rest"
    )
    study.function("return 1", signature)
    study.folder.joinpath("config.yaml").write_text(
        "samples: 1\nmodel: {type: study.py:f, schema: [1], copy: [1, 2], _x: 1, json: 1.0, sample: 2, more: 1e3}"
    )
    model = load_experiment(study.folder / "config.yaml").cases[0].sampler
    arguments = pickle.loads(model.declared.arguments)
    kinds = {
        "schema": tuple,
        "copy": np.ndarray,
        "_x": float,
        "json": float,
        "sample": float,
        "more": int,
    }
    assert {name: type(value) for name, value in arguments.items()} == kinds


def test_a_default_that_is_written_out_makes_no_other_case(study):
    study.function("return 1", "rng, shift: float = 0, n=3")
    ids = {load_experiment(study.config(model)).cases[0].id for model in ({}, {"shift": 0.0, "n": 3})}
    assert len(ids) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_an_editor_saves_it(study, encoding):
    code = "# é\r\nimport bbdist\r\n@bbdist.simulation\r\ndef f(rng):\r\n    return len('é')\r\n"
    (study.folder / "study.py").write_bytes(code.encode(encoding))
    assert bbdist.replay(study.config(), sample=0).values == {"value": 1}


def test_a_file_whose_name_is_in_capitals(study):
    study.function("return 1")
    (study.folder / "study.py").rename(study.folder / "STUDY.PY")
    assert study.run(model={"type": "STUDY.PY:f"}).cases[0].means[0].estimate == 1
