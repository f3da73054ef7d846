import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbdist import InputError
from bbdist.pipeline.config.document import parse_document
from bbdist.pipeline.config.loading import load_experiment

CLEAN = """\
# Größe der Stichprobe – ohne Gewähr
seed: 0
model:
  type: weighted_bridge
  sampler: adaptive
  n: 1000
sweep:
  gamma: [0.25, 0.45]
samples: 400000000
quantiles: [0.95]
"""


@pytest.fixture
def load(tmp_path):
    def load(content, overrides=()):
        path = tmp_path / "study.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_experiment(path, overrides)

    return load


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace("400000000", "4e8"),
        CLEAN.replace("400000000", "4.0E+8"),
        CLEAN.replace("400000000", "400_000_000"),
        CLEAN.replace("1000", "01000"),
        CLEAN.replace("0.25", "25e-2"),
        CLEAN.replace("[0.95]", ".95"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("  ", "\xa0\xa0"),
        f"---\n{CLEAN}store:\n---\n",
        CLEAN.replace("  n: 1000", "  <<: &shared {n: 1000}"),
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("Gewähr", "Гарантия").replace("Größe", "").encode("cp1251"),
    ],
    ids=range(16),
)
def test_a_config_as_people_save_it_equals_the_clean_one(load, saved):
    clean, found = load(CLEAN), load(saved)
    assert (found.config, found.cases) == (clean.config, clean.cases)
    assert (found.config.samples, found.config.seed, found.config.name) == (400_000_000, 0, "study")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("samples:", "sampels:", "line 9: sampels: unknown key; did you mean 'samples'?"),
        ("  n:", "  N:", "line 6: model.N: unknown key; did you mean 'n'?"),
        ("  gamma:", "  gama:", "line 8: sweep.gama: unknown key; did you mean 'gamma'?"),
        ("  n: 1000", "n: 1000", "line 6: n: unknown key here; indent it under 'model'"),
        ("  n: 1000", "  n: 1000\n  n: 10", "line 7: model.n: duplicate key, first given on line 6"),
        ("  n: 1000\n", "", "line 3: model.n: is missing"),
        ("n: 1000", "n: 1e12", "line 6: model.n: must be at most 10,000,000"),
        ("n: 1000", "n: [10, 20]", "list them under 'sweep'"),
        (
            "weighted_bridge",
            "weighted-bridge",
            "line 4: model.type: 'weighted-bridge' is no model; did you mean",
        ),
        ("adaptive", "adaptiv", "line 5: model.sampler: 'adaptiv' is unknown; did you mean 'adaptive'?"),
        ("0.45]", ".nan]", "line 8: sweep.gamma[1]: must be a finite number"),
        ("0.45]", "NaN]", "line 8: sweep.gamma[1]: must be a finite number"),
        ("0.45]", "0.7]", "line 8: sweep.gamma[1]: must be less than or equal to 0.5, not 0.7"),
        ("0.45]", "0.5]", "the supremum is infinite"),
        ("0.45]", "true]", "sweep.gamma[1]: must be a number"),
        ("[0.25, 0.45]", "[]", "line 8: sweep.gamma: must have at least 1 item"),
        ("[0.25, 0.45]", "[1,000]", "write 1000, not 1,000"),
        ("[0.25, 0.45]", "[0.25, 0.45", "not valid YAML"),
        ("  type", "\ttype", "line 4: not valid YAML"),
        ("400000000", "1.5", "line 9: samples: must be a whole number, not 1.5"),
        ("400000000", "0", "line 9: samples: must be greater than or equal to 1"),
        ("400000000", "1e999", "line 9: samples: must be a finite number"),
        ("400000000", "400,000", "write numbers like 0.25, 1000000 or 1e6"),
        ("400000000", "10\ntolerance: 1e-2", "line 10: tolerance: cannot go with 'samples'"),
        ("400000000", "10\nchunk_size: 1e9", "line 10: chunk_size: must be at most 33,554,432"),
        ("samples: 400000000", "", "samples: is missing"),
        ("samples: 400000000", "tolerance: 1e-2", "line 6: model.n: 'tolerance' chooses n"),
        ("[0.95]", "[95]", "line 10: quantiles[0]: must be less than 1, not 95; for 95% write 0.95"),
        ("seed: 0", "seed: -1", "line 2: seed: must be greater than or equal to 0"),
        ("seed: 0", "seed: !!python/object/apply:os.getpid []", "line 2: seed: YAML tags are not allowed"),
        ("seed: 0", "seed: &a [*a]", "has no complete anchor"),
        ("seed: 0", "seed: " + "[" * 50 + "]" * 50, "nested more than 20 levels"),
        ("seed: 0", "seed: 0\n---", "a second document starts here"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_its_file_line_and_field(load, old, new, message):
    with pytest.raises(InputError, match=r"study\.yaml") as caught:
        load(CLEAN.replace(old, new))
    assert message in str(caught.value)


def test_limits_are_met_before_the_work_that_they_bound(load):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 60))
    with pytest.raises(InputError, match="at most 500,000 values"):
        load(bomb)
    with pytest.raises(InputError, match="at most 4 MiB"):
        load(CLEAN + "#" * 2**22)
    values = np.linspace(0, 0.4, 1000).tolist()
    with pytest.raises(InputError, match="1,000,000 cases"):
        load(CLEAN, {"sweep.gamma": values, "sweep.eta": values})


