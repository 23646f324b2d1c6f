"""Doing many tasks: in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import TypeVar

from udbench.core.errors import UdbenchError, UsageError, warn

Outcome = TypeVar("Outcome")


def outcomes(tasks: Iterable[Callable[[], Outcome]], jobs: int = 1, scheduler: str | None = None) -> Iterator[Outcome]:
    """Each task's outcome, as it finishes. Tasks are drawn only as workers get free, so they may carry instances."""
    if jobs < 1:
        raise UsageError(f"jobs must be at least 1, found {jobs}")
    if jobs == 1 and scheduler is None:
        yield from (task() for task in tasks)
        return
    with _on_cluster(scheduler) if scheduler else _on_this_machine(jobs) as (executor, places):
        waiting, running = iter(tasks), set[Future[tuple[Outcome, list[str]]]]()
        while True:
            while len(running) < 2 * places() and (task := next(waiting, None)):
                running.add(executor.submit(_with_warnings, task))
            if not running:
                return
            done, running = wait(running, timeout=5, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda future: future.exception() is not None):
                outcome, messages = future.result()
                for message in messages:
                    warn(message)
                yield outcome


def _with_warnings(task: Callable[[], Outcome]) -> tuple[Outcome, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        return task(), [str(warning.message) for warning in caught]


@contextmanager
def _on_this_machine(jobs: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, initializer=_live_while_open, initargs=(lifeline,))
    try:
        yield pool, lambda: jobs
        pool.shutdown()
    except BrokenExecutor:
        raise UdbenchError("a worker process died, perhaps for lack of memory. Run this again to go on") from None
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)


def _live_while_open(lifeline: Connection) -> None:
    """A worker ends when its parent lets go of the pipe, by choice or by dying. Ctrl-C is the parent's business."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    os.setpgid(0, 0)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _on_cluster(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UsageError("--scheduler needs dask.distributed: install udbench with its `dask` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UdbenchError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers yet: waiting for some")
        try:
            yield client.get_executor(pure=False), lambda: max(sum(client.nthreads().values()), 1)
        except KilledWorker:
            raise UdbenchError("one task has killed several workers in turn. What was finished is kept") from None
