"""Tables of any statistic, against the formulas of Morris, White and Crowther (2019) on the stored samples."""

import csv
import math
import re

import numpy as np
import pandas as pd
import pytest

import bbdist
from bbdist.pipeline.results.grouping import footnotes, grouped_lines
from bbdist.pipeline.results.text import latex_text
from tests.stores import samples
from tests.support import bbdist_cli

MEASURES = ["Bias=error:mean", "EmpSE=error:sd", "ModSE=se:rms", "RMSE=error:rms", "Coverage=covers:rate"]


@bbdist.simulation(batch=400, allow_missing=True)
def estimators(rng, size, n: int, shift: float):
    """The median fails where it is large."""
    x = rng.normal(shift, 1, (size, n))
    se, median = x.std(axis=1, ddof=1) / math.sqrt(n), np.median(x, axis=1) - shift
    errors = {"mean": x.mean(axis=1) - shift, "median": np.where(median > 0.3, np.nan, median)}
    return {name: {"error": each, "se": se, "covers": np.abs(each) < 2 * se} for name, each in errors.items()}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    config = {"seed": 1, "model": estimators, "sweep": {"n": [5, 10], "shift": [0, 0.5]}, "samples": 400}
    return bbdist.run(config | {"quantiles": []}, store=tmp_path_factory.mktemp("study") / "s", workers=1)


@pytest.fixture
def export(study, tmp_path):
    def text_of(ending, **options):
        bbdist.export(study, tmp_path / f"t.{ending}", workers=1, **options)
        return (tmp_path / f"t.{ending}").read_text()

    return text_of


def test_one_call_gives_the_performance_measures_by_method(study, export):
    text = export("csv", statistic=MEASURES, columns="statistic", digits=6, standard_errors=True)
    rows = iter(csv.DictReader(text.splitlines()))
    for case in study.cases:
        for method in ("mean", "median"):
            error, se, covers = (
                samples(study.store, case.group, f"{method}.{x}") for x in ("error", "se", "covers")
            )
            error, row = error[~np.isnan(error)], next(rows)
            truth = {
                "Bias": error.mean(),
                "Bias (SE)": error.std(ddof=1) / math.sqrt(len(error)),
                "EmpSE": error.std(ddof=1),
                "ModSE": math.sqrt(np.mean(se**2)),
                "RMSE": math.sqrt(np.mean(error**2)),
                "Coverage": covers.mean(),
            }
            assert {key: float(row[key]) for key in truth | case.params} == pytest.approx(
                truth | case.params, abs=1e-6
            )
            assert (row["method"], "Bias: Conditional on" in row["warning"]) == (
                method,
                method == "median",
            )
    assert next(rows, None) is None


def test_the_named_factors_go_across_and_the_others_down(study, export):
    options = {"statistic": "rate", "columns": "shift,variable", "digits": 3}
    rates = [
        f"{samples(study.store, case.group, f'{method}.covers').mean(dtype=float):.3f}"
        for case in study.cases[:2]
        for method in ("mean", "median")
    ]
    header, _, first, *_ = export("md", **options).splitlines()
    assert header.startswith(
        "| n | shift = 0, mean.covers | shift = 0, median.covers | shift = 0.5, mean.covers"
    )
    assert first == f"| 5 | {' | '.join(rates)} |"
    latex = export("tex", **options)
    assert latex.count(r"\multicolumn{2}{c}") == 2
    assert " & ".join(f"${each}$" for each in ["5", *rates]) in latex


@pytest.mark.parametrize(("ending", "mark"), [("md", "<sup>a</sup> |"), ("tex", r"\rlap{$^{a}$}")])
def test_conditional_estimates_are_marked_and_share_one_note(study, export, ending, mark):
    missing = [np.isnan(samples(study.store, case.group, "median.error")).sum() for case in study.cases]
    text = export(ending, statistic="error:mean")
    assert [mark in line for line in text.splitlines() if re.search(r"(mean|median) [|&]", line)] == [
        False,
        True,
    ] * 4
    assert text.count(f"'median.error' is missing in {min(missing)} to {max(missing)} of 400 samples") == 1


