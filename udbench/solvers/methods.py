"""The solving methods by name. Each takes the incumbent, the settings and the clock."""

import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache

from udbench.core.errors import warn
from udbench.core.geometric import GeometricPricing, round_down
from udbench.solvers.classic import best_single_price, dobson_kalish
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.job import Job
from udbench.solvers.mip.reference import solve_mip

_REDUCING_SHARE = 0.4  # of the time, at most, for the bound that the reduced MIP starts from


@dataclass(frozen=True)
class Settings:
    job: Job  # for the MIP solver; it also has the seed and the threads
    work_limit: int | None
    warm: bool  # whether the incumbent is a start that was passed in


def _auto(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    from udbench.solvers.engine import Engine
    from udbench.solvers.proof.forest import Forest
    from udbench.solvers.schedule import automatic

    forest = Forest(incumbent)

    def work(thread: int) -> None:
        searching = not settings.warm or incumbent.target is None  # else only the bound is wanted
        automatic(
            Engine(incumbent, settings.job.seed + thread, bounding=True, searching=searching),
            incumbent,
            forest,
            clock,
            thread,
        )

    _in_threads(work, settings.job.threads, clock)


def _search(incumbent: Incumbent, settings: Settings, clock: Clock, bounding: bool = False) -> None:
    from udbench.solvers.engine import Engine
    from udbench.solvers.schedule import in_rounds

    def work(thread: int) -> None:
        limit = settings.work_limit or math.inf
        engine = Engine(incumbent, settings.job.seed + thread, bounding=bounding, work_limit=limit)
        in_rounds(engine, incumbent, clock, bounding=bounding, first=thread)

    _in_threads(work, settings.job.threads, clock)


def _certify(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    _search(incumbent, settings, clock, bounding=True)


def _reduced(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    from udbench.solvers.engine import Engine
    from udbench.solvers.schedule import in_rounds

    engine = Engine(incumbent, settings.job.seed, bounding=True)
    in_rounds(engine, incumbent, clock.part(_REDUCING_SHARE), bounding=True, last=1)
    if clock.running():
        engine.close_by_mip(settings.job, clock)


def _mip(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    instance, job = incumbent.instance, settings.job
    fallback = best_single_price(instance)  # in case the solver finds nothing in time
    if job.epsilon is not None:
        start = incumbent.solution.pricing
        if not (isinstance(start, GeometricPricing) and start.epsilon == job.epsilon):
            plain = incumbent.solution.pricing_on(instance) if settings.warm else fallback
            start = round_down(instance, plain, job.epsilon)
        incumbent.offer(start, replace=True)
        job = replace(job, start_exponents=start.exponents if settings.warm else None)
    if settings.warm:
        job = replace(job, start=incumbent.solution.allocation)
    if job.epsilon is None:
        incumbent.offer(fallback)
    if instance.valuations:
        found = solve_mip(incumbent, job, clock)
        if found is None or (found < incumbent.profit and not incumbent.closed):
            fallback_name = "the start" if settings.warm else "the best single price"
            warn(
                f"{job.solver} found {'no solution' if found is None else 'nothing as good'} in time, "
                f"so the result is {fallback_name}"
            )


def _single_price(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    incumbent.offer(best_single_price(incumbent.instance), replace=not settings.warm)


def _dobson_kalish(incumbent: Incumbent, settings: Settings, clock: Clock) -> None:
    dobson_kalish(incumbent, clock, replace=not settings.warm)


METHODS: dict[str, Callable[[Incumbent, Settings, Clock], None]] = {
    "auto": _auto,
    "search": _search,
    "certify": _certify,
    "reduced": _reduced,
    "mip": _mip,
    "single-price": _single_price,
    "dobson-kalish": _dobson_kalish,
}
COMPILED = frozenset({"auto", "search", "certify", "reduced"})


@cache
def load_kernels() -> None:
    """Compile the kernels, or load them from their cache, before any clock starts."""
    from udbench.solvers.jit import cache_folder, is_cached, note_cached
    from udbench.solvers.warm_up import warm_up

    if not is_cached():
        kept = (
            "this happens once"
            if cache_folder()
            else "no cache folder is writable, so set NUMBA_CACHE_DIR to keep them"
        )
        print(f"Compiling the solver's kernels, for about a minute; {kept}.", file=sys.stderr, flush=True)
    warm_up()
    note_cached()


def _in_threads(work: Callable[[int], None], threads: int, clock: Clock) -> None:
    """The kernels release the GIL."""
    with ThreadPoolExecutor(max(threads - 1, 1)) as pool:
        others = [pool.submit(work, thread) for thread in range(1, threads)]
        try:
            work(0)
        except BaseException:
            clock.switch.set()
            raise
        for other in others:
            other.result()
