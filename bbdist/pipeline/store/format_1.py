"""What only serves the stores of format 1, which release 0.1 wrote."""

from collections.abc import Callable
from typing import Any

from bbdist.pipeline.config.case import case_id
from bbdist.pipeline.store.layout import case_group
from bbdist.pipeline.store.nodes import Document

GENERATOR_PROBE = 56809.1769
"""What `origin.generator_probe` gave with every numpy that the release supported."""
_ORDER_OF_KEYS = ("n", "error", "tolerance", "pairs", "steps", "half_width", "quantiles", "confidence")


def in_written_order(value: Any) -> Any:
    """Return a record with its keys as they were written, as its checksum depends on their order."""
    if isinstance(value, dict) and value.keys() <= set(_ORDER_OF_KEYS):
        return {key: in_written_order(value[key]) for key in _ORDER_OF_KEYS if key in value}
    return list(map(in_written_order, value)) if isinstance(value, list) else value


def all_parameters(entry: Document, attributes_at: Callable[[str], Document]) -> Document:
    """Return a case's parameters. The root omits the defaults; the group has them, and the n that a pilot chose."""
    sampled: Any = attributes_at(entry["group"]).get("model")
    if not isinstance(sampled, dict):
        return entry["model"]
    given = {name: value for name, value in entry["model"].items() if not isinstance(value, dict)}
    has_pilot = entry["group"] != case_group(case_id(entry["model"], None))
    return sampled | given | ({"n": None} if has_pilot else {})
