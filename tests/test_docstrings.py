"""Every public function and class has a docstring, and each function an example that runs."""

import doctest
import inspect

import pytest
from distributed import Client

import bbdist

PUBLIC = {name: getattr(bbdist, name) for name in bbdist.__all__}
FUNCTIONS = [name for name, member in PUBLIC.items() if inspect.isfunction(member)]


@pytest.mark.parametrize("name", [name for name, member in PUBLIC.items() if inspect.isclass(member)])
def test_a_class_says_what_it_is(name):
    assert not PUBLIC[name].__doc__.startswith(f"{name}(")  # What a dataclass makes up.


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_its_parameters_and_its_example_runs(name, tmp_path, monkeypatch, request):
    text = inspect.getdoc(PUBLIC[name])
    assert [each for each in inspect.signature(PUBLIC[name]).parameters if f"{each}: " not in text] == []
    monkeypatch.chdir(tmp_path)
    names = {"bbdist": bbdist}
    if "client=client" in text:
        loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
        names["client"] = Client(processes=False, n_workers=1, set_as_default=False, **loopback)
        request.addfinalizer(names["client"].close)
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    )
    assert (failed, attempted > 0) == (0, True)
