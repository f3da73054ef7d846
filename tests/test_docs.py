"""The docs' examples run, their links lead somewhere, and every shipped config is valid."""

import json
import re
import shlex
import shutil

import jsonschema
import pytest
import yaml
from click.testing import CliRunner

import bbdist
from bbdist.cli.main import cli
from bbdist.experiment.document import parse_document
from bbdist.experiment.loading import load_experiment
from bbdist.models.registry import model_types
from tests.support import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]
CONFIGS = [
    *sorted(REPOSITORY.glob("configs/**/*.yaml")),
    *sorted(REPOSITORY.glob("bbdist/api/starters/*.yaml")),
    *sorted(REPOSITORY.glob("examples/*.yaml")),
]
SCHEMA = json.loads((REPOSITORY / "docs/config.schema.json").read_text())


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bbdist ")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    """Python and `sh` blocks are run. Commands in `bash` blocks need a cluster or much time, and are parsed."""
    for folder in ("configs", "examples"):
        shutil.copytree(REPOSITORY / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, block in blocks(page):
        if language == "python":
            exec(block, namespace)
        elif language == "yaml" and re.search("^model:", block, re.MULTILINE):
            assert load_experiment(parse_document(block, page.name).data).cases
        for name, *arguments in commands(block) if language in ("sh", "bash") else ():
            arguments = arguments[: arguments.index(">")] if ">" in arguments else arguments
            if language == "sh":
                done = CliRunner().invoke(cli, [name, *arguments], catch_exceptions=False)
                assert done.exit_code == 0, done.output
            else:
                cli.get_command(None, name).make_context(name, arguments)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_docs_name_every_page_command_and_model():
    readme, docs = PAGES[0].read_text(), REPOSITORY / "docs"
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [
        name for name in cli.list_commands(None) if f"`{name}" not in (docs / "commands.md").read_text()
    ] == []
    models = (docs / "models.md").read_text()
    names = {
        name for model_type, model in model_types().items() for name in (model_type, *model.model_fields)
    }
    assert [name for name in names if f"`{name}`" not in models] == []


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_a_shipped_config_is_valid_for_bbdist_and_for_an_editor(path):
    assert load_experiment(path).cases
    jsonschema.validate(yaml.safe_load(path.read_text()), SCHEMA)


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
