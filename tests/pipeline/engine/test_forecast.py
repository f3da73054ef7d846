import pytest

import bbdist
from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.pipeline.engine import trials
from tests.stores import config


def test_exact_values_are_counted_and_can_be_turned_off(store, monkeypatch):
    sweep = config(model={"type": "weighted_bridge"}, sweep={"gamma": [0.11, 0.21]})
    with_exact = bbdist.run(sweep, store=store, dry_run=True)
    assert all(0 < case.exact_seconds < case.core_seconds for case in with_exact.cases)
    assert with_exact.seconds > with_exact.start_seconds + sum(
        case.exact_seconds for case in with_exact.cases
    )

    with monkeypatch.context() as without_solver:
        for name in ("exact_law", "exact_mean"):
            without_solver.setattr(WeightedBridge, name, lambda *_: pytest.fail("the solver was called"))
        bbdist.run(sweep | {"exact": False}, store=store, dry_run=True)
        case = bbdist.run(sweep | {"exact": False}, store=store).cases[0]
        assert (case.quantiles[0].exact, case.means[0].exact) == (None, None)
        assert bbdist.inspect(store).cases[0] == case
        bbdist.report(store)
    exact = bbdist.inspect(store, exact=True).cases[0].quantiles[0].exact
    assert exact == pytest.approx(bbdist.quantile(0.95, gamma=0.11).quantile)


def test_a_slow_sample_gets_a_trial_or_is_said_to_have_none(store, monkeypatch):
    slow = config(
        model={"type": "weighted_bridge", "sampler": "equidistant", "n": 5 * 10**7, "gamma": 0}, sweep=None
    )
    assert not bbdist.run(slow, store=store, dry_run=True).cases[0].nominal
    monkeypatch.setattr(trials, "_LONGEST_SAMPLE_SECONDS", 0.1)
    forecast = bbdist.run(slow, store=store, dry_run=True)
    assert forecast.cases[0].nominal
    assert "only nominal" in str(forecast)
