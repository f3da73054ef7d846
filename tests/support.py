"""Running the real command in a process of its own."""

import json
import os
import subprocess
import sys

from testbed.processes import REPOSITORY

COMMAND = [sys.executable, "-m", "bbdist"]


def environment(**changes):
    return os.environ | {"PYTHONPATH": str(REPOSITORY)} | changes


def bbdist_cli(*arguments, status=0, env=None, traceback=False, **options):
    """Run `bbdist ARGUMENTS`, check its exit status and that it shows no traceback but a user's own."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=env or environment(), **options)
    assert done.returncode == status, done.stderr
    assert ("Traceback" in done.stderr) == traceback, done.stderr
    return done


def bbdist_json(*arguments, **options):
    return json.loads(bbdist_cli(*arguments, "--json", **options).stdout)


def start_cli(*arguments, **options):
    """Start `bbdist ARGUMENTS` in a process group of its own, as a shell would."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "env": environment()}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], start_new_session=True, **pipes | options)
