import base64
import csv
import re
from html.parser import HTMLParser

import numpy as np
import pytest

import bbdist
from tests.stores import chunk_files, config, samples
from tests.support import bbdist_cli


def test_the_density_and_the_tail_against_the_samples(finished, store):
    density, tail = bbdist.plot(store).axes
    values = samples(store, finished.cases[0].group)
    heights, edges, _ = density.patches[0].get_data()
    np.testing.assert_allclose(heights, np.histogram(values, edges, density=True)[0], rtol=1e-9)
    x, above = tail.lines[0].get_data()
    np.testing.assert_allclose(above, (values >= x[:, None]).mean(axis=1), atol=1e-12)
    x, exact = tail.lines[1].get_data()
    np.testing.assert_allclose(exact, bbdist.exact.weighted_bridge(0.25).sf(x))


def test_convergence_against_the_first_samples(finished, store):
    counts, estimates = bbdist.plot(store, kind="convergence").axes[1].lines[0].get_data()
    values = samples(store, finished.cases[1].group)
    assert counts[-1] == 950
    assert list(estimates) == [np.sort(values[:count])[-(-95 * count // 100) - 1] for count in counts]


def test_a_wide_sweep_is_drawn_against_its_parameter(store):
    gammas = [0.3, 0, 0.1, 0.2]
    result = bbdist.run(config(sweep={"eta": [0, 0.1], "gamma": gammas}, samples=100), store=store)
    x, y = bbdist.plot(store).axes[0].lines[0].get_data()
    untrimmed = [(case.params["gamma"], case.quantiles[0].estimate) for case in result.cases[:4]]
    assert list(zip(x, y, strict=True)) == sorted(untrimmed)


@pytest.mark.parametrize("count", [1, 3])
def test_a_report_of_very_few_samples(store, count):
    bbdist.run(config(samples=count), store=store)
    assert bbdist.report(store).count("<img") == 3


def test_mistakes_are_named_before_any_work(finished, store, tmp_path):
    for options, message in [
        ({"kind": "sweeep"}, "did you mean 'sweep'"),
        ({"kind": "cost"}, "gives no 'cost' picture"),
        ({"variable": "min"}, "no variable 'min'"),
        ({"output": tmp_path / "config.yaml"}, "cannot tell the format"),
        ({"output": tmp_path / "absent/a.png"}, "there is no folder"),
    ]:
        with pytest.raises(bbdist.InputError, match=message):
            bbdist.plot(store, **options)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_report_is_self_contained_and_keeps_a_name_as_text(store, tmp_path):
    name = r"<script>alert(1)</script> & $\broken{$ {{ 7 * 7 }}"
    result = bbdist.run(config(name=name), store=store)
    chunk_files(store)[0].unlink()
    bbdist_cli("report", store, cwd=tmp_path)
    page = Page((tmp_path / "store.html").read_text())
    assert "script" not in page.tags | Page(result._repr_html_()).tags
    assert name in page.text
    assert name in Page(result._repr_html_()).text
    assert all(text in page.text for text in ("PARTIAL", "seed: 7", "numba", "0.95-quantile"))
    assert len(page.links) == 3
    for link in page.links:
        assert base64.b64decode(re.sub("^data:image/png;base64,", "", link)).startswith(b"\x89PNG")


def test_results_convert_to_pandas_and_xarray(finished):
    found = finished.cases[1].quantiles[0]
    row = finished.to_pandas().query("gamma == 0.45 and statistic == 'quantile'").iloc[0]
    assert (row["estimate"], row["lower"], row["q"]) == (found.estimate, found.lower, 0.95)
    chosen = finished.to_xarray().sel(gamma=0.45, variable="max", q=0.95)
    assert (float(chosen["estimate"]), float(chosen["upper"])) == (found.estimate, found.upper)
    assert float(chosen["mean_estimate"]) == finished.cases[1].means[0].estimate


def test_a_parameter_that_some_cases_lack_keeps_its_own_place_in_xarray(store):
    mixed = config(model={"type": "weighted_bridge", "gamma": 0.2}, sweep=None, cases=[{"n": 8}, {}])
    result = bbdist.run(mixed, store=store)
    estimates = result.to_xarray()["estimate"].sel(n=["8", "null"]).squeeze()
    assert estimates.values.tolist() == [case.quantiles[0].estimate for case in result.cases]


def test_a_conditioned_bridge_shows_where_its_minimum_lies(store):
    """A single bridge between equal values has its minimum at a uniform time."""
    model = {"type": "conditioned_bridge", "times": [2, 6], "values": [0, 0]}
    bbdist.run(config(model=model, sweep=None, samples=10**5, chunk_size=10**5), store=store)
    location = bbdist.plot(store).axes[1]
    heights, edges, _ = location.patches[0].get_data()
    assert (edges[0], edges[-1]) == pytest.approx((2, 6), abs=1e-3)
    np.testing.assert_allclose(heights, 1 / 4, rtol=5 / np.sqrt(10**5 / len(heights)))
    np.testing.assert_allclose(location.lines[0].get_ydata(), 1 / 4, rtol=1e-6)


def test_splitting_shows_its_error_against_the_levels_and_a_chart_its_atoms(store, tmp_path):
    chart = {"type": "poisson_cusum", "rate": 1, "horizon": 20}
    model = {"type": "splitting", "process": chart, "alpha": 0.01, "budget": 500}
    result = bbdist.run(config(model=model, sweep={"levels": [1, 2]}, samples=100), store=store)
    levels, errors = bbdist.plot(store).axes[0].lines[0].get_data()
    assert (list(levels), list(errors)) == ([1, 2], [case.findings["rmse"] for case in result.cases])
    thresholds = bbdist.plot(store, kind="sweep").axes[0].lines[0].get_ydata()
    assert list(thresholds) == [case.findings["threshold"] for case in result.cases]

    group = bbdist.run(config(model=chart, sweep=None), store=tmp_path / "chart").cases[0].group
    heights, counts = np.unique(samples(tmp_path / "chart", group), return_counts=True)
    atoms, probabilities = bbdist.plot(tmp_path / "chart").axes[0].lines[0].get_data()
    np.testing.assert_allclose(atoms, heights, atol=0.02)
    np.testing.assert_allclose(probabilities, counts / 950)


def test_an_error_study_shows_its_cost_and_marks_what_is_extrapolated(store):
    process = {"type": "weighted_bridge", "gamma": 0}
    model = {"type": "quantile_error", "process": process, "tolerance": [0.1, 0.05], "extrapolate": [0.001]}
    result = bbdist.run(config(model=model, sweep=None, samples=10, chunk_size=10), store=store)
    *_, last = curve = result.cases[0].findings["curve"]
    measured, extrapolated, *_ = bbdist.plot(store).axes[0].lines
    assert list(measured.get_ydata()) == [point["error"] for point in curve[:2]]
    assert (extrapolated.get_xydata()[-1].tolist(), extrapolated.get_linestyle()) == (
        [last["seconds"], last["error"]],
        ":",
    )
    assert "extrapolated" in str(result)
    assert bbdist.report(store).count("<img") == 2


def test_cases_with_different_variables_are_drawn_apart(store):
    model = {"type": "conditioned_bridge", "times": [0, 1], "values": [0, 0]}
    result = bbdist.run(config(model=model, sweep={"maximum": [False, True]}, samples=100), store=store)
    edges = bbdist.plot(store, variable="max").axes[0].patches[0].get_data().edges
    assert edges[-1] == samples(store, result.cases[1].group).max()
    with pytest.raises(bbdist.InputError, match="gives no 'sweep' picture"):
        bbdist.plot(store, kind="sweep")


def test_a_swept_q_is_kept_apart_from_the_level_of_an_estimate(store):
    model = {"type": "quantile_error", "process": {"type": "weighted_bridge", "gamma": 0}, "tolerance": 0.1}
    result = bbdist.run(config(model=model, sweep={"q": [0.5, 0.9]}, samples=2, chunk_size=2), store=store)
    errors = [case.means[0].estimate for case in result.cases]
    assert result.to_xarray()["mean_estimate"].sel(variable="error_0.1").values.tolist() == errors
    row = next(csv.DictReader(result.to_csv().splitlines()))
    assert (row["model.q"], row["q"], float(row["estimate"])) == ("0.5", "", errors[0])


def test_a_table_keeps_the_digits_of_a_narrow_interval_around_a_small_number(store):
    model = {"type": "conditioned_bridge", "times": [0, 1], "values": [1e-4, 1e-4], "variance": 1e-16}
    result = bbdist.run(config(model=model, sweep=None, samples=100), store=store)
    shown = re.search(r"\[(\S+), (\S+)\]", str(result).split("0.5-quantile")[1]).groups()
    found = result.cases[0].quantiles[1]
    bounds = pytest.approx([found.lower, found.upper], abs=(found.upper - found.lower) / 10)
    assert list(map(float, shown)) == bounds


def test_false_alarm_probabilities_are_drawn_against_the_threshold_in_logarithms(store):
    model = {
        "type": "false_alarm",
        "process": {"type": "poisson_cusum", "rate": 1, "horizon": 20},
        "budget": 200,
    }
    result = bbdist.run(
        config(model=model, sweep={"threshold": [5, 20]}, samples=4, chunk_size=4), store=store
    )
    (axes,) = bbdist.plot(store).axes
    assert list(axes.lines[0].get_ydata()) == [case.findings["probability"] for case in result.cases]
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "log")


def test_a_title_tells_of_cases_that_have_no_place_on_the_axis(store):
    model = {
        "type": "splitting",
        "process": {"type": "poisson_cusum", "rate": 1, "horizon": 20},
        "alpha": 0.01,
        "budget": 200,
    }
    bbdist.run(config(model=model, sweep={"levels": [None, 1, 2]}, samples=2, chunk_size=2), store=store)
    for kind in ("levels", "sweep"):
        assert "(2 of 3 cases)" in bbdist.plot(store, kind=kind).get_suptitle()


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_constant_variable_is_drawn_without_a_warning(store):
    model = {
        "type": "splitting",
        "process": {"type": "poisson_cusum", "rate": 1, "horizon": 20},
        "alpha": 0.1,
        "levels": 1,
        "budget": 100,
    }
    bbdist.run(config(model=model, sweep=None, samples=5, chunk_size=5), store=store)
    density, tail = bbdist.plot(store, variable="extinct").axes
    assert density.lines[0].get_xydata().tolist() == [[0, 1]]
    assert tail.get_ylim() == (0.1, 1.5)


def test_an_axis_with_a_density_and_an_atom_names_both(store):
    model = {"type": "gaussian_cusum", "horizon": 10}
    bbdist.run(config(model=model, sweep={"reference": [0, 20]}, samples=100), store=store)
    assert bbdist.plot(store).axes[0].get_ylabel() == "density, or probability of a dot"


def test_the_table_of_a_study_gives_no_negative_bound_for_an_absolute_error(store):
    model = {"type": "quantile_error", "process": {"type": "weighted_bridge", "gamma": 0}, "tolerance": 0.1}
    result = bbdist.run(
        config(model=model, sweep=None, samples=2, chunk_size=2, confidence=0.999), store=store
    )
    assert result.cases[0].means[0].lower < 0
    assert float(re.search(r"\[(\S+),", str(result))[1]) == 0