def test_a_store_without_quantiles_needs_no_options(study, export):
    header, *rows = csv.reader(export("csv").splitlines())
    assert header == ["n", "shift", "method", "error, mean", "se, mean", "covers, rate", "warning"]
    assert [row[2] for row in rows] == ["mean", "median"] * 4
    assert export("md").startswith("| n | shift | method | error, mean | se, mean | covers, rate |")


def test_digits_keep_the_form_of_critical_values_and_their_warnings(export):
    text = export("csv", quantiles=0.5, variable="median.error", digits=2)
    rows = list(csv.DictReader(text.splitlines()))
    assert list(rows[0]) == ["n", "shift", "variable", "q", "quantile", "lower", "upper", "warning"]
    assert all(
        re.fullmatch(r"-?0\.\d\d", row["quantile"]) and "is missing in" in row["warning"] for row in rows
    )


def test_many_warnings_stand_only_with_the_first_limit(zoo, tmp_path, monkeypatch):
    monkeypatch.setattr("bbdist.analysis.tables.estimates._MOST_REPEATED_WARNINGS", 4)
    bbdist.export(zoo.store, tmp_path / "t.csv", over="n", powers=1, variable="normal", quantiles=[0.5, 0.9])
    *_, first, second = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert first["warning"].count("samples failed") == 5
    assert second["warning"] == "See the warnings of the first limit."


def test_the_command_writes_what_the_function_does(study, export, tmp_path):
    flags = ["--statistic", "se:rms", "--columns", "method,n", "--digits", 2, "--standard-errors"]
    bbdist_cli("export", study.store, "-o", tmp_path / "cli.tex", *flags)
    expected = export("tex", statistic="se:rms", columns=["method", "n"], digits=2, standard_errors=True)
    assert (tmp_path / "cli.tex").read_text() == expected


@pytest.mark.parametrize(
    ("ending", "options", "message"),
    [
        ("md", {"statistic": "meen"}, "did you mean 'mean'"),
        ("md", {"statistic": "eror:sd"}, "did you mean 'error'"),
        ("md", {"statistic": "covers:sd"}, "no sd of mean.covers"),
        ("md", {"statistic": "quantile"}, "no quantile of .*quantiles="),
        ("md", {"statistic": ["A=mean", "A=sd"]}, "same title"),
        ("md", {"columns": "shfit"}, "did you mean 'shift'"),
        ("md", {"digits": -1}, "from 0 to 17"),
        ("json", {"digits": 0}, "holds whole laws"),
    ],
)
def test_bad_options_are_refused(export, ending, options, message):
    with pytest.raises(bbdist.InputError, match=message):
        export(ending, **options)


def test_warnings_that_differ_in_numbers_or_names_become_one():
    cases = [({"n": n}, [f"{n * 500:,} of 9,000 samples of 'x{n}' failed."]) for n in range(1, 6)]
    cases[0][1].append("Another.")
    assert grouped_lines(cases) == [
        "In all 5 cases: 500 to 2,500 of 9,000 samples of 'x1' or 'x2' or 'x3' or 'x4' or 'x5' failed.",
        "n = 1: Another.",
    ]
    assert footnotes(["At 9%.", "No.", "At 10%."]) == (
        {"At 9%.": "a", "At 10%.": "a", "No.": "b"},
        {"a": "At 9% to 10%.", "b": "No."},
    )


def test_latex_gets_greek_letters_by_name():
    assert latex_text("λ_Γ[0] ≥ 5%") == r"$\lambda$\_$\Gamma${[}0] $\geq$ 5\%"


def test_every_form_of_a_fit_has_its_numbers_and_warnings(zoo, tmp_path):
    result = bbdist.fit(zoo.store, "n", powers=1, quantiles=[0.5, 0.9], output=tmp_path / "fit.csv")
    frame = result.to_pandas()
    assert frame[["limit", "n^-1"]].to_numpy().tolist() == [list(fit.coefficients) for fit in result.fits]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "fit.csv").iloc[:, :-1], frame.iloc[:, :-1])
    limit, error = map(float, re.search(r"\| 0.5 \| (\S+) \((\S+)\)", result.to_markdown()).groups())
    assert (limit, error) == pytest.approx((result.fits[0].limit, result.fits[0].errors[0]), abs=error / 4)
    for text in (result.to_csv(), result.to_markdown(), result.to_latex()):
        assert text.count("samples failed") == 5
