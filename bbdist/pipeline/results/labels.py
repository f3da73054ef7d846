"""The cases' parameters, as people read them in tables and legends."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bbdist.pipeline.results.text import one_line, text_table


def telling_params(cases: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return each case's parameters under short names, and without the lists if the others tell the cases apart."""
    names = [name for name in cases[0] if not any(isinstance(params[name], list) for params in cases)]
    if len({repr([params[name] for name in names]) for params in cases}) < len(cases):
        names = list(cases[0])
    short = [name.rpartition(".")[2] for name in names]
    shown = short if len(set(short)) == len(short) else names
    return [{label: params[name] for label, name in zip(shown, names, strict=True)} for params in cases]


def short_value(value: Any) -> str:
    """Return a parameter's value for a table cell or a legend."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {short_value(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        items = value if len(value) <= 5 else [*value[:3], "…", value[-1]]
        return f"[{', '.join(map(short_value, items))}]"
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else one_line(str(value))


def interval_name(confidence: float) -> str:
    return f"{100 * confidence:.10g}% interval"


def case_table(cases: Sequence[Any], header: list[str], cells_of: Callable[[Any], list[str]]) -> str:
    """Return a row for each case: its `params`, and then its cells."""
    rows = ([*map(short_value, case.params.values()), *cells_of(case)] for case in cases)
    return text_table([*cases[0].params, *header], rows)


def case_label(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {short_value(value)}" for name, value in params.items() if value is not None)


def labelled(params: Mapping[str, Any], text: str) -> str:
    return f"{label}: {text}" if (label := case_label(params)) else text
