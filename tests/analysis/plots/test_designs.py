"""Pictures of a study of several methods over a factorial design."""

import math
from itertools import product

import numpy as np
import pytest

import bbdist
from bbdist.analysis.plots.layout import Point, lay_out, split
from bbdist.cli.plots import plot
from tests.stores import samples

STUDY = """
import numpy as np

import bbdist

VARIABLES = {"chosen": ["aic", "$bic{$"], "never": float, "half.error": float, "half.covers": bool}


@bbdist.simulation(allow_missing=True, variables=VARIABLES)
def study(rng, n: int, shift: float, dist: str):
    error = shift + rng.normal() / n
    return {
        "ml": {"error": error, "covers": abs(error) < 1},
        "half": None if shift == 1 else {"error": error / 2, "covers": abs(error) < 2},
        "length": np.inf if n == 1 or rng.random() < 0.1 else rng.random(),
        "chosen": "aic" if error > 0 else "$bic{$",
        "never": None,
    }
"""
SWEEP = {"dist": ["normal", "t"], "n": [1, 2], "shift": [2, 0, 1]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("design")
    (folder / "study.py").write_text(STUDY)
    config = {"seed": 1, "model": {"type": f"{folder}/study.py:study"}, "sweep": SWEEP, "samples": 60}
    return bbdist.run(config, store=folder / "study.zarr", workers=1)


def values(study, variable, **params):
    (case,) = (case for case in study.cases if case.params == params)
    return samples(study.store, case.group, variable)


def keys(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("statistic", "formula"),
    [("mean", np.mean), ("sd", lambda x: np.std(x, ddof=1)), ("rms", lambda x: np.mean(x**2) ** 0.5)],
)
def test_a_panel_has_a_line_a_method_with_gaps_where_one_is_missing(study, statistic, formula):
    options = {"x": "shift", "panels": "n", "where": {"dist": "t"}, "nominal": 0.5}
    figure = bbdist.plot(study, variable="error", statistic=statistic, **options)
    assert keys(figure) == ["ml.error", "half.error", "nominal 0.5"]
    assert all(words in figure.get_suptitle() for words in ("dist = t", "2 missing"))
    assert figure.axes[0].get_ylim() == figure.axes[1].get_ylim()
    for n, axes in zip(SWEEP["n"], figure.axes, strict=True):
        ml, half, nominal = axes.lines[:3]
        truth = np.array(
            [formula(values(study, "ml.error", dist="t", n=n, shift=shift)) for shift in range(3)]
        )
        assert (axes.get_title("left"), list(ml.get_xdata())) == (f"n = {n}", [0, 1, 2])
        np.testing.assert_allclose(ml.get_ydata(), truth)
        np.testing.assert_allclose(half.get_ydata(), truth * [0.5, math.nan, 0.5])
        assert list(nominal.get_ydata()) == [0.5, 0.5]


def test_names_go_along_the_axis_and_categories_show_their_labels(study):
    (axes,) = bbdist.plot(study, x="dist", variable="chosen", where={"n": 1, "shift": 0}).axes
    shares = [np.mean(values(study, "ml.error", dist=dist, n=1, shift=0) > 0) for dist in SWEEP["dist"]]
    assert [label.get_text() for label in axes.get_xticklabels()] == SWEEP["dist"]
    assert (list(axes.lines[0].get_ydata()), keys(axes.figure)[0]) == (shares, "frequency of aic")
    (axes,) = bbdist.plot(study, kind="frequencies", variable="chosen", where=["n=1", "shift=0"]).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["aic", r"\$bic{\$"]
    assert [bar.get_height() for bar in axes.patches[::2]] == shares


@pytest.mark.parametrize("kind", ["sweep", "distribution", "convergence"])
def test_infinite_values_can_be_drawn(study, kind, tmp_path):
    where = {"dist": "t", "shift": 0}
    figure = bbdist.plot(study, kind=kind, variable="length", where=where, output=tmp_path / "a.svg")
    assert all(np.isfinite(axes.axis()).all() for axes in figure.axes)


def test_a_report_has_a_summary_all_estimates_and_a_picture_of_each_measure(study):
    page = bbdist.report(study)
    assert page.index("varies with") < page.index("<details>") < page.index("<th>95% interval")
    assert page.count("<img") >= 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "shfit"}, "did you mean 'shift'"),
        ({"x": "n", "panels": "n"}, "only once"),
        ({"statistic": "median"}, "no statistic"),
        ({"statistic": "rate", "variable": "ml.error"}, "'ml.error' has no rate"),
        ({"nominal": math.nan}, "finite numbers"),
        ({"kind": "distribution", "panels": "n"}, "only the picture of a sweep"),
        ({"kind": "distribution", "variable": "error"}, "choose from ml.error, half.error"),
        ({"kind": "distribution", "variable": "never"}, "'never' has no values"),
        ({"where": {"n": 3}}, "choose from 1, 2"),
    ],
)
def test_a_mistake_is_named(study, options, message):
    with pytest.raises(bbdist.InputError, match=message):
        bbdist.plot(study, **options)


def test_the_command_takes_the_choices(study, tmp_path):
    options = "--x shift --panels n --where dist=t --variable ml.covers --variable half.c* --nominal 0.95"
    plot.main([study.store, *options.split(), "-o", str(tmp_path / "a.svg")], standalone_mode=False)
    picture = (tmp_path / "a.svg").read_text()
    assert all(words in picture for words in ("rate of covers", "half.covers", "nominal 0.95", "n = 2"))


def test_a_picture_that_leaves_values_out_says_what_to_choose(study, caplog):
    figure = bbdist.plot(study, x="n", panels="statistic", variable="*")
    assert "shows 1 of 3 values of shift. Choose with `where=...`" in caplog.text
    assert all(words in figure.get_suptitle() for words in ("4 of 12 cases", "shift = 2"))


def test_five_factors_are_thinned_to_what_can_be_read():
    design = {"a": range(9), "b": range(7), "c": range(6), "d": range(4), "e": "uvw", "variable": "xy"}
    points = [Point(dict(zip(design, each, strict=True)), None) for each in product(*design.values())]
    layout = lay_out(points, None, [])
    panels = split(layout.points, layout.panels).values()
    lines = [line for panel in panels for line in split(panel, layout.lines).values()]
    assert (len(panels), len(lines)) == (25, 25 * 6)
    assert all([point.factors["a"] for point in line] == list(range(9)) for line in lines)
    assert layout.thinned == ["5 of 7 values of b", "5 of 6 values of c", "1 of 4 values of d"]
    with pytest.raises(bbdist.InputError, match="63 panels"):
        lay_out(points, None, ["a", "b"])
