"""The columns of a published table, and an instance's row in it.

Money is there twice. Floats are handy, but loaders often cast them to 32 bits, and the best prices sit on ties that
such a cast breaks. Whole ticks and text come through exactly.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from udbench.core.features import LINE_FEATURES, Feature, check_supported
from udbench.core.numbers import show
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of
from udbench.formats.exact_json import format_json
from udbench.objects.instance import Instance
from udbench.objects.rules import mapping_of
from udbench.objects.solution import Solution
from udbench.reporting.money import float_prices

Row = dict[str, Any]
_FEATURES_WITH_COLUMNS = {Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES, *LINE_FEATURES}


class Column(NamedTuple):
    """A column of a published table. Each cell holds one value of its `kind`, or a list of them."""

    kind: type
    is_list: bool
    meaning: str


COLUMNS = {
    "id": Column(str, False, "The instance's id."),
    "sha256": Column(str, False, "The hash of its content."),
    "bidders": Column(int, False, "How many bidders it has."),
    "items": Column(int, False, "How many items it has."),
    "bidder": Column(int, True, "The bidder of each positive valuation, from 0."),
    "item": Column(int, True, "The item of each, from 0."),
    "value": Column(float, True, "The valuations."),
    "sizes": Column(float, True, "How many customers each bidder stands for."),
    "costs": Column(float, True, "Each item's cost for a unit sold."),
    "outside": Column(float, True, "Each bidder's utility from buying elsewhere."),
    "setup_costs": Column(float, True, "Each item's set-up cost, which is paid once if it is on sale."),
    "shelf": Column(int, False, "The most items that may be on sale. Without a limit it is `items`."),
    "rules": Column(str, False, "The price rules, as JSON. Without any it is {}."),
    "prices": Column(float, True, "The best known prices. Infinity withholds an item."),
    "allocation": Column(int, True, "The item that each bidder buys at those prices, or -1."),
    "profit": Column(float, False, "What those prices earn."),
    "upper_bound": Column(float, False, "No prices earn more than this."),
    "decimals": Column(int, False, "A tick is 10^-decimals of a unit of money."),
    "value_ticks": Column(int, True, "The valuations, in ticks."),
    "cost_ticks": Column(int, True, "The costs, in ticks."),
    "outside_ticks": Column(int, True, "The utilities from buying elsewhere, in ticks."),
    "setup_ticks": Column(int, True, "The set-up costs, in ticks."),
    "price_ticks": Column(int, True, "The best known prices, in ticks. -1 withholds an item."),
    "size_decimals": Column(int, False, "A tick of size is 10^-size_decimals of a customer."),
    "size_ticks": Column(int, True, "The sizes, in ticks of size."),
    "exact_profit": Column(str, False, "The profit, with every digit."),
    "exact_upper_bound": Column(str, False, "The upper bound, with every digit."),
}


def row_of(instance: Instance, solution: Solution, bound: Fraction) -> Row:
    """Return the row of an instance, with its best known solution and an upper bound on its profit.

    A submitted price may lie between two ticks. It is rounded up, which keeps the rules and never lowers the profit.
    """
    check_supported(instance.features, _FEATURES_WITH_COLUMNS, "a published table", "Leave this instance out")

    ticks = solution.pricing_on(instance).ticks(instance)
    pricing = Pricing.of_ticks(ticks, instance.unit)
    allocation = choose(instance, pricing)
    profit = profit_of(instance, pricing, allocation)

    return {
        "id": instance.metadata["id"],
        "sha256": instance.sha256,
        "bidders": instance.bidders,
        "items": instance.items,
        "bidder": instance.bidder,
        "item": instance.item,
        "value": instance.ticks / instance.unit,
        "sizes": instance.size / instance.size_unit,
        "costs": instance.cost / instance.unit,
        "outside": instance.outside / instance.unit,
        "setup_costs": instance.setup / instance.unit,
        "shelf": instance.most_on_sale,
        "rules": format_json(mapping_of(instance) or {}),
        "prices": float_prices(pricing),
        "allocation": allocation,
        "profit": float(profit),
        "upper_bound": float(bound),
        "decimals": instance.decimals,
        "value_ticks": instance.ticks,
        "cost_ticks": instance.cost,
        "outside_ticks": instance.outside,
        "setup_ticks": instance.setup,
        "price_ticks": np.where(pricing.on_sale, pricing.numerators, -1),
        "size_decimals": instance.terms.size_decimals,
        "size_ticks": instance.size,
        "exact_profit": show(profit),
        "exact_upper_bound": show(bound),
    }
