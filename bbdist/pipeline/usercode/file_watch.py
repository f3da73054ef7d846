"""Which files a user's code reads, so that they can be part of its identity.

Python reports every file that it opens. What C code or another program opens is not seen, so a file also counts if a
parameter, a constant or a command line names it. Installed software and the code's own scratch files do not count.
"""

import os
import shlex
import sys
import sysconfig
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bbdist.pipeline.cases.sampler import FileReads
from bbdist.pipeline.usercode.code import Code
from bbdist.pipeline.usercode.side_effects import without_temporary_names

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


def names_matching(path: str) -> list[str] | None:
    """Return the names of the files that a path such as data/*.csv stands for; or None for any other path."""
    folder, pattern = os.path.split(path)
    if pattern.startswith("*."):
        with suppress(OSError):
            return sorted(name for name in os.listdir(folder) if os.path.splitext(name)[1] == pattern[1:])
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
        self._listed: dict[str, bool] = {}
        """The folders that the code has listed in this request, and whether by a relative path."""
        self._patterns: set[str] = set()
        """The labels, such as data/*.csv, of the sets of files that it has listed and read whole."""
        self.rebuilt: set[str] = set()
        """The files that a program has written anew as the modules loaded."""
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
        self.rebuilt = {path for path in self._unproven if signature_of(path) != self._inputs[path][1]}

    def suspect(self, texts: Iterable[str]) -> None:
        """Count the files that these texts name, from the parameters and the code."""
        for text in texts:
            self._note_read(text, is_proven=False)

    def end_request(self) -> FileReads:
        """Return the files that count, and those of them that have changed since they were first read."""
        own_package = str(self._code.module).partition(".")[0]
        # Compiled extensions, and modules that do not travel.
        for name in sys.modules.keys() - self._modules:
            self._modules.add(name)
            # multiprocessing and joblib import such a module when they first start a process.
            self._starts_programs |= ".popen_" in name
            if file := getattr(sys.modules.get(name), "__dict__", {}).get("__file__"):
                # The fingerprint covers these.
                if name.partition(".")[0] == own_package and file.endswith(".py"):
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
        self._note_patterns()
        labels = [label for label, _ in list(self._inputs.values())]
        return FileReads([*labels, *self._patterns], changed, self._starts_programs)

    def _note_patterns(self) -> None:
        """Where the code has listed a folder and read all its files of one kind, it would read a further one too."""
        listed, self._listed = self._listed, {}
        read = set(self._inputs) if listed else set()
        for folder, suffix in {(os.path.dirname(path), os.path.splitext(path)[1]) for path in read}:
            # Python itself lists the folders that it imports from.
            if folder in listed and folder not in (self._code.folder, *sys.path):
                names = names_matching(pattern := os.path.join(folder, f"*{suffix}"))
                if names and all(os.path.join(folder, name) in read for name in names):
                    self._patterns.add(self._label(pattern, is_relative=listed[folder]))
        self._listed = {}  # Its own listings were reported too.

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
            self._note_read(_path_of_database(arguments[0]), is_proven=False)
        elif event in ("os.listdir", "os.scandir") and isinstance(arguments[0], str | os.PathLike):
            with suppress(OSError):  # The working folder may be gone.
                folder = os.fsdecode(arguments[0])
                self._listed[os.path.abspath(folder)] = not os.path.isabs(folder)

    def _note_read(self, given: Any, *, is_proven: bool = True) -> None:
        with suppress(OSError, TypeError, ValueError):
            path = os.path.abspath(text := os.fsdecode(given))
            if is_proven and path in self._unproven and signature_of(path) == self._inputs[path][1]:
                self._unproven.remove(path)  # It is read as it was found, so it is no output.
            if (
                path in self._inputs
                or path in self._ignored
                or self._is_software(path)
                or _is_bookkeeping(path)
                or without_temporary_names(path) != path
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
        self._unproven.discard(path)
        # Each call may have a temporary file, which its time gives away too.
        if len(self._ignored) < 100_000:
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


def _is_bookkeeping(path: str) -> bool:
    """Tell whether joblib keeps a file beside a cached result, with line numbers or times that bear on no sample."""
    folder, name = os.path.split(path)
    return name == "func_code.py" or (
        name == "metadata.json" and os.path.exists(os.path.join(folder, "output.pkl"))
    )


def _path_of_database(given: Any) -> Any:
    """Return the path in what SQLite is given, which may be a URI such as file:data.db?mode=ro."""
    if isinstance(given, str) and given.startswith("file:"):
        path = unquote(urlsplit(given).path)
        return path[1:] if os.path.splitdrive(path[1:])[0] else path
    return given


def _words_of(command: Any) -> Iterator[str]:
    """Yield the words of a command line that may be paths, also those of a shell's line and of --option=PATH."""
    for argument in [command] if isinstance(command, str | bytes | os.PathLike) else command:
        words = [os.fsdecode(argument)]
        with suppress(ValueError):
            lexer = shlex.shlex(words[0], posix=True, punctuation_chars=True)
            lexer.whitespace_split = True
            words += lexer
        yield from (part for word in words for part in {word, word.rpartition("=")[2]})
