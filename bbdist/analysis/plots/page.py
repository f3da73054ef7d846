"""The HTML report: one page that needs nothing beside it."""

import base64
import os
import re
from importlib import resources
from typing import Any

import yaml

from bbdist.analysis.plots.figure import render
from bbdist.analysis.plots.kinds import pictures_for_a_report
from bbdist.analysis.plots.subject import Subject
from bbdist.errors import import_extra
from bbdist.pipeline.config.config import Config
from bbdist.pipeline.results.overview import is_large
from bbdist.pipeline.results.result import estimates_html, grouped_warnings
from bbdist.pipeline.results.text import printable
from bbdist.pipeline.usercode.code import Code
from bbdist.version import __version__

_MOST_ROWS = 20_000


def page_template() -> Any:
    jinja2 = import_extra("jinja2", extra="plot", purpose="A report")
    source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    return jinja2.Template(
        source,
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else printable(str(value)),
    )


def fill_page(
    template: Any, subject: Subject, config: Config, provenance: dict[str, Any], code: Code | None
) -> str:
    """Return the page. A large study has a summary, and below it the whole table if a browser can bear that."""
    result = subject.result
    has_details = is_large(result.cases) and sum(len(case.estimates()) for case in result.cases) <= _MOST_ROWS
    return template.render(
        result=result,
        warnings=grouped_warnings(result),
        estimates=estimates_html(result, full=False, way_to_all="`bbdist inspect --csv` gives all."),
        details=estimates_html(result, full=True) if has_details else "",
        pictures=[
            (each.caption, base64.b64encode(render(each.draw(of), "png")).decode())
            for each, of in pictures_for_a_report(subject)
        ],
        config=yaml.safe_dump(
            config.recorded(), sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        provenance=provenance | (code.versions if code else {}),
        sources=_sources(code) if code else {},
        version=__version__,
    )


def _sources(code: Code) -> dict[str, str]:
    """Return the code by file name, without the blank lines that stand for what a listing leaves out."""
    listings = {
        os.path.basename(file): re.sub(r"\n{4,}", "\n\n\n", text).strip()
        for file, text in code.listings.items()
    }
    return {source.path: source.text for source in code.sources.values() if source.text} | listings
