"""A small solver to start from. It raises the profit by moving one item's price at a time.

    udbench run v1/starter --command 'python3 examples/solver.py'

It reads an instance in the text format from standard input, and prints a line of prices after each round.
"""

import sys
from decimal import Decimal  # Floats would miss the ties that good prices sit on.

ROUNDS = 5
WITHHELD = Decimal("inf")


def read_market(lines):
    """Return, for each item, the bidders who value it. A bidder is a dict from items to valuations."""
    bidder_count, item_count, _ = map(int, next(lines).split())
    bidders = [{} for _ in range(bidder_count)]
    bidders_of = [[] for _ in range(item_count)]
    for line in lines:
        if line[0].isalpha():  # A row such as `shelf 5` makes it another problem.
            sys.exit(f"this solver reads only valuations, and found the row `{line.strip()}`")
        bidder, item, value = line.split()
        valuations = bidders[int(bidder)]
        valuations[int(item)] = Decimal(value)
        bidders_of[int(item)].append(valuations)
    return bidders_of


def best_elsewhere(valuations, item, prices):
    """Return the utility and the price of a bidder's choice if this item were not on sale."""
    choices = [(0, 0)]  # buying nothing
    for other, value in valuations.items():
        if other != item:
            choices.append((value - prices[other], prices[other]))
    return max(choices)  # At equal utility, a bidder takes the dearer item.


def best_price(item, bidders, prices):
    """Return the item's most profitable price, while all other prices stay as they are."""
    offers = []
    for valuations in bidders:
        utility, paid_elsewhere = best_elsewhere(valuations, item, prices)
        limit = valuations[item] - utility  # the highest price at which this bidder takes the item
        offers.append((limit, paid_elsewhere))

    # The best price is one of those limits. Each buyer adds the price, less what it would have paid elsewhere.
    best = (0, WITHHELD)
    for price, _ in offers:
        if price > 0:
            gain = sum(price - paid_elsewhere for limit, paid_elsewhere in offers if limit >= price)
            best = max(best, (gain, price))
    return best[1]


def main():
    bidders_of = read_market(sys.stdin)

    # Start with each item at its top valuation.
    prices = []
    for item, bidders in enumerate(bidders_of):
        prices.append(max((valuations[item] for valuations in bidders), default=0))

    for _ in range(ROUNDS):
        for item, bidders in enumerate(bidders_of):
            prices[item] = best_price(item, bidders, prices)
        print(*prices, flush=True)


if __name__ == "__main__":
    main()
