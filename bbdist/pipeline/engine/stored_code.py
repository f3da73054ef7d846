"""A user's code against the code that a store's samples came from."""

from dataclasses import replace

from bbdist.advice import ANOTHER_STORE
from bbdist.errors import InputError, StoreConflict
from bbdist.pipeline.config.case import Case
from bbdist.pipeline.config.extension import Manifest, build_if_valid, law_change
from bbdist.pipeline.config.loading import Experiment
from bbdist.pipeline.config.model_type import ModelType
from bbdist.pipeline.store.kept_code import read_code
from bbdist.pipeline.store.store import Store
from bbdist.pipeline.usercode.code import Code, changed_pieces
from bbdist.pipeline.usercode.loading import load_stored, pieces_comparable_to
from bbdist.pipeline.usercode.parameters import UserType


def code_change(stored: Manifest, experiment: Experiment, store: Store) -> str | None:
    """Say how the experiment's code differs from the store's, if it does. Another model altogether is refused."""
    ours, model_type = experiment.cases[0].description, experiment.model_type
    described = [case.description for case in stored.cases]
    theirs = next((each for each in described if each.code_digest != ours.code_digest), None)
    if theirs is None:
        # A digest is coarse in floats, so the same one does not prove the same code.
        kept = read_code(store, stored.code_digest)
    elif model_type.code and theirs.code_digest and theirs.type == ours.type:
        if (kept := read_code(store, theirs.code_digest)) is None:
            return "the store's record of it is lost"
    else:
        experiment.document.refuse(
            ("model", "type"),
            f"is '{model_type.reference}' here, but '{stored.config.model['type']}' in the store {store.location}, "
            "which is left as it was. " + ANOTHER_STORE,
            StoreConflict,
        )
    if kept is None or not isinstance(model_type, UserType):
        return None
    return changed_pieces(kept.pieces, pieces_comparable_to(kept, model_type)) or None


def with_code(stored: Manifest, model_type: ModelType) -> Manifest:
    """Return the manifest with the model's code behind its cases. One that it no longer serves can still be read."""
    if (code := model_type.code) is None:
        return stored

    def with_sampler(case: Case) -> Case:
        sampler = build_if_valid(model_type, case.description.parameters)
        if sampler and not law_change(case.description.law_changes, sampler.description):
            return replace(case, description=sampler.description, sampler=sampler)
        obstacle = f"{code.name} no longer serves all of its cases. Run the config, or trim the store."
        return replace(
            case, description=replace(case.description, code_digest=code.digest), obstacle=obstacle
        )

    return replace(stored, cases=tuple(map(with_sampler, stored.cases)), code=code)


def read_manifest(store: Store, *, allow_code: bool) -> Manifest:
    """Read a store's manifest. `allow_code` runs the code that the store keeps, which gives its cases samplers."""
    stored = store.manifest()
    if not (allow_code and stored.code_digest):
        return stored
    if (code := read_code(store, stored.code_digest)) is None:
        raise InputError(f"{store.location} has lost its copy of the code. Run its config.")
    try:
        return with_code(stored, load_stored(code))
    except InputError as error:
        raise InputError(f"{store.location}: " + str(error)) from None


def version_changes(store: Store, code: Code) -> str:
    """Return a sentence on the imported packages whose versions have changed since the first samples, if any."""
    then = (read_code(store, code.digest) or code).versions
    changes = [
        f"{name} was {then[name]} and is {now}"
        for name, now in code.versions.items()
        if then.get(name, now) != now
    ]
    return f" Since then, {', '.join(changes)}." if changes else ""
