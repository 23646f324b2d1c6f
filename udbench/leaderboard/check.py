"""Scoring submissions again, from their prices and certificates alone. No submitted code is run."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

from udbench.catalog.archives import from_archives
from udbench.catalog.download_errors import DownloadError
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.store import needs_download, obtain
from udbench.core.certificate.checker import verify
from udbench.core.errors import InputError, RejectedError, UsageError, warn
from udbench.core.limits import MAX_PRICE_CHARACTERS
from udbench.core.numbers import show
from udbench.formats.certificates import open_certificate
from udbench.formats.price_lines import parse_price_line
from udbench.formats.records import now
from udbench.leaderboard.commands import local_paths
from udbench.leaderboard.ledger import Acceptance, acceptances
from udbench.leaderboard.parts import ids_of, joined, parts_on, read_parts
from udbench.leaderboard.programs import Entrant
from udbench.leaderboard.submission import BoundClaim, Claim, Program, Submission, certificate_files
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.runs.contender import Attempt, Contender
from udbench.runs.records import Improvement, StatedBound, TimedBound
from udbench.runs.supervise import GRACE

_KEPT_VALUATIONS = 10**7  # of the instances that stay in memory, as most submissions are on the same sets


@dataclass
class Checked:
    """A submission, with what holds of it by instance id. What does not hold is left out, and named in `faults`."""

    submission: Submission
    folder: Path
    program_hash: str | None  # of its commands, options and source, if a round can run it
    acceptance: Acceptance | None = None  # None until the keeper has accepted it
    parts: list[Submission] = field(default_factory=list)  # `submission`, and then any others: see parts.py
    profits: dict[str, Fraction] = field(default_factory=dict)
    prices: dict[str, str] = field(default_factory=dict)
    traces: dict[str, list[Improvement]] = field(default_factory=dict)
    bounds: dict[str, Fraction] = field(default_factory=dict)  # that its certificates prove
    claimed_bounds: dict[str, Fraction] = field(default_factory=dict)  # on the solver's word
    bound_traces: dict[str, list[TimedBound]] = field(default_factory=dict)  # when a run stated its claimed bounds
    unscored: set[str] = field(default_factory=set)  # the ids whose profits stand as the keeper accepted them
    faults: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.submission.name

    def on(self, ids: Iterable[str]) -> Self:
        """Return a copy whose `submission` says how the results on these instances were got."""
        parts = parts_on(self.parts, ids)
        return replace(self, submission=joined(parts)) if parts else self

    def contender(self, ids: Iterable[str] | None = None) -> Contender:
        """Return the submission's results for a comparison: on these instances, or on all that it has prices for."""
        attempts = {}
        for instance_id in ids or self.profits:
            trace = self.traces.get(instance_id, [])
            attempts[instance_id] = [Attempt(self.profits.get(instance_id), trace, self._stated_bounds(instance_id))]

        hardware = self.submission.hardware
        return Contender(self.name, self.submission.time_limit, attempts, processors=[hardware] if hardware else [])

    def _stated_bounds(self, instance_id: str) -> list[StatedBound]:
        """Return an instance's bounds in the order of time. One without a time counts as found at the time limit."""
        bounds = [
            StatedBound(seconds=step.seconds, bound=step.bound) for step in self.bound_traces.get(instance_id, [])
        ]

        end = self.submission.time_limit or 0.0
        if instance_id in self.bounds:
            bounds.append(StatedBound(seconds=end, bound=self.bounds[instance_id], certified=True))
        if instance_id in self.claimed_bounds:
            bounds.append(StatedBound(seconds=end, bound=self.claimed_bounds[instance_id]))
        return bounds


class CheckedFolders(NamedTuple):
    """The submissions that could be read, and every fault that was found."""

    submissions: list[Checked]
    faults: list[str]


def check_folders(
    folders: list[Path], mirror: str | None = None, only: Container[str] | None = None, *, trust_ledger: bool = False
) -> CheckedFolders:
    """Check the submissions in these folders, on all their instances or `only` on those with some ids.

    With `trust_ledger`, no instance is downloaded just to score prices again that the keeper has accepted.
    The accepted submissions come first, in the ledger's order. The others follow as their folders arrived on this disk.
    """
    accepted = acceptances(folders)
    checker = _SubmissionChecker(mirror, only, trust_ledger)

    submissions = []
    faults = []
    for folder in _in_order_of_arrival(folders, list(accepted)):
        try:
            checked = checker.check(folder, accepted.get(folder.name))
        except (InputError, RejectedError) as error:
            faults.append(str(error))
            continue
        submissions.append(checked)
        faults += [f"{folder}: {fault}" for fault in checked.faults]

    return CheckedFolders(submissions, sorted(faults))


