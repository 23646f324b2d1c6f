"""Scoring submissions again, from their prices and certificates alone."""

import math
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from udbench.catalog.archives import from_archives
from udbench.catalog.manifest import catalog
from udbench.catalog.store import obtain
from udbench.core.certificate.checker import verify
from udbench.core.errors import InputError, RejectedError, UsageError
from udbench.core.limits import MAX_PRICE_CHARACTERS
from udbench.core.numbers import show
from udbench.formats.certificates import open_certificate
from udbench.formats.price_lines import parse_price_line
from udbench.formats.records import now
from udbench.leaderboard.commands import local_paths
from udbench.leaderboard.ledger import Acceptance, acceptances
from udbench.leaderboard.programs import Entrant
from udbench.leaderboard.submission import Claim, Submission, certificate_files, read_submission
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.runs.contender import Attempt, Contender
from udbench.runs.records import Improvement
from udbench.runs.supervise import GRACE


@dataclass
class Checked:
    """A submission, with what holds of it by instance id. What does not hold is left out, and named in `faults`."""

    submission: Submission
    folder: Path
    program_hash: str | None
    acceptance: Acceptance | None = None
    profits: dict[str, Fraction] = field(default_factory=dict)
    prices: dict[str, str] = field(default_factory=dict)
    traces: dict[str, list[Improvement]] = field(default_factory=dict)
    bounds: dict[str, Fraction] = field(default_factory=dict)
    claimed_bounds: dict[str, Fraction] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.submission.name

    def contender(self, ids: Iterable[str] | None = None) -> Contender:
        """On the instances that it has solutions for, or on these."""
        attempts = {id: [Attempt(self.profits.get(id), self.traces.get(id, []))] for id in ids or self.profits}
        return Contender(self.name, self.submission.time_limit, attempts)


def check_folders(
    folders: list[Path], mirror: str | None = None, only: Container[str] | None = None
) -> tuple[list[Checked], list[str]]:
    """The readable submissions, and every fault. `only` has the ids to look at, if not all.

    The accepted ones come first, in the ledger's order. The others follow as their folders arrived on this disk.
    """

    @lru_cache(maxsize=64)
    def instance_of(instance_id: str) -> Instance:
        entry = catalog().find(instance_id)
        if entry is None:
            raise RejectedError("the catalogue has no such instance")
        return obtain(entry, mirror)

    accepted, checked, faults = acceptances(folders), [], []
    place = {name: k for k, name in enumerate(accepted)}
    for folder in sorted(folders, key=lambda one: (place.get(one.name, len(place)), one.stat().st_mtime_ns, one.name)):
        try:
            checked.append(_check(folder, instance_of, only, mirror))
            checked[-1].acceptance = accepted.get(folder.name)
            if checked[-1].acceptance is None:
                checked[-1].faults += _faults_of_commands(checked[-1].submission)
            faults += [f"{folder}: {fault}" for fault in checked[-1].faults]
        except (InputError, RejectedError) as error:
            faults.append(str(error))
    return checked, sorted(faults)


def _faults_of_commands(submission: Submission) -> list[str]:
    program = submission.program
    commands = [command for command in (program.command, program.build) if command] if program else []
    try:
        paths = [path for command in commands for path in local_paths(command)]
    except UsageError as error:
        return [str(error)]
    return [
        f"its command names {path}, a place on the submitter's machine. Name it as it is in the source, or on the PATH"
        for path in paths
    ]


def _check(
    folder: Path, instance_of: Callable[[str], Instance], only: Container[str] | None, mirror: str | None
) -> Checked:
    submission, prices = read_submission(folder)
    if submission.submitted[:10] > now()[:10]:
        raise RejectedError(f"{folder}: is dated in the future, {submission.submitted}")
    ids = [claim.id for claim in submission.results] + [claim.id for claim in submission.bounds or []]
    if len(set(ids)) < len(ids):
        raise InputError(f"{folder}: submission.json lists an instance twice")
    program = Entrant.read(folder, submission.program).sha256 if submission.program else None
    checked = Checked(submission, folder, program)
    claims = [claim for claim in submission.results if only is None or claim.id in only]
    proofs = {id: path for id, path in certificate_files(folder).items() if only is None or id in only}
    with from_archives(list(filter(None, map(catalog().find, [*(claim.id for claim in claims), *proofs]))), mirror):
        for claim in claims:
            try:
                _check_claim(checked, claim, instance_of(claim.id), prices.get(claim.id))
            except (InputError, RejectedError) as error:
                checked.faults.append(f"{claim.id}: {error}")
        for id, path in proofs.items():
            try:
                checked.bounds[id] = verify(instance_of(id), open_certificate(path))
            except (InputError, RejectedError) as error:
                checked.faults.append(f"the certificate of {id}: {error}")
    for bound in (one for one in submission.bounds or [] if only is None or one.id in only):
        if (entry := catalog().find(bound.id)) and entry.sha256 == bound.sha256:
            checked.claimed_bounds[bound.id] = bound.bound
        else:
            checked.faults.append(f"the bound of {bound.id}: the catalogue has no instance of that id and hash")
    return checked


def _check_claim(checked: Checked, claim: Claim, instance: Instance, prices: str | None) -> None:
    if prices is None:
        raise RejectedError("prices.txt.gz has no line for it")
    if len(prices) > MAX_PRICE_CHARACTERS * (instance.items + 1):
        raise RejectedError(f"its line is far too long for {instance.items} prices")
    profit = Solution(parse_price_line(prices), sha256=claim.sha256).profit_on(instance)
    if profit != claim.profit:
        raise RejectedError(f"claims a profit of {show(claim.profit)}, but its prices earn {show(profit)}")
    if claim.bound is not None:
        if claim.bound < profit:
            raise RejectedError(f"claims a bound of {show(claim.bound)}, below its own profit")
        checked.claimed_bounds[claim.id] = claim.bound
    if trace := claim.trace:
        rising = all(a.seconds <= b.seconds and a.profit < b.profit for a, b in pairwise(trace))
        if not (
            rising
            and trace[-1].profit == profit
            and trace[-1].seconds <= (checked.submission.time_limit or -math.inf) + GRACE
        ):
            raise RejectedError("its trace must rise to its profit, within the time limit")
        checked.traces[claim.id] = trace
    checked.profits[claim.id], checked.prices[claim.id] = profit, prices
