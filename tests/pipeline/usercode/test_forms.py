"""A function of one sample, of a batch, or a class; from a file, a module, a script or a notebook."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.adfvalues import mackinnoncrit

import bbdist
from bbdist.models.charts import GaussianCusum
from tests.stores import samples
from tests.support import REPOSITORY, bbdist_cli, bbdist_json, environment

T_TEST = """
@bbdist.simulation
def f(rng, n: int, shift: float = 0.0):
    x = rng.normal(shift, size=n)
    t = x.mean() / x.std(ddof=1) * n**0.5
    return {"t": t, "reject": abs(t) > CRITICAL}

CRITICAL = 2.5
"""
RANGE = """
from typing import ClassVar
from scipy import stats

class f(bbdist.Model):
    size: int
    default_quantiles: ClassVar = (0.5, 0.9)

    def variables(self):
        high = bbdist.Variable(description="above 0.9", dtype="bool")
        return {"max": bbdist.Variable(description="the largest"), "high": high}

    def sample(self, stream, count):
        largest = np.random.default_rng(stream).random((count, self.size)).max(axis=1)
        return {"max": largest, "high": largest > 0.9}

    def exact_law(self, variable):
        return stats.beta(self.size, 1) if variable == "max" else None

    def exact_mean(self, variable):
        return self.size / (self.size + 1) if variable == "max" else 1 - 0.9**self.size

    def findings(self, statistics, confidence):
        return bbdist.Findings(values={"top": np.float32(statistics["max"].maximum)}, sentences=("All below 1.",))
"""


def test_a_function_of_one_sample_against_the_noncentral_t(study):
    count = 20_000
    result = study.write(T_TEST).run(model={"n": 8}, sweep={"shift": [0, 1]}, samples=count, quantiles=[0.9])
    for case in result.cases:
        law = stats.nct(7, case.params["shift"] * 8**0.5)
        assert stats.kstest(samples(study.store, case.group, "t"), law.cdf).pvalue > 1e-3
        (quantile,), rate = case.quantiles, case.means[1]
        assert law.cdf(quantile.estimate) == pytest.approx(0.9, abs=4 * (0.09 / count) ** 0.5)
        power, hits = law.sf(2.5) + law.cdf(-2.5), int(samples(study.store, case.group, "reject").sum())
        assert (
            rate.estimate
            == hits / count
            == pytest.approx(power, abs=4 * (power * (1 - power) / count) ** 0.5)
        )
        assert (rate.lower, rate.upper) == pytest.approx(stats.binomtest(hits, count).proportion_ci())
        assert (abs(samples(study.store, case.group, "t")) > 2.5).sum() == hits
        assert (case.failures, case.model) == (0, {"type": "f", "n": 8, "shift": case.params["shift"]})


def test_a_function_of_a_batch_under_half_width(study):
    study.function("return rng.normal(size=(size, n)).max(axis=1)", "rng, size, n: int", "(batch=300)")
    case = study.run(model={"n": 5}, samples=None, half_width=0.02).cases[0]
    found = case.quantiles[0]
    assert (found.variable, case.samples % 300) == ("value", 0)
    assert 0.014 < (found.upper - found.lower) / 2 <= 0.02
    assert found.estimate == pytest.approx(stats.norm.ppf(0.95**0.2), abs=4 * 0.02 / 1.96)


def test_half_width_holds_for_a_rate_too_even_one_that_stays_at_0(study):
    study.function('return {"x": rng.random() / 100, "half": rng.random() < 0.5, "never": False}')
    case = study.run(samples=None, half_width=0.01).cases[0]
    assert 9600 < case.samples < 12_000
    assert (case.means[2].lower, case.means[2].upper) == pytest.approx((0, 1 - 0.025 ** (1 / case.samples)))


def test_a_class_with_exact_values_and_findings_that_are_read_without_it(study):
    result = study.write(RANGE).run(sweep={"size": [2, 5]}, samples=5000)
    case = result.cases[1]
    assert [found.exact for found in case.quantiles] == pytest.approx([0.5**0.2, 0.9**0.2])
    assert [found.compatible for found in (*case.quantiles, *case.means)] == [True] * 4
    assert case.findings == {"top": pytest.approx(samples(study.store, case.group).max())}
    (study.folder / "study.py").unlink()
    assert bbdist.inspect(study.store).cases == result.cases


def test_a_discretised_class_under_tolerance(study):
    study.write("""
        from bbdist.models.base import DiscretisedModel

        class f(DiscretisedModel):
            n: int | None = None
            def variables(self): return {"x": bbdist.Variable(description="a uniform on a grid")}
            def sample(self, stream, count):
                return {"x": np.random.default_rng(stream).integers(self.n, size=count) / self.n}
            def needs_resolution(self): return self.n is None
            def with_resolution(self, n): return self.model_copy(update={"n": n})
            def pilot_errors(self, n, stream, count): return np.full(count, 0.5 / n)
            def check_tolerance(self, tolerance): pass
    """)
    case = study.run(samples=None, tolerance=0.02).cases[0]
    assert (case.pilot["n"], case.model["n"], case.samples) == (40, 40, 2500)
    assert set(samples(study.store, case.group, "x") * 40) == set(range(40))
    assert bbdist.inspect(study.store).cases[0] == case


SCRIPT = """
import functools, json, sys
import numpy as np
import bbdist
from helpers import scaled

