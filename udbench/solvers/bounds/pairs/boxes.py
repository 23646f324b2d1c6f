"""What a walk does with one box: bound it, try its best prices, and cut it in half."""

from udbench.core.numbers import WITHHELD, Ints
from udbench.solvers.bounds.pairs.flows import choose_first_prices, find_flow
from udbench.solvers.bounds.pairs.hulls import find_hulls
from udbench.solvers.bounds.pairs.layout import BoxPath, BoxTree, PairMarket
from udbench.solvers.bounds.pairs.narrowing import LOWEST_UTILITY
from udbench.solvers.bounds.pairs.option_lists import first_option, without_first
from udbench.solvers.bounds.pairs.payments import find_payments
from udbench.solvers.bounds.pairs.slopes import choose_slopes, exact_bound
from udbench.solvers.bounds.pairs.splitting import item_to_split
from udbench.solvers.bounds.pairs.workspace import BoxWorkspace
from udbench.solvers.kernels.grid import Orders, PriceGrid, down, up
from udbench.solvers.kernels.jit import kernel, unsigned


@kernel(inline=True)
def bound_box(
    market: PairMarket, tree: BoxTree, path: BoxPath, depth: int, workspace: BoxWorkspace, cutoff: int
) -> None:
    """Give the box at this depth its slopes, its bound and the item to split. Its bidders must have been narrowed."""
    flow = workspace.flow
    slopes = workspace.slopes

    find_payments(market, path, depth, workspace)
    find_hulls(workspace.payments, workspace.hulls)
    choose_first_prices(market.pair, workspace.box, workspace.differences, flow.price)
    find_flow(market.pair, workspace.hulls, market.scale, flow)
    choose_slopes(market, workspace.hulls, flow, cutoff, slopes)

    node = path.node[depth]
    tree.own_bound[node] = exact_bound(workspace.payments, slopes, market.scale)
    tree.best_bound[node] = tree.own_bound[node]
    tree.split_item[node] = item_to_split(workspace.box, workspace.doubt)

    # A proof leaves out the pairs with option 0, one for each item, as their slopes follow from the others.
    items = len(flow.price) - 1
    for pair in range(items, len(slopes)):
        tree.slopes[node, pair - items] = slopes[pair]


@kernel(inline=True)
def try_prices(market: PairMarket, path: BoxPath, depth: int, workspace: BoxWorkspace, best_profit: int) -> int:
    """Try the prices of the box's flow, lowered to where the rules allow. Return the best profit so far.

    Prices that earn more than `best_profit` become the workspace's `best_prices`.
    """
    prices = workspace.trial_prices
    for option in range(1, len(prices)):
        potential = workspace.flow.price[option]
        if potential >= market.cap[option]:
            prices[option] = path.most[depth, option]  # nobody is to buy it, so it is withheld if it may be
        else:
            prices[option] = max(down(market.grid, option - 1, potential), path.least[depth, option])

    if not _keep_orders(market.orders, market.grid, market.most_passes, prices[1:], False):
        return best_profit

    profit = _profit_at(market, path, depth, prices)
    if profit <= best_profit:
        return best_profit

    for option in range(len(prices)):
        workspace.best_prices[option] = prices[option]
    return profit


@kernel(inline=True)
def _profit_at(market: PairMarket, path: BoxPath, depth: int, prices: Ints) -> int:
    """Return the profit at prices within the box at this depth."""
    profit = 0
    for option in range(len(prices)):
        profit += path.sales[depth, option] * min(prices[option], market.cap[option])

    for place in range(unsigned(path.start[depth]), unsigned(path.start[depth + 1])):
        bidder = unsigned(path.bidder[place])
        options = path.options[place]

        # The options go by falling valuation, so a tie goes to the dearest.
        best_utility = LOWEST_UTILITY
        paid = 0
        while options:
            option = first_option(options)
            utility = market.valuation[bidder, option] - prices[option]
            paid = prices[option] if utility > best_utility else paid
            best_utility = max(best_utility, utility)
            options = without_first(options)
        profit += market.size[bidder] * paid
    return profit


@kernel(inline=True)
def cut_in_half(market: PairMarket, path: BoxPath, depth: int, item: int, is_dearer: bool) -> bool:
    """Give the next depth the ranges of one half of this box, cut in the middle of the item's range.

    Return False if the orders take too many passes to narrow those ranges.
    """
    least = path.least[depth + 1]
    most = path.most[depth + 1]
    for option in range(len(least)):
        least[option] = path.least[depth, option]
        most[option] = path.most[depth, option]

    option = item + 1
    # This is the middle of "The file" in docs/certificates.md, so a proof need not spell out its cuts.
    middle = (least[option] + min(most[option], market.cap[option])) // 2
    if is_dearer:
        least[option] = up(market.grid, item, middle + 1)
        changed = least
    else:
        most[option] = down(market.grid, item, middle)
        changed = most
    return _keep_orders(market.orders, market.grid, market.most_passes, changed[1:], is_dearer)


@kernel(inner=True)
def _keep_orders(orders: Orders, grid: PriceGrid, most_passes: int, prices: Ints, rising: bool) -> bool:
    """Change the prices as far as the orders ask: if `rising` raise the dearer items', and else lower the cheaper ones.

    The prices go by item. Return whether they keep all orders within so many passes.
    """
    for _ in range(most_passes):
        keeps_all = True
        for order in range(len(orders.by)):
            dearer = orders.dearer[order]
            cheaper = orders.cheaper[order]
            needed = WITHHELD if prices[cheaper] == WITHHELD else prices[cheaper] + orders.by[order]
            if prices[dearer] == WITHHELD or prices[dearer] >= needed:
                continue

            keeps_all = False
            if rising:
                prices[dearer] = up(grid, dearer, needed)
            else:
                prices[cheaper] = down(grid, cheaper, prices[dearer] - orders.by[order])

        if keeps_all:
            return True
    return False
