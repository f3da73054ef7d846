import subprocess
import sys
import zipfile

from tests.support import REPOSITORY


def test_the_wheel_holds_every_file_of_the_package(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=REPOSITORY,
        check=True,
    )
    (wheel,) = tmp_path.glob("*.whl")
    files = [
        path for path in REPOSITORY.glob("bbdist/**/*") if path.is_file() and "__pycache__" not in path.parts
    ]
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    assert packed == {path.relative_to(REPOSITORY).as_posix() for path in files}
