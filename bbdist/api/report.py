"""`report`: a store as one HTML page."""

import os
from typing import Unpack

from bbdist.analysis.plots.page import fill_page, page_template
from bbdist.analysis.plots.subject import View, read_subject
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.results.output import check_output_path, write_output
from bbdist.pipeline.store.kept_code import read_code
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.opening import stored_cases
from bbdist.pipeline.store.store import Store


def report(
    store: Location, *, output: str | os.PathLike[str] | None = None, **cluster: Unpack[ClusterOptions]
) -> str:
    """Return an HTML page of a store's results, pictures, config and provenance. It loads nothing, and has no scripts.

    Args:
        store: The store's path or URL. It may be partial or read-only.
        output: An .html file to save the page to.
        **cluster: Where the work is done: `client`, `scheduler`, `scheduler_file` or `workers`, as for `run`.

    Returns:
        The page's HTML.

    Raises:
        InputError: There is no such store, or `output` cannot be written.
        BBDistError: matplotlib or jinja2 is not installed.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> "0.95-quantile" in bbdist.report("study.zarr", output="study.html")
        True
    """
    placement = Placement.of(cluster, report)
    file = None if output is None else check_output_path(output, ("html", "htm"))
    template, target = page_template(), Store.at(store)
    manifest = target.manifest()
    with open_executor(target, placement) as executor:
        subject = read_subject(stored_cases(target, manifest), View(), executor)
        code = read_code(target, manifest.code_digest)
        page = fill_page(template, subject, manifest.config, target.provenance(), code)
    if file:
        write_output(file, page.encode())
    return page
