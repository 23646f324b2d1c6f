"""Computing baselines. A record only ever improves."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from udbench.baselines import kept
from udbench.baselines.audit import contradictions
from udbench.catalog.baselines import (
    Baseline,
    CertifiedBound,
    Computation,
    Credit,
    baseline_path,
    certificate_path,
    due_certificate,
    read_baseline,
)
from udbench.catalog.manifest import Entry
from udbench.catalog.store import obtain
from udbench.core import status
from udbench.core.errors import RejectedError
from udbench.formats.certificates import format_certificate
from udbench.formats.files import check_writable, write_file
from udbench.formats.folders import OutputFolder
from udbench.formats.locks import locked
from udbench.formats.price_lines import format_price_line, parse_price_line
from udbench.formats.records import now
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.runs.machine import cpu_name
from udbench.runs.workers import outcomes
from udbench.solvers.result import Result
from udbench.solvers.solve import solve
from udbench.version import __version__

_EARLIER = 0.7  # a solve that ran out of time gives the bound that it had reached after this share of it,
_LEAST_MARGIN = Fraction(2, 100)  # eased by at least this share of the gap,
_MOST_MARGIN = Fraction(2, 100)  # and by at most this share of the bound


@dataclass(frozen=True)
class Budget:
    least_seconds: float = 20.0
    seconds_per_bidder: float = 0.015
    seed: int = 0
    gap: float = 1e-6
    from_scratch: bool = False

    @property
    def method(self) -> str:
        return "auto from scratch" if self.from_scratch else "auto"

    def seconds(self, entry: Entry) -> float:
        return round(max(self.least_seconds, self.seconds_per_bidder * entry.bidders), 3)

    def is_spent_on(self, entry: Entry, baseline: Baseline | None) -> bool:
        """Whether a certificate has closed the instance, or this udbench has had this start and seed for as long."""
        if baseline is None:
            return False
        gap, seconds = Fraction(str(self.gap)), self.seconds(entry)
        own = __version__, self.method, self.seed
        alike = (c for c in baseline.computations if (c.version, c.method, c.seed) == own)
        tried = any(c.time_limit >= seconds and c.gap <= gap for c in alike)
        return tried or status.within(baseline.profit, baseline.certified.value, gap)


@dataclass(frozen=True)
class Solve:
    """One solve, as a task for a worker. It answers with a record of that solve alone, and the certificate."""

    instance: Instance
    stored: Baseline | None
    seconds: float
    budget: Budget

    def __call__(self) -> tuple[Baseline, bytes]:
        stored = None if self.budget.from_scratch else self.stored
        start = None if stored is None else Solution(parse_price_line(stored.prices))
        steps: list[tuple[float, Fraction]] = []
        result = solve(
            self.instance,
            time_limit=self.seconds,
            gap=self.budget.gap,
            seed=self.budget.seed,
            start=start,
            progress=lambda now: steps.append((now.seconds, now.upper_bound)),
        )
        if result.interrupted:
            raise KeyboardInterrupt
        file = format_certificate(result.certificate)
        computation = Computation(
            version=__version__,
            method=self.budget.method,
            seed=self.budget.seed,
            time_limit=self.seconds,
            gap=Fraction(str(self.budget.gap)),
            seconds=round(result.seconds, 2),
            cpu=cpu_name(),
            date=now(),
        )
        return Baseline(
            id=self.instance.metadata["id"],
            sha256=self.instance.sha256,
            profit=result.profit,
            found_by=0,
            certified=CertifiedBound(
                value=self._with_margin(result, steps),
                prove_seconds=computation.seconds,
                certificate_sha256=hashlib.sha256(file).hexdigest(),
                computation=0,
            ),
            proved=result.certified_bound,
            computations=[computation],
            prices=format_price_line(result.solution.pricing_on(self.instance)),
        ), file

    def _with_margin(self, result: Result, steps: list[tuple[float, Fraction]]) -> Fraction:
        """A bound that `prove` can be trusted to reach. No two solves under a clock go alike, so it is eased.

        The margin never undoes what the certificate has shown: a gap that counts, or the stored bound.
        """
        instance, profit, bound = self.instance, result.profit, result.certified_bound
        if status.within(profit, bound, Fraction(str(self.budget.gap))):
            return bound
        earlier = min((step for seconds, step in steps if seconds <= _EARLIER * result.seconds), default=bound)
        eased = min(max(earlier, bound + _LEAST_MARGIN * (bound - profit)), bound + _MOST_MARGIN * abs(bound))
        marks = [profit * (1 + status.SOLVED_GAP), profit * (1 + status.CLOSED_GAP)]
        marks += [self.stored.upper_bound] if self.stored else []
        reached = [math.floor(mark * instance.profit_unit) for mark in marks if bound <= mark]
        trivial = int(instance.size @ instance.bidder_top)
        return Fraction(min(math.ceil(eased * instance.profit_unit), trivial, *reached), instance.profit_unit)


def update(
    entries: list[Entry],
    budget: Budget,
    jobs: int,
    scheduler: str | None,
    mirror: str | None,
    folder: OutputFolder | None,
) -> Iterator[Baseline | RejectedError]:
    """Solve each entry, and keep what is better. Yields each record as stored, or why a result was not.

    The certificate of a better bound replaces the kept one, if there is one, and is also written to `folder`.
    """

    if folder:
        folder.check(f"{entry.id}.cert" for entry in entries)

    def attempts() -> Iterator[Solve]:
        for entry in entries:
            check_writable(baseline_path(entry))
            yield Solve(obtain(entry, mirror), read_baseline(entry), budget.seconds(entry), budget)

    by_id = {entry.id: entry for entry in entries}
    for found, certificate in outcomes(attempts(), jobs, scheduler):
        entry = by_id[found.id]
        try:
            with _editing(entry) as stored:
                fits = kept.has_room(due_certificate(entry, stored or found), len(certificate))
                merged = found if stored is None else _merge(stored, found, takes_bound=fits)
                is_tighter = merged.certified.computation == len(merged.computations) - 1
                _store(entry, merged, certificate if is_tighter else None)
                if folder and is_tighter:
                    folder.write(f"{entry.id}.cert", certificate, durable=True)
            yield merged
        except RejectedError as error:
            yield error


def take_over(entry: Entry, prices: str, credit: Credit, mirror: str | None) -> bool:
    """Store a submission's solution if it beats the record's. Returns whether it did."""
    profit = Solution(parse_price_line(prices)).profit_on(obtain(entry, mirror))
    with _editing(entry) as stored:
        if stored is None or profit <= stored.profit:
            return False
        _store(entry, stored.changed(profit=profit, prices=prices, found_by=credit))
    return True


def _merge(stored: Baseline, found: Baseline, takes_bound: bool) -> Baseline:
    place = {"computation": len(stored.computations)}
    changes: dict[str, object] = {"computations": stored.computations + found.computations}
    changes["proved"] = min(stored.proved or stored.certified.value, found.best_proved)
    if found.profit > stored.profit:
        changes |= {"profit": found.profit, "prices": found.prices, "found_by": place["computation"]}
    if takes_bound and found.certified.value < stored.certified.value:
        changes["certified"] = found.certified.model_copy(update=place)
    return stored.changed(**changes)


def _store(entry: Entry, baseline: Baseline, certificate: bytes | None = None) -> None:
    if faults := contradictions(entry, baseline):
        raise RejectedError(f"{entry.id}: not stored, because {'; '.join(faults)}")
    if certificate and (due := due_certificate(entry, baseline)):
        write_file(due, certificate)
        kept.trim(due)
    baseline.write(baseline_path(entry))
    for path in baseline_path(entry).parent.glob(f"{entry.name}.*.cert"):
        if path != certificate_path(entry, baseline):
            path.unlink()


@contextmanager
def _editing(entry: Entry) -> Iterator[Baseline | None]:
    """The stored record, which no other campaign changes meanwhile."""
    with locked(baseline_path(entry).parent / ".lock", -1, "let only one campaign write here at a time"):
        yield read_baseline(entry)
