"""`replay`: one sample, drawn in this process."""

import math
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

from bbdist.advice import advice
from bbdist.engine.sampler import Sampler
from bbdist.errors import BBDistError, InputError
from bbdist.exact import checks
from bbdist.experiment.case import Case
from bbdist.experiment.config import MAX_SAMPLES
from bbdist.experiment.extension import Manifest, first_manifest
from bbdist.experiment.loading import ConfigSource, Experiment, load_experiment
from bbdist.experiment.overrides import Overrides
from bbdist.experiment.sweeps import varied_parameters
from bbdist.models.base import Samples, Variable
from bbdist.reporting.labels import labelled
from bbdist.reporting.text import JsonResult, text_table
from bbdist.store.case import StoredCase
from bbdist.store.locations import Location
from bbdist.store.store import Store
from bbdist.tables.choice import Where, conditions, flattened, matching, require_one
from bbdist.usercode.drawing import Caller
from bbdist.usercode.model import UserModel
from bbdist.usercode.parameters import UserType
from bbdist.usercode.returns import WrongReturn


@dataclass(frozen=True, kw_only=True)
class Replay(JsonResult):
    """One sample of one case."""

    sample: int
    """Its number, which is its place in the store's arrays."""
    params: dict[str, Any]
    """The parameters that vary between the cases."""
    seed: int
    """The experiment's, from the config or the store."""
    values: dict[str, float | int | bool]
    """By variable. One that is not finite is null in JSON."""

    @property
    def failed(self) -> bool:
        """Whether a value is not finite."""
        return not all(map(math.isfinite, self.values.values()))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        values = {name: value if math.isfinite(value) else None for name, value in self.values.items()}
        return super().to_dict() | {"values": values, "failed": self.failed}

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
    target = Store.at(experiment.default_store() if store is None else store)
    case = StoredCase(target, _manifest(experiment, target), _chosen(experiment, where), whole=False)
    if case.resolved_model is None:
        raise InputError(f"the pilot has not chosen n yet in {target.location}; run the config first")
    if isinstance(experiment.model_type, UserType):
        variables, values = _call_here(experiment.model_type, case, sample)
    else:
        variables, values = dict(case.model.variables()), Sampler.of(case).draw(sample, sample + 1).samples
    plain = {name: each.item() for name, each in values.items()}
    plain |= {name: bool(x) for name, x in plain.items() if variables[name].rate and math.isfinite(x)}
    return Replay(sample=sample, params=case.params, seed=case.streams.seed, values=plain)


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
    known = [flattened(case.model.all_parameters()) | case.params(varied) for case in cases]
    chosen = [cases[i] for i in matching(known, conditions(where))]
    require_one([case.params(varied) for case in chosen])
    return chosen[0]


def _call_here(user_type: UserType, case: StoredCase, sample: int) -> tuple[dict[str, Variable], Samples]:
    model = case.resolved_model
    assert isinstance(model, UserModel)
    with user_type.namespace.entered(), redirect_stdout(sys.stderr):
        caller = Caller(user_type.target, model.declared, {}, [0])
        try:
            values = caller.draw_one(case.streams, model.samples_per_block(), sample)
        except WrongReturn as error:
            raise BBDistError(f"in sample {sample}, {model.type} returned {error}.") from None
    return caller.variables, values
