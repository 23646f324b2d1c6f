"""The best solution and the bounds that udbench holds for each catalogue instance: one JSON file each."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from udbench.catalog.manifest import Entry, InstanceId, Member, Published, catalog
from udbench.catalog.places import shipped
from udbench.catalog.store import count_valuations
from udbench.core import status
from udbench.formats.price_lines import parse_price_line
from udbench.formats.records import Document, Exact, Record, Seconds, Sha256, Timestamp, plain
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution

Kind = Literal["profit", "bound"]


class Computation(Record):
    """One `solve`, on one thread."""

    version: str
    method: str
    seed: int
    time_limit: Seconds
    gap: Exact
    seconds: Seconds
    cpu: str
    date: Timestamp


class Credit(Record):
    """The leaderboard submission that a solution was taken over from."""

    submission: str
    authors: str
    date: Timestamp


class CertifiedBound(Record):
    """A certificate proved at most `value`. `udbench prove` takes about `prove_seconds` to find such a one again."""

    value: Exact
    prove_seconds: Seconds = 0.0  # Version 1 lacks it, and `Baseline.upgrade` fills it in.
    certificate_sha256: Sha256
    computation: int


class SolverBound(Record):
    """A bound without a certificate, which an old record may have. It is kept as it was found, and never used."""

    value: Exact
    source: Literal["branching", "mip"]
    computation: int


class Figure(Record):
    """A profit or a certified bound that the record has or once had."""

    kind: Kind
    value: Exact
    found_by: int | Credit


class Baseline(Document):
    """The best solution and the best certified bound of an instance, with the solves that found them.

    `found_by` and each `computation` are places in `computations`. `prices` is one line, with inf for withheld.
    """

    VERSION: ClassVar[int] = 3
    format_version: int = 3
    id: InstanceId
    sha256: Sha256
    profit: Exact
    found_by: int | Credit
    certified: CertifiedBound
    proved: Exact | None = None  # the least that any of its certificates proved, without a margin
    tighter: SolverBound | None = None
    computations: list[Computation]
    superseded: list[Figure] | None = None
    prices: str

    @classmethod
    def upgrade(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        """Fill in how long `prove` takes, which version 1 does not state: as long as the solve that found the bound."""
        with suppress(LookupError, TypeError):  # A malformed record gets its message from the validation.
            certified = data["certified"]
            seconds = data["computations"][certified["computation"]]["seconds"]
            return data | {"certified": {"prove_seconds": seconds} | certified}
        return data

    @property
    def upper_bound(self) -> Fraction:
        """No prices earn more than this."""
        return self.certified.value

    @property
    def bound_source(self) -> str:
        """What vouches for the upper bound, as in a Result. Every stored bound was proved by a certificate."""
        return "certificate"

    @property
    def best_proved(self) -> Fraction:
        """The least bound that any certificate of this record has proved, without the margin of `upper_bound`."""
        bounds = [self.upper_bound]
        if self.proved:
            bounds.append(self.proved)
        bounds += [figure.value for figure in self.superseded or [] if figure.kind == "bound"]
        return min(bounds)

    @property
    def prove_seconds(self) -> float:
        """About how long `udbench prove` takes to reach the upper bound."""
        return self.certified.prove_seconds

    @property
    def gap(self) -> Fraction | None:
        """How much more than the profit any prices could earn, as a share of it. It is None if that is infinite."""
        return status.gap(self.profit, self.upper_bound)

    @property
    def status(self) -> status.Status:
        """How small the gap is: "certified", "solved" or "open"."""
        return status.status(self.profit, self.upper_bound, self.upper_bound)

    @property
    def origin(self) -> Computation | Credit:
        """The solve or the submission that the solution comes from."""
        return self.computations[self.found_by] if isinstance(self.found_by, int) else self.found_by

    def figures(self) -> list[Figure]:
        """Return the record's present profit and bound, each with its origin."""
        return [
            Figure(kind="profit", value=self.profit, found_by=self.found_by),
            Figure(kind="bound", value=self.certified.value, found_by=self.certified.computation),
        ]

    def changed(self, **changes: object) -> Self:
        """Return a copy in the current format, which remembers the figures that it no longer has."""
        copy = self.model_copy(update={"format_version": self.VERSION, **changes})
        superseded = list(self.superseded or [])
        superseded += [figure for figure in self.figures() if figure not in copy.figures()]
        return copy.model_copy(update={"superseded": superseded or None})

    def solution(self, instance: Instance) -> Solution:
        """Return the best known solution. `instance` is the one that this record is for."""
        return Solution.at(instance, parse_price_line(self.prices))


@dataclass(frozen=True)
class LabelBaseline:
    """The label of a dataset's member, with the figures that a Baseline has. It has no history, and never changes."""

    id: str
    sha256: str
    profit: Fraction
    upper_bound: Fraction
    prices: str
    version: str  # of the udbench that labelled it
    prove_seconds: float  # the time limit of that solve
    bound_source: str = "certificate"

    @classmethod
    def of(cls, member: Member) -> Self:
        """Return a member's label as a baseline."""
        return cls(
            id=member.id,
            sha256=member.sha256,
            profit=member.label.profit,
            upper_bound=member.label.upper_bound,
            prices=member.label.prices,
            version=member.description.labelled_by,
            prove_seconds=member.description.splits[member.split].time_limit,
        )

    @property
    def best_proved(self) -> Fraction:
        """The least bound that was proved. A label's bound has no margin, so it is that one."""
        return self.upper_bound

    @property
    def gap(self) -> Fraction | None:
        """How much more than the profit any prices could earn, as a share of it. It is None if that is infinite."""
        return status.gap(self.profit, self.upper_bound)

    @property
    def status(self) -> status.Status:
        """How small the gap is: "certified", "solved" or "open"."""
        return status.status(self.profit, self.upper_bound, self.upper_bound)

    def solution(self, instance: Instance) -> Solution:
        """Return the best known solution. `instance` is the one that this label is for."""
        return Solution.at(instance, parse_price_line(self.prices))


