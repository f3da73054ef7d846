import io

import pytest

from bbdist import InputError
from bbdist.data.minimum import minimum
from testbed.processes import REPOSITORY
from tests.exact.conditioned.reference import equation_6, equation_7, equation_9, precise_probability
from tests.support import bbdist_cli, bbdist_json

POINTS = {"times": [0, 0.5, 2], "values": [0.25, -1, 0.5]}


def test_the_example_file():
    found = bbdist_json(
        "minimum", REPOSITORY / "examples" / "points.csv", "--at-time", 0, "--error-bound", 1e-4
    )
    first, truth = (
        found["intervals"][0],
        precise_probability(0, [0, 0.2, 0.5, 0.8, 1], [0, 0.06, 0.16, 0.26, 0.2]),
    )
    assert first["probability"] == pytest.approx(truth, abs=1e-13)
    assert truth - 2e-4 < first["lower"] < truth < first["upper"] < truth + 2e-4
    assert found["at_times"] == [{"time": 0, "cdf": 0, "pdf": None}]


def test_points_from_options_as_text():
    options = "--times", "0,1,4", "--values", "-1,-1,-1", "--maximum", "--compare", 0, 1
    shown = bbdist_cli("minimum", *options).stdout
    assert "The highest value given is -1." in shown
    assert "Interval 0 goes higher than interval 1 with probability 0.25." in shown


def test_densities_against_the_paper():
    result = minimum(times=[0, 2], values=[0, 1], at_values=[-1, -0.5], at_times=[0.3, 1])
    assert result.at_times[1]["pdf"] == pytest.approx(equation_7(1, 0, 2, 0, 1))
    joint, conditional = (equation(-1, 1, 0, 2, 0, 1) for equation in (equation_6, equation_9))
    assert result.densities[1] == pytest.approx(
        {"value": -1, "time": 1, "joint": joint, "conditional": conditional}
    )


def test_text_keeps_the_digits_of_large_numbers_and_cuts_long_tables():
    shown = str(minimum(times=[1.7e9 + k for k in range(31)], values=[1e9] * 31, quantiles=[0.25]))
    assert "1700000007.5" in shown
    assert "mean 999999998.6" in shown
    assert "The 20 likeliest of 30 intervals" in shown


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0 0.25\n0.5 -1\n2 0.5\n", {}),
        ("x;y\r\n0;0,25\r\n0,5;-1\r\n2;0,5\r\n", {}),
        ("Value,Time (s)\n0.25,0\n-1,0.5\n0.5,2\n", {}),
        (",t,x\n0,0,0.25\n1,0.5,-1\n2,2,0.5\n", {}),
        ("run,dose,loss\n1,0,0.25\n2,0.5,-1\n3,2,0.5\n", {"time_column": "dose", "value_column": 3}),
    ],
)
def test_files_give_the_same_as_lists(text, options):
    assert minimum(io.StringIO(text), **options) == minimum(**POINTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x\n0,0\n2,1\n1,0\n", r"increasing order.*\(lines 3 and 4\)"),
        ("t,x\n0,0\n1,\n2,0\n", "values must be finite, but line 3 is missing"),
        ("a,b,c\n0,0,1\n1,1,2\n", "time_column="),
        ("1\n2\n3\n", "two columns"),
        ("date,x\n2020-01-01,0\n2020-01-02,1\n", "holds dates"),
    ],
)
def test_bad_files_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        minimum(io.StringIO(text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"values": None}, "`times=...` and `values=...`"),
        ({"data": "points.csv"}, "not both"),
        ({"time_column": "t"}, "need a file"),
        ({"quantiles": [95]}, "write 0.95"),
        ({"at_values": [float("nan")]}, "finite"),
        ({"compare": [(0, 2)]}, "from 0 to 1"),
        ({"compare": [(1, 1)]}, "different"),
        ({"compare": (0, 1)}, "pairs"),
        ({"error_bound": 0}, "at least 1e-9"),
        ({"error_bound": 1e-9}, "allow a larger error"),
        ({"bound_method": "derivative"}, "needs `error_bound=...`"),
        ({"compare": 1}, "pairs"),
    ],
)
def test_bad_questions_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        minimum(**POINTS | options)
