"""From a path or a URL to the objects that lie there."""

import os
import re
from functools import cache

from bbdist.errors import InputError, import_extra
from bbdist.pipeline.store.local import LocalObjects
from bbdist.pipeline.store.outages import PatientObjects

Location = str | os.PathLike[str]


def resolve_location(location: Location) -> str:
    """The one spelling of a location that means the same in every worker's working directory."""
    text = location_text(location)
    scheme, rest = (
        (match[1].lower(), match[2]) if (match := re.match(r"(\w+)://(.*)", text, re.S)) else ("", text)
    )
    if not rest or "\0" in rest:
        raise InputError("the store's location is empty or not a valid path")
    if scheme in ("", "file"):
        return os.path.realpath(os.path.expanduser(rest))
    if scheme != "s3":
        raise InputError(f"{scheme}:// stores are not supported; give a path or an s3:// URL")
    if not re.fullmatch(r"[\w.-]+(/[^?#@]*)?", rest):  # Not echoed, as it may hold a secret.
        raise InputError("an S3 store is written s3://BUCKET/PATH; credentials belong in the AWS settings")
    return "s3://" + "/".join(filter(None, rest.split("/")))


def location_text(location: Location) -> str:
    """Return a path or a URL as text. A `Result` and a `Status` are paths too: those of their stores."""
    if not isinstance(location, str | os.PathLike):
        raise InputError(
            f"a store is given by its path, its URL or its Result, not by a {type(location).__name__}"
        )
    return os.fspath(location)


def is_store_location(location: Location) -> bool:
    """Tell a store's location from the path of a file."""
    return "://" in location_text(location) or os.path.isdir(os.path.expanduser(location))


@cache
def objects_at(location: str) -> PatientObjects:
    if location.startswith("s3://"):
        import_extra("botocore", extra="s3", purpose="an s3:// store")
        from bbdist.pipeline.store.s3 import S3Objects

        return PatientObjects(S3Objects(location), location)
    return PatientObjects(LocalObjects(location), location)
