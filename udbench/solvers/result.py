"""What a solver returns."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from udbench.core import status
from udbench.core.geometric import GeometricPricing
from udbench.core.notebooks import html_table
from udbench.core.numbers import percent, show
from udbench.formats.certificates import CertificateFile
from udbench.objects.solution import Solution

BoundSource = Literal["certificate", "mip"]


@dataclass(frozen=True)
class Progress:
    """The state of a solve that is under way, as the callback `progress` gets it.

    Attributes:
        phase: A word for what the solver is doing, such as "search".
        seconds: The time since the solve began.
        solution: The best solution so far.
        profit: Its exact profit.
        upper_bound: The best bound so far, which has not been through the checker yet.
    """

    phase: str
    seconds: float
    solution: Solution
    profit: Fraction
    upper_bound: Fraction

    @property
    def gap(self) -> Fraction | None:
        """The share of the profit by which the upper bound is above it, or None if only the profit is 0."""
        return status.gap(self.profit, self.upper_bound)


@dataclass(frozen=True, repr=False)
class Result:
    """What `solve` returns: an exactly valid solution, and a finite upper bound with its source.

    Attributes:
        solution: The best Solution that was found. `solution.prices` has a price for each item.
        profit: Its exact profit.
        upper_bound: No prices earn more than this. After a solve with `geometric`, no prices of that series do.
        bound_source: "certificate" if the certificate proves `upper_bound`, or "mip" if that is a MIP solver's word.
        certified_bound: The bound that the certificate proves. `upper_bound` is this, or a MIP solver's tighter one.
        certificate: The proof of `certified_bound`, which `verify` checks in exact arithmetic.
        seconds: The time that the solve took, without that of compiling or loading its kernels.
        interrupted: Whether Ctrl-C ended the solve.
    """

    solution: Solution
    profit: Fraction
    upper_bound: Fraction
    bound_source: BoundSource
    certified_bound: Fraction
    certificate: CertificateFile
    seconds: float
    interrupted: bool

    @property
    def gap(self) -> Fraction | None:
        """The share of the profit by which the upper bound is above it, or None if only the profit is 0."""
        return status.gap(self.profit, self.upper_bound)

    @property
    def status(self) -> status.Status:
        """How much is known: "certified", "solved" or "open".

        It is "certified" if the certificate proves the profit optimal, and else "solved" if the gap is at most 1e-6.
        """
        return status.status(self.profit, self.upper_bound, self.certified_bound)

    def __repr__(self) -> str:
        return f"<Result: profit {show(self.profit)}, gap {percent(self.gap)}, {self.status}>"

    def _repr_html_(self) -> str:
        """Return the table of prices that a notebook shows."""
        pricing = self.solution.pricing
        if isinstance(pricing, GeometricPricing):
            return html_table(repr(self), ["item", "exponent"], enumerate(pricing.exponents), len(pricing))

        labels = self.solution.item_names or range(len(pricing))
        rows = ([label, pricing[item]] for item, label in enumerate(labels))
        return html_table(repr(self), ["item", "price"], rows, len(pricing))


def bound_on_all_prices(result: Result) -> Fraction:
    """Return a result's best bound, but not a MIP solver's on geometric prices, which other prices may beat."""
    is_geometric = isinstance(result.solution.pricing, GeometricPricing)
    return result.certified_bound if is_geometric else result.upper_bound
