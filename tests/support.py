"""Running the real command in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path

REPOSITORY = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "bbdist"]


def environment(**changes):
    return os.environ | {"PYTHONPATH": str(REPOSITORY)} | changes


def bbdist_cli(*arguments, status=0, env=None, **options):
    """Run `bbdist ARGUMENTS`, check its exit status and that it shows no traceback."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=env or environment(), **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def bbdist_json(*arguments, **options):
    return json.loads(bbdist_cli(*arguments, "--json", **options).stdout)
