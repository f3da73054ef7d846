import json

import numpy as np
import pytest
import zarr

import bbdist
from bbdist.errors import InputError
from bbdist.models.charts.splitting import Splitting
from bbdist.pipeline.config.loading import load_experiment
from testbed.plain_numpy import statistics_of
from tests.support import REPOSITORY

POISSON = {"type": "poisson_cusum", "rate": 1, "horizon": 100}
GAUSSIAN = {"type": "gaussian_cusum", "horizon": 20}


def run(store, samples, **model):
    config = {"seed": 1, "model": {"type": "splitting", **model}, "samples": samples, "chunk_size": 4}
    return bbdist.run(config, store=store)


def findings_of(model, samples):
    return model.findings(statistics_of(samples), 0.95).values


def test_the_threshold_of_the_slides_with_its_rule_and_rmse_and_a_top_up(store):
    def thresholds(case):
        return zarr.open_group(store)[case.group]["threshold"][:]

    first = thresholds(run(store, 8, process=POISSON, alpha=0.01, levels=4).cases[0])
    result = run(store, 40, process=POISSON, alpha=0.01, levels=4)
    found, values = thresholds(result.cases[0]), result.cases[0].findings
    assert (found[:8] == first).all()
    assert [values[key] for key in ("threshold", "lower", "upper", "true_threshold")] == [28] * 4
    assert values["rmse"] == pytest.approx(np.sqrt(np.mean((found - 28) ** 2)))
    assert "exceeds 28 (not when it equals it)" in str(result)


def test_extinction_gives_a_warning_and_no_interval(store):
    result = run(store, 4, process=GAUSSIAN | {"horizon": 1}, alpha=1e-9, budget=100, revision=1)
    assert "4 of 4 calibrations the paths died out" in result.warnings()[0]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["cases"][0]["findings"]["upper"] is None


def test_one_calibration_has_no_interval_and_an_unused_sampler_is_named(store):
    result = run(store, 1, process={"type": "weighted_bridge", "gamma": 0, "n": 10}, alpha=0.05, budget=500)
    assert result.cases[0].findings["lower"] is None
    assert "sampler, n and bias are not used" in result.warnings()[0]


def test_an_unreachable_threshold_is_not_called_impossible(store):
    model = {"type": "false_alarm", "process": GAUSSIAN, "threshold": 1e6, "budget": 100}
    result = bbdist.run({"model": model, "samples": 2, "chunk_size": 2}, store=store)
    assert "died out" in result.warnings()[0]


@pytest.mark.parametrize(
    ("process", "options"),
    [
        (GAUSSIAN, {"alpha": 0.01, "levels": 1, "budget": 200}),
        (GAUSSIAN, {"alpha": 1e-5, "budget": 150, "revision": 1}),
        (POISSON, {"alpha": 1e-3, "levels": 1, "budget": 1000}),
    ],
)
def test_the_interval_covers_the_exact_threshold_where_the_mean_is_biased(process, options):
    model = Splitting(process=process, **options)
    pool = model.sample(np.random.SeedSequence(2), 2000)
    groups = [findings_of(model, {name: x[start::20] for name, x in pool.items()}) for start in range(20)]
    truth, found = groups[0]["true_threshold"], pool["threshold"]
    assert abs(found.mean() - truth) > 4 * found.std() / np.sqrt(len(found))
    given = [group for group in groups if group["lower"] is not None]  # Not where paths died out.
    assert sum(group["lower"] <= truth <= group["upper"] for group in given) >= max(len(given) - 2, 15)
    # No wider than a few errors of the mean; the bound for a lattice holds for any law, and is the widest.
    widths = [group["upper"] - group["lower"] for group in given]
    rmse = np.sqrt(np.mean([(group["estimate"] - truth) ** 2 for group in groups]))
    assert np.mean(widths) < (9 if process is POISSON else 7) * rmse


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("type: poisson_cusum\n    rat: 1\n    horizon: 9", r"5.*process\.rat.*did you mean 'rate'"),
        ("type: poison_cusum", r"4.*process\.type.*did you mean 'poisson_cusum'"),
        ("poisson_cusum", "process.*needs a type and its parameters"),
        ("rate: 1", r"process\.type.*missing"),
        ("type: gaussian_cusum\n    horizon: 9\n    sides: 3", r"6.*process\.sides"),
        ("type: weighted_bridge\n    gamma: 0.5", r"5.*process\.gamma.*infinite"),
        ("{type: survival_cusum, arrival_rate: 1, horizon: 9, scale: 1, hazard_ratio: 1}", "never moves"),
        (
            "{type: survival_cusum, arrival_rate: 1e3, horizon: 99, scale: 99, hazard_ratio: 2}\n  levels: 2",
            "budget.*GiB",
        ),
        ("{type: gaussian_cusum, horizon: 1e7}\n  budget: 1e6", r"5.*budget.*hours"),
        ("{type: gaussian_cusum, horizon: 9}\n  levels: 1\n  budget: 999", r"6.*budget.*over 1,000"),
        ("{type: gaussian_cusum, horizon: 9}\n  levels: 3\n  importance: height_and_time", r"5.*levels"),
        ("{type: gaussian_cusum, horizon: 9}\n  budget: 50", "at least 100"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, lines, message):
    path = tmp_path / "chart.yaml"
    path.write_text(f"model:\n  type: splitting\n  process:\n    {lines}\n  alpha: 0.001\nsamples: 2\n")
    with pytest.raises(InputError, match=rf"chart\.yaml.*{message}"):
        load_experiment(path)


@pytest.mark.parametrize("name", ["poisson", "survival"])
def test_the_tables_use_the_method_of_the_slides(name):
    cases = load_experiment(REPOSITORY / "configs" / "phinikettos" / f"{name}.yaml").cases
    assert {
        (case.sampler.model.alpha, case.sampler.model.level_count(), case.budget.samples) for case in cases
    } == {(alpha, levels, 1000) for alpha in (0.01, 0.001) for levels in (1, 2, 3, 4, 5, 7, 10)}


def test_a_chart_that_seldom_leaves_zero_promises_at_most_alpha(store):
    rule = (
        run(store, 2, process=GAUSSIAN | {"reference": 6}, alpha=0.1, levels=1, budget=100).cases[0].notes[0]
    )
    assert "exceeds 0 (not when it equals it), for a false-alarm probability of at most 0.1" in rule
