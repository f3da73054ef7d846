"""The definition of a function, in a form that its comments, its layout and the version of Python do not touch."""

import ast
import dis
import linecache
from collections.abc import Collection, Iterator
from types import CodeType
from typing import Any

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda

_IGNORED_FIELDS = {"annotation", "returns", "type_comment", "kind", "ctx", "simple"}
_TELLING_OPERATIONS = {"LOAD_SMALL_INT", "BINARY_OP", "COMPARE_OP"}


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
        self._found: dict[tuple[str, CodeType], list[Definition]] = {}
        self._used_lines: dict[str, set[int]] = {}

    def normal_form(self, node: Any) -> Any:
        """Return a syntax tree as plain lists, without docstrings and annotations."""
        if isinstance(node, ast.JoinedStr):
            node = _in_fewest_parts(node)
        # Which characters `repr` escapes depends on the version of Unicode.
        return self._form_of_tree(node) if isinstance(node, list | ast.AST) else ascii(node)

    def names(self, code: CodeType, *operations: str) -> list[str]:
        """Return the names that these operations use. They are sorted, as each Python has its own order."""
        return sorted(set(names_used(code, *operations)) - self.only_in_annotations(code))

    def only_in_annotations(self, code: CodeType) -> set[str]:
        """Return the names that only annotations in a function use. Each Python compiles those in its own way."""
        nodes = self._nodes_of(code)
        everywhere = {name for node in nodes for name in _names_in(node, ())}
        return everywhere - {name for node in nodes for name in _names_in(node, _IGNORED_FIELDS)}

    def nodes_in(self, code: CodeType) -> list[ast.AST]:
        """Return all nodes in the body of a function, without docstrings; none if it has no source."""
        nodes: list[ast.AST] = []
        for found in self._nodes_of(code):
            nodes += found.body if isinstance(found.body, list) else [found.body]
        for node in nodes:
            nodes += () if _is_bare_text(node) else ast.iter_child_nodes(node)
        return nodes

    def normal_form_of(self, code: CodeType) -> Any:
        """Describe a function by its source; or by its bytecode, where there is none or it was edited since it ran."""
        if not (found := self._nodes_of(code)):
            return [[each.co_code.hex(), *_names_and_constants(each)] for each in code_objects(code)]
        for node in found:
            lines = range(code.co_firstlineno, (node.end_lineno or 0) + 1)
            self._used_lines.setdefault(code.co_filename, set()).update(lines)
        # A decorator's effect and the defaults are values, which count as such.
        return [self.normal_form([*_parameters(node.args), node.body]) for node in found]

    def listings(self) -> dict[str, str]:
        """Each file with all other lines left blank: a script may hold what does not belong in a store."""
        return {
            file: "".join(
                line if number in used else "\n" for number, line in enumerate(linecache.getlines(file), 1)
            ).rstrip()
            for file, used in self._used_lines.items()
        }

    def _form_of_tree(self, node: list[Any] | ast.AST) -> list[Any]:
        if isinstance(node, list):
            return [self.normal_form(item) for item in node if not _is_bare_text(item)]
        # Later versions of Python add fields, which stay empty for the same source.
        fields = [(name, value) for name, value in ast.iter_fields(node) if value is not None and value != []]
        kept = [[name, self.normal_form(value)] for name, value in fields if name not in _IGNORED_FIELDS]
        return [type(node).__name__, *kept]

    def _nodes_of(self, code: CodeType) -> list[Definition]:
        """Return the definitions that the code may be from; none if the file no longer has it."""
        key = code.co_filename, code
        if key not in self._found:
            nodes, compiled = self._parse(code.co_filename)
            traits = _names_and_constants(code)
            alike = [each for each in compiled if _names_and_constants(each) == traits]
            is_current = self._operations(code) in map(self._operations, alike)
            found = [node for node in nodes if isinstance(node, Definition) and _defines(node, code)]
            self._found[key] = found if is_current else []
        return self._found[key]

    def _operations(self, code: CodeType) -> list[str]:
        """Return the operators, and the small integers, which from Python 3.14 on are not among the constants."""
        return [
            f"{step.argval} {step.argrepr}"
            for step in dis.get_instructions(code)
            if step.opname in _TELLING_OPERATIONS
        ]

    def _parse(self, file: str) -> tuple[list[ast.AST], list[CodeType]]:
        if file not in self._parsed:
            try:
                tree = ast.parse("".join(linecache.getlines(file)))
                module = compile(tree, file, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
                self._parsed[file] = list(ast.walk(tree)), list(code_objects(module))
            except (SyntaxError, ValueError):
                self._parsed[file] = [], []
        return self._parsed[file]


def _in_fewest_parts(text: ast.JoinedStr) -> ast.expr:
    """Return an f-string with its plain parts joined, which each Python splits in its own way."""
    parts: list[ast.expr] = []
    for part in text.values:
        if isinstance(part, ast.Constant) and parts and isinstance(last := parts[-1], ast.Constant):
            parts[-1] = ast.Constant(f"{last.value!s}{part.value!s}")
        elif not isinstance(part, ast.Constant) or part.value:
            parts.append(part)
    if all(isinstance(part, ast.Constant) for part in parts):
        return parts[0] if parts else ast.Constant("")
    return ast.JoinedStr(parts)


def _names_in(tree: ast.AST, skipped_fields: Collection[str]) -> Iterator[str]:
    pending: list[Any] = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            yield node
        elif isinstance(node, list):
            pending += node
        elif isinstance(node, ast.AST) and not isinstance(node, ast.Constant):
            pending += [value for name, value in ast.iter_fields(node) if name not in skipped_fields]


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
