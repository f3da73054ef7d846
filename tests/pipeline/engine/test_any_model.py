"""Whatever a valid model calls its variables, and whatever their kind, everything works for it."""

from typing import Literal

import numpy as np
import pytest

import bbdist
from bbdist.models.base import Model, Variable
from bbdist.models.registry import model_types
from tests.stores import config

NAMES = ["threshold", "min", "curve", "error_1", "q", "estimate"]


class Die(Model):
    type: Literal["die"] = "die"
    sides: int
    name: str = "face"
    categories: bool = True
    claimed_mean: float | None = None

    def variables(self):
        if self.categories:
            return {self.name: Variable(description="", dtype="int32", categories=self.sides)}
        return {self.name: Variable(description="", dtype="int32")}

    def sample(self, stream, count):
        return {self.name: np.random.default_rng(stream).integers(self.sides, size=count, dtype="int32")}

    def seconds_per_sample(self):
        return 1e-8

    def exact_mean(self, variable):
        return self.claimed_mean


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(model_types(), "die", Die)


@pytest.mark.parametrize("name", NAMES)
def test_no_name_of_a_variable_is_special(store, name):
    model = {"type": "die", "name": name, "categories": False}
    result = bbdist.run(config(model=model, sweep={"sides": [2, 3, 4, 6]}), store=store)
    (axes,) = bbdist.plot(store).axes
    assert list(axes.lines[0].get_ydata()) == [case.quantiles[0].estimate for case in result.cases]
    assert bbdist.plot(store, kind="distribution").axes[1].get_ylabel() == "probability above"


def test_a_model_with_only_categories_meets_a_half_width_and_is_drawn(store):
    narrow = config(model={"type": "die"}, sweep={"sides": [2, 6]}, samples=None, half_width=0.01)
    assert bbdist.run(narrow, store=store, dry_run=True).cases[0].samples > 5000
    result = bbdist.run(narrow, store=store)
    for case in result.cases:
        assert 0.007 < max((found.upper - found.lower) / 2 for found in case.frequencies) <= 0.01
    heights = [bar.get_height() for bar in bbdist.plot(store).axes[0].patches]
    assert heights == [found.estimate for case in result.cases for found in case.frequencies]
    assert bbdist.report(store).count("<img") == 1


def test_a_contradiction_of_the_exact_value_gets_no_advice_to_hide_it(store):
    model = {"type": "die", "sides": 6, "categories": False, "claimed_mean": 3.5}
    (warning,) = bbdist.run(config(model=model, sweep=None, samples=5000), store=store).warnings()
    assert ("seed" in warning, "trust neither" in warning) == (False, True)
