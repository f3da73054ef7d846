"""What MkDocs needs beside its config: files from outside docs/, the API's members, and formulas as MathML."""

import ast
import html
import logging
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

log = logging.getLogger("mkdocs.hooks")

REPOSITORY = Path(__file__).resolve().parents[2]
OUTSIDE = ("CHANGELOG.md", "CONTRIBUTING.md", "critical-values/*")
"""The repository's files that pages may link to. The site has them at its top."""


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for pattern in OUTSIDE:
        for path in sorted(REPOSITORY.glob(pattern)):
            name = path.relative_to(REPOSITORY).as_posix()
            files.append(File(name, str(REPOSITORY), config.site_dir, config.use_directory_urls))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Fit the links, which are written for the repository, to the site. List the API's members."""
    to_top = "../" * page.file.src_uri.count("/")
    markdown = markdown.replace(f"]({to_top}../", f"]({to_top}").replace("](docs/", "](")
    markdown = re.sub(r"<!-- classes\s([^>]+)-->", lambda found: _directives(found[1].split()), markdown)
    return re.sub(r"<!-- members of (\S+) -->", lambda found: _members(found[1]), markdown)


def _members(package: str) -> str:
    """A directive for each function, and then each class, that the package's stub exports."""
    stub = ast.parse(REPOSITORY.joinpath(*package.split("."), "__init__.pyi").read_text())
    paths = {
        alias.name: f"{package}.{line.module}.{alias.name}"
        for line in stub.body
        if isinstance(line, ast.ImportFrom) and line.module  # A subpackage has its own list.
        for alias in line.names
        if not alias.name.startswith("_")
    }
    in_order = sorted(paths, key=lambda name: (name[0].isupper(), name.lower()))
    return _directives([paths[name] for name in in_order])


def _directives(paths: list[str]) -> str:
    return "\n\n".join(f"::: {path}" for path in paths)


def on_page_content(content: str, page: Page, **_: object) -> str:
    """Turn the formulas that arithmatex has marked into MathML, which browsers draw without a script."""

    def mathml(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2])
        formula = convert(latex, display="block" if tag == "div" else "inline")
        # Browsers would space bars and slashes as they do relations, and functions not at all.
        formula = re.sub(r"<mo[^>]*>(&#x0007C;|&#x02016;|&#x0002F;)</mo>", r"<mtext>\1</mtext>", formula)
        formula = re.sub(r"<mi>(exp|log)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', formula)
        if "\\" in formula:  # The converter passes on what it does not know.
            log.warning("%s: cannot render the formula %s", page.file.src_uri, latex)
        return f'<{tag} class="formula">{formula}</{tag}>'

    return re.sub(
        r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', mathml, content, flags=re.DOTALL
    )
