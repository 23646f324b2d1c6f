"""Running a stranger's program until its time limit, and noting when it printed each line.

docs/submitting.md states the rules, under "Run it". A program's *family* is its process and all that this starts.
In a round, the process that is started here is the *warden* (processes/warden.py), and the program is its child.
"""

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
from typing import IO, Literal, NamedTuple

from udbench.core.errors import UsageError
from udbench.processes import child
from udbench.processes.confinement import Confinement
from udbench.processes.family import Family, apart

Ending = Literal["finished", "time limit", "crashed", "too much output"]

READY = b"udbench: ready"  # With this line a program says that it has loaded, and that its clock may start.

# Seconds after the time limit. A solver's own clock starts a little late, and it needs a moment to answer SIGTERM.
TERMINATE_AFTER = 0.5  # It gets SIGTERM then.
GRACE = 1.0  # Lines count until then.
KILL_AFTER = 1.5  # It is killed then.

_MOST_OUTPUT_BYTES = 128 << 20
_MOST_LINES = 100_000
_MOST_LOG_BYTES = 1 << 20
_CHUNK_BYTES = 1 << 16

_LONGEST_SETUP = 600.0  # seconds until READY, which may include compiling the kernels
_POLL_INTERVAL = 0.02  # seconds between two looks at the process
_SEARCH_INTERVAL = 0.25  # seconds between two searches for its children, which cost more


class TimedLine(NamedTuple):
    """A line of a program's standard output, and when it arrived on the program's clock."""

    seconds: float
    text: bytes


@dataclass
class Transcript:
    """What a program printed, how it ended, and how long it took."""

    lines: list[TimedLine] = field(default_factory=list)
    log: bytearray = field(default_factory=bytearray)  # the end of its standard error
    ending: Ending = "finished"
    exit_code: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0


def words_of(command: str) -> list[str]:
    """Split a command into words as a shell would, though none is involved. Raises UsageError if there are none."""
    escaped = command
    if os.name == "nt":
        escaped = command.replace("\\", "\\\\")  # There a backslash is part of a path.

    try:
        words = shlex.split(escaped)
    except ValueError as error:
        raise UsageError(f"the command cannot be split into words: {error}") from None

    if not words:
        raise UsageError(f"the command {command!r} does not begin with a program that can be run")
    return words


def supervise(
    arguments: list[str],
    stdin: IO[bytes],
    time_limit: float,
    *,
    says_ready: bool = False,
    within: Confinement | None = None,
) -> Transcript:
    """Run a program until it ends or must be stopped. Nothing that it has started is left running.

    The clock of a program that `says_ready` starts when it prints READY, and that of any other at once.
    Raises OSError if the program cannot be started.
    """
    process = _start(arguments, stdin, within)
    family = Family(process.pid)
    listener = _Listener(process, family, says_ready, within)
    transcript = listener.transcript

    has_warden = within is not None and within.core is not None
    with _killing_at_the_end(process, family, has_warden):
        listener.listen(until=time_limit + TERMINATE_AFTER)

        was_stopped = process.poll() is None  # It has not ended by itself.
        if was_stopped and not listener.is_past_a_limit:
            family.terminate()
            listener.listen(until=time_limit + KILL_AFTER)
        transcript.seconds = listener.now()

    transcript.exit_code = process.wait()
    listener.close()

    if listener.is_flooded:
        transcript.ending = "too much output"
    elif listener.exceeded:
        transcript.ending = "crashed"
        transcript.log += f"\n[udbench] stopped, as {listener.exceeded}\n".encode()
    elif was_stopped:
        transcript.ending = "time limit"
    elif transcript.exit_code:
        transcript.ending = "crashed"
    return transcript


def _start(arguments: list[str], stdin: IO[bytes], within: Confinement | None) -> subprocess.Popen[bytes]:
    folder = None
    environment = None
    if within:
        arguments = within.command(arguments)
        folder = within.folder
        environment = within.environment

    pipe = subprocess.PIPE
    return subprocess.Popen(arguments, stdin=stdin, stdout=pipe, stderr=pipe, cwd=folder, env=environment, **apart())


@contextmanager
def _killing_at_the_end(process: subprocess.Popen[bytes], family: Family, has_warden: bool) -> Iterator[None]:
    """Kill the family when the block ends, and also if this process is killed before that."""
    watchdog = subprocess.Popen(_watchdog_command(process.pid, has_warden), stdin=subprocess.PIPE, **apart())
    try:
        yield
    finally:
        # A warden also finds the processes that have detached themselves, so it is asked first.
        if has_warden:
            process.send_signal(signal.SIGUSR1)
            with suppress(subprocess.TimeoutExpired):
                process.wait(KILL_AFTER)
        family.kill()

        watchdog.terminate()
        watchdog.communicate()


