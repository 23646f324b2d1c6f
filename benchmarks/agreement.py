"""Our MIP against the authors' optima, and `prove` against our stored bounds. Nothing is stored.

    python benchmarks/agreement.py [--jobs N] [PART ...]

The collection `fffs` is downloaded, unless UDBENCH_MIRROR has it.
"""

import random
import tempfile

from harness import Row, command, main, measure_afresh

import udbench
from udbench.baselines.report import markdown
from udbench.catalog.manifest import catalog


def solve_and_validate(id: str) -> Row:
    """Solve with the plain MIP, and say whether that gives the published optimum."""
    published = catalog().select(id)[0].published
    with tempfile.TemporaryDirectory() as folder:
        solved = command("solve", id, "--method", "mip", "-o", f"{folder}/s.json")
        checked = command("validate", id, f"{folder}/s.json")
    reached = published.profit - published.profit_rounding <= checked["profit"] <= published.most_bound
    return {"reached": reached, "valid": checked["valid"], "seconds": float(solved["seconds"])}


def optima(jobs: int) -> str:
    """Count the authors' smallest instances on which the plain MIP finds the published optimum."""
    rows = measure_afresh(solve_and_validate, [{"id": id} for id in udbench.instances("fffs/*-50-*")], jobs)
    reached = sum(row["reached"] for row in rows)
    valid = sum(row["valid"] for row in rows)
    slowest = max(row["seconds"] for row in rows)
    header = ["instances with n = 50", "at the published optimum", "accepted by validate", "slowest, seconds"]
    return markdown(header, [[len(rows), reached, valid, slowest]])


def prove_again(id: str) -> Row:
    """Prove a stored bound, in three times the seconds that the record states, and at least 10."""
    stated = udbench.baseline(id).prove_seconds
    with tempfile.TemporaryDirectory() as folder:
        (proof,) = command("prove", id, "--dir", folder, "--time-limit", str(max(3 * stated, 10)))
    return {"reached": proof["reached"], "stated": stated, "seconds": float(proof["seconds"])}


def proving(jobs: int) -> str:
    """Count the stored bounds that `prove` reaches, of 40 drawn from those whose record states at most a minute."""
    quick = [id for id in udbench.instances("v1,fffs") if udbench.baseline(id).prove_seconds <= 60]
    ids = random.Random(2026).sample(quick, 40)
    rows = measure_afresh(prove_again, [{"id": id} for id in ids], jobs)
    reached = sum(row["reached"] for row in rows)
    stated = round(sum(row["stated"] for row in rows))
    taken = round(sum(row["seconds"] for row in rows))
    return markdown(
        ["instances", "stored bound reached", "seconds stated", "seconds taken"], [[len(rows), reached, stated, taken]]
    )


PARTS = {"optima": optima, "proving": proving}

if __name__ == "__main__":
    main(__doc__, PARTS)
