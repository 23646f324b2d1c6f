"""What `validate`, `solve` and `round` say about a profit: its JSON keys, and how it stands against the baseline."""

from fractions import Fraction
from typing import Any

from udbench.catalog.baselines import compare
from udbench.core.numbers import is_decimal, percent, show, show_ratio
from udbench.objects.instance import Instance


def profit_keys(profit: Fraction) -> dict[str, Any]:
    """Return a profit's JSON keys. The profit of geometric prices is no decimal, so its fraction stands beside it."""
    if is_decimal(profit):
        return {"profit": profit}
    return {"profit": profit, "profit_fraction": show_ratio(profit)}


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
