"""Run the verified checker on real certificates, and record its answers. Both commands resume.

python verified/record.py kept          every certificate that the repository keeps, beside `verify`
python verified/record.py fffs [JOBS]   close each instance of `fffs` again from its stored prices, and check the proof
"""

import csv
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path

import udbench
from udbench.core.numbers import show
from udbench.core.status import CLOSED_GAP
from udbench.formats.certificates import read_certificate, write_certificate
from udbench.formats.files import write_file
from udbench.runs.workers import outcomes

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
TIME_LIMIT = 1200  # seconds. A solve ends at its target, and the slowest stored bound of `fffs` took 500
Row = dict[str, object]


def verified_bound(instance: udbench.Instance, certificate: Path) -> tuple[Fraction, float]:
    """And the program's seconds."""
    with tempfile.TemporaryDirectory() as folder:
        udbench.write_instance(market := Path(folder, "market.txt"), instance)
        started = time.perf_counter()
        done = subprocess.run([HERE / "check", market, certificate], capture_output=True, text=True, check=False)
    if done.returncode:
        raise udbench.UdbenchError(done.stderr.strip())
    return Fraction(done.stdout.split()[-1]), time.perf_counter() - started


def kept_certificates() -> Iterator[tuple[str, Path]]:
    """Each with the id of its instance."""
    for path in sorted([*ROOT.glob("core-proofs/*/*.cert"), *ROOT.glob("leaderboard/*/certificates/*/*.cert")]):
        yield f"{path.parent.name}/{path.stem}", path
    for path in sorted(ROOT.glob("instances/*/baselines/*.cert")):
        yield f"{path.parents[1].name}/{Path(path.stem).stem}", path


def compared(id: str, path: Path) -> Row:
    instance, certificate = udbench.load(id), read_certificate(path)
    started = time.perf_counter()
    expected = udbench.verify(instance, certificate)
    verify_seconds, (bound, seconds) = time.perf_counter() - started, verified_bound(instance, path)
    if bound != expected:
        raise udbench.UdbenchError(f"{path}: `verify` says {show(expected)}, and the verified checker {show(bound)}")
    times = {"seconds": f"{seconds:.2f}", "verify_seconds": f"{verify_seconds:.3f}"}
    return {"name": path.relative_to(ROOT).as_posix(), "verified_bound": show(bound), **times}


def closed_again(id: str) -> Row:
    instance, known = udbench.load(id), udbench.baseline(id)
    closing = known.profit * (1 + CLOSED_GAP)
    result = udbench.solve(instance, start=known.solution(instance), time_limit=TIME_LIMIT, target_bound=closing)
    if result.interrupted:
        raise KeyboardInterrupt
    with tempfile.TemporaryDirectory() as folder:
        write_certificate(path := Path(folder, "bound.cert"), result.certificate)
        bound = verified_bound(instance, path)[0]
    if bound != result.certified_bound or bound > closing:
        raise udbench.UdbenchError(f"{id}: the verified bound {show(bound)} does not close it, or is not `verify`'s")
    return {"name": id, "profit": show(known.profit), "verified_bound": show(bound)}


def record(path: Path, tasks: dict[str, Callable[[], Row]], jobs: int) -> None:
    """A row for each task, in their order. Delete the file to start afresh."""
    rows = {row["name"]: row for row in csv.DictReader(path.read_text().splitlines())} if path.exists() else {}
    for row in outcomes([task for name, task in tasks.items() if name not in rows], jobs, None):
        rows[row["name"]] = row
        print(*row.values(), flush=True)
        lines = [row.keys(), *(rows[name].values() for name in tasks if name in rows)]
        write_file(path, "".join(",".join(line) + "\n" for line in lines))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["kept"]:
            tasks = {path.relative_to(ROOT).as_posix(): partial(compared, id, path) for id, path in kept_certificates()}
            record(HERE / "results/kept.csv", tasks, 1)
        case ["fffs", *jobs]:
            tasks = {id: partial(closed_again, id) for id in udbench.instances("fffs")}
            record(HERE / "results/fffs.csv", tasks, int(*jobs or [1]))
        case _:
            sys.exit(__doc__)
