"""Wilcoxon's signed-rank test, in its exact form, which tells whether one of two solvers is better by more than luck.

The differences are ranked by size. Under the null hypothesis each rank is as likely to be a win as a loss.
docs/submitting.md says how `compare` uses it, under "Compare it".
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from fractions import Fraction

import numpy as np


def signed_rank_test(differences: Iterable[Fraction]) -> float:
    """Return the two-sided p-value. Differences of 0 are left out, and those of equal size share their ranks."""
    ordered = sorted((difference for difference in differences if difference != 0), key=abs)
    ranks = _doubled_ranks([abs(difference) for difference in ordered])

    won = sum(rank for rank, difference in zip(ranks, ordered, strict=True) if difference > 0)
    lost = sum(ranks) - won
    return min(2 * _chance_of_at_most(min(won, lost), ranks), 1.0)


def _doubled_ranks(sizes: list[Fraction]) -> list[int]:
    """Return twice the rank of each of these sorted sizes. Equal sizes share their mean rank, which may end in .5."""
    ranks = []
    for size in sizes:
        first_rank = bisect_left(sizes, size) + 1
        last_rank = bisect_right(sizes, size)
        ranks.append(first_rank + last_rank)
    return ranks


def _chance_of_at_most(total: int, ranks: list[int]) -> float:
    """Return the chance that the ranks which win a toss of a coin add up to at most `total`."""
    chance_of_sum = np.zeros(total + 1)
    chance_of_sum[0] = 1

    # Each toss leaves a sum as it is or adds the rank to it, with half the chance for either.
    for rank in ranks:
        if rank <= total:
            chance_of_sum[rank:] += chance_of_sum[:-rank].copy()
        chance_of_sum /= 2
    return float(chance_of_sum.sum())
