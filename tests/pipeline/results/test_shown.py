"""The forms of a result, on estimates that are written down."""

import csv
import math
import re
from itertools import product

import numpy as np
import pytest

from bbdist import CaseResult, Result
from bbdist.cli.output import emit_estimates
from bbdist.pipeline.estimates.estimates import Estimate, FrequencyEstimate, QuantileEstimate, SpreadEstimate


def estimate(value, error=0.01, kind=Estimate, **fields):
    usual = {"variable": "x", "lower": value - 2 * error, "upper": value + 2 * error, "samples": 100}
    return kind(estimate=value, standard_error=error, confidence=0.95, **usual | fields)


def case(params, **fields):
    empty = dict.fromkeys(["quantiles", "means", "frequencies", "notes", "warnings"], ())
    counts = {"samples": 100, "samples_total": 100, "complete": True}
    return CaseResult(group="g", params=params, model={}, pilot=None, findings={}, **counts, **empty | fields)


def result(cases):
    return Result(name="study", store="study.zarr", seed=1, cases=tuple(cases))


def table(text):
    header, _, *rows = (re.split(" {2,}", line) for line in text.split("\n\n")[1].splitlines())
    return header, rows


def test_a_summary_finds_the_extremes_and_the_factor_that_matters():
    rng, design = np.random.default_rng(1), list(product(range(10), range(6)))
    noise = dict(zip(design, rng.normal(0, 0.01, len(design)), strict=True))
    cases = [
        case(
            {"a": a, "b": b},
            means=(
                estimate(1e200 * (a - 3 * b), 1e198 * (1 + a), missing=2),
                estimate(noise[a, b], variable="y"),
            ),
        )
        for a, b in design
    ]
    header, (x, y) = table(str(result(cases)))
    share = np.var(3 * np.arange(6)) / np.var([a - 3 * b for a, b in design])
    assert header[2:] == ["lowest", "at a, b", "highest", "at a, b", "varies with", "largest SE", "missing"]
    assert (float(x[2]), x[3], float(x[4]), x[5]) == (-15e200, "0, 5", 9e200, "9, 0")
    assert x[6:] == [f"b ({share:.0%})", "1.0e+199", "120"]
    assert (y[3], y[6]) == ("{}, {}".format(*min(noise, key=noise.get)), "chance")
    assert len(table(result(cases).to_text())[1]) == 120


def test_a_summary_bears_infinite_and_absent_estimates():
    nothing = estimate(math.nan, variable="y", lower=None, upper=None, samples=0, missing=100)
    cases = [case({"n": n}, means=(estimate(math.inf if n == 7 else n), nothing)) for n in range(60)]
    _, (x, y) = table(str(result(cases)))
    assert x[4:7] == ["inf", "7", "n (100%)"]
    assert (y[2], y[-1]) == ("none", "6,000; no estimate in 60 case(s)")


def test_what_repeats_is_said_once_but_kept_for_each_case(caplog):
    def doubtful(n, dist):
        message = f"one sample makes up {20 + n}% of the variance"
        return case(
            {"n": n, "dist": dist},
            means=tuple(
                estimate(1, variable=name, message=message if dist == "t" else None) for name in "wxyz"
            ),
            warnings=(f"{n * 500:,} of 9,000 samples failed.",),
            notes=(f"The threshold is {n}.5.",),
        )

    study = result(doubtful(n, dist) for n in range(1, 5) for dist in ("normal", "t"))
    warning = "In all 8 cases: 500 to 2,000 of 9,000 samples failed."
    for text in (study.to_text(), study._repr_html_().replace("&#x27;", "'")):
        assert (text.count("of the variance"), text.count("failed"), warning in text) == (1, 1, True)
        assert "4 of 8 cases, all with dist = t: For the mean of 'w' or 'x' or 'y' or 'z', one" in text
        assert "makes up 21% to 24% of" in text
        assert "In 2 of 8 cases, all with n = 3: The threshold is 3.5." in text
    emit_estimates(False, study, full=False)
    assert caplog.messages == [warning]
    assert (len(study.warnings()), len(study.notes())) == (8, 24)


