"""The docs' pages, and how their examples are run and compared. CONTRIBUTING.md has the conventions."""

import doctest
import io
import re
import shlex
from contextlib import redirect_stdout
from decimal import Decimal
from pathlib import Path

from click.testing import CliRunner

from bbdist.cli.main import cli
from bbdist.pipeline.config.document import parse_document
from bbdist.pipeline.config.loading import load_experiment
from tests.support import REPOSITORY

DOCS = REPOSITORY / "docs"
PAGES = [
    *(REPOSITORY / name for name in ("README.md", "CONTRIBUTING.md", "CHANGELOG.md")),
    *sorted(DOCS.rglob("*.md")),
]
SCHEDULER = "tcp://head:8786"
"""Stands for the reader's cluster. The tests put a scheduler on loopback in its place."""

NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def page_id(page):
    return page.relative_to(REPOSITORY).as_posix()


def blocks(text):
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def matches(shown, actual):
    """Whether an output is as shown, but for its spacing, the last decimals, and anything at a `...`."""
    found = _tokens(actual)
    pieces = [_tokens(piece) for piece in shown.split("...")]

    def stands_at(piece, start):
        there = found[start : start + len(piece)]
        return len(there) == len(piece) and all(map(_same, piece, there))

    if len(pieces) == 1:
        return len(found) == len(pieces[0]) and stands_at(pieces[0], 0)
    first, *middle, last = pieces
    position = len(first)
    for piece in middle:
        start = next((at for at in range(position, len(found) + 1) if stands_at(piece, at)), None)
        if start is None:
            return False
        position = start + len(piece)
    end = len(found) - len(last)
    return end >= position and stands_at(first, 0) and stands_at(last, end)


def _tokens(text):
    without_rules = re.sub("--+", "--", text)  # A table's rules follow the width of what is left out.
    return re.findall(rf"{NUMBER}|[^\W\d]+|\S", without_rules)


def _same(shown, found):
    if not (re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, found)):
        return shown == found
    number = Decimal(shown)
    _, digits, exponent = number.as_tuple()
    # Another processor may round differently, and so move the last decimal, or a count of millions.
    last_decimal = Decimal(10) ** exponent if "." in shown and len(digits) >= 3 else 0
    count = abs(number) // 100_000 if shown.isdigit() else 0
    return abs(Decimal(found) - number) <= last_decimal + count + abs(number) / 10**12


class _Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return matches(want, got)


class Reader:
    """Follows a page's examples in the current folder. `scheduler` gives an address, if one is needed."""

    def __init__(self, scheduler=None):
        self.scheduler = scheduler
        self.names = {"__name__": "example"}
        self.printed = ""

    def follow(self, text):
        for language, block in blocks(text):
            printed, self.printed = self.printed, ""
            if language == "text":
                _compare(block, printed)
            elif file := re.match(r"# (\S+\.(?:yaml|py))\n", block):
                _save_or_compare(Path(file[1]), block[file.end() :])
            elif language:
                getattr(self, f"_{language}")(block)

    def _python(self, block):
        with redirect_stdout(io.StringIO()) as output:
            exec(block, self.names)
        self.printed = output.getvalue()

    def _pycon(self, block):
        test = doctest.DocTestParser().get_doctest(block, self.names, "example", None, 0)
        report = []
        failed, attempted = doctest.DocTestRunner(_Checker(), verbose=False).run(
            test, out=report.append, clear_globs=False
        )
        assert (failed, attempted > 0) == (0, True), "".join(report)
        self.names = test.globs

    def _console(self, block):
        before, *steps = re.split(r"^\$ ", block, flags=re.MULTILINE)
        assert not before, "a console block begins with a command"
        for step in steps:
            line, shown = step.split("\n", 1)
            (arguments,) = _commands(line)
            _compare(shown, self.run(arguments))

    def _sh(self, block):
        for arguments in _commands(block):
            self.run(arguments)

    def _bash(self, block):
        for name, *arguments in _commands(block):
            cli.get_command(None, name).make_context(name, arguments)

    def _yaml(self, block):
        if re.search("^model:", block, re.MULTILINE):
            assert load_experiment(parse_document(block, "example").data).cases

    def run(self, arguments):
        arguments = [self.scheduler() if argument == SCHEDULER else argument for argument in arguments]
        done = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout


def _commands(block):
    """The arguments of each call of bbdist, up to a redirection or a pipe."""
    lines = block.replace("\\\n", " ").replace(" && ", "\n").splitlines()
    calls = [re.split(" [>|] ", line)[0] for line in lines if line.startswith("bbdist ")]
    return [shlex.split(call, comments=True)[1:] for call in calls]


def _save_or_compare(path, content):
    if path.exists():
        _compare(content, path.read_text())
    else:
        path.write_text(content)


def _compare(shown, actual):
    assert matches(shown, actual), f"The docs show:\n{shown}\nBut it is:\n{actual}"
