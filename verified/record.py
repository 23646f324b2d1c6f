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
from typing import NamedTuple

import udbench
from udbench.core.numbers import show
from udbench.core.status import CLOSED_GAP
from udbench.formats.certificates import read_certificate, write_certificate
from udbench.formats.files import write_file
from udbench.runs.workers import outcomes

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
TIME_LIMIT = 1200  # seconds. A solve ends at its target, and the slowest stored bound of `fffs` took 500

Row = dict[str, str]  # of a file of results, by column


class Answer(NamedTuple):
    """What the verified checker says of a certificate, and how long it takes."""

    bound: Fraction
    seconds: float


def run_verified(instance: udbench.Instance, certificate: Path) -> Answer:
    """Run the verified checker. Raises UdbenchError with its message if it refuses the certificate."""
    with tempfile.TemporaryDirectory() as folder:
        market = Path(folder, "market.txt")
        udbench.write_instance(market, instance)

        started = time.perf_counter()
        process = subprocess.run([HERE / "check", market, certificate], capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - started

    if process.returncode != 0:
        raise udbench.UdbenchError(process.stderr.strip())
    last_word = process.stdout.split()[-1]
    return Answer(Fraction(last_word), seconds)


def kept_certificates() -> Iterator[tuple[str, Path]]:
    """Yield the id of the instance and the path of each certificate that the repository keeps."""
    # These are named COLLECTION/NAME.cert.
    for path in sorted([*ROOT.glob("core-proofs/*/*.cert"), *ROOT.glob("leaderboard/*/certificates/*/*.cert")]):
        yield f"{path.parent.name}/{path.stem}", path

    # These are named COLLECTION/baselines/NAME.HASH.cert.
    for path in sorted(ROOT.glob("instances/*/baselines/*.cert")):
        yield f"{path.parents[1].name}/{Path(path.stem).stem}", path


def row_name(path: Path) -> str:
    """Return what a kept certificate is called in the results."""
    return path.relative_to(ROOT).as_posix()


def compare_checkers(id: str, path: Path) -> Row:
    """Give a kept certificate to both checkers, and return its row. Raises UdbenchError if their bounds differ."""
    instance = udbench.load(id)
    certificate = read_certificate(path)

    started = time.perf_counter()
    expected = udbench.verify(instance, certificate)
    verify_seconds = time.perf_counter() - started

    answer = run_verified(instance, path)
    if answer.bound != expected:
        raise udbench.UdbenchError(
            f"{path}: `verify` says {show(expected)}, and the verified checker {show(answer.bound)}"
        )
    return {
        "name": row_name(path),
        "verified_bound": show(answer.bound),
        "seconds": f"{answer.seconds:.2f}",
        "verify_seconds": f"{verify_seconds:.3f}",
    }


def close_again(id: str) -> Row:
    """Solve an instance from its stored prices until its gap is closed, check the proof, and return its row."""
    instance = udbench.load(id)
    baseline = udbench.baseline(id)
    target = baseline.profit * (1 + CLOSED_GAP)

    result = udbench.solve(instance, start=baseline.solution(instance), time_limit=TIME_LIMIT, target_bound=target)
    if result.interrupted:
        raise KeyboardInterrupt

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bound.cert")
        write_certificate(path, result.certificate)
        bound = run_verified(instance, path).bound

    if bound != result.certified_bound or bound > target:
        raise udbench.UdbenchError(f"{id}: the verified bound {show(bound)} does not close it, or is not `verify`'s")
    return {"name": id, "profit": show(baseline.profit), "verified_bound": show(bound)}


def record(path: Path, tasks: dict[str, Callable[[], Row]], jobs: int) -> None:
    """Run the tasks that have no row in the file yet, and rewrite it after each. Its rows are in the tasks' order."""
    rows: dict[str, Row] = {}
    if path.exists():
        rows = {row["name"]: row for row in csv.DictReader(path.read_text().splitlines())}
    missing = [task for name, task in tasks.items() if name not in rows]

    for row in outcomes(missing, jobs, None):
        print(*row.values(), flush=True)
        rows[row["name"]] = row
        write_rows(path, [rows[name] for name in tasks if name in rows])


def write_rows(path: Path, rows: list[Row]) -> None:
    lines = [",".join(rows[0].keys())]
    lines += [",".join(row.values()) for row in rows]
    write_file(path, "\n".join(lines) + "\n")


def record_kept() -> None:
    tasks = {row_name(path): partial(compare_checkers, id, path) for id, path in kept_certificates()}
    record(HERE / "results/kept.csv", tasks, jobs=1)


def record_fffs(jobs: int) -> None:
    tasks = {id: partial(close_again, id) for id in udbench.instances("fffs")}
    record(HERE / "results/fffs.csv", tasks, jobs)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["kept"]:
            record_kept()
        case ["fffs"]:
            record_fffs(jobs=1)
        case ["fffs", jobs]:
            record_fffs(int(jobs))
        case _:
            sys.exit(__doc__)
