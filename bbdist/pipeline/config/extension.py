"""What a store has been asked to hold, and whether another config extends that or contradicts it."""

import json
import reprlib
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import ValidationError

from bbdist.advice import ANOTHER_STORE, OVERWRITE, advice
from bbdist.errors import StoreConflict
from bbdist.models.fields import FieldError
from bbdist.pipeline.cases.description import Description
from bbdist.pipeline.cases.sampler import Sampler
from bbdist.pipeline.cases.streams import Streams
from bbdist.pipeline.config.case import Case
from bbdist.pipeline.config.config import Config
from bbdist.pipeline.config.loading import Experiment, Invocation
from bbdist.pipeline.config.model_type import ModelType
from bbdist.pipeline.config.sweeps import assign_all, varied_parameters
from bbdist.pipeline.usercode.code import Code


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
    code: Code | None = None
    """The code that its samplers run in child processes, if this process has loaded any."""

    @property
    def code_digest(self) -> str | None:
        """The name under which the store keeps the code of its cases, if it keeps any."""
        return self.cases[0].description.code_digest if self.cases else None

    @cached_property
    def latest_ids(self) -> frozenset[str]:
        return frozenset(self.latest)

    def streams(self, case: Case) -> Streams:
        assert self.config.seed is not None
        return Streams(self.config.seed, case.shared_streams or case.id)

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
    varied, code = varied_parameters(config), experiment.model_type.code
    return Manifest(config, experiment.cases, varied, ids, experiment.invocation, code)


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


def law_change(stored: Sequence[str], today: Description) -> str | None:
    """Say how the model's law differs from the one whose declared changes were `stored`, if it does."""
    current = today.law_changes
    if len(current) == len(stored):
        return None
    news = " ".join(each for each in (*current, *stored) if (each in current) != (each in stored))
    if len(current) < len(stored):
        return f"the samples are from a later revision of {today.type} than this one: {news}"
    return f"the law of {today.type} has changed since the samples were drawn: {news}"


