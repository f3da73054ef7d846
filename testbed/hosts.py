"""Test hosts: network namespaces on one bridge, inside a sandbox from which no packet can leave. Linux only."""

import os
import subprocess
import sys
from itertools import count

from testbed.processes import wait_until

HUB = "10.77.0.1"
"""The sandbox's own address on the bridge."""
_MARK = "BBDIST_TESTBED_SANDBOX"
_numbers = count(2)


def enter_sandbox(module: str) -> None:
    """Start the module again with a network and mounts of its own, unless this is that second start."""
    if _MARK not in os.environ:
        unshare = ["unshare", "--map-root-user", "--net", "--mount"]
        os.execvpe(
            "unshare", [*unshare, sys.executable, "-m", module, *sys.argv[1:]], os.environ | {_MARK: "1"}
        )
    _ip("link set lo up", "link add hub type bridge", f"address add {HUB}/16 dev hub", "link set hub up")
    # A bridge otherwise borrows the hardware address of a port, and changes it when that host goes.
    _ip("link set hub address 02:00:00:00:00:01")


def in_sandbox() -> bool:
    return _MARK in os.environ


class Host:
    """A command that follows `prefix` runs on it."""

    def __init__(self) -> None:
        number = next(_numbers)
        self.address, self._link = f"10.77.{number // 250}.{number % 250 + 2}", f"host{number}"
        self._holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        pid = self._holder.pid
        wait_until(lambda: os.readlink(f"/proc/{pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        self.prefix = ["nsenter", "--target", str(pid), "--net"]
        _ip(
            f"link add {self._link} type veth peer name eth0 netns {pid}",
            f"link set {self._link} master hub up",
        )
        _ip(
            "link set lo up",
            f"address add {self.address}/16 dev eth0",
            "link set eth0 up",
            prefix=self.prefix,
        )

    def cut_off(self) -> None:
        """Its packets vanish, and no connection is told."""
        _ip(f"link set {self._link} nomaster")

    def isolate(self) -> None:
        """It reaches the hub, but no other host that is isolated."""
        _ip(f"link set {self._link} master hub", f"link set {self._link} type bridge_slave isolated on")

    def rejoin(self) -> None:
        _ip(f"link set {self._link} master hub", f"link set {self._link} type bridge_slave isolated off")

    def close(self) -> None:
        self._holder.communicate()


def _ip(*commands: str, prefix: list[str] | None = None) -> None:
    subprocess.run([*(prefix or []), "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)
