"""`replay`: one sample, drawn in this process."""

import math
from dataclasses import dataclass
from typing import Any

from bbdist.advice import advice
from bbdist.analysis.tables.choice import Where, conditions, flattened, matching, require_one
from bbdist.errors import InputError
from bbdist.exact import checks
from bbdist.models.base import Variable
from bbdist.pipeline.cases.sampler import Order
from bbdist.pipeline.config.case import Case
from bbdist.pipeline.config.config import MAX_SAMPLES
from bbdist.pipeline.config.extension import Manifest, first_manifest
from bbdist.pipeline.config.loading import ConfigSource, Experiment, load_experiment
from bbdist.pipeline.config.overrides import Overrides
from bbdist.pipeline.config.sweeps import varied_parameters
from bbdist.pipeline.engine.job import store_of
from bbdist.pipeline.results.labels import labelled
from bbdist.pipeline.results.text import JsonResult, text_table
from bbdist.pipeline.store.case import StoredCase
from bbdist.pipeline.store.locations import Location
from bbdist.pipeline.store.store import Store


@dataclass(frozen=True, kw_only=True)
class Replay(JsonResult):
    """One sample of one case."""

    sample: int
    """Its number, which is its place in the store's arrays."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""
    seed: int
    """The experiment's, from the config or the store."""
    values: dict[str, float | int | bool | str]
    """By variable. A missing one is NaN, and one that is not finite is null in JSON."""
    failed: bool = False
    """Whether the sample fails, as a value is not finite."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        finite = {name: x for name, x in self.values.items() if isinstance(x, str) or math.isfinite(x)}
        return super().to_dict() | {"values": dict.fromkeys(self.values) | finite}

    def __str__(self) -> str:
        headline = f"sample {self.sample}" + (" fails, as a value is not finite" if self.failed else "")
        rows = [[name, repr(value)] for name, value in self.values.items()]
        return f"{labelled(self.params, headline)}\n\n{text_table(['variable', 'value'], rows)}"


def replay(
    config: ConfigSource,
    *,
    sample: int,
    where: Where = (),
    store: Location | None = None,
    overrides: Overrides = (),
) -> Replay:
    """Draw one sample of an experiment in this process, with the random numbers that it has in a run.

    Nothing is written, and the code may differ from the store's: so add prints or a breakpoint as you like.

    Args:
        config: As for `run`.
        sample: Its number, from 0.
        where: The values of swept parameters that choose the case, as `{"n": 10}` or `["n=10"]`.
        store: In place of the config's store. It is read only for a seed or a pilot that the config lacks.
        overrides: As for `run`.

    Returns:
        The `Replay`.

    Raises:
        InputError: The config is wrong, or `where` chooses no case or several.
        Exception: Whatever the simulation raises, so that a debugger can look into it.

    Examples:
        >>> @bbdist.simulation
        ... def die(rng, sides: int):
        ...     return rng.integers(sides)
        >>> config = {"seed": 1, "model": {"type": die}, "sweep": {"sides": [1, 6]}, "samples": 100}
        >>> bbdist.replay(config, sample=41, where={"sides": 1}).values
        {'value': 0.0}
    """
    sample = checks.whole("sample", sample, least=0, most=MAX_SAMPLES)
    experiment = load_experiment(config, overrides)
    target = store_of(experiment, store)
    case = StoredCase(target, _manifest(experiment, target), _chosen(experiment, where), whole=False)
    if case.description.needs_resolution:
        raise InputError(f"the pilot has not chosen n yet in {target.location}; run the config first")
    order = Order(case.streams, case.block_size, sample, sample + 1)
    variables, drawn = experiment.model_type.draw_here(case.sampler, order)
    values = {name: _as_returned(each.item(), variables[name]) for name, each in drawn.samples.items()}
    return Replay(
        sample=sample, params=case.params, seed=case.streams.seed, values=values, failed=bool(drawn.kinds)
    )


def _as_returned(value: float, variable: Variable) -> float | bool | str:
    """Turn a stored number back into a truth value or a label."""
    if not math.isfinite(value):
        return value
    return variable.labels[int(value)] if variable.labels else bool(value) if variable.rate else value


def _manifest(experiment: Experiment, store: Store) -> Manifest:
    if experiment.config.seed is not None:
        return first_manifest(experiment)
    if (stored := store.find_manifest(experiment.config)) is None:
        remedy = advice("give {overrides}", overrides="seed=N")
        raise InputError(
            f"the config has no seed, and there is no store at {store.location} to tell it; " + remedy
        )
    config = experiment.config.model_copy(update={"seed": stored.config.seed})
    return Manifest(config, experiment.cases, varied_parameters(config), ())


def _chosen(experiment: Experiment, where: Where) -> Case:
    varied, cases = varied_parameters(experiment.config), experiment.cases
    known = [flattened(case.description.parameters) | case.params(varied) for case in cases]
    chosen = [cases[i] for i in matching(known, conditions(where))]
    require_one([case.params(varied) for case in chosen])
    return chosen[0]
