"""What a run tells its user to do, and when it keeps quiet."""

import json
import math
import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbdist
from bbdist.models.charts import GaussianCusum, PoissonCusum, SurvivalCusum
from bbdist.models.charts.splitting import FalseAlarm, Splitting
from bbdist.models.charts.splitting.evaluation import EXACT_DIGITS, Rule, evaluate
from testbed.plain_numpy import statistics_of
from tests.models.charts.test_methods import sample
from tests.models.charts.test_tilting import JUMPING, RARE_FAILURES
from tests.support import REPOSITORY

INFECTIONS = {"type": "poisson_cusum", "rate": 4, "reference": 10, "horizon": 12}


def findings(count, **parameters):
    model = (FalseAlarm if "threshold" in parameters else Splitting)(**parameters)
    return model.findings(statistics_of(sample(model, count)), 0.95)


def rule_in(sentences):
    """The threshold and the probability, as they are printed."""
    return map(float, re.search(r"exceeds ([\d.]+).*attains ([\d.e-]*\d)", sentences[0]).groups())


def run(store, samples, **model):
    return bbdist.run({"seed": 1, "model": model, "samples": samples}, store=store, workers=1)


@pytest.mark.parametrize(("process", "alpha", "truth"), [(INFECTIONS, 1e-6, 8), (JUMPING, 1e-5, 3.076453)])
def test_the_exact_threshold_is_the_rule_and_the_simulation_agrees(process, alpha, truth):
    found = findings(10, process=process, alpha=alpha)
    (threshold, attained), values = rule_in(found.sentences), found.values
    assert truth <= threshold == values["rule"] <= truth + 1e-6
    assert attained == pytest.approx(values["attained"], rel=1e-3)
    assert values["attained"] <= alpha
    assert values["exact"]
    assert values["estimate"] == pytest.approx(truth, abs=0.006)
    assert not found.warnings


@pytest.mark.parametrize("method", [{}, {"levels": 2}, {"revision": 1}])
def test_a_rule_stands_above_an_atom_and_says_what_it_attains(method):
    found = findings(8, process=RARE_FAILURES, alpha=0.01, **method)
    threshold, attained = rule_in(found.sentences)
    assert threshold == 1.0987
    assert math.log(3) < found.values["threshold"] < threshold
    assert found.values["lower"] < math.log(3) < found.values["upper"]
    # Two failures, of a Poisson number with the mean 0.0498; 1% of that is a standard error.
    assert attained == pytest.approx(1 - math.exp(-0.04983) * 1.04983, rel=0.04)


@given(st.sampled_from([1, 1.5, 1.1, 4 / 3, 1.237, 1.000001]), st.floats(-12, -2))
def test_a_printed_rule_raises_the_same_alarms_as_the_threshold_in_floating_point(reference, log_alpha):
    chart = PoissonCusum(rate=0.5, horizon=6, reference=reference)
    law = chart.exact_law("max")
    threshold = float(law.isf(10**log_alpha))
    rule = Rule.above(chart, threshold, EXACT_DIGITS, 0)
    assert rule.attained.probability == law.sf(threshold)
    assert float(rule.printed) >= threshold + (0 if reference in (1, 1.5) or not threshold else 1e-9)


@pytest.mark.parametrize("alpha", [0.3, 1e-6])
def test_a_reference_that_is_nearly_whole_gets_a_rule_between_the_heights(alpha):
    """A count of 3 lifts this chart by a little more than 0."""
    found = findings(1, process=INFECTIONS | {"rate": 0.5, "reference": 3 - 1e-9}, alpha=alpha, budget=100)
    assert found.values["rule"] == pytest.approx(found.values["threshold"] + 0.1)


def test_printed_numbers_are_not_rounded_across_what_they_are_compared_with():
    _, attained = rule_in(findings(1, process=JUMPING, alpha=1 / 365, budget=100).sentences)
    assert 0.9999 / 365 < attained <= 1 / 365
    found = findings(1, process=RARE_FAILURES, threshold=math.log(3), inclusive=True, budget=100)
    assert float(re.search(r"reaches (\S+)", found.sentences[0])[1]) == math.log(3)


@given(st.floats(-12, -2))
def test_rounding_goes_to_the_safe_side(log_alpha):
    chart = GaussianCusum(horizon=5)
    rule = Rule.above(chart, float(chart.exact_law("max").isf(10**log_alpha)), EXACT_DIGITS, 0)
    assert 0.999 < rule.attained.probability / 10**log_alpha <= 1


@pytest.mark.parametrize("count", [1, 2, 5, 40])
@pytest.mark.parametrize("method", [{"levels": 9}, {"revision": 1}])
def test_a_contradiction_is_a_warning_at_any_number_of_samples(count, method):
    found = findings(count, process=INFECTIONS | {"horizon": 2}, alpha=1e-9, budget=1000, **method)
    assert any("The exact threshold, 11, contradicts" in warning for warning in found.warnings)
    assert (found.values["rule"], found.values["lower"], found.values["upper"]) == (11, None, None)


