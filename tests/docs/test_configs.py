"""Every shipped config is valid, and the published schema is today's."""

import json

import jsonschema
import pydantic
import pytest
import yaml
from packaging.version import Version

import bbdist
from bbdist.pipeline.config.loading import load_experiment
from tests.support import REPOSITORY

CONFIGS = [
    *sorted(REPOSITORY.glob("configs/**/*.yaml")),
    *sorted(REPOSITORY.glob("bbdist/api/starters/*.yaml")),
    *sorted(REPOSITORY.glob("examples/*.yaml")),
]
SCHEMA = json.loads((REPOSITORY / "docs/config.schema.json").read_text())


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_a_shipped_config_is_valid_for_bbdist_and_for_an_editor(path):
    assert load_experiment(path).cases
    jsonschema.validate(yaml.safe_load(path.read_text()), SCHEMA)


@pytest.mark.skipif(Version(pydantic.VERSION) < Version("2.11"), reason="it leaves out some default keys")
def test_the_published_schema_is_up_to_date():
    assert bbdist.schema() == SCHEMA, "run: bbdist schema > docs/config.schema.json"


@pytest.mark.parametrize(
    "change",
    [
        {"sampels": 1},
        {"tolerance": 0.1},
        {"samples": "many"},
        {"quantiles": [95]},
        {"model": {"type": "weighted_bridge", "gama": 0.1}},
        {"model": {"type": "weighted_bridge", "gamma": 0.7}},
        {"model": {"type": "bridge"}},
    ],
)
def test_the_schema_catches_mistakes(change):
    good = {"model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": "4e8"}
    jsonschema.validate(good, SCHEMA)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(good | change, SCHEMA)
