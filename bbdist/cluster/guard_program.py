"""What a worker runs around every task. It travels as text, as bytecode would crash another version of Python.

It must run on any worker, so it needs nothing of bbdist, and no recent syntax.
"""

import logging
import pickle
import sys
from typing import Any, Optional, Tuple  # noqa: UP035


def guarded(packed: bytes, release: str, python: Optional[str], last_words: Any) -> Tuple[Optional[str], Any]:  # noqa: UP006, UP045
    """Why this worker refuses the task, or else None and its value. `python` is the version that it needs, if any."""
    here = f"{sys.version_info[0]}.{sys.version_info[1]}"
    install = f"Install bbdist {release} wherever workers run, and restart them."
    try:
        from bbdist.version import __version__ as found
    except Exception as error:
        return _refuse(f"cannot import bbdist ({error}) on its Python {here}. {install}", last_words)
    if found != release:
        return _refuse(f"has bbdist {found}, but the run needs {release}. {install}", last_words)
    if python not in (None, here):
        return _refuse(
            f"has Python {here}, but the task holds code from Python {python}. Use one version.", last_words
        )
    try:
        task = pickle.loads(packed)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return _refuse(
            f"cannot read the task ({cause}). Give it the packages that the client has.", last_words
        )
    return None, task()


def _refuse(problem: str, last_words: Any) -> Tuple[str, None]:  # noqa: UP006
    import distributed

    try:
        worker = distributed.get_worker()
    except ValueError:  # A check, and no task: its caller knows the worker.
        return f"a worker {problem}", None
    reason = f"the worker {worker.address} {problem}"
    if last_words:  # It was to drive a run, so nobody else is there to tell.
        topic, event, location, content = last_words
        log = logging.getLogger("distributed.worker")
        log.error("bbdist: %s", reason)
        worker.log_event(topic, dict(event, error=reason))
        try:
            _write(location, content)
        except Exception as error:
            log.error("bbdist cannot note that in %s: %s", location, type(error).__name__)
    return reason, None


def _write(location: str, content: bytes) -> None:
    if location.startswith("s3://"):
        import botocore.session

        bucket, _, key = location[len("s3://") :].partition("/")
        botocore.session.get_session().create_client("s3").put_object(Bucket=bucket, Key=key, Body=content)
    else:
        with open(location, "wb") as file:
            file.write(content)
