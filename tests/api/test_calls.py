"""What a Python caller may rely on: checked keywords, results that keep their warnings, and clear errors."""

import inspect
import io
import math

import pandas as pd
import pytest

import bbdist
from tests.stores import admit, all_files, config
from tests.support import bbdist_cli

WITH_CLUSTER = [
    name
    for name in bbdist.__all__
    if inspect.isfunction(getattr(bbdist, name))
    and "cluster" in inspect.signature(getattr(bbdist, name)).parameters
]
FAILED = "samples failed"


@bbdist.simulation
def fragile(rng, n: int = 1, scale: float = 1.0):
    """A tenth fails, and the law of the others has no mean."""
    return math.nan if rng.random() < 0.1 else scale * rng.pareto(0.5) + 1 / n


@pytest.fixture(scope="module")
def doubtful(tmp_path_factory):
    study = {"seed": 1, "model": fragile, "sweep": {"n": [1, 2, 4]}, "samples": 2000, "max_failures": 0.5}
    return bbdist.run(study | {"quantiles": [0.5]}, store=tmp_path_factory.mktemp("doubtful") / "store")


@pytest.mark.parametrize("name", WITH_CLUSTER)
@pytest.mark.parametrize("keywords", [{"undoo": True}, {"workers": 0}, {"scheduler": "a:1", "client": "b:1"}])
def test_a_function_checks_its_keywords_before_it_looks_at_anything(name, keywords, tmp_path):
    further = {"pvalue": [2], "fit": ["n"], "export": ["t.csv"]}.get(name, [])
    with pytest.raises(bbdist.InputError, match=r"'undoo'|workers must be|only one of"):
        getattr(bbdist, name)(tmp_path / "absent", *further, **keywords)


def test_a_misspelt_keyword_changes_no_answer_and_no_store(finished, store, tmp_path):
    bbdist.export(store, table := tmp_path / "t.json", where={"gamma": 0.25})
    with pytest.raises(TypeError, match="'tails'; did you mean 'tail'"):
        bbdist.pvalue(table, 2, tails="lower")
    with pytest.raises(TypeError, match="'gamma'"):
        bbdist.pvalue(table, 2, gamma=0.45)
    bbdist.run(config(samples=2000), store=store, part="1/2")
    before = all_files(store)
    with pytest.raises(TypeError, match="did you mean 'undo'"):
        bbdist.cancel(store, undoo=True)
    assert all_files(store) == before


def test_every_form_of_a_result_has_its_warnings(doubtful):
    frame = doubtful.to_pandas()
    forms = [
        str(doubtful),
        doubtful.to_text(),
        doubtful.to_csv(),
        doubtful._repr_html_(),
        str(doubtful.to_dict()),
    ]
    for text in [
        *forms,
        " ".join(frame["warning"]),
        doubtful.to_xarray().attrs["warnings"],
        bbdist.report(doubtful),
    ]:
        assert (FAILED in text, "do not rely on the interval" in text) == (True, True)
    assert not frame[frame.statistic == "quantile"].warning.str.contains("do not rely").any()
    assert pd.read_csv(io.StringIO(doubtful.to_csv()))["warning"].tolist() == frame["warning"].tolist()
    assert FAILED in bbdist.plot(doubtful).get_suptitle()
    assert FAILED in str(bbdist.pvalue(doubtful, 2, where={"n": 1}))
    assert FAILED in str(bbdist.fit(doubtful, "n", powers=1))


@pytest.mark.parametrize("ending", ["csv", "md", "tex", "json"])
def test_an_exported_file_says_that_samples_failed(doubtful, tmp_path, ending):
    assert FAILED in str(bbdist.export(doubtful, file := tmp_path / f"table.{ending}"))
    assert file.read_text().count(FAILED) == 3


def test_a_result_without_warnings_has_no_column_for_them(store, tmp_path):
    finished = bbdist.run(config(exact=False), store=store)
    bbdist.export(finished, tmp_path / "t.csv")
    assert "warning" not in finished.to_csv() + (tmp_path / "t.csv").read_text()
    assert "Warning" not in str(finished)


@pytest.mark.parametrize("arguments", [["inspect"], ["pvalue", 2, "--where", "n=1"]])
def test_a_command_keeps_warnings_on_stderr(doubtful, arguments):
    done = bbdist_cli(arguments[0], doubtful.store, *arguments[1:])
    assert (FAILED in done.stdout, FAILED in done.stderr) == (False, True)


def test_a_result_and_a_status_serve_wherever_a_store_does(store):
    result = bbdist.run(config(), store=store)
    for given in (result, bbdist.status(result)):
        assert bbdist.inspect(given) == bbdist.resume(given) == bbdist.run(config(), store=given) == result
        assert bbdist.verify(given).sound
        assert bbdist.status([given]).complete
        assert bbdist.cancel(given).complete
        assert bbdist.trim(given).cases == bbdist.logs(given).events == ()
        assert bbdist.law(given, gamma=0.25).samples == 950


@pytest.mark.parametrize(
    "name", ["inspect", "resume", "plot", "status", "verify", "cancel", "law", "trim", "logs"]
)
def test_anything_else_in_place_of_a_store_is_a_clear_error(finished, name):
    with pytest.raises(bbdist.InputError, match="its path, its URL or its Result, not by a CaseResult"):
        getattr(bbdist, name)(finished.cases[0])


def test_a_function_in_place_of_a_config_is_shown_the_config():
    with pytest.raises(bbdist.InputError, match=r"\{'model': fragile, 'samples': 1000\}"):
        bbdist.run(fragile)


def test_a_data_frame_of_cases_is_read_by_rows(store):
    design = pd.DataFrame({"n": [3, 5], "scale": [0.5, 2.0]})
    job = admit({"model": fragile, "cases": design, "samples": 10}, store)
    assert [case.params for case in job.cases] == [{"n": 3, "scale": 0.5}, {"n": 5, "scale": 2.0}]


def test_configs_without_a_name_get_stores_of_their_own(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    first, second = bbdist.run(config()), bbdist.run(config(seed=8))
    assert first.store == str(tmp_path / "results/experiment.zarr") != second.store
    assert second.store.removeprefix(f"{tmp_path}/") in caplog.text
    assert bbdist.run(config(seed=8, samples=1000)).store == second.store
    assert bbdist.run(config()) == bbdist.inspect(first) == first
    with pytest.raises(bbdist.InputError, match="seed"):
        bbdist.run(config(seed=8, name="experiment"))
