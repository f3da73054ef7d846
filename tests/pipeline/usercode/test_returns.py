"""What a function may return, and the variables that it becomes."""

import collections
import dataclasses
import enum
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbdist
from bbdist.pipeline.usercode.decorator import mark_of
from bbdist.pipeline.usercode.flattening import WrongReturn, flatten
from bbdist.pipeline.usercode.learning import learnt_variables
from bbdist.pipeline.usercode.returns import from_batch, from_rows, rows_of_a_batch

Fit = collections.namedtuple("Fit", "error covers")
Choice = enum.Enum("Choice", "aic bic")
Rank = enum.IntEnum("Rank", "first second")
NAN = math.nan


@dataclasses.dataclass
class Test:
    __test__ = False
    p: float
    reject: bool


def mark(**options):
    return mark_of(bbdist.simulation(**options)(lambda rng: None))


def stored(*results, **options):
    """Each variable's kind and values."""
    marked = mark(**options)
    if marked.batch:
        rows = rows_of_a_batch(*results)
        variables = learnt_variables({}, rows, marked)
        samples = from_batch(rows, variables, marked.batch, marked.allow_missing)
    else:
        rows = list(map(flatten, results))
        variables = learnt_variables({}, rows, marked)
        samples = from_rows(rows, variables, marked.allow_missing)
    shown = {}
    for name, each in variables.items():
        kind = (lambda x, each=each: each.labels[int(x)]) if each.labels else bool if each.rate else float
        shown[name] = [None if math.isnan(x) else kind(x) for x in samples[name]]
    return repr(shown)


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        ({"cox": {"error": 0.5, "covers": True}}, {"cox.error": 0.5, "cox.covers": True}),
        ({"cox": Fit(0.5, np.True_)}, {"cox.error": 0.5, "cox.covers": True}),
        ({"t": Test(0.25, False)}, {"t.p": 0.25, "t.reject": False}),
        (pd.Series({"a": 1.5, "b": True}), {"a": 1.5, "b": True}),
        (
            pd.DataFrame({"error": [1.0, 2.0], "covers": [True, False]}, index=["ml", "mm"]),
            {"ml.error": 1.0, "ml.covers": True, "mm.error": 2.0, "mm.covers": False},
        ),
        ({"coef": np.array([1.0, 2.0])}, {"coef[0]": 1.0, "coef[1]": 2.0}),
        ({"cov": np.array([[1], [2]])}, {"cov[0][0]": 1.0, "cov[1][0]": 2.0}),
        ((1.0, True), {"value[0]": 1.0, "value[1]": True}),
        ({"reject": {0.05: True, 0.01: False}}, {"reject[0.05]": True, "reject[0.01]": False}),
        ({("ml", "error"): 3, Choice.bic: 4}, {"ml.error": 3.0, "bic": 4.0}),
        (Choice.bic, {"value": "bic"}),
        (Rank.second, {"value": 2.0}),
        ({"x": np.array(2.5), "y": None, "z": pd.NA}, {"x": 2.5, "y": None, "z": None}),
    ],
)
def test_one_sample(result, expected):
    assert stored(result) == repr({name: [value] for name, value in expected.items()})


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        ({"a": Fit(np.ones(2), [True, False])}, {"a.error": [1.0, 1.0], "a.covers": [True, False]}),
        ({"c": np.array([[1, 2], [3, 4]])}, {"c[0]": [1.0, 3.0], "c[1]": [2.0, 4.0]}),
        ((np.array([1, 2]), np.array([3, 4])), {"value[0]": [1.0, 2.0], "value[1]": [3.0, 4.0]}),
        ((1, 2), {"value": [1.0, 2.0]}),
        (pd.Series([1, 2], index=["x", "y"]), {"value": [1.0, 2.0]}),
        (pd.DataFrame({("ml", "se"): [1, 2]}), {"ml.se": [1.0, 2.0]}),
        ([{"a": {"b": 1}}, {"a": None}], {"a.b": [1.0, None]}),
        ({"a": [None, True], "b": None}, {"a": [None, True], "b": [None, None]}),
        (np.array([Choice.bic, Choice.aic]), {"value": ["bic", "aic"]}),
    ],
)
def test_a_batch(result, expected):
    assert stored(result, batch=2) == repr(expected)


def test_none_stands_for_a_group_also_before_the_group_is_known():
    found = stored({"a": None, "b": 1}, None, {"a": Fit(2, True), "b": None})
    assert found == repr(
        {"a.error": [None, None, 2.0], "a.covers": [None, None, True], "b": [1.0, None, None]}
    )


def test_with_allow_missing_nan_and_an_absent_key_are_missing_too():
    found = stored({"a": NAN}, {"a": {"ok": True}, "b": -math.inf}, {"a": {"ok": NAN}}, allow_missing=True)
    assert found == repr({"a.ok": [None, True, None], "b": [None, -math.inf, None]})


def test_declared_variables():
    declared = {"m": {"ok": bool}, "chosen": ["x", "y"], "rank": Rank}
    found = stored({"m": None, "chosen": np.str_("y"), "rank": Rank.first}, variables=declared)
    assert found == repr({"m.ok": [None], "chosen": ["y"], "rank": ["first"]})


@pytest.mark.parametrize(
    ("results", "options", "message"),
    [
        ([{"m": "aic"}], {}, r"variables={'m': \['aic', ...\]}"),
        ([{"m": "hq"}], {"variables": {"m": ["aic"]}}, "'hq' as 'm', which is none of its categories"),
        ([{"a.b": 1, "a": {"b": 2}}], {}, "two values with the name 'a.b'"),
        ([np.zeros(10**6)], {}, "more than 1,000 values"),
        ([{"a": 1}, {"a": 1, "b": True}], {}, r"variables={'b': bool}"),
        ([{"a": 1, "b": 1}, {"a": 1}], {}, "no 'b'"),
    ],
)
def test_what_is_refused(results, options, message):
    with pytest.raises(WrongReturn, match=message):
        stored(*results, **options)


LEAVES = st.none() | st.floats(0, 1)
RESULTS = st.fixed_dictionaries(
    {"a": st.none() | st.fixed_dictionaries({"x": LEAVES, "ok": st.none() | st.booleans()})},
    optional={"b": LEAVES, "c": st.none() | st.tuples(LEAVES, LEAVES)},
)


@given(st.lists(RESULTS, min_size=2, max_size=6), st.data())
def test_the_variables_do_not_depend_on_how_the_trial_is_split(results, data):
    rows, cut = list(map(flatten, results)), data.draw(st.integers(1, len(results) - 1))
    marked = mark(allow_missing=True, variables={"late": bool})
    in_two = learnt_variables(learnt_variables({}, rows[:cut], marked), rows[cut:], marked)
    assert list(in_two.items()) == list(learnt_variables({}, rows, marked).items())
