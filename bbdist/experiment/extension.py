"""What a store has been asked to hold, and whether another config extends that or contradicts it."""

import reprlib
import secrets
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from pydantic import ValidationError

from bbdist.experiment.case import Case, Streams, identity_of
from bbdist.experiment.config import Config
from bbdist.experiment.document import Key
from bbdist.experiment.loading import Experiment
from bbdist.experiment.sweeps import assign, varied_parameters
from bbdist.models.base import Model


@dataclass(frozen=True)
class Manifest:
    """The latest config, with its seed; the cases of all configs so far; the parameters that vary."""

    config: Config
    cases: tuple[Case, ...]
    varied: tuple[str, ...]

    def streams(self, case: Case) -> Streams:
        assert self.config.seed is not None
        return Streams(self.config.seed, case.id)


def first_manifest(experiment: Experiment) -> Manifest:
    config = experiment.config
    if config.seed is None:
        config = config.model_copy(update={"seed": secrets.randbits(48)})  # Exact as a JSON number anywhere.
    return Manifest(config, experiment.cases, varied_parameters(config))


def extend(
    stored: Manifest,
    experiment: Experiment,
    chunk_sizes: Mapping[str, int],
    capped: Collection[str],
    location: str,
) -> Manifest:
    """The manifest with the experiment's cases added.

    `chunk_sizes` names the cases that have arrays, and `capped` those whose pilot has failed.
    """

    def refuse(key: Key, there: Any, here: Any) -> NoReturn:
        show = lambda value: "not set" if value is None else reprlib.repr(value)  # noqa: E731
        experiment.document.refuse(
            key,
            f"is {show(here)} here, but {show(there)} in the store {location}, which is left as it was. "
            "Restore the value, or choose another store with --store.",
        )

    config, old = experiment.config, stored.config
    if config.seed not in (None, old.seed):
        refuse(("seed",), old.seed, config.seed)
    if config.chunk_size not in (None, old.chunk_size):
        for size in {old.chunk_size} if old.chunk_size else set(chunk_sizes.values()) - {config.chunk_size}:
            refuse(("chunk_size",), size, config.chunk_size)

    def is_given_up(case: Case) -> bool:
        """A case that never got past its pilot has no samples to protect, and must not block a corrected config."""
        superseded = case.id in capped or case.budget.tolerance != config.tolerance
        return case.needs_pilot and superseded and case.id not in chunk_sizes and case.id not in wanted

    wanted = {case.id: case for case in experiment.cases}
    kept = {case.id: case for case in stored.cases if not is_given_up(case)}
    varied = tuple(dict.fromkeys((*stored.varied, *varied_parameters(config))))
    for case in experiment.cases:
        if kept and case.id not in kept:
            for key, there, here in _conflicts(case, kept.values(), old, varied):
                refuse(key, there, here)
    settled = {"seed": old.seed, "chunk_size": config.chunk_size or old.chunk_size}
    return Manifest(config.model_copy(update=settled), tuple((kept | wanted).values()), varied)


def _conflicts(
    case: Case, stored: Collection[Case], config: Config, varied: tuple[str, ...]
) -> Iterator[tuple[Key, Any, Any]]:
    """How a new case differs from the stored config, other than in the parameters that vary."""
    first = next(iter(stored))
    if first.model.type != case.model.type:
        yield ("model", "type"), first.model.type, case.model.type
    piloted = next((each for each in stored if each.needs_pilot), None) if case.needs_pilot else None
    if piloted and piloted.budget.tolerance != case.budget.tolerance:
        yield ("tolerance",), piloted.budget.tolerance, case.budget.tolerance
    data = config.model
    for name, value in case.params(varied).items():
        data = assign(data, name, value)
    try:
        expected = type(case.model).model_validate(data)
    except ValidationError:
        expected = first.model
    if identity_of(expected) != identity_of(case.model):
        differences = list(_differences(expected, case.model, ("model",)))
        # Name a fixed parameter that was written down, before one that varies or was derived.
        yield from sorted(
            differences, key=lambda found: (".".join(map(str, found[0][1:])) in varied, None in found)
        )


def _differences(there: Model, here: Model, at: Key) -> Iterator[tuple[Key, Any, Any]]:
    for name, value in here:
        other = getattr(there, name, None)
        if isinstance(value, Model) and isinstance(other, Model):
            yield from _differences(other, value, (*at, name))
        elif value != other:
            yield (*at, name), other, value
