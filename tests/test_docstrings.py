"""The public functions and classes are documented in full, and all their examples run."""

import ast
import doctest
import inspect
import pkgutil
import re
import sys
import typing
from functools import cached_property
from itertools import pairwise

import pytest
from distributed import Client

import bbdist
from tests.support import REPOSITORY

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (bbdist, bbdist.exact)
    for name in module.__all__
}
API_PAGE = (REPOSITORY / "docs/reference/api.md").read_text()
PUBLIC |= {path: pkgutil.resolve_name(path) for path in re.findall(r"(?<=\s)bbdist(?:\.\w+){3,}", API_PAGE)}
CLASSES = [name for name, member in PUBLIC.items() if inspect.isclass(member)]
FUNCTIONS = [name for name, member in PUBLIC.items() if callable(member) and name not in CLASSES]


def section(text, heading):
    found = re.search(rf"^{heading}:\n((?:    .*\n|\n)+)", text + "\n", re.M)
    return found[1] if found else ""


def entries(text, heading):
    return re.findall(r"^    \**(\w+)(?: \(.*?\))?: \S", section(text, heading), re.M)


def own_bases(cls):
    return [base for base in reversed(cls.__mro__) if base.__module__.startswith("bbdist.")]


def methods(cls):
    """By name, the public methods and properties that bbdist defines."""
    kinds = property, cached_property, classmethod, staticmethod
    return {
        name: getattr(cls, name)
        for base in own_bases(cls)
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, kinds))
    }


def undocumented_fields(cls):
    """A field has a docstring under it, or an entry in its class's."""
    fields, documented = set(), {"model_config"}
    for base in own_bases(cls):
        text = inspect.getdoc(base) or ""
        documented |= {*entries(text, "Attributes"), *entries(text, "Args")}
        for pair in pairwise([*ast.parse(inspect.getsource(base)).body[0].body, None]):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str())):
                    documented.add(name)
                case ast.AnnAssign(ast.Name(name)), _:
                    fields.add(name)
    return sorted(name for name in fields - documented if not name.startswith("_"))


def types_in(annotation, module):
    if isinstance(annotation, str):
        return [vars(module).get(word) for word in re.findall(r"\w+", annotation)]
    return [annotation, *(each for part in typing.get_args(annotation) for each in types_in(part, module))]


def test_the_reference_has_every_class_that_a_public_signature_or_field_names():
    owners = [PUBLIC[name] for name in FUNCTIONS]
    for cls in (PUBLIC[name] for name in CLASSES):
        functions = [getattr(each, "fget", getattr(each, "func", each)) for each in methods(cls).values()]
        owners += [*own_bases(cls), *functions]
    named = {
        each
        for owner in owners
        for field, annotation in inspect.get_annotations(owner).items()
        for each in types_in(annotation, sys.modules[owner.__module__])
        if inspect.isclass(each) and each.__module__.startswith("bbdist.") and not field.startswith("_")
    }
    assert len(named) > 30
    assert named - set(PUBLIC.values()) == set()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_parameters_result_errors_and_an_example(name):
    text, parameters = inspect.getdoc(PUBLIC[name]), list(inspect.signature(PUBLIC[name]).parameters)
    assert sorted(entries(text, "Args")) == sorted(parameters)
    assert section(text, "Returns")
    assert entries(text, "Raises") or not parameters  # Every argument is checked.
    assert any(example.want for example in doctest.DocTestParser().get_examples(section(text, "Examples")))


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_says_what_it_is_and_explains_its_fields_and_methods(name):
    cls = PUBLIC[name]
    assert not cls.__doc__.startswith(f"{cls.__name__}(")  # What a dataclass makes up.
    lacking = undocumented_fields(cls)
    for each, method in methods(cls).items():
        if not (text := inspect.getdoc(method)):
            lacking.append(f"{each}()")
        elif inspect.isfunction(method) or inspect.ismethod(method):
            parameters = inspect.signature(method).parameters.keys() - {"self"}
            lacking += [f"{each}({word})" for word in parameters if not re.search(rf"\b{word}\b", text)]
    assert lacking == []


DOCSTRINGS = {inspect.getdoc(member): name for name, member in PUBLIC.items() if callable(member)} | {
    inspect.getdoc(method): f"{name}.{each}"
    for name in CLASSES
    for each, method in methods(PUBLIC[name]).items()
}
WITH_EXAMPLES = {name: text for text, name in DOCSTRINGS.items() if ">>>" in (text or "")}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_print_what_they_show(name, tmp_path, monkeypatch, request):
    text, names = WITH_EXAMPLES[name], {"bbdist": bbdist, "__name__": "__main__"}
    monkeypatch.chdir(tmp_path)
    if "client=client" in text:
        loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
        names["client"] = Client(processes=False, n_workers=1, set_as_default=False, **loopback)
        request.addfinalizer(names["client"].close)
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    )
    assert (failed, attempted > 0) == (0, True)
