"""What `validate`, `solve` and `round` say about a profit: its JSON keys, what it pays for, and how good it is."""

from fractions import Fraction
from typing import Any

from udbench.catalog.baselines import compare
from udbench.core.assortment import required_items
from udbench.core.errors import plural
from udbench.core.numbers import Ints, is_decimal, percent, show, show_ratio
from udbench.core.pricing import HOW_TO_WITHHOLD, Pricing
from udbench.core.scoring import sales_of, setup_paid
from udbench.objects.instance import Instance


def profit_keys(profit: Fraction) -> dict[str, Any]:
    """Return a profit's JSON keys. The profit of geometric prices is no decimal, so its fraction stands beside it."""
    if is_decimal(profit):
        return {"profit": profit}
    return {"profit": profit, "profit_fraction": show_ratio(profit)}


def about_the_line(instance: Instance, pricing: Pricing) -> tuple[dict[str, Any], list[str]]:
    """Return JSON keys and a sentence on the items on sale and their set-up costs. Only a product line has any."""
    if not instance.is_product_line:
        return {}, []

    on_sale = int(pricing.on_sale.sum())
    paid = setup_paid(instance, pricing)

    sentence = f"On sale: {on_sale} of {plural(instance.items, 'item')}"
    if instance.shelf is not None:
        sentence += f", on a shelf of {instance.shelf}"
    if instance.terms.setup is not None:
        sentence += f". Set-up costs paid: {show(paid)}"
    return {"items_on_sale": on_sale, "setup_paid": paid}, [f"{sentence}."]


def about_idle_items(instance: Instance, pricing: Pricing, allocation: Ints) -> list[str]:
    """Return a sentence on the set-up costs of items that nobody buys and that no rule keeps on sale, if any."""
    is_idle = pricing.on_sale & (instance.setup > 0) & (sales_of(instance, allocation) == 0)
    is_idle &= ~required_items(instance)
    rules = instance.price_rules
    if rules is not None:
        # An order keeps its cheaper item on sale for as long as the dearer one is.
        is_binding = pricing.on_sale[rules.dearer]
        is_idle[rules.cheaper[is_binding]] = False
    if not is_idle.any():
        return []

    wasted = show(instance.money(instance.setup[is_idle].sum()))
    return [f"Of those costs, {wasted} is for {plural(int(is_idle.sum()), 'item')} without a buyer: {HOW_TO_WITHHOLD}."]


def against_baseline(instance: Instance, profit: Fraction) -> tuple[dict[str, Any], list[str]]:
    """Return JSON keys and sentences about a valid solution. Both are empty if the instance has no baseline."""
    comparison = compare(instance.sha256, profit)
    if comparison is None or comparison.best_known is None:
        return {}, []

    best = comparison.best_known
    shortfall = comparison.shortfall or Fraction(0)
    data = {
        "id": comparison.id,
        "best_known": best,
        "shortfall": float(shortfall),
        "new_record": comparison.new_record,
        "refuted_bounds": comparison.refuted_bounds,
    }

    if comparison.new_record:
        lines = [f"A new record for {comparison.id}: the best known was {show(best)}. Please submit it."]
    elif shortfall <= 0:
        lines = [f"This matches the best known profit of {comparison.id}."]
    else:
        lines = [f"This is {percent(shortfall)} short of the best known profit of {comparison.id}, {show(best)}."]
    for source, bound in comparison.refuted_bounds.items():
        lines.append(f"The stored upper bound {show(bound)} ({source}) is below this profit: that bound is wrong.")
    return data, lines
