import json

import numpy as np
import pytest

from bbdist.models.bridges.brownian_motion.paths import adaptive_errors
from bbdist.models.registry import model_types
from tests.releases.pin_samples import PINNED_MODELS, PINS, case_of, pin, same_samples


@pytest.mark.parametrize("name", PINNED_MODELS)
def test_no_model_changes_its_samples_without_declaring_it(name):
    """After declaring a change, run `python -m tests.releases.pin_samples`."""
    found, pinned = pin(name), json.loads(PINS.read_text())[name]
    assert same_samples(found.pop("samples"), pinned.pop("samples"))
    assert found == pinned


@pytest.mark.parametrize(
    "name", [name for name in PINNED_MODELS if case_of(name).sampler.model.is_prefix_stable()]
)
def test_a_model_that_says_so_begins_a_larger_count_with_the_same_samples(name):
    model = case_of(name).sampler.model
    most = min(model.samples_per_block() // 16, 5000)
    whole = model.sample(np.random.SeedSequence(5), most)
    for count in (1, most // 3):
        part = model.sample(np.random.SeedSequence(5), count)
        for key, variable in model.variables().items():
            assert variable.timing or part[key].tolist() == whole[key][:count].tolist()


@pytest.mark.parametrize("name", PINNED_MODELS)
def test_a_model_is_rebuilt_from_the_parameters_that_a_store_keeps(name):
    model = case_of(name).sampler.model
    assert type(model).model_validate(json.loads(json.dumps(model.all_parameters()))) == model


def test_every_model_is_pinned():
    assert {model["type"] for model in PINNED_MODELS.values()} == model_types().keys()


def test_the_error_of_a_motion_keeps_its_order_of_draws_beyond_the_first_paths():
    """It draws for several paths at once, so their number must not follow the kernel's lanes."""
    errors = adaptive_errors([5, 20], np.random.SeedSequence(1), 40)
    assert errors.mean(axis=1) == pytest.approx([0.21814866, 0.05534705], rel=1e-4)
