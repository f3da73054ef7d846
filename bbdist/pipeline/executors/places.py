"""The command that continues a run in the place where it ran."""

import os
import shlex

from bbdist.pipeline.engine.job import Job
from bbdist.pipeline.executors.options import Placement
from bbdist.pipeline.runs.records import Place


def with_command(place: Place, job: Job, placement: Placement) -> Place:
    """Add the command to a place. A job script that starts its own cluster gives it in $BBDIST_CONTINUE."""
    command = os.environ.get("BBDIST_CONTINUE") if place.kind != "submitted" else None
    return place.model_copy(update={"command": command or _command(place, job, placement)})


def _command(place: Place, job: Job, placement: Placement) -> str:
    invocation, store, kind = job.manifest.invocation, job.store.location, place.kind
    scheduler = "local" if placement.is_local_cluster else place.scheduler
    if kind == "queue" and not (invocation and invocation.path):
        return "bbdist.run(config)"
    if scheduler and scheduler.startswith("inproc"):  # No other process can reach it.
        kind, scheduler = "local", None
    words = ["bbdist", "submit" if kind == "submitted" else "resume", store]
    # The store does not keep the `cluster` section. And a user who corrects their code wants that to run, not the copy.
    if invocation and invocation.path and (kind == "queue" or job.manifest.code):
        command = "submit" if kind == "submitted" else "run"
        words = ["bbdist", command, os.path.abspath(invocation.path), "--store", store]
        for setting in invocation.settings:
            words += ["--set", setting]
        if kind != "queue" and not scheduler and job.manifest.config.cluster:
            words += ["--workers", str(placement.workers or 1)]
    elif job.manifest.code:
        words.append("--allow-code")
    if file := placement.scheduler_file:
        words += ["--scheduler-file", os.path.abspath(file)]
    elif scheduler and kind != "queue":
        words += ["--scheduler", scheduler]
    return shlex.join(words)