def test_a_variable_is_not_blamed_for_the_cases_of_another():
    cases = [case({"n": n}, warnings=("'x' is missing.", *["'y' is missing."] * (n == 3))) for n in range(9)]
    assert "Warning: In all 9 cases: 'x' is missing.\nWarning: n = 3: 'y' is missing." in str(result(cases))


def test_pythons_warnings_are_shown_once_a_category_with_their_total():
    def issuing(n, category):
        warning = (
            f"The simulation issued {category} in {n} call(s), first in sample 0: {'no ' * n}convergence"
        )
        return case({"n": n}, means=(estimate(1),), warnings=(warning,), python_warnings={category: n})

    text = str(result([issuing(2, "UserWarning"), issuing(3, "RuntimeWarning"), issuing(9, "UserWarning")]))
    first, second = (line for line in text.splitlines() if line.startswith("Warning"))
    assert all(words in first for words in ("of 2 cases", "UserWarning in 11 ", "n = 2 in sample 0: no no c"))
    assert second.startswith("Warning: n = 3: The simulation issued RuntimeWarning in 3 call(s)")


def test_every_form_has_the_errors_the_missing_the_spreads_and_the_labels():
    study = result(
        case(
            {"label": name},
            means=(estimate(value, samples=70, missing=30),),
            spreads=(estimate(2.5, 0.25, SpreadEstimate, statistic="sd"),),
            frequencies=(
                estimate(0.5, 0.05, FrequencyEstimate, variable="k", category=0, count=50, label="aic"),
            ),
        )
        for name, value in (("a", 1.5), ("b", math.nan))
    )
    rows = list(csv.DictReader(study.to_csv().splitlines()))
    assert list(rows[0])[-4:] == ["exact", "standard_error", "missing", "label"]
    assert [row["estimate"] for row in rows] == ["1.5", "2.5", "0.5", "", "2.5", "0.5"]
    columns = ("model.label", "statistic", "samples", "standard_error", "missing", "label")
    assert [[row[name] for name in columns] for row in rows[:3]] == [
        ["a", "mean", "70", "0.01", "30", ""],
        ["a", "sd", "100", "0.25", "0", ""],
        ["a", "frequency", "100", "0.05", "0", "aic"],
    ]
    arrays = study.to_xarray().sel({"model.label": "a"})
    assert [arrays[name].sel(variable="x") for name in ("sd_estimate", "sd_standard_error")] == [2.5, 0.25]
    assert arrays["mean_missing"].sel(variable="x") == 30
    assert arrays["frequency_label"].sel(variable="k", category=0) == "aic"
    header, lines = table(str(study))
    assert header == [
        "label",
        "samples",
        "missing",
        "variable",
        "statistic",
        "estimate",
        "95% interval",
        "SE",
    ]
    assert lines[0] == ["a", "70", "30", "x", "mean", "1.500", "[1.480, 1.520]", "0.010"]
    assert (lines[2][4], lines[3][5]) == ("frequency of aic", "none")


def test_a_parameter_keeps_its_column_while_no_estimate_needs_the_name():
    (row,) = result([case({"missing": 0.2, "label": "a"}, means=(estimate(1),))]).to_rows()
    assert (row["missing"], row["label"], list(row)[-1]) == (0.2, "a", "standard_error")


@pytest.mark.parametrize(("lower", "upper"), [(1 / 3, 2 / 3), (1 / 3, 1 / 3), (0, 1 / 3), (1 / 3, None)])
def test_an_atom_is_not_rounded(lower, upper):
    atom = estimate(1 / 3, kind=QuantileEstimate, q=0.95, lower=lower, upper=upper)
    _, (row,) = table(str(result([case({}, quantiles=(atom,))])))
    assert float(row[3]) == 1 / 3


@pytest.mark.parametrize(("value", "error"), [(1.234567e200, 1e197), (-3e16, 1e18), (1.5e-200, 1e-203)])
def test_huge_and_tiny_numbers_are_short_and_keep_their_digits(value, error):
    _, (row,) = table(str(result([case({}, means=(estimate(value, error),))])))
    assert max(map(len, row)) < 30
    assert [float(row[3]), float(row[5])] == pytest.approx([value, error], rel=0, abs=error / 10)
