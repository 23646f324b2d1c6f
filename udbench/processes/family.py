"""Stopping a process with all that it has started, on any system.

A process group catches every descendant, even one whose parent has gone. Where there are none, as on Windows, the
descendants are looked up while the process runs.
"""

import os
import subprocess
from contextlib import suppress
from typing import Any

import psutil

# These signals go by their numbers, as Windows has no name for the second.
_TERMINATE = 15
_KILL = 9


def apart() -> dict[str, Any]:
    """Return options of Popen that give a process a group of its own, out of the reach of the terminal's Ctrl-C."""
    return {"start_new_session": True, "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


class Family:
    """A process that leads its group, and its descendants."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._leader: psutil.Process | None = None  # None if it has ended already
        self._members: dict[psutil.Process, float] = {}  # with the CPU seconds of each, when it was last seen
        self._cpu_seconds = 0.0

        with suppress(psutil.Error):
            self._leader = psutil.Process(pid)
            self._members[self._leader] = 0.0

    def look_for_children(self) -> None:
        """Add the leader's present descendants to the members."""
        if self._leader is None:
            return

        with suppress(psutil.Error):
            for descendant in self._leader.children(recursive=True):
                self._members.setdefault(descendant, 0.0)

    def living(self) -> list[psutil.Process]:
        """Return the members that have been seen so far, and have not ended."""
        return [member for member in self._members if member.is_running()]

    def cpu_seconds(self) -> float:
        """Return the CPU time that the family has used so far.

        There are two ways to add it up. One takes each member's own time when it was last seen, and so misses the last
        moments of those that have ended. The other takes the living members with the children that they have waited
        for, and so misses ended orphans. Either can only be too low, so the highest total so far counts.
        """
        with_ended_children = 0.0
        for member in list(self._members):
            with suppress(psutil.Error):
                times = member.cpu_times()
                self._members[member] = times.user + times.system
                with_ended_children += times.user + times.system + times.children_user + times.children_system

        as_last_seen = sum(self._members.values())
        self._cpu_seconds = max(self._cpu_seconds, with_ended_children, as_last_seen)
        return self._cpu_seconds

    def terminate(self) -> None:
        """Ask all members to end. Windows cannot ask, and ends them at once."""
        self._signal(_TERMINATE)

    def kill(self) -> None:
        """End all members at once."""
        self._signal(_KILL)

    def _signal(self, number: int) -> None:
        """Send a signal to each member, once: through the process group, or by itself if it is in none or another."""
        self.look_for_children()
        has_groups = hasattr(os, "killpg")

        # The leader goes last, as this may be its own process.
        for member in reversed(list(self._members)):
            if not has_groups or self._has_left_the_group(member):
                _send_signal(member, number)

        if has_groups:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._pid, number)

    def _has_left_the_group(self, member: psutil.Process) -> bool:
        try:
            return os.getpgid(member.pid) != self._pid
        except OSError:
            return False


def _send_signal(process: psutil.Process, number: int) -> None:
    with suppress(psutil.Error):
        if psutil.POSIX:
            process.send_signal(number)
        else:
            process.kill()


def kill_when_input_closes(pid: int) -> None:
    """Kill a family once standard input closes, as it does when this process's parent dies, in whatever way."""
    family = Family(pid)
    while os.read(0, 1):
        pass
    family.kill()
