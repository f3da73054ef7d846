"""Tab completion, typed into a real bash."""

import os
import pty
import shutil
import subprocess
import sys

import pytest

from bbdist.analysis.plots.kinds import PICTURES
from bbdist.cli.main import cli
from tests.support import bbdist_cli, environment


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_commands_options_choices_and_paths(tmp_path):
    (tmp_path / "bbdist").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m bbdist "$@"\n')
    (tmp_path / "bbdist").chmod(0o755)
    (tmp_path / "my study.yaml").touch()
    (tmp_path / "results.zarr").mkdir()
    completed = {
        "resu\t": "resume",
        "run my\t--dry\t--store res\t": "run my study.yaml --dry-run --store results.zarr/",
        "table --gamma nonsense --format la\t": "table --gamma nonsense --format latex",
        "test - --sigma lo\t": "test - --sigma long-run",
    }
    # Ctrl-A goes to the start of the line, so that what was completed is echoed, and not run.
    typed = "".join(f"bbdist {line}\x01echo >>lines \n" for line in completed)
    terminal, other_end = pty.openpty()
    os.write(terminal, f'eval "$(bbdist completion bash)"\n{typed}exit\n'.encode())
    subprocess.run(
        ["bash", "--norc", "-i"],
        **dict.fromkeys(["stdin", "stdout", "stderr"], other_end),
        cwd=tmp_path,
        env=environment(PATH=f"{tmp_path}:{os.environ['PATH']}", HOME=str(tmp_path), TERM="dumb"),
        start_new_session=True,
        timeout=60,
    )
    os.close(terminal)
    os.close(other_end)
    assert (tmp_path / "lines").read_text().splitlines() == [f"bbdist {line}" for line in completed.values()]


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_the_other_shells_get_their_scripts(shell):
    assert f"_BBDIST_COMPLETE={shell}_complete" in bbdist_cli("completion", shell).stdout


def test_completion_offers_every_kind_of_picture_and_loads_no_heavy_library():
    words = {"COMP_WORDS": "bbdist plot store --kind ", "COMP_CWORD": "4"}
    done = bbdist_cli(env=environment(_BBDIST_COMPLETE="bash_complete", PYTHONPROFILEIMPORTTIME="1", **words))
    assert set(done.stdout.split()) == {f"plain,{kind}" for kind in (*PICTURES, "fit")}
    assert "click" in done.stderr
    assert "numpy" not in done.stderr


def test_every_argument_that_is_a_path_is_completed_as_one():
    paths = {
        "config",
        "data",
        "folder",
        "output",
        "path",
        "plot",
        "scheduler_file",
        "source",
        "store",
        "stores",
    }
    for command in cli.commands.values():
        for parameter in command.params:
            assert (parameter.type.name == "path") == (parameter.name in paths), (command, parameter)
