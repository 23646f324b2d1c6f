"""Everything but solving: generating, scoring, reading, conjoint studies, refusing, downloading, and the leaderboard.

    python benchmarks/speed.py [PART ...]

Each measurement has a process of its own, one at a time. Only the part `collections` needs more than a clone: a
mirror of `fffs`, in the folder that UDBENCH_MIRROR names.
"""

import bz2
import gzip
import json
import lzma
import os
import subprocess
import sys
import tempfile
import threading
import time
import timeit
import zipfile
import zlib
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from statistics import median
from typing import NamedTuple

import h5py
import numpy as np
from harness import Row, main, measure, measure_afresh

import udbench
from udbench.baselines.report import markdown
from udbench.formats.certificates import format_certificate, trivial_certificate

ROOT = Path(__file__).absolute().parent.parent
UDBENCH = str(Path(sys.executable).with_name("udbench"))
MODELS = ("characteristics", "neighborhood", "popularity")
BOMBS = [f"bomb.{kind}" for kind in ("txt.gz", "txt.bz2", "txt.xz", "zip", "xlsx", "cert")] + ["another-instance.cert"]
PRECISIONS = ("float64", "float32")
FINER_DECIMALS = {"any": None, "on ticks": 0, "tenths of ticks": 1}  # that each kind of prices has, beyond the ticks'
BATCH_COLUMNS = [f"{precision}, {kind}" for precision in PRECISIONS for kind in FINER_DECIMALS]
COST_COLUMNS = ["seconds", "mb"]
HEADINGS = {"mb": "peak MB", "millions": "million valuations a second"}  # Any other column is headed by its key.
LEVELS = {512: [2] * 9, 1000: [5, 5, 5, 2, 2, 2], 5000: [5, 5, 5, 5, 2, 2, 2]}  # of the attributes of so many products
# Started from a small process, as a child's peak memory counts that of the parent it was forked from.
METER = """
import resource, subprocess, sys, time
started = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
seconds = time.perf_counter() - started
print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, done.returncode, done.stdout)
"""


class Metered(NamedTuple):
    """What METER prints about one run of a command."""

    seconds: float
    kilobytes: int
    exit_code: int
    printed: str

    @classmethod
    def of(cls, command: tuple[str, ...]) -> "Metered":
        output = subprocess.check_output([sys.executable, "-S", "-c", METER, *command], text=True)
        seconds, kilobytes, exit_code, printed = output.split(" ", 3)
        return cls(float(seconds), int(kilobytes), int(exit_code), printed)


