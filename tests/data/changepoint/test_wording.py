"""Advice is in the caller's terms, users' text stays as it is, and no form of a result loses its warnings."""

import ast
import dataclasses
import inspect
import io
import json
import pickle
import re
import shlex

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

from bbdist import FileFormat, InputError, changepoint_test, minimum
from bbdist.advice import in_shell
from tests.data.changepoint.test_published import SERIES, TEST
from tests.data.changepoint.test_statistic import NILE, noise
from tests.support import bbdist_cli

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")
OPTIONS = [
    {},
    {"drop_missing": True},
    {"sort": True},
    {"across": True},
    {"by": 1},
    {"season": 100},
    {"changes": 2, "simulations": 1000, "gamma": 0},
]
POINTS = "t,x\n0,1\n1,2\n2,-999\n3,1.5\n4,3\n"


def as_flags(options):
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in options.items()
    ]


def in_python(function, path, options, caplog):
    """Return all that a function says about a file."""
    caplog.clear()
    try:
        result = function(path, **options)
        said = [str(result), json.dumps(result.to_dict())]
    except InputError as error:
        said = [str(error)]
    return "\n".join([*said, *caplog.messages])


def on_command_line(path, options, caplog):
    """Return all that `bbdist test` says about a file, as text and as JSON."""
    caplog.clear()
    words, said = [str(path), *as_flags(options)], []
    for form in ([], ["--json"]):
        try:
            said.append(CliRunner().invoke(TEST, words + form, catch_exceptions=False).stdout)
        except InputError as error:
            said.append(in_shell(str(error)))
    return "\n".join([*said, *(in_shell(record.args[0]) for record in caplog.records)])


def assert_valid_python(text, function):
    assert not FLAG.search(text)
    for code in re.findall(r"`([^`]*)`", text):
        if code != "plot()":
            call = ast.parse(code if code.startswith("FileFormat(") else f"f({code})", mode="eval").body
            known = inspect.signature(function if call.func.id == "f" else FileFormat).parameters
            assert [each.arg in known for each in call.keywords] == [True], code


@pytest.mark.parametrize("path", sorted(SERIES.iterdir()), ids=lambda path: path.name)
def test_each_caller_reads_only_its_own_options(path, caplog):
    caplog.set_level("INFO", "bbdist")
    flags = {flag for each in TEST.params for flag in (*each.opts, *each.secondary_opts)}
    for options in OPTIONS:
        assert_valid_python(in_python(changepoint_test, path, options, caplog), changepoint_test)
        said = on_command_line(path, options, caplog)
        assert not re.search(r"`|FileFormat|plot\(\)", said)
        assert set(FLAG.findall(said)) <= flags
    assert_valid_python(in_python(minimum, path, {}, caplog), minimum)


def test_the_minimum_is_not_offered_the_options_of_the_test(caplog):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [("t", "x"), (0, 1), (1, "M"), (2, 5), (3, 2)]:
        book.active.append(row)
    book.active.row_dimensions[2].hidden = True
    book.save(file)
    said = in_python(minimum, io.BytesIO(file.getvalue()), {}, caplog)
    assert "hidden row" in said
    assert "'M' is not a number" in said
    assert_valid_python(said, minimum)
    said = in_python(changepoint_test, io.BytesIO(file.getvalue()), {}, caplog)
    assert "`where=" in said
    assert "`missing='M'`" in said


@pytest.mark.parametrize("name", ["a --column b", "it's --sort", "{column}", "`by=...`"])
def test_text_like_an_option_stays_as_it_is(name, tmp_path, caplog):
    path = tmp_path / "a --sheet b.csv"
    path.write_text(
        f"year,{name},x\n" + "".join(f"{2000 + k % 9},{name}{k // 9},{k % 4}\n" for k in range(18))
    )
    python, shell = in_python(changepoint_test, path, {}, caplog), on_command_line(path, {}, caplog)
    assert f"told apart by '{name}'; test each with `by={name!r}`" in python
    assert f"`where={ {name: name + '0'} }`" in python
    assert f"told apart by '{name}'; test each with --by {shlex.quote(name)}" in shell
    assert f"--where {shlex.quote(f'{name}={name}0')}" in shell

    path.write_text(f"x\n1\n5\n{name}\n3\n")
    assert f"`missing={name!r}`" in in_python(changepoint_test, path, {}, caplog)
    assert f"--missing {shlex.quote(name)}" in on_command_line(path, {}, caplog)

    path.write_text("")
    assert f"cannot read {path}:" in in_python(changepoint_test, path, {}, caplog)
    assert f"cannot read {path}:" in on_command_line(path, {}, caplog)


def test_an_untested_group_shows_its_whole_cause_without_the_remedy():
    result = changepoint_test({"site": ["A"] * 30 + ["B"] * 3, "a;b": [*noise(30), 1, np.nan, 2]}, by="site")
    assert result.to_text().endswith("not tested: missing values in row 32 of 'a;b'")
    assert result["B"].error.endswith("`drop_missing=True`")
    assert "cause" not in result["B"].to_dict()
    assert {type(text) for text in (result["B"].error, result["B"].cause, *result.warnings)} == {str}


def test_an_error_keeps_both_wordings_in_a_pickle():
    with pytest.raises(InputError) as refusal:
        changepoint_test([1, np.nan, 2, 5])
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert str(copy).endswith("`drop_missing=True`")
    assert in_shell(str(copy)).endswith("--drop-missing")


def test_a_colon_in_a_group_name_does_not_break_the_title():
    result = dataclasses.replace(changepoint_test(noise(30), alpha=1e-6), group="a: b")
    assert result.plot().get_suptitle().startswith("a: b – No significant change")


@pytest.mark.parametrize(
    ("function", "name", "options"),
    [
        (changepoint_test, "newest-first.csv", {}),
        (changepoint_test, "newest-first.csv", {"changes": 2, "simulations": 1000}),
        (changepoint_test, "panel-gaps.csv", {"by": "country", "drop_missing": True}),
        (minimum, None, {}),
    ],
)
def test_a_printed_result_ends_with_its_warnings_and_a_command_gives_each_once(function, name, options):
    text = POINTS if name is None else (SERIES / name).read_text()
    result = function(io.StringIO(text), **options)
    assert {type(each) for each in result.warnings} == {str}
    assert str(result) == result.to_text() + "\n" + "".join(f"\nWarning: {each}" for each in result.warnings)

    command = "minimum" if function is minimum else "test", "-", *as_flags(options)
    done, as_json = (bbdist_cli(*command, *form, input=text) for form in ([], ["--json"]))
    warnings = json.loads(as_json.stdout)["warnings"]
    assert len(warnings) == len(result.warnings)
    assert "Warning" not in done.stdout
    assert (
        done.stderr.splitlines() == as_json.stderr.splitlines() == [f"Warning: {each}" for each in warnings]
    )


def test_a_clean_result_prints_no_more_than_its_text():
    for result in (changepoint_test(NILE), minimum(times=[0, 1], values=[0, 0])):
        assert str(result) == result.to_text()


def test_a_printed_warning_cannot_steer_the_terminal():
    assert "\x1b" not in str(changepoint_test({"a\x1b[2J": noise(30), "b": noise(60)[30:]}))


@pytest.mark.parametrize("function", [changepoint_test, minimum])
def test_an_unknown_keyword_is_refused(function):
    with pytest.raises(TypeError, match="colum"):
        function(NILE, colum="volume")
