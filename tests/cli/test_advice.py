"""An error names functions and keywords to a Python caller, and commands and flags to a shell."""

import ast
import inspect
import re

import pytest

import bbdist
from bbdist.cluster.options import ClusterOptions
from bbdist.errors import speaking_python
from tests.stores import config, write_config
from tests.support import REPOSITORY, bbdist_cli

SHELL_WORDS = re.compile(r"(?<![\w-])--[a-z]|`bbdist \w")


def in_python(message):
    with pytest.raises(bbdist.BBDistError) as raised, speaking_python(), speaking_python():
        raise bbdist.BBDistError(message)
    assert (raised.value.shell_message or str(raised.value)) == message
    return str(raised.value)


def raised_texts(*packages):
    for path in (path for each in packages for path in REPOSITORY.glob(f"bbdist/{each}/*.py")):
        raises = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Raise))
        for call in (node.exc for node in raises if isinstance(node.exc, ast.Call) and node.exc.args):
            parts = getattr(call.args[0], "values", call.args[:1])
            yield "".join(str(part.value) if isinstance(part, ast.Constant) else "X" for part in parts)


def test_all_advice_in_the_source_becomes_functions_and_keywords_that_exist():
    texts = raised_texts("api", "cluster", "engine", "experiment", "pictures", "store", "tables", "usercode")
    advice = [in_python(text) for text in texts if SHELL_WORDS.search(text)]
    assert len(advice) > 15
    keywords = {*inspect.signature(bbdist.submit).parameters, *ClusterOptions.__annotations__}
    for text in advice:
        assert not SHELL_WORDS.search(re.sub("`dask .*?`", "", text)), text
        assert set(re.findall(r"`(\w+)=(?:True|\.\.\.)`", text)) <= keywords
        for name, keyword in re.findall(r"`bbdist\.(\w+)\((\w*)", text):
            assert keyword in {"", *inspect.signature(getattr(bbdist, name)).parameters}


@pytest.mark.parametrize(
    "message",
    [
        "there is no variable 'a --store b'",
        "there is no store at /data/--store",
        "`bbdist run study.yaml --store here --set seed=1` continues it",
        "To debug it:\n  bbdist replay study.yaml --sample 3 --set seed=1",
        "Start `dask scheduler --scheduler-file` with that path",
    ],
)
def test_users_text_and_whole_commands_stay_as_they_are(message):
    assert in_python(message) == message


@pytest.mark.parametrize(
    ("name", "arguments", "options", "python", "shell"),
    [
        ("inspect", ["absent"], {}, "`bbdist.run()` creates", "`bbdist run CONFIG` creates"),
        ("submit", ["config.yaml"], {}, "`scheduler=...` or `scheduler_file=...`", "--scheduler-file"),
        ("replay", ["config.yaml"], {"sample": 1}, "give overrides=['seed=N']", "give --set seed=N"),
        ("pvalue", ["store.zarr", 2], {}, "choose one (gamma=0.25)", "--where gamma=0.25"),
        ("export", ["store.zarr"], {"output": "t.csv", "powers": 1}, "(over='n')", "--over n"),
    ],
)
def test_each_caller_is_advised_in_its_own_terms(
    finished, tmp_path, monkeypatch, name, arguments, options, python, shell
):
    monkeypatch.chdir(tmp_path)
    write_config(tmp_path, config(seed=None))
    with pytest.raises(bbdist.InputError, match=re.escape(python)) as raised:
        getattr(bbdist, name)(*arguments, **options)
    assert not SHELL_WORDS.search(str(raised.value))
    flags = [f"--{key}={value}" for key, value in options.items()]
    assert shell in bbdist_cli(name, *arguments, *flags, status=2).stderr


@pytest.mark.parametrize("options", [{"kind": 3}, {"variable": 3}, {"kind": "fit", "where": 3}])
def test_a_number_in_place_of_a_name_is_bad_input(finished, store, options):
    with pytest.raises(bbdist.InputError, match="'3'"):
        bbdist.plot(store, **options)
