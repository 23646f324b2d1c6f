"""The threads of one solve. They run in parallel because the kernels release the GIL."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from udbench.core.numbers import Floats
from udbench.solvers.clock import Clock

_LEAST_PIECE = 2e-4  # seconds: less work is not worth another thread
_LARGEST_PIECE = 0.03  # seconds between two looks at the clock


@contextmanager
def meanwhile(task: Callable[[int, Clock], None], threads: int, clock: Clock) -> Iterator[None]:
    """Run the task on so many other threads during the block.

    The task gets its thread's number, from 1 on, and a clock that ends with the block at the latest.
    """
    block_clock = replace(clock, switch=threading.Event())
    with ThreadPoolExecutor(max(threads, 1)) as executor:
        futures = [executor.submit(task, thread, block_clock) for thread in range(1, threads + 1)]
        try:
            yield
        finally:
            block_clock.switch.set()

    for future in futures:
        future.result()  # which raises the task's error, if it had one


class ThreadPool:
    """Threads that work on one bound together. The thread that calls them is number 0."""

    def __init__(self, clock: Clock, threads: int = 1) -> None:
        self.clock = clock
        self.threads = threads
        self._executor = ThreadPoolExecutor(threads)

    def each(self, task: Callable[[int], None]) -> None:
        """Run the task on all threads at once, and wait for them. The task gets its thread's number."""
        futures = [self._executor.submit(task, thread) for thread in range(1, self.threads)]
        try:
            task(0)
            for future in futures:
                future.result()
        except BaseException:
            self.clock.switch.set()  # so that the other threads stop too
            raise

    def pieces(self, seconds: Floats) -> list[tuple[int, int]]:
        """Cut a run of jobs, which take about so many seconds each, into pieces of equal work.

        A piece is the number of its first job, and the number after that of its last.
        """
        total = float(seconds.sum())
        pieces_per_thread = int(total / _LARGEST_PIECE / self.threads) + 1
        count = pieces_per_thread * self.threads
        if count == 1 or total < self.threads * _LEAST_PIECE:
            return [(0, len(seconds))]

        seconds_at_cuts = np.arange(1, count) * (total / count)
        cuts = np.cumsum(seconds).searchsorted(seconds_at_cuts)
        return list(pairwise([0, *cuts.tolist(), len(seconds)]))

    def share(self, task: Callable[[int, int], None], pieces: list[tuple[int, int]]) -> bool:
        """Run the task on each piece, as far as the clock allows, and say whether all were done."""
        waiting = list(reversed(pieces))

        def work(thread: int) -> None:
            while self.clock.running():
                try:
                    first, end = waiting.pop()
                except IndexError:  # a test beforehand would race with the other threads
                    return
                task(first, end)

        if len(pieces) > 1:
            self.each(work)
        else:
            work(0)
        return not waiting

    def alone(self) -> "ThreadPool":
        """Return a pool of only the calling thread, for work that is already one of several at once."""
        return ThreadPool(self.clock)
