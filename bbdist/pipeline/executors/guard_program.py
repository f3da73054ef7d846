"""What a worker runs around every task. It travels as text, as bytecode would crash another version of Python.

It must run on any worker, so it needs nothing of bbdist, and no recent syntax.
"""

import logging
import pickle
import sys
from typing import Any


def guarded(
    packed: bytes, release: str, python: "str | None", failure_report: Any
) -> "tuple[str | None, Any]":
    """Run the task, or refuse it; see `guard.Answer`. `python` is the version that the task needs, if any."""
    here = f"{sys.version_info[0]}.{sys.version_info[1]}"
    install = f"Install bbdist {release} wherever workers run, and restart them."
    try:
        from bbdist.version import __version__ as found
    except Exception as error:
        return _refuse(f"cannot import bbdist ({error}) on its Python {here}. {install}", failure_report)
    if found != release:
        return _refuse(f"has bbdist {found}, but the run needs {release}. {install}", failure_report)
    if python not in (None, here):
        return _refuse(
            f"has Python {here}, but the task holds code from Python {python}. Use one version.",
            failure_report,
        )
    try:
        task = pickle.loads(packed)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return _refuse(
            f"cannot read the task ({cause}). Give it the packages that the client has.", failure_report
        )
    return None, task()


def _refuse(problem: str, failure_report: Any) -> "tuple[str, Any]":
    import distributed

    try:
        worker = distributed.get_worker()
    except ValueError:  # A check, and no task: its caller knows the worker.
        return problem, None
    reason = f"the worker {worker.address} {problem}"
    if failure_report:  # It was to drive a run, so nobody else is there to tell.
        topic, event, location, content = failure_report
        log = logging.getLogger("distributed.worker")
        log.error("bbdist: %s", reason)
        worker.log_event(topic, dict(event, error=reason))
        try:
            _write(location, content)
        except Exception as error:
            log.error("bbdist cannot note that in %s: %s", location, type(error).__name__)
    return problem, worker.address


def _write(location: str, content: bytes) -> None:
    if location.startswith("s3://"):
        import botocore.session

        bucket, _, key = location[len("s3://") :].partition("/")
        botocore.session.get_session().create_client("s3").put_object(Bucket=bucket, Key=key, Body=content)
    else:
        with open(location, "wb") as file:
            file.write(content)
