"""A shelf and set-up costs in any formulation. docs/formulations.md writes them out.

Both rest on the switches `withheld[item]` of `rules.py`. An item without a switch must be on sale.
"""

import numpy as np
import pyomo.environ as pyo

from udbench.core.assortment import required_items
from udbench.core.net import NetMarket
from udbench.solvers.mip.modelling import Expression, Model, constrain


def add_product_line(model: Model, market: NetMarket, unit: float, most_setup: float) -> None:
    """Keep a model's items on sale within the shelf, and take their set-up costs off its objective.

    The set-up cost of an item that may be withheld counts as at most `most_setup` ticks.
    """
    on_sale = [1 - model.withheld[item] if item in model.withheld else 1 for item in model.items_]

    setup = np.where(required_items(market), market.setup, np.minimum(market.setup, most_setup))
    model.setup = (setup / unit).tolist()
    model.profit.expr -= pyo.quicksum(cost * on_sale[item] for item, cost in enumerate(model.setup) if cost)

    if market.shelf is not None:
        model.shelf = pyo.Constraint(expr=pyo.quicksum(on_sale) <= market.shelf)

    # The switches imply this for whole numbers. Without it, the linear relaxation sells items that it withholds.
    @constrain(model, [(item, bidder) for item, bidder in model.pairs if item in model.withheld])
    def sold_on_sale(item: int, bidder: int) -> Expression:
        return model.x[item, bidder] + model.withheld[item] <= 1
