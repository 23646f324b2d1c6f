"""The search for a product line, which chooses the items on sale together with their prices.

"The search for a product line" in docs/engine.md explains it. From the top down:

- `search.py` decides what to try next, and `chooser.py` carries that out on one line. `tuning.py` has their constants.
- `annealing.py`, `descent.py`, `kicks.py` and `crossover.py` are the kernels that they call.
- `swaps.py` adds, drops and swaps items, `shifts.py` moves the prices of those on sale, and `jumps.py` passes orders.
- `line.py` has the prices and the bidders' choices, `catalog.py` the market, and `workshop.py` the working memory.

The words of the package above hold here too, and the kernels' prices are margins, as they are there. So a threshold is
the greatest shift at which a bidder buys, and has nothing to do with the bound of that name. These words are new:

- The **line** is the items on sale, with their prices. A **candidate** is a withheld item that somebody values.
- A bidder's **first** choice is what it buys, and its **second** is what it would buy without that.
- An item's **worth** is the profit that would be lost if it were withheld and no other price changed.
- An **entry** puts a candidate on sale at its best price. In a **swap** another item leaves for it.
- A candidate's **promise** is what its entry would have gained when that was last weighed.
"""