@pytest.mark.parametrize("content", [b"", b"# nothing\n", b"- 1\n", b"just words", b"\x89PNG\x00\x01\x02"])
def test_other_files_are_refused(load, content):
    with pytest.raises(InputError, match="config"):
        load(content)


@given(st.data())
def test_any_damage_to_a_config_gives_a_config_or_an_input_error(data):
    start = data.draw(st.integers(0, len(CLEAN)))
    text = CLEAN[:start] + data.draw(st.text(":-[]{}&*!,.e0 \n'?<", max_size=4)) + CLEAN[start + 2 :]
    try:
        parsed = parse_document(text, "config").data
        assert not isinstance(parsed, dict) or load_experiment(parsed).cases
    except InputError:
        return


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_are_read_as_python_reads_them(number):
    assert float(parse_document(repr(number), "config").data) == number


def test_an_override_displaces_what_says_the_same_in_another_way(load):
    experiment = load(CLEAN, ["model.gamma=3e-1", "half_width=1e-3", "name=007"])
    assert [case.sampler.model.gamma for case in experiment.cases] == [0.3]
    assert (experiment.config.samples, experiment.config.half_width, experiment.config.name) == (
        None,
        1e-3,
        "007",
    )
    with pytest.raises(InputError, match=r"overrides: model\.gamma: must be less"):
        load(CLEAN, ["model.gamma=3"])
    with pytest.raises(InputError, match="KEY=VALUE"):
        load(CLEAN, ["model.gamma"])


def test_listed_cases_are_crossed_with_the_sweep(load):
    experiment = load(CLEAN + "cases:\n- {sampler: equidistant, n: 50}\n- {eta: 0.1}\n")
    found = [
        (case.sampler.model.sampler, case.sampler.model.n, case.sampler.model.eta, case.sampler.model.gamma)
        for case in experiment.cases
    ]
    assert found == [
        ("equidistant", 50, 0, 0.25),
        ("equidistant", 50, 0, 0.45),
        ("adaptive", 1000, 0.1, 0.25),
        ("adaptive", 1000, 0.1, 0.45),
    ]


def test_identity_is_the_values_that_decide_the_samples(load):
    first, second = (case.id for case in load(CLEAN).cases)
    respelt = ["sweep.gamma=[0.45, 0.250]", "model.eta=-0.0", "samples=5", "quantiles=0.5", "confidence=0.9"]
    assert [case.id for case in load(CLEAN, respelt).cases] == [second, first]
    assert load(CLEAN, ["model.n=1001"]).cases[0].id != first


@pytest.mark.parametrize(
    ("name", "file"), [("../../up", "_.._up"), ("a/b: c", "a_b_ c"), ("..", "experiment")]
)
def test_a_name_stays_one_file_name(load, name, file):
    assert load(CLEAN, {"name": name}).default_store() == f"results/{file}.zarr"


def test_the_tolerance_gives_the_ceiling_of_its_inverse_square(load):
    without_n = CLEAN.replace("  n: 1000\n", "")
    found = [load(without_n, {"tolerance": eps}).config.fixed_samples() for eps in (0.1, 1e-2, 1e-3, 0.03)]
    assert found == [100, 10**4, 10**6, 1112]


def test_one_line_in_a_code_page_leaves_the_others_in_utf_8(load):
    assert load("name: Müller\n".encode() + CLEAN.encode("cp1252")).config.name == "Müller"


def test_listed_cases_neither_defeat_an_override_nor_lose_to_the_sweep(load):
    listed = CLEAN + "cases:\n- {eta: 0.1, n: 4}\n- {eta: 0.2, n: 8}\n"
    assert {
        (case.sampler.model.eta, case.sampler.model.n) for case in load(listed, ["model.eta=0.3"]).cases
    } == {
        (0.3, 4),
        (0.3, 8),
    }
    with pytest.raises(InputError, match=r"line 12: cases\[0\].gamma: is in the sweep too"):
        load(listed.replace("eta", "gamma"))


@pytest.mark.parametrize(
    "written", ['"é a\xa0−b"', "'é a\xa0−b'", "é a\xa0−b", '&x "é a\xa0−b"', ">-\n  é\n  a\xa0−b"]
)
def test_text_stays_as_typed_while_pasted_numbers_and_spaces_are_understood(tmp_path, written):
    path = tmp_path / "pasted.yaml"
    model = "model:\n\xa0\xa0type:\xa0gaussian_cusum\n\xa0\xa0horizon: 5\n\xa0\xa0shift: −1"
    path.write_text(f"# 𝛾 ≠ é\n{model}\nsamples: 1\nstore: {written}\n", encoding="utf-8")
    experiment = load_experiment(path)
    assert (experiment.config.store, experiment.cases[0].sampler.model.shift) == ("é a\xa0−b", -1)


def test_a_number_is_a_name(tmp_path):
    rest = {"model": {"type": "brownian_motion"}, "samples": 1}
    assert load_experiment(rest | {"name": 2024}).config.name == "2024"
    assert load_experiment(rest, ["name=007"]).config.name == "007"
    (path := tmp_path / "a.yaml").write_text("name: 2024\nmodel: {type: brownian_motion}\nsamples: 1")
    assert load_experiment(path).config.name == "2024"