CRITICAL = 2.5

@functools.cache
def root(n):
    return n**0.5

@bbdist.simulation
def f(rng, n: int, shift: float = 0.0):
    x = scaled(rng.normal(shift, size=n))
    t = x.mean() / x.std(ddof=1) * root(n)
    return {"t": t, "reject": abs(t) > CRITICAL}

print("once", file=sys.stderr)
config = {"seed": 1, "model": {"type": f, "n": 8}, "samples": 200}
print(json.dumps(bbdist.run(config, store=sys.argv[-1]).to_dict()["cases"]))
"""


@pytest.mark.parametrize("form", ["script", "no file", "notebook", "module beside", "installed module"])
def test_every_source_of_a_function_gives_the_samples_of_its_file(study, tmp_path, form):
    expected = study.write(T_TEST).run(model={"n": 8}).to_dict()["cases"]
    study.write("def scaled(x):\n    return 1.0 * x", "helpers.py").write(SCRIPT, "script.py")
    other = tmp_path / "other.zarr"
    if "module" in form:
        package = (study.folder if form == "module beside" else tmp_path / "site-packages") / "lab"
        package.mkdir(parents=True)
        (package / "__init__.py").touch()
        (study.folder / "study.py").rename(package / "tests.py")
        path = study.config(model={"type": "lab.tests:f", "n": 8})
        variables = environment(PYTHONPATH=f"{REPOSITORY}:{tmp_path / 'site-packages'}")
        assert bbdist_json("run", path, "--store", other, env=variables)["cases"] == expected
    else:
        cells = "from IPython import InteractiveShell; import sys; s = InteractiveShell.instance()\n"
        cells += "for cell in open('script.py').read().split('\\n\\n'): s.run_cell(cell).raise_error()"
        arguments = {"script": ["script.py"], "no file": ["-c", SCRIPT], "notebook": ["-c", cells]}[form]
        variables = environment(IPYTHONDIR=str(tmp_path))
        done = subprocess.run(
            [sys.executable, *arguments, other],
            cwd=study.folder,
            env=variables,
            capture_output=True,
            text=True,
        )
        assert (done.stderr.count("once"), json.loads(done.stdout)) == (1, expected), done.stderr
        (study.folder / "helpers.py").unlink()
    (other / expected[0]["group"] / "t/c/0").unlink()
    if form != "installed module":
        assert bbdist.resume(other, allow_code=True).to_dict()["cases"] == expected


def test_instances_and_classes_from_python(store, tmp_path):
    class Shifted(bbdist.Model):
        shift: float = 0

        def variables(self):
            return {"x": bbdist.Variable(description="x")}

        def sample(self, stream, count):
            return {"x": np.random.default_rng(stream).normal(self.shift, size=count)}

    rest = {"seed": 1, "samples": 400}
    of_instance = bbdist.run(rest | {"model": Shifted(shift=3)}, store=store).cases[0]
    assert of_instance.means[0].estimate == pytest.approx(3, abs=4 / 20)
    assert bbdist.run(rest | {"model": {"type": Shifted, "shift": 3}}, store=store).cases[0] == of_instance
    built_in = bbdist.run(rest | {"model": GaussianCusum(horizon=3)}, store=tmp_path / "a").cases
    assert (
        built_in
        == bbdist.run(rest | {"model": {"type": "gaussian_cusum", "horizon": 3}}, store=tmp_path / "b").cases
    )


def test_a_new_user_goes_from_init_to_a_power_curve(tmp_path):
    assert bbdist_json("init", "my study.yaml", "--simulation", cwd=tmp_path)["simulation"] == "my study.py"
    forecast = bbdist_json("run", "my study.yaml", "--dry-run", cwd=tmp_path)
    assert all(case["core_seconds"] > 0 and not case["nominal"] for case in forecast["cases"])
    assert not (tmp_path / "results").exists()
    cases = bbdist_json("run", "my study.yaml", "--set", "samples=500", cwd=tmp_path)["cases"]
    store = tmp_path / "results/my study.zarr"
    (axes,) = bbdist.plot(store).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("shift", "rate of reject")
    assert list(axes.lines[1].get_ydata()) == [case["means"][1]["estimate"] for case in cases[4:]]
    assert "def t_test(" in bbdist.report(store)
    assert "exists" in bbdist_cli("init", "my study.yml", "--simulation", cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "my study.yml").exists()


def test_heavy_tails_get_a_doubt_on_the_mean_and_a_picture_of_the_bulk(study):
    case = (
        study.function("return rng.standard_cauchy(size)", "rng, size", "(batch=1000)")
        .run(samples=10**5)
        .cases[0]
    )
    assert "may be infinite" in case.means[0].message
    density = bbdist.plot(study.store).axes[0]
    heights, edges, _ = density.patches[0].get_data()
    expected = np.diff(stats.cauchy.cdf(edges))
    assert (abs(heights * np.diff(edges) - expected) < 4.5 * np.sqrt(expected / 10**5)).all()
    assert (edges[-1] < 20, "farther out" in density.get_title("left")) == (True, True)


def test_the_dickey_fuller_example_against_mackinnon(store):
    overrides = {"sweep.n": [25, 100], "samples": 4e5, "confidence": 0.9999}
    for case in bbdist.run(
        REPOSITORY / "examples/dickey_fuller.yaml", store=store, overrides=overrides
    ).cases:
        for found, published in zip(case.quantiles, mackinnoncrit(1, "c", case.params["n"]), strict=True):
            assert found.lower < published < found.upper


def test_the_cusum_example_against_the_built_in_test(store, tmp_path):
    overrides = {"sweep.errors": ["normal"], "sweep.shift": [0], "samples": 1e5}
    size = (
        bbdist.run(REPOSITORY / "examples/cusum_power.yaml", store=store, overrides=overrides)
        .cases[0]
        .means[0]
    )
    model = {"type": "finite_sample_cusum", "n": 200, "gamma": 0.25}
    group = bbdist.run({"seed": 1, "model": model, "samples": 1e6}, store=tmp_path / "null").cases[0].group
    expected = (samples(tmp_path / "null", group) > 2.0007796).mean()
    assert size.estimate == pytest.approx(expected, abs=4 * (1.1 * expected / 1e5) ** 0.5)


def test_a_result_of_scipy_gives_its_public_fields(study):
    study.function("from scipy import stats\nreturn stats.ttest_1samp(rng.normal(size=5), 0)")
    means = {found.variable: found.estimate for found in study.run(samples=20).cases[0].means}
    assert list(means) == ["statistic", "pvalue", "df"]
    assert means["df"] == 4


def test_a_mapping_that_is_filled_anew_gives_each_sample_its_own_values(study, tmp_path):
    study.function("return {'u': rng.random()}")
    expected = study.run(store=str(tmp_path / "plain.zarr")).cases[0].means
    study.write("""
        from collections import defaultdict

        found = defaultdict(float)

        @bbdist.simulation
        def f(rng):
            found["u"] = rng.random()
            return found
    """)
    assert study.run().cases[0].means == expected
