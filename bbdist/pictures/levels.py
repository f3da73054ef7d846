"""A method's error against the parameter that tunes it, such as the number of levels in splitting."""

from typing import TYPE_CHECKING

from bbdist.models.findings import TuningError
from bbdist.pictures.figure import drawing, plain
from bbdist.pictures.subject import Picture, Shown, Subject, legend
from bbdist.pictures.sweep import line_style, lines_along

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw(subject: Subject) -> "Figure":
    tuning = _tuning(subject.cases[0])
    groups = lines_along(subject, tuning.parameter)
    with drawing() as (figure, (axes,)):
        for position, (label, cases) in enumerate(groups.items()):
            settings, errors = (
                [shown.params[tuning.parameter] for shown in cases],
                [_tuning(shown).error for shown in cases],
            )
            axes.plot(
                settings, errors, marker="o", markersize=4, label=plain(label, 70), **line_style(position)
            )
        axes.set(xlabel=plain(tuning.parameter_label), ylabel=plain(tuning.error_label), ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        legend(axes)
        subject.title(figure, f"the error against {plain(tuning.parameter)}", sum(map(len, groups.values())))
    return figure


def _tuning(shown: Shown) -> TuningError:
    assert shown.result.presentation.tuning is not None
    return shown.result.presentation.tuning


def _suits(subject: Subject) -> bool:
    if not all(shown.result.presentation.tuning for shown in subject.cases):
        return False
    return len({shown.params.get(_tuning(shown).parameter) for shown in subject.cases} - {None}) > 1


PICTURE = Picture("The method's error, against the parameter that tunes it.", _suits, _draw)
