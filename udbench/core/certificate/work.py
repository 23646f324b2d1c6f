"""How much work checking takes, by the table under "Limits" in docs/certificates.md.

The checker counts the work as it goes. A prover counts it in the same way, for the header of its certificate.
"""

from udbench.core.numbers import Ints

RULE_WORK = 5000  # each time that a rule begins


def sum_work(bidders: int, ends: int, cells: int) -> int:
    """Return the work of a sum itself, without that of its regions, free bidders and orders."""
    return bidders + ends + cells


def region_work(steps: int, ends: int) -> int:
    """Return the work of a region whose step functions have `steps` numbers, in a sum that has `ends` ends."""
    return steps + ends


def free_work(cells: Ints, ends: Ints | int) -> int:
    """Return the work of some free bidders, given for each how many cells its items have, and how many ends it has."""
    return int((cells * (1 + ends)).sum())


def orders_work(cells: int) -> int:
    """Return the work of a sum's orders, whose rows of multipliers have this many cells together."""
    return cells


def thresholds_work(valuations: Ints, ends: Ints, items: int) -> int:
    """Return the work of a proof by thresholds, given for each bidder how many valuations and how many ends it has."""
    return sum_work(bidders=len(valuations), ends=int(ends.sum()), cells=items) + free_work(valuations, ends)


def pairs_work(boxes: int, bidders: int, items: int) -> int:
    """Return the work of a proof by pairs.

    `boxes` counts its splits and its boxes. `bidders` adds up, over these, the bidders who are open in the split above.
    """
    return boxes * (items + 4) ** 2 // 16 + bidders * (items + 4) // 16
