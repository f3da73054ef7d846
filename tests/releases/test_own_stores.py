"""The stores of users' code that releases wrote, and their exported tables, give the results that they gave then."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import bbdist
from tests.releases.test_stores import assert_same_results
from tests.releases.write_own_stores import configs
from tests.stores import chunk_bytes
from tests.support import REPOSITORY

FORMS = REPOSITORY / "tests/fixtures/format-2/forms"
WHOLE = json.loads((FORMS / "whole.json").read_text())


@pytest.mark.parametrize("with_config", [True, False], ids=["config", "kept code"])
@pytest.mark.parametrize("name", [name for name in WHOLE if name != "table"])
def test_a_partial_store_opens_and_goes_on(name, with_config, tmp_path, monkeypatch):
    if name == "notebook" and not with_config and sys.version_info[:2] != (3, 11):
        pytest.skip("a pickled function needs the Python that wrote it")
    monkeypatch.chdir(shutil.copytree(FORMS, tmp_path / "forms"))
    store = Path(f"{name}.zarr")
    before, opened = chunk_bytes(store), bbdist.inspect(store).cases[0]
    assert (opened.samples + opened.failures, opened.complete) == (32, False)
    config = configs(Path())[name]
    result = bbdist.run(config, store=store) if with_config else bbdist.resume(store, allow_code=True)
    assert_same_results(result, WHOLE[name])
    assert result.cases[0].failure_kinds == WHOLE[name][0]["failure_kinds"]
    assert before.items() < chunk_bytes(store).items()
    checked = bbdist.verify(store, allow_code=True)
    assert (checked.sound, checked.cases[0].recomputed) == (True, 4)


@pytest.mark.parametrize("name", ["arrays", "tables"])
def test_a_study_of_format_3_opens_and_goes_on(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(REPOSITORY / "tests/fixtures/format-3/forms", tmp_path / "forms"))
    store, whole = Path(f"{name}.zarr"), json.loads(Path("whole.json").read_text())[name]
    before = chunk_bytes(store)
    assert not bbdist.inspect(store).complete
    result = bbdist.resume(store, allow_code=True)
    assert_same_results(result, whole)
    for case, then in zip(result.to_dict()["cases"], whole, strict=True):
        assert (case["python_warnings"], case["failure_kinds"]) == (
            then["python_warnings"],
            then["failure_kinds"],
        )
        assert [each["label"] for each in case["frequencies"]] == ["low", "high"]
        assert [each["missing"] for each in case["means"]] == [each["missing"] for each in then["means"]]
    assert before.items() < chunk_bytes(store).items()
    assert bbdist.verify(store, allow_code=True).sound


@pytest.mark.parametrize("then", WHOLE["table"], ids=["a case", "the surface"])
def test_an_exported_table_gives_the_same_p_values(then):
    now = bbdist.pvalue(FORMS / "table.json", then["x"], where=then["params"]).to_dict()
    for key, value in then.items():
        assert now[key] == (pytest.approx(value, rel=1e-9) if isinstance(value, float) else value)
