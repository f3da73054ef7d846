"""A user's code against the code that a store's samples came from."""

from dataclasses import replace

from bbdist.advice import ANOTHER_STORE
from bbdist.errors import InputError, StoreConflict
from bbdist.experiment.case import Case
from bbdist.experiment.extension import Manifest, law_change, rebuilt
from bbdist.experiment.loading import Experiment
from bbdist.models.stored import StoredModel
from bbdist.store.kept_code import read_code
from bbdist.store.store import Store
from bbdist.usercode.code import Code, changed_pieces
from bbdist.usercode.loading import load_stored
from bbdist.usercode.parameters import UserType


def code_change(stored: Manifest, experiment: Experiment, store: Store) -> str | None:
    """How the experiment's code differs from the store's, if it does. Anything but another version of it is refused."""
    ours, model_type = experiment.cases[0].model, experiment.model_type
    for theirs in (case.model for case in stored.cases):
        if bool(theirs.code_digest()) != bool(ours.code_digest()) or (
            ours.code_digest() and theirs.type != ours.type
        ):
            experiment.document.refuse(
                ("model", "type"),
                f"is '{model_type.reference}' here, but '{stored.config.model['type']}' in the store {store.location}, "
                "which is left as it was. " + ANOTHER_STORE,
                StoreConflict,
            )
        if isinstance(model_type, UserType) and theirs.code_digest() != ours.code_digest():
            old = read_code(store, str(theirs.code_digest()))
            return (
                changed_pieces(old.pieces, model_type.code.pieces)
                if old
                else "the store's record of it is lost"
            )
    return None


def with_code(stored: Manifest, user_type: UserType) -> Manifest:
    """The manifest with that code behind its cases. One that the code no longer serves can still be read."""

    def revived(case: Case) -> Case:
        if not isinstance(case.model, StoredModel):
            return case
        model = rebuilt(user_type, case.model.parameters)
        if model is None or law_change(list(case.model.law_changes()), model):
            obstacle = (
                f"{user_type.code.name} no longer serves all of its cases. Run the config, or trim the store."
            )
            model = case.model.model_copy(update={"stored_code": user_type.code.digest, "obstacle": obstacle})
        return replace(case, model=model)

    return replace(stored, cases=tuple(map(revived, stored.cases)))


def with_kept_code(stored: Manifest, store: Store) -> Manifest:
    """The manifest with the code that the store keeps, if its model is a user's. This runs that code."""
    if (digest := stored.cases[0].model.code_digest()) is None:
        return stored
    if (code := read_code(store, digest)) is None:
        raise InputError(f"{store.location} has lost its copy of the code. Run its config.")
    try:
        return with_code(stored, load_stored(code))
    except InputError as error:
        raise InputError(f"{store.location}: " + str(error)) from None


def version_changes(store: Store, code: Code) -> str:
    """A sentence on the imported packages whose versions are not those of the first samples; or nothing."""
    then = (read_code(store, code.digest) or code).versions
    changes = [
        f"{name} was {then[name]} and is {now}"
        for name, now in code.versions.items()
        if then.get(name, now) != now
    ]
    return f" Since then, {', '.join(changes)}." if changes else ""