def check_all_again(folders: list[Path], mirror: str | None) -> CheckedFolders:
    """Check the submissions in full. If accepted prices cannot be scored for want of a download, warn and go on."""
    submissions, faults = check_folders(folders, mirror, trust_ledger=True)
    unscored = set().union(*(checked.unscored for checked in submissions))
    if not unscored:
        return CheckedFolders(submissions, faults)

    try:
        more_faults = check_folders(folders, mirror, only=unscored).faults
    except DownloadError as error:
        warn(f"some prices that the keeper has accepted were not scored again: {error}")
        more_faults = []
    return CheckedFolders(submissions, sorted({*faults, *more_faults}))


def _in_order_of_arrival(folders: list[Path], accepted_names: list[str]) -> list[Path]:
    positions = {name: k for k, name in enumerate(accepted_names)}

    def arrival(folder: Path) -> tuple[int, int, str]:
        position = positions.get(folder.name, len(positions))  # Those that are not accepted yet all come last.
        return position, folder.stat().st_mtime_ns, folder.name

    return sorted(folders, key=arrival)


class _SubmissionChecker:
    """Checks one submission after another, and keeps the instances that it has loaded for the next."""

    def __init__(self, mirror: str | None, only: Container[str] | None, trust_ledger: bool) -> None:
        self._mirror = mirror
        self._only = only
        self._trust_ledger = trust_ledger
        self._kept: dict[str, Instance] = {}
        self._room = _KEPT_VALUATIONS

    def check(self, folder: Path, acceptance: Acceptance | None) -> Checked:
        """Return what holds of a submission. Raises InputError or RejectedError if it is faulty as a whole."""
        stored = read_parts(folder)
        parts = [part.submission for part in stored]
        _check_as_a_whole(parts, folder)

        program = parts[0].program
        program_hash = Entrant.read(folder, program).sha256 if program else None
        checked = Checked(parts[0], folder, program_hash, acceptance, parts)

        certificates = {
            instance_id: path for instance_id, path in certificate_files(folder).items() if self._is_wanted(instance_id)
        }
        ids = [claim.id for part in parts for claim in part.results if self._is_wanted(claim.id)]
        if self._trust_ledger and acceptance:
            checked.unscored = {entry.id for entry in _entries_of(ids) if needs_download(entry)}

        to_score = [instance_id for instance_id in ids if instance_id not in checked.unscored]
        with from_archives(_entries_of([*to_score, *certificates]), self._mirror):
            for part, prices in stored:
                self._check_claims(checked, part, prices)
            self._check_certificates(checked, certificates)

        # An accepted entry cannot be edited any more, so its commands are not held against it.
        if program and acceptance is None:
            checked.faults += _faults_of_commands(program)
        return checked

    def _check_claims(self, checked: Checked, part: Submission, prices: dict[str, str]) -> None:
        """Add what holds of one part's claims. Each is held to that part's own time limit."""
        for claim in part.results:
            if not self._is_wanted(claim.id):
                continue
            try:
                if claim.id not in checked.unscored:
                    _check_profit(claim, self._instance(claim.id), _line_of(claim, prices))
                _add_claim(checked, claim, _line_of(claim, prices), part.time_limit)
            except (InputError, RejectedError) as error:
                checked.faults.append(f"{claim.id}: {error}")

        for bound_claim in part.bounds or []:
            if self._is_wanted(bound_claim.id):
                _add_claimed_bound(checked, bound_claim, part.time_limit)

    def _check_certificates(self, checked: Checked, certificates: dict[str, Path]) -> None:
        for instance_id, path in certificates.items():
            try:
                checked.bounds[instance_id] = verify(self._instance(instance_id), open_certificate(path))
            except (InputError, RejectedError) as error:
                checked.faults.append(f"the certificate of {instance_id}: {error}")

    def _is_wanted(self, instance_id: str) -> bool:
        return self._only is None or instance_id in self._only

    def _instance(self, instance_id: str) -> Instance:
        """Return an instance, and keep it while there is room. Raises RejectedError if the catalogue lacks it."""
        if instance_id in self._kept:
            return self._kept[instance_id]

        entry = catalog().find(instance_id)
        if entry is None:
            raise RejectedError("the catalogue has no such instance")

        # None is dropped for a later one: a set larger than the room would then be loaded anew for each submission.
        instance = obtain(entry, self._mirror)
        if instance.valuations <= self._room:
            self._kept[instance_id] = instance
            self._room -= instance.valuations
        return instance


