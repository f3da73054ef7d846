"""Which files a user's code reads, so that they can be part of its identity.

Python reports every file that it opens. What C code or another program opens is not seen, so a file also counts if a
parameter, a constant or a command line names it. Installed software and the code's own scratch files do not count.
"""

import os
import shlex
import sys
import sysconfig
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bbdist.pipeline.cases.sampler import FileReads
from bbdist.pipeline.usercode.code import Code
from bbdist.pipeline.usercode.definitions import code_objects

Signature = tuple[int, ...]

_CODE_FOLDER = "<folder of the code>/"
_SOFTWARE_PARTS = ("site-packages", "dist-packages", "__pycache__", ".dist-info", ".egg-info")
_SYSTEM = "/proc /sys /dev /etc /run /bin /sbin /lib /lib64 /System /Library ~/.cache ~/.config ~/.matplotlib"
_PREFIXES = (sys.prefix, sys.base_prefix, "/usr", "/usr/local")
_CLOCK_STEP_SECONDS = 0.02
"""A file's time may lag the clock by that much."""


def signature_of(path: str) -> Signature | None:
    """Return what changes whenever a regular file does; or None if there is no such file."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            status = os.stat(path)
            return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
    return None


def locate(label: str, code: Code) -> str:
    """Return the path at which the code would find a file today, as its folders may have moved."""
    if label.startswith(_CODE_FOLDER):
        return os.path.join(code.folder, label.removeprefix(_CODE_FOLDER))
    return os.path.normpath(
        os.path.join(code.working_folder if os.path.isdir(code.working_folder) else os.getcwd(), label)
    )


class FileWatch:
    """The files that this process has read. Making one installs its hook for good."""

    def __init__(self, code: Code, own_folder: Path) -> None:
        self._code, self._working_folder = code, os.getcwd()
        self._inputs: dict[str, tuple[str, Signature]] = {}
        """By absolute path: the file's label, and its signature when it was first read."""
        self._unproven: set[str] = set()
        """The inputs that may turn out to be outputs, by changing before the request ends."""
        self._ignored = {
            os.path.join(code.folder, *source.path.split("/")) for source in code.sources.values()
        }
        software = [sysconfig.get_path("stdlib"), Path(__file__).parents[2], own_folder, *_SYSTEM.split()]
        software += [Path(prefix, name) for prefix in _PREFIXES for name in ("bin", "lib", "lib64", "share")]
        self._software = [os.path.join(os.path.expanduser(str(each)), "") for each in software]
        self._modules = set(sys.modules)
        self._since, self._is_loaded, self._starts_programs = time.time(), False, False
        sys.addaudithook(self._on_event)

    def begin_request(self) -> None:
        self._since = time.time() - _CLOCK_STEP_SECONDS

    def note_loaded(self) -> None:
        """Take note that the code's modules have run. Libraries start programs of their own as they load."""
        self._is_loaded = True

    def suspect_names_in(self, target: Any, parameters: Mapping[str, Any]) -> None:
        """Count the files that the parameters name, or the function's own literals and constants."""
        codes = list(code_objects(target.__code__)) if hasattr(target, "__code__") else []
        constants = [
            target.__globals__.get(name)
            for code in codes
            for name in code.co_names
            if not name.startswith("__")
        ]
        for text in _texts_in([parameters, [code.co_consts for code in codes], constants]):
            self._note_read(text, is_proven=False)

    def end_request(self) -> FileReads:
        """Return the files that count, and those of them that have changed since they were first read."""
        own_package = str(self._code.module).partition(".")[0]
        for name in (
            sys.modules.keys() - self._modules
        ):  # Compiled extensions, and modules that do not travel.
            self._modules.add(name)
            if file := getattr(sys.modules.get(name), "__dict__", {}).get("__file__"):
                if name.partition(".")[0] == own_package and file.endswith(
                    ".py"
                ):  # The fingerprint covers these.
                    self._ignore(file)
                self._note_read(file)
        changed = []
        for path, (_, signature) in list(self._inputs.items()):
            if (now := signature_of(path)) != signature:
                if now is None or path in self._unproven:
                    self._ignore(path)
                else:
                    changed.append(path)
        self._unproven.clear()
        return FileReads([label for label, _ in list(self._inputs.values())], changed, self._starts_programs)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            path, _, flags = arguments
            if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL | os.O_APPEND):
                self._ignore(os.path.abspath(os.fsdecode(path)))
            else:
                self._note_read(path, is_proven=not flags & os.O_RDWR)
        elif event in ("subprocess.Popen", "os.system"):
            self._starts_programs |= self._is_loaded
            command, folder = arguments[1:3] if event == "subprocess.Popen" else (arguments[0], None)
            for word in _words_of(command):
                self._note_read(os.path.join(os.fsdecode(folder or ""), word), is_proven=False)
        elif event in ("ctypes.dlopen", "sqlite3.connect") and arguments[0]:
            self._note_read(arguments[0], is_proven=False)

    def _note_read(self, given: Any, *, is_proven: bool = True) -> None:
        with suppress(OSError, TypeError, ValueError):
            path = os.path.abspath(text := os.fsdecode(given))
            if (
                path in self._inputs
                or path in self._ignored
                or self._is_software(path)
                or not (signature := signature_of(path))
            ):
                return
            if self._since <= signature[1] / 1e9 <= time.time() + 1:  # It was written during this request.
                self._ignore(path)
                return
            self._inputs[path] = self._label(path, is_relative=not os.path.isabs(text)), signature
            if not is_proven:
                self._unproven.add(path)

    def _ignore(self, path: str) -> None:
        self._inputs.pop(path, None)
        if (
            len(self._ignored) < 100_000
        ):  # Each call may have a temporary file, which its time gives away too.
            self._ignored.add(path)

    def _is_software(self, path: str) -> bool:
        if any(part.endswith(_SOFTWARE_PARTS) for part in path.split(os.sep)):
            return True
        return any(
            path.startswith(folder) and not self._code.folder.startswith(folder) for folder in self._software
        )

    def _label(self, path: str, *, is_relative: bool) -> str:
        """Name a file as the code finds it: from the working folder, from its own folder, or by its whole path."""
        if is_relative:
            return Path(os.path.relpath(path, self._working_folder)).as_posix()
        if Path(path).is_relative_to(self._code.folder):
            return _CODE_FOLDER + Path(path).relative_to(self._code.folder).as_posix()
        return path


def _texts_in(value: Any, depth: int = 0) -> Iterator[str]:
    """Yield the texts and paths in a value, and in the first levels of the lists and mappings that it holds."""
    if isinstance(value, str | os.PathLike):
        yield os.fsdecode(value)
    elif isinstance(value, list | tuple | dict) and depth < 4 and len(value) <= 1000:
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(item, depth + 1)


def _words_of(command: Any) -> Iterator[str]:
    """Yield the words of a command line that may be paths, also those of a shell's line and of --option=PATH."""
    for argument in [command] if isinstance(command, str | bytes | os.PathLike) else command:
        words = [os.fsdecode(argument)]
        with suppress(ValueError):
            lexer = shlex.shlex(words[0], posix=True, punctuation_chars=True)
            lexer.whitespace_split = True
            words += lexer
        yield from (part for word in words for part in {word, word.rpartition("=")[2]})
