"""How much work checking takes. The checker counts it as it goes, and a writer for the header of its certificate."""

from udbench.core.numbers import Ints

RULE_WORK = 5000  # each time that a rule begins
BOX_WORK, PAIRS_A_UNIT = 400, 16


def sum_work(bidders: int, ends: int, cells: int) -> int:
    return bidders + ends + cells


def region_work(steps: int, ends: int) -> int:
    """`ends` are all those of the sum that the region is in."""
    return steps + ends


def free_work(cells: Ints, ends: Ints | int) -> int:
    """By free bidder: the cells of its items, and its ends."""
    return int((cells * (1 + ends)).sum())


def orders_work(cells: int) -> int:
    """Of the rows of multipliers that orders have."""
    return cells


def pairs_work(boxes: int, bidders: int, items: int) -> int:
    """`bidders` adds up, over the boxes of a proof by pairs, those who are open in the box above."""
    return boxes * (items + 4) ** 2 // 16 + bidders * (items + 4) // 16


def box_work(open_bidders: int, items: int) -> int:
    """Of a split or a leaf of ranges alone."""
    return BOX_WORK + (open_bidders + 1) * items // PAIRS_A_UNIT
