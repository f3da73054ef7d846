"""What a store has been asked to hold, and whether another config extends that or contradicts it."""

import json
import reprlib
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pydantic import ValidationError

from bbdist.advice import ANOTHER_STORE, advice
from bbdist.errors import StoreConflict
from bbdist.experiment.case import Case
from bbdist.experiment.config import Config
from bbdist.experiment.loading import Experiment, Invocation
from bbdist.experiment.model_type import ModelType
from bbdist.experiment.sweeps import assign_all, varied_parameters
from bbdist.models.base import Model, declared_changes
from bbdist.models.fields import FieldError
from bbdist.models.streams import Streams


@dataclass(frozen=True)
class Manifest:
    """All that a store has been asked for."""

    config: Config
    """The latest, with its seed."""
    cases: tuple[Case, ...]
    """Of all configs so far."""
    varied: tuple[str, ...]
    """The parameters that tell the cases apart."""
    latest: tuple[str, ...]
    """The ids of the latest config's cases, in its order."""
    invocation: Invocation | None = None
    """Of the latest config, if this process has read it. It is not stored."""

    def streams(self, case: Case) -> Streams:
        assert self.config.seed is not None
        return Streams(self.config.seed, case.id)

    def latest_cases(self) -> list[Case]:
        by_id = {case.id: case for case in self.cases}
        return [by_id[case_id] for case_id in self.latest]


class Difference(NamedTuple):
    """A key of the config, with its value in the store and in the new config."""

    key: tuple[str, ...]
    there: Any
    here: Any


def first_manifest(experiment: Experiment) -> Manifest:
    config = experiment.config
    if config.seed is None:
        config = config.model_copy(update={"seed": secrets.randbits(48)})  # Exact as a JSON number anywhere.
    ids = tuple(case.id for case in experiment.cases)
    return Manifest(config, experiment.cases, varied_parameters(config), ids, experiment.invocation)


def differences(
    there: Mapping[str, Any], here: Mapping[str, Any], at: tuple[str, ...] = ()
) -> Iterator[Difference]:
    """Between two models' parameters. One that only a later release has makes no difference."""
    for name, value in here.items():
        other = there.get(name, value)
        if isinstance(value, dict) and isinstance(other, dict) and "type" in value:
            yield from differences(other, value, (*at, name))
        elif value != other:
            yield Difference((*at, name), other, value)


def law_change(stored: list[str], model: Model) -> str | None:
    """How the model's law differs from the one whose declared changes were `stored`, if it does."""
    current = declared_changes(model, "law")
    if len(current) == len(stored):
        return None
    news = " ".join(each for each in (*current, *stored) if (each in current) != (each in stored))
    if len(current) < len(stored):
        return f"the samples are from a later revision of {model.type} than this one: {news}"
    return f"the law of {model.type} has changed since the samples were drawn: {news}"


def rebuilt(model_type: ModelType, section: Mapping[str, Any]) -> Model | None:
    """The model with these parameters, if they are valid."""
    with suppress(ValidationError, FieldError):
        return model_type.build(section)
    return None


