"""The search for good prices: simulated annealing, iterated local search and crossover on a small population.

"The search" in docs/engine.md explains it. From the top down:

- `population.py` decides what to try next, and `searcher.py` carries that out on one pricing. `tuning.py` has their
  constants, and `space.py` holds the arrays that the kernels work on.
- `annealing.py`, `walks.py` (descent and kicks), `patches.py` and `crossover.py` are the kernels that they call.
- `moves.py`, `bands.py` and `jumps.py` change prices. A move takes a set of items from `sets.py`, the shifts that the
  rules allow from `windows.py`, and the shift to make from `thresholds.py`.
- `state.py` has the prices and the bidders' choices, `view.py` and `sieve.py` the valuations that the moves see, and
  `limits.py` what restricts a move.

These are the words that the modules use:

- A **move** adds one amount, its **shift**, to the prices of a **set** of items. A bidder's **threshold** is the
  greatest shift at which it buys from the set, and the set's **window** is the range of shifts that are allowed.
- A **sweep** makes one random move around every item. A **descent** makes improving moves until none is left. A
  **kick** forces a move and descends from there, and **shaking** is a series of kicks that may lose profit.
- **Work** is about how many bidders the moves have weighed. Unlike time, it is the same in every run.
- The **view** has the valuations that the moves see. To **look** is to fill it afresh for the current prices. Choices
  and profits are **true** if they are those of the whole market, as they are just after a look.
- A **key** is an integer by which a bidder ranks an item: its utility, with the tie rule in the low bits.
- An item's **choke price** is the lowest at which nobody would buy it, even if it were the only item.
- A **hub** is an item with far more bidders than the others, so that moving it is slow.
- Price rules give an item either a **step** between its allowed prices or a list of them, its **points**. An **order**
  makes one item cost at least `by` more than another. Without rules, every step is one tick.

An item that is not on sale has the price WITHHELD, with or without price rules. Within the kernels, prices and
valuations are less the item's cost in the net market, so a price is also the seller's margin. That cost is 0 unless
rules allow a sale at a loss, and only then can a price or a valuation be negative here.
"""
