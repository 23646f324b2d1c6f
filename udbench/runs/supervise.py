"""Running a stranger's program for a while, and noting when it printed what."""

import os
import queue
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO, Literal

from udbench.core.errors import UsageError
from udbench.processes import child
from udbench.processes.confinement import Confinement
from udbench.processes.family import Family, apart

Ending = Literal["finished", "time limit", "crashed", "too much output"]
READY = b"udbench: ready"
MOST_OUTPUT, MOST_LINES = 1 << 27, 100_000
# Seconds after the time limit. A solver's own clock starts a little late, and it needs a moment to answer SIGTERM.
TERMINATE_AFTER, GRACE, KILL_AFTER = 0.5, 1.0, 1.5
_MOST_LOG = 1 << 20
_LONGEST_SETUP = 600.0
_GLANCE, _CENSUS = 0.02, 0.25  # seconds between two looks at the process, and between two searches for its children
_GUARD = "import os; os.read(0, 1); os.{}"  # starts far sooner than `guard`


@dataclass
class Transcript:
    lines: list[tuple[float, bytes]] = field(default_factory=list)  # standard output, each with its time
    log: bytearray = field(default_factory=bytearray)  # the end of standard error
    ending: Ending = "finished"
    exit_code: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0


def words_of(command: str) -> list[str]:
    """As a shell would split it, though none is involved."""
    try:
        words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise UsageError(f"the command cannot be split into words: {error}") from None
    if not words:
        raise UsageError(f"the command {command!r} does not begin with a program that can be run")
    return words


def supervise(
    arguments: list[str], stdin: IO[bytes], time_limit: float, handshake: bool, within: Confinement | None = None
) -> Transcript:
    """With `handshake`, the clock starts when the program prints READY. Raises OSError if it cannot be started."""
    process = subprocess.Popen(
        within.command(arguments) if within else arguments,
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=within.folder if within else None,
        env=within.environment if within else None,
        **apart(),
    )
    family = Family(process.pid)
    listener = _Listener(process, family, handshake, within)
    transcript = listener.transcript
    with _guarded(process, family, has_warden=within is not None and within.core is not None):
        listener.listen(time_limit + TERMINATE_AFTER)
        stopped = process.poll() is None
        if stopped and not listener.flooded and not listener.exceeded:
            family.terminate()
            listener.listen(time_limit + KILL_AFTER)
        transcript.seconds = listener.now()
    transcript.exit_code = process.wait()
    listener.close()
    if listener.flooded:
        transcript.ending = "too much output"
    elif listener.exceeded:
        transcript.ending = "crashed"
        transcript.log += f"\n[udbench] stopped, as {listener.exceeded}\n".encode()
    elif stopped:
        transcript.ending = "time limit"
    elif transcript.exit_code:
        transcript.ending = "crashed"
    return transcript


@contextmanager
def _guarded(process: subprocess.Popen[bytes], family: Family, has_warden: bool) -> Iterator[None]:
    """Kill the family at the end, and also if this process is killed first. A warden does that best, so it is asked."""
    pid = process.pid
    ending = f"kill({pid}, {signal.SIGUSR1:d})" if has_warden else f"killpg({pid}, 9)"
    command = [sys.executable, "-I", "-S", "-c", _GUARD.format(ending)]
    if not hasattr(os, "killpg"):
        command = child.command("udbench.processes.family", f"guard({pid})")
    guard = subprocess.Popen(command, stdin=subprocess.PIPE, **apart())
    try:
        yield
    finally:
        if has_warden:
            process.send_signal(signal.SIGUSR1)
            with suppress(subprocess.TimeoutExpired):
                process.wait(KILL_AFTER)
        family.kill()
        guard.terminate()
        guard.communicate()


class _Listener:
    """A thread reads each pipe, as Windows cannot wait on two."""

    def __init__(
        self, process: subprocess.Popen[bytes], family: Family, handshake: bool, within: Confinement | None
    ) -> None:
        self.transcript = Transcript()
        self.exceeded: str | None = None  # the sandbox's limit that the program went past, in words
        self._within = within
        self._process, self._family, self._setting_up = process, family, handshake
        self._started, self._cpu_before, self._census = time.monotonic(), 0.0, 0.0
        self._partial, self._bytes, self._last_read = bytearray(), 0, 0.0
        self._inbox: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        self._readers = [threading.Thread(target=read, daemon=True) for read in (self._read_output, self._read_log)]
        for reader in self._readers:
            reader.start()

    def now(self) -> float:
        return time.monotonic() - self._started

    @property
    def flooded(self) -> bool:
        return self._bytes > MOST_OUTPUT or len(self.transcript.lines) > MOST_LINES

    def listen(self, until: float) -> None:
        """Read until that time, a flood, a limit of the sandbox, or the end of the program."""
        while not (self.flooded or self.exceeded):
            if time.monotonic() > self._census:
                self._family.look_for_children()
                self._check_limits()
                self._census = time.monotonic() + min(_CENSUS, self.now() / 2)
            self.transcript.cpu_seconds = self._family.cpu_seconds() - self._cpu_before  # before `poll` reaps it
            left = (_LONGEST_SETUP if self._setting_up and self._bytes == 0 else until) - self.now()
            if left <= 0 or self._process.poll() is not None:
                return
            self._take_output(min(left, _GLANCE))

    def close(self) -> None:
        """Take what is still in the pipes. A last line needs no newline, if the program ended well."""
        for reader in self._readers:
            reader.join(GRACE)
        while not (self._inbox.empty() or self.flooded):
            self._take_output(_GLANCE)
        if self._partial and not self.transcript.exit_code:
            self.transcript.lines.append((self._last_read - self._started, bytes(self._partial)))

    def _check_limits(self) -> None:
        if self._within and self._within.limits:
            self.exceeded = self._within.limits.exceeded(self._family.living(), self._within.folder)

    def _read_output(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            read = 0
            while read <= MOST_OUTPUT and (chunk := os.read(pipe.fileno(), 1 << 16)):
                self._inbox.put((time.monotonic(), chunk))
                read += len(chunk)

    def _read_log(self) -> None:
        assert self._process.stderr
        with self._process.stderr as pipe:
            while chunk := os.read(pipe.fileno(), 1 << 16):
                self.transcript.log += chunk
                del self.transcript.log[:-_MOST_LOG]

    def _take_output(self, seconds: float) -> None:
        try:
            self._last_read, chunk = self._inbox.get(timeout=seconds)
        except queue.Empty:
            return
        self._bytes += len(chunk)
        *ends, rest = chunk.split(b"\n")
        for end in ends:
            line, self._partial = bytes(self._partial + end), bytearray()
            if self._setting_up and line == READY:
                self._setting_up, self._started, self._cpu_before = False, self._last_read, self._family.cpu_seconds()
            else:
                self.transcript.lines.append((self._last_read - self._started, line))
        self._partial += rest
