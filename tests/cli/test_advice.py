"""An error names functions and keywords to a Python caller, and commands and flags to a shell."""

import ast
import inspect
import pickle
import re
from dataclasses import fields

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbdist
from bbdist.advice import advice, in_shell, joined
from bbdist.cli.main import cli
from bbdist.pipeline.executors.options import ClusterOptions
from tests.stores import config, write_config
from tests.support import REPOSITORY, bbdist_cli

SHELL_WORDS = re.compile(r"(?<![\w-])--[a-z]|`bbdist \w")
MODULES = [path for path in REPOSITORY.glob("bbdist/**/*.py") if path.parent.name != "cli"]
NODES = [node for path in MODULES for node in ast.walk(ast.parse(path.read_text()))]


def is_advice(node):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) == "advice"


def test_all_advice_is_a_literal_that_names_functions_keywords_and_flags_that_exist():
    functions = [
        getattr(bbdist, name) for name in bbdist.__all__ if inspect.isfunction(getattr(bbdist, name))
    ]
    keywords = {name for function in functions for name in inspect.signature(function).parameters}
    keywords |= {*ClusterOptions.__annotations__, *(field.name for field in fields(bbdist.FileFormat))}
    flags = {flag for command in cli.commands.values() for each in command.params for flag in each.opts}
    templates = [ast.literal_eval(node.args[0]) for node in NODES if is_advice(node)]
    assert len(templates) > 15
    for message in map(advice, templates):
        assert set(re.findall(r"[`(](\w+)=", message)) <= keywords, message
        assert set(re.findall(r"--[a-z-]+", message.shell)) <= flags, message
        for name, keyword in re.findall(r"`bbdist\.(\w+)\((\w*)", message):
            assert keyword in {"", *inspect.signature(getattr(bbdist, name)).parameters}


def test_no_error_spells_a_flag_out():
    def literals(node):
        if isinstance(node, ast.Constant):
            yield str(node.value)
        elif not (is_advice(node) or getattr(getattr(node, "func", None), "id", None) == "Message"):
            yield from (text for child in ast.iter_child_nodes(node) for text in literals(child))

    texts = [text for node in NODES if isinstance(node, ast.Raise) for text in literals(node)]
    assert [text for text in texts if SHELL_WORDS.search(text)] == []


def test_a_message_keeps_both_wordings_when_it_is_joined_raised_and_pickled():
    message = "a --store {b}: " + advice("give {season} or {bbdist.verify:repair}", season=12) + "."
    error = pickle.loads(pickle.dumps(bbdist.InputError(joined(["First", message], ", "))))
    assert str(error) == "First, a --store {b}: give `season=12` or `bbdist.verify(repair=True)`."
    assert in_shell(str(error)) == "First, a --store {b}: give --season 12 or `bbdist verify --repair`."
    assert (error.shell_message, bbdist.InputError("plain").shell_message) == (in_shell(str(error)), None)


@given(st.text(), st.text())
def test_any_text_around_advice_stays_as_it_is_in_both_wordings(before, after):
    message = before + advice("{store}") + after
    assert (message, in_shell(message)) == (f"{before}`store=...`{after}", f"{before}--store{after}")


def test_a_users_own_error_is_never_reworded(store):
    text = "try mytool --workers 4 --store x, or `bbdist run` (--a, or b in Python)"

    @bbdist.simulation
    def complains(rng):
        raise ValueError(text)

    with pytest.raises(bbdist.BBDistError, match=re.escape(f"ValueError: {text}")):
        bbdist.run({"model": complains, "samples": 10}, store=store)


@pytest.mark.parametrize(
    ("name", "arguments", "options", "python", "shell"),
    [
        ("inspect", ["absent"], {}, "`bbdist.run()` creates", "`bbdist run CONFIG` creates"),
        ("submit", ["config.yaml"], {}, "`scheduler=...` or `scheduler_file=...`", "--scheduler-file"),
        ("replay", ["config.yaml"], {"sample": 1}, "give `overrides='seed=N'`", "give --set seed=N"),
        ("pvalue", ["store.zarr", 2], {}, "choose one (gamma=0.25)", "--where gamma=0.25"),
        ("export", ["store.zarr"], {"output": "t.csv", "powers": 1}, "`over='n'`", "--over n"),
        ("run", ["other.yaml"], {"store": "store.zarr"}, "store with `store=...`", "store with --store"),
    ],
)
def test_each_caller_is_advised_in_its_own_terms(
    finished, tmp_path, monkeypatch, name, arguments, options, python, shell
):
    monkeypatch.chdir(tmp_path)
    write_config(tmp_path, config(seed=8)).rename("other.yaml")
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
