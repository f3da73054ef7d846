"""Every page's examples run in an empty folder, and give the output that the page shows."""

import pytest

from testbed.processes import Processes
from tests.docs.pages import PAGES, Reader, blocks, matches, page_id

TABLE = "gamma  estimate\n-----  --------\n0.25   1.9994\n0.45   2.9219\n\nstore: /tmp/a/study.zarr\n"


@pytest.fixture
def reader(tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    with Processes(tmp_path / "cluster") as processes:

        def scheduler():
            if not processes.started:
                processes.start_scheduler()
                processes.start_worker()
            return processes.address

        yield Reader(scheduler)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page.read_text())], ids=page_id)
def test_a_page_gives_what_it_shows(page, reader):
    reader.follow(page.read_text())


@pytest.mark.parametrize(
    ("shown", "actual"),
    [
        (TABLE.replace("/tmp/a", "..."), TABLE),
        (TABLE.replace("1.9994", "1.9995"), TABLE),
        ("...\n0.45 2.9219\n...", TABLE),
        ("p = 1.05e-08", "p = 1.06e-08"),
        ("steps 3648970", "steps 3648981"),
    ],
)
def test_an_output_may_differ_in_what_varies(shown, actual):
    assert matches(shown, actual)


@pytest.mark.parametrize(
    ("shown", "actual"),
    [
        (TABLE.replace("1.9994", "1.9996"), TABLE),
        (TABLE.replace("1.9994", "-1.9994"), TABLE),
        (TABLE.replace("0.25", "0.26"), TABLE),
        (TABLE.replace("estimate", "exact"), TABLE),
        (TABLE.replace("0.45   2.9219\n", ""), TABLE),
        ("...\n0.45 2.9219\n...\n0.25 1.9994\n...", TABLE),
        ("...\n0.45 2.9219\n", TABLE),
        ("0.25 1.9994\n...", TABLE),
        ("", TABLE),
        ("a b ... b c", "a b c"),
        ("p = 1.05e-08", "p = 1.05e-09"),
        ("after 1898", "after 1899"),
        ("2.0007796", "2.0007798"),
    ],
)
def test_any_other_difference_counts(shown, actual):
    assert not matches(shown, actual)


@pytest.mark.parametrize(
    "page",
    [
        "```console\n$ bbdist quantile 0.95 --gamma 0\n1.3580886\n```",
        "```pycon\n>>> 1 + 1\n3\n```",
        "```python\nprint(2)\n```\n```text\n3\n```",
        "```sh\nbbdist quantile 0.95 --gamma 0\n```\n```text\nAn output that nothing compares\n```",
        "```sh\nbbdist quantile --no-such-option\n```",
        "```yaml\n# a.yaml\nseed: 1\n```\n```yaml\n# a.yaml\nseed: 2\n```",
    ],
)
def test_a_wrong_page_fails(page, reader):
    with pytest.raises(AssertionError):
        reader.follow(page)
