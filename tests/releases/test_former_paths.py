"""The public functions and classes are still found in the modules that a release defined them in, as pickles need."""

import pkgutil
import sys

import pytest

from tests.support import REPOSITORY


def test_each_former_path_gives_todays_object_and_no_copy():
    paths = (REPOSITORY / "tests/fixtures/modules-0.2.txt").read_text().split()
    assert len(paths) > 100
    for member in map(pkgutil.resolve_name, paths):
        home = sys.modules[member.__module__]
        assert getattr(home, member.__name__) is member
        assert (
            home.__file__.removesuffix(".py")
            .removesuffix("/__init__")
            .endswith(member.__module__.replace(".", "/"))
        )


def test_a_module_that_never_was_is_not_found():
    with pytest.raises(ModuleNotFoundError):
        pkgutil.resolve_name("bbdist.reduce.absent:name")
