"""A user's code as plain data: all that another process needs to load it."""

import hashlib
import json
import os
import secrets
import sys
import traceback
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
MAIN_MODULE = "bbdist_simulation"
"""The name under which a file is loaded. Its own might be taken, as by statistics.py."""
SCHEME_OF_0_2, SCHEME = 1, 2
"""These number the ways in which the pieces of an identity have been taken."""
_STEPS_IN_DIGEST = 1000
_LOADERS = ("bbdist", "importlib", "contextlib")


class SourceFile(NamedTuple):
    path: str
    """Relative to the code's folder."""
    text: str


class Piece(NamedTuple):
    """A function, class or constant that the samples depend on."""

    digest: str
    shown: str | None = None
    """Its value, if that is short."""
    sketch: tuple[int, ...] = ()
    """This stands for its floats, which `digest` leaves out. See `sketches`."""

    def matches(self, other: "Piece") -> bool:
        """Tell whether the two are the same, up to the rounding of their floats."""
        if (self.digest, len(self.sketch)) != (other.digest, len(other.sketch)):
            return False
        return all(abs(ours - theirs) <= 1 for ours, theirs in zip(self.sketch, other.sketch, strict=True))


@dataclass(frozen=True, kw_only=True)
class Code:
    name: str
    """Of the function or class."""
    module: str | None
    """Where it is found; None if it is `pickled`."""
    pickled: bytes | None = None
    """The object itself, with the values that it uses, for one from a script or a notebook."""
    python: str = PYTHON
    folder: str
    working_folder: str = field(default_factory=os.getcwd)
    """Where relative paths in the code begin."""
    sources: dict[str, SourceFile]
    """The modules that travel with it, by name."""
    pieces: dict[str, Piece] = field(default_factory=dict)
    """Its identity."""
    scheme: int = SCHEME
    """Only pieces of one scheme can be compared."""
    listings: dict[str, str] = field(default_factory=dict)
    """By file name: the definitions that `sources` lacks, for tracebacks and for the record."""
    versions: dict[str, str] = field(default_factory=dict)
    """Of the packages that it imports."""
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    """It tells this loading from any other, so that no process of an earlier run serves it."""

    @cached_property
    def digest(self) -> str:
        """This is the name under which a store keeps the code. Only `changed_pieces` tells whether two are the same.

        Floats count coarsely, so a tiny edit may keep the digest, and on rare occasions rounding changes it.
        """
        digests = {
            label: piece.digest + "".join(f" {round(each / _STEPS_IN_DIGEST)}" for each in piece.sketch)
            for label, piece in self.pieces.items()
        }
        return hashlib.sha256(json.dumps(digests, sort_keys=True).encode()).hexdigest()[:16]


def changed_pieces(old: dict[str, Piece], new: dict[str, Piece], most: int = 5) -> str:
    """What differs, as the middle of a sentence."""
    changes = []
    for label in sorted(old.keys() & new.keys()):
        if not old[label].matches(new[label]):
            was, now = old[label].shown, new[label].shown
            changes.append(f"the {label} has changed" + (f" from {was} to {now}" if was and now else ""))
    changes += [f"the {label} is new" for label in sorted(new.keys() - old.keys())]
    changes += [f"the {label} is no longer used" for label in sorted(old.keys() - new.keys())]
    return ", ".join(changes[:most]) + (f", and {len(changes) - most} more" if len(changes) > most else "")


def users_traceback(error: BaseException) -> str:
    """The traceback from where the user's own code begins."""
    frame = error.__traceback__
    while frame and frame.tb_frame.f_globals.get("__name__", "").partition(".")[0] in _LOADERS:
        frame = frame.tb_next
    return "".join(traceback.format_exception(type(error), error, frame)).rstrip()
