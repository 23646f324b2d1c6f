"""Computing baselines, as `udbench baselines update` does. docs/baselines.md describes them.

A campaign solves each instance of a set once, and merges the result into its stored record, which only ever improves.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from udbench.baselines import kept
from udbench.baselines.audit import contradictions
from udbench.baselines.margins import bound_with_margin
from udbench.catalog.baselines import (
    Baseline,
    CertifiedBound,
    Computation,
    Credit,
    baseline_path,
    certificate_path,
    due_certificate,
    kept_certificate,
    read_record,
)
from udbench.catalog.manifest import Entry
from udbench.catalog.store import obtain
from udbench.core import status
from udbench.core.certificate.checker import verify
from udbench.core.errors import InputError, RejectedError
from udbench.formats.certificates import format_certificate, parse_certificate
from udbench.formats.files import check_writable, read_bytes, write_file
from udbench.formats.folders import OutputFolder
from udbench.formats.locks import FOR_EVER, locked
from udbench.formats.price_lines import format_price_line, parse_price_line
from udbench.formats.records import now
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.runs.machine import cpu_name
from udbench.runs.workers import outcomes
from udbench.solvers.result import Result
from udbench.solvers.solve import solve
from udbench.version import __version__


@dataclass(frozen=True)
class Budget:
    """How each instance of a campaign is solved. One that starts `from_scratch` does not see the stored prices."""

    least_seconds: float = 20.0
    seconds_per_bidder: float = 0.015
    seed: int = 0
    gap: float = 1e-6
    from_scratch: bool = False

    @property
    def method(self) -> str:
        """What a record calls this way of solving."""
        return "auto from scratch" if self.from_scratch else "auto"

    @property
    def exact_gap(self) -> Fraction:
        """The gap as the decimal that was written."""
        return Fraction(str(self.gap))

    def seconds(self, entry: Entry) -> float:
        """Return an instance's time limit."""
        return round(max(self.least_seconds, self.seconds_per_bidder * entry.bidders), 3)

    def is_spent_on(self, entry: Entry, baseline: Baseline | None) -> bool:
        """Say whether the instance needs no solve: it is within the gap, or has had the same one before."""
        if baseline is None:
            return False
        if status.within(baseline.profit, baseline.upper_bound, self.exact_gap):
            return True
        return any(self._is_covered_by(computation, entry) for computation in baseline.computations)

    def _is_covered_by(self, computation: Computation, entry: Entry) -> bool:
        """Say whether an earlier solve had all that this budget would give it."""
        is_alike = (computation.version, computation.method, computation.seed) == (__version__, self.method, self.seed)
        return is_alike and computation.time_limit >= self.seconds(entry) and computation.gap <= self.exact_gap


@dataclass(frozen=True)
class Solve:
    """One solve, as a task for a worker. `stored` is the instance's record so far."""

    instance: Instance
    stored: Baseline | None
    seconds: float
    budget: Budget

    def __call__(self) -> tuple[Baseline, bytes]:
        """Return a record of this solve alone, with a margin on its bound, and its certificate's bytes."""
        start = None
        if self.stored and not self.budget.from_scratch:
            start = Solution(parse_price_line(self.stored.prices))

        history: list[tuple[float, Fraction]] = []
        result = solve(
            self.instance,
            time_limit=self.seconds,
            gap=self.budget.gap,
            seed=self.budget.seed,
            start=start,
            progress=lambda progress: history.append((progress.seconds, progress.upper_bound)),
        )
        if result.interrupted:
            raise KeyboardInterrupt

        stored_bound = self.stored.upper_bound if self.stored else None
        bound = bound_with_margin(self.instance, result, history, stored_bound, self.budget.exact_gap)
        certificate = format_certificate(result.certificate)
        return self._record(result, bound, certificate), certificate

    def _record(self, result: Result, bound: Fraction, certificate: bytes) -> Baseline:
        """Return a record with this solve as its only computation, whose place is therefore 0."""
        computation = Computation(
            version=__version__,
            method=self.budget.method,
            seed=self.budget.seed,
            time_limit=self.seconds,
            gap=self.budget.exact_gap,
            seconds=round(result.seconds, 2),
            cpu=cpu_name(),
            date=now(),
        )
        certified = CertifiedBound(
            value=bound,
            prove_seconds=computation.seconds,
            certificate_sha256=hashlib.sha256(certificate).hexdigest(),
            computation=0,
        )
        return Baseline(
            id=self.instance.metadata["id"],
            sha256=self.instance.sha256,
            profit=result.profit,
            found_by=0,
            certified=certified,
            proved=result.certified_bound,
            computations=[computation],
            prices=format_price_line(result.solution.pricing_on(self.instance)),
        )


def update(
    entries: list[Entry],
    budget: Budget,
    *,
    jobs: int,
    scheduler: str | None,
    mirror: str | None,
    folder: OutputFolder | None,
) -> Iterator[Baseline | RejectedError]:
    """Solve each entry, and keep what is better. Yield each record as it is stored, or why it was not.

    The certificate of a better bound replaces the kept one, if there is one, and is also written to `folder`.
    """
    if folder:
        folder.check(f"{entry.id}.cert" for entry in entries)

    def solves() -> Iterator[Solve]:
        for entry in entries:
            check_writable(baseline_path(entry))
            yield Solve(obtain(entry, mirror), read_record(entry), budget.seconds(entry), budget)

    by_id = {entry.id: entry for entry in entries}
    for found, certificate in outcomes(solves(), jobs, scheduler):
        try:
            yield _keep_what_is_better(by_id[found.id], found, certificate, folder)
        except RejectedError as error:
            yield error


