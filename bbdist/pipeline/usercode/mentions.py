"""This module finds what a function names only in text: its files, and the globals in its formulas."""

import ast
import os
import re
from collections.abc import Iterator, Sequence
from types import FunctionType
from typing import Any

from bbdist.pipeline.usercode.definitions import Definitions

_WRITERS = re.compile(
    r"save(txt|z|z_compressed|fig)?|to_(csv|excel|feather|hdf|json|netcdf|parquet|pickle)|\w*FileHandler|basicConfig"
)
_WRITING_MODE = re.compile(r"[wax][bt+]*")
_FORMULA_TOKEN = re.compile(r"[()]|(?<![\w.])[^\W\d]\w*(?P<called>(?=[(.]))?")


def texts_in(value: Any, depth: int = 0) -> Iterator[str]:
    """Yield the texts and paths in a value, and in the first levels of the lists and mappings that it holds."""
    if isinstance(value, str | os.PathLike):
        yield os.fsdecode(value)
    elif isinstance(value, list | tuple | dict) and depth < 4 and len(value) <= 1000:
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts_in(item, depth + 1)


def possible_inputs(functions: Sequence[FunctionType], definitions: Definitions) -> set[str]:
    """Return the texts of the functions that may name a file that they read.

    What they plainly write is left out, as a log that only a rare call adds to would pass for data until then.
    """
    texts, outputs = set[str](), set[str]()
    for function in functions:
        nodes = definitions.nodes_in(function.__code__)
        texts.update(_texts_of(nodes, function), texts_in([function.__defaults__, function.__kwdefaults__]))
        if not nodes:  # It has no source.
            constants = [function.__globals__.get(name) for name in function.__code__.co_names]
            texts.update(texts_in([function.__code__.co_consts, constants]))
        outputs.update(_texts_of(_parts_of_targets(nodes), function))
    return texts - outputs


def names_of_outputs(functions: Sequence[FunctionType], definitions: Definitions) -> set[str]:
    """Return the variables from which the functions make the paths that they write, such as a parameter `log`."""
    parts = (part for each in functions for part in _parts_of_targets(definitions.nodes_in(each.__code__)))
    return {part.id for part in parts if isinstance(part, ast.Name)}


def globals_in_formulas(function: FunctionType, definitions: Definitions) -> list[str]:
    """Return the globals that a library looks up for the function, as in "y ~ hinge(x, KNOT)" or "x > @LIMIT".

    A bare term of a formula is taken for a column, and so is a name that the function has for one of its own.
    """
    nodes = definitions.nodes_in(function.__code__)
    texts, names = set(_texts_of(nodes, function)), set[str]()
    for text in texts:
        names.update(re.findall(r"(?<!\w)@(\w+)", text))
        depth = 0
        for token in _FORMULA_TOKEN.finditer(text) if "~" in text else ():
            depth += {"(": 1, ")": -1}.get(token[0], 0)
            if token["called"] is not None or (depth > 0 and token[0] not in texts):
                names.add(token[0])
    names -= {*function.__code__.co_varnames, *function.__code__.co_cellvars}
    return sorted(names & function.__globals__.keys())


def _texts_of(nodes: Sequence[ast.AST], function: FunctionType) -> Iterator[str]:
    """Yield the texts that the nodes spell out, or take from the function's globals."""
    for node in nodes:
        if isinstance(node, ast.Constant):
            yield from texts_in(node.value)
        elif isinstance(node, ast.Name) and not node.id.startswith("__"):
            yield from texts_in(function.__globals__.get(node.id))


def _parts_of_targets(nodes: Sequence[ast.AST]) -> list[ast.AST]:
    """Return all nodes of the expressions that name a file to be written."""
    targets = (each for call in nodes if isinstance(call, ast.Call) for each in _targets_of(call))
    return [node for each in targets for node in ast.walk(each)]


def _targets_of(call: ast.Call) -> list[ast.AST]:
    """Return the parts of a call that name the file which it writes; none if it is no known way to write one."""
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
    given: list[ast.AST] = [
        *call.args[:1],
        *(each for each in call.keywords if each.arg in ("file", "filename")),
    ]
    arguments = [*call.args, *(each.value for each in call.keywords)]
    modes = [str(each.value) for each in arguments if isinstance(each, ast.Constant)]
    if name == "open" and any(map(_WRITING_MODE.fullmatch, modes)):
        return [call.func, *given]
    if name in ("write_text", "write_bytes"):
        return [call.func]
    return given if _WRITERS.fullmatch(name) else []