def _entries_of(ids: list[str]) -> list[Entry]:
    """Return the catalogue's entries for those of these ids that it has."""
    entries = [catalog().find(instance_id) for instance_id in ids]
    return [entry for entry in entries if entry is not None]


def _check_as_a_whole(parts: list[Submission], folder: Path) -> None:
    """Raise an error for a fault that is not of one instance, and so rules out the whole submission."""
    submitted = max(part.submitted for part in parts)
    if _day_of(submitted) > _day_of(now()):
        raise RejectedError(f"{folder}: is dated in the future, {submitted}")

    ids = [instance_id for part in parts for instance_id in ids_of(part)]
    if len(set(ids)) < len(ids):
        raise InputError(f"{folder}: submission.json lists an instance twice")


def _day_of(timestamp: str) -> str:
    return timestamp.partition("T")[0]


def _line_of(claim: Claim, prices: dict[str, str]) -> str:
    """Return a claim's prices. Raises RejectedError if the submission lacks them."""
    if claim.id not in prices:
        raise RejectedError("prices.txt.gz has no line for it")
    return prices[claim.id]


def _check_profit(claim: Claim, instance: Instance, prices: str) -> None:
    """Score the prices. Raises InputError or RejectedError if they do not earn what is claimed."""
    if len(prices) > MAX_PRICE_CHARACTERS * (instance.items + 1):
        raise RejectedError(f"its line is far too long for {instance.items} prices")

    profit = Solution(parse_price_line(prices), sha256=claim.sha256).profit_on(instance)
    if profit != claim.profit:
        raise RejectedError(f"claims a profit of {show(claim.profit)}, but its prices earn {show(profit)}")


def _add_claim(checked: Checked, claim: Claim, prices: str, time_limit: float | None) -> None:
    """Add a claim whose profit holds. Raises RejectedError if its traces do not."""
    if claim.trace and not _is_sound_trace(claim.trace, claim.profit, time_limit):
        raise RejectedError("its trace must rise to its profit, within the time limit")

    _add_bound(checked, claim, time_limit)
    if claim.trace:
        checked.traces[claim.id] = claim.trace
    checked.profits[claim.id] = claim.profit
    checked.prices[claim.id] = prices


def _is_sound_trace(trace: list[Improvement], profit: Fraction, time_limit: float | None) -> bool:
    """Say whether a trace rises step by step, and ends at this profit within the time limit and its grace."""
    if not time_limit:
        return False

    for earlier, later in pairwise(trace):
        if later.seconds < earlier.seconds or later.profit <= earlier.profit:
            return False
    return trace[-1].profit == profit and trace[-1].seconds <= time_limit + GRACE


def _add_claimed_bound(checked: Checked, claim: BoundClaim, time_limit: float | None) -> None:
    """Add a bound that comes without prices, or else the fault in it."""
    entry = catalog().find(claim.id)
    try:
        if entry is None or entry.sha256 != claim.sha256:
            raise RejectedError("the catalogue has no instance of that id and hash")
        _add_bound(checked, claim, time_limit)
    except RejectedError as error:
        checked.faults.append(f"the bound of {claim.id}: {error}")


def _add_bound(checked: Checked, claim: Claim | BoundClaim, time_limit: float | None) -> None:
    """Add any bound that is claimed, with its trace. Raises RejectedError if that does not lead to the bound."""
    if claim.bound_trace:
        if not _is_sound_bound_trace(claim.bound_trace, claim.bound, time_limit):
            raise RejectedError("its bound's trace must fall within the time limit, and no further than its bound")
        checked.bound_traces[claim.id] = claim.bound_trace

    if claim.bound is not None:
        checked.claimed_bounds[claim.id] = claim.bound


def _is_sound_bound_trace(trace: list[TimedBound], bound: Fraction | None, time_limit: float | None) -> bool:
    """Say whether a trace falls step by step, within the time limit and its grace, and never below this bound."""
    if bound is None or not time_limit:
        return False

    for earlier, later in pairwise(trace):
        if later.seconds < earlier.seconds or later.bound >= earlier.bound:
            return False
    return trace[-1].bound >= bound and trace[-1].seconds <= time_limit + GRACE


def _faults_of_commands(program: Program) -> list[str]:
    """Return a fault for each path in an entry's commands that only the submitter's machine has."""
    paths = []
    try:
        for command in (program.command, program.build):
            if command:
                paths += local_paths(command)
    except UsageError as error:
        return [str(error)]

    return [
        f"its command names {path}, a place on the submitter's machine. Name it as it is in the source, or on the PATH"
        for path in paths
    ]
