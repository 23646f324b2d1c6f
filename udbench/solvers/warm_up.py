"""Running each kernel once, so that none is compiled or loaded while a clock runs.

What the cache lacks is first compiled by other processes, all at once: one for each part.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from typing import cast

import numpy as np

from udbench.core.errors import warn
from udbench.core.instance import Instance
from udbench.core.net import net_market
from udbench.processes import child
from udbench.solvers.bounds.arcs.branching import Sales
from udbench.solvers.bounds.arcs.layout import Arcs, Mixes
from udbench.solvers.bounds.arcs.program import Flow, FlowState, Run
from udbench.solvers.bounds.arcs.regions import connect
from udbench.solvers.bounds.cells.reduction import reduce
from udbench.solvers.bounds.cells.root import Root
from udbench.solvers.bounds.cells.rounding import favoured_prices
from udbench.solvers.bounds.cells.tuning import BRISK
from udbench.solvers.bounds.cells.writing import write_sum
from udbench.solvers.bounds.prover import Aims
from udbench.solvers.bounds.ranges.prover import RangeProver
from udbench.solvers.clock import Clock
from udbench.solvers.heuristics.dobson_kalish import dobson_kalish
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.kernels import cache as kernel_cache
from udbench.solvers.mip.domain import Domain
from udbench.solvers.search.searcher import Heating, Searcher
from udbench.solvers.threads import Crew

_QUIET_SECONDS = 5.0  # between two lines of progress
_loaded: set[str] = set()


def _search(toy: Incumbent, clock: Clock) -> None:
    searcher = Searcher(toy, 0)
    searcher.anneal(toy.instance.item_top, Heating(1.0, 1.0, 1, patch=1), clock)
    searcher.improve(toy.instance.item_top, clock)


def _relaxation(toy: Incumbent, clock: Clock) -> None:
    root = Root(toy.instance, BRISK)
    snapshot, _ = next(root.cool(1, clock))
    favoured_prices(snapshot, root.dual.belief)
    reduce(toy.instance, Domain.whole(toy.instance), snapshot, 0)
    write_sum(snapshot, 0)


def _envy(toy: Incumbent, clock: Clock) -> None:
    flow = Flow(toy.instance, np.arange(toy.instance.bidders), np.arange(0), 1)
    run = Run(flow, FlowState(flow.whole, Mixes.empty(toy.instance.bidders, 0), Arcs.empty(0)), Crew(clock))
    for _ in range(2):
        run.round(0)
    Sales.of(flow.market, run.mixes)
    connect(np.arange(1), np.arange(1), np.arange(1))


def _proof(toy: Incumbent, clock: Clock) -> None:
    next(RangeProver(toy, cast(Searcher, None), Crew(clock), Aims(), 0).turns(), None)  # it never searches


_PARTS: dict[str, Callable[[Incumbent, Clock], None]] = {
    "search": _search,
    "cells": _relaxation,
    "arcs": _envy,
    "ranges": _proof,
    "heuristics": lambda toy, clock: dobson_kalish(toy, toy.instance.item_top, clock),
}


def warm_up(parts: Sequence[str]) -> None:
    """A part is named after the subpackage or module that has its kernels."""
    parts = [part for part in parts if part not in _loaded]
    if missing := [part for part in parts if not kernel_cache.is_whole(part)]:
        folders = {part: folder for part in missing if (folder := kernel_cache.folder_of(part))}
        kept = "this happens once" if folders else "no cache folder is writable, so set NUMBA_CACHE_DIR to keep them"
        print(f"Compiling the solver's kernels ({', '.join(missing)}); {kept}.", file=sys.stderr, flush=True)
        _compile_apart(folders)
    for part in parts:
        _run(part)
        _loaded.add(part)


def _run(part: str) -> None:
    _PARTS[part](Incumbent(net_market(Instance.from_matrix([[9, 4], [0, 7], [3, 0]])), Fraction(0)), Clock.of(None))


def fill(part: str) -> None:
    """In a process of its own."""
    gc.disable()  # which would take a tenth of the time
    kernel_cache.fill(part, lambda: _run(part))
    os._exit(0)


def _compile_apart(folders: dict[str, Path]) -> None:
    started, processes, total = time.monotonic(), {}, sum(kernel_cache.kernels[part] for part in folders)
    with ExitStack() as stack:
        for part, folder in folders.items():
            command, home = child.command(__name__, f"fill({part!r})"), {"NUMBA_CACHE_DIR": str(folder.parent.parent)}
            process = subprocess.Popen(command, env=os.environ | home, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            processes[part] = stack.enter_context(process)
            stack.callback(process.kill)
        for part, process in processes.items():
            while process.returncode is None:
                try:
                    said = process.communicate(timeout=_QUIET_SECONDS)[0]
                except subprocess.TimeoutExpired:
                    done = sum(len(list(folder.glob("*.nbi"))) for folder in folders.values())
                    print(f"{time.monotonic() - started:6.1f} s  compiled {done} of {total}", file=sys.stderr)
            if process.returncode:
                cause = (said.decode(errors="replace").strip().splitlines() or ["its process was stopped"])[-1]
                warn(
                    f"{folders[part]}: the compiled kernels cannot be kept here ({cause}). The disk or your quota may "
                    "be full. Going on without them; NUMBA_CACHE_DIR names another folder"
                )