def build_if_valid(model_type: ModelType, section: Mapping[str, Any]) -> Sampler | None:
    """Return the sampler with these parameters, or None if the model does not take them."""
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
        """Return the store's manifest with the experiment's cases added, unless the two contradict each other."""
        config, old = self.experiment.config, self.stored.config
        self._check_fixed_keys()
        self._check_law()
        wanted = {case.id: case for case in self._under_stored_ids()}
        stored = self.stored.cases
        kept = {case.id: case for case in stored if case.id in wanted or not self._is_given_up(case)}
        varied = tuple(dict.fromkeys((*self.stored.varied, *varied_parameters(config))))
        for case in wanted.values():
            if case.id in kept:
                there, here = kept[case.id].description.parameters, case.description.parameters
                self._refuse_any(list(differences(there, here, ("model",))))
            elif kept:
                self._refuse_any(self._conflicts(case, kept, varied))
        settled = {"seed": old.seed, "chunk_size": config.chunk_size or old.chunk_size, "layout": old.layout}
        config, cases = config.model_copy(update=settled), tuple((kept | wanted).values())
        code = self.experiment.model_type.code
        return Manifest(config, cases, varied, tuple(wanted), self.experiment.invocation, code)

    def _check_fixed_keys(self) -> None:
        config, old = self.experiment.config, self.stored.config
        if config.seed not in (None, old.seed):
            self._refuse_any([Difference(("seed",), old.seed, config.seed)])
        if set(config.common_random_numbers) != set(old.common_random_numbers):
            shared = old.common_random_numbers or None, config.common_random_numbers or None
            self._refuse_any([Difference(("common_random_numbers",), *shared)])
        if config.layout not in (None, old.layout or "arrays"):
            self._refuse_any([Difference(("layout",), old.layout or "arrays", config.layout)])
        decides_samples = self.experiment.cases[0].description.whole_blocks
        if decides_samples and config.chunk_size not in (None, old.chunk_size):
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
        """Refuse a change of law in any stored case, as results that stand side by side must come from one law."""
        wanted = self.experiment.cases[0].description
        for stored in (case.description for case in self.stored.cases):
            today = self._describe(stored.parameters) or wanted
            if stored.type == wanted.type and (change := law_change(stored.law_changes, today)):
                problem = f"{change} The store {self.location} is left as it was, and can still be read. "
                self.experiment.document.refuse(("model", "type"), problem + ANOTHER_STORE, StoreConflict)

    def _under_stored_ids(self) -> Iterator[Case]:
        """Yield the cases with their stored ids, though a default that has changed since would give them others."""

        def key(case: Case) -> str:
            tolerance = case.budget.tolerance if case.needs_pilot else None
            return json.dumps([case.description.parameters, tolerance], sort_keys=True)

        stored = {key(case): case for case in self.stored.cases}
        for case in self._by_the_stores_method():
            known = stored.get(key(case), case)
            yield replace(case, id=known.id, shared_streams=known.shared_streams)

    def _by_the_stores_method(self) -> tuple[Case, ...]:
        """Return the config's cases. A store from before a correction keeps its method, unless the config names one."""
        cases, config = self.experiment.cases, self.experiment.config
        named = {*config.model, *varied_parameters(config)}
        former_values = self.experiment.model_type.former_values
        former = {name: value for name, value in former_values.items() if name not in named}

        def is_former(case: Case) -> bool:
            stored = case.description.parameters
            today = self._describe({name: value for name, value in stored.items() if name not in former})
            return today is not None and today.parameters != stored

        if not former or not any(map(is_former, self.stored.cases)):
            return cases
        model_type = self.experiment.model_type
        pairs = ((build_if_valid(model_type, case.description.parameters | former), case) for case in cases)
        return tuple(Case.of(sampler, config) if sampler else case for sampler, case in pairs)

    def _is_given_up(self, case: Case) -> bool:
        """Tell whether a case never got past its pilot. It has no samples, and must not block a corrected config."""
        if not case.needs_pilot or self.block_size(case):
            return False
        return case.budget.tolerance != self.experiment.config.tolerance or self.pilot_failed(case)

    def _conflicts(self, case: Case, kept: dict[str, Case], varied: tuple[str, ...]) -> list[Difference]:
        """List how a new case differs from the stored config, other than in the parameters that vary."""
        peer = next((kept[each] for each in self.stored.latest if each in kept), next(iter(kept.values())))
        if peer.description.type != case.description.type:
            return [Difference(("model", "type"), peer.description.type, case.description.type)]
        piloted = (
            next((each for each in kept.values() if each.needs_pilot), None) if case.needs_pilot else None
        )
        if piloted and piloted.budget.tolerance != case.budget.tolerance:
            return [Difference(("tolerance",), piloted.budget.tolerance, case.budget.tolerance)]
        section = assign_all(self._stored_section(peer, varied), case.params(varied))
        expected = self._describe(section) or peer.description
        there, here = expected.parameters, case.description.parameters
        unset = dict.fromkeys((*there, *here))  # A function may take any keywords.
        found = differences(unset | there, unset | here, ("model",))
        # Name a fixed parameter that was written down, before one that varies or was derived.
        return sorted(found, key=lambda each: (".".join(each.key[1:]) in varied, None in each))

    def _stored_section(self, peer: Case, varied: tuple[str, ...]) -> dict[str, Any]:
        """Return the stored config's section `model`, with the defaults spelled out that have changed since."""
        section = self.stored.config.model
        today = self._describe(assign_all(section, peer.params(varied)))
        changed = differences(peer.description.parameters, today.parameters) if today else ()
        return assign_all(section, {".".join(each.key): each.there for each in changed})

    def _describe(self, section: Mapping[str, Any]) -> Description | None:
        """Describe the model with these parameters as it is today, if it takes them."""
        sampler = build_if_valid(self.experiment.model_type, section)
        return sampler.description if sampler else None

    def _refuse_any(self, found: list[Difference]) -> None:
        if not found:
            return
        key, *values = found[0]
        there, here = ("not set" if each is None else reprlib.repr(each) for each in values)
        problem = f"is {here} here, but {there} in the store {self.location}, which is left as it was. "
        remedy = advice("Give it the store's value, or choose another store with {store}.")
        self.experiment.document.refuse(key, problem + remedy + OVERWRITE, StoreConflict)
