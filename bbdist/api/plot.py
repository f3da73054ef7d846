"""`plot`: one picture of a store."""

import logging
import math
import os
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Unpack

from bbdist.advice import advice
from bbdist.analysis.plots.figure import check_figure_path, save_figure
from bbdist.analysis.plots.kinds import FOR_ANY_VARIABLE, OF_A_SWEEP, PICTURES, suitable_kinds
from bbdist.analysis.plots.subject import View, read_subject
from bbdist.analysis.plots.surface import draw_surfaces
from bbdist.analysis.plots.sweep import most_swept
from bbdist.analysis.tables.choice import Where, factor_names, several
from bbdist.analysis.tables.samples import chosen_cases, no_samples
from bbdist.api.fit import fit
from bbdist.errors import InputError, suggestion
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.results.result import grouped_warnings
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

_KINDS = (*PICTURES, "fit")
_STATISTICS = ("mean", "sd", "rms", "rate")


def plot(
    store: Location,
    *,
    output: str | os.PathLike[str] | None = None,
    kind: str | None = None,
    variable: str | Sequence[str] | None = None,
    statistic: str | None = None,
    x: str | None = None,
    panels: str | Sequence[str] | None = None,
    nominal: float | Sequence[float] | None = None,
    over: str | None = None,
    powers: float | Sequence[float] | None = None,
    smallest: float | None = None,
    quantiles: float | Sequence[float] | None = None,
    where: Where = (),
    **cluster: Unpack[ClusterOptions],
) -> "Figure":
    """Draw a matplotlib figure of a store, and save it to `output` if that is given.

    It is drawn from reductions, which take bounded memory and are kept in the store.

    Args:
        store: The store's path or URL. It may be partial or read-only.
        output: A file whose ending gives the format, such as .png, .svg or .pdf.
        kind: distribution, power, frequencies, convergence, sweep, threshold, location, levels, error, cost or fit.
            By default, the one that suits the model and its sweep; with `over`, fit.
        variable: The variable to show; by default, the model's first. A sweep takes several, a part of dotted
            names, such as `covers` for `ml.covers` and `half.covers`, or a pattern with `*`.
        statistic: What a sweep shows: mean, sd, rms or rate. By default, the quantiles if there are any.
        x: The parameter along a sweep's axis. By default, the number that takes the most values.
        panels: The parameters, or `variable`, whose values each get a panel. The others become lines.
        nominal: Levels to mark with a line, such as 0.95 for a coverage.
        over: As for `fit`. By default, the swept number that takes the most values.
        powers: As for `fit`, like the next two. They serve only its picture.
        smallest: The least value of `over` that is fitted.
        quantiles: The levels.
        where: Only the cases with these values.
        **cluster: Where the work is done: `client`, `scheduler`, `scheduler_file` or `workers`, as for `run`.

    Returns:
        The `matplotlib.figure.Figure`.

    Raises:
        InputError: There is no such store, it gives no such picture, or `output` cannot be written.
        BBDistError: The store has no samples yet, or matplotlib is not installed.

    Examples:
        >>> config = {"seed": 1, "model": {"type": "weighted_bridge", "gamma": 0.25}, "samples": 10_000}
        >>> _ = bbdist.run(config, store="study.zarr")
        >>> bbdist.plot("study.zarr", output="law.png").get_suptitle()
        'experiment: density and tail'
    """
    placement = Placement.of(cluster, plot)
    if kind is not None and kind not in _KINDS:
        raise InputError(f"'{kind}' is no kind of picture; {suggestion(kind, _KINDS)}")
    if statistic is not None and statistic not in _STATISTICS:
        raise InputError(f"'{statistic}' is no statistic; {suggestion(statistic, _STATISTICS)}")
    if not all(isinstance(level, Real) and math.isfinite(level) for level in several(nominal)):
        raise InputError(advice("{nominal} takes finite numbers, such as 0.95"))
    names = list(map(str, several(variable)))
    view = View(names, statistic, x, factor_names(panels), several(nominal), is_users=True)
    kind = "fit" if kind is None and over is not None else kind
    of_fit: dict[str, Any] = {"powers": powers, "smallest": smallest, "quantiles": quantiles}
    if kind != "fit" and any(each is not None for each in (over, *of_fit.values())):
        fit_only = "over, powers, smallest and quantiles serve only the picture of a fit"
        raise InputError(fit_only + advice("; give {kind}", kind="fit"))
    if kind not in (None, *OF_A_SWEEP) and (view.is_of_sweep or len(view.variables) > 1):
        options = advice("{x}, {panels}, {statistic}, {nominal} and a second {variable}")
        raise InputError(options + advice(" serve only the picture of a sweep; give {kind}", kind="sweep"))
    if output is not None:
        check_figure_path(output)
    if kind == "fit":
        over = over or most_swept([case.params for case in chosen_cases(Store.at(store), ())])[0] or "n"
        result = fit(store, over, variable=next(iter(view.variables), None), where=where, **of_fit, **cluster)
        for warning in result.warnings:
            log.warning("%s", warning)
        figure = draw_surfaces(result)
    else:
        figure = _picture(Store.at(store), kind, view, where, placement)
    if output is not None:
        save_figure(figure, output)
    return figure


def _picture(target: Store, kind: str | None, view: View, where: Where, placement: Placement) -> "Figure":
    """Draw the chosen cases as that kind of picture, or as the first that suits them and the view."""
    cases = chosen_cases(target, where)
    with open_executor(target, placement) as executor:
        subject = read_subject(cases, view, executor)
        if not subject.cases:
            raise no_samples(cases[0])
        for warning in grouped_warnings(subject.result):
            log.warning("%s", warning)
        kinds, names = suitable_kinds(subject), subject.view.variables
        if kind not in OF_A_SWEEP and not subject.few_cases() and (kind or not kinds):
            mend = advice("choose another {variable}")
            raise InputError(f"'{subject.variable}' has no values to draw in these cases; " + mend)
        if kind is not None and kind not in kinds:
            raise InputError(f"this store gives no '{kind}' picture; choose from {', '.join(kinds)}")
        if kind not in (None, *OF_A_SWEEP) and len(names) > 1:
            raise InputError(f"a '{kind}' picture shows one variable; choose from {', '.join(names)}")
        if view.is_of_sweep or len(names) > 1:
            kinds = [each for each in kinds if each in OF_A_SWEEP]
        if names or view.statistic:
            kinds = [each for each in kinds if each in FOR_ANY_VARIABLE] or kinds
        return PICTURES[kind or kinds[0]].draw(subject)
