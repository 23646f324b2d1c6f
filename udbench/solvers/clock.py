"""When a solve stops: at its time limit, or at Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

from udbench.core.patience import Patience

_GRACE = 0.05  # seconds by which writing and checking a certificate may pass the limit

# A step that is under way when the time is up may take a share of the limit to finish, within these seconds.
_STEP_SHARE = 0.1
_SHORTEST_STEP = 0.02
_LONGEST_STEP = 0.25


@dataclass
class _TimeLimit:
    """The time limit of a whole solve. Its start and end are in `time.monotonic()`."""

    start: float
    end: float
    held_back: float = 0.0  # seconds, for writing and checking the certificate


@dataclass(frozen=True)
class Clock:
    """A deadline, and a switch that stops everything.

    `part` gives a clock with an earlier deadline for one task. It shares the switch and the limit of the whole solve.
    """

    deadline: float
    limit: _TimeLimit
    switch: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, seconds: float | None, switch: threading.Event | None = None) -> Self:
        """Start a clock that runs for so many seconds, or for ever with None, unless the switch is set."""
        now = time.monotonic()
        deadline = now + (math.inf if seconds is None else seconds)
        return cls(deadline, _TimeLimit(now, deadline), switch or threading.Event())

    @property
    def left(self) -> float:
        """The seconds until the clock ends. They are 0 once the switch is set."""
        if self.switch.is_set():
            return 0.0
        deadline = min(self.deadline, self.limit.end - self.limit.held_back)
        return max(deadline - time.monotonic(), 0.0)

    def running(self) -> bool:
        return self.left > 0

    def patience(self) -> Patience:
        """Return a function that tells a step of the core, which begins now, whether it may go on.

        It may while the clock runs, and in any case for long enough to finish a quick step. That allowance is in the
        thread's own CPU time, so a busy machine does not make a quick step give up.
        """
        seconds = _STEP_SHARE * (self.limit.end - self.limit.start)
        end = time.thread_time() + min(max(seconds, _SHORTEST_STEP), _LONGEST_STEP)
        return lambda: self.running() or time.thread_time() < end

    def part(self, share: float = 1.0, most: float = math.inf) -> Self:
        """Return a clock for a share of the time that is left, but at most so many seconds."""
        return replace(self, deadline=time.monotonic() + min(self.left * share, most))

    def has_room_for(self, seconds: float) -> bool:
        """Say whether a last step of so many seconds, such as checking a proof, could still end within the limit."""
        until_the_limit = self.limit.end - time.monotonic()
        return seconds <= max(until_the_limit, self.limit.held_back) + _GRACE

    def hold_back(self, seconds: float) -> None:
        """Make the clock and all its parts end so many seconds before the limit, in place of any earlier figure."""
        self.limit.held_back = seconds


class CtrlC:
    """A handler of Ctrl-C. The first sets `switch`, and a second interrupts as usual."""

    def __init__(self) -> None:
        self.switch = threading.Event()
        self.former = signal.getsignal(signal.SIGINT)
        if self.former is None:  # it was not set from Python, and cannot be set again
            self.former = signal.default_int_handler
        self._is_cutting_short = False

    def __call__(self, *_: object) -> None:
        if self.switch.is_set():
            signal.signal(signal.SIGINT, self.former)
            signal.raise_signal(signal.SIGINT)
            return

        self.switch.set()
        if self._is_cutting_short:
            raise KeyboardInterrupt

    def cutting_short(self, step: Callable[[], None]) -> None:
        """Run a step that does not look at the switch. Ctrl-C ends it at once, and the program goes on after it."""
        try:
            self._is_cutting_short = True
            if not self.switch.is_set():
                step()
            self._is_cutting_short = False
        except (KeyboardInterrupt, Exception):  # an import that is interrupted may raise any error
            self._is_cutting_short = False
            if not self.switch.is_set():
                raise


@contextmanager
def stopping_on_ctrl_c() -> Iterator[CtrlC]:
    """Let Ctrl-C set a switch in place of interrupting this block. A block within another shares its switch."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread():
        yield CtrlC()  # only the main thread gets signals
    elif isinstance(handler, CtrlC):
        yield handler
    else:
        handler = CtrlC()
        signal.signal(signal.SIGINT, handler)
        try:
            yield handler
        finally:
            signal.signal(signal.SIGINT, handler.former)
