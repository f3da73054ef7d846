from dataclasses import replace

import pytest

import bbdist
from bbdist.analysis.tables.choice import method_and_measure


def test_a_variable_named_x_is_told_from_the_observed_value(zoo):
    result = bbdist.pvalue(zoo.file, 1.0, variable="normal", where={"n": 10})
    assert "P(normal ≥ x)" in str(result)
    heading, _, columns, *_ = str(replace(result, variable="x")).splitlines()
    assert "P(x ≥ observed)" in heading
    assert columns.startswith("observed")


def test_an_answer_says_whether_it_comes_from_the_surface(zoo):
    for source, n, expected in [(zoo.store, 10, False), (zoo.file, 10, False), (zoo.file, 30, True)]:
        result = bbdist.pvalue(source, 1.0, variable="normal", where={"n": n})
        assert result.to_dict()["from_surface"] is expected
        assert ("from a surface" in str(result)) is expected


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("a.b.error", ("a.b", "error")),
        ("p<0.05", ("", "p<0.05")),
        ("t.p<0.05", ("t", "p<0.05")),
        ("b.C(g)[T.b]", ("b", "C(g)[T.b]")),
        ("fit[0.5].error", ("fit[0.5]", "error")),
    ],
)
def test_a_name_is_split_into_method_and_measure(name, parts):
    assert method_and_measure(name) == parts
