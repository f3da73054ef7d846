"""The docs' links lead somewhere, and their lists are complete."""

import re

import pytest

from bbdist.cli.main import cli
from bbdist.models.registry import model_types
from tests.docs.pages import DOCS, PAGES, page_id
from tests.support import REPOSITORY

NAME = r"[A-Z][^\W\d]+"
# As in "Bai (1997)", "Bai's (1997)", "Holm's method (1979)", "Franke et al. (2020)" and "(Bai and Perron, 1998)".
CITATION = rf"({NAME}(?:(?:, | and ){NAME})*)(?: et al\.|'s(?: \w+)?)?(?: \(|, )((?:19|20)\d\d)\)"


def links(page):
    found = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text())
    return [((page.parent / target).resolve() if target else page, anchor) for target, anchor in found]


def unlisted_sources(text):
    entries = re.findall(r"^- (.*?) \((\d{4})\)", (DOCS / "references.md").read_text(), re.MULTILINE)

    def is_listed(authors, year):
        last = re.findall(NAME, authors)[-1]  # Capitals before it may only open the sentence.
        return any(last in re.findall(NAME, names) and year == listed for names, listed in entries)

    cited = re.findall(CITATION, " ".join(text.split()))
    return [f"{authors} ({year})" for authors, year in cited if not is_listed(authors, year)]


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for path, anchor in links(page):
        assert path.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_index_leads_to_every_page_and_every_image_is_shown():
    index = DOCS / "index.md"
    assert set(DOCS.rglob("*.md")) - {path for path, _ in links(index)} == {index}
    assert set(DOCS.glob("images/*")) - {path for page in PAGES for path, _ in links(page)} == set()


def test_the_reference_names_every_command_model_and_parameter():
    commands, models = ((DOCS / f"reference/{name}.md").read_text() for name in ("commands", "models"))
    assert [name for name in cli.list_commands(None) if f"`{name}" not in commands] == []
    names = {name for kind, model in model_types().items() for name in (kind, *model.model_fields)}
    assert [name for name in names - {"type"} if f"`{name}`" not in models] == []


def test_the_modules_and_benchmarks_that_the_docs_name_exist():
    folders = (REPOSITORY / name for name in ("bbdist", "benchmarks", "tests"))
    modules = [path.as_posix() for folder in folders for path in folder.rglob("*.py")]
    text = "".join(page.read_text() for page in PAGES)
    named = [
        *re.findall(r"`([\w/]+\.py)`", text),
        *(f"benchmarks/{name}.py" for name in re.findall(r"-m benchmarks\.(\w+)", text)),
    ]
    assert [name for name in named if not any(path.endswith(f"/{name}") for path in modules)] == []


def test_every_source_that_is_cited_is_in_the_references():
    files = [
        *PAGES,
        *(
            path
            for folder in ("bbdist", "configs", "examples", "reproduction")
            for path in (REPOSITORY / folder).rglob("*")
            if path.suffix in (".py", ".yaml")
        ),
    ]
    assert [(path.name, each) for path in files for each in unlisted_sources(path.read_text())] == []


def test_a_source_that_is_not_listed_is_found():
    text = "Bai's (1997) interval, Bai (1994), Holm's method (1978), Nobody et\nal. (2020) (Bai and Nobody, 1998)"
    assert unlisted_sources(text) == ["Bai (1994)", "Holm (1978)", "Nobody (2020)", "Bai and Nobody (1998)"]


def test_ci_runs_the_commands_that_the_readme_gives_to_developers():
    targets = re.findall(r"`(make \w+)`", (REPOSITORY / "README.md").read_text())
    assert "make test" in targets
    assert set(targets) <= set((REPOSITORY / ".ci/run").read_text().splitlines())
