"""The quick ones of the studies in testbed/ give a plain loop's samples. `benchmarks.users_code` runs them all."""

import shutil

import pytest

from testbed.processes import REPOSITORY
from testbed.study_checks import Checks
from testbed.study_list import STUDIES

QUICK = {
    "named_after_process": "comment",
    "c_afresh": "comment",
    "logged": "unchanged",
    "from_database": "data",
    "forked_pool": "data",
    "cached_in_npy": "code",
}


@pytest.mark.parametrize(("name", "then"), QUICK.items())
def test_a_study_gives_the_samples_of_a_plain_loop(name, then, tmp_path, monkeypatch):
    if name == "c_afresh" and not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(
        "logging.basicConfig", lambda **_: None
    )  # The study would take over this process's logging.
    checks = Checks(STUDIES[name]._replace(samples=12), tmp_path)
    checks.same_samples(workers=2)
    getattr(checks, then)()


def test_every_study_is_listed_with_an_edit_that_applies():
    folder = REPOSITORY / "testbed/studies"
    texts = [path.read_text() for path in folder.glob("*.py")]
    assert sum(text.count("@bbdist.simulation") + text.count("(bbdist.Model)") for text in texts) == len(
        STUDIES
    )
    for study in STUDIES.values():
        assert (folder / (study.edit.file or study.file)).read_text().count(study.edit.old) == 1
