"""A change-point test as a picture: the series with its means, above the CUSUM path and its threshold."""

import itertools
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bbdist.analysis.plots.figure import BLUE, GREY, RED, drawing, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PANELS = 6
_MAX_POINTS = 4000


def cusum_figure(
    *,
    title: Sequence[str],
    values: np.ndarray,
    names: Sequence[str],
    tick_label: Callable[[int], str] | None,
    index: int,
    changes: Sequence[tuple[int, int, int]],
    cusum: np.ndarray,
    threshold: np.ndarray,
) -> "Figure":
    """Draw a test. `title` comes in lines, `values` in shape (n, d), `cusum` and `threshold` for k = 1 … n − 1.

    Each of the significant `changes` is (lower, index, upper). An empty `cusum` gets no panel.
    """
    n, dimension = values.shape
    panels = min(dimension, _MAX_PANELS)
    height = 2.6 if panels == 1 else 1.4
    ratios = [height] * panels + ([2.6] if len(cusum) else [])
    size = 8.5, (0.8 if len(cusum) else 1.6) + sum(ratios)
    with drawing(rows=len(ratios), size=size, sharex=True, height_ratios=ratios) as (figure, axes):
        for panel, column, name in zip(axes[:panels], values.T, names, strict=False):
            _draw_series(panel, column.astype(float), changes)
            panel.set_ylabel(textwrap.fill(plain(name, 40), int(11 * height)))
        if dimension > panels:
            axes[0].set_title(f"The first {panels} of {dimension} columns")
        if len(cusum):
            _draw_path(axes[-1], cusum, threshold, dimension)
            for panel in axes:
                panel.axvline(index + 0.5, color=GREY, linewidth=0.9, linestyle="--" if changes else ":")
        _label_time(axes[-1], n, tick_label)
        figure.suptitle(":\n".join(textwrap.fill(plain(line, 270), 90) for line in title))
        figure.align_ylabels()
    return figure


def _draw_series(panel: "Axes", series: np.ndarray, changes: Sequence[tuple[int, int, int]]) -> None:
    panel.plot(*_thinned(series), color=BLUE, linewidth=0.9, marker="." if len(series) <= 150 else "")
    for start, stop in itertools.pairwise([0, *(index for _, index, _ in changes), len(series)]):
        mean = series[start:stop].mean()
        panel.hlines(mean, start + 0.5, stop + 0.5, color="black", linewidth=1.6, zorder=3)
    for lower, _, upper in changes:
        panel.axvspan(lower, upper + 1, color=GREY, alpha=0.15, linewidth=0)


def _draw_path(panel: "Axes", cusum: np.ndarray, threshold: np.ndarray, dimension: int) -> None:
    # The split after observation k lies between k and k + 1.
    k, path = _thinned(cusum)
    panel.plot(k + 0.5, path, color=BLUE, label="CUSUM path")
    k, bound = _thinned(threshold)
    k, bound = k[np.isfinite(bound)] + 0.5, bound[np.isfinite(bound)]
    panel.plot(k, bound, color=RED, label="threshold", marker="_" if len(k) == 1 else "")
    panel.fill_between(k, 0, bound, color=RED, alpha=0.08, linewidth=0)
    panel.set_ylim(0, 1.2 * max(path.max(), bound.max()))
    panel.set_ylabel(r"$|T_k|\,/\,(\sigma\sqrt{n})$" if dimension == 1 else r"$\Vert T_k\Vert\,/\,\sqrt{n}$")
    panel.legend(loc="upper right", ncols=2, frameon=True, edgecolor="none", framealpha=1)


def _label_time(panel: "Axes", n: int, tick_label: Callable[[int], str] | None) -> None:
    """The axis counts observations, as the test does, and shows the labels of a few."""
    from matplotlib.ticker import MaxNLocator

    panel.set_xlim(0, n + 1)
    width = len(tick_label(n)[:24]) if tick_label else len(str(n))
    locator = MaxNLocator(nbins=min(10, 100 // (width + 3)), integer=True, steps=[1, 2, 2.5, 5, 10])
    ticks = [int(k) for k in locator.tick_values(0, n) if 1 <= k <= n]
    panel.set_xticks(ticks, [plain(tick_label(k), 24) if tick_label else f"{k:,}" for k in ticks])
    if tick_label is None:
        panel.set_xlabel("observation")


def _thinned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return positions from 1 and values. Of a long series, only the lowest and highest of each stretch."""
    places = np.arange(len(values))
    if len(values) > _MAX_POINTS:
        stretches = np.array_split(places, _MAX_POINTS // 2)
        places = np.unique([each[[values[each].argmin(), values[each].argmax()]] for each in stretches])
    return places + 1, values[places]
