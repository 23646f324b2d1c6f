"""An exact method to start from: a mixed-integer program of one's own, solved by HiGHS.

    udbench run v1/starter --command 'python3 examples/mip.py {time_limit}' --repair

It reads an instance in the text format from standard input. It prints a line of prices for each better solution, and a
line such as `bound 512.5` for each better upper bound. HiGHS works in floating point, so its prices need --repair.
"""

import math
import sys
import time

import highspy

LEAST_PROGRESS = 1e-5  # the share by which the bound must have fallen to be printed again


def read_market(lines):
    """Return the number of items, and a dict from items to valuations for each bidder that has any."""
    _, item_count, _ = map(int, next(lines).split())
    bidders = {}
    for line in lines:
        if line[0].isalpha():  # A row such as `shelf 5` makes it another problem.
            sys.exit(f"this solver reads only valuations, and found the row `{line.strip()}`")
        bidder, item, value = line.split()
        bidders.setdefault(bidder, {})[int(item)] = float(value)
    return item_count, list(bidders.values())


def build(highs, item_count, bidders):
    """Add the variables and the constraints, and return the prices' variables and the profit."""
    tops = [max((valuations.get(item, 0) for valuations in bidders), default=0) for item in range(item_count)]
    prices = [highs.addVariable(ub=top) for top in tops]

    payments = []
    for valuations in bidders:
        buys = {item: highs.addBinary() for item in valuations}
        pays = {item: highs.addVariable() for item in valuations}
        utility = highs.qsum(value * buys[item] - pays[item] for item, value in valuations.items())
        highs.addConstr(highs.qsum(buys.values()) <= 1)

        for item, value in valuations.items():
            highs.addConstr(pays[item] <= value * buys[item])  # It pays only for what it buys, and can afford that.
            highs.addConstr(pays[item] >= prices[item] - tops[item] * (1 - buys[item]))  # It pays the whole price.
            highs.addConstr(utility >= value - prices[item])  # It envies nobody.
        payments += pays.values()
    return prices, highs.qsum(payments)


def main():
    deadline = time.monotonic() + float(sys.argv[1])
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 5e-5)  # udbench calls 1e-4 closed, and raises each bound a little
    prices, profit = build(highs, *read_market(sys.stdin))
    printed_bound = math.inf

    def print_prices(event):
        values = event.data_out.mip_solution
        print(*(max(values[price.index], 0) for price in prices), flush=True)

    def print_bound(event):
        nonlocal printed_bound
        if event.data_out.mip_dual_bound < printed_bound * (1 - LEAST_PROGRESS):
            printed_bound = event.data_out.mip_dual_bound
            print("bound", printed_bound, flush=True)

    highs.cbMipImprovingSolution += print_prices
    highs.cbMipInterrupt += print_bound
    highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0))
    highs.maximize(profit)
    print("bound", highs.getInfo().mip_dual_bound)


if __name__ == "__main__":
    main()
