"""Stopping a process with all that it has started, on any system.

A process group catches every descendant, even one whose parent has gone. Where there are none, as on Windows, the
descendants are looked up while the process runs.
"""

import os
import subprocess
from contextlib import suppress
from typing import Any

import psutil

_TERMINATE, _KILL = 15, 9


def apart() -> dict[str, Any]:
    """Options of Popen that give a process a group of its own, out of the reach of the terminal's Ctrl-C."""
    return {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


class Family:
    """A process that leads its group, and its descendants."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._members: dict[psutil.Process, float] = {}  # with the CPU seconds of each, when it was last seen
        self._most = 0.0
        with suppress(psutil.Error):
            self._members[psutil.Process(pid)] = 0.0

    def look_for_children(self) -> None:
        for member in list(self._members)[:1]:
            with suppress(psutil.Error):
                self._members = dict.fromkeys([member, *member.children(recursive=True)], 0.0) | self._members

    def living(self) -> list[psutil.Process]:
        """Return the members that have been seen so far, and have not ended."""
        return [member for member in self._members if member.is_running()]

    def cpu_seconds(self) -> float:
        """So far. A child that has ended counts as last seen, or in full once its parent has waited for it."""
        living = 0.0
        for member in list(self._members):
            with suppress(psutil.Error):
                times = member.cpu_times()
                self._members[member] = times.user + times.system
                living += times.user + times.system + times.children_user + times.children_system
        self._most = max(self._most, living, sum(self._members.values()))
        return self._most

    def terminate(self) -> None:
        """Ask them to end. Windows cannot ask, and ends them at once."""
        self._signal(_TERMINATE)

    def kill(self) -> None:
        self._signal(_KILL)

    def _signal(self, number: int) -> None:
        self.look_for_children()
        members = list(self._members)
        if hasattr(os, "killpg"):
            members = [member for member in members if self._has_left_the_group(member)]
        for member in reversed(members):
            with suppress(psutil.Error):
                member.send_signal(number) if psutil.POSIX else member.kill()
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._pid, number)

    def _has_left_the_group(self, member: psutil.Process) -> bool:
        try:
            return os.getpgid(member.pid) != self._pid
        except OSError:
            return False


def guard(pid: int) -> None:
    """Kill a family once standard input closes, as it does when this process's parent dies, in whatever way."""
    family = Family(pid)
    while os.read(0, 1):
        pass
    family.kill()
