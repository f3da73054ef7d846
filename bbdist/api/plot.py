"""`plot`: one picture of a store."""

import logging
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

from bbdist.advice import advice
from bbdist.analysis.plots.figure import check_figure_path, save_figure
from bbdist.analysis.plots.kinds import FOR_ANY_VARIABLE, PICTURES, suitable_kinds
from bbdist.analysis.plots.subject import read_subject
from bbdist.analysis.plots.surface import draw_surfaces
from bbdist.analysis.plots.sweep import most_swept
from bbdist.analysis.tables.choice import Where
from bbdist.analysis.tables.samples import chosen_cases, no_samples
from bbdist.api.fit import fit
from bbdist.errors import InputError, suggestion
from bbdist.pipeline.executors.opening import open_executor
from bbdist.pipeline.executors.options import ClusterOptions, Placement
from bbdist.pipeline.store.case import stored_cases
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

_KINDS = (*PICTURES, "fit")


def plot(
    store: Location,
    *,
    output: str | os.PathLike[str] | None = None,
    kind: str | None = None,
    variable: str | None = None,
    over: str | None = None,
    powers: float | Sequence[float] | None = None,
    smallest: float | None = None,
    quantiles: float | Sequence[float] | None = None,
    where: Where = (),
    **cluster: Unpack[ClusterOptions],
) -> "Figure":
    """A matplotlib figure of a store, saved to `output` if that is given.

    It is drawn from reductions, which take bounded memory and are kept in the store.

    Args:
        store: The store's path or URL. It may be partial or read-only.
        output: A file whose ending gives the format, such as .png, .svg or .pdf.
        kind: distribution, power, frequencies, convergence, sweep, threshold, location, levels, error, cost or fit.
            By default, the one that suits the model and its sweep; with `over`, fit.
        variable: The variable to show. By default, the model's first.
        over: As for `fit`. By default, the swept number that takes the most values.
        powers: As for `fit`, like the next three. They serve only its picture.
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
    if output is not None:
        check_figure_path(output)
    of_fit: dict[str, Any] = {"powers": powers, "smallest": smallest, "quantiles": quantiles}
    if kind == "fit" or where or any(each is not None for each in (over, *of_fit.values())):
        if kind != "fit" and (kind is not None or over is None):
            fit_only = "over, powers, smallest, quantiles and where serve only the picture of a fit"
            raise InputError(fit_only + advice("; give {kind}", kind="fit"))
        over = over or most_swept([case.params for case in chosen_cases(Store.at(store), ())])[0] or "n"
        result = fit(store, over, variable=variable, where=where, **of_fit, **cluster)
        for warning in result.warnings:
            log.warning("%s", warning)
        figure = draw_surfaces(result)
    else:
        figure = _picture(Store.at(store), kind, variable, placement)
    if output is not None:
        save_figure(figure, output)
    return figure


def _picture(target: Store, kind: str | None, variable: str | None, placement: Placement) -> "Figure":
    cases = stored_cases(target, target.manifest())
    with open_executor(target, placement) as executor:
        subject = read_subject(cases, variable, executor)
        if not subject.cases:
            raise no_samples(cases[0])
        for warning in subject.result.warnings():
            log.warning("%s", warning)
        kinds = suitable_kinds(subject)
        if kind is not None and kind not in kinds:
            raise InputError(f"this store gives no '{kind}' picture; choose from {', '.join(kinds)}")
        if variable is not None:
            kinds = [each for each in kinds if each in FOR_ANY_VARIABLE] or kinds
        return PICTURES[kind or kinds[0]].draw(subject)