@dataclass(frozen=True)
class Extension:
    """An experiment that is to join a store."""

    experiment: Experiment
    stored: Manifest
    location: str
    block_size: Callable[[Case], int | None]
    """Of a stored case; None unless it has arrays."""
    pilot_failed: Callable[[Case], bool]

    def manifest(self) -> Manifest:
        """The store's manifest with the experiment's cases added, unless the two contradict each other."""
        config, old = self.experiment.config, self.stored.config
        self._check_seed_and_chunk_size()
        self._check_law()
        wanted = {case.id: case for case in self._under_stored_ids()}
        stored = self.stored.cases
        kept = {case.id: case for case in stored if case.id in wanted or not self._is_given_up(case)}
        varied = tuple(dict.fromkeys((*self.stored.varied, *varied_parameters(config))))
        for case in wanted.values():
            if case.id in kept:
                there, here = kept[case.id].model.all_parameters(), case.model.all_parameters()
                self._refuse_any(list(differences(there, here, ("model",))))
            elif kept:
                self._refuse_any(self._conflicts(case, kept, varied))
        settled = {"seed": old.seed, "chunk_size": config.chunk_size or old.chunk_size}
        config, cases = config.model_copy(update=settled), tuple((kept | wanted).values())
        return Manifest(config, cases, varied, tuple(wanted), self.experiment.invocation)

    def _check_seed_and_chunk_size(self) -> None:
        config, old = self.experiment.config, self.stored.config
        if config.seed not in (None, old.seed):
            self._refuse_any([Difference(("seed",), old.seed, config.seed)])
        is_built_in = not self.experiment.cases[0].model.code_digest()
        if is_built_in and config.chunk_size not in (None, old.chunk_size):  # Only then it decides samples.
            if old.chunk_size:
                self._refuse_any([Difference(("chunk_size",), old.chunk_size, config.chunk_size)])
            if others := set(map(self.block_size, self.stored.cases)) - {None, config.chunk_size}:
                self.experiment.document.refuse(
                    ("chunk_size",),
                    f"is {config.chunk_size} here, but in the store {self.location} a random stream serves "
                    f"{others.pop()} samples, which chunk_size would change. Remove it, or choose another store.",
                    StoreConflict,
                )

    def _check_law(self) -> None:
        """Every stored case counts, as results that stand side by side must come from one law too."""
        model = self.experiment.cases[0].model
        for case in self.stored.cases:
            if case.model.type != model.type:
                continue
            today = self._rebuilt(case.model.all_parameters()) or model
            if change := law_change(declared_changes(case.model, "law"), today):
                self.experiment.document.refuse(
                    ("model", "type"),
                    f"{change} The store {self.location} is left as it was, and can still be read. "
                    + ANOTHER_STORE,
                    StoreConflict,
                )

    def _under_stored_ids(self) -> Iterator[Case]:
        """A case keeps its stored id, though a default that has changed since would give it another."""

        def key(case: Case) -> str:
            tolerance = case.budget.tolerance if case.needs_pilot else None
            return json.dumps([case.model.all_parameters(), tolerance], sort_keys=True)

        ids = {key(case): case.id for case in self.stored.cases}
        return (replace(case, id=ids.get(key(case), case.id)) for case in self._by_the_stores_method())

    def _by_the_stores_method(self) -> tuple[Case, ...]:
        """The config's cases. A store from before a correction keeps its method, unless the config names another."""
        cases, config = self.experiment.cases, self.experiment.config
        named = {*config.model, *varied_parameters(config)}
        former = {name: value for name, value in cases[0].model.former_values.items() if name not in named}

        def is_former(case: Case) -> bool:
            stored = case.model.all_parameters()
            today = self._rebuilt({name: value for name, value in stored.items() if name not in former})
            return today is not None and today.all_parameters() != stored

        if not former or not any(map(is_former, self.stored.cases)):
            return cases
        models = (self._rebuilt(case.model.all_parameters() | former) or case.model for case in cases)
        return tuple(Case.of(model, case.budget) for model, case in zip(models, cases, strict=True))

    def _is_given_up(self, case: Case) -> bool:
        """A case that never got past its pilot has no samples to protect, and must not block a corrected config."""
        if not case.needs_pilot or self.block_size(case):
            return False
        return case.budget.tolerance != self.experiment.config.tolerance or self.pilot_failed(case)

    def _conflicts(self, case: Case, kept: dict[str, Case], varied: tuple[str, ...]) -> list[Difference]:
        """How a new case differs from the stored config, other than in the parameters that vary."""
        peer = next((kept[each] for each in self.stored.latest if each in kept), next(iter(kept.values())))
        if peer.model.type != case.model.type:
            return [Difference(("model", "type"), peer.model.type, case.model.type)]
        piloted = next((each for each in kept.values() if each.needs_pilot), None)
        if case.needs_pilot and piloted and piloted.budget.tolerance != case.budget.tolerance:
            return [Difference(("tolerance",), piloted.budget.tolerance, case.budget.tolerance)]
        section = assign_all(self._stored_section(peer, varied), case.params(varied))
        expected = self._rebuilt(section) or peer.model
        there, here = expected.all_parameters(), case.model.all_parameters()
        unset = dict.fromkeys((*there, *here))  # A function may take any keywords.
        found = differences(unset | there, unset | here, ("model",))
        # Name a fixed parameter that was written down, before one that varies or was derived.
        return sorted(found, key=lambda each: (".".join(each.key[1:]) in varied, None in each))

    def _stored_section(self, peer: Case, varied: tuple[str, ...]) -> dict[str, Any]:
        """The stored config's section `model`, with the defaults spelled out that have changed since."""
        section = self.stored.config.model
        today = self._rebuilt(assign_all(section, peer.params(varied)))
        changed = differences(peer.model.all_parameters(), today.all_parameters()) if today else ()
        return assign_all(section, {".".join(each.key): each.there for each in changed})

    def _rebuilt(self, section: Mapping[str, Any]) -> Model | None:
        return rebuilt(self.experiment.model_type, section)

    def _refuse_any(self, found: list[Difference]) -> None:
        if not found:
            return
        key, *values = found[0]
        there, here = ("not set" if each is None else reprlib.repr(each) for each in values)
        self.experiment.document.refuse(
            key,
            f"is {here} here, but {there} in the store {self.location}, which is left as it was. "
            + advice("Give it the store's value, or choose another store with {store}."),
            StoreConflict,
        )
