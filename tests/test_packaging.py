"""The wheel, built from the sdist of the files that the Dockerfile copies."""

import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest

import bbdist
from bbdist.errors import EXTRAS, import_extra
from tests.support import REPOSITORY, bbdist_json, environment

SHIPPED = ("configs", "examples", "jobs")


def files_in(root, *folders):
    paths = (path for folder in folders for path in (root / folder).rglob("*"))
    return {
        path.relative_to(root).as_posix(): path.read_bytes()
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts
    }


def build(kind, source):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", kind], cwd=source, check=True)
    (built,) = (source / "dist").iterdir()
    return built


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source, unpacked = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("sdist")
    copied = " ".join(re.findall(r"^COPY (.*) /source", (REPOSITORY / "docker/Dockerfile").read_text(), re.M))
    admitted = re.findall(r"^!(.*)", (REPOSITORY / "docker/Dockerfile.dockerignore").read_text(), re.M)
    assert sorted(copied.split()) == sorted(admitted)
    for name in admitted:
        if (REPOSITORY / name).is_dir():
            shutil.copytree(REPOSITORY / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(REPOSITORY / name, source)
    subprocess.run(["tar", "-xf", build("sdist", source), "--strip-components=1"], cwd=unpacked, check=True)
    return zipfile.ZipFile(build("wheel", unpacked))


def test_the_wheel_holds_every_file_of_the_package_the_examples_and_the_licence(wheel):
    examples = {f"bbdist/api/starters/{name}" for name in files_in(REPOSITORY, *SHIPPED)}
    packed = {name for name in wheel.namelist() if ".dist-info" not in name}
    assert packed == files_in(REPOSITORY, "bbdist").keys() | examples
    assert any(name.endswith("/licenses/LICENSE") for name in wheel.namelist())


def test_an_installed_wheel_writes_its_own_examples(wheel, tmp_path):
    site = tmp_path / "site"
    wheel.extractall(site)
    (site / "bbdist/api/starters/jobs/marker").write_bytes(b"")  # Only this copy has it.
    subprocess.run([sys.executable, "-m", "compileall", "-q", site / "bbdist/api/starters"], check=True)
    found = bbdist_json("examples", "tour", cwd=tmp_path, env=environment(PYTHONPATH=str(site)))
    expected = files_in(REPOSITORY, *SHIPPED) | {"jobs/marker": b""}
    assert files_in(tmp_path / "tour", ".") == expected
    assert sorted(found["written"]) == sorted(f"tour/{name}" for name in expected)


def test_an_editable_install_writes_the_examples_of_the_checkout_not_its_stale_copy(tmp_path):
    stale = tmp_path / "site/bbdist/api/starters/configs/quickstart.yaml"
    stale.parent.mkdir(parents=True)
    stale.write_text("stale")
    bbdist_json("examples", "tour", cwd=tmp_path, env=environment(PYTHONPATH=f"{tmp_path}/site:{REPOSITORY}"))
    assert files_in(tmp_path / "tour", ".") == files_in(REPOSITORY, *SHIPPED)


def test_examples_overwrite_nothing_and_name_what_differs(tmp_path, caplog):
    edited, deleted, link = bbdist.examples(tmp_path)[:3]
    edited.write_text("mine")
    deleted.unlink()
    link.unlink()
    link.symlink_to(tmp_path / "nowhere")
    assert bbdist.examples(tmp_path) == [deleted]
    assert (edited.read_text(), (tmp_path / "nowhere").exists()) == ("mine", False)
    assert [message.split()[0] for message in caplog.messages] == [str(edited), str(link)]
    with pytest.raises(bbdist.InputError, match="Not a directory"):
        bbdist.examples(edited)


@pytest.mark.parametrize("extra", EXTRAS)
def test_a_missing_library_gets_advice_that_needs_no_checkout(extra):
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", each)[0] for each in project["optional-dependencies"][extra]}
    with pytest.raises(bbdist.BBDistError, match="needs absent") as raised:
        import_extra("absent.part", extra=extra, purpose="This")
    assert set(str(raised.value).partition("pip install ")[2].split()) == declared - {"bbdist"}
