"""The threshold functions c·(t(1 − t))^γ that a CUSUM path must stay under (Franke et al., Figure 1)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bbdist.pictures.figure import drawing
from bbdist.pictures.subject import Picture, Subject, legend
from bbdist.reporting.estimate_table import statistic_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_threshold(
    axes: "Axes", critical_value: float, gamma: float, eta: float, label: str, **style: Any
) -> None:
    t = (
        eta + (1 - 2 * eta) * np.sin(np.linspace(0, np.pi / 2, 401)) ** 2
    )  # Dense at the ends, where it is steep.
    label = ": ".join(filter(None, [label, f"c = {critical_value:.3f}"]))
    axes.plot(t, critical_value * (t * (1 - t)) ** gamma, label=label, **style)


def _draw(subject: Subject) -> "Figure":
    cases = subject.few_cases()
    with drawing() as (figure, (axes,)):
        for shown in cases:
            found, model = shown.result.quantiles[0], shown.model.model_dump()
            draw_threshold(axes, found.estimate, model["gamma"], model["eta"], shown.label)
        axes.set(xlabel="t = k/n", ylabel=r"$c\,(t(1-t))^\gamma$", xlim=(0, 1), ylim=(0, None))
        legend(axes)
        subject.title(figure, f"threshold functions, with c the {statistic_name(found)}", len(cases))
    return figure


PICTURE = Picture(
    "The change-point test rejects where the CUSUM path crosses its threshold function.",
    lambda subject: subject.model.type == "weighted_bridge" and bool(subject.cases[0].result.quantiles),
    _draw,
)
