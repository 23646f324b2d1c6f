"""The rules that bound a part of a market, one function each, as under "The rules" in docs/certificates.md.

A rule asks the reader for the proof's next choices, which come checked, and returns a bound on the part's value. All
bounds count in 1/scale of a tick. To add a rule, write such a function and list it in RULES.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np

from udbench.core.certificate.arcs import Rewards
from udbench.core.certificate.cells import NEVER, step_maxima
from udbench.core.certificate.gains import Gains
from udbench.core.certificate.pairs import PairOptions, box_bounds
from udbench.core.certificate.parts import ProofPart, whole_market
from udbench.core.certificate.promising import ValuationsByItem
from udbench.core.certificate.reading import ProofReader, check_brackets, proves_nothing
from udbench.core.certificate.terms import bidder_terms, order_terms
from udbench.core.certificate.tree import read_boxes
from udbench.core.errors import OTHER_HASH_HINT, RejectedError
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD

# The proof of a part begins with the number of its rule.
SUM = 0
SPLIT = 1
PAIRS = 3
THRESHOLDS = 4

# Any number bounds a part that has no pricing. This one stands for minus infinity: it is below the value of any other.
NO_PRICING = -(2**256)

ProofRule = Callable[["Checker", ProofPart], int]


class Certificate(Protocol):
    """What `verify` needs of a certificate, however it is stored."""

    @property
    def sha256(self) -> str:
        """The hash of the instance that the certificate is about."""

    def checker_for(self, instance: Market) -> "Checker":
        """Return a checker that stands at the start of the proof."""


def verify(instance: Market, certificate: Certificate) -> Fraction:
    """Return the upper bound on the profit that the certificate proves. Raises RejectedError if it proves none."""
    if certificate.sha256 != instance.sha256:
        hashes = f"hash {certificate.sha256[:12]}, not {instance.sha256[:12]}"
        raise RejectedError(f"this certificate is for another instance: {hashes}. {OTHER_HASH_HINT}")

    checker = certificate.checker_for(instance)
    bound = checker.bound(whole_market(checker.market))
    checker.reader.finish()

    # The bound is a multiple of the scale, by the rule of rounding. `profit_unit` turns ticks times sizes into money.
    return Fraction(bound // checker.scale, instance.profit_unit)


class Checker:
    """Goes through one proof, and applies to each part the rule that the proof names for it."""

    def __init__(self, reader: ProofReader, rules: Mapping[int, ProofRule]) -> None:
        self.reader = reader
        self.rules = rules
        self.market = reader.market
        self.scale = reader.scale
        self.rewards = Rewards(self.market, self.scale)

    @cached_property
    def options(self) -> PairOptions:
        """The market as the rule of pairs sees it. It is a full matrix, so it is made only when needed."""
        return PairOptions.of(self.market)

    @cached_property
    def by_item(self) -> ValuationsByItem:
        """The market as the rule of thresholds sees it. It is a copy, so it is made only when needed."""
        return ValuationsByItem(self.market)

    def bound(self, part: ProofPart) -> int:
        """Read the proof of the part, and return the bound on its value."""
        number = self.reader.rule(part)
        if number not in self.rules:
            raise proves_nothing(f"it has {number} where a rule must begin")

        rule = self.rules[number]
        return rounded(rule(self, part), part, self.scale)


def split_bound(checker: Checker, part: ProofPart) -> int:
    """Split: cut one item's range in two. The bound is the larger of the bounds of the two halves."""
    item = checker.reader.number()
    cheaper, dearer = checker.reader.halves(part, item)
    return max(checker.bound(cheaper), checker.bound(dearer))


def pairs_bound(checker: Checker, part: ProofPart) -> int:
    """Pairs: split the ranges into boxes, each with its slopes. The bound is the largest of the boxes' bounds."""
    checker.reader.check_rule_for_few_items(part, "pairs")

    largest = []
    for boxes, slopes in read_boxes(checker.reader, checker.options, part):
        bounds = box_bounds(checker.options, boxes, slopes, checker.scale)
        largest.append(int(bounds.max()))
    return max(largest)


def sum_bound(checker: Checker, part: ProofPart) -> int:
    """Sum: add up the regions' bounds, the terms of the free bidders and the orders, and each item's largest bracket.

        bracket(i,c) = (max of the part's step function f over c)  -  Σ_r f_r(i,c)  +  the multipliers of the cell c

    A region's value has its f_r added, and a term has its multipliers taken off. The brackets undo both, so at any one
    pricing they cancel, and the bound holds whatever numbers the certificate has chosen.
    """
    reader = checker.reader
    the_sum = reader.arcs_and_cells(part)
    brackets = step_maxima(part.cells, part.steps, the_sum.cells)
    total = 0

    for region, region_cells in reader.regions(the_sum):
        brackets[region_cells] -= region.steps
        check_brackets(brackets[region_cells])
        total += checker.bound(region)

    # Many rows have the same cell, and `np.add.at` counts each. The totals are Python's integers, and never overflow.
    for bidders in reader.free_bidders(the_sum):
        np.add.at(brackets, bidders.cell, bidders.multiplier)
        terms = bidder_terms(checker.rewards, the_sum, bidders)
        total += sum(terms.tolist())

    orders = reader.orders(the_sum)
    if orders is not None:
        np.add.at(brackets, orders.cell, orders.multiplier)
        terms = order_terms(the_sum, orders)
        total += sum(terms.tolist())

    # No price of the part lies in a cell that does not meet its item's range.
    brackets[~the_sum.meets] = NEVER
    largest_brackets = np.maximum.reduceat(brackets, the_sum.cells.first)
    return total + sum(largest_brackets.tolist())


def thresholds_bound(checker: Checker, part: ProofPart) -> int:
    """Thresholds: add up the bidders' thresholds, and the gains of the best items that the shelf can hold.

    A bidder's reward is at most its threshold, plus its excess over that at each item on sale. An item's gain is the
    most that those excesses can come to at one price, less its set-up cost.
    """
    proof = checker.reader.arcs_and_thresholds(part)

    required = np.flatnonzero(part.ranges.most < WITHHELD)
    optional = np.flatnonzero((part.ranges.least < WITHHELD) & (part.ranges.most == WITHHELD))
    room = checker.market.most_on_sale - len(required)
    if room < 0:
        return NO_PRICING

    gains = Gains(checker.rewards, checker.by_item, proof)
    return int(proof.threshold.sum()) + gains.total(required) + gains.total_of_largest(optional, room)


def rounded(bound: int, part: ProofPart, scale: int) -> int:
    """Rounding: where the part's value must be a multiple of the scale, its bound is rounded down to one.

    Every payment is such a multiple. So only inherited arcs and the step function can keep the value from being one.
    """
    inherits_arcs = len(part.ends.bidder) > 0
    if inherits_arcs or (part.steps % scale).any():
        return bound
    return bound - bound % scale


RULES: Mapping[int, ProofRule] = {SUM: sum_bound, SPLIT: split_bound, PAIRS: pairs_bound, THRESHOLDS: thresholds_bound}
