"""The program that ends a process's children, and all that they have started, once that process is gone.

A child cannot see to that itself while it holds the GIL, and its parent cannot after SIGKILL. The parent writes a
line of JSON to the standard input for each child that starts or ends. This file needs nothing of bbdist.
"""

import json
import os
import shutil
import signal
import sys
import threading
from contextlib import suppress


def kill_tree(pid: int) -> None:
    """Kill a process with its process group, and its descendants that have left that group."""
    import psutil

    family = []
    with suppress(psutil.Error):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    kill_group(pid)
    for process in family:
        with suppress(psutil.Error):
            process.kill()


def kill_group(pid: int) -> None:
    """Kill what is left of a process's group, on a system that has groups."""
    with suppress(OSError, AttributeError):
        os.killpg(pid, signal.SIGKILL)


def main(parent: int) -> None:
    folders: dict[int, str] = {}

    def listen() -> None:
        for line in sys.stdin:
            pid, folder = json.loads(line)
            if folder:
                folders[pid] = folder
            else:
                folders.pop(pid, None)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    # A fork of the parent may hold the pipe open. On Windows the parent's id never changes, and nothing forks.
    while listener.is_alive() and (os.name == "nt" or os.getppid() == parent):
        listener.join(0.5)
    listener.join(0.5)
    for pid, folder in list(folders.items()):
        kill_tree(pid)
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
