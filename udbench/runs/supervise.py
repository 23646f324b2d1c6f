"""Running a stranger's program for a while, and noting when it printed what."""

import os
import selectors
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO, Literal

Ending = Literal["finished", "time limit", "crashed", "too much output"]
READY = b"udbench: ready"
MOST_OUTPUT, MOST_LINES = 1 << 27, 100_000
_MOST_LOG = 1 << 20
_GRACE = 1.0  # seconds between SIGTERM and SIGKILL
_LONGEST_SETUP = 600.0
_GUARD = "import os, sys; os.read(0, 1); os.killpg(int(sys.argv[1]), 9)"


@dataclass
class Transcript:
    lines: list[tuple[float, bytes]] = field(default_factory=list)  # standard output, each with its time
    log: bytearray = field(default_factory=bytearray)  # the end of standard error
    ending: Ending = "finished"
    exit_code: int = 0
    seconds: float = 0.0


def supervise(arguments: list[str], stdin: IO[bytes], time_limit: float, handshake: bool) -> Transcript:
    """With `handshake`, the clock starts when the program prints READY. Raises OSError if it cannot be started."""
    pipe = subprocess.PIPE
    with subprocess.Popen(arguments, stdin=stdin, stdout=pipe, stderr=pipe, start_new_session=True) as process:
        listener = _Listener(process, handshake)
        with _guarded(process.pid):
            listener.listen(time_limit)
            transcript = listener.transcript
            transcript.seconds = min(listener.now(), time_limit)
            if process.poll() is None:
                transcript.ending = "too much output" if listener.flooded else "time limit"
            _signal_group(process.pid, signal.SIGTERM)
            if not listener.flooded:
                listener.listen(listener.now() + _GRACE)
        transcript.exit_code = process.wait()
        listener.close()
    if listener.flooded:
        transcript.ending = "too much output"
    elif transcript.ending == "finished" and transcript.exit_code:
        transcript.ending = "crashed"
    return transcript


@contextmanager
def _guarded(group: int) -> Iterator[None]:
    """Kill the process group at the end, and also if this process is killed first."""
    guard = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _GUARD, str(group)], stdin=subprocess.PIPE, start_new_session=True
    )
    try:
        yield
    finally:
        _signal_group(group, signal.SIGKILL)
        guard.kill()
        guard.communicate()


def _signal_group(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


class _Listener:
    def __init__(self, process: subprocess.Popen[bytes], handshake: bool) -> None:
        assert process.stdout and process.stderr
        self.transcript = Transcript()
        self._process, self._setting_up, self._started = process, handshake, time.monotonic()
        self._partial, self._bytes, self._last_read = bytearray(), 0, 0.0
        self._selector = selectors.DefaultSelector()
        self._selector.register(process.stdout, selectors.EVENT_READ, self._on_output)
        self._selector.register(process.stderr, selectors.EVENT_READ, self._on_log)

    def now(self) -> float:
        return time.monotonic() - self._started

    @property
    def flooded(self) -> bool:
        return self._bytes > MOST_OUTPUT or len(self.transcript.lines) > MOST_LINES

    def listen(self, until: float) -> None:
        """Read until that time, a flood, or the end of the program and of what it has printed."""
        while not self.flooded:
            ended = self._process.poll() is not None
            left = (_LONGEST_SETUP if self._setting_up and self._bytes == 0 else until) - self.now()
            ready = self._selector.select(0 if ended else max(min(left, 0.02), 0))
            for key, _ in ready:
                if chunk := os.read(key.fd, 1 << 16):
                    key.data(chunk)
                else:
                    self._selector.unregister(key.fileobj)
            if left <= 0 or (ended and not ready):
                return

    def close(self) -> None:
        """A last line needs no newline, if the program ended by itself."""
        self._selector.close()
        if self._partial and self.transcript.ending == "finished" and not self.transcript.exit_code:
            self.transcript.lines.append((self._last_read, bytes(self._partial)))

    def _on_output(self, chunk: bytes) -> None:
        self._bytes, self._last_read = self._bytes + len(chunk), self.now()
        *ends, rest = chunk.split(b"\n")
        for end in ends:
            line, self._partial = bytes(self._partial + end), bytearray()
            if self._setting_up and line == READY:
                self._setting_up, self._started = False, time.monotonic()
            else:
                self.transcript.lines.append((self.now(), line))
        self._partial += rest

    def _on_log(self, chunk: bytes) -> None:
        self.transcript.log += chunk
        del self.transcript.log[:-_MOST_LOG]
