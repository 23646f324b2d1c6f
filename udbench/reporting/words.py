"""A report's sentences, which all its forms share. They are in a shop's words, and explain what they cannot avoid."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from udbench.core.assortment import required_items
from udbench.core.errors import plural
from udbench.core.rule_breaches import about_rules, broken_rules
from udbench.core.rule_wording import Style
from udbench.formats.tables.writing import ShownNumber
from udbench.objects.instance import Instance
from udbench.reporting.fragility import CUTS, ERRORS, profit_by_error_and_cut
from udbench.reporting.money import Notation
from udbench.reporting.sales import SalesFigures

CAUTION = (
    "These figures hold for the customers in your data. If those are a sample, the prices may earn much less from "
    "other people. The command udbench holdout estimates how much, and recommends prices that hold up."
)
NOT_ON_SALE = "not on sale"
NO_SINGLE_PRICE = "no one price keeps your rules"
SINGLE_PRICE_PROFIT = "Profit with one price for all"

_NEARLY_BEST = Fraction(1, 100)  # Up to this gap, the verdict says how near the prices are proved to be.
_UNNOTICED = 0.0005  # A smaller share of the profit would be shown as 0.0%.


class ProofInWords(NamedTuple):
    """Whether the prices are proved best, in a few words, and what is known."""

    verdict: str
    detail: str

    def __str__(self) -> str:
        return f"{self.verdict} {self.detail}"


def proof(report: SalesFigures, notation: Notation) -> ProofInWords:
    """Return what is known of the best that any prices could earn."""
    bound = report.upper_bound
    if bound is None:
        return ProofInWords("Not proved best:", "no certificate was given.")

    instance = report.instance
    prices = "prices that keep your rules" if instance.price_rules else "prices"
    more = "more" if bound == report.profit else f"more than {rounded_up(bound, notation)}"
    claim = f"{prices} earn {more} from these customers{_with_any_items(instance)}."

    gap = report.gap
    if report.proved_best:
        return ProofInWords("Proved best.", f"No {claim}")
    if not report.is_bound_proved:
        return ProofInWords("Not proved best.", f"The solver says, without a certificate, that no {claim}")
    if gap is not None and gap <= _NEARLY_BEST:
        return ProofInWords(f"Proved within {_percent_rounded_up(gap)} of the best.", f"No {claim}")

    detail = f"It is only proved that no {claim}"
    if gap is not None:
        detail += f" That is {_percent_rounded_up(gap)} more than these prices earn."
    return ProofInWords("Not proved best.", detail)


def _with_any_items(instance: Instance) -> str:
    """Return the clause that says that a bound also holds for other lines, if the market is a product line."""
    if instance.shelf is not None:
        return f", with any choice of up to {instance.shelf:,} of the {instance.items:,} items"
    return ", with any choice of items" if instance.is_product_line else ""


def rounded_up(bound: Fraction, notation: Notation) -> ShownNumber:
    """Return a bound as the report shows it. It is rounded up, so that it stays true."""
    scale = 10**notation.money_places
    return notation.money(Fraction(math.ceil(bound * scale), scale))


def _percent_rounded_up(share: Fraction) -> str:
    return f"{ShownNumber(Fraction(math.ceil(share * 10_000), 100), places=2)}%"


def about_items(report: SalesFigures) -> list[str]:
    """Return a paragraph that explains the columns which only a product line has, or none for another market."""
    instance = report.instance
    if not instance.is_product_line:
        return []

    sentences = []
    if instance.terms.setup is not None:
        sentences.append("A set-up cost is paid once if the item is on sale, and is taken off its profit.")
    sentences.append(
        '"Adds to profit" is what you would lose by dropping only that item, as some of its buyers would switch to '
        "your other items."
    )
    if required_items(instance).any():
        sentences.append("Your rules keep some items on sale, whatever they add.")
    return [" ".join(sentences)]


def style_of_rules(notation: Notation) -> Style:
    """Return the style in which a report states rules, so that they agree with its tables."""
    return Style(lambda price: str(notation.exact_price(price)), withheld=NOT_ON_SALE)


def other_prices(report: SalesFigures) -> str:
    """Return what a sentence calls the prices to compare with."""
    return "today's prices" if report.is_other_todays else "the prices before"


def about_breaches(report: SalesFigures, notation: Notation) -> list[str]:
    """Return a paragraph on how the prices to compare with exceed the shelf or break rules, or none if they do not."""
    other = report.other
    if other is None or not other.broken_rules:
        return []

    subject = other_prices(report).capitalize()
    sentences = [f"{subject} are not allowed, so they may earn more than the best allowed prices."]
    if exceeds_the_shelf(other):
        on_sale = plural(other.on_sale, "item")
        sentences.append(f"They put {on_sale} on sale, and the shelf holds {report.instance.shelf:,}.")
    if broken := _broken_price_rules(other, notation):
        sentences.append(about_rules(broken))
    return [" ".join(sentences)]


def _broken_price_rules(figures: SalesFigures, notation: Notation) -> list[str]:
    """Return a sentence in the report's style for each price rule that is broken."""
    if figures.instance.price_rules is None:
        return []

    wording = replace(figures.instance.wording, style=style_of_rules(notation))
    pricing = figures.pricing
    return broken_rules(wording, pricing.numerators, pricing.denominator, pricing.on_sale)


def exceeds_the_shelf(figures: SalesFigures) -> bool:
    """Return whether more items are on sale than the shelf holds, as they may be at today's prices."""
    return figures.on_sale > figures.instance.most_on_sale


def about_fragility(report: SalesFigures) -> str:
    """Return sentences on what the smallest error and the smallest cut do to the profit."""
    sentences = _effects_of_error_and_cut(report) if report.profit > 0 else ["These prices make no profit."]
    sentences.append("A margin is the price less the cost.")
    if report.instance.price_rules:
        sentences.append("Each cut price is moved to the nearest that your rules allow, which may undo the cut.")
    return " ".join(sentences)


def _effects_of_error_and_cut(report: SalesFigures) -> list[str]:
    """Return a sentence on the error and one on the cut. They give shares of the profit, which must be positive."""
    exact = float(report.profit)

    def effect(change: float, if_more: str, if_less: str, if_none: str) -> str:
        share = abs(change) / exact
        if share < _UNNOTICED:
            return if_none
        return f"{if_less if change < 0 else if_more} {share:,.1%}"

    profit = profit_by_error_and_cut(report.fragility)
    error = ERRORS[1]
    cut = float(CUTS[1])
    of_error = effect(profit[error, 0] - exact, "rises by", "falls by", "stays about the same")
    if_right = effect(profit[0, cut] - exact, "gains", "costs", "makes little difference")
    if_off = effect(profit[error, cut] - profit[error, 0], "saves", "costs", "makes little difference")

    of_cut = f"{if_right} if your data are right, and {if_off} if they are off"
    if if_right == if_off:
        of_cut = f"{if_right}, whether your data are right or off"
    return [
        f"If what each customer would pay is off by up to {error:.0%}, the profit {of_error} on average.",
        f"Cutting all margins by {cut:.0%} {of_cut}.",
    ]
