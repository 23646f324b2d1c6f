"""The threads of one solve. The kernels release the GIL."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from udbench.core.numbers import Floats
from udbench.solvers.clock import Clock

_LEAST_PIECE, _LARGEST_PIECE = 2e-4, 0.03  # seconds, about: worth another thread, and between looks at the clock


@contextmanager
def meanwhile(task: Callable[[int, Clock], None], threads: int, clock: Clock) -> Iterator[None]:
    """Run the task on so many other threads. It gets a number from 1, and a clock that ends with the block."""
    own = replace(clock, switch=threading.Event())
    with ThreadPoolExecutor(threads or 1) as pool:
        others = [pool.submit(task, thread + 1, own) for thread in range(threads)]
        try:
            yield
        finally:
            own.switch.set()
    for other in others:
        other.result()


class ThreadPool:
    """Threads that work on one bound together."""

    def __init__(self, clock: Clock, threads: int = 1) -> None:
        self.clock, self.threads, self._pool = clock, threads, ThreadPoolExecutor(threads)

    def each(self, task: Callable[[int], None]) -> None:
        """Run the task on all threads at once. It gets the thread's number."""
        others = [self._pool.submit(task, thread) for thread in range(1, self.threads)]
        try:
            task(0)
            for other in others:
                other.result()
        except BaseException:
            self.clock.switch.set()
            raise

    def pieces(self, seconds: Floats) -> list[tuple[int, int]]:
        """Cut a run of jobs, which take about so long each, into pieces of equal work."""
        total = float(seconds.sum())
        count = (int(total / _LARGEST_PIECE / self.threads) + 1) * self.threads
        if count == 1 or total < self.threads * _LEAST_PIECE:
            return [(0, len(seconds))]
        cuts = np.cumsum(seconds).searchsorted(np.arange(1, count) * (total / count))
        return list(pairwise([0, *cuts.tolist(), len(seconds)]))

    def share(self, task: Callable[[int, int], None], pieces: list[tuple[int, int]]) -> bool:
        """Run the task on each piece, as far as the clock allows. Says whether all were done."""
        left = pieces[::-1]

        def work(_: int) -> None:
            while self.clock.running():
                try:
                    piece = left.pop()
                except IndexError:
                    return
                task(*piece)

        self.each(work) if len(pieces) > 1 else work(0)
        return not left

    def alone(self) -> "ThreadPool":
        """For work that is already one of several at once."""
        return ThreadPool(self.clock)
