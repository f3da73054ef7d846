"""Where each thing lies in a store."""

from bbdist.models.base import Variable

CASES, TIMINGS, RECORDS = "cases", "timings", "records"
DESCRIPTION, EXTENT, ORIGIN = "bbdist_description", "bbdist_extent", "bbdist_origin"
ENTRY_CHECKSUM = "bbdist_entry_checksum"
"""Attributes of a case's group. The prefix keeps them apart from a user's own."""


def node_key(path: str) -> str:
    return f"{path}/zarr.json" if path else "zarr.json"


def case_group(case_id: str) -> str:
    return f"{CASES}/{case_id}"


def timing_group(case_id: str) -> str:
    return f"{TIMINGS}/{case_id}"


def array_path(case_id: str, name: str, variable: Variable) -> str:
    return f"{timing_group(case_id) if variable.timing else case_group(case_id)}/{name}"


def chunk_folder(case_id: str, name: str, variable: Variable) -> str:
    return f"{array_path(case_id, name, variable)}/c"


def record_path(name: str) -> str:
    return f"{RECORDS}/{name}"
