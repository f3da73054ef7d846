"""`quantile` and `table`, as functions and as commands."""

import csv
import math

import numpy as np
import pytest

from bbdist import InputError
from bbdist.api.table import table
from bbdist.exact.critical_value import quantile
from tests.support import bbdist_cli, bbdist_json


def test_quantile_chooses_its_law():
    assert float(quantile(0.95, gamma=0.25, dimension=2)) == pytest.approx(2.3160890, abs=1e-7)
    assert float(quantile(0.95, gamma=0, monitoring=True)) == pytest.approx(2.2414027, abs=1e-7)
    assert float(quantile(0.95, gamma=0.5, length=100)) == pytest.approx(3.6374, abs=5e-5)


def test_a_tiny_alpha_against_kolmogorov():
    assert quantile(alpha=1e-200, gamma=0).quantile == pytest.approx(math.sqrt(math.log(2e200) / 2), abs=1e-9)


def test_darling_erdos_warns_where_it_is_plainly_too_low(caplog):
    quantile(0.95, gamma=0.5, length=100)
    assert not caplog.text
    quantile(0.95, gamma=0.5, length=100, dimension=10)
    assert "reject too often" in caplog.text


@pytest.mark.parametrize("function", [quantile, table])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"q": 95}, "for 95% write 0.95"),
        ({"q": 1 - 1e-20}, "give alpha"),
        ({"alpha": 0.05}, "either"),
        ({"gamma": 0.5}, r"\(length=N\)"),
        ({"gamma": 0.5, "monitoring": True}, "infinite"),
        ({"length": 100}, "matters only"),
        ({"eta": 0.1, "monitoring": True}, "no trimmed ends"),
    ],
)
def test_contradictions_are_refused(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(**{"q": 0.95, "gamma": 0} | arguments)


def test_empty_and_huge_tables_are_refused():
    with pytest.raises(InputError, match="at least one"):
        table(gamma=[])
    with pytest.raises(InputError, match="at most 5,000 rows"):
        table(gamma=[k / 1000 for k in range(200)], dimension=range(1, 51))


def test_table_formats(caplog):
    result = table([0.95, 0.99, 0.95], gamma=[0.25, 0.5])
    assert "infinite" in caplog.text
    assert str(result).splitlines() == [
        "gamma  eta  q = 0.95  q = 0.99",
        "-----  ---  --------  --------",
        "0.25   0    2.0008    2.3710",
        "0.5    0    inf       inf",
    ]
    assert result.render("markdown", digits=2).splitlines()[1:3] == [
        "| ---: | ---: | ---: | ---: |",
        "| 0.25 | 0 | 2.00 | 2.37 |",
    ]
    assert result.render("latex").splitlines()[2:6] == [
        r"$\gamma$ & $\eta$ & $q = 0.95$ & $q = 0.99$ \\",
        r"\hline",
        r"0.25 & 0 & 2.0008 & 2.3710 \\",
        r"0.5 & 0 & $\infty$ & $\infty$ \\",
    ]
    first = next(csv.DictReader(result.render("csv").splitlines()))
    assert first == {"q": "0.95", "gamma": "0.25", "eta": "0.0", "dimension": "1", "quantile": "2.0007796"}
    assert [value["quantile"] for value in result.to_dict()["quantiles"]][2:] == [None, None]


def test_the_quantile_command():
    document = bbdist_json("quantile", 0.95, "--gamma", 0.25, "--eta", 0.1)
    assert document["quantile"] == pytest.approx(1.9979254, abs=1e-7)
    assert "iterated logarithm" in bbdist_cli("quantile", 0.95, "--gamma", 0.5, status=2).stderr


def test_the_table_command_takes_commas_and_repeats():
    document = bbdist_json("table", "--gamma", "0, 0.25", "--gamma", 0.5, "--alpha", 0.05, "--length", 1000)
    computed = [value["quantile"] for value in document["quantiles"]]
    assert computed == pytest.approx([1.3581, 2.0008, 3.7058], abs=5e-5)
    assert "'x' is not a valid" in bbdist_cli("table", "--eta", "0,x", status=2).stderr


def test_table_refuses_an_array_without_axes():
    with pytest.raises(InputError, match="must be a number"):
        table(np.array(0.95))
