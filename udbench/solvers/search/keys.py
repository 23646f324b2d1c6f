"""A key packs how much a bidder likes an item into one integer, so that the bidder's choice is a plain maximum.

The high bits hold the utility in ticks. The low bits hold the item's rank, from 1, among that bidder's items by rising
valuation. Of two items with the same utility, the one that is valued more is the dearer. So the largest key gives a tie
to the seller, and its rank tells which item it stands for. The key 0 stands for buying nothing.

A valuation that is below the item's cost is negative here. Such a sale is a loss, so it must lose a tie even with
buying nothing. Its key is therefore one tick lower. Its rank is above those of the other valuations, so that it still
beats an item whose utility really is one tick lower.
"""

from udbench.solvers.kernels.jit import kernel

RANK_BITS = 10
MOST_RANKS = (1 << RANK_BITS) - 1  # and so the most items that one bidder can have in view
NO_KEY = -(1 << 62)  # below every key


@kernel(inline=True)
def pack_key(valuation: int, rank: int) -> int:
    """Return an item's key at the price 0."""
    if valuation < 0:
        valuation -= 1
    return (valuation << RANK_BITS) + rank


@kernel(inline=True)
def key_at(key: int, price: int) -> int:
    """Return what the key becomes when its item costs `price` more."""
    return key - (price << RANK_BITS)


@kernel(inline=True)
def ticks_of(key: int) -> int:
    """Return the utility that the key holds. For a key at the price 0, that is the valuation."""
    return key >> RANK_BITS


@kernel(inline=True)
def rank_of(key: int) -> int:
    return key & MOST_RANKS


@kernel(inline=True)
def lead_over(key: int, rival_key: int) -> int:
    """Return by how many ticks the price may rise while the key still beats its rival. If negative, it must fall."""
    # Less 1, as the key must stay above its rival. The bit shift then rounds down to whole ticks.
    return (key - rival_key - 1) >> RANK_BITS
