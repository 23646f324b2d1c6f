"""The best solution and the bounds that udbench holds for each catalogue instance: one JSON file each."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from udbench.catalog.manifest import Entry, InstanceId, Published, catalog
from udbench.catalog.places import shipped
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
    prove_seconds: Seconds | None = None  # absent in version 1
    certificate_sha256: Sha256
    computation: int


class SolverBound(Record):
    """A bound without a certificate: a MIP solver's, or in version 1 also from branching."""

    value: Exact
    source: Literal["branching", "mip"]
    computation: int


class Figure(Record):
    """A profit or a certified bound that the record has or once had."""

    kind: Kind
    value: Exact
    found_by: int | Credit


class Baseline(Document):
    """`found_by` and each `computation` are places in `computations`. `prices` is one line, with inf for withheld."""

    VERSION: ClassVar[int] = 3
    format_version: int = 3
    id: InstanceId
    sha256: Sha256
    profit: Exact
    found_by: int | Credit
    certified: CertifiedBound
    proved: Exact | None = None  # the least that any of its certificates proved, without a margin; from version 3
    tighter: SolverBound | None = None
    computations: list[Computation]
    superseded: list[Figure] | None = None  # absent in version 1
    prices: str

    @property
    def upper_bound(self) -> Fraction:
        return Fraction((self.tighter or self.certified).value)

    @property
    def best_proved(self) -> Fraction:
        former = [figure.value for figure in self.superseded or [] if figure.kind == "bound"]
        return min([self.upper_bound, self.certified.value, self.proved or self.certified.value, *former])

    @property
    def bound_source(self) -> str:
        return self.tighter.source if self.tighter else "certificate"

    @property
    def prove_seconds(self) -> float:
        """About how long `udbench prove` takes: as stated, or else as long as the solve that found the bound."""
        stated = None if self.tighter else self.certified.prove_seconds
        return self.computations[(self.tighter or self.certified).computation].seconds if stated is None else stated

    @property
    def gap(self) -> Fraction | None:
        return status.gap(self.profit, self.upper_bound)

    @property
    def status(self) -> status.Status:
        return status.status(self.profit, self.upper_bound, self.certified.value)

    @property
    def origin(self) -> Computation | Credit:
        """Where the solution comes from."""
        return self.computations[self.found_by] if isinstance(self.found_by, int) else self.found_by

    def figures(self) -> list[Figure]:
        return [
            Figure(kind="profit", value=self.profit, found_by=self.found_by),
            Figure(kind="bound", value=self.certified.value, found_by=self.certified.computation),
        ]

    def changed(self, **changes: object) -> Self:
        """A copy in the current format, which remembers the figures that it no longer has."""
        new = self.model_copy(update={"format_version": self.VERSION, **changes})
        superseded = [*(self.superseded or []), *(figure for figure in self.figures() if figure not in new.figures())]
        return new.model_copy(update={"superseded": superseded or None})

    def solution(self, instance: Instance) -> Solution:
        return Solution.at(instance, parse_price_line(self.prices))


def baseline_path(entry: Entry) -> Path:
    return catalog().folder / entry.collection / "baselines" / f"{entry.name}.json"


def certificate_path(entry: Entry, baseline: Baseline) -> Path:
    """Where a starter's certificate is. The hash is in the name, so a new one never overwrites the record's."""
    return baseline_path(entry).with_suffix(f".{baseline.certified.certificate_sha256[:8]}.cert")


def kept_certificate(entry: Entry, baseline: Baseline) -> Path | None:
    """A starter's, or one of the checkout's `core-proofs/`. Those are too large for the wheel."""
    paths = [certificate_path(entry, baseline)]
    if catalog().folder == shipped("instances"):
        paths.append(shipped("core-proofs") / f"{entry.id}.cert")
    return next((path for path in paths if path.exists()), None)


def due_certificate(entry: Entry, baseline: Baseline) -> Path | None:
    """The file that has to prove this record's bound. A starter always has one, even where it is missing."""
    return certificate_path(entry, baseline) if "starter" in entry.sets else kept_certificate(entry, baseline)


def read_baseline(entry: Entry) -> Baseline | None:
    path = baseline_path(entry)
    return Baseline.read(path) if path.exists() else None


def standing(entry: Entry, baseline: Baseline | None) -> dict[str, Any]:
    """An entry and what is known about it, as JSON keys."""
    known = ("profit", "upper_bound", "bound_source")
    return {
        **{name: getattr(entry, name) for name in ("id", "alias", "sets", "bidders", "items", "valuations", "sha256")},
        **{name: getattr(baseline, name, None) for name in known},
        "certified_bound": baseline and baseline.certified.value,
        "gap": None if baseline is None or baseline.gap is None else float(baseline.gap),
        "status": baseline.status if baseline else "open",
        "published": plain(entry.published),
    }


@dataclass(frozen=True)
class AgainstBaseline:
    """A valid solution's profit, beside what is known about its instance."""

    id: str
    profit: Fraction
    baseline: Baseline | None
    published: Published | None

    @property
    def best_known(self) -> Fraction | None:
        """Ours, unless the published profit is higher whatever its rounding."""
        profits = [self.baseline.profit] if self.baseline else []
        profits += [self.published.least_profit] if self.published else []
        return max(profits, default=None)

    @property
    def shortfall(self) -> Fraction | None:
        return None if self.best_known is None else status.shortfall(self.profit, self.best_known)

    @property
    def new_record(self) -> bool:
        if self.baseline is None and self.published:
            return self.profit > self.published.most_profit
        return self.best_known is not None and self.profit > self.best_known

    @property
    def refuted_bounds(self) -> dict[str, Fraction]:
        """The stored bounds below this profit, by source. The profit is exact, so it is they that are wrong."""
        bounds = {"publication": self.published.most_bound} if self.published else {}
        if self.baseline:
            bounds |= {
                "certificate": self.baseline.certified.value,
                self.baseline.bound_source: self.baseline.upper_bound,
            }
        return {source: bound for source, bound in bounds.items() if bound < self.profit}


def known_bound(instance: Instance, *others: Fraction | None) -> Fraction | None:
    """The least of the catalogue's upper bound and these."""
    entry = catalog().find(instance.sha256)
    baseline = read_baseline(entry) if entry else None
    return min(
        (bound for bound in (baseline.upper_bound if baseline else None, *others) if bound is not None), default=None
    )


def best_known(key: str, *others: Fraction | None) -> Fraction | None:
    """The most of the catalogue's best profit and these. The key is an id or a hash."""
    known = compare(key, Fraction(0))
    return max((one for one in (known.best_known if known else None, *others) if one is not None), default=None)


def compare(sha256: str, profit: Fraction) -> AgainstBaseline | None:
    """None, unless the instance with this hash is in the catalogue."""
    entry = catalog().find(sha256)
    return AgainstBaseline(entry.id, profit, read_baseline(entry), entry.published) if entry else None
