"""When to stop."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

_GRACE = 0.05  # seconds


@dataclass
class _Limit:
    start: float
    end: float
    held_back: float = 0.0  # seconds, for writing and checking the certificate


@dataclass(frozen=True)
class Clock:
    """A deadline, and a switch that stops everything. A part of a clock shares its switch and its limit."""

    deadline: float
    limit: _Limit
    switch: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, seconds: float | None) -> Self:
        now = time.monotonic()
        deadline = now + (math.inf if seconds is None else seconds)
        return cls(deadline, _Limit(now, deadline))

    @property
    def left(self) -> float:
        deadline = min(self.deadline, self.limit.end - self.limit.held_back)
        return 0.0 if self.switch.is_set() else max(deadline - time.monotonic(), 0.0)

    def running(self) -> bool:
        return self.left > 0

    def part(self, share: float = 1.0, most: float = math.inf) -> Self:
        """A clock for a share of the time that is left, but at most so many seconds."""
        return replace(self, deadline=time.monotonic() + min(self.left * share, most))

    def has_room_for(self, seconds: float) -> bool:
        """Whether so much could be held back."""
        return seconds <= max(self.limit.end - time.monotonic(), self.limit.held_back) + _GRACE

    def hold_back(self, seconds: float) -> None:
        """End this much before the limit, in place of what was held back so far."""
        self.limit.held_back = seconds


@contextmanager
def stopping_on_ctrl_c(clock: Clock) -> Iterator[None]:
    """The first Ctrl-C throws the clock's switch. A second one interrupts as usual."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_: object) -> None:
        clock.switch.set()
        signal.signal(signal.SIGINT, former)

    former = signal.signal(signal.SIGINT, stop) or signal.default_int_handler
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, former)