def _keep_what_is_better(entry: Entry, found: Baseline, certificate: bytes, folder: OutputFolder | None) -> Baseline:
    """Merge one solve's record into the stored one, and return what is stored then."""
    with _editing(entry) as stored:
        due = due_certificate(entry, found)
        if due and kept.would_stay(due, len(certificate)):
            # The margin is for those who have to prove the bound again. Here they can verify the certificate.
            found = found.model_copy(update={"certified": _certified_by(found, certificate, found.best_proved)})

        merged = found
        if stored is not None:
            merged = _merge(stored, found, takes_bound=kept.has_room(due, len(certificate)))

        place_of_this_solve = len(merged.computations) - 1
        has_new_bound = merged.certified.computation == place_of_this_solve
        _store(entry, merged, certificate if has_new_bound else None)
        if folder and has_new_bound:
            folder.write(f"{entry.id}.cert", certificate, durable=True)
    return merged


def take_over(entry: Entry, prices: str, credit: Credit, mirror: str | None) -> bool:
    """Store a submission's solution if it beats the record's, and say whether it did."""
    profit = Solution(parse_price_line(prices)).profit_on(obtain(entry, mirror))
    with _editing(entry) as stored:
        if stored is None or profit <= stored.profit:
            return False
        _store(entry, stored.changed(profit=profit, prices=prices, found_by=credit))
    return True


def take_over_certificate(entry: Entry, certificate: bytes, mirror: str | None) -> bool:
    """Store the bound that a certificate proves if it is tighter than the record's, and say whether it was.

    The certificate replaces the kept one, if there is one. Raises InputError or RejectedError if it proves nothing.
    """
    bound = verify(obtain(entry, mirror), parse_certificate(certificate))
    with _editing(entry) as stored:
        if stored is None or bound >= stored.upper_bound:
            return False
        if not kept.has_room(due_certificate(entry, stored), len(certificate)):
            return False
        _store(entry, _resting_on(stored, certificate, bound), certificate)
    return True


def follow_kept_certificate(entry: Entry, mirror: str | None) -> bool:
    """Make a record state the bound and the hash of its kept certificate, and say whether that changed it.

    The two differ if the file was replaced, or a campaign was killed between writing the one and the other.
    A certificate that is damaged or proves less than the record changes nothing: `baselines check` names it.
    """
    stored = read_record(entry)
    path = kept_certificate(entry, stored) if stored else None
    if stored is None or path is None:
        return False

    try:
        certificate = read_bytes(path)
        bound = verify(obtain(entry, mirror), parse_certificate(certificate))
    except (InputError, RejectedError):
        return False
    if bound > stored.upper_bound:
        return False

    followed = _resting_on(stored, certificate, bound)
    if followed.certified == stored.certified:
        return False

    with _editing(entry) as latest:
        if latest != stored:  # Another campaign has stored something meanwhile.
            return False
        _store(entry, followed, certificate)
    return True


def _resting_on(stored: Baseline, certificate: bytes, bound: Fraction) -> Baseline:
    """Return the stored record with the bound that this certificate proves."""
    return stored.changed(certified=_certified_by(stored, certificate, bound), proved=min(stored.best_proved, bound))


def _certified_by(baseline: Baseline, certificate: bytes, bound: Fraction) -> CertifiedBound:
    """Return a record's certified bound, changed to that of this certificate."""
    digest = hashlib.sha256(certificate).hexdigest()
    return baseline.certified.model_copy(update={"value": bound, "certificate_sha256": digest})


def _merge(stored: Baseline, found: Baseline, takes_bound: bool) -> Baseline:
    """Return the stored record with one more solve, and with its profit and bound where those are better."""
    place = len(stored.computations)
    changes: dict[str, object] = {
        "computations": stored.computations + found.computations,
        "proved": min(stored.proved or stored.upper_bound, found.best_proved),
    }
    if found.profit > stored.profit:
        changes |= {"profit": found.profit, "prices": found.prices, "found_by": place}
    if takes_bound and found.upper_bound < stored.upper_bound:
        changes["certified"] = found.certified.model_copy(update={"computation": place})
    return stored.changed(**changes)


def _store(entry: Entry, baseline: Baseline, certificate: bytes | None = None) -> None:
    """Write a record, and its new certificate if one is kept. Raises RejectedError if it contradicts any figure."""
    if faults := contradictions(entry, baseline):
        raise RejectedError(f"{entry.id}: not stored, because {'; '.join(faults)}")

    due = due_certificate(entry, baseline)
    if certificate and due:
        write_file(due, certificate)
        kept.trim(due)
    baseline.write(baseline_path(entry))

    # A starter's old certificate goes last, so that a kill never leaves the record without its proof.
    for path in baseline_path(entry).parent.glob(f"{entry.name}.*.cert"):
        if path != certificate_path(entry, baseline):
            path.unlink()


@contextmanager
def _editing(entry: Entry) -> Iterator[Baseline | None]:
    """Yield the stored record, which no other campaign changes until the block ends."""
    lock = baseline_path(entry).parent / ".lock"
    with locked(lock, seconds=FOR_EVER, advice="let only one campaign write here at a time"):
        yield read_record(entry)
