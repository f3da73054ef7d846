"""The record of a user's code: its identity, its source, and the versions of what it imports."""

import base64
import os
from contextlib import suppress
from typing import Any

from bbdist.pipeline.store.store import Store
from bbdist.pipeline.usercode.code import SCHEME_OF_0_2, Code, Piece, SourceFile


def save_code(store: Store, code: Code) -> None:
    is_local = os.path.isabs(store.location)
    record: dict[str, Any] = {
        "name": code.name,
        "module": code.module,
        "python": code.python,
        # From the store, so that the two can move together.
        "folder": os.path.relpath(code.folder, store.location) if is_local else code.folder,
        "pieces": {label: _piece_record(piece) for label, piece in code.pieces.items()},
        "sources": {name: source._asdict() for name, source in code.sources.items()},
        "listings": code.listings,
        "pickled": None if code.pickled is None else base64.b64encode(code.pickled).decode(),
        "versions": code.versions,
    }
    if code.scheme != SCHEME_OF_0_2:
        record["scheme"] = code.scheme
    kept = store.records.read(_name(code.digest))
    record["versions"] = (kept or record)["versions"]  # Those that drew the first samples.
    if kept != record:
        store.records.write(_name(code.digest), record)


def read_code(store: Store, digest: str | None) -> Code | None:
    """Return the code with that digest, if the store keeps it. Nothing of it is run or unpickled."""
    with suppress(KeyError, TypeError, ValueError, AttributeError):
        record = (store.records.read(_name(digest)) if digest else None) or {}
        return Code(
            name=record["name"],
            module=record["module"],
            python=record["python"],
            folder=os.path.abspath(os.path.join(store.location, record["folder"])),
            pieces={label: _read_piece(piece) for label, piece in record["pieces"].items()},
            scheme=record.get("scheme", SCHEME_OF_0_2),
            sources={name: SourceFile(**source) for name, source in record["sources"].items()},
            listings=record["listings"],
            pickled=None if record["pickled"] is None else base64.b64decode(record["pickled"]),
            versions=record["versions"],
        )
    return None


def _piece_record(piece: Piece) -> dict[str, Any]:
    return {"digest": piece.digest, "shown": piece.shown} | (
        {"sketch": list(piece.sketch)} if piece.sketch else {}
    )


def _read_piece(record: dict[str, Any]) -> Piece:
    return Piece(record["digest"], record["shown"], tuple(map(int, record.get("sketch", ()))))


def _name(digest: str) -> str:
    return f"code-{digest}"
