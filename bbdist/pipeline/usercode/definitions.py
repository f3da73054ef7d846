"""The definition of a function, in a form that its comments, its layout and the version of Python do not touch."""

import ast
import dis
import linecache
from collections.abc import Iterator
from types import CodeType
from typing import Any

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda

_IGNORED_FIELDS = {"annotation", "returns", "type_comment", "kind", "ctx", "simple"}


def normal_form(node: Any) -> Any:
    """A syntax tree as plain lists, without docstrings and annotations."""
    if isinstance(node, list):
        return [normal_form(item) for item in node if not _is_bare_text(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    # Later versions of Python add fields, which stay empty for the same source.
    fields = [(name, value) for name, value in ast.iter_fields(node) if value is not None and value != []]
    kept = [[name, normal_form(value)] for name, value in fields if name not in _IGNORED_FIELDS]
    return [type(node).__name__, *kept]


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """It, and those of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


def names_used(code: CodeType, *operations: str) -> list[str]:
    steps = (step for each in code_objects(code) for step in dis.get_instructions(each))
    return list(dict.fromkeys(step.argval for step in steps if step.opname in operations))


class Definitions:
    """It parses each file once, and notes which of its lines were asked for."""

    def __init__(self) -> None:
        self._parsed: dict[str, tuple[list[ast.AST], list[CodeType]]] = {}
        self._used_lines: dict[str, set[int]] = {}

    def normal_form_of(self, code: CodeType) -> Any:
        """From the source; or from the bytecode, where there is none or it has been edited since it was run."""
        nodes, compiled = self._parse(code.co_filename)
        found = [node for node in nodes if isinstance(node, Definition) and _defines(node, code)]
        if not found or _names_and_constants(code) not in map(_names_and_constants, compiled):
            return [[each.co_code.hex(), *_names_and_constants(each)] for each in code_objects(code)]
        for node in found:
            lines = range(code.co_firstlineno, (node.end_lineno or 0) + 1)
            self._used_lines.setdefault(code.co_filename, set()).update(lines)
        # A decorator's effect and the defaults are values, which count as such.
        return [normal_form([*_parameters(node.args), node.body]) for node in found]

    def listings(self) -> dict[str, str]:
        """Each file with all other lines left blank: a script may hold what does not belong in a store."""
        return {
            file: "".join(
                line if number in used else "\n" for number, line in enumerate(linecache.getlines(file), 1)
            ).rstrip()
            for file, used in self._used_lines.items()
        }

    def _parse(self, file: str) -> tuple[list[ast.AST], list[CodeType]]:
        if file not in self._parsed:
            try:
                tree = ast.parse("".join(linecache.getlines(file)))
                module = compile(tree, file, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
                self._parsed[file] = list(ast.walk(tree)), list(code_objects(module))
            except (SyntaxError, ValueError):
                self._parsed[file] = [], []
        return self._parsed[file]


def _defines(node: Definition, code: CodeType) -> bool:
    if isinstance(node, ast.Lambda):
        return (node.lineno, "<lambda>") == (code.co_firstlineno, code.co_name)
    first_line = min(each.lineno for each in (node, *node.decorator_list))
    return (first_line, node.name) == (code.co_firstlineno, code.co_name)


def _parameters(arguments: ast.arguments) -> list[Any]:
    return [arguments.posonlyargs, arguments.args, arguments.vararg, arguments.kwonlyargs, arguments.kwarg]


def _names_and_constants(code: CodeType) -> list[Any]:
    constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
    texts = [sorted(map(repr, each)) if isinstance(each, frozenset) else repr(each) for each in constants]
    return [code.co_names, texts]


def _is_bare_text(node: Any) -> bool:
    constant = node.value if isinstance(node, ast.Expr) else None
    return isinstance(constant, ast.Constant) and isinstance(constant.value, str)
