"""What all pictures share: one style, and saving. matplotlib is loaded only when a picture is drawn.

    with drawing(rows=2) as (figure, axes):
        axes[0].plot(...)
        axes[0].set_title(plain(name))
    save_figure(figure, "picture.png")

Figures are made without pyplot, so they need no display, and leave a user's own figures and settings alone.
"""

import io
import logging
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from bbdist.errors import import_extra
from bbdist.pipeline.results.output import check_output_path, write_output
from bbdist.pipeline.results.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)
T = TypeVar("T")

# From the palette of Okabe and Ito, which stays distinct with colour blindness.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
GREY = "#555555"
MAX_CURVES = 6
"""As many as there are colours."""
EXACT_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": "--"}
EXACT_MARK: dict[str, Any] = {"color": "black", "marker": "x", "linestyle": "", "markersize": 5, "mew": 0.7}
FORMATS = ("png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "webp")

_STYLE = {
    "axes.prop_cycle": f"cycler(color={[BLUE, RED, GREEN, ORANGE, PURPLE, SKY]})",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "figure.titleweight": "bold",
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "savefig.dpi": 150,
    "svg.hashsalt": "bbdist",
}


@contextmanager
def drawing(
    *, rows: int = 1, columns: int = 1, size: tuple[float, float] = (8, 4.5), **subplot_options: Any
) -> Iterator[tuple["Figure", list["Axes"]]]:
    """Yield a figure in the house style and its axes, row by row. Draw inside the block; `size` is in inches."""
    with _house_style():
        from matplotlib.figure import Figure

        figure = Figure(figsize=size, layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False, **subplot_options).flat)


def plain(text: object, limit: int = 120) -> str:
    """Return users' text for a title, a legend or a tick: on one line, cut to `limit`, and never read as mathtext.

    Escaping, unlike a setting, leaves the powers of ten on logarithmic axes intact.
    """
    line = printable(" ".join(str(text).split()))
    line = line if len(line) <= limit else line[: limit - 1] + "…"
    # A legend leaves out entries that begin with an underscore.
    return ("\u200b" if line.startswith("_") else "") + line.replace("$", r"\$")


def column(records: Iterable[object], field: str) -> np.ndarray:
    """Return one field of each record, with NaN, which matplotlib leaves out, for None."""
    return np.array([getattr(record, field) for record in records], float)


def spread(items: Sequence[T], most: int) -> list[T]:
    """Return all items, or `most` of them spread evenly."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def check_figure_path(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any work is done, a picture that could not be drawn or saved."""
    target = check_output_path(path, FORMATS)
    _house_style()  # Loads matplotlib.
    return target


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Save in the format that the name ends in. An older file is replaced only once the drawing is done."""
    target = check_figure_path(path)
    write_output(target, render(figure, target.suffix[1:].lower()))


def render(figure: "Figure", file_format: str) -> bytes:
    picture = io.BytesIO()
    with _house_style(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)  # Between two libraries, and nothing to the user.
        figure.savefig(picture, format=file_format)
    messages = {str(warning.message) for warning in caught}
    lack_glyphs = {message for message in messages if "missing from font" in message}
    if lack_glyphs:
        log.warning("The picture's font lacks some characters of the text.")
    for message in sorted(messages - lack_glyphs):
        log.warning("%s", message)
    return picture.getvalue()


def _house_style() -> AbstractContextManager[None]:
    style = import_extra("matplotlib.style", extra="plot", purpose="Drawing a picture")
    return style.context(["default", _STYLE])
