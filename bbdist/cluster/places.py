"""Where a run takes place, and the command that continues it there."""

import os
import shlex

from bbdist.cluster.options import ClusterOptions
from bbdist.engine.job import Job
from bbdist.store.runs import Place


def place_of(
    job: Job, kind: str, options: ClusterOptions, scheduler: str | None = None, dashboard: str | None = None
) -> Place:
    """A job script that starts its own cluster gives its command in $BBDIST_CONTINUE."""
    command = os.environ.get("BBDIST_CONTINUE") if kind != "submitted" else None
    given = {"kind": kind, "scheduler": scheduler, "dashboard": dashboard}
    return Place.model_validate(given | {"command": command or _command(job, kind, options, scheduler)})


def _command(job: Job, kind: str, options: ClusterOptions, scheduler: str | None) -> str:
    invocation, store = job.manifest.invocation, job.store.location
    if kind == "queue" and not (invocation and invocation.path):
        return "bbdist.run(config)"
    if scheduler and scheduler.startswith("inproc"):  # No other process can reach it.
        kind, scheduler = "local", None
    words = ["bbdist", "submit" if kind == "submitted" else "resume", store]
    # The store does not keep the `cluster` section. And a user who corrects their code wants that to run, not the copy.
    if invocation and invocation.path and (kind == "queue" or job.code):
        command = "submit" if kind == "submitted" else "run"
        words = ["bbdist", command, os.path.abspath(invocation.path), "--store", store]
        for setting in invocation.settings:
            words += ["--set", setting]
        if kind != "queue" and not scheduler and job.manifest.config.cluster:
            words += ["--workers", str(options.get("workers") or 1)]
    elif job.code:
        words.append("--allow-code")
    if file := options.get("scheduler_file"):
        words += ["--scheduler-file", os.path.abspath(file)]
    elif scheduler and kind != "queue":
        words += ["--scheduler", scheduler]
    return shlex.join(words)