AnyBaseline = Baseline | LabelBaseline


def baseline_path(entry: Entry) -> Path:
    """Return where an entry's record is, or would be."""
    return catalog().folder / entry.collection / "baselines" / f"{entry.name}.json"


def certificate_path(entry: Entry, baseline: Baseline) -> Path:
    """Return where a starter's certificate is. Its hash is in the name, so a new one never overwrites the record's."""
    return baseline_path(entry).with_suffix(f".{baseline.certified.certificate_sha256[:8]}.cert")


def kept_certificate(entry: Entry, baseline: AnyBaseline) -> Path | None:
    """Return the path of a record's certificate, or None if it is not kept.

    A starter's lies beside its record. Others are in the checkout's `core-proofs/`, being too large for the wheel.
    """
    if isinstance(baseline, LabelBaseline):
        return None

    paths = [certificate_path(entry, baseline)]
    if catalog().folder == shipped("instances"):
        paths.append(shipped("core-proofs") / f"{entry.id}.cert")
    return next((path for path in paths if path.exists()), None)


def due_certificate(entry: Entry, baseline: Baseline) -> Path | None:
    """Return the file that has to prove this record's bound. A starter always has one, even where it is missing."""
    return certificate_path(entry, baseline) if "starter" in entry.sets else kept_certificate(entry, baseline)


def read_baseline(entry: Entry) -> AnyBaseline | None:
    """Return an entry's record, or its label if it is a dataset's member, or None if it has neither."""
    return LabelBaseline.of(entry) if isinstance(entry, Member) else read_record(entry)


def read_record(entry: Entry) -> Baseline | None:
    """Return the record in an entry's file, or None if it has none."""
    path = baseline_path(entry)
    return Baseline.read(path) if path.exists() else None


def standing(entry: Entry, baseline: AnyBaseline | None) -> dict[str, Any]:
    """Return an entry and what is known about it, as JSON keys."""
    gap = baseline.gap if baseline else None
    return {
        "id": entry.id,
        "alias": entry.alias,
        "sets": entry.sets,
        "bidders": entry.bidders,
        "items": entry.items,
        "valuations": count_valuations(entry),
        "sha256": entry.sha256,
        "profit": baseline.profit if baseline else None,
        "upper_bound": baseline.upper_bound if baseline else None,
        "bound_source": baseline.bound_source if baseline else None,
        "certified_bound": baseline.upper_bound if baseline else None,
        "gap": None if gap is None else float(gap),
        "status": baseline.status if baseline else "open",
        "published": plain(entry.published),
    }


@dataclass(frozen=True)
class AgainstBaseline:
    """A valid solution's profit, beside what is known about its instance."""

    id: str
    profit: Fraction
    baseline: AnyBaseline | None
    published: Published | None

    @property
    def best_known(self) -> Fraction | None:
        """The best profit that is known of the instance, or None if none is."""
        return _best_profit(self.baseline, self.published)

    @property
    def shortfall(self) -> Fraction | None:
        """How far the profit is behind the best known one, as a share of that."""
        return None if self.best_known is None else status.shortfall(self.profit, self.best_known)

    @property
    def new_record(self) -> bool:
        """Whether the profit beats the best known one. It must beat a published one whatever its rounding."""
        if self.baseline is None and self.published:
            return self.profit > self.published.most_profit
        return self.best_known is not None and self.profit > self.best_known

    @property
    def refuted_bounds(self) -> dict[str, Fraction]:
        """The stored bounds below this profit, by source. The profit is exact, so it is they that are wrong."""
        bounds = {}
        if self.published:
            bounds["publication"] = self.published.most_bound
        if self.baseline:
            bounds["certificate"] = self.baseline.upper_bound
        return {source: bound for source, bound in bounds.items() if bound < self.profit}


def _best_profit(baseline: AnyBaseline | None, published: Published | None) -> Fraction | None:
    """Return the baseline's profit, unless the published one is higher whatever its rounding."""
    profits = []
    if baseline:
        profits.append(baseline.profit)
    if published:
        profits.append(published.least_profit)
    return max(profits, default=None)


def known_bound(instance: Instance, *others: Fraction | None) -> Fraction | None:
    """Return the least of the catalogue's upper bound and these others, or None if there is none at all."""
    bounds = [bound for bound in others if bound is not None]
    entry = catalog().find(instance.sha256)
    baseline = read_baseline(entry) if entry else None
    if baseline:
        bounds.append(baseline.upper_bound)
    return min(bounds, default=None)


def best_known(key: str, *others: Fraction | None) -> Fraction | None:
    """Return the highest of the catalogue's best profit and these others. The key is an id or a hash."""
    profits = list(others)
    if entry := catalog().find(key):
        profits.append(_best_profit(read_baseline(entry), entry.published))
    return max((profit for profit in profits if profit is not None), default=None)


def compare(key: str, profit: Fraction) -> AgainstBaseline | None:
    """Hold a profit against the catalogue instance with this id or hash. Return None if there is none."""
    entry = catalog().find(key)
    if entry is None:
        return None
    return AgainstBaseline(entry.id, profit, read_baseline(entry), entry.published)
