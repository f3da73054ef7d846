"""`report`: one HTML page that needs nothing beside it."""

import base64
import os
from importlib import resources
from typing import Unpack

import yaml

from bbdist.cluster.options import ClusterOptions
from bbdist.errors import import_extra
from bbdist.pictures.errors import is_study
from bbdist.pictures.figure import render
from bbdist.pictures.kinds import PICTURES, suitable_kinds
from bbdist.pictures.subject import Subject, open_subject
from bbdist.pictures.sweep import swept_values
from bbdist.reporting.estimate_table import estimate_table
from bbdist.reporting.output import check_output_path, write_output
from bbdist.reporting.text import html_table, printable
from bbdist.store.locations import Location
from bbdist.version import __version__


def report(
    store: Location, *, output: str | os.PathLike[str] | None = None, **cluster: Unpack[ClusterOptions]
) -> str:
    """The page with a store's results, pictures, config and provenance, saved to `output` if that is given."""
    target = None if output is None else check_output_path(output, ("html", "htm"))
    jinja2 = import_extra("jinja2", extra="plot", purpose="A report")
    source = resources.files("bbdist.pictures").joinpath("report.html.jinja").read_text("utf-8")
    template = jinja2.Template(
        source,
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
    )
    with open_subject(store, None, cluster) as subject:
        result, shapes = subject.result, subject.shapes
        page = template.render(
            result=result,
            table=html_table(*estimate_table(result.cases)),
            pictures=_pictures(subject),
            config=yaml.safe_dump(
                shapes.manifest.config.recorded(),
                sort_keys=False,
                allow_unicode=True,
                default_flow_style=None,
            ),
            provenance=shapes.store.provenance(),
            version=__version__,
        )
    if target:
        write_output(target, page.encode())
    return page


def _pictures(subject: Subject) -> list[tuple[str, str]]:
    """Captions, and PNG files in base 64."""
    kinds = suitable_kinds(subject)
    if kinds and is_study(subject):
        kinds = [kind for kind in kinds if kind in ("cost", "error")]  # The others show one point of a curve.
    elif "sweep" in kinds and len(swept_values(subject)[1]) < 3:
        kinds.remove("sweep")
    return [
        (PICTURES[kind].caption, base64.b64encode(render(PICTURES[kind].draw(subject), "png")).decode())
        for kind in kinds
    ]
