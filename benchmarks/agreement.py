"""Agreement with others: our solver against the authors' figures, and `prove` against our stored bounds.

    UDBENCH_MIRROR=... python benchmarks/agreement.py [--jobs N] [PART ...]

The part `lp-values` needs the paper's LP values, as a CSV file named by UDBENCH_LP_VALUES: a column `instance` with
the authors' file names, and one for each formulation.
"""

import csv
import math
import os
import random
import tempfile

from harness import Row, command, main, measure

import udbench
from udbench.baselines.report import markdown
from udbench.catalog.manifest import catalog
from udbench.solvers.mip.formulations import FORMULATIONS
from udbench.solvers.mip.reference import lp_value


def solve_and_validate(id: str) -> Row:
    """Solve with the plain MIP, and say whether that gives the published optimum."""
    published = catalog().select(id)[0].published
    with tempfile.TemporaryDirectory() as folder:
        solved = command("solve", id, "--method", "mip", "-o", f"{folder}/s.json")
        checked = command("validate", id, f"{folder}/s.json")
    reached = published.profit - published.profit_rounding <= checked["profit"] <= published.most_bound
    return {"reached": reached, "valid": checked["valid"], "seconds": float(solved["seconds"])}


def optima(jobs: int) -> str:
    rows = measure("optima", solve_and_validate, [{"id": id} for id in udbench.instances("fffs/*-50-*")], jobs)
    reached = sum(row["reached"] for row in rows)
    valid = sum(row["valid"] for row in rows)
    slowest = max(row["seconds"] for row in rows)
    header = ["instances with n = 50", "at the published optimum", "accepted by validate", "slowest, seconds"]
    return markdown(header, [[len(rows), reached, valid, slowest]])


def compare_lp_values(id: str) -> Row:
    """Return how far each formulation's LP value is from the paper's, in units of its fifth digit."""
    instance = udbench.load(id)
    with open(os.environ["UDBENCH_LP_VALUES"]) as file:
        by_name = {row["instance"]: row for row in csv.DictReader(file)}
    published = by_name[instance.metadata["alias"]]

    errors = []
    for formulation in FORMULATIONS:
        theirs = float(published[formulation])
        fifth_digit = 10 ** (math.floor(math.log10(theirs)) - 4)
        ours = lp_value(instance, formulation, time_limit=math.inf)
        errors.append(round((ours - theirs) / fifth_digit, 3))
    return {"errors": errors}


def lp_values(jobs: int) -> str:
    ids = udbench.instances(",".join(f"fffs/[cnp]*-{n}-[012]" for n in (50, 100, 300, 500)))
    rows = measure("lp-values", compare_lp_values, [{"id": id} for id in ids], jobs)
    errors = [abs(error) for row in rows for error in row["errors"]]
    header = ["LP values", "equal to five digits", "largest difference, in units of the fifth digit"]
    return markdown(header, [[len(errors), sum(error <= 0.5 for error in errors), max(errors)]])


def prove_again(id: str) -> Row:
    """Prove a stored bound, in three times the seconds that the record states, and at least 10."""
    stated = udbench.baseline(id).prove_seconds
    with tempfile.TemporaryDirectory() as folder:
        (proof,) = command("prove", id, "--dir", folder, "--time-limit", str(max(3 * stated, 10)))
    return {"reached": proof["reached"], "stated": stated, "seconds": float(proof["seconds"])}


def proving(jobs: int) -> str:
    quick = [id for id in udbench.instances("v1,fffs") if udbench.baseline(id).prove_seconds <= 60]
    ids = random.Random(2026).sample(quick, 40)
    rows = measure("proving", prove_again, [{"id": id} for id in ids], jobs)
    reached = sum(row["reached"] for row in rows)
    stated = round(sum(row["stated"] for row in rows))
    taken = round(sum(row["seconds"] for row in rows))
    return markdown(
        ["instances", "stored bound reached", "seconds stated", "seconds taken"], [[len(rows), reached, stated, taken]]
    )


PARTS = {"optima": optima, "lp-values": lp_values, "proving": proving}

if __name__ == "__main__":
    main(__doc__, PARTS)
