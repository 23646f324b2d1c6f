"""Raise the profit one item at a time. For `udbench run --command 'python3 examples/solver.py'`."""

import sys
from decimal import Decimal  # floats would miss the ties that good prices sit on

(bidders, items, _), *rows = (line.split() for line in sys.stdin)
values, wanted_by = [{} for _ in range(int(bidders))], [[] for _ in range(int(items))]
for bidder, item, value in rows:
    values[int(bidder)][int(item)] = Decimal(value)
    wanted_by[int(item)].append(values[int(bidder)])
prices = [max((own[item] for own in fans), default=0) for item, fans in enumerate(wanted_by)]

for _ in range(5):
    for item, fans in enumerate(wanted_by):
        # Each bidder's best (utility, price) elsewhere, and the highest price at which it still takes this item.
        others = [max([(0, 0), *((v - prices[i], prices[i]) for i, v in own.items() if i != item)]) for own in fans]
        limits = [(own[item] - utility, paid) for own, (utility, paid) in zip(fans, others, strict=True)]
        gains = [(sum(p - paid for limit, paid in limits if limit >= p), p) for p, _ in limits if p > 0]
        prices[item] = max([(0, Decimal("inf")), *gains])[1]
    print(*prices, flush=True)
