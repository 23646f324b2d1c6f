"""Scoring submissions again, from their prices and certificates alone."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from udbench.catalog.manifest import catalog
from udbench.catalog.store import obtain
from udbench.core.certificate import verify
from udbench.core.errors import InputError, RejectedError
from udbench.core.instance import Instance
from udbench.core.numbers import show
from udbench.core.scoring import score
from udbench.core.solution import Solution
from udbench.formats.certificates import read_certificate
from udbench.formats.price_lines import parse_price_line
from udbench.formats.records import now
from udbench.leaderboard.submission import Claim, Submission, certificate_files, read_submission, submission_folders
from udbench.runs.records import Improvement


@dataclass
class Checked:
    """A submission, with what holds of it by instance id. What does not hold is left out, and named in `faults`."""

    submission: Submission
    profits: dict[str, Fraction] = field(default_factory=dict)
    prices: dict[str, str] = field(default_factory=dict)
    traces: dict[str, list[Improvement]] = field(default_factory=dict)
    bounds: dict[str, Fraction] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.submission.name


def check_board(board: Path, mirror: str | None = None) -> tuple[list[Checked], list[str]]:
    """The readable submissions, oldest first, and every fault."""

    @lru_cache(maxsize=64)
    def instance_of(instance_id: str) -> Instance:
        entry = catalog().find(instance_id)
        if entry is None:
            raise RejectedError("the catalogue has no such instance")
        return obtain(entry, mirror)

    checked, faults = [], []
    for folder in submission_folders(board):
        try:
            checked.append(_check(folder, instance_of))
            faults += [f"{folder}: {fault}" for fault in checked[-1].faults]
        except (InputError, RejectedError) as error:
            faults.append(str(error))
    return sorted(checked, key=lambda one: (one.submission.submitted, one.name)), faults


def _check(folder: Path, instance_of: Callable[[str], Instance]) -> Checked:
    submission, prices = read_submission(folder)
    if submission.submitted[:10] > now()[:10]:
        raise RejectedError(f"{folder}: is dated in the future, {submission.submitted}")
    if len({claim.id for claim in submission.results}) < len(submission.results):
        raise InputError(f"{folder}: submission.json lists an instance twice")
    checked = Checked(submission)
    for claim in submission.results:
        try:
            _check_claim(checked, claim, instance_of(claim.id), prices.get(claim.id))
        except (InputError, RejectedError) as error:
            checked.faults.append(f"{claim.id}: {error}")
    for instance_id, path in certificate_files(folder).items():
        try:
            checked.bounds[instance_id] = verify(instance_of(instance_id), read_certificate(path))
        except (InputError, RejectedError) as error:
            checked.faults.append(f"the certificate of {instance_id}: {error}")
    return checked


def _check_claim(checked: Checked, claim: Claim, instance: Instance, prices: str | None) -> None:
    if prices is None:
        raise RejectedError("prices.txt.gz has no line for it")
    if len(prices) > 1024 * (instance.items + 1):
        raise RejectedError(f"its line is far too long for {instance.items} prices")
    profit = score(instance, Solution(parse_price_line(prices), sha256=claim.sha256))
    if profit != claim.profit:
        raise RejectedError(f"claims a profit of {show(claim.profit)}, but its prices earn {show(profit)}")
    if trace := claim.trace:
        rising = all(a.seconds <= b.seconds and 0 <= a.profit < b.profit for a, b in pairwise(trace))
        if not (rising and trace[-1].profit == profit and trace[-1].seconds <= (checked.submission.time_limit or -1)):
            raise RejectedError("its trace must rise to its profit, within the time limit")
        checked.traces[claim.id] = trace
    checked.profits[claim.id], checked.prices[claim.id] = profit, prices
