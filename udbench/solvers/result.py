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
    """The state of a solve that is under way. Its bound has not been through the checker yet."""

    phase: str
    seconds: float
    solution: Solution
    profit: Fraction
    upper_bound: Fraction

    @property
    def gap(self) -> Fraction | None:
        return status.gap(self.profit, self.upper_bound)


@dataclass(frozen=True, repr=False)
class Result:
    """An exactly valid solution, and a finite upper bound with its source.

    `certified_bound` is what `certificate` proves. `upper_bound` may be tighter, if a MIP solver says so.
    """

    solution: Solution
    profit: Fraction
    upper_bound: Fraction
    bound_source: BoundSource
    certified_bound: Fraction
    certificate: CertificateFile
    seconds: float
    interrupted: bool  # by Ctrl-C

    @property
    def gap(self) -> Fraction | None:
        return status.gap(self.profit, self.upper_bound)

    @property
    def status(self) -> status.Status:
        return status.status(self.profit, self.upper_bound, self.certified_bound)

    def __repr__(self) -> str:
        return f"<Result: profit {show(self.profit)}, gap {percent(self.gap)}, {self.status}>"

    def _repr_html_(self) -> str:
        pricing, names = self.solution.pricing, self.solution.item_names
        if isinstance(pricing, GeometricPricing):
            return html_table(repr(self), ["item", "exponent"], enumerate(pricing.exponents), len(pricing))
        rows = ([names[i] if names else i, pricing[i]] for i in range(len(pricing)))
        return html_table(repr(self), ["item", "price"], rows, len(pricing))
