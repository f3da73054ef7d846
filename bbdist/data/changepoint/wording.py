"""Labels, p-values and means as a result shows them: with the digits that decide, and no more."""

import math
from typing import Any

import numpy as np

from bbdist.data.files.cells import cell_text


def json_label(label: Any) -> Any:
    if label is None or isinstance(label, str | int):
        return label
    if isinstance(label, tuple):
        return " ".join(map(cell_text, label))
    if isinstance(label, float):
        return float(label) if math.isfinite(label) else None
    return label.item() if isinstance(label, np.integer) else cell_text(label)


def date_text(label: Any, index: int | None) -> str:
    return str(index) if json_label(label) in (None, "") else " ".join(str(json_label(label)).split())


def p_text(p_value: float, alpha: float, is_bound: bool) -> str:
    """Return '0.03' or '<= 1e-05', with enough digits to show on which side of the level the p-value lies."""
    if is_bound:
        return f"<= {rounded_up(p_value)}"
    texts = (f"{p_value:.{digits}g}" for digits in range(2, 18))
    return next(text for text in texts if np.sign(float(text) - alpha) == np.sign(p_value - alpha))


def rounded_up(bound: float) -> str:
    text = f"{bound:.2g}"
    last_digit = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return text if float(text) >= bound else f"{float(text) + last_digit:.2g}"


def measures(before: float, after: float, sigma: float) -> list[str]:
    """The means with enough digits to show the change, however large their offset."""
    size = max(abs(before), abs(after), sigma)
    digits = min(17, 6 + max(0, int(math.log10(size) - math.log10(max(sigma, 5e-324))) - 1)) if size else 6
    return [f"{before:.{digits}g}", f"{after:.{digits}g}", f"{sigma:.6g}"]