@pytest.mark.parametrize("count", [1, 20])
def test_a_sampler_that_is_a_little_off_is_contradicted(count):
    model = Splitting(process=JUMPING, alpha=1e-5)
    found = sample(model, count)
    assert not model.findings(statistics_of(found), 0.95).warnings
    found["threshold"] -= 0.04 / math.sqrt(count)  # Ten standard errors.
    assert "contradicts" in model.findings(statistics_of(found), 0.95).warnings[0]


def test_a_rule_that_fails_its_evaluation_takes_the_interval_with_it():
    model = Splitting(process=RARE_FAILURES | {"scale": 10}, alpha=1e-4, budget=2000)
    found = sample(model, 10)
    found["threshold"] -= 0.5
    found = model.findings(statistics_of(found), 0.95)
    assert "contradicts" in found.warnings[0]
    assert (found.values["rule"], found.values["upper"], found.intervals) == (None, None, {"threshold": None})


def test_close_pairs_of_failures_that_no_path_has_shown_count_as_error():
    """Of 2e-5 expected failures, three alarm at this height, and as often two within a hazard of slack."""
    failures, chart = 2e-5, RARE_FAILURES | {"scale": 2.5e6}
    slack = failures**2 / 6
    height, truth = 2 * math.log(3) - 2 * slack, failures**3 / 6 + failures * slack
    values = findings(10, process=chart, threshold=height, budget=1000).values
    assert values["probability"] == pytest.approx(truth / 2, rel=0.1, abs=0)
    assert values["upper"] is None
    assert evaluate(SurvivalCusum(**chart), height, 10_000) is None
    assert findings(10, process=chart, threshold=2.2, budget=1000).values["upper"] < 0.6 * truth


def test_a_wrong_true_threshold_is_named_and_is_not_the_rule():
    found = findings(2, process=JUMPING, alpha=1e-5, true_threshold=3.2)
    assert "true_threshold, 3.2, contradicts" in found.warnings[0]
    assert found.values["rule"] == 3.076454


def test_copied_paths_that_fall_short_on_a_survival_chart_give_no_rule():
    found = findings(10, process=RARE_FAILURES | {"scale": 1e6}, alpha=1e-11, levels=10, budget=2000)
    assert any("leave out 'levels'" in warning for warning in found.warnings)
    assert (found.values["rule"], found.values["upper"]) == (None, None)
    assert "No threshold was found" in found.sentences[0]


def test_a_threshold_that_few_paths_decide_has_no_interval_anywhere(store):
    """Two failures give nearly 2 log 3, and only a very close pair of them exceeds this threshold."""
    result = run(store, 6, type="splitting", process=RARE_FAILURES | {"scale": 1e7}, alpha=1e-15, budget=1000)
    case = result.cases[0]
    assert "too few to tell its error; raise budget" in case.warnings[0]
    assert (case.findings["lower"], case.quantiles[0].upper, case.means[0].upper) == (None, None, None)
    assert 2 * math.log(3) < case.findings["rule"] < 2.2
    assert json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("revision", [1, 2])
def test_a_probability_and_its_bounds_lie_between_0_and_1(store, revision):
    process = {"type": "gaussian_cusum", "horizon": 30, "shift": 2}
    result = run(store, 20, type="false_alarm", process=process, threshold=5, budget=1000, revision=revision)
    mean = result.cases[0].means[0]
    assert 0.999 < mean.lower <= mean.exact <= mean.estimate <= mean.upper <= 1


def test_a_probability_that_is_too_low_gets_no_interval():
    found = findings(20, process=JUMPING, threshold=3.5, budget=1000, revision=1)
    assert found.intervals == {"probability": None}
    assert "is 1.7573e-06, by its exact law" in found.sentences[0]


def test_a_tiny_probability_keeps_its_interval():
    values = findings(10, process=JUMPING | {"horizon": 100, "reference": 20}, threshold=10).values
    assert values["exact"] == pytest.approx(4.9067e-196, rel=1e-4, abs=0)
    assert np.array([values["lower"], values["upper"]]) / values["exact"] == pytest.approx(
        [0.96, 1.04], abs=0.09
    )
    assert values["upper"] > 1.02 * values["lower"]


@pytest.mark.parametrize("name", ["splitting", "false_alarm"])
@pytest.mark.parametrize("root_is_lost", [False, True])
def test_a_store_of_the_first_method_keeps_it_and_says_so(store, name, root_is_lost):
    released = REPOSITORY / "tests/fixtures/format-1"
    shutil.copytree(released / f"{name}.zarr", store)
    config = json.loads((released / "expected.json").read_text())[name]["config"]
    if root_is_lost:
        (store / "zarr.json").unlink()
    (case,) = bbdist.run(config, store=store, overrides={"samples": 48}, workers=1).cases
    assert "by the method of bbdist 0.1" in case.warnings[-1]
    assert len(bbdist.status(store).cases) == 1
    with pytest.raises(bbdist.InputError, match=r"revision: is 2 here"):
        bbdist.run(config, store=store, overrides={"model.revision": 2})