def metered(*command: str, code: int = 0, times: int = 1, own_clock: bool = False) -> Row:
    """Return the median seconds and the peak memory of a command. With `own_clock`, it prints its seconds itself."""
    runs = [Metered.of(command) for _ in range(times)]
    if any(run.exit_code != code for run in runs):
        sys.exit(f"{' '.join(command)} did not end with code {code}")
    seconds = median(float(run.printed) if own_clock else run.seconds for run in runs)
    return {"seconds": round(seconds, 3), "mb": runs[0].kilobytes // 1000}


def after_import(statement: str, times: int = 3) -> Row:
    """Time a statement in a fresh process, without its imports."""
    imports = "import time, h5py; from udbench import generate, load"  # the names are imported lazily
    code = f"{imports}; started = time.perf_counter(); {statement}; print(time.perf_counter() - started)"
    return metered(sys.executable, "-c", code, times=times, own_clock=True)


def starting(what: str) -> Row:
    """Time `make demo` or the first solve, in a fresh clone."""
    subprocess.run(["git", "clone", "--quiet", ROOT, "."], check=True)
    if what == "make demo":
        return metered("env", "-u", "PYTHONPATH", "-u", "NUMBA_CACHE_DIR", "make", "demo")
    udbench.write_instance("market.h5", udbench.generate("conjoint", bidders=200, items=60))
    subprocess.run([sys.executable, "-m", "compileall", "-q", "udbench"], check=True)  # as an install does
    solve = ["env", "-u", "NUMBA_CACHE_DIR", sys.executable, "-m", "udbench", "solve", "market.h5", "--time-limit", "5"]
    first = metered(*solve)
    second = metered(*solve)
    return first | {"note": f"the second takes {second['seconds']} s"}


def generating(what: str) -> Row:
    model, size = what.split()
    return after_import(f"generate({model!r}, {size})", 5 if int(size) <= 10_000 else 1)


def scoring(what: str) -> Row:
    instance = udbench.load(what)
    prices = udbench.Solution(udbench.solve(instance, "search", work_limit=1).solution.pricing)
    seconds = median(timeit.repeat(lambda: udbench.validate(instance, prices), number=20, repeat=7)) / 20
    return {"millions": round(instance.valuations / seconds / 1e6)}


def batches(what: str) -> Row:
    """Return the million valuations a second, for each kind of prices in each precision."""
    model, bidders = what.split()
    instance = udbench.generate(model, bidders=int(bidders), items=100)
    anywhere = np.random.default_rng(0).random((1000, 100)) * instance.item_top / instance.unit

    row = {}
    for precision in PRECISIONS:
        for kind, finer in FINER_DECIMALS.items():
            prices = anywhere if finer is None else anywhere.round(instance.decimals + finer)
            prices = prices.astype(precision)
            seconds = median(timeit.repeat(partial(udbench.score, instance, prices), number=1, repeat=7))
            row[f"{precision}, {kind}"] = round(len(prices) * instance.valuations / seconds / 1e6)
    return row


def checking(what: str) -> Row:
    """Time a command such as `validate ID FILE`, after writing that file."""
    command, name, file = what.split()
    instance = udbench.load(name)
    result = udbench.solve(instance, "certify", time_limit=20 if command == "verify" else 2)
    udbench.write_certificate("bound.cert", result.certificate)
    if command == "validate":
        udbench.write_solution(file, result.solution)
    return metered(UDBENCH, *what.split(), times=5) | {"note": f"a file of {Path(file).stat().st_size / 1e6:.2f} MB"}


def reading(what: str) -> Row:
    name, size = what.split()
    instance = udbench.generate("popularity", int(size))
    udbench.write_instance(name, instance)
    if name.startswith("utf-16"):
        Path(name).write_text(Path(name).read_text().replace(",", ";").replace(".", ","), "utf-16")
    return after_import(f"load({name!r})")


def studies(what: str) -> Row:
    """Time `udbench conjoint` for so many respondents x products, on partworths with all the digits of a float."""
    respondents, products = map(int, what.split(" x "))
    attributes = {}
    for attribute, count in enumerate(LEVELS[products]):
        attributes[f"a{attribute}"] = {f"a{attribute} level {level}": level for level in range(count)}
    design = {"price": "dollar", "none": "nothing", "attributes": attributes}
    Path("design.json").write_text(json.dumps(design))
    Path("rules.json").write_text('{"all": {"step": 1}}')

    levels = [level for costs in attributes.values() for level in costs]
    draws = np.random.default_rng(0)
    rows = [["dollar", "nothing", *levels]]
    for _ in range(respondents):
        numbers = [-draws.lognormal(-3, 0.5), draws.normal(-10, 1), *draws.normal(size=len(levels))]
        rows.append([repr(float(number)) for number in numbers])
    Path("study.csv").write_text("".join(",".join(row) + "\n" for row in rows))

    line = "conjoint study.csv --design design.json --rules rules.json --shelf 10 -o market.h5"
    return metered(UDBENCH, *line.split())


def repairing(what: str) -> Row:
    """Time the repair of a chain of envy: bidder k buys item k, and would take item k - 1 if that were cheaper."""
    links = np.arange(int(what))
    bought = np.where(links == 0, 1, 10**6)
    previous = np.full(len(links) - 1, 10**6 - 1)
    instance = udbench.Instance.from_triples(
        bidder=np.append(links, links[1:]), item=np.append(links, links[:-1]), value=np.append(bought, previous)
    )
    solution = udbench.Solution([0] * len(links), allocation=links.tolist())
    return {"seconds": round(median(timeit.repeat(lambda: udbench.repair(instance, solution), number=1, repeat=3)), 3)}


def write_bomb(name: str) -> None:
    """Write a small file that unpacks to 2 GiB."""
    block = b"0" * 2**24
    blocks = 128
    if name.endswith(".cert"):
        market = udbench.load("market.txt") if name.startswith("bomb") else udbench.generate("uniform", 3)
        certificate = trivial_certificate(market)
        header = format_certificate(certificate)[: certificate.body]
        packer = zlib.compressobj(1)
        Path(name).write_bytes(b"".join([header, *map(packer.compress, [block] * blocks), packer.flush()]))
    elif name.endswith((".zip", ".xlsx")):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            inner = "xl/workbook.xml" if name.endswith(".xlsx") else "market.txt"
            with archive.open(inner, "w", force_zip64=True) as file:
                file.writelines([block] * blocks)
    else:
        library = {".gz": gzip, ".bz2": bz2, ".xz": lzma}[Path(name).suffix]
        Path(name).write_bytes(library.compress(block) * blocks)


def refusing(what: str) -> Row:
    """Time how soon a file that is past a limit is refused."""
    Path("market.txt").write_text("1 1 1\n0 0 1\n")
    udbench.write_instance("terabytes.h5", udbench.load("market.txt"))
    with h5py.File("terabytes.h5", "r+") as file:
        del file["ticks"]
        file.create_dataset("ticks", shape=(10**12,), dtype="i8", chunks=(1024,))
    with open("10-gigabytes.txt", "wb") as sparse:
        sparse.truncate(10**10)
    Path("trillion-rows.txt").write_text("1 1 1000000000000\n0 0 1\n")
    Path("tiny-price.json").write_text("[1e-999999999]")
    Path("million-digits.json").write_text(f"[{'1' * 10**6}]")
    Path("deep.json").write_text("[" * 10**7)
    Path("huge-exponent.json").write_text(json.dumps({"geometric": {"epsilon": 1, "exponents": [10**12]}}))
    if what in BOMBS:
        write_bomb(what)
    command = {".json": "validate market.txt", ".cert": "verify market.txt"}.get(Path(what).suffix, "info")
    return metered(UDBENCH, *command.split(), what, code=3 if what.startswith("another") else 4)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


def collections(what: str) -> Row:
    """Time a download into an empty cache. The authors' files come from a local server."""
    handler = partial(QuietHandler, directory=os.environ["UDBENCH_MIRROR"])
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        mirror = f"http://127.0.0.1:{server.server_port}" if "fffs" in what else ""
        row = metered("env", "UDBENCH_CACHE=cache", f"UDBENCH_MIRROR={mirror}", UDBENCH, *what.split(), "--jobs", "2")
        server.shutdown()
    return row


def leaderboard(what: str) -> Row:
    """Time a command with a submission for all of v1, beside the stored ones."""
    subprocess.run(["cp", "-r", ROOT / "leaderboard", "."], check=True)
    for line in ("download v1 --dir all --solutions", "submit all --name all"):
        subprocess.run([UDBENCH, *line.split()], check=True, capture_output=True)
    time.sleep(2)  # for the disk to settle
    return metered(UDBENCH, *what.split())


def in_scratch(function: Callable[[str], Row], what: str) -> Row:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return function(what)


class Timing(NamedTuple):
    """A function that measures one case, the cases, and the keys of the figures that their table shows."""

    function: Callable[[str], Row]
    heading: str
    cases: list[str]
    columns: list[str]

    def stored(self, jobs: int) -> str:
        """Measure the cases that results/ lacks, one at a time, and return the table."""
        cases = [{"what": what} for what in self.cases]
        return self._table(measure(self.function.__name__, partial(in_scratch, self.function), cases, min(jobs, 1)))

    def afresh(self, jobs: int) -> str:
        """Measure all the cases, one at a time, and return the table."""
        cases = [{"what": what} for what in self.cases]
        return self._table(measure_afresh(partial(in_scratch, self.function), cases, jobs=1))

    def _table(self, rows: list[Row]) -> str:
        headings = [HEADINGS.get(key, key) for key in self.columns]
        lines = [[row.get(key, "") for key in ("what", *self.columns)] for row in rows]
        return markdown([self.heading, *headings], lines)


LARGE = [f"v1/{model}-3000-0" for model in MODELS]
GENERATED = [
    *(f"{model} 10000" for model in MODELS),
    *("characteristics 100000", "neighborhood 1000000", "popularity 1000000"),
]
CHECKS = [
    *(f"validate v1/popularity-3000-0 prices.{kind}" for kind in ("json", "txt")),
    *(f"verify {name} bound.cert" for name in LARGE),
]
READ_FILES = [f"{name} {size}" for name in ("x.h5", "x.txt", "x.csv", "utf-16.csv") for size in (3000, 30000)]
REFUSED_FILES = [
    *("trillion-rows.txt", "10-gigabytes.txt", "terabytes.h5"),
    *("tiny-price.json", "million-digits.json", "deep.json", "huge-exponent.json"),
    *BOMBS,
]

IN_THE_MANUAL = [
    Timing(starting, "what", ["the first solve", "make demo"], [*COST_COLUMNS, "note"]),
    Timing(studies, "respondents x products", ["300 x 512", "1000 x 1000", "1000 x 5000"], COST_COLUMNS),
    Timing(batches, "model and bidders", ["popularity 100", "conjoint 100", "line 1000"], BATCH_COLUMNS),
]
ONLY_PRINTED = [
    Timing(generating, "model and size", GENERATED, COST_COLUMNS),
    Timing(reading, "file and size", READ_FILES, COST_COLUMNS),
    Timing(scoring, "instance", [*LARGE, "v1/popularity-30000-0"], ["millions"]),
    Timing(checking, "command", CHECKS, [*COST_COLUMNS, "note"]),
    Timing(repairing, "links", ["3000", "30000"], ["seconds"]),
    Timing(refusing, "file", REFUSED_FILES, COST_COLUMNS),
    Timing(collections, "command", ["download fffs", "download v1"], COST_COLUMNS),
    Timing(leaderboard, "command", ["leaderboard check", "leaderboard build"], COST_COLUMNS),
]
PARTS = {timing.function.__name__: timing.stored for timing in IN_THE_MANUAL}
EXTRAS = {timing.function.__name__: timing.afresh for timing in ONLY_PRINTED}

if __name__ == "__main__":
    main(__doc__, PARTS, EXTRAS)
