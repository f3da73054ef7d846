"""The error of one calibration by splitting, against its number of levels."""

from typing import TYPE_CHECKING

from bbdist.pictures.figure import drawing, plain
from bbdist.pictures.subject import Picture, Subject, legend
from bbdist.pictures.sweep import line_style, lines_along

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw(subject: Subject) -> "Figure":
    groups = lines_along(subject, "levels")
    with drawing() as (figure, (axes,)):
        for position, (label, cases) in enumerate(groups.items()):
            levels, errors = zip(
                *((shown.params["levels"], shown.result.findings["rmse"]) for shown in cases), strict=True
            )
            axes.plot(
                levels, errors, marker="o", markersize=4, label=plain(label, 70), **line_style(position)
            )
        axes.set(xlabel="levels (1 is plain Monte Carlo)", ylabel="RMSE of the threshold", ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        legend(axes)
        subject.title(figure, "the error of one calibration", sum(map(len, groups.values())))
    return figure


def _suits(subject: Subject) -> bool:
    swept = len({shown.params.get("levels") for shown in subject.cases} - {None}) > 1
    return swept and all(shown.result.findings.get("rmse") is not None for shown in subject.cases)


PICTURE = Picture(
    "The root mean square error of one calibration, against the number of levels.", _suits, _draw
)
