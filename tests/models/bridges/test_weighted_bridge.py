import subprocess
import sys

import pytest
from pydantic import ValidationError
from scipy import stats

from bbdist.models.bridges.weighted_bridge import WeightedBridge
from bbdist.models.fields import FieldError
from tests.support import environment


@pytest.mark.parametrize(
    ("short", "spelled_out"),
    [
        ({}, {"sampler": "corrected", "bias": 2e-5}),
        ({"sampler": None, "n": None, "bias": None}, {"sampler": "corrected", "bias": 2e-5}),
        ({"sampler": "corrected"}, {"sampler": "corrected", "bias": 2e-5}),
        ({"bias": 1e-3}, {"sampler": "corrected", "bias": 1e-3}),
        ({"n": 100}, {"sampler": "adaptive", "n": 100}),
        ({"sampler": "equidistant"}, {"sampler": "equidistant"}),
    ],
)
def test_defaults_are_filled_in(short, spelled_out):
    model = WeightedBridge(gamma=0.25, **short)
    assert model == WeightedBridge(gamma=0.25, **spelled_out)
    assert model.model_dump(exclude_defaults=True) == {"gamma": 0.25, **spelled_out}
    assert WeightedBridge.model_validate(model.model_dump()) == model


@pytest.mark.parametrize(
    ("parameters", "field", "mend"),
    [
        ({"sampler": "corrected", "n": 100}, "n", "remove n"),
        ({"n": 100, "bias": 1e-4}, "bias", "remove bias"),
        ({"sampler": "equidistant", "bias": 1e-4}, "bias", "remove bias"),
        ({"gamma": 0.49999}, "gamma", "lower gamma to 0.4999, or trim"),
        ({"gamma": 0.5}, "gamma", "infinite"),
        ({"n": 10**8}, "n", "at most 10,000,000"),
    ],
)
def test_a_contradiction_names_its_field_and_the_mend(parameters, field, mend):
    with pytest.raises(ValidationError, match=mend) as caught:
        WeightedBridge(**{"gamma": 0.25} | parameters)
    assert caught.value.errors()[0]["ctx"]["error"].field == field


@pytest.mark.parametrize("bias", [0, -1e-5, 9e-7, 0.011, True, float("nan"), "small"])
def test_a_bias_out_of_range_is_refused(bias):
    with pytest.raises(ValidationError) as caught:
        WeightedBridge(gamma=0.25, bias=bias)
    assert caught.value.errors()[0]["loc"] == ("bias",)


def test_only_the_paper_samplers_need_a_pilot():
    assert not WeightedBridge(gamma=0.25).needs_resolution()
    open_model = WeightedBridge(gamma=0.25, sampler="adaptive")
    assert open_model.needs_resolution()
    assert open_model.with_resolution(64) == WeightedBridge(gamma=0.25, n=64)


def test_a_bias_above_the_tolerance_is_refused():
    model = WeightedBridge(gamma=0.25, bias=1e-3)
    model.check_tolerance(1e-3)
    with pytest.raises(FieldError, match=r"'bias: 0\.0009' or less"):
        model.check_tolerance(9e-4)
    with pytest.raises(FieldError, match="below 1e-06"):
        model.check_tolerance(1e-7)


def test_exact_law_against_kolmogorov_and_estrella():
    assert WeightedBridge(gamma=0).exact_law("max").ppf(0.95) == pytest.approx(stats.kstwobign.ppf(0.95))
    trimmed = WeightedBridge(gamma=0.5, eta=0.15, n=100)
    assert trimmed.exact_law("max").ppf(0.95) ** 2 == pytest.approx(8.86, abs=0.005)


def test_planning_loads_neither_numba_nor_scipy():
    script = (
        "import sys; from bbdist.models.registry import model_types;"
        "model = model_types()['weighted_bridge'](gamma=0.4999); model.variables(); model.seconds_per_sample();"
        "sys.exit(', '.join({'numba', 'scipy'} & set(sys.modules)) or None)"
    )
    subprocess.run([sys.executable, "-c", script], env=environment(), check=True)


@pytest.mark.parametrize(
    ("parameters", "warns"),
    [({}, True), ({"gamma": 0.45}, False), ({"eta": 0.05}, False), ({"sampler": "adaptive"}, False)],
)
def test_a_pilot_that_misses_most_of_the_error_is_warned_of(parameters, warns, caplog):
    WeightedBridge(**{"gamma": 0.49, "sampler": "equidistant"} | parameters).check_tolerance(0.1)
    assert ("Use 'sampler: corrected'" in caplog.text) == warns
