"""Gathering the prices, certificates and bounds that go into a submission. Each is checked on the way."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from udbench.catalog.archives import from_archives
from udbench.catalog.baselines import best_known
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.store import obtain
from udbench.core.certificate.checker import verify
from udbench.core.errors import InputError, RejectedError, naming, plural, quote, warn
from udbench.core.geometric import GeometricPricing
from udbench.core.net import net_market
from udbench.core.numbers import show
from udbench.formats.certificates import parse_certificate
from udbench.formats.files import read_bytes
from udbench.formats.price_lines import format_price_line, parse_price_line
from udbench.formats.solutions import read_solution
from udbench.formats.text import decode
from udbench.leaderboard.naming import by_instance, solution_files
from udbench.leaderboard.packing import Packed
from udbench.leaderboard.submission import BoundClaim, Claim
from udbench.objects.solution import Solution
from udbench.runs.bounds import judge_bounds, why_false, with_tolerance
from udbench.runs.records import InstanceResult, RunSettings, TimedBound, result_path
from udbench.runs.subjects import USERS_COLLECTION
from udbench.solvers.mip.job import Job


@dataclass
class Gathered:
    """The contents of a submission that is being made. Each dictionary is by instance id."""

    mirror: str | None
    claims: dict[str, Claim] = field(default_factory=dict)
    prices: dict[str, str] = field(default_factory=dict)
    certificates: dict[str, bytes] = field(default_factory=dict)
    bounds: dict[str, BoundClaim] = field(default_factory=dict)  # on the solver's word
    processors: set[str] = field(default_factory=set)  # on which a run got its results
    left_out: list[str] = field(default_factory=list)  # a sentence for each instance that does not go in
    source: Packed = field(default_factory=Packed)

    @property
    def is_empty(self) -> bool:
        return not (self.claims or self.certificates or self.bounds)

    def claims_with_bounds(self) -> list[Claim]:
        """Return the claim for each instance that has prices, with any bound that is claimed for it."""
        claims = []
        for instance_id, claim in self.claims.items():
            claimed = self.bounds.get(instance_id)
            if claimed is None:
                claims.append(claim)
            else:
                claims.append(claim.model_copy(update={"bound": claimed.bound, "bound_trace": claimed.bound_trace}))
        return claims

    def bounds_without_prices(self) -> list[BoundClaim]:
        """Return the bounds that are claimed for instances without prices."""
        return [claimed for instance_id, claimed in self.bounds.items() if instance_id not in self.claims]

    def add_run(self, folder: Path, settings: RunSettings) -> None:
        """Add a run's results for its first seed, on the instances of the catalogue."""
        ids = [instance_id for instance_id in settings.instances if not instance_id.startswith(f"{USERS_COLLECTION}/")]
        users_instances = len(settings.instances) - len(ids)
        if users_instances:
            warn(f"{plural(users_instances, 'instance')} of your own cannot be on the leaderboard")
        if settings.repeats > 1:
            warn(f"the run has {settings.repeats} seeds. An entry is one seed's work, so the first is submitted")

        for entry in self._entries(ids):
            self._add_result(entry, result_path(folder, entry.id))

    def add_solution_files(self, folder: Path, collection: str | None) -> None:
        """Add the solutions in a folder, whose files are named after their instances. An invalid one is left out."""
        paths = by_instance(solution_files(folder), collection)
        for entry in self._entries(paths):
            path = paths[entry.id]
            try:
                solution = read_solution(path, obtain(entry, self.mirror))
                with naming(path):
                    self._add_solution(entry, solution)
            except RejectedError as error:
                self.left_out.append(str(error))

    def add_certificates(self, folder: Path, collection: str | None) -> None:
        """Add the certificates in a folder. Raises an error if one of them is not valid."""
        paths = by_instance(sorted(folder.rglob("*.cert")), collection)
        for entry in self._entries(paths):
            with naming(paths[entry.id]):
                content = read_bytes(paths[entry.id])
                verify(obtain(entry, self.mirror), parse_certificate(content))
            self.certificates[entry.id] = content

    def add_claimed_bounds(self, path: Path) -> None:
        """Add the bounds in a file, with an instance's id and a bound on each line. Call it after adding prices."""
        with naming(path):
            lines = decode(read_bytes(path)).splitlines()
            for number, line in enumerate(lines, start=1):
                if line.strip():
                    with naming(f"line {number}"):
                        self._add_claimed_bound(line.split())

    def _entries(self, ids: Iterable[str]) -> Iterator[Entry]:
        """Yield the catalogue's entries for these ids, while their instances can be had from a set's archive."""
        entries = [catalog().select(instance_id)[0] for instance_id in ids]
        with from_archives(entries, self.mirror):
            yield from entries

    def _add_result(self, entry: Entry, path: Path) -> None:
        """Add a run's stored result with its times, after scoring its prices again."""
        if not path.exists():
            self.left_out.append(f"{entry.id}: not run yet")
            return

        result = InstanceResult.read(path)
        if result.prices is not None:
            with naming(path):
                solution = Solution(parse_price_line(result.prices), profit=result.profit, sha256=result.sha256)
                self._add_solution(entry, solution)

            timing = {"trace": result.trace, "seconds": result.seconds, "cpu_seconds": result.cpu_seconds}
            self.claims[entry.id] = self.claims[entry.id].model_copy(update=timing)

        self._add_bounds_of(entry, result)
        if entry.id in self.claims or entry.id in self.bounds:
            self.processors.add(result.cpu)
        else:
            self.left_out.append(f"{entry.id}: no valid line of prices")

    def _add_bounds_of(self, entry: Entry, result: InstanceResult) -> None:
        """Add a result's lowest bound, even a false one, and the times of its true ones.

        All are claims, as a run's certificates were for its shuffled instances.
        """
        if not result.bounds:
            return

        known_profit = best_known(entry.id, result.profit)
        lowest = min(stated.bound for stated in result.bounds)
        _warn_if_false(entry, lowest, known_profit)

        true_steps = judge_bounds(result.bounds, known_profit).steps
        trace = [TimedBound(seconds=step.seconds, bound=step.bound) for step in true_steps]
        self.bounds[entry.id] = BoundClaim(id=entry.id, sha256=result.sha256, bound=lowest, bound_trace=trace or None)

    def _add_solution(self, entry: Entry, solution: Solution) -> None:
        """Add a solution's prices and what they earn. Raises RejectedError if it is not valid."""
        instance = obtain(entry, self.mirror)
        faults = solution.verdict_on(instance).faults
        if faults:
            raise RejectedError(f"{' '.join(faults)} `udbench validate --repair` may fix it")

        # The exact prices of a geometric series can have far too many digits for a line of prices.
        if isinstance(solution.pricing, GeometricPricing):
            solution = solution.repaired_on(instance)  # This gives decimals that earn at least as much.

        profit = solution.profit_on(instance)
        self.claims[entry.id] = Claim(id=entry.id, sha256=entry.sha256, profit=profit, bound=None, bound_trace=None)
        self.prices[entry.id] = format_price_line(solution.pricing_on(instance))

    def _add_claimed_bound(self, words: list[str]) -> None:
        entry = catalog().find(words[0])
        if entry is None or len(words) != 2:
            raise InputError("expected the id of an instance, and then its bound")

        market = net_market(obtain(entry, self.mirror), merging=False, pruning=False)
        bound = with_tolerance(words[1], Job(market))
        if bound is None:
            raise InputError(f"expected a finite bound, found {quote(words[1])}")

        claim = self.claims.get(entry.id)
        if claim is not None and bound < claim.profit:
            raise RejectedError(f"the bound {words[1]} is below the profit {show(claim.profit)}")

        _warn_if_false(entry, bound, best_known(entry.id))

        former = self.bounds.get(entry.id)
        if former is None or bound < former.bound:
            trace = former.bound_trace if former else None
            self.bounds[entry.id] = BoundClaim(id=entry.id, sha256=entry.sha256, bound=bound, bound_trace=trace)


def _warn_if_false(entry: Entry, bound: Fraction, known_profit: Fraction | None) -> None:
    if known_profit is not None and bound < known_profit:
        warn(f"{entry.id}: {why_false(bound, known_profit)}. The leaderboard will count it as false, and not use it")
