"""The examples in the docstrings of what a model's author imports."""

import doctest
import importlib

import pytest

import bbdist

MODULES = ["base", "bridge_squares", "fields", "findings", "lanes", "weighted_bridge"]


@pytest.mark.parametrize("name", ["jit", *(f"models.{each}" for each in MODULES)])
def test_the_examples_run_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"bbdist": bbdist, "__name__": "__main__"}
    failed, attempted = doctest.testmod(importlib.import_module(f"bbdist.{name}"), globs=names)
    assert (failed, attempted > 0) == (0, True)