def _watchdog_command(pid: int, has_warden: bool) -> list[str]:
    """Return a command that kills a family once its own standard input closes, as it does when this process dies."""
    if not hasattr(os, "killpg"):
        return child.command("udbench.processes.family", f"kill_when_input_closes({pid})")

    # A bare Python starts far sooner than one that imports udbench. SIGUSR1 asks a warden to kill all below it.
    kill = f"os.kill({pid}, {signal.SIGUSR1:d})" if has_warden else f"os.killpg({pid}, {signal.SIGKILL:d})"
    return [sys.executable, "-I", "-S", "-c", f"import os; os.read(0, 1); {kill}"]


class _Listener:
    """Writes the transcript of a running program. A thread reads each pipe, as Windows cannot wait on two."""

    def __init__(
        self, process: subprocess.Popen[bytes], family: Family, says_ready: bool, within: Confinement | None
    ) -> None:
        self.transcript = Transcript()
        self.exceeded: str | None = None  # the sandbox's limit that the program went past, in words

        self._process = process
        self._family = family
        self._within = within

        self._awaits_ready = says_ready
        self._started = time.monotonic()
        self._setup_cpu_seconds = 0.0
        self._next_search = 0.0

        self._chunks: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()  # each with its time of arrival
        self._last_arrival = 0.0
        self._output_bytes = 0
        self._unfinished_line = bytearray()

        self._readers = [threading.Thread(target=read, daemon=True) for read in (self._read_output, self._read_log)]
        for reader in self._readers:
            reader.start()

    @property
    def is_flooded(self) -> bool:
        """Whether the program has printed more than it may."""
        return self._output_bytes > _MOST_OUTPUT_BYTES or len(self.transcript.lines) > _MOST_LINES

    @property
    def is_past_a_limit(self) -> bool:
        """Whether the program is to be killed at once, for its output or for a limit of the sandbox."""
        return self.is_flooded or self.exceeded is not None

    def now(self) -> float:
        """Return the seconds on the program's clock."""
        return time.monotonic() - self._started

    def listen(self, until: float) -> None:
        """Take the program's output until that time on its clock, until it is past a limit, or until it ends."""
        while not self.is_past_a_limit:
            if time.monotonic() > self._next_search:
                self._search_family()

            # This comes before `poll`, which makes the system forget a process that has ended.
            self.transcript.cpu_seconds = self._family.cpu_seconds() - self._setup_cpu_seconds

            # A program that prints anything else before READY gets no more time to set up.
            is_setting_up = self._awaits_ready and self._output_bytes == 0
            deadline = _LONGEST_SETUP if is_setting_up else until
            seconds_left = deadline - self.now()
            if seconds_left <= 0 or self._process.poll() is not None:
                return
            self._take_chunk(timeout=min(seconds_left, _POLL_INTERVAL))

    def close(self) -> None:
        """Take what is still in the pipes. A last line needs no newline, if the program ended well."""
        for reader in self._readers:
            reader.join(GRACE)
        while not (self._chunks.empty() or self.is_flooded):
            self._take_chunk(timeout=_POLL_INTERVAL)

        if self._unfinished_line and not self.transcript.exit_code:
            self._add_line(bytes(self._unfinished_line))

    def _search_family(self) -> None:
        """Look for new children, and hold them all to the sandbox's limits."""
        self._family.look_for_children()
        if self._within and self._within.limits:
            self.exceeded = self._within.limits.exceeded(self._family.living(), self._within.folder)

        # The searches come faster at first, so that the children of a short program are seen too.
        self._next_search = time.monotonic() + min(_SEARCH_INTERVAL, self.now() / 2)

    def _read_output(self) -> None:
        """Queue each chunk of standard output with its time of arrival. This runs in a thread of its own."""
        assert self._process.stdout
        with self._process.stdout as pipe:
            bytes_read = 0
            while bytes_read <= _MOST_OUTPUT_BYTES:
                chunk = os.read(pipe.fileno(), _CHUNK_BYTES)
                if not chunk:
                    return
                self._chunks.put((time.monotonic(), chunk))
                bytes_read += len(chunk)

    def _read_log(self) -> None:
        """Keep the end of standard error. This runs in a thread of its own."""
        assert self._process.stderr
        with self._process.stderr as pipe:
            while chunk := os.read(pipe.fileno(), _CHUNK_BYTES):
                self.transcript.log += chunk
                del self.transcript.log[:-_MOST_LOG_BYTES]

    def _take_chunk(self, timeout: float) -> None:
        """Wait for the next chunk of output, and add the lines that it completes."""
        try:
            self._last_arrival, chunk = self._chunks.get(timeout=timeout)
        except queue.Empty:
            return
        self._output_bytes += len(chunk)

        *line_ends, rest = chunk.split(b"\n")
        for line_end in line_ends:
            line = bytes(self._unfinished_line + line_end)
            self._unfinished_line.clear()
            if self._awaits_ready and line == READY:
                self._start_clock()
            else:
                self._add_line(line)
        self._unfinished_line += rest

    def _start_clock(self) -> None:
        """Count the program's time, on the clock and on the CPU, from the arrival of READY."""
        self._awaits_ready = False
        self._started = self._last_arrival
        self._setup_cpu_seconds = self._family.cpu_seconds()

    def _add_line(self, text: bytes) -> None:
        self.transcript.lines.append(TimedLine(self._last_arrival - self._started, text))
